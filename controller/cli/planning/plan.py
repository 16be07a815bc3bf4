"""`cellctl plan`: one day's plan, for a planner at a desk."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from controller.cli.common import AsJson, OptionalConfig, console, print_json
from controller.cli.output.loading_output import (
    load_bar,
    loading_json,
    plain_table,
    print_cutters,
    print_loading,
)
from controller.cli.planning import day_options
from controller.cli.planning.day_options import DayDemand, demand_on, line_with
from controller.cli.sheet_options import reads_sheets
from controller.errors import BadInputError
from controller.line.calendar import DAY_MINUTES
from controller.line.layout import Layout
from controller.line.messages import suggestion
from controller.line.model import Line
from controller.line.sheets import SheetStyle, read_stock
from controller.planning.aggregate import Shed
from controller.planning.day import DayPlan, plan_day
from controller.planning.plan import Outage, Situation

_RESOURCES_SHOWN = 5


@reads_sheets
def plan(
    config: OptionalConfig = None,
    orders: day_options.Orders = None,
    day: day_options.Day = None,
    with_standing: day_options.WithStanding = False,
    stock: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Finished parts on hand: columns part and quantity. Default: none."
        ),
    ] = None,
    in_process: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SETUP=N",
            help="Parts that are ready for this setup, written PART/2, or fixture type. May be repeated.",
        ),
    ] = None,
    down: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A machine or other device that is out all day. May be repeated."),
    ] = None,
    efficiency: day_options.Efficiency = None,
    shed: Annotated[
        Shed | None,
        typer.Option(
            help="If the day cannot be met: drop whole part types, scale all in proportion, "
            "or keep the most work (best). Default: the line's setting."
        ),
    ] = None,
    loading: day_options.LoadingMethod = None,
    settings: day_options.Settings = None,
    as_json: AsJson = False,
    *,
    style: SheetStyle,
) -> None:
    """Plan a day: what to make, what goes elsewhere, and each machine's work and cutters.

    Example: cellctl plan --orders orders.csv --date 2027-01-11 --down MSR-4
    """
    line = line_with(config, settings, efficiency=efficiency, shed=shed, loading=loading)
    out_all_day = _devices(line, down or [])
    demand = demand_on(line, day, orders, with_standing, style)
    on_hand = read_stock(stock, style, line.parts) if stock else {}
    situation = Situation(
        day=demand.day,
        minutes_left=demand.minutes,
        demand=demand.days,
        stock=on_hand,
        in_process=_in_process(line, in_process or []),
        trips_done={},
        magazines={},
        outages=tuple(Outage(name, 0, demand.minutes) for name in out_all_day),
        awaiting_material=demand.awaiting_material,
    )
    result = plan_day(line, situation)
    if as_json:
        print_json(_json(line, demand, on_hand, out_all_day, result))
        return
    out = console()
    out.print(Text(f"{line.name}: {demand.day:%A} {demand.day}", "bold"))
    if demand.minutes != DAY_MINUTES:
        out.print(f"The clocks change, so the day has {demand.minutes / 60:g} hours.")
    if result.staffed_minutes < demand.minutes:
        out.print(f"People are there for {result.staffed_minutes / 60:g} of its hours.")
    if orders and not with_standing and any(part.per_day or part.per_month for part in line.parts.values()):
        out.print("Only these orders are planned; --with-standing-demand adds the line's usual demand.")
    if out_all_day:
        out.print(f"Down all day: {', '.join(out_all_day)}")
    _print_verdict(out, line, demand, result)
    if any(demand.parts.values()) or result.ahead:
        _print_parts(out, line, demand, on_hand, result)
    if result.uses:
        _print_resources(out, result)
    if result.planned_minutes:
        method = f" ({line.planning.loading} loading)" if line.tooling.slots else ""
        out.print(Text(f"\nMachines{method}", "bold"))
        print_loading(out, result.loading, line.tooling, result.slots, result.machine_minutes)
        if line.tooling.slots:
            out.print()
            print_cutters(out, result.loading, line.tooling)
    else:
        for warning in result.loading.warnings if result.elsewhere else ():
            out.print(Text(f"Warning: {warning}", "yellow"))


def _devices(line: Line, names: list[str]) -> list[str]:
    """As the line spells them. The manual station's name stands for all its benches."""
    layout = Layout(line)
    known = {name: [name] for name in layout.devices}
    if manual := line.manual_station:
        known[manual.name] = [name for name, device in layout.devices.items() if device is manual]
    spelling = {name.casefold(): name for name in known}
    if unknown := [name for name in names if name.casefold() not in spelling]:
        raise BadInputError(
            *(f"--down {name!r}: the line has no such device. It has {', '.join(known)}." for name in unknown)
        )
    named = {device for name in names for device in known.get(name) or known[spelling[name.casefold()]]}
    return [name for name in layout.devices if name in named]


def _in_process(line: Line, texts: list[str]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    setups = Layout(line).setups
    for text in texts:
        name, _, count = (each.strip() for each in text.rpartition("="))
        if name not in setups or not re.fullmatch("[0-9]{1,9}", count):
            raise BadInputError(
                f"--in-process {text!r}: write a setup or fixture type and a whole number, as in "
                f"{next(reversed(setups))}=12. {'' if name in setups else suggestion(name, setups)}".strip()
            )
        counts[name] += int(count)
    return counts


def _json(
    line: Line, demand: DayDemand, stock: Mapping[str, int], down: list[str], result: DayPlan
) -> dict[str, object]:
    share = result.limit.share
    return {
        "date": demand.day,
        "verdict": result.verdict,
        "checked": "capacity only",
        "down": down,
        "shed": line.planning.shed,
        "required_minutes": result.required_minutes,
        "available_minutes": result.available_minutes,
        "planned_minutes": result.planned_minutes,
        "demand": demand.parts,
        "stock": stock,
        "without_material": demand.parts_without_material,
        "staffed_minutes": result.staffed_minutes,
        "overdue_orders": demand.overdue_orders,
        "rush_orders": demand.rush_orders,
        "later_orders": len(demand.later_orders),
        "produce": result.produce,
        "elsewhere": result.elsewhere,
        "ahead": result.ahead,
        "ahead_days": result.ahead_days,
        "limit": result.limit.name if share else None,
        "capacity_multiple": 1 / share if share else None,
        "resources": [
            {
                "name": use.name,
                "required_minutes": use.minutes,
                "available_minutes": use.available_minutes,
                "planned_minutes": planned,
            }
            for use, planned in result.uses
        ],
        "loading": loading_json(result.loading, line.tooling, result.slots),
    }


def _print_verdict(out: Console, line: Line, demand: DayDemand, result: DayPlan) -> None:
    limit = result.limit
    if result.elsewhere:
        parts = ", ".join(f"{count} of part {part}" for part, count in result.elsewhere.items())
        if result.verdict == "impossible":
            out.print(Text(f"The day cannot be met. Make elsewhere: {parts}.", "bold red"))
        else:
            out.print(Text(f"No way to meet the day was found in time. Left out: {parts}.", "bold yellow"))
        if result.left_open or result.verdict == "not found":
            longer = f"--set planning.time_limit_seconds={10 * line.planning.time_limit_seconds:g}"
            out.print(f"A plan that leaves less out is not ruled out: try {longer}.")
        has = "none to be had" if limit.share == math.inf else f"{limit.available_minutes:.0f} available"
        out.print(f"Limit: {limit.name}, with {limit.minutes:.0f} min needed and {has}.")
        out.print(f"Load is shed by the rule '{line.planning.shed}'; --shed tries another.", style="dim")
    elif limit.share:
        rest = "all that has its material" if demand.parts_without_material else "the day"
        out.print(Text(f"There is capacity for {rest}.", "bold green"))
        out.print("This checks capacity only. `cellctl forecast` says when the running cell will be done.")
        out.print(f"Limit: {limit.name}, which would allow {1 / limit.share:.2f} times this day.")
    elif demand.parts_without_material:
        out.print("Nothing that is due can be started.")
    elif any(demand.parts.values()):
        out.print("Stock covers the day: nothing has to be made.")
    else:
        out.print("Nothing is due on this day.")
    if waiting := demand.parts_without_material:
        parts = ", ".join(f"{count} of part {part}" for part, count in waiting.items())
        out.print(Text(f"Due, but left out since the material is released later: {parts}.", "yellow"))
    if demand.overdue_orders:
        out.print(f"Overdue orders, counted on this day: {demand.overdue_orders}.")
    if demand.rush_orders:
        out.print(f"Rush orders, counted on this day: {demand.rush_orders}.")
    if later := demand.later_orders:
        out.print(f"Orders due later: {len(later)}. --date {later[0]} plans the next of them.")


def _print_parts(
    out: Console, line: Line, demand: DayDemand, stock: Mapping[str, int], result: DayPlan
) -> None:
    table = plain_table(
        "Part", "", ">Due", ">In stock", ">Make", ">Elsewhere", ">Ahead", title="What to make"
    )
    for name, due in demand.parts.items():
        if due or name in result.ahead:
            elsewhere = Text(str(result.elsewhere[name]), "red") if name in result.elsewhere else "-"
            figures = (str(count) for count in (due, stock.get(name, 0), result.produce[name]))
            ahead = str(result.ahead.get(name, "-"))
            table.add_row(Text(name), Text(line.parts[name].description), *figures, elsewhere, ahead)
    out.print()
    out.print(table)
    if result.ahead:
        note = f"Ahead: what spare time could add for the next {result.ahead_days:g} working days."
        out.print(f"{note} It is not in the loads below.", style="dim")


def _print_resources(out: Console, result: DayPlan) -> None:
    table = plain_table(
        "Resource", "Load", ">Needed", ">Available", ">Planned", title="Busiest resources, in minutes"
    )
    for index, (use, planned) in enumerate(result.uses):
        if index < _RESOURCES_SHOWN or use.overloaded or use.name == "machines":
            figures = (f"{minutes:.0f}" for minutes in (use.minutes, use.available_minutes, planned))
            table.add_row(Text(use.name), load_bar(use.share, 1, out.encoding), *figures)
    out.print()
    out.print(table)
