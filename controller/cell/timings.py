"""How long each command really took, and what work it held. Forecasts learn the real times from these."""

from collections import Counter
from math import isclose

from controller.cell.commands import loads_in, steps_in
from controller.cell.history import Share, Timing
from controller.cell.live import Live
from controller.cell.state.devices import OpenCommand
from controller.handshake import Action, Command, Kind

HANDLING = -1  # in place of a step's index, for loading and unloading


def shares_of(live: Live, device: str, command: Command) -> tuple[Share, ...]:
    """For as long as the command is open. Only cycles and station visits have any."""
    layout, pallet = live.layout, live.state.pallets.get(command.carrier)
    if pallet is None or command.action not in (Action.RUN, Action.LOAD):
        return ()
    parts, off = Counter[tuple[str, int]](), Counter[tuple[str, int]]()
    if command.action is Action.LOAD:
        for _, setup, serials in loads_in(layout, pallet, command):
            parts[setup.name, HANDLING] += len(serials)
        for face in pallet.faces:
            off[face.setup, HANDLING] += len(face.serials)
    elif layout.kinds[device] in (Kind.MACHINE, Kind.INDEXER):
        for face, step in steps_in(layout, pallet, command):
            parts[face.setup, layout.setups[face.setup].steps.index(step)] += len(face.serials)
    return tuple([(*key, parts[key], off[key]) for key in parts | off])


def timing_of(live: Live, device: str, work: OpenCommand, at: float) -> Timing | None:
    """None for a command that a fault interrupted, or whose end was not seen when it came."""
    was_resumed = not isclose(work.expected_end - work.since, work.minutes, abs_tol=1e-6)
    if was_resumed or work.forgotten_at is not None or live.devices[device].link != "up":
        return None
    if work.command.action not in (Action.MOVE, Action.RUN, Action.LOAD):
        return None
    return Timing(at, device, at - work.since, work.minutes, shares_of(live, device, work.command))
