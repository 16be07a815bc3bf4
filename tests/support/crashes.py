"""One eventful scenario, in which the daemon dies once so many events are on disk."""

import contextlib
from functools import cache

from controller.cell import overrides as o
from controller.handshake import Health
from controller.line.calendar import day_start
from tests.support.agreement import assert_agreement, assert_replays
from tests.support.planning import MONDAY, line_of
from tests.support.random_lines import random_line
from tests.support.rough_rig import RoughRig
from tests.support.shops import first_orders

#: How long the scenario lasts on each cell. The job shop's spans the end of a shift.
MINUTES = {"small": 300, "reference": 150, "job-shop": 560, "mixed": 200}
MIXED_SEED = 34  # dedicated fixtures, trays and shared pallets in one cell


@cache
def _cell(name):
    """Its line, its orders, and when it starts."""
    if name == "mixed":
        line = random_line(MIXED_SEED, load=1)
        return line.model_copy(update={"cutter_change_minutes": 0.1}), (), None
    # Cutters go in at once, so that the scenario is not spent waiting for them.
    line = line_of("cutter_change_minutes=0.1", name=name)
    if name != "job-shop":
        return line, (), None
    return line, first_orders(8), day_start(line.calendar, MONDAY) + 6 * 60


def _play(name, position=None):
    line, orders, start_minute = _cell(name)
    rig = RoughRig(line, lag_seconds=1, solve_seconds=20, start_minute=start_minute)
    if orders:
        rig.override(o.ImportOrders(orders=orders))
    rig.first_position = rig.journalled + 1
    rig.dies_at = position
    machine, vehicle, part = (next(iter(each)) for each in (line.machines, line.vehicles, line.parts))
    part = orders[0].part if orders else part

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
    rig = _play(name)
    return range(rig.first_position, rig.journalled + 1)


def crash_at(name, position):
    rig = _play(name, position)
    assert rig.dies_at is None, "the scenario ended before that position"
    if not rig.alive:
        rig.start()
    before = sum(rig.good().values())
    rig.wait_for(lambda: sum(rig.good().values()) > before, 3 * 1440 if rig.line.calendar.staffed else 300)
    assert_agreement(rig)
    assert_replays(rig)
    assert not rig.alarms() - {"shortfall"}, rig.alarms()
    return True
