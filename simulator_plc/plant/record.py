"""What the plant tells the outside about itself."""

from dataclasses import dataclass
from typing import NamedTuple

from controller.handshake import Command, Result


class Finished(NamedTuple):
    """A good part that has come off the line."""

    part: str
    lead_minutes: float  # since its casting went on


class FaceChange(NamedTuple):
    face: int  # from 1
    action: str  # off or on
    part: str
    setup: int
    quantity: int


@dataclass(slots=True)
class Activity:
    """An unbroken stretch of one device's time."""

    start_minute: float
    end_minute: float
    device: str
    #: load, machine, index, wash, inspect, manual, move, retool, down or blocked.
    activity: str
    carrier: str = ""
    operation: str = ""
    part: str = ""  # empty if there are several
    finished: tuple[Finished, ...] = ()
    faces: tuple[FaceChange, ...] = ()
    cutter_changes: int = 0
    unfinished: bool = False
    life_used: tuple[float, ...] = ()  # as a share, for each cutter that wears and has come out
    tool_stops: int = 0  # on the `down` stretch of a cycle's first stop for a worn-out cutter

    @property
    def good_parts(self) -> int:
        return len(self.finished)


@dataclass(slots=True)
class Drive:
    """One edge of the track, driven."""

    start_minute: float
    end_minute: float
    vehicle: str
    start: str
    end: str


@dataclass(frozen=True, slots=True)
class Refusal:
    minute: float
    device: str
    command: Command
    result: Result
    reason: str


@dataclass(frozen=True, slots=True)
class Handover:
    """A simulated vehicle has left a carrier at an external device, or, if `carrier` is empty, picked one."""

    device: str
    place_index: int
    carrier: str


@dataclass(frozen=True, slots=True)
class Truth:
    #: The place of each of the line's carriers; empty for one that has been taken off the line.
    carriers: dict[str, str]
    good_parts: dict[str, int]
    interlock_violations: int
    excused_refusals: int
    repeated_commands: int
    #: The castings that have gone on, by part type. Each is now good, in `parts` or in `set_aside`.
    started_parts: dict[str, int]
    #: The carrier or rack of each part in process.
    parts: dict[str, str]
    set_aside: list[str]
    magazines: dict[str, list[str]]
