"""Which controller may write to a device.

A controller claims a device by writing its signature to ControllerId, and keeps ControllerHeartbeat changing.
The signature is `controller id/seat/run`. The seat stands for one state directory on one running host, and
the run for one start of the process.

- A device with no signature is free.
- So is one signed from our own seat: the lock on the state directory shows that the signer has died. That
  makes a restart quick, whereas a copy of the directory has another seat though it has the same id.
- Any other is watched. If its heartbeat moves, the signer is a rival. Once the heartbeat has stood still for
  `takeover_seconds`, the device is free.
- A controller whose signature is overwritten gives way, so two never go on commanding one device.
"""

import contextlib
import hashlib
import secrets
import socket
from enum import Enum, auto
from pathlib import Path

_LONGEST_ID = 40  # with the rest, a signature fits a STRING of the usual 80 characters
_KERNEL_RUN = Path("/proc/sys/kernel/random/boot_id")


class Standing(Enum):
    FREE = auto()
    OURS = auto()
    UNSURE = auto()
    RIVAL = auto()


def new_signature(controller_id: str, state_dir: Path) -> str:
    marks: list[object] = [controller_id, socket.gethostname(), state_dir.resolve()]
    with contextlib.suppress(OSError):
        marks.append(_KERNEL_RUN.read_text())  # tells a cloned virtual machine from its original
    with contextlib.suppress(OSError):
        found = state_dir.stat()
        marks += [found.st_dev, found.st_ino]  # tells two containers' volumes apart
    seat = hashlib.sha256(repr(marks).encode()).hexdigest()[:12]
    name = "".join(letter if "!" <= letter <= "~" else "_" for letter in controller_id[:_LONGEST_ID])
    return f"{name}/{seat}/{secrets.token_hex(4)}"


class Ownership:
    """One controller's standing at one device. It outlives connections."""

    def __init__(self, signature: str, takeover_beats: int) -> None:
        self.signature = signature
        self.standing = Standing.FREE
        self.rival: str | None = None
        self._takeover_beats = takeover_beats
        self._seen: tuple[str, int] | None = None
        self._still_beats = 0
        self._has_claimed = False

    def connected(self) -> None:
        self._seen, self._still_beats = None, 0

    def beat(self) -> None:
        self._still_beats += 1

    def see(self, signature: str, heartbeat: int) -> None:
        before, self._seen = self._seen, (signature, heartbeat)
        moved = before is not None and before != self._seen
        if moved:
            self._still_beats = 0
        predecessor = (
            not self._has_claimed and signature.rpartition("/")[0] == self.signature.rpartition("/")[0]
        )

        if signature == self.signature:
            self.standing, self.rival, self._has_claimed = Standing.OURS, None, True
        elif self.standing is not Standing.RIVAL and (not signature or predecessor):
            self.standing = Standing.FREE
        elif signature and (moved or self.standing is Standing.OURS):
            self.standing, self.rival, self._still_beats = Standing.RIVAL, signature.rsplit("/", 2)[0], 0
        elif self._still_beats >= self._takeover_beats:
            self.standing, self.rival = Standing.FREE, None
        elif self.standing is not Standing.RIVAL:
            # A rival stays one even if a restart has wiped its signature, so that it can sign again first.
            self.standing = Standing.UNSURE
