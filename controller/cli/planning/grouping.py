"""`cellctl grouping`: what a given allocation of operations to machines comes to."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.common import AsJson, OptionalConfig, console, print_json
from controller.cli.output.listing import print_rows
from controller.cli.output.loading_output import loading_json, print_loading
from controller.cli.planning import day_options
from controller.cli.sheet_options import reads_sheets
from controller.errors import BadInputError
from controller.line.calendar import DAY, is_working
from controller.line.layout import Layout
from controller.line.messages import quoted, suggestion
from controller.line.model import Line
from controller.line.reader import read_line
from controller.line.sheets import SheetStyle, read_orders
from controller.planning.grouping import groups_of
from controller.planning.loading import share_work
from controller.planning.magazines import full_magazines
from controller.planning.operations import Operations
from controller.planning.requirements import Work


@reads_sheets
def grouping(
    config: OptionalConfig = None,
    assign: Annotated[
        list[str] | None,
        typer.Option(metavar="MACHINE=OP,OP", help="Try other operations on a machine. May be repeated."),
    ] = None,
    orders: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An order book, whose average day replaces the standing demand."),
    ] = None,
    settings: day_options.Settings = None,
    as_json: AsJson = False,
    *,
    style: SheetStyle,
) -> None:
    """Evaluate the line's planning.allocation on an average day, and show which machines are pooled.

    Example: cellctl grouping --assign MSR-6=4,5,10
    """
    line = read_line(config, settings or ())
    work = Work(Layout(line))
    operations = work.operations
    allocation = operations.allocated(
        {name: line.planning.allocation.get(name, ()) for name in line.machines}
    )
    if not line.planning.allocation and full_magazines(work.layout):
        allocation = operations.permitted(line.machines)
    allocation |= operations.allocated(dict(_assignment(line, operations, text) for text in assign or ()))
    if not any(allocation.values()):
        raise BadInputError("The line has no planning.allocation. Add one, or give --assign MACHINE=OP,OP.")
    workload = work.workload(_average_day(line, orders, style))
    loading = operations.as_listed(share_work(workload, allocation, pace=operations.pace))
    groups = groups_of(line.tooling, loading)
    slots = {name: machine.slots for name, machine in line.machines.items()}
    if as_json:
        print_json(
            {
                "groups": [asdict(each) for each in groups],
                "loading": loading_json(loading, line.tooling, slots),
            }
        )
        return
    rows = [
        (
            ", ".join(group.operations),
            ", ".join(group.machines),
            group.slots,
            f"{group.minutes_per_machine:.2f}",
            group.pooling,
            ", ".join(group.shares_with),
        )
        for group in groups
    ]
    print_rows(("Operations", "Machines", ">Slots", ">Min each", "", "Shares work with"), rows)
    console().print()
    print_loading(console(), loading, line.tooling, slots)


def _average_day(line: Line, path: Path | None, style: SheetStyle) -> dict[str, float]:
    if path is None:
        if line.routings.parts and not any(part.per_day for part in line.parts.values()):
            raise BadInputError("No part has a per_day, so there is no average day. Give --orders FILE.")
        return {name: part.per_day * line.demand.scale for name, part in line.parts.items()}
    orders = read_orders(path, style, line.parts)
    dues = [order.due for order in orders]
    span = range((max(dues) - min(dues)).days + 1 if dues else 0)
    days = max(1, sum(is_working(line.calendar, min(dues) + n * DAY) for n in span))
    parts = dict.fromkeys(line.parts, 0.0)
    for order in orders:
        parts[order.part] += order.quantity / days
    return parts


def _assignment(line: Line, known: Operations, text: str) -> tuple[str, tuple[str, ...]]:
    machine, equals, listed = (each.strip() for each in text.partition("="))
    operations = tuple(dict.fromkeys(filter(None, map(str.strip, listed.split(",")))))
    place = f"--assign {quoted(text)}"
    if not equals:
        raise BadInputError(f"{place}: write it as MACHINE=OP,OP.")
    if machine not in line.machines:
        raise BadInputError(f"{place}: no such machine. {suggestion(machine, line.machines)}")
    for name in operations:
        if name not in line.tooling.cutters:
            raise BadInputError(
                f"{place}: no operation {quoted(name)}. {suggestion(name, line.tooling.cutters)}"
            )
        if not known.allocated({machine: [name]})[machine]:
            raise BadInputError(f"{place}: the routings do not let {quoted(name)} run on {machine}.")
    if (needed := line.tooling.slots_for(operations)) > (slots := line.machines[machine].slots):
        raise BadInputError(f"{place}: takes {needed} slots of {slots}. See `cellctl combinations`.")
    return machine, operations
