"""Has the running daemon take up its changed files: all of the change, or nothing."""

import asyncio
from collections.abc import Callable

from controller.cell.overrides import RefusedError
from controller.daemon.control import Control
from controller.devices.links import Links
from controller.errors import BadInputError
from controller.line.differences import host_differences
from controller.line.model import Line

NO_CHANGE = "Nothing has changed."


class Reloader:
    """`read` gives the line as the daemon's own files have it by then. A caller cannot name others."""

    def __init__(self, read: Callable[[], Line], control: Control, links: Links) -> None:
        self._read, self._control, self._links = read, control, links
        self._turn = asyncio.Lock()

    async def reload(self, who: str, *, dry_run: bool) -> str:
        """Returns a summary and a line for each change. A `RefusedError` has a line for each problem."""
        async with self._turn:
            try:
                line = await asyncio.to_thread(self._read_and_check)
            except BadInputError as error:
                raise RefusedError("invalid", "\n".join(error.problems)) from None
            try:
                changes = self._take_up(line, who, dry_run=dry_run)
            except BadInputError as error:
                raise RefusedError("state", "\n".join(error.problems)) from None
        summary = "A reload would do this. Nothing has been changed." if dry_run else "The cell is reloaded."
        return "\n".join([summary, *changes]) if changes else NO_CHANGE

    def _read_and_check(self) -> Line:
        """The slow part, during which dispatch goes on."""
        line = self._read()
        if fixed := host_differences(self._control.cell.line, line):
            raise BadInputError(*(f"{each} That takes a restart; to reload, put it back." for each in fixed))
        self._links.check(line)
        return line.hosted_as(self._control.cell.line)

    def _take_up(self, line: Line, who: str, *, dry_run: bool) -> tuple[str, ...]:
        """It never awaits, so the state that is judged is the state that is changed."""
        control = self._control
        control.catch_up()
        proposal = control.cell.propose(line)
        if proposal and not dry_run:
            control.reconfigure(proposal, who, self._links.prepare(proposal.layout, control.journalled()))
        return proposal.changes if proposal else ()
