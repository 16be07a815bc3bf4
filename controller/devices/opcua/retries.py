"""How soon to try again: quickly where that costs a device nothing, and rarely where it does."""

import asyncio
import time

from controller.devices.opcua.connection import DeviceConnection
from controller.devices.opcua.credentials import Keyring
from controller.errors import BadInputError
from controller.line.layout import Layout

_FIRST_PAUSE_SECONDS = 0.05
_REFUSED_PAUSES = 30  # times retry_seconds


class Backoff:
    """Comes due after so many calls, and after twice as many each time, up to a limit."""

    def __init__(self, first: int, most: int) -> None:
        self._first, self._most = first, most
        self.reset()

    def reset(self) -> None:
        self._wait = self._left = self._first

    def is_due(self) -> bool:
        self._left -= 1
        if self._left > 0:
            return False
        self._wait = self._left = min(2 * self._wait, self._most)
        return True


class Retries:
    """Makes one connection after another to a device, and times the pauses between them."""

    def __init__(self, layout: Layout, device: str, keyring: Keyring) -> None:
        self._layout, self._device, self._keyring = layout, device, keyring
        self._links = layout.line.links
        self._last: DeviceConnection | None = None
        self._made_at = 0.0
        self._pause_seconds = 0.0

    def connection(self) -> DeviceConnection:
        self._last, self._made_at = None, time.monotonic()
        self._last = DeviceConnection(self._layout, self._device, self._keyring)
        return self._last

    async def pause(self, *, was_of_use: bool) -> None:
        """After that connection has ended. A changed certificate or password cuts a long pause short."""
        step_seconds = self._links.retry_seconds
        if was_of_use and time.monotonic() - self._made_at > self._links.timeout_seconds:
            self._pause_seconds = 0
        refused = not was_of_use and self._last is not None and self._last.session.channel.greeted
        least, most = _FIRST_PAUSE_SECONDS, step_seconds
        if refused:
            least, most = step_seconds, step_seconds * _REFUSED_PAUSES
        self._pause_seconds = min(max(2 * self._pause_seconds, least), most)
        left_seconds = self._pause_seconds
        while True:
            await asyncio.sleep(min(left_seconds, step_seconds))
            left_seconds -= step_seconds
            if left_seconds <= 0 or self._has_new_credentials():
                return

    def _has_new_credentials(self) -> bool:
        try:
            now = self._keyring.credentials(self._device, self._layout.devices[self._device])
        except BadInputError:
            return True
        return self._last is None or now != self._last.credentials
