"""A device that `--except` leaves to outside hardware.

The mock follows what it shows, so that the plant's truth stays whole, and tells it through the handover tags
what simulated vehicles bring and fetch. It writes no other tag.
"""

import asyncio
from collections import deque
from collections.abc import Callable

import structlog
from asyncua import ua

from controller.devices.opcua.codec import command_from, plain
from controller.devices.opcua.connection import DeviceConnection
from controller.devices.opcua.credentials import Keyring
from controller.devices.opcua.errors import LinkError, TagError
from controller.devices.opcua.retries import Retries
from controller.devices.opcua.tags import TAGS
from controller.handshake import Command, Status
from controller.line.layout import Layout

log = structlog.get_logger()

_POLL_SECONDS = 0.02


class OutsideDevice:
    def __init__(
        self,
        layout: Layout,
        name: str,
        keyring: Keyring,
        observe: Callable[[Status, Command | None], None],
    ) -> None:
        self._layout, self._name, self._observe = layout, name, observe
        self._retries = Retries(layout, name, keyring)
        self._due: deque[tuple[int, str]] = deque()
        self._offered: int | None = None  # the HandoverId under which the first of those was written
        self._status: Status | None = None
        self._trouble = ""

    def hand_over(self, place_index: int, carrier: str) -> None:
        self._due.append((place_index, carrier))

    async def run(self) -> None:
        while True:
            reached = False
            try:
                async with self._retries.connection() as connection:
                    reached = True
                    await self._serve(connection)
            except LinkError as error:
                self._note_trouble(error)
            await self._retries.pause(was_of_use=reached)

    async def _serve(self, connection: DeviceConnection) -> None:
        while True:
            try:
                await self._follow(connection)
                if self._due:
                    await self._pass_on_handover(connection)
            except TagError as error:
                if await connection.session.is_renumbered():
                    raise
                self._note_trouble(error)
                await asyncio.sleep(self._layout.line.links.heartbeat_seconds)
                continue
            if self._trouble:
                self._trouble = ""
                log.info("outside device reached", device=self._name)
            await asyncio.sleep(_POLL_SECONDS)

    def _note_trouble(self, error: LinkError) -> None:
        if str(error) != self._trouble:
            self._trouble = str(error)
            log.warning("outside device out of reach", device=self._name, reason=self._trouble)

    async def _follow(self, connection: DeviceConnection) -> None:
        command = command_from(await connection.command_tags())
        status = (await connection.look()).status
        if status and not self._due:  # until then, the device's places are behind the plant's
            self._status = status
        if self._status:
            self._observe(self._status, command)

    async def _pass_on_handover(self, connection: DeviceConnection) -> None:
        """One step towards having the device show the oldest handover."""
        place_index, carrier = self._due[0]
        (data,) = await connection.read(["HandoverDone"])
        if data.StatusCode and data.StatusCode.value == ua.StatusCodes.BadNodeIdUnknown:
            place = self._layout.places_of[self._name][place_index]
            log.warning("no handover tags: do it by hand", place=place, put_there=carrier or "nothing")
            self._due.popleft()
            return
        done = plain(TAGS["HandoverDone"], data)
        assert isinstance(done, int)
        if done == self._offered:
            self._due.popleft()
            self._offered = None
        elif self._offered is None or await connection.value("HandoverId") != self._offered:
            # First, since a write that fails may yet have arrived.
            self._offered = await connection.count_after("HandoverId", done)
            await connection.offer_handover(place_index, carrier, self._offered)
