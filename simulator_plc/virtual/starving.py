"""Why a machine or indexer has nothing to do, as someone who could see the whole floor would say."""

from collections.abc import Iterator
from enum import StrEnum

from simulator_plc.plant import Plant
from simulator_plc.plant.machines import Indexer, Machine


class Starving(StrEnum):
    ON_ITS_WAY = "its pallet is on the way"
    NOT_FETCHED = "a pallet waits for a vehicle"
    FIXTURES_AWAY = "all its fixtures are at other steps"
    NO_WORK = "no order is left to load"
    NOBODY_THERE = "nobody is there to load"
    NOT_LOADED = "a fixture stands empty"


def why_idle(plant: Plant, *, has_work: bool) -> Iterator[tuple[str, Starving]]:
    floor = plant.floor
    idle = [
        each
        for each in plant.devices.values()
        if isinstance(each, Indexer) and each.is_running and not each.job
    ]
    if not idle:
        return
    moves = (plant.devices[name].job for name in plant.line.vehicles)
    heading = {move.carrier: move.destination for move in moves if move}
    waited_for: set[str] = set()  # operations, and the names of indexers
    empty_fixtures: set[str] = set()
    for pallet in floor.pallets.values():
        if pallet.name in floor.clamped:
            continue
        place = heading.get(pallet.name, pallet.place)
        if not pallet.parts:
            empty_fixtures.update(pallet.kind.faces)
        elif not place.endswith(".in"):
            waited_for.update(step.indexer or step.operation for step in pallet.next_steps().values())
    is_attended = floor.layout.staffing.minutes_left(plant.now) or not all(
        map(floor.layout.needs_people, plant.line.stations)
    )
    standing_empty = {
        step.indexer or step.operation
        for fixture in (empty_fixtures if is_attended else ())
        for setup in floor.layout.setups_by_fixture.get(fixture, ())
        for step in setup.steps
    }
    for device in idle:
        offers = device.operations if isinstance(device, Machine) else {device.name}
        if device.input in floor.occupant or device.input in heading.values():
            yield device.name, Starving.ON_ITS_WAY
        elif not waited_for.isdisjoint(offers):
            yield device.name, Starving.NOT_FETCHED
        elif not has_work:
            yield device.name, Starving.NO_WORK
        elif not is_attended:
            yield device.name, Starving.NOBODY_THERE
        else:
            yield (
                device.name,
                Starving.FIXTURES_AWAY if standing_empty.isdisjoint(offers) else Starving.NOT_LOADED,
            )
