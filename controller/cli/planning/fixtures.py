"""`cellctl fixtures`: how many fixtures of each type the demand takes."""

from dataclasses import asdict

from rich.text import Text

from controller.cli.common import AsJson, OptionalConfig, console, print_json
from controller.cli.output.loading_output import load_bar, plain_table
from controller.cli.planning import day_options
from controller.cli.planning.day_options import demand_on, line_with
from controller.cli.sheet_options import reads_sheets
from controller.errors import CannotError
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.sheets import SheetStyle
from controller.planning.capacity import capacity
from controller.planning.deadline import Deadline
from controller.planning.fixtures import FixtureModel, Performance
from controller.planning.hours import Hours
from controller.planning.loading.shop import named
from controller.planning.magazines import load_afresh, runnable
from controller.planning.requirements import Work
from controller.planning.resources import FIXTURE_TYPE


@reads_sheets
def fixtures(
    config: OptionalConfig = None,
    orders: day_options.Orders = None,
    day: day_options.Day = None,
    with_standing: day_options.WithStanding = False,
    efficiency: day_options.Efficiency = None,
    loading: day_options.LoadingMethod = None,
    settings: day_options.Settings = None,
    as_json: AsJson = False,
    *,
    style: SheetStyle,
) -> None:
    """Estimate what the line's fixtures can make, and the fewest that meet a day's demand.

    Example: cellctl fixtures --loading fixed --set fixtures.A-1.count=4
    """
    line = line_with(config, settings, efficiency=efficiency, loading=loading)
    _check_applies(line)
    demand = demand_on(line, day, orders, with_standing, style)
    if not any(demand.parts.values()):
        raise CannotError(f"Nothing is due on {demand.day}. Name a day with demand, with --date.")
    work = Work(Layout(line))
    slots = {name: each.slots for name, each in line.machines.items()}
    chosen = load_afresh(work, demand.parts, slots, Deadline(line.planning.time_limit_seconds)).loading
    workload = {name: minutes for name, minutes in work.workload(demand.parts).items() if minutes}
    if stopped := [name for name in workload if name not in runnable(workload, chosen.minutes)]:
        raise CannotError(f"The loading has no machine for {named('operation', stopped)}; see cellctl plan.")

    magazines = {name: line.tooling.cutters_for(operations) for name, operations in chosen.minutes.items()}
    allows = capacity(line, magazines, days=[demand.day], demand=demand.parts).by_resource
    overloaded = [
        name for name, multiple in allows.items() if multiple < 1 and not name.startswith(FIXTURE_TYPE)
    ]
    model = FixtureModel(work.layout, chosen, work.trips(demand.parts), demand.minutes)
    owned = model.performance({name: fixture.count for name, fixture in line.fixtures.items()})
    fewest = None if overloaded else model.fewest()
    if as_json:
        print_json(
            {
                "date": demand.day,
                "trips_needed": model.needed,
                "short": model.short(owned),
                "overloaded": overloaded,
                "owned": asdict(owned),
                "fewest": fewest and asdict(fewest),
            }
        )
        return
    console().print(Text(f"{line.name}: demand of {demand.day}, {line.planning.loading} loading", "bold"))
    _print(model, owned, fewest, overloaded)


def _check_applies(line: Line) -> None:
    if line.pallets:
        why, key = "this cell's pallets carry many parts", f"pallets.{next(iter(line.pallets))}"
    elif Hours.working_day(line.calendar).nights and not all(it.automatic for it in line.stations.values()):
        why, key = "this line's wait for people", f"fixtures.{next(iter(line.fixtures))}"
    else:
        return
    raise CannotError(
        f"The queueing model is for pallets that each carry one part round the clock, and {why}. "
        f"Try a count with cellctl simulate --versus {key}.count=N."
    )


def _print(
    model: FixtureModel, owned: Performance, fewest: Performance | None, overloaded: list[str]
) -> None:
    out, short = console(), model.short(owned)
    if overloaded:
        out.print(
            Text(f"No number of fixtures meets this demand. Overloaded: {'; '.join(overloaded)}.", "red")
        )
    elif fewest is None:
        out.print(
            Text("The line is so near its capacity that no sensible number of fixtures will do.", "red")
        )
    else:
        out.print(
            f"{sum(fewest.counts.values())} fixtures of the right types meet it; "
            f"the line has {sum(owned.counts.values())}."
        )

    table = plain_table("Fixture type", ">Trips needed", ">Owned", ">Their trips", ">Fewest", ">Their trips")
    for name, needed in model.needed.items():
        table.add_row(
            Text(name),
            f"{needed:.1f}",
            str(owned.counts[name]),
            Text(f"{owned.trips[name]:.1f}", "red" if name in short else ""),
            *((str(fewest.counts[name]), f"{fewest.trips[name]:.1f}") if fewest else ("-", "-")),
        )
    out.print()
    out.print(table)
    if short:
        out.print(f"With all that the line owns going round at once, these fall short: {', '.join(short)}.")

    table = plain_table(
        "Devices", "", ">Busy", ">Pallets there", ">Busy with the fewest", title="Utilisation"
    )
    for name, share in owned.utilisation.items():
        table.add_row(
            Text(name),
            load_bar(share, 1, out.encoding),
            f"{share:.0%}",
            f"{owned.pallets[name]:.1f}",
            f"{fewest.utilisation[name]:.0%}" if fewest else "-",
        )
    out.print()
    out.print(table)
    out.print(
        "The model takes times as random and routes as fixed, so it errs towards more fixtures. "
        "Try a count with cellctl simulate --set fixtures.NAME.count=N.",
        style="dim",
    )
