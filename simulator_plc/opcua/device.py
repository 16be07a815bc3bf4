"""One mock device's program: it passes commands from its tags to the plant, and the plant's status back."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable

from asyncua import ua

from controller.devices.opcua.codec import command_from
from controller.handshake import Command, Status
from controller.line.layout import Layout
from simulator_plc.opcua.endpoint import Endpoint
from simulator_plc.opcua.tag_block import TagBlock
from simulator_plc.opcua.upsets import LinkFault

_NO_SUCH_RESULT = 999
_FAILED_READER = ua.StatusCode(ua.UInt32(ua.StatusCodes.BadSensorFailure))


class MockDevice:
    def __init__(
        self,
        layout: Layout,
        name: str,
        endpoint: Endpoint,
        status: Callable[[], Status],
        on_command: Callable[[], None],
    ) -> None:
        self.endpoint = endpoint
        self.tags = TagBlock(layout, name, endpoint, on_command)
        self._status, self._on_command = status, on_command
        self._ailment: LinkFault | None = None  # of the program, as opposed to its server
        self._showing = asyncio.Lock()
        self._changed = asyncio.Event()

    @property
    def link(self) -> LinkFault:
        return self.endpoint.fault or self._ailment or LinkFault.UP

    @property
    def sessions(self) -> int:
        return len(self.endpoint.iserver.sessions)

    @property
    def writes(self) -> int:
        return self.endpoint.manner.writes

    def command(self) -> Command | None:
        return None if self._ailment is LinkFault.STOPPED else command_from(self.tags.values)

    def note_change(self) -> None:
        self._changed.set()

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            await self.show()

    async def show(self) -> None:
        async with self._showing:
            self._changed.clear()
            if self._ailment is None:
                await self.tags.show(self._status())

    async def beat(self) -> None:
        if self._ailment is not LinkFault.STOPPED:
            await self.tags.beat()

    @contextlib.asynccontextmanager
    async def restarting(self) -> AsyncIterator[None]:
        async with self.endpoint.powered_off():
            yield
            await self.tags.wipe()
            await self._ail(None)

    async def set_link(self, fault: LinkFault) -> None:
        """Each fault takes the place of the one before."""
        of_server = fault in (LinkFault.CUT, LinkFault.FROZEN)
        await self._ail(None if of_server or fault is LinkFault.UP else fault)
        await self.endpoint.set_fault(fault if of_server else None)

    async def _ail(self, ailment: LinkFault | None) -> None:
        tags = self.tags
        async with self._showing:
            self._ailment = ailment
            if ailment is None:
                await tags.show(self._status())
            await tags.put("Places", tags.values["Places"])
            await tags.put("Result", tags.values["Result"])
            if ailment is LinkFault.BAD_QUALITY:
                nothing_anywhere = tags.variant("Places", ("",) * len(self._status().places))
                await tags.put_raw("Places", ua.DataValue(nothing_anywhere, _FAILED_READER))
            elif ailment is LinkFault.NONSENSE:
                await tags.put_raw("Result", ua.DataValue(tags.variant("Result", _NO_SUCH_RESULT)))
        self._on_command()  # one may have been written while the program was stopped
