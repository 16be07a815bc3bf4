"""The sentences of which the cell's stories are made. Each looks at the plant, not at the controller."""

from controller.cell.events import CommandIssued
from controller.cell.overrides import Drain
from tests.support.agreement import assert_agreement, assert_replays


def at_work(rig, names):
    """Waits until one of these devices is in the middle of a command, and returns that device."""

    def found():
        devices = [rig.plant.devices[name] for name in names]
        return rig.is_quiet and next((each for each in devices if each.job and each.job.carrier), None)

    return rig.wait_for(found)


def carrying(rig, bound_for=lambda place: True):
    """Waits for a vehicle that has a carrier aboard."""

    def found():
        loaded = (rig.plant.devices[name] for name in rig.line.vehicles if name in rig.plant.floor.occupant)
        return rig.is_quiet and next((it for it in loaded if it.job and bound_for(it.job.destination)), None)

    return rig.wait_for(found)


def parked_with_parts(rig):
    """Waits for a pallet with parts that stands on a stand with no vehicle coming for it."""

    def found():
        pallets = rig.plant.floor.pallets.values()
        parked = (each for each in pallets if each.parts and each.place.startswith("STAND"))
        return rig.is_quiet and next((it for it in parked if not rig.state.pallets[it.name].move), None)

    return rig.wait_for(found)


def tooled_for(rig, operation):
    return sorted(name for name in rig.line.machines if operation in rig.plant.devices[name].operations)


def commands(rig, since=0, **fields):
    """Those issued after that journal position, with these values."""
    issued = [each for each in rig.journal[since:] if isinstance(each, CommandIssued)]
    return [
        each
        for each in issued
        if all(
            (each.device if key == "device" else getattr(each.command, key)) == value
            for key, value in fields.items()
        )
    ]


def parts_keep_coming(rig, *parts):
    before = rig.good()
    rig.wait_for(lambda: all(rig.good()[part] > before[part] for part in parts or ("1", "2", "3")), 600)


def comes_out(rig, serials):
    floor = rig.plant.floor
    rig.wait_for(lambda: not any(serial in floor.parts for serial in serials), 3 * 1440)


def run_empty(rig):
    rig.override(Drain())
    rig.wait_for(lambda: not any(rig.cell.live.workpieces.in_process.values()), 6 * 1440)
    rig.run(120)
    assert rig.view().mode == "drained"


def all_is_well(rig):
    rig.wait_for(lambda: not rig.alarms() - {"shortfall"}, 300)
    assert_agreement(rig)
    assert_replays(rig)
