"""The cutter changes that bring a machine's magazine to what the plan wants."""

from controller.cell.decide.readiness import minutes_available
from controller.cell.live import Live
from controller.planning.plan import CutterChange


def next_change(live: Live, machine: str, at: float) -> CutterChange | None:
    """As many of them as people who start at that moment will see finished."""
    target, held = live.devices[machine].target, live.devices.magazine(machine)
    if target is None:
        return None
    take_out, put_in = sorted(held.difference(target)), sorted(set(target) - held)
    minutes, each = minutes_available(live, machine, at, by_hand=True), live.line.cutter_change_minutes
    if minutes < each:
        return None
    if max(len(take_out), len(put_in)) * each > minutes:
        most, tooling = int(minutes / each), live.line.tooling
        take_out, put_in = take_out[:most], put_in[:most]
        room = live.line.machines[machine].slots - tooling.slots_of(held.difference(take_out))
        while tooling.slots_of(put_in) > max(0, room):
            put_in.pop()
    return CutterChange(tuple(take_out), tuple(put_in)) if take_out or put_in else None
