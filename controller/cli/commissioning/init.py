"""`cellctl init`: a line to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.common import AsJson, print_json
from controller.line.scaffold import BUNDLED_BASE_PORT, write_line


def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it. Made if missing.")],
    base_port: Annotated[
        int, typer.Option(metavar="P", help="The first of the 50 ports on 127.0.0.1 that the line may use.")
    ] = BUNDLED_BASE_PORT,
    line: Annotated[
        str, typer.Option(metavar="NAME", help="reference (eleven machines) or small (two).")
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
    option = f"--config {shlex.quote(str(config))}"
    print(
        f"Wrote the {line} line to {config}. Next:\n\n"
        f"  cellctl check {option}   # after each edit\n"
        f"  cellctl mock {option} --speed 60   # the mock plant\n"
        f"  cellctl run {option} --speed 60   # the controller, in a second terminal\n\n"
        f"Its pages will be at http://127.0.0.1:{base_port + 1}/"
    )
