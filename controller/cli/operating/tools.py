"""`cellctl tools`: the tool room's list, from the running cell."""

import asyncio
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from controller.cell.views import CutterRequest, CutterView
from controller.cli.common import AsJson, Config, print_json
from controller.cli.output.listing import print_report
from controller.line.reader import read_line
from controller.server.client import read_tools
from controller.web.reports.output import check_report_path, write_report
from controller.web.reports.tool_list import tool_list_report


def tools(
    config: Config,
    every_cutter: Annotated[
        bool, typer.Option("--all", help="Give the life of every cutter, not only of the most worn.")
    ] = False,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as .html or .csv.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the cutters to prepare: for which machine, by when and why. Read from the daemon.

    Example: cellctl tools --output tool-list.html --config cell.toml
    """
    line = read_line(config)
    if output:
        check_report_path(output)
    now = asyncio.run(read_tools(line))
    requests = [CutterRequest(**it | {"by": it["by"] and _minute(it["by"])}) for it in now["to_prepare"]]
    cutters = {machine: [CutterView(**each) for each in own] for machine, own in now["cutters"].items()}
    report = tool_list_report(line, _minute(now["time"]), requests, cutters, every_cutter=every_cutter)
    if output:
        write_report(report, output)
    if as_json:
        print_json(now)
    elif output:
        print(f"Wrote {output}.")
    else:
        print_report(report)


def _minute(time: str) -> float:
    return datetime.fromisoformat(time).timestamp() / 60
