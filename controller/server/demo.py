"""An account for trying the server out, and how to use it."""

import secrets
import shlex
from pathlib import Path

from controller.line.model import Line
from controller.server.client import local_endpoint
from controller.server.security.accounts import Accounts

DEMO_USER = "demo"


def make_demo_account(line: Line) -> str:
    """Returns the password, which is new each time."""
    accounts, password = Accounts(line), secrets.token_urlsafe(12)
    if DEMO_USER in accounts.read():
        accounts.remove(DEMO_USER)
    accounts.add(DEMO_USER, "engineer", password)
    return password


def how_to_connect(line: Line, config: Path, password: str, command: str = "cellctl") -> str:
    """`command` is how the reader starts cellctl. Few lines, since the demo's picture needs the rest."""
    start = "" if command == "cellctl" else f"; alias cellctl={shlex.quote(command)}"
    option = f"--config {shlex.quote(config.name)}"
    machine = shlex.quote(next(iter(line.machines)))
    return f"""\
Look and overrule from another terminal:
  cd {shlex.quote(str(config.parent))}{start}
  cellctl status {option}
  cellctl override set-machine-down {machine} {option}
Or browse Objects/Cell with any OPC UA client, at {local_endpoint(line)}
  To overrule: Basic256Sha256, encrypted, user {DEMO_USER}, password {password}
  When it is first refused: cellctl cert trust --latest {option}"""
