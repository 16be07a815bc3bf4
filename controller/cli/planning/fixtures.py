"""`cellctl fixtures`: how many pallets and fixtures of each type the demand takes."""

import json
from dataclasses import asdict, replace
from datetime import date
from typing import Annotated, NamedTuple

import typer
from rich.text import Text

from controller.cli.common import AsJson, OptionalConfig, console, print_json
from controller.cli.output.loading_output import load_bar, plain_table
from controller.cli.output.pallet_counts import print_settled
from controller.cli.output.progress import progress
from controller.cli.planning import day_options
from controller.cli.planning.day_options import DayDemand, demand_on, line_with
from controller.cli.sheet_options import reads_sheets
from controller.errors import BadInputError, CannotError
from controller.line.calendar import DAY, standing_demand
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.orders import Order
from controller.line.setups import pallet_types
from controller.line.sheets import SheetStyle, read_orders
from controller.planning.capacity import capacity
from controller.planning.deadline import Deadline
from controller.planning.fixtures import FixtureModel, Performance
from controller.planning.hours import Hours
from controller.planning.loading.shop import named
from controller.planning.magazines import load_afresh, runnable
from controller.planning.requirements import Work
from controller.planning.resources import FIXTURE_TYPE
from simulator_plc.virtual.pallet_counts import Counts, Settled, settle
from simulator_plc.virtual.run import Run

# The days that are judged, and those before them.
_FEW_DAYS, _WEEK = (2, 4), (7, 7)
_MOST_BOOK_DAYS = 28


@reads_sheets
def fixtures(
    config: OptionalConfig = None,
    orders: day_options.Orders = None,
    day: day_options.Day = None,
    with_standing: day_options.WithStanding = False,
    efficiency: day_options.Efficiency = None,
    loading: day_options.LoadingMethod = None,
    settings: day_options.Settings = None,
    runs: Annotated[
        int, typer.Option(metavar="N", min=0, help="The most simulations. With 0, only the queueing model.")
    ] = 30,
    as_json: AsJson = False,
    *,
    style: SheetStyle,
) -> None:
    """Find by simulation whether the pallets and fixtures meet the demand, and how few of each type would.

    Example: cellctl fixtures --loading fixed --set fixtures.A-1.count=4
    """
    line = line_with(config, settings, efficiency=efficiency, loading=loading)
    demand = demand_on(line, day, orders, with_standing, style)
    estimate, objection = None, _why_no_estimate(line)
    if objection and not runs:
        raise CannotError(f"{objection} Leave out --runs 0.")
    if objection:
        book = read_orders(orders, style, line.parts) if orders else []
        run = _as_booked(line, book, demand.day if day or not book else None, with_standing)
    else:
        estimate = _estimate(line, demand)
        run = _day_after_day(line, demand)

    def run_with(counts: Counts) -> Run | None:
        changed = [
            f"{_table_of(line, name)}.{json.dumps(name, ensure_ascii=False)}.count={n}"
            for name, n in counts.items()
        ]
        if line.transport.stands and (more := sum(counts.values()) - sum(owned.values())) > 0:
            changed.append(f"transport.stands={line.transport.stands + more}")
        try:
            other = line_with(config, [*(settings or ()), *changed], efficiency=efficiency, loading=loading)
        except BadInputError:  # such as a stand that the track does not reach
            return None
        kept = {key: getattr(run.line, key) for key in ("parts", "demand")}
        return replace(run, line=other.model_copy(update=kept))

    owned, settled = {name: each.count for name, each in pallet_types(line).items()}, None
    if runs:
        with progress(runs) as advance:
            settled = settle(owned, run_with, runs, advance)
    if as_json:
        print_json(_as_json(run, estimate, settled))
        return
    out = console()
    out.print(Text(f"{line.name}: demand from {run.first_day}, {line.planning.loading} loading", "bold"))
    if settled:
        print_settled(settled, run)
    if estimate:
        out.print(Text("\nThe paper's first estimate, from a queueing model", "bold"))
        _print(*estimate)


class _Estimate(NamedTuple):
    model: FixtureModel
    owned: Performance
    fewest: Performance | None
    overloaded: list[str]


def _why_no_estimate(line: Line) -> str:
    if line.pallets:
        why = "this cell's pallets carry many parts"
    elif Hours.working_day(line.calendar).nights and not all(it.automatic for it in line.stations.values()):
        why = "this line's wait for people"
    else:
        return ""
    return f"The queueing model is for pallets that each carry one part round the clock, and {why}."


def _estimate(line: Line, demand: DayDemand) -> _Estimate:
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
    return _Estimate(model, owned, None if overloaded else model.fewest(), overloaded)


def _table_of(line: Line, pallet_type: str) -> str:
    return "fixtures" if pallet_type in line.fixtures else "pallets"


def _day_after_day(line: Line, demand: DayDemand) -> Run:
    """A line that starts empty and without stock catches up only if it can make more than is wanted."""
    parts = {
        name: part.model_copy(update={"per_day": demand.parts.get(name, 0), "per_month": {}, "stock": 0})
        for name, part in line.parts.items()
    }
    carried = line.demand.model_copy(update={"scale": 1, "shortfall": "carry"})
    steady = line.model_copy(update={"parts": parts, "demand": carried})
    return Run(
        steady, *(_WEEK if len(set(line.calendar.working_days)) < 7 else _FEW_DAYS), first_day=demand.day
    )


def _as_booked(line: Line, book: list[Order], first_day: date | None, with_standing: bool) -> Run:
    if not book:
        assert first_day
        if not any(any(standing_demand(line, first_day + n * DAY).values()) for n in range(sum(_WEEK))):
            raise CannotError("This cell has no standing demand. Give its order book, with --orders.")
        return Run(line, *_WEEK, first_day=first_day)
    first_day = first_day or min(each.release or each.due - 7 * DAY for each in book)
    days = min(_MOST_BOOK_DAYS, (max(each.due for each in book) - first_day).days + 1)
    if not any(0 <= (each.due - first_day).days < days for each in book):
        raise CannotError(
            f"No order is due within {_MOST_BOOK_DAYS} days from {first_day}. Give another --date."
        )
    if not with_standing:
        line = line.model_copy(update={"demand": line.demand.model_copy(update={"scale": 0})})
    return Run(line, days, orders=tuple(each for each in book if each.due >= first_day), first_day=first_day)


def _as_json(run: Run, estimate: _Estimate | None, settled: Settled | None) -> dict[str, object]:
    estimated_short = estimate.model.short(estimate.owned) if estimate else None
    return {
        "date": run.first_day,
        "short": settled.short if settled else estimated_short,
        "simulated": settled and asdict(settled) | {"days": run.days, "warmup_days": run.warmup_days},
        "estimated_short": estimated_short,
        "trips_needed": estimate and estimate.model.needed,
        "overloaded": estimate.overloaded if estimate else [],
        "owned": estimate and asdict(estimate.owned),
        "fewest": estimate and estimate.fewest and asdict(estimate.fewest),
    }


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
            f"The model asks for {sum(fewest.counts.values())} fixtures of the right types; "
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
        out.print(f"In the model, with all that the line owns going round, these lag: {', '.join(short)}.")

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
        "The model takes times as random and routes as fixed, so it errs towards more fixtures.", style="dim"
    )
