"""Mounts, trays, washing, inspection and release, as the plant records them."""

from collections import Counter

from controller.cell import overrides as o
from controller.cell.events import TrayClosed
from controller.handshake import Action
from tests.support.planning import MONDAY
from tests.support.stories import all_is_well, commands, parts_keep_coming


def by_orders_only(running, part, quantity, *settings):
    rig = running("demand.scale=0", *settings, minutes=1)
    record = []
    rig.plant.record_to(record.append)
    rig.override(o.AddOrder(order="A", part=part, quantity=quantity, due=MONDAY, rush=False))
    rig.wait_for(lambda: rig.good()[part] == quantity, 4 * 1440)
    rig.run(300)
    assert rig.good()[part] == sum(rig.plant.truth().started_parts.values()) == quantity
    all_is_well(rig)
    return rig, record


def test_a_fixture_starts_up_and_runs_out_over_as_many_trips_as_it_has_mounts(running):
    rig, record = by_orders_only(running, "1", 12, "fixtures.A-1.count=1")
    visits = [
        (len(each.command.put_on), len(each.command.take_off)) for each in commands(rig, action=Action.LOAD)
    ]
    assert visits == [(4, 0), (4, 0), (4, 4), (0, 4), (0, 4)]
    assert Counter(each.activity for each in record)["wash"] == 4


def test_trays_fill_to_twelve_make_both_manual_visits_and_the_last_goes_part_filled(running):
    rig, record = by_orders_only(running, "4", 17)
    assert Counter(event.reason for event in rig.events(TrayClosed)) == {
        "it is full": 2,
        "no more parts will come in time": 2,
    }
    assert Counter(each.activity for each in record)["manual"] == 4


def test_every_tenth_trip_is_inspected_and_a_failed_part_is_made_again(running):
    rig = running("demand.scale=0", minutes=1)
    record = []
    rig.plant.record_to(record.append)
    rig.plant.set_reject_rate(0.5)
    rig.override(o.AddOrder(order="A", part="1", quantity=100, due=MONDAY, rush=False))
    rig.wait_for(lambda: rig.good()["1"] == 100)
    rig.run(300)
    done, truth = Counter(each.activity for each in record), rig.plant.truth()
    assert done["inspect"] == done["machine"] // 10
    assert 0 < rig.state.parts["1"].scrap == len(truth.set_aside) == truth.started_parts["1"] - 100
    all_is_well(rig)


def test_nothing_is_started_without_demand(running):
    rig = running("demand.scale=0")
    assert not commands(rig, action=Action.LOAD)
    assert all(pallet.waiting_for for pallet in rig.view().pallets.values())


def test_a_line_that_is_tooled_already_is_run_with_those_cutters(running):
    rig = running(minutes=0)
    for machine, operations in rig.line.planning.allocation.items():
        rig.plant.set_magazine(machine, rig.line.tooling.cutters_for(operations))
    parts_keep_coming(rig)
    assert not commands(rig, action=Action.RETOOL)
    assert rig.state.planning.plan.method == "reload"


def test_machines_keep_to_their_planned_shares(running):
    rig = running("demand.scale=1.4", "manual_station.benches=2", minutes=2 * 1440 + 1400)
    planning = rig.state.planning
    for operation in ("1", "8", "9", "10"):
        planned, worked = (
            {machine: minutes.get(operation, 0) for machine, minutes in each.items()}
            for each in (planning.plan.minutes, planning.worked)
        )
        for machine, minutes in planned.items():
            assert abs(worked[machine] / sum(worked.values()) - minutes / sum(planned.values())) < 0.12


def test_every_carrier_that_stands_still_says_why(rig):
    for _ in range(30):
        rig.run(17)
        view = rig.view()
        for name, carrier in rig.cell.live.carriers.items():
            moving = carrier.busy or (carrier.move and carrier.move.vehicle)
            assert bool({**view.pallets, **view.trays}[name].waiting_for) != bool(moving)
