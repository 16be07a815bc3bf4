"""`cellctl combinations`: which operations fit in one magazine together."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.common import AsJson, OptionalConfig, print_json
from controller.cli.output.listing import print_rows
from controller.cli.sheet_options import reads_sheets
from controller.errors import BadInputError, CannotError
from controller.line.layout import Layout
from controller.line.messages import no_such
from controller.line.reader import read_line
from controller.line.sheets import SheetStyle, read_tooling
from controller.planning.grouping import combinations_of

MOST_ROWS = 100_000


@reads_sheets
def combinations(
    config: OptionalConfig = None,
    tooling: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A tooling list, in place of the line's.")
    ] = None,
    size: Annotated[
        list[int] | None,
        typer.Option(metavar="N", min=1, help="Operations in a set. May be repeated. Default: 2 and 3."),
    ] = None,
    including: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="OPERATION", help="Only sets that have it. May be repeated."),
    ] = None,
    slots: Annotated[
        int | None, typer.Option(metavar="S", min=1, help="Only sets that fit in so many.")
    ] = None,
    as_json: AsJson = False,
    *,
    style: SheetStyle,
) -> None:
    """List the magazine space that sets of operations take together, for retooling by hand.

    A set is left out if the routings let no one machine run all of it.

    Example: cellctl combinations --with 4 --slots 60
    """
    permitted = None
    if tooling:
        tools = read_tooling(tooling, style)
    else:
        line = read_line(config)
        if not (tools := line.tooling).slots:
            raise CannotError("The line has no tooling list, so no cutters to fit. Give one with --tooling.")
        permitted = _permitted(Layout(line))
    wanted, sizes = list(dict.fromkeys(including or ())), sorted(set(size or (2, 3)))
    if problems := no_such("--with", "operation", wanted, tools.cutters):
        raise BadInputError(*problems)
    free = len(tools.cutters) - len(wanted)
    sets = sum(math.comb(free, each - len(wanted)) for each in sizes if each >= len(wanted))
    if sets > MOST_ROWS:
        raise BadInputError(f"That is over {MOST_ROWS:,} sets. Narrow it with --with or a smaller --size.")
    rows = [row for each in sizes for row in combinations_of(tools, each, wanted)]
    rows = [row for row in rows if slots is None or row.slots <= slots]
    if permitted:
        rows = [row for row in rows if any(each.issuperset(row.operations) for each in permitted)]
    if as_json:
        print_json({"combinations": [asdict(row) for row in rows]})
        return
    print_rows(
        ("Operations", ">Slots", "Of those, each one's own", ">Common to all"),
        [(" ".join(row.operations), row.slots, " ".join(map(str, row.own)), row.common) for row in rows],
        "No such set fits.",
    )


def _permitted(layout: Layout) -> list[set[str]]:
    """The operations that each machine may run. One that no step has may go anywhere."""
    steps = [step for setup in layout.setups.values() for step in setup.steps]
    unused = layout.line.tooling.cutters.keys() - layout.parts_by_operation.keys()
    return [unused.union(step.operation for step in steps if step.on(name)) for name in layout.line.machines]
