"""`cellctl run`: the daemon."""

import logging
from enum import StrEnum
from typing import Annotated

import typer

from controller.cli.common import Config, Speed
from controller.line.reader import read_line
from controller.logs import configure_logging


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def run(
    config: Config,
    speed: Speed = 1,
    shadow: Annotated[
        bool, typer.Option("--shadow", help="Read and show the devices, but write nothing to any of them.")
    ] = False,
    log_level: Annotated[
        LogLevel, typer.Option(help="The least that is logged. With debug, every command is.")
    ] = LogLevel.INFO,
) -> None:
    """Run the cell, carrying on from its journal, until SIGTERM or Ctrl-C.

    Example: cellctl run --config cell.toml
    """
    line = read_line(config)
    configure_logging(logging.getLevelNamesMapping()[log_level.name])

    from controller.daemon.service import run_until_signalled, serve

    run_until_signalled(serve(line, speed, shadow=shadow, reread=lambda: read_line(config)))
