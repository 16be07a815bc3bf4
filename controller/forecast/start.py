"""Where a trial starts: a copy of the live state, and what is assumed wherever the future is unknown."""

import math
import pickle
from dataclasses import dataclass, field

from controller.cell.core import Cell
from controller.cell.overrides import ImportOrders
from controller.cell.reconfigure import adopt
from controller.cell.state import State
from controller.cell.state.overrides import ActiveOverride, override_id
from controller.forecast.times import Times
from controller.forecast.trackless import off_the_track
from controller.handshake import Health
from controller.line.calendar import local_time
from controller.line.model import Line
from controller.line.orders import Order

WHO = "the forecast"


@dataclass(frozen=True, slots=True)
class Present:
    """The cell as it stands. Nothing here is ever changed by a forecast."""

    line: Line
    state: State
    now: float
    times: Times = field(default_factory=Times)


@dataclass(frozen=True, slots=True)
class Change:
    """What a what-if supposes."""

    down: tuple[str, ...] = ()  # from now to the horizon
    orders: tuple[Order, ...] = ()  # taken in as an import would
    line: Line | None = None


@dataclass(slots=True)
class Start:
    cell: Cell
    now: float
    times: Times
    #: When each device that is out of use comes back, if it does.
    back_at: dict[str, float] = field(default_factory=dict)
    #: When castings come again, for each part that has run out of them.
    castings_at: dict[str, float] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)


def start_from(present: Present, change: Change) -> Start:
    """Raises `BadInputError` or `RefusedError` for a change that does not fit it."""
    line, times, assumptions = change.line or present.line, present.times, []
    line, state = adopt(present.line, line, pickle.loads(pickle.dumps(present.state)))
    now = max(present.now, state.now)
    if line.transport.layout:
        if any(each.kind == "closed" for each in state.overrides.values()):
            assumptions.append("Closed edges of the track are taken to hold nothing up.")
        line, times = off_the_track(line, state, times)
    state.alarms.clear()
    if state.overrides.pop("pause", None):
        assumptions.append("The cell is paused, and is taken to be resumed now.")
    if not line.supervision.accept_retooling:
        consenting = line.supervision.model_copy(update={"accept_retooling": True})
        line = line.model_copy(update={"supervision": consenting})
        assumptions.append("Every proposed retooling is taken to be accepted at once.")
        if state.planning.proposed:
            state.planning.proposed, state.planning.stale = False, "the retooling was accepted"
    for name in change.down:
        state.overrides[override_id("down", name)] = ActiveOverride("down", name, "", WHO, now)
    for device in state.devices.values():
        if work := device.open_command:
            work.forgotten_at, work.in_doubt = None, False
        device.link = "awaited"  # so that nothing is decided until the stand-in has spoken for all

    start = Start(Cell(line, state), now, times, assumptions=assumptions)
    start.cell.live.takes_timings = start.cell.live.keeps_alarms = False
    _foresee_returns(start, change)
    _foresee_castings(start)
    if missing := [name for name, carrier in start.cell.live.carriers.items() if not carrier.place]:
        assumptions.append(f"What is missing is taken to stay so: {', '.join(missing)}.")
    if change.orders:
        start.cell.override(now, ImportOrders(orders=change.orders), WHO)
    return start


def _foresee_returns(start: Start, change: Change) -> None:
    """What a person has set down stays down unless they have said how long. A fault is repaired."""
    live, now = start.cell.live, start.now
    unknown = now + live.line.planning.unknown_outage_minutes
    for name, device in live.devices.items():
        words = [live.state.overrides[id] for id in live.overrides.keeping_out(name)]
        is_faulty = device.out == "unreachable" or bool(device.status and device.status.health != Health.UP)
        is_stuck = bool(device.open_command and device.open_command.overdue)
        if not (is_faulty or is_stuck or any(each.kind == "down" for each in words)):
            continue
        ends = [math.inf if each.end is None else each.end if each.end > now else unknown for each in words]
        back = start.back_at[name] = max(ends, default=unknown)
        if name not in change.down:
            until = "to stay out" if back == math.inf else f"to be back at {_clock(start, back)}"
            start.assumptions.append(f"{name} is {device.out or 'overdue'}, and is taken {until}.")


def _foresee_castings(start: Start) -> None:
    live = start.cell.live
    for name, part in live.state.parts.items():
        if part.no_castings_at is not None:
            at = start.castings_at[name] = start.now + live.line.planning.unknown_outage_minutes
            start.assumptions.append(
                f"More castings for part {name} are taken to come at {_clock(start, at)}."
            )


def _clock(start: Start, minute: float) -> str:
    return f"{local_time(start.cell.line.calendar, minute):%a %d %b %H:%M}"
