"""Work goes on wherever the working devices allow it. Where they do not, an alarm says what is in the way."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from controller.cell import overrides as o
from controller.cell.events import AlarmRaised, Dispatched
from controller.handshake import OFF, Action, Health
from simulator_plc.virtual.run import Run, simulate
from tests.support.planning import MONDAY, line_of
from tests.support.progress import check_progress
from tests.support.rough_rig import RoughRig
from tests.support.shops import first_orders, setup, tiny_shop
from tests.support.stories import all_is_well, at_work, carrying, commands

LONG_VISITS = [f"stations.LUL-{n}.visit_minutes=18" for n in range(1, 5)]
DAY_SHIFT = {"staffed": ["00:00-08:00"]}


def started(line):
    rig = RoughRig(line, lag_seconds=1)
    rig.run(1)
    return rig


def small_line():
    return started(line_of("demand.scale=0", name="small"))


def order(rig, id, part, quantity, *, days=0, rush=False, **more):
    due = MONDAY + timedelta(days)
    rig.override(o.AddOrder(order=id, part=part, quantity=quantity, due=due, rush=rush, **more))


def makes(rig, part, count, minutes=240):
    rig.wait_for(lambda: rig.good()[part] >= count, minutes)


def alarm(rig, id, minutes=70):
    rig.wait_for(lambda: id in rig.alarms(), minutes)
    return rig.state.alarms[id].message


@pytest.fixture(params=["dedicated", "job shop"])
def four_covers_on_a_machine(request):
    rig = small_line() if request.param == "dedicated" else started(tiny_shop({"cover": [setup(holds=4)]}))
    order(rig, "A", "cover", 4, days=1)
    machine = at_work(rig, rig.line.machines)
    return rig, machine.name, machine.job.carrier


def test_a_rush_order_starts_although_the_parts_before_it_are_on_a_failed_machine(four_covers_on_a_machine):
    rig, machine, pallet = four_covers_on_a_machine
    rig.plant.set_health(machine, Health.DOWN)
    order(rig, "RUSH", "cover", 4, rush=True)
    makes(rig, "cover", 4)
    assert alarm(rig, f"held-up:{machine}") == (
        f"{machine} is down, with {pallet}. That holds up order A. Get it working."
    )
    rig.plant.set_health(machine, Health.UP)
    makes(rig, "cover", 8)
    all_is_well(rig)


def test_parts_scrapped_from_a_held_pallet_are_made_again_and_the_rest_is_told_of(four_covers_on_a_machine):
    rig, _, pallet = four_covers_on_a_machine
    rig.override(o.HoldCarrier(carrier=pallet), "otto")
    for serial in list(rig.plant.floor.pallets[pallet].parts)[:3]:
        rig.override(o.ReportScrap(serial=serial))
    makes(rig, "cover", 3)
    assert alarm(rig, f"held-up:hold:{pallet}") == (
        f"{pallet} is held by otto. That holds up order A. ReleaseCarrier ends that."
    )
    rig.override(o.ReleaseCarrier(carrier=pallet))
    makes(rig, "cover", 4)
    all_is_well(rig)


def test_a_hold_that_stops_nothing_raises_no_alarm(four_covers_on_a_machine):
    rig, _, pallet = four_covers_on_a_machine
    rig.override(o.HoldCarrier(carrier=pallet))
    rig.override(o.CancelOrder(order="A"))
    rig.override(o.Pause())
    rig.run(300)
    assert not rig.alarms()


@pytest.mark.parametrize(
    ("overrides", "subject"),
    [
        ([o.Pause()], "pause"),
        ([o.Drain()], "drain"),
        ([o.HoldPartType(part="cover")], "hold-part:cover"),
        ([o.HoldCarrier(carrier="PLATE-01"), o.HoldCarrier(carrier="PLATE-02")], "hold:PLATE-02"),
        ([o.SetDeviceDown(device="DOCK", expected_minutes=0)], "DOCK"),
        ([o.SetDeviceDown(device=next(iter(line_of(name="small").vehicles)), expected_minutes=0)], None),
    ],
)
def test_what_keeps_an_order_from_starting_is_named_after_an_hour(overrides, subject):
    rig = small_line()
    for each in overrides:
        rig.override(each)
    order(rig, "A", "cover", 4)
    id = f"held-up:{subject or overrides[0].device}"
    rig.run(55)
    assert id not in rig.alarms()
    assert "That holds up order A." in alarm(rig, id, 10)
    for id in list(rig.state.overrides):
        rig.override(o.ClearOverride(id=id))
    makes(rig, "cover", 4)
    all_is_well(rig)


def test_inspectors_that_are_all_out_are_named_with_the_way_round(rig):
    for name in rig.line.inspectors:
        rig.override(o.SetDeviceDown(device=name, expected_minutes=0))
    assert "DeferInspections" in alarm(rig, "held-up:INSP-1", 180)
    rig.override(o.DeferInspections(reason="calibration"))
    assert not rig.alarms() - {"shortfall"}


def test_a_station_that_asks_for_no_pallet_is_named():
    rig = small_line()
    status = rig.plant.status
    rig.plant.status = lambda name: replace(status(name), request=False)
    rig.hear("DOCK")
    rig.run(1)
    order(rig, "A", "cover", 4)
    assert alarm(rig, "held-up:DOCK").startswith("DOCK is empty, but asks for no pallet.")


@pytest.mark.parametrize("handling", [{"load": 500}, {"unload": 250}])
def test_a_visit_that_is_longer_than_any_shift_is_named(handling):
    rig = started(tiny_shop({"big": [setup(**handling)]}, calendar=DAY_SHIFT))
    order(rig, "A", "big", 2)
    assert "order A" in alarm(rig, "held-up:shift:LUL-1", 120)


def test_material_that_comes_after_the_order_must_start_is_named_from_that_day():
    rig = started(tiny_shop({"p": [setup(), setup()]}, calendar=DAY_SHIFT))
    order(rig, "LATE", "p", 2, days=4, release=MONDAY + timedelta(4))
    order(rig, "FINE", "p", 2, days=20, release=MONDAY + timedelta(10))
    assert "its material comes on 2027-01-08" in alarm(rig, "material:LATE", 4 * 1440)
    assert rig.state.day == MONDAY + timedelta(2)  # a day for each of its two setups
    makes(rig, "p", 4, 21 * 1440)
    assert {each.subject for each in rig.events(AlarmRaised) if each.code == "material"} == {"LATE"}
    assert "material:LATE" not in rig.alarms()


def test_parts_that_a_stranded_pallet_was_to_take_go_on_another():
    rig = started(tiny_shop({"p": [setup()]}))
    order(rig, "A", "p", 2)
    rig.plant.set_health(carrying(rig, lambda place: place.startswith("LUL")).name, Health.DOWN)
    makes(rig, "p", 2)


def test_nothing_waits_for_a_quicker_machine_that_a_failed_vehicle_has_cut_off():
    rig = started(tiny_shop({"p": [setup(on={"MC-1": 5, "MC-2": 30})]}))
    order(rig, "A", "p", 2)
    rig.plant.set_health(carrying(rig, lambda place: place == "MC-1.in").name, Health.DOWN)
    order(rig, "B", "p", 2)
    makes(rig, "p", 2)


def test_work_for_a_failed_machine_does_not_trap_other_work_on_its_pallet():
    routes = {"p": [setup("vice", on={"MC-1": 9})], "q": [setup("grid")]}
    rig = started(tiny_shop(routes, faces=("vice", "grid")))
    rig.plant.set_health("MC-1", Health.DOWN)
    rig.override(o.Pause())
    order(rig, "P", "p", 2)
    order(rig, "Q", "q", 2)
    rig.run(1)
    rig.override(o.Resume())
    makes(rig, "q", 2)


@pytest.mark.parametrize(("name", "notice"), [("small", 120), ("reference", 120), ("job-shop", 420)])
def test_nothing_runs_into_maintenance_that_was_booked_ahead(name, notice):
    rig, work = started(line_of(name=name)), []
    if name == "job-shop":
        rig.override(o.ImportOrders(orders=first_orders(30)))
    rig.plant.record_to(work.append)
    rig.run(420)
    starts = {}
    for n, device in enumerate(each for each in rig.plant.devices if each not in rig.line.vehicles):
        ends = rig.state.devices[device].open_command
        starts[device] = max(rig.now + notice, ends.expected_end + 1 if ends else 0) + 7 * n
        start = datetime.fromtimestamp(60 * starts[device], UTC)
        rig.override(o.ScheduleMaintenance(device=device, start=start, minutes=45))
    booked_at = rig.now
    rig.run(notice + 400 if name != "job-shop" else 1440)
    work = [it for it in work if it.device in starts and it.activity not in ("down", "blocked")]
    assert not [it for it in work if it.end_minute > starts[it.device] > it.start_minute - 45]
    cut = [it for it in work if it.activity == "machine"]
    assert any(booked_at < it.start_minute < starts[it.device] for it in cut), "what fits is still done"
    assert any(it.start_minute > starts[it.device] for it in cut)


@pytest.mark.parametrize(("name", "pallets"), [("reference", "B-2"), ("job-shop", "PLATE")])
def test_rush_work_wins_every_contested_request(name, pallets):
    if name == "reference":
        rig, part = started(line_of("demand.scale=1.4", *LONG_VISITS)), "2"
    else:
        rig = started(line_of(name=name))
        rig.override(o.ImportOrders(orders=first_orders(60)))
        part = next(part for part, route in rig.plant.layout.routes.items() if route[0].fixture == "plate")
    rig.run(300)
    order(rig, "RUSH", part, 1000, days=30, rush=True)
    rig.snapshot()
    rig.run(1440 if name == "reference" else 3 * 1440)
    contests = [[it.pallet.startswith(pallets) for it in each.candidates] for each in rig.events(Dispatched)]
    contests = [each for each in contests if any(each) and not all(each)]
    assert len(contests) > 8
    assert all(each[0] for each in contests)


def test_where_stations_are_the_constraint_the_mix_holds_and_few_visits_only_unload():
    """Served in turn, the worst part type makes 0.72 on these days. `make results` has a whole month."""
    line, record = line_of("demand.scale=1.436", "manual_station.benches=2", *LONG_VISITS), []
    outcome = simulate(Run(line, days=4, warmup_days=2), on_activity=record.append)
    assert outcome.demand_multiple > 0.8
    visits = [each for each in record if each.activity == "load" and each.faces]
    assert sum(all(face.action == OFF for face in each.faces) for each in visits) < len(visits) / 100


@pytest.mark.parametrize("kind", ["dedicated", "job shop"])
def test_a_part_filled_rack_load_waits_for_more_only_as_long_as_documented(kind):
    if kind == "dedicated":
        rig = small_line()
    else:
        route = [setup(holds=2), setup("grid", holds=3, on={"": 1}, pallet_minutes=20)]
        pallets = {"V": {"count": 1, "faces": ["vice"]}, "G": {"count": 1, "faces": ["grid"]}}
        rig = started(tiny_shop({"housing": route}, pallets=pallets))
    order(rig, "A", "housing", 4)
    [rack] = rig.plant.floor.racks.values()
    rig.wait_for(lambda: rack.parts)
    since, waiting = rig.now, set(rack.parts)
    for name, pallet in rig.plant.floor.pallets.items():
        if pallet.parts:
            rig.override(o.HoldCarrier(carrier=name))
    assert len(waiting) == 2

    def loads():
        return [it for it in commands(rig, action=Action.LOAD) if waiting == set(it.command.put_on)][1:]

    assert 90 <= rig.wait_for(loads, 1500)[0].at - since <= 97


@pytest.mark.parametrize("seed", range(24))
def test_on_any_cell_an_order_is_advanced_or_an_alarm_names_what_blocks_it(seed):
    check_progress(seed)
