"""Seeded storms of overlapping faults. Each fault returns what puts it right again, if anything must."""

from collections import Counter
from random import Random

from controller.cell import overrides as o
from controller.cell.overrides import RefusedError
from controller.handshake import Health, Kind, Result
from tests.support import on_call
from tests.support.agreement import assert_agreement, assert_no_harm, assert_replays
from tests.support.planning import line_of
from tests.support.random_lines import random_line
from tests.support.rough_rig import RoughRig
from tests.support.shops import first_orders
from tests.support.storm import Storm

FAULTS_PER_STORM = 25


def _device(rig, random):
    """Most often one that is in the middle of something."""
    busy = [name for name, device in rig.plant.devices.items() if device.job]
    return random.choice(busy if busy and random.random() < 0.7 else list(rig.plant.devices))


def daemon_dies(rig, random):
    if rig.alive and rig.dies_at is None:
        if random.random() < 0.3:
            rig.snapshot()
        rig.dies_at = rig.journalled + random.randint(1, 20)
        rig.run_until(lambda: not rig.alive, 60)
        rig.dies_at = None
        rig.kill()
        return rig.start
    return None


def link_is_cut(rig, random):
    rig.cut(device := _device(rig, random))
    return lambda: rig.mend(device)


def device_fails(rig, random, health=Health.DOWN):
    rig.plant.set_health(device := _device(rig, random), health)
    return lambda: rig.plant.set_health(device, Health.UP)


def device_goes_to_manual(rig, random):
    return device_fails(rig, random, Health.MANUAL)


def device_restarts(rig, random):
    rig.plant.restart(_device(rig, random))


def device_refuses(rig, random):
    device = _device(rig, random)
    is_station = rig.plant.layout.kinds[device] is Kind.STATION
    rig.plant.refuse_next(device, Result.NOT_LOADED if is_station else Result.REFUSED)


def device_never_finishes(rig, random):
    rig.plant.stall(device := _device(rig, random))
    return lambda: rig.plant.stall(device, False)


def castings_run_out(rig, random):
    rig.plant.set_castings(part := random.choice(list(rig.line.parts)), random.randint(0, 5))
    return lambda: rig.plant.set_castings(part, None)


def cutter_breaks(rig, random):
    machine = rig.plant.devices[random.choice(list(rig.line.machines))]
    if machine.magazine:
        rig.plant.break_cutter(machine.name, random.choice(machine.magazine))


def part_is_flawed(rig, random):
    if rig.plant.floor.parts:
        rig.plant.spoil(random.choice(list(rig.plant.floor.parts)))


def device_forgets(rig, random):
    rig.plant.restart(_device(rig, random), forget=True)


def move_is_finished_by_hand(rig, random):
    plant = rig.plant
    loaded = [plant.devices[name] for name in rig.line.vehicles if name in plant.floor.occupant]
    moving = [each for each in loaded if each.job and each.job.destination not in plant.floor.occupant]
    if not moving:
        return None
    vehicle = random.choice(moving)
    plant.set_health(vehicle.name, Health.DOWN)
    plant.move_by_hand(plant.floor.name_at(vehicle.name), vehicle.job.destination)
    return lambda: plant.set_health(vehicle.name, Health.UP)


def _free_places(rig, name):
    layout, is_tray = rig.plant.layout, name in rig.state.trays
    places = list(layout.stands)
    for device, own in layout.places_of.items():
        kind = layout.kinds[device]
        if kind is Kind.STATION:
            places += own[1:] if is_tray else own[:1]
        elif kind is not Kind.VEHICLE and is_tray == (kind is Kind.BENCH):
            places += own[::2]
    return [place for place in places if place not in rig.plant.floor.occupant]


def carrier_is_misplaced(rig, random):
    floor = rig.plant.floor
    name = random.choice([name for name in rig.plant.layout.homes if name not in floor.clamped] or [None])
    if name:
        rig.plant.move_by_hand(name, random.choice([*_free_places(rig, name), ""]))


def unknown_carrier_appears(rig, random):
    name = f"STRANGER-{random.randrange(10**6)}"
    if places := _free_places(rig, name):
        rig.plant.move_by_hand(name, random.choice(places))
    return lambda: name in rig.plant.floor.carriers and rig.plant.move_by_hand(name, "")


#: After these the devices know all that has happened, so nobody may be called.
SELF_HEALING = (
    daemon_dies,
    link_is_cut,
    device_fails,
    device_goes_to_manual,
    device_restarts,
    device_refuses,
    device_never_finishes,
    castings_run_out,
    cutter_breaks,
    part_is_flawed,
)
ALL = (*SELF_HEALING, device_forgets, move_is_finished_by_hand, carrier_is_misplaced, unknown_carrier_appears)


def weather_a_storm(seed):
    """Returns how many faults of each kind struck, and how often each alarm needed a person."""
    random = Random(f"{seed} storm")
    bundled = {0: "reference", 5: "job-shop"}.get(seed % 10)
    line = line_of(name=bundled) if bundled else random_line(seed, load=1.2)
    kinds = SELF_HEALING if seed % 3 == 1 else ALL
    rig = RoughRig(
        line, seed=seed, lag_seconds=random.choice((0, 1, 1)), solve_seconds=random.choice((0, 40))
    )
    if bundled == "job-shop":
        rig.override(o.ImportOrders(orders=first_orders(12)))
        rig.run(6 * 60)  # until people come
    rig.run(random.uniform(0, 300))

    storm, calls = Storm(rig, random, kinds, FAULTS_PER_STORM, cure_minutes=20), Counter()
    while not storm.is_over:
        rig.run(random.expovariate(1 / random.choice((0.02, 1, 15))))
        storm.go_on()
        if rig.alive and random.random() < 0.3:
            calls.update(on_call.attend(rig))
        assert_no_harm(rig)

    calls.update(recover(rig, stocktake=kinds is ALL))
    assert kinds is ALL or not calls, f"a person was called although the devices knew: {calls}"
    return storm.struck, calls


def recover(rig, *, stocktake):
    """With the faults over, the controller must agree with the plant and all that is wanted must be made."""
    calls = []
    for _ in range(8):
        rig.run(10)
        calls += on_call.attend(rig)
    # Stands have no sensors, so only a person can tell of a carrier moved between them that nothing needs.
    for _ in range(40 if stocktake else 0):
        rig.wait_for(lambda: rig.is_quiet)
        truth = rig.plant.truth().carriers
        wrong = [name for name, each in rig.cell.live.carriers.items() if each.place != truth[name]]
        if not wrong and not (called := on_call.attend(rig)):
            break
        calls += on_call.attend(rig) if wrong else called
        for name in wrong:
            believed = rig.cell.live.carriers[name].place
            assert believed not in rig.cell.live.layout.sensors or rig.alarms(), (
                f"{name} is not at {believed}"
            )
            try:
                on_call.locate(rig, name)
            except RefusedError as refusal:
                assert refusal.cause == "state", refusal
        rig.run(5)
    assert_agreement(rig)

    wanted = Counter()
    for booking in rig.state.orders.values():
        wanted[booking.order.part] += booking.order.quantity
    for name, part in rig.line.parts.items():
        if part.per_day:
            rig.override(o.CorrectStock(part=name, quantity=0))
            wanted[name] = rig.good()[name] + 1
    days = 14 if rig.state.orders else 4
    rig.wait_for(lambda: all(rig.plant.floor.good[part] >= n for part, n in wanted.items()), days * 1440)
    assert_agreement(rig)
    assert_replays(rig)
    return calls
