"""The progress property: an order that the working devices can advance is advanced, or an alarm says why not.

Some devices fail for good and some holds stay, and the cell runs until nothing more happens. What could still
be made is then worked out from the plant alone.
"""

from contextlib import suppress
from datetime import timedelta
from random import Random

from controller.cell import overrides as o
from controller.cell.events import CommandIssued
from controller.handshake import Health
from controller.line.orders import Order
from tests.support.agreement import assert_agreement, assert_no_harm, assert_replays
from tests.support.random_lines import random_line
from tests.support.rough_rig import RoughRig

#: Longer than any wait that the rules allow: a part-filled tray's day, and then a night.
PATIENCE_MINUTES = 2 * 1440
NEVER = timedelta(200)


def check_progress(seed):
    """Returns the codes of the alarms that stood when the cell had come to rest."""
    random = Random(f"{seed} progress")
    rig = RoughRig(random_line(seed, load=0), seed=seed, lag_seconds=random.choice((0, 1)))
    rig.run(1)
    orders, causes = [], set()
    without_material = random.choice([None, None, *list(rig.line.parts)[1:2]])
    for _ in range(random.randint(2, 4)):
        for _ in range(random.randint(1, 3)):
            orders.append(_order(rig, random, f"O{len(orders)}", without_material))
            rig.override(o.ImportOrders(orders=orders[-1:]))
        rig.run(random.choice((0, 20, 100)) * random.random())
        rig.run_until(lambda: any(each.job and each.job.carrier for each in rig.plant.devices.values()), 600)
        rig.run(random.uniform(0, 5))
        causes.update(random.choice(_MISHAPS)(rig, random))
    _come_to_rest(rig)
    assert_no_harm(rig)
    alarms = [rig.state.alarms[id] for id in rig.alarms()]
    for part in rig.line.parts:
        _check_part(rig, part, [each for each in orders if each.part == part], alarms, causes)

    # With the causes gone, all is made and no alarm is left.
    for name in rig.plant.devices:
        rig.plant.set_health(name, Health.UP)
    for id in list(rig.state.overrides):
        rig.override(o.ClearOverride(id=id))
    for order in orders:
        if order.release and order.release > rig.state.day and not rig.state.orders[order.id].closed:
            rig.override(o.CancelOrder(order=order.id))
    wanted = {part: _startable(rig, part, orders) for part in rig.line.parts}
    rig.wait_for(lambda: all(rig.good()[part] >= count for part, count in wanted.items()), 14 * 1440)
    rig.run(10)
    assert not {each.split(":")[0] for each in rig.alarms()} & {"held-up", "material"}, rig.alarms()
    assert_agreement(rig)
    assert_replays(rig)
    return {each.code for each in alarms}


def _order(rig, random, id, without_material):
    today, part = rig.state.day, random.choice(list(rig.line.parts))
    due, rush = today + timedelta(random.randint(0, 2)), random.random() < 0.2
    release = None if rush else random.choice((None, due))
    if part == without_material:
        due, release, rush = today + NEVER, today + NEVER, True
    return Order(id, part, random.randint(1, 9), due, rush, release)


def _a_device(rig, random):
    busy = [name for name, device in rig.plant.devices.items() if device.job]
    return random.choice(busy if busy and random.random() < 0.6 else list(rig.plant.devices))


def _device_fails(rig, random):
    rig.plant.set_health(name := _a_device(rig, random), Health.DOWN)
    return [name]


def _device_is_set_down(rig, random):
    rig.override(o.SetDeviceDown(device=(name := _a_device(rig, random)), expected_minutes=0))
    return [name]


def _carrier_is_held(rig, random):
    carriers = rig.plant.floor.carriers
    loaded = [name for name, each in carriers.items() if each.parts]
    name = random.choice(loaded if loaded and random.random() < 0.7 else list(carriers))
    rig.override(o.HoldCarrier(carrier=name))
    return [f"hold:{name}"]


def _part_is_held(rig, random):
    rig.override(o.HoldPartType(part=(part := random.choice(list(rig.line.parts)))))
    return [f"hold-part:{part}"]


def _parts_are_scrapped(rig, random):
    for serial in list(rig.plant.floor.parts):
        if random.random() < 0.4 and rig.cell.live.workpieces.holder_of(serial):
            with suppress(o.RefusedError):
                rig.override(o.ReportScrap(serial=serial))
    return []


_MISHAPS = (_device_fails,) * 3 + (_device_is_set_down, _carrier_is_held, _carrier_is_held)
_MISHAPS += (_part_is_held, _parts_are_scrapped)


def _come_to_rest(rig):
    began = rig.now
    for _ in range(20):
        rig.run(PATIENCE_MINUTES / 2)
        issued = [each.at for each in rig.journal if isinstance(each, CommandIssued)]
        if rig.now - max([began, *issued]) >= PATIENCE_MINUTES:
            return
    raise AssertionError("the cell is busy for ever")


def _startable(rig, part, orders):
    today = rig.state.day
    return sum(it.quantity for it in orders if it.part == part and (it.release or today) <= today)


def _check_part(rig, part, orders, alarms, causes):
    good, story = rig.good()[part], f"part {part}, after {sorted(causes)}, with {rig.alarms()}"
    if good >= sum(each.quantity for each in orders):
        return

    def names_it(alarm):
        words = alarm.message.replace(",", " ").replace(". ", " ").split()
        return any(each.id in words for each in orders) or " more. " in alarm.message

    if good >= _startable(rig, part, orders):
        assert any(each.code == "material" and names_it(each) for each in alarms), f"no word of {story}"
        return
    held_up = [each for each in alarms if each.code == "held-up" and names_it(each)]
    assert {each.subject for each in held_up} <= causes, f"the wrong thing is blamed for {story}"
    assert held_up or any(each.code == "no-machine" for each in alarms), f"no word of {story}"
    could = _could_be_advanced(rig, part, _startable(rig, part, orders), causes)
    assert not could, f"{could} could go on: {story}"


def _could_be_advanced(rig, part, wanted, causes):
    """Something of this part that stands although all that its next step takes is there."""
    floor, layout = rig.plant.floor, rig.plant.layout
    works = {name for name in rig.plant.devices if name not in causes}
    frozen = {each.job.carrier for each in rig.plant.devices.values() if each.job}
    frozen |= {floor.name_at(name) for name in rig.line.vehicles}
    for vehicle in rig.line.vehicles:  # one that has stopped keeps the place that it was bound for
        if job := rig.plant.devices[vehicle].job:
            works.discard(layout.places[job.destination].device)
    if f"hold-part:{part}" in causes or works.isdisjoint(rig.line.vehicles):
        return None

    def is_free(pallet):
        holds = {f"hold:{pallet.name}", f"hold-part:{pallet.only_part}"}
        holds |= {f"hold-part:{each.setup.part}" for each in pallet.parts.values()}
        return pallet.name not in frozen and causes.isdisjoint(holds)

    def can_do(step):
        tooled = (it for it in rig.line.machines if step.operation in rig.plant.devices[it].operations)
        return step.indexer in works if step.indexer else any(it in works and step.on(it) for it in tooled)

    pallets = [each for each in floor.pallets.values() if is_free(each)]
    written_off = {serial for each in rig.cell.live.workpieces.set_aside_lists() for serial in each}
    own = [it for it in floor.parts.values() if it.setup.part == part and it.serial not in written_off]
    own = [each for each in own if each.holder is not floor.shelf]
    for pallet in pallets:
        if not (parts := [each for each in own if each.holder is pallet]):
            continue
        real = [each for each in pallet.parts.values() if each.serial not in written_off]
        if steps := pallet.next_steps(real).values():
            if any(map(can_do, steps)):
                return pallet.name
        elif not floor.is_washed(pallet):
            if works.intersection(rig.line.washers):
                return pallet.name
        elif works.issuperset(rig.line.inspectors) and works.intersection(pallet.kind.stations):
            setup = parts[0].setup
            if setup.source != "tray" and (not setup.next or not pallet.only_part):  # it needs no room
                return pallet.name

    # Parts that wait on a rack, and castings, need an empty pallet and a station. Trays are left out.
    loading = [rig.plant.devices[name].job for name in rig.line.stations]
    in_hand = {serial for job in loading if job for serial in job.put_on}
    waiting = {it.setup for it in own if it.holder in floor.racks.values() and it.serial not in in_hand}
    castings = sum(serial.startswith(f"{part}-") and serial not in floor.parts for serial in in_hand)
    if rig.good()[part] + len(own) + castings < wanted:
        waiting.add(layout.routes[part][0])
    for setup in waiting:
        if any(each.name == setup.next for each in waiting):
            continue  # more on the rack after it would bring the order no nearer
        for pallet in pallets:
            fits = not pallet.parts and setup.fixture in pallet.kind.faces and setup.sink != "tray"
            if fits and works.intersection(pallet.kind.stations) and all(map(can_do, setup.steps)):
                return f"{setup.name} on {pallet.name}"
    return None
