"""`cellctl check`: whether a configuration is sound."""

from rich.table import Table

from controller.cli.common import AsJson, Config, console, print_json
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.reader import read_line
from controller.line.wording import quoted


def check(config: Config, as_json: AsJson = False) -> None:
    """Check a line's configuration and its tooling list, and report every problem at once.

    Example: cellctl check --config my-cell/cell.toml
    """
    line = read_line(config)
    counts = _counts(line)
    if as_json:
        print_json({"errors": [], "name": line.name, "state_dir": str(line.state_dir), "counts": counts})
        return
    out = console()
    out.print(f"{config}: no problems in {quoted(line.name)}.", soft_wrap=True)
    out.print(", ".join(f"{what}: {count}" for what, count in counts.items() if count))
    out.print(_routes(line))
    out.print(f"State is kept in {line.state_dir}", soft_wrap=True)


def _counts(line: Line) -> dict[str, int]:
    layout = Layout(line)
    things = {
        "machines": line.machines,
        "indexers": line.indexers,
        "washers": line.washers,
        "inspectors": line.inspectors,
        "stations": line.stations,
        "vehicles": line.vehicles,
        "pallets": list(layout.pallets),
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
