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
- A controller that holds fewer devices than a rival claims none, and lets go of those it has. So a newcomer
  cannot snatch a device that restarts, and two that start together do not share the line between them.
"""

import contextlib
import hashlib
import re
import secrets
import socket
from enum import Enum, auto
from pathlib import Path

_LONGEST_ID = 40  # with the rest, a signature fits a STRING of the usual 80 characters
#: With the id that a journal makes for itself.
USUAL_SIGNATURE_LENGTH = 38
#: Begins the text with which `check --devices` tries a tag. In ControllerId it is nobody's signature.
TRIAL_MARK = "?check"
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


def is_cut_off(signature: str) -> bool:
    """Whether this is only the beginning of a usual signature."""
    return bool(re.fullmatch(r"cellctl-[0-9a-f/]*", signature)) and len(signature) < USUAL_SIGNATURE_LENGTH


class Holdings:
    """Who holds the devices that this controller can reach just now."""

    def __init__(self, signature: str) -> None:
        self.signature = signature
        self.ours: set[str] = set()
        self.rivals: dict[str, str] = {}

    @property
    def outnumbered(self) -> bool:
        """Of two controllers that see the same devices, this is true for exactly one."""
        if not self.rivals:
            return False
        return (len(self.rivals), max(self.rivals.values())) > (len(self.ours), self.signature)


class Ownership:
    """One controller's standing at one device. It outlives connections."""

    def __init__(self, device: str, holdings: Holdings, takeover_beats: int) -> None:
        self.standing = Standing.FREE
        self._device, self._holdings = device, holdings
        self._takeover_beats = takeover_beats
        self._signer = ""
        self._seen: tuple[str, int] | None = None
        self._still_beats = 0
        self._has_claimed = False

    @property
    def rival(self) -> str | None:
        """The id of the live controller that holds the device, as far as can be seen just now."""
        signature = self._holdings.rivals.get(self._device)
        return signature and signature.rsplit("/", 2)[0]

    @property
    def may_write(self) -> bool:
        return self.standing in (Standing.FREE, Standing.OURS) and not self._holdings.outnumbered

    def disconnected(self) -> None:
        self._seen, self._still_beats = None, 0
        self._holdings.ours.discard(self._device)
        self._holdings.rivals.pop(self._device, None)

    def beat(self) -> None:
        self._still_beats += 1

    def see(self, signature: str, heartbeat: int) -> None:
        own = self._holdings.signature
        is_our_stump = signature != own and own.startswith(signature)
        if is_our_stump or signature.startswith(TRIAL_MARK):
            signature = ""
        before, self._seen = self._seen, (signature, heartbeat)
        moved = before is not None and before != self._seen
        if moved:
            self._still_beats = 0
        predecessor = not self._has_claimed and signature.rpartition("/")[0] == own.rpartition("/")[0]

        if signature == own:
            self.standing, self._has_claimed = Standing.OURS, True
        elif predecessor or (not signature and self.standing is not Standing.RIVAL):
            self.standing = Standing.FREE
        elif signature and (moved or self.standing is Standing.OURS):
            self.standing, self._signer, self._still_beats = Standing.RIVAL, signature, 0
        elif self._still_beats >= self._takeover_beats:
            self.standing = Standing.FREE
        elif self.standing is not Standing.RIVAL:
            # A rival stays one even if a restart has wiped its signature, so that it can sign again first.
            self.standing = Standing.UNSURE

        self._holdings.ours.discard(self._device)
        self._holdings.rivals.pop(self._device, None)
        if self.standing is Standing.OURS:
            self._holdings.ours.add(self._device)
        elif self.standing is Standing.RIVAL:
            self._holdings.rivals[self._device] = self._signer
