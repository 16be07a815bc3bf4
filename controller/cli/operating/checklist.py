"""`cellctl checklist`: what must be checked after a restore of the journal."""

import asyncio

from controller.cli.common import AsJson, Config, console, print_json
from controller.cli.output.listing import print_rows
from controller.line.reader import read_line
from controller.server.client import read_checklist

_ADVICE = """
Compare each with the floor, and correct what differs with `cellctl override`: locate-carrier, correct-face,
correct-trip, correct-tray, correct-rack, account-for-parts and correct-stock. Then tick it off with
`cellctl override confirm-records ITEM`. Once none is left, resume."""


def checklist(config: Config, as_json: AsJson = False) -> None:
    """After `journal restore`, list what may have changed since the backup and is not yet checked.

    Example: cellctl checklist --config cell.toml
    """
    now = asyncio.run(read_checklist(read_line(config)))
    if as_json:
        print_json(now)
        return
    rows = [(item["id"], item["text"]) for item in now["checklist"]]
    print_rows(("Item", "By the records"), rows, "Nothing is waiting to be checked.")
    if rows:
        console().print(_ADVICE)
