"""The cell as people see it: an immutable copy, safe to hand to another task or process.

All times are plant minutes since 1970-01-01 UTC; `line.calendar.local_time` turns them into clock time.
"""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from controller.cell.history import ActivityKind
from controller.cell.moments import Moment
from controller.cell.views.forecast import Forecast
from controller.handshake import Kind
from controller.planning.plan import Plan

Mode = Literal["starting", "running", "paused", "draining", "drained", "halted"]
DeviceState = Literal["up", "down", "unreachable"]


@dataclass(frozen=True, slots=True)
class DeviceView:
    name: str
    kind: Kind
    state: DeviceState  # manual mode, maintenance and an operator's word all count as down
    reason: str  # why it is not up
    activity: ActivityKind | Literal["idle"]
    carrier: str  # what it is working on
    operation: str
    busy_since: float | None
    expected_end: float | None
    down_since: float | None
    places: dict[str, str]  # the carrier at each of its places, or ""
    position_metres: float
    destination: str  # a moving vehicle's
    operations: tuple[str, ...] = ()  # all of a machine's cycle; `operation` is the first


@dataclass(frozen=True, slots=True)
class CutterView:
    name: str
    left_minutes: float
    new_minutes: float | None  # None if only the machine knows
    reported: bool  # by the machine, and not counted


@dataclass(frozen=True, slots=True)
class CutterRequest:
    """A new cutter that the tool room is to prepare."""

    machine: str
    cutter: str
    by: float | None  # None for now
    why: str


@dataclass(frozen=True, slots=True)
class VehicleView:
    """A vehicle on a track."""

    name: str
    node: str  # the last that it has reached; empty if it is off the track
    held: tuple[str, ...]  # that node, and those that are released to it
    route: tuple[str, ...]  # the nodes that it has booked beyond those
    waiting_for: str
    battery_percent: int
    charging: bool


@dataclass(frozen=True, slots=True)
class MachineView:
    name: str
    slots: int
    slots_used: int
    magazine: tuple[str, ...]
    magazine_to_be: tuple[str, ...]  # once any retooling under way is done
    operations: tuple[str, ...]  # that it is tooled for
    planned_minutes: float
    remaining_minutes: float
    bottleneck: bool
    spindle_minutes: float = 0.0  # in cycles that have ended
    cutters: tuple[CutterView, ...] = ()  # those that wear


@dataclass(frozen=True, slots=True)
class QueueEntry:
    pallet: str
    level: int
    reason: str
    waited_minutes: float


@dataclass(frozen=True, slots=True)
class Transfer:
    """Parts that come from one place, or go to one, in a station visit."""

    place: str  # a tray or rack, "castings", "finished stock", "the quarantine shelf", or "face 2"
    serials: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class FaceView:
    fixture: str
    part: str  # empty, as is all below, for a face that holds nothing
    setup: int | None  # its number in the routings
    serials: tuple[str, ...]
    transfers: tuple[Transfer, ...] = ()  # where they go, before a visit; where they come from, after it
    why: str = ""  # they were chosen, if there was a choice


@dataclass(frozen=True, slots=True)
class VisitView:
    """What the person at a station is to do with the pallet in front of them."""

    pallet: str
    fixture: str  # the pallet's type
    part: str  # empty if there are several
    before: tuple[tuple[str, ...], ...]  # serial numbers by mount, first mount first
    after: tuple[tuple[str, ...], ...]
    take_off: tuple[str, ...]
    take_off_to: str  # a tray's or rack's name, or "finished stock"
    put_on: tuple[str, ...]
    put_on_from: str  # a tray's or rack's name, or "castings"
    remove: tuple[str, ...]  # scrap and quarantine
    faces_before: tuple[FaceView, ...] = ()
    faces_after: tuple[FaceView, ...] = ()
    why: str = ""  # these parts were chosen


@dataclass(frozen=True, slots=True)
class StationView:
    name: str
    visit: VisitView | None
    coming: QueueEntry | None  # dispatched and on its way
    queue: tuple[QueueEntry, ...]  # ranked


@dataclass(frozen=True, slots=True)
class PalletView:
    name: str
    fixture: str  # its type
    part: str  # empty if it has none, or several
    place: str  # "unknown" if it is missing
    destination: str
    mounts: tuple[tuple[str, ...], ...]
    next_step: str
    waiting_for: str  # empty while it moves or is worked on
    held: bool
    faces: tuple[FaceView, ...] = ()
    why_loaded: str = ""
    machine_minutes: float = 0.0  # that its load still needs, with the cycle in hand


@dataclass(frozen=True, slots=True)
class TrayView:
    name: str
    part: str  # empty for a free tray
    place: str
    destination: str
    serials: tuple[str, ...]
    capacity: int
    next_step: str
    waiting_for: str
    held: bool


@dataclass(frozen=True, slots=True)
class PartView:
    name: str
    description: str
    good: int  # since the first start
    scrap: int
    late: int
    good_today: int
    required_today: int  # with what is overdue or rush
    remaining_today: int  # required, less stock
    stock: int
    in_process: int
    quarantined: tuple[str, ...]
    held: bool
    forecast_finish: float | None  # when today's requirement is met; None if it is, or is not in sight


@dataclass(frozen=True, slots=True)
class OrderView:
    id: str
    part: str
    quantity: int
    delivered: int
    due: date
    rush: bool
    release: date | None = None
    priority: int | None = None


@dataclass(frozen=True, slots=True)
class PlanView:
    revision: int
    at: float
    reason: str
    plan: Plan
    previous_minutes: dict[str, dict[str, float]]  # `minutes` of the revision before
    retooling: Literal["none", "proposed", "under way"]


@dataclass(frozen=True, slots=True)
class AlarmView:
    """An alarm stays listed until it is both over and acknowledged."""

    id: str
    code: str
    subject: str
    message: str
    severity: int  # OPC UA's scale, 1 to 1000
    raised_at: float
    active: bool
    acknowledged_by: str
    comment: str
    commented_by: str = ""


@dataclass(frozen=True, slots=True)
class StandingView:
    id: str
    text: str
    who: str
    at: float


@dataclass(frozen=True, slots=True)
class DispatchView:
    at: Moment
    station: str
    pallet: str
    level: int
    reason: str


@dataclass(frozen=True, slots=True)
class MachineNight:
    runs_until: float | None  # the end of its last cycle, if nothing more is loaded; None while it is out
    idle_minutes: float  # of the unstaffed hours still to come


@dataclass(frozen=True, slots=True)
class Quantity:
    part: str
    setup: int
    quantity: int


@dataclass(frozen=True, slots=True)
class NextLoad:
    """What a pallet would be given if it went to a station now."""

    pallet: str
    pallets_free: int  # of its type, itself included
    parts: tuple[Quantity, ...]
    load_minutes: float  # the whole visit
    machine_minutes: float


@dataclass(frozen=True, slots=True)
class NightView:
    """The night that is under way, or else the next. A night is a day's longest unstaffed stretch."""

    people_leave: float | None  # None once it has begun
    people_back: float
    away_until: float | None  # while nobody is there, be it for the night or a break
    loaded_minutes: float  # of machine work
    machines: dict[str, MachineNight]
    worth_loading: tuple[
        NextLoad, ...
    ]  # while a machine would run dry: one for each pallet type, longest first


@dataclass(frozen=True, slots=True)
class ChecklistItem:
    id: str
    text: str
    can_confirm: bool = True  # or else it goes only when it has been put right


@dataclass(frozen=True, slots=True)
class CellView:
    name: str
    now: float
    day: date
    mode: Mode
    devices: dict[str, DeviceView]
    machines: dict[str, MachineView]
    stations: dict[str, StationView]
    pallets: dict[str, PalletView]
    trays: dict[str, TrayView]
    racks: dict[str, tuple[str, ...]]
    parts: dict[str, PartView]
    orders: tuple[OrderView, ...]  # open ones
    plan: PlanView | None
    forecast: Forecast | None  # the latest
    awaited_plan: str  # a sentence while the cell waits for a plan, and otherwise empty
    alarms: tuple[AlarmView, ...]  # most severe first
    standing: tuple[StandingView, ...]
    dispatches_by_level: dict[int, int]
    recent_dispatches: tuple[DispatchView, ...]  # newest first
    night: NightView | None = None  # None if people are always there
    tool_list: tuple[CutterRequest, ...] = ()  # soonest first
    vehicles: dict[str, VehicleView] = field(default_factory=dict)  # empty without a track
    closed_edges: tuple[str, ...] = ()
    checklist: tuple[ChecklistItem, ...] = ()  # after a restore of the journal
