"""`cellctl combinations`: which operations fit in one magazine together."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.common import AsJson, OptionalConfig, print_json
from controller.cli.output.listing import print_rows
from controller.cli.sheet_options import reads_sheets
from controller.errors import BadInputError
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

    Example: cellctl combinations --with 4 --slots 60
    """
    tools = read_tooling(tooling, style) if tooling else read_line(config).tooling
    wanted, sizes = list(dict.fromkeys(including or ())), sorted(set(size or (2, 3)))
    if problems := no_such("--with", "operation", wanted, tools.cutters):
        raise BadInputError(*problems)
    free = len(tools.cutters) - len(wanted)
    sets = sum(math.comb(free, each - len(wanted)) for each in sizes if each >= len(wanted))
    if sets > MOST_ROWS:
        raise BadInputError(f"That is over {MOST_ROWS:,} sets. Narrow it with --with or a smaller --size.")
    rows = [row for each in sizes for row in combinations_of(tools, each, wanted)]
    rows = [row for row in rows if slots is None or row.slots <= slots]
    if as_json:
        print_json({"combinations": [asdict(row) for row in rows]})
        return
    print_rows(
        ("Operations", ">Slots", "Of those, each one's own", ">Common to all"),
        [(" ".join(row.operations), row.slots, " ".join(map(str, row.own)), row.common) for row in rows],
        "No such set fits.",
    )
