"""`cellctl grouping`: what a given allocation of operations to machines comes to."""

from dataclasses import asdict
from typing import Annotated

import typer

from controller.cli.common import AsJson, OptionalConfig, console, print_json
from controller.cli.output.listing import print_rows
from controller.cli.output.loading_output import loading_json, print_loading
from controller.cli.planning import day_options
from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.messages import quoted, suggestion
from controller.line.model import Line
from controller.line.reader import read_line
from controller.planning.grouping import groups_of
from controller.planning.loading import share_work
from controller.planning.requirements import Work


def grouping(
    config: OptionalConfig = None,
    assign: Annotated[
        list[str] | None,
        typer.Option(metavar="MACHINE=OP,OP", help="Try other operations on a machine. May be repeated."),
    ] = None,
    settings: day_options.Settings = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate the line's planning.allocation on an average day, and show which machines are pooled.

    Example: cellctl grouping --assign MSR-6=4,5,10
    """
    line = read_line(config, settings or ())
    allocation = {name: line.planning.allocation.get(name, ()) for name in line.machines}
    allocation.update(_assignment(line, text) for text in assign or ())
    if not any(allocation.values()):
        raise BadInputError("The line has no planning.allocation. Add one, or give --assign MACHINE=OP,OP.")
    average_day = {name: part.per_day * line.demand.scale for name, part in line.parts.items()}
    loading = share_work(Work(Layout(line)).workload(average_day), allocation)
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


def _assignment(line: Line, text: str) -> tuple[str, tuple[str, ...]]:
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
    if (needed := line.tooling.slots_for(operations)) > (slots := line.machines[machine].slots):
        raise BadInputError(f"{place}: takes {needed} slots of {slots}. See `cellctl combinations`.")
    return machine, operations
