"""The cutter changes that bring a machine's magazine to what the plan wants."""

import math

from controller.cell.decide.readiness import minutes_available
from controller.cell.live import Live
from controller.cell.work_in_hand import being_loaded
from controller.planning.plan import CutterChange


def next_change(live: Live, machine: str, at: float) -> CutterChange | None:
    """As many of them as people who start at that moment will see finished, and no pallet has to wait for."""
    target, held = live.devices[machine].target, live.devices.magazine(machine)
    if target is None:
        return None
    minutes, each = minutes_available(live, machine, at, by_hand=True), live.line.cutter_change_minutes
    if minutes < each:
        return None
    leaving, put_in = held.difference(target), sorted(set(target) - held)
    take_out = sorted(leaving - _still_needed(live, machine, leaving))
    most = int(minutes / each) if each and minutes < math.inf else len(take_out) + len(put_in)
    if len(take_out) < len(leaving) or max(len(take_out), len(put_in)) > most:
        take_out, put_in, tooling = take_out[:most], put_in[:most], live.line.tooling
        room = live.line.machines[machine].slots - tooling.slots_of(held.difference(take_out))
        while tooling.slots_of(put_in) > max(0, room):
            put_in.pop()
    return CutterChange(tuple(take_out), tuple(put_in)) if take_out or put_in else None


def _still_needed(live: Live, machine: str, leaving: frozenset[str]) -> set[str]:
    """By parts that are on a shared pallet, or going on one, and that no other machine can take over.

    No more such parts are loaded meanwhile. A dedicated pallet is loaded in any case, and blocks nothing.
    """
    layout, queues = live.layout, live.queues
    steps = [
        cut.step
        for pallet in queues.waiting[machine].values()
        if not (pallet.busy or live.carriers.is_held(pallet) or layout.pallet_types[pallet.type].dedicated_to)
        for cut in queues.cycle(pallet, machine).cuts
    ]
    for pallet, setup, _ in being_loaded(live):
        if not layout.pallet_types[pallet.type].dedicated_to:
            steps += [step for step in setup.steps if machine in queues.able(step)]
    needed: set[str] = set()
    for step in steps:
        cutters = leaving & live.line.tooling.cutters[step.operation]
        if cutters and not live.devices.any_works(queues.staying_able(step)):
            needed |= cutters
    return needed
