"""`cellctl load`: the loading alone, for any shop."""

import re
import time
from itertools import count
from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.cli.common import AsJson, console, positive, print_json
from controller.cli.output.loading_output import loading_json, print_changes, print_cutters, print_loading
from controller.cli.sheet_options import reads_sheets
from controller.errors import BadInputError
from controller.line.messages import quoted
from controller.line.sheets import SheetStyle, read_magazines, read_tooling, read_workload
from controller.planning.loading import Shop, paper_loading, resilient_loading

MOST_MACHINES = 1000


@reads_sheets
def load(
    tooling: Annotated[Path, typer.Option(metavar="FILE", help="Columns operation, tool and slots.")],
    workload: Annotated[Path, typer.Option(metavar="FILE", help="Columns operation and minutes.")],
    machines: Annotated[int, typer.Option(metavar="N", min=1, max=MOST_MACHINES, help="How many machines.")],
    slots: Annotated[
        str, typer.Option(metavar="S", help="The magazine size, or one for each machine as in 60,60,40.")
    ],
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", callback=positive, help="The best found by then is given.")
    ] = 10,
    method: Annotated[
        Literal["resilient", "paper"], typer.Option(help="paper is Problem (P), which ignores failures.")
    ] = "resilient",
    min_machines: Annotated[int, typer.Option(min=1, help="The least machines for each operation.")] = 2,
    max_machines: Annotated[int, typer.Option(min=1, help="The most machines for each operation.")] = 3,
    balance_factor: Annotated[
        float, typer.Option(callback=positive, help="Problem (P) aims at this multiple of the mean load.")
    ] = 1,
    magazines: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Today's cutters, to change few: columns machine and tool."),
    ] = None,
    as_json: AsJson = False,
    *,
    style: SheetStyle,
) -> None:
    """Decide which operations each machine is tooled for, so that the day survives any one failure.

    It takes all machines as equal. For a cell.toml, whose routings may say otherwise, use cellctl plan.

    Example: cellctl load --tooling tooling.csv --workload workload.csv --machines 11 --slots 60
    """
    tools = read_tooling(tooling, style)
    minutes = read_workload(workload, style, tools.cutters)
    today = read_magazines(magazines, style, tools.slots) if magazines else {}
    if len(today) > machines:
        raise BadInputError(f"{magazines}: names {len(today)} machines. Give --machines {len(today)}.")
    if today and method == "paper":
        raise BadInputError(
            "Problem (P) takes no notice of today's cutters. Leave out --magazines or --method."
        )
    numbered = (name for number in count(1) if (name := f"M{number}") not in today)
    names = [*today, *(next(numbered) for _ in range(machines - len(today)))]
    shop = Shop(
        tools, minutes, dict(zip(names, _sizes(slots, machines), strict=True)), min_machines, max_machines
    )

    began = time.monotonic()
    if method == "paper":
        loading = paper_loading(shop, balance_factor=balance_factor, time_limit_seconds=time_limit)
    else:
        loading = resilient_loading(shop, magazines=today or None, time_limit_seconds=time_limit)
    seconds = time.monotonic() - began

    if as_json:
        print_json(loading_json(loading, tools, shop.slots) | {"solve_seconds": round(seconds, 3)})
        return
    out = console()
    print_loading(out, loading, tools, shop.slots)
    out.print()
    if today:
        print_changes(out, loading)
    else:
        print_cutters(out, loading, tools)


def _sizes(text: str, machines: int) -> list[int]:
    sizes = [each.strip() for each in text.split(",")]
    if not all(re.fullmatch("[1-9][0-9]{0,4}", each) for each in sizes) or len(sizes) not in (1, machines):
        raise BadInputError(
            f"--slots {quoted(text)}: give one whole number above 0, or {machines} with commas between them."
        )
    return [int(each) for each in sizes] * (machines // len(sizes))
