"""Everything that changes the cell's state. The journal stores these, by class name and field name.

`at` is plant time: minutes since 1970-01-01 UTC, running backwards only after `SetPlantTime`.
"""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from controller.cell.order_book import Booking
from controller.handshake import Command, Status
from controller.planning.plan import Plan, Situation
from controller.traffic import timetable

# Facts: what the live tells the cell.


@dataclass(slots=True)
class Started:
    """The daemon is up. Nothing is commanded until every device has reported or been found unreachable."""

    at: float
    speed: float  # plant seconds per real second


@dataclass(slots=True)
class Reported:
    """A device's whole status: after each change, and after each new connection even if unchanged."""

    at: float
    device: str
    status: Status


@dataclass(slots=True)
class LinkLost:
    """A device cannot be reached, or its status cannot be believed. Its next report ends this."""

    at: float
    device: str
    reason: str


@dataclass(slots=True)
class PlanArrived:
    at: float
    request: int
    plan: Plan


@dataclass(slots=True)
class PlanFailed:
    at: float
    request: int
    reason: str


@dataclass(slots=True)
class Overridden:
    at: float
    who: str
    name: str  # a key of `overrides.OVERRIDES`
    arguments: dict[str, Any]  # as JSON holds them
    #: What an override of the orders came to, and in words. The first release stored neither.
    bookings: tuple[Booking, ...] | None = None
    text: str = ""


@dataclass(slots=True)
class Reconfigured:
    """The cell takes up a changed configuration, at a start or a reload. Later events go by this one."""

    at: float
    who: str
    changes: tuple[str, ...]
    line: dict[str, Any]  # all of it but the host's settings, as JSON holds it


@dataclass(slots=True)
class Restored:
    """The journal up to here is a backup, which has been put in place of a later one."""

    at: float


@dataclass(slots=True)
class AlarmRaised:
    """Raised by the core, or by the daemon about itself. Raising a standing alarm again only rewords it."""

    at: float
    code: str  # a key of `alarms.SEVERITY`
    subject: str
    message: str


@dataclass(slots=True)
class AlarmCleared:
    at: float
    code: str
    subject: str


# Decisions: what the cell makes of them.


@dataclass(slots=True)
class CommandIssued:
    """To be sent to the device once it is on disk."""

    at: float
    device: str
    command: Command


@dataclass(slots=True)
class CommandRevised:
    """More of a vehicle's path is released, or no more will be. To be sent once it is on disk."""

    at: float
    device: str
    released: int
    cut_short: bool = False


@dataclass(slots=True)
class RoutesBooked:
    at: float
    bookings: tuple[timetable.Booking, ...]
    to_charge: str = ""  # the vehicle that is being sent to a charger


@dataclass(slots=True)
class RoutesRetimed:
    """The timetable's times are worked out afresh, from where the vehicles have got to."""

    at: float


@dataclass(slots=True)
class VehicleStopped:
    """A vehicle on a track can no longer be counted on to move, or can be again."""

    at: float
    vehicle: str
    stopped: bool


@dataclass(slots=True)
class CommandSettled:
    """The places have shown what became of a command that its device forgot."""

    at: float
    device: str
    outcome: Literal["done", "not done", "unknown"]


@dataclass(slots=True)
class PatienceEnded:
    """A device has been silent, or busy with one command, for too long to be counted on."""

    at: float
    device: str
    cause: Literal["unreachable", "overdue"]


@dataclass(slots=True)
class MoveOrdered:
    """Reserves the destination. The move starts when a vehicle is free."""

    at: float
    carrier: str
    destination: str
    reason: str
    only_to_wait: bool = False  # in a buffer or on a dock, where it has no work


@dataclass(slots=True)
class MoveCancelled:
    at: float
    carrier: str
    reason: str


@dataclass(slots=True)
class Candidate:
    pallet: str
    level: int
    waited_minutes: float


@dataclass(slots=True)
class Dispatched:
    """A station's request is answered. The candidates are ranked; the first is served."""

    at: float
    station: str
    candidates: tuple[Candidate, ...]
    reason: str
    claims: dict[str, int] = field(default_factory=dict)  # the parts that it is to take, by setup


@dataclass(slots=True)
class LoadChosen:
    """Why a pallet gets the parts that the station's next command lists."""

    at: float
    pallet: str
    for_night: bool
    reason: str


@dataclass(slots=True)
class TrayClosed:
    """A collecting tray takes no more parts, and goes to the manual station."""

    at: float
    tray: str
    reason: str


@dataclass(slots=True)
class InspectionDeferred:
    """A sampled pallet goes on uninspected, and a later trip of its type makes up for that."""

    at: float
    pallet: str


@dataclass(slots=True)
class RestoreChecked:
    """These devices have reported since a restore. `moved_on` if one has worked since the backup."""

    at: float
    devices: tuple[str, ...]
    moved_on: bool


@dataclass(slots=True)
class DayOpened:
    """Closes the production day before, delivering from stock, and opens this one."""

    at: float
    day: date


@dataclass(slots=True)
class MaintenanceBegan:
    at: float
    id: str


@dataclass(slots=True)
class OverrideExpired:
    at: float
    id: str


@dataclass(slots=True)
class PlanRequested:
    """To be answered by `PlanArrived` or `PlanFailed`. An answer to any but the latest is dropped."""

    at: float
    request: int
    reason: str
    situation: Situation


Event = (
    Started
    | Reported
    | LinkLost
    | PlanArrived
    | PlanFailed
    | Overridden
    | Reconfigured
    | Restored
    | RestoreChecked
    | AlarmRaised
    | AlarmCleared
    | CommandIssued
    | CommandRevised
    | RoutesBooked
    | RoutesRetimed
    | VehicleStopped
    | CommandSettled
    | PatienceEnded
    | MoveOrdered
    | MoveCancelled
    | Dispatched
    | LoadChosen
    | TrayClosed
    | InspectionDeferred
    | DayOpened
    | MaintenanceBegan
    | OverrideExpired
    | PlanRequested
)
