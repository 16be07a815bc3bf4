"""`cellctl init`: a line to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.common import AsJson, print_json
from controller.line.reader import bundled
from controller.line.scaffold import BUNDLED_BASE_PORT, CURRENT_ORDER_BOOK, ORDER_BOOK, write_line

_SPEED = 60


def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it. Made if missing.")],
    base_port: Annotated[
        int, typer.Option(metavar="P", help="The first of the 50 ports on 127.0.0.1 that the line may use.")
    ] = BUNDLED_BASE_PORT,
    line: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="reference (eleven machines), small (two), or job-shop (a pallet pool with an order book).",
        ),
    ] = "reference",
    as_json: AsJson = False,
) -> None:
    """Write a line's configuration, to run as it is or to edit into your own. Never overwrites a file.

    Example: cellctl init my-cell --base-port 5000
    """
    config = write_line(directory, base_port, line)
    if as_json:
        print_json({"config": str(config), "line": line, "server_port": base_port, "web_port": base_port + 1})
        return
    option = f"--config {config.name}"
    has_orders = (directory / CURRENT_ORDER_BOOK).exists()
    steps = {
        f"cd {shlex.quote(str(directory))}": "",
        f"cellctl check {option}": "after each edit",
        f"cellctl simulate {option}{f' --orders {ORDER_BOOK}' if has_orders else ''}": "with no devices",
    }
    live = {
        f"cellctl mock {option} --speed {_SPEED}": "the mock plant",
        f"cellctl run {option} --speed {_SPEED}": "the controller",
    }
    if has_orders:
        live[f"cellctl orders import {CURRENT_ORDER_BOOK} {option}"] = ""
    files = ", ".join(sorted(sheet.name for sheet in bundled(line).parent.glob("*.csv")))
    print(
        f"Wrote the {line} line to {config}, with {files}.\n\nNext:\n{_listed(steps)}\n"
        f"To watch it run, each in a terminal of its own:\n{_listed(live)}\n"
        f"Its pages will be at http://127.0.0.1:{base_port + 1}/\n"
        "The mock's magazines start empty, so the machines are given their cutters first."
    )


def _listed(commands: dict[str, str]) -> str:
    return "".join(f"  {command}{f'   # {why}' if why else ''}\n" for command, why in commands.items())
