"""What a command means for the faces of its pallet. The journal holds commands, so this is read from them."""

from typing import NamedTuple

from controller.cell.state.carriers import Face, Pallet
from controller.handshake import ON, Action, Command
from controller.line.layout import Layout
from controller.line.setups import Setup, Step


class FaceLoad(NamedTuple):
    face: int  # from 0
    setup: Setup
    serials: tuple[str, ...]


def loads_in(layout: Layout, pallet: Pallet, command: Command) -> list[FaceLoad]:
    """What a station is to put on, in the order of `put_on`."""
    if own := layout.pallet_types[pallet.type].dedicated_to:
        return [FaceLoad(0, layout.setups[own], command.put_on)] if command.put_on else []
    loads, left = [], command.put_on
    for task in command.tasks:
        if task.operation == ON:
            setup = layout.setup_numbered(task.part, task.setup, task.program)
            assert setup
            loads.append(FaceLoad(task.face - 1, setup, left[: task.quantity]))
            left = left[task.quantity :]
    return loads


def steps_in(layout: Layout, pallet: Pallet, command: Command) -> list[tuple[Face, Step]]:
    """What a machine or indexer is to do, for the faces that still hold parts."""
    steps = []
    for face in pallet.faces:
        count = sum([task.face == face.index + 1 for task in command.tasks]) if command.tasks else 1
        steps += [(face, step) for step in layout.setups[face.setup].steps[face.steps_done :][:count]]
    return steps


def is_renewal(command: Command) -> bool:
    """Whether it only has cutters changed for new ones of the same names."""
    return command.action is Action.RETOOL and command.take_off == command.put_on


def is_done(layout: Layout, face: Face) -> bool:
    """Whether the next station visit takes its parts off the pallet, and not up to the next face."""
    return face.index + 1 >= len(layout.setups[face.setup].mounts)
