"""All that the cell knows, as plain data. A snapshot is this and nothing else."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from controller.cell.moments import Moment
from controller.cell.order_book import Booking
from controller.cell.views import DispatchView
from controller.handshake import Command, Status
from controller.planning.plan import Plan, Situation

Need = Literal["machine", "index", "wash", "inspect", "station"]
TrayPhase = Literal["free", "collecting", "manual", "supplying"]
Fate = Literal["scrap", "quarantine"]
StandingKind = Literal[
    "pause", "drain", "down", "maintenance", "hold", "hold-part", "serve", "send", "inspect", "blocked"
]


@dataclass(slots=True)
class Job:
    """A command whose end has not been seen."""

    command: Command
    minutes: float  # what it should take
    since: Moment  # when it started, or last resumed
    expected_end: Moment
    accepted_before: int  # tells a device that never heard of it from one that forgot
    overdue: bool = False
    forgotten_at: Moment | None = None
    in_doubt: bool = False  # forgotten, and only a person can say how it ended


@dataclass(slots=True)
class Device:
    position_metres: float
    status: Status | None = None
    link: Literal["awaited", "up", "lost", "given up"] = "awaited"
    lost_at: Moment | None = None
    lost_reason: str = ""
    job: Job | None = None
    out: str = ""  # why it is out of use
    out_since: Moment | None = None
    rest_until: Moment = 0.0
    refusal: str = ""  # its last command, if that ended badly
    broken: tuple[str, ...] = ()  # cutters that left its magazine unasked
    target: tuple[str, ...] | None = None  # the magazine that it is to be given


@dataclass(slots=True)
class Move:
    destination: str  # reserved for as long as the move stands
    reason: str
    vehicle: str = ""
    diverted: bool = False  # the carrier has turned up somewhere else meanwhile


@dataclass(slots=True, kw_only=True)
class Carrier:
    name: str
    fixture: str = ""  # a pallet's fixture type; for a tray, the one whose parts it collects
    place: str  # empty while it is missing
    last_place: str = ""  # where a missing carrier was last, or a misplaced one should have been
    move: Move | None = None
    busy: str = ""  # the device that is working on it
    placed_at: Moment = 0.0
    waiting_since: Moment = 0.0  # for its next step
    set_aside: list[str] = field(default_factory=list)  # written off, but perhaps still on it


@dataclass(slots=True, kw_only=True)
class Pallet(Carrier):
    mounts: list[list[str]]
    need: Need = "station"
    step: int = 0  # machine visits done on this trip
    sampled: bool = False  # this trip is one to inspect
    station: str = ""  # that it has been dispatched to


@dataclass(slots=True, kw_only=True)
class Tray(Carrier):
    phase: TrayPhase = "free"
    parts: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Stage:
    """The live side of one fixture type."""

    trips: int = 0
    rack: list[str] = field(default_factory=list)  # the parts that came off it, if they go by rack
    set_aside: list[str] = field(default_factory=list)  # from that rack
    delivered_at: Moment = 0.0  # when parts last came off it
    dispatched_at: Moment = 0.0


@dataclass(slots=True)
class PartType:
    stock: int = 0
    good: int = 0
    scrap: int = 0
    late: int = 0
    good_today: int = 0
    scrap_today: int = 0
    backlog: int = 0  # standing demand left from earlier days; below 0 for the hours before the first start
    serials_issued: int = 0
    recently_finished: list[tuple[Moment, int]] = field(default_factory=list)  # when, and how many
    no_castings_at: Moment | None = None


@dataclass(slots=True)
class Shelved:
    """A part in quarantine, or on its way back from it."""

    fixture: str  # where it rejoins
    returned: bool = False


@dataclass(slots=True)
class Standing:
    kind: StandingKind
    subject: str
    text: str
    who: str
    at: Moment
    target: str = ""  # the station or machine, for `serve` and `send`
    start: float | None = None  # of maintenance that has not begun
    end: float | None = None  # maintenance ends then; for `down` it is only an estimate


@dataclass(slots=True)
class Alarm:
    code: str
    subject: str
    message: str
    raised_at: Moment
    active: bool = True
    acknowledged_by: str = ""
    comment: str = ""
    commented_by: str = ""


@dataclass(slots=True)
class Planning:
    plan: Plan | None = None
    revision: int = 0
    planned_at: Moment = 0.0
    reason: str = ""
    previous_minutes: dict[str, dict[str, float]] = field(default_factory=dict)
    worked: dict[str, dict[str, float]] = field(default_factory=dict)  # minutes started under this plan
    proposed: bool = False  # its retooling awaits consent
    retooled_at: Moment | None = None

    stale: str = "first start"  # why a new plan is needed
    asked_by_hand: bool = False
    not_before: Moment = 0.0
    request: int = 0
    pending: Situation | None = None  # the unanswered request
    pending_reason: str = ""
    requested_at: list[Moment] = field(default_factory=list)  # the last few
    failure: str = ""


@dataclass(slots=True)
class State:
    now: Moment = 0.0  # of the latest event
    speed: float = 1.0
    day: date | None = None
    last_command: int = 0
    devices: dict[str, Device] = field(default_factory=dict)
    pallets: dict[str, Pallet] = field(default_factory=dict)
    trays: dict[str, Tray] = field(default_factory=dict)
    stages: dict[str, Stage] = field(default_factory=dict)
    parts: dict[str, PartType] = field(default_factory=dict)
    shelf: dict[str, Shelved] = field(default_factory=dict)
    deferred: dict[str, Fate] = field(default_factory=dict)  # parts that were in someone's hands just then
    orders: dict[str, Booking] = field(default_factory=dict)
    standing: dict[str, Standing] = field(default_factory=dict)
    alarms: dict[str, Alarm] = field(default_factory=dict)
    planning: Planning = field(default_factory=Planning)
    dispatches_by_level: dict[int, int] = field(default_factory=lambda: dict.fromkeys(range(1, 7), 0))
    recent_dispatches: list[DispatchView] = field(default_factory=list)
