"""The `cellctl` command: finds the subcommand, and turns errors into messages and exit codes."""

import importlib
import io
import sys
from typing import Any

import typer
from typer.core import TyperOption

from controller.cli.common import fail
from controller.errors import BadInputError, CannotError

# By who uses them. Each is a module of that package, with a function or Typer group of its name. Only the
# one asked for is imported, since the solver and the OPC UA stack each take most of a second to load.
GROUPS = {
    "commissioning": ("demo", "init", "check", "mock", "bench", "tags"),
    "operating": ("status", "override", "reload", "checklist", "orders", "forecast", "tools", "report"),
    "planning": ("plan", "load", "combinations", "grouping", "fixtures", "simulate"),
    "running": ("run", "journal", "user", "cert"),
}
COMMANDS = {name: group for group, names in GROUPS.items() for name in names}


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("cellctl"))
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_version, help="Print the version."),
) -> None:
    """Supervise, plan and simulate a flexible manufacturing cell.

    Example: cellctl demo
    """


def build_app(wanted: str = "") -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        group = COMMANDS[name]
        command = getattr(importlib.import_module(f"controller.cli.{group}.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, no_args_is_help=True, rich_help_panel=group.capitalize())
        else:
            app.command(name, rich_help_panel=group.capitalize())(command)
    return app


def _show_flags_bare(command: Any) -> None:
    """Typer's help would put `<bool>` after each flag, as if it took a value."""
    for option in command.get_params(typer.Context(command)):
        if isinstance(option, TyperOption) and option.is_flag:
            option.metavar = ""
    for each in getattr(command, "commands", {}).values():
        _show_flags_bare(each)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(
        sys.stdout, io.TextIOWrapper
    ):  # a name is no reason to fail on a terminal that lacks its letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        command = typer.main.get_command(build_app(arguments[0] if arguments else ""))
        _show_flags_bare(command)
        command(arguments, prog_name="cellctl")
    except BadInputError as error:
        fail(error.problems, 2, as_json="--json" in arguments)
    except CannotError as error:
        fail([str(error)], 1, as_json="--json" in arguments)
