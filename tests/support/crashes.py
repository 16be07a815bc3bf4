"""One eventful scenario, in which the daemon dies once so many events are on disk."""

import contextlib

from controller.cell import overrides as o
from controller.handshake import Health
from tests.support.agreement import assert_agreement, assert_replays
from tests.support.planning import line_of
from tests.support.rough_rig import RoughRig

MINUTES = {"small": 300, "reference": 150}


def _play(name, position=None):
    # Cutters go in at once, so that the scenario is not spent waiting for them.
    line = line_of("cutter_change_minutes=0.1", name=name)
    rig = RoughRig(line, lag_seconds=1, solve_seconds=20)
    rig.dies_at = position
    machine, vehicle, part = (next(iter(each)) for each in (line.machines, line.vehicles, line.parts))

    def say(override):
        with contextlib.suppress(o.RefusedError):
            if rig.alive:
                rig.override(override)

    steps = [
        lambda: rig.plant.set_health(machine, Health.DOWN),
        lambda: rig.alive and rig.snapshot(),
        lambda: say(
            o.AddOrder(
                order="rush", part=part, quantity=5, due=rig.cell.live.state.day or "2027-01-04", rush=True
            )
        ),
        lambda: rig.plant.set_health(vehicle, Health.DOWN),
        lambda: rig.plant.set_health(vehicle, Health.UP),
        lambda: say(o.ReportScrap(serial=f"{part}-000001")),
        lambda: rig.plant.set_health(machine, Health.UP),
        lambda: None,
    ]
    for step in steps:
        end = rig.now + MINUTES[name] / len(steps)
        if rig.run_to(end, lambda: not rig.alive):
            rig.run(position % 13)  # the devices work on
            rig.start()
            rig.run_to(end)
        step()
    return rig


def positions_in_scenario(name):
    return _play(name).journalled


def crash_at(name, position):
    rig = _play(name, position)
    assert rig.dies_at is None, "the scenario ended before that position"
    if not rig.alive:
        rig.start()
    before = sum(rig.good().values())
    rig.wait_for(lambda: sum(rig.good().values()) > before, 300)
    assert_agreement(rig)
    assert_replays(rig)
    assert not rig.alarms() - {"shortfall"}, rig.alarms()
    return True
