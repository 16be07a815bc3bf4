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
    """`command` is how the reader starts cellctl."""
    option = f"--config {shlex.quote(str(config))}"
    machine = shlex.quote(next(iter(line.machines)))
    return f"""\
Look and overrule from another terminal:
  {command} status {option}
  {command} override set-machine-down {machine} --expected-minutes 240 {option}

Or from any OPC UA client, at {local_endpoint(line)}
  To look: no security, anonymous. Browse to Objects/Cell.
  To overrule: Basic256Sha256, sign and encrypt, user {DEMO_USER}, password {password}
  The first try is refused. Trust the client's certificate, and connect again:
    {command} cert trust --latest {option}
  Then call the methods of Cell/Overrides."""
