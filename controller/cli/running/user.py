"""`cellctl user`: the accounts of the operator server."""

import sys
from typing import Annotated

import typer

from controller.cell.overrides import Role
from controller.cli.common import AsJson, Config, print_json
from controller.cli.output.listing import print_result, print_rows
from controller.errors import BadInputError
from controller.line.reader import read_line
from controller.server.security.accounts import Accounts

Name = Annotated[str, typer.Argument(help="The name to log in with.")]
RoleOption = Annotated[
    Role,
    typer.Option(
        "--role", help="A viewer reads; an operator overrules; an engineer also corrects the records."
    ),
]
FromStdin = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input instead of asking.")
]

user = typer.Typer(
    help="""Manage the accounts of the operator server. A running daemon follows each change at once.

    Example: cellctl user add night-shift --role operator --config cell.toml
    """
)


def _password(*, from_stdin: bool) -> str:
    if from_stdin:
        try:
            return sys.stdin.read().removeprefix("\ufeff").removesuffix("\n").removesuffix("\r")
        except UnicodeDecodeError:
            raise BadInputError("password: not valid text. Give it as UTF-8.") from None
    if not sys.stdin.isatty():
        raise BadInputError("password: there is no terminal to ask on. Pipe it in, with --password-stdin.")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


@user.command()
def add(
    name: Name, role: RoleOption, config: Config, from_stdin: FromStdin = False, as_json: AsJson = False
) -> None:
    """Add an account.

    Example: cellctl user add night-shift --role operator --config cell.toml
    """
    Accounts(read_line(config)).add(name, role, _password(from_stdin=from_stdin))
    print_result(f"Added {name}, as {role}.", as_json=as_json)


@user.command("list")
def list_accounts(config: Config, as_json: AsJson = False) -> None:
    """List the accounts.

    Example: cellctl user list --config cell.toml
    """
    roles = sorted((name, account.role) for name, account in Accounts(read_line(config)).read().items())
    if as_json:
        print_json({"users": [{"name": name, "role": role} for name, role in roles]})
    else:
        print_rows(("User", "Role"), roles, "There are no accounts. `cellctl user add` makes one.")


@user.command()
def password(name: Name, config: Config, from_stdin: FromStdin = False, as_json: AsJson = False) -> None:
    """Give an account a new password, and end its sessions.

    Example: cellctl user password night-shift --config cell.toml
    """
    Accounts(read_line(config)).set_password(name, _password(from_stdin=from_stdin))
    print_result(f"Changed the password of {name}.", as_json=as_json)


@user.command()
def role(name: Name, role: RoleOption, config: Config, as_json: AsJson = False) -> None:
    """Give an account another role.

    Example: cellctl user role night-shift --role viewer --config cell.toml
    """
    Accounts(read_line(config)).set_role(name, role)
    print_result(f"The role of {name} is now {role}.", as_json=as_json)


@user.command()
def remove(name: Name, config: Config, as_json: AsJson = False) -> None:
    """Remove an account, and end its sessions.

    Example: cellctl user remove night-shift --config cell.toml
    """
    Accounts(read_line(config)).remove(name)
    print_result(f"Removed {name}.", as_json=as_json)
