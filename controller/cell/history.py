"""What happened, in shop terms. Applying events yields these records; they outlive the events themselves."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

ActivityKind = Literal["load", "machine", "index", "wash", "inspect", "manual", "move", "retool", "down"]
NoteKind = Literal["part", "carrier", "override", "alarm", "plan"]


@dataclass(slots=True)
class Activity:
    """One finished stretch of a device's time. A cycle that a fault interrupts is two."""

    start: float  # plant minutes
    end: float
    device: str
    activity: ActivityKind
    carrier: str = ""
    operation: str = ""
    part: str = ""
    good_parts: int = 0  # finished parts that came off, for a load
    serials: tuple[str, ...] = ()  # every part that it touched; none for a move
    detail: str = ""  # for a move, from where to where; for a load, the revision of each part's routing


@dataclass(slots=True)
class Note:
    """A moment worth telling. `subject` is a serial number for `part`, and otherwise a name or id."""

    at: float
    kind: NoteKind
    subject: str
    text: str


@dataclass(slots=True)
class DayResult:
    """One part type's account of a production day that has closed."""

    day: date
    part: str
    due: int  # demand that fell due on the day
    good: int
    scrap: int
    late: int  # of `due`, what was not there at the day's end
    stock: int  # left after delivery


#: One setup's part in a command: the setup, its step's index or -1 at a station, the parts that were worked
#: on or went on, and those that were there when a visit began.
Share = tuple[str, int, int, int]


@dataclass(slots=True)
class Timing:
    """A command that ran from start to end with no fault."""

    end: float
    device: str
    minutes: float
    usual_minutes: float  # by the configuration of that time
    shares: tuple[Share, ...]


#: So many of the latest are kept to learn from.
TIMINGS_KEPT = 20_000

Record = Activity | Note | DayResult | Timing
