"""Picks, from the cell's own pallets and routings, the work that the conformance trial asks of a device."""

from collections.abc import Iterator
from dataclasses import replace

from controller.handshake import OFF, ON, Kind, Task
from controller.line.layout import Layout
from controller.line.setups import PalletType


class SkippedError(Exception):
    """A check cannot be made. The text says what it would take."""


def trial_carrier(layout: Layout, device: str, operation: str) -> str:
    """One that the device can work on, if there is any."""
    kind = layout.kinds[device]
    if kind is Kind.BENCH:
        return layout.trays[0]

    def suits(pallet_type: PalletType) -> bool:
        if kind is Kind.STATION:
            return device in pallet_type.stations
        return any(_tasks(layout, device, pallet_type, operation))

    suitable = (name for name, its in layout.pallets.items() if suits(layout.pallet_types[its]))
    return next(suitable, next(iter(layout.pallets)))


def trial_work(
    layout: Layout, device: str, carrier: str, operation: str, face: int | None
) -> tuple[str, tuple[Task, ...]]:
    """A command's operation and tasks. A shared pallet is given one task, on one part."""
    kind, type_name = layout.kinds[device], layout.pallets.get(carrier, "")
    pallet_type = layout.pallet_types.get(type_name)
    if not pallet_type or kind not in (Kind.MACHINE, Kind.INDEXER):
        if kind is Kind.MACHINE and not operation:
            raise SkippedError("give --operation")
        return operation or type_name, ()
    if pallet_type.dedicated_to and (operation or kind is Kind.INDEXER):
        return operation or type_name, ()
    task = next(
        (it for it in _tasks(layout, device, pallet_type, operation) if face in (None, it.face)), None
    )
    if not task:
        where = carrier if face is None else f"face {face} of {carrier}"
        raise SkippedError(f"give an --operation that {device} can run on {where}")
    return task.operation if kind is Kind.MACHINE else type_name, () if pallet_type.dedicated_to else (task,)


def sample_tasks(layout: Layout, device: str) -> tuple[Task, ...]:
    """Two, with the longest part number and an empty entry. None for a device that gets no tasks."""
    setup = max(layout.shared_setups_at(device), key=lambda it: len(it.part.encode()), default=None)
    if not setup:
        return ()
    if layout.kinds[device] is Kind.STATION:
        return tuple(Task(1, setup.part, setup.number, 1, way) for way in (OFF, ON))
    task = Task(1, setup.part, setup.number, 1, setup.steps[0].operation)
    return task, replace(task, program="O1")


def _tasks(layout: Layout, device: str, pallet_type: PalletType, operation: str) -> Iterator[Task]:
    """What the device could do on such a pallet. With an operation, only that."""
    is_machine = layout.kinds[device] is Kind.MACHINE
    for face, fixture in enumerate(pallet_type.faces, 1):
        for setup in layout.setups_by_fixture.get(fixture, ()):
            for step in setup.steps:
                choice = step.on(device) if is_machine != bool(step.indexer) else None
                if choice and operation in ("", step.operation):
                    yield Task(face, setup.part, setup.number, 1, step.operation, choice.program)
