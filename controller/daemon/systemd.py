"""Tells systemd how the daemon is, by the sd_notify protocol. Started any other way, it says nothing."""

import contextlib
import os
import socket
import time


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        watched = microseconds.isdecimal() and os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
        #: How often the watchdog is to be fed, or None if there is none.
        self.feed_seconds = int(microseconds) / 4e6 if watched and int(microseconds) else None
        self._fed_at = float("-inf")

    def ready(self) -> None:
        self._send("READY=1")

    def status(self, text: str) -> None:
        self._send(f"STATUS={' '.join(text.split())}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def feed_watchdog(self) -> None:
        if self.feed_seconds and time.monotonic() - self._fed_at >= self.feed_seconds:
            self._fed_at = time.monotonic()
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if self._address:
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto(message.encode(), self._address)
