"""`cellctl reload`: the running daemon takes up its changed files."""

import asyncio
from typing import Annotated

import typer

from controller.cell.overrides import Reload
from controller.cli.common import AsJson, Config, fail
from controller.cli.output.listing import print_changes
from controller.errors import CannotError
from controller.line.reader import read_line
from controller.server.client import submit


def reload(
    config: Config,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Have the running daemon take up its changed cell.toml and sheets: all of the change, or nothing.

    Example: cellctl reload --config cell.toml --dry-run
    """
    try:
        answer = asyncio.run(submit(read_line(config), Reload(dry_run=dry_run)))
    except CannotError as error:
        fail(str(error).split("\n"), 1, as_json=as_json)
    summary, *changes = answer.split("\n")
    print_changes(summary, changes, as_json=as_json, dry_run=dry_run)
