"""`cellctl check`: whether a configuration is sound."""

from collections.abc import Sized

from rich.table import Table

from controller.cli.common import AsJson, Config, console, print_json
from controller.cli.day_options import Settings
from controller.devices.addresses import check_addresses
from controller.errors import BadInputError
from controller.line.cautions import cautions
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.reader import read_line
from controller.line.wording import quoted


def check(config: Config, settings: Settings = None, as_json: AsJson = False) -> None:
    """Check a line's configuration and its tooling list, and report every problem at once.

    Example: cellctl check --config my-cell/cell.toml
    """
    line = read_line(config, settings or ())
    try:
        check_addresses(Layout(line))
    except BadInputError as error:
        raise BadInputError(*(f"{config}: {problem}" for problem in error.problems)) from None
    counts, warnings = _counts(line), [f"{config}: {caution}" for caution in cautions(line)]
    if as_json:
        found = {"name": line.name, "state_dir": str(line.state_dir), "counts": counts}
        print_json({"errors": [], "warnings": warnings, **found})
        return
    out = console()
    out.print(f"{config}: no errors in {quoted(line.name)}.", soft_wrap=True)
    out.print(", ".join(f"{what}: {count}" for what, count in counts.items() if count))
    out.print(_routes(line))
    out.print(f"State is kept in {line.state_dir}", soft_wrap=True)
    for warning in warnings:
        out.print(f"warning: {warning}", style="yellow", soft_wrap=True)


def _counts(line: Line) -> dict[str, int]:
    layout = Layout(line)
    things: dict[str, Sized] = {
        "machines": line.machines,
        "indexers": line.indexers,
        "washers": line.washers,
        "inspectors": line.inspectors,
        "stations": line.stations,
        "vehicles": line.vehicles,
        "pallets": layout.pallets,
        "trays": layout.trays,
        "stands": layout.stands,
        "parts": line.parts,
        "operations": line.tooling.cutters,
        "cutters": line.tooling.slots,
    }
    return {what: len(each) for what, each in things.items()}


def _routes(line: Line) -> Table:
    """The routes as they were understood, for the author to hold against the shop floor."""
    table = Table("Part", "Per day", "Fixture", "Pallets", "Steps of a trip", "Then")
    for part, stages in Layout(line).routes.items():
        for stage in stages:
            steps = [step.indexer or f"op {step.operation}" for step in stage.fixture.steps]
            demand = (part, f"{line.parts[part].per_day:g}") if stage.previous is None else ("", "")
            table.add_row(
                *demand, stage.name, str(stage.fixture.count), ", ".join(steps), stage.sink or "done"
            )
    return table
