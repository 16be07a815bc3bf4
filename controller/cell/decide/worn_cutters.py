"""Which cutters a machine has changed for new ones, between two cycles.

A cutter is changed as late as it can be: when it is worn out, when a pallet needs more than it has left, or
at the last chance before people go home, if it would not last until they are back.
"""

import math
from collections.abc import Iterator

from controller.cell.alarms import Condition
from controller.cell.decide.readiness import is_too_worn_for, minutes_available
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet
from controller.cell.wear_ahead import WearAhead
from controller.line.wear import ROUNDING_MINUTES

#: So many changes can be left to the end of a shift.
_CLOSING_CHANGES = 15


def cutters_to_change(live: Live, machine: str, next_pallet: Pallet | None, now: float) -> tuple[str, ...]:
    """The most pressing first, and no more than its people will see finished."""
    each, minutes = live.line.cutter_change_minutes, minutes_available(live, machine, now, by_hand=True)
    if minutes < each or now < live.magazines[machine].not_before:
        return ()
    cycle_minutes = live.queues.minutes(next_pallet, machine) if next_pallet else 0.0
    pressing = [cutter for cutter, _ in holding_up(live, machine)]
    others = [*worn_out(live, machine), *_for_the_night(live, machine, cycle_minutes, now)]
    cutters = list(dict.fromkeys([*pressing, *(each for each in others if is_staying(live, machine, each))]))
    if cutters and next_pallet and machine in live.overrides.maintenance_at:
        minutes = min(minutes, live.overrides.maintenance_at[machine] - now - cycle_minutes)
    return tuple(cutters[: max(0, int(minutes / each))] if each and minutes < math.inf else cutters)


def is_staying(live: Live, machine: str, cutter: str) -> bool:
    target = live.devices[machine].target
    return target is None or cutter in target


def worn_out(live: Live, machine: str) -> list[str]:
    magazine = live.magazines[machine]
    spent = [cutter for cutter, minutes in magazine.left.items() if minutes <= ROUNDING_MINUTES]
    return sorted(cutter for cutter in spent if cutter not in magazine.unused)


def holding_up(live: Live, machine: str) -> Iterator[tuple[str, str]]:
    """The cutters that keep a waiting pallet from being finished here, each with that pallet's name."""
    queues = live.queues
    for pallet in queues.waiting[machine].values():
        if pallet.busy or not (short := queues.cycle(pallet, machine).short) or live.carriers.is_held(pallet):
            continue
        others = (name for name in queues.servers[pallet.name] if name in live.line.machines)
        can_go_elsewhere = pallet.name not in live.overrides.send_to and any(
            not live.devices[name].out and queues.cycle(pallet, name).whole for name in others
        )
        for tool, needed in short.items():
            for cutter, life in in_order_of_change(live, machine, tool, sparing=can_go_elsewhere):
                if life < needed or life <= ROUNDING_MINUTES:
                    yield cutter, pallet.name


def in_order_of_change(live: Live, machine: str, tool: str, *, sparing: bool) -> Iterator[tuple[str, float]]:
    """Those worth changing, each with the life that the tool has left once those before it are changed."""
    magazines, least_share = live.magazines, live.line.supervision.least_wear_percent / 100 if sparing else 0
    life, new = magazines.spare[machine][tool], magazines.wear.new_minutes(tool)
    for cutter in magazines.in_turn(machine, tool):
        left = magazines.left(machine, cutter)
        if left < new and left / new <= 1 - least_share and cutter not in magazines[machine].unused:
            yield cutter, life
            life += new - left


def closing_minutes(live: Live) -> float:
    """The end of a shift, in which a machine between two cycles has its last chance of new cutters."""
    return max(30.0, _CLOSING_CHANGES * live.line.cutter_change_minutes)


def _for_the_night(live: Live, machine: str, cycle_minutes: float, now: float) -> list[str]:
    staffing = live.layout.staffing
    leave = staffing.shift(now)[1]
    if now + cycle_minutes + closing_minutes(live) < leave:
        return []
    free = max(leave, now + cycle_minutes)
    back, ahead = max(free, next(staffing.shifts(free))[0]), WearAhead(live, machine, now)
    failing = [
        (until, cutter)
        for tool in live.magazines.sisters[machine]
        for cutter, life in in_order_of_change(live, machine, tool, sparing=True)
        if (until := ahead.lasts_until(tool, life)) <= back
    ]
    return [cutter for _, cutter in sorted(failing)]


def alarms_of_wear(live: Live, now: float) -> Iterator[Condition]:
    """An idle machine that the controller cannot get new cutters for, with work that no other can take."""
    queues = live.queues
    for name in live.line.machines:
        if not live.magazines.spare[name] or not live.devices.is_idle(name, now) or live.overrides.paused:
            continue
        stuck = [
            pallet
            for pallet in queues.waiting[name].values()
            if not (pallet.busy or live.carriers.is_held(pallet))
            if all(
                live.devices[it].out or is_too_worn_for(live, it, pallet)
                for it in queues.servers[pallet.name]
            )
        ]
        if stuck and not cutters_to_change(live, name, None, now):
            tools = sorted({tool for pallet in stuck for tool in queues.cycle(pallet, name).short})
            message = f"{name} has too little life left in {', '.join(tools)} for {stuck[0].name}."
            yield "worn-cutter", name, f"{message} Fit new cutters and report it, or correct their life."
