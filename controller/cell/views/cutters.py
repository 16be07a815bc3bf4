"""For the tool room: the life in each magazine, and which cutters to prepare, by when and why."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import takewhile

from controller.cell.decide.worn_cutters import closing_minutes, holding_up, is_staying, worn_out
from controller.cell.live import Live
from controller.cell.state.magazines import reported_lives
from controller.cell.views import CutterRequest, CutterView
from controller.cell.wear_ahead import WearAhead
from controller.line.calendar import DAY_MINUTES
from controller.line.staffing import Span

_MOST_OF_ONE_TOOL = 24  # for one machine
_STEP_MINUTES = 30  # the times are estimates, and should not creep with every view


def cutter_views(live: Live, machine: str) -> tuple[CutterView, ...]:
    magazines, views = live.magazines, []
    reported = reported_lives(live.devices[machine].status)
    for tool, cutters in magazines.sisters[machine].items():
        new = magazines.wear.new_minutes(tool)
        for cutter in cutters:
            if (left := magazines.left(machine, cutter)) < math.inf:
                views.append(CutterView(cutter, round(left, 1), _finite(new), cutter in reported))
    return tuple(views)


def _finite(minutes: float) -> float | None:
    return minutes if minutes < math.inf else None


def tool_list(live: Live, now: float) -> tuple[CutterRequest, ...]:
    """Soonest first. It covers the shift under way, and the next working day's with the night after that."""
    shifts = _shifts_in_view(live, now)
    requests = []
    for machine in live.line.machines:
        known = _known_needs(live, machine)
        by = shifts[0][0] if shifts[0][0] > now else None
        requests += [CutterRequest(machine, cutter, by, why) for cutter, why in known.items()]
        if live.magazines.sisters[machine]:
            ahead = WearAhead(live, machine, now)
            for tool in live.magazines.sisters[machine]:
                for cutter, at, why in _changes_ahead(live, machine, tool, ahead, shifts):
                    if known.pop(cutter, None) is None and is_staying(live, machine, cutter):
                        requests.append(
                            CutterRequest(machine, cutter, _in_time(live, ahead, shifts, at, now), why)
                        )
    return tuple(sorted(requests, key=lambda it: (it.by or now, it.machine, it.cutter)))


def _shifts_in_view(live: Live, now: float) -> list[Span]:
    """From now on. Where people never leave, that is a day and a half."""
    staffing = live.layout.staffing
    end = max(now + DAY_MINUTES, next(staffing.shifts(now + DAY_MINUTES))[0]) + DAY_MINUTES / 2
    shifts = takewhile(lambda shift: shift[0] < end, staffing.shifts(now))
    return [(max(start, now), min(stop, end)) for start, stop in shifts]


def _known_needs(live: Live, machine: str) -> dict[str, str]:
    device, needs = live.devices[machine], dict[str, str]()
    if device.target is not None:
        coming = sorted(set(device.target) - live.devices.magazine(machine))
        needs |= dict.fromkeys(coming, "the plan puts it in, for coming work")
    needs |= dict.fromkeys(device.broken, "it is broken or missing")
    if live.magazines.sisters[machine]:
        needs |= {
            each: "it is worn out" for each in worn_out(live, machine) if is_staying(live, machine, each)
        }
        needs |= {
            cutter: f"{pallet} needs more than it has left" for cutter, pallet in holding_up(live, machine)
        }
    return needs


def _changes_ahead(
    live: Live, machine: str, tool: str, ahead: WearAhead, shifts: list[Span]
) -> Iterator[tuple[str, float, str]]:
    """Each cutter with the moment of its change, as the sisters are used up in turn and come back new."""
    magazines, staffing = live.magazines, live.layout.staffing
    life, new = magazines.spare[machine][tool], magazines.wear.new_minutes(tool)
    turns = deque((cutter, magazines.left(machine, cutter)) for cutter in magazines.in_turn(machine, tool))
    used = -magazines[machine].cutting.get(tool, 0.0)
    for _ in range(_MOST_OF_ONE_TOOL):
        cutter, left = turns.popleft()
        used += left
        worn_at = ahead.lasts_until(tool, used) if used > 0 else ahead.start
        if worn_at == math.inf:
            return
        changes = [(max(start, worn_at), "it will be worn out") for start, end in shifts if worn_at < end]
        short_at = ahead.lasts_until(tool, life)
        if left < new or used > left:
            for _, leave in shifts:
                back = next(staffing.shifts(leave))[0] if leave <= short_at < math.inf else -math.inf
                if short_at <= back:
                    absence = "weekend" if back - leave > DAY_MINUTES else "night"
                    changes.append((leave, f"it might not last the {absence}"))
        if not changes:
            return
        yield cutter, *min(changes)
        turns.append((cutter, new))
        life += new


def _in_time(live: Live, ahead: WearAhead, shifts: list[Span], at: float, now: float) -> float | None:
    """The machine's last break between cycles in a shift may come a whole load before the shift's end."""
    start, end = next(shift for shift in shifts if at <= shift[1])
    if end == next(live.layout.staffing.shifts(start))[1]:
        at = min(at, end - ahead.longest_minutes - closing_minutes(live))
    by = max(start, at // _STEP_MINUTES * _STEP_MINUTES)
    return by if by > now else None
