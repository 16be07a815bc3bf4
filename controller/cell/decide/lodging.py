"""With fewer stands than carriers, some lodge in input buffers and on docks. `line.room` gives the argument.

One stand is kept vacant for sorting out jams. It is given only to a carrier that is in the way, and only if a
stand can be made vacant again afterwards.
"""

from collections.abc import Iterable, Iterator

from controller.cell.decide.readiness import can_be_fetched, free_at, is_ready
from controller.cell.decide.routing import is_calling
from controller.cell.decide.trays import dock_for
from controller.cell.events import MoveOrdered
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier, Pallet, Tray, serials_on

#: A lodger that is in nobody's way goes back to a stand only if this many are vacant, and so not to and fro.
_STANDS_TO_SPARE = 3


def find_room(live: Live, carrier: Carrier, stand: str | None, now: float) -> Iterator[MoveOrdered]:
    """For a carrier that has no business where it is. `stand` is the nearest vacant one."""
    vacant = sum(map(live.carriers.is_vacant, live.layout.stands))
    in_the_way = carrier.place not in _lodgings(live, carrier) or _is_wanted(live, carrier.place, now)
    if stand and vacant >= (2 if in_the_way else _STANDS_TO_SPARE):
        yield MoveOrdered(now, carrier.name, stand, "wait on a stand")
    elif in_the_way:
        if place := _lodging_for(live, carrier, now, even_if_wanted=False):
            yield MoveOrdered(now, carrier.name, place, "wait there, for want of a stand", only_to_wait=True)
        elif stand and _leaves_a_way_out(live, carrier):
            yield MoveOrdered(now, carrier.name, stand, "wait on a stand")


def keep_a_stand_vacant(live: Live, now: float) -> Iterator[MoveOrdered]:
    if any(live.carriers.is_vacant(stand) for stand in live.layout.stands):
        return
    parked = _parked(live)
    if any(carrier.move for carrier in parked):
        return
    # An empty carrier that has been idle longest is the least likely to be needed.
    for carrier in sorted(parked, key=lambda it: (bool(serials_on(it)), it.waiting_since, it.name)):
        if can_be_fetched(live, carrier) and (place := _lodging_for(live, carrier, now, even_if_wanted=True)):
            yield MoveOrdered(now, carrier.name, place, "wait there, to free a stand", only_to_wait=True)
            return


def conditions(live: Live) -> Iterator[tuple[str, str, str]]:
    """Buffers and docks of devices that are out cannot be used, and then the room may not be enough."""
    layout, carriers = live.layout, live.carriers
    if not layout.is_short_of_stands or any(stand in carriers.reserved for stand in layout.stands):
        return
    unusable = [
        place for place in (*layout.buffers, *layout.docks) if live.devices[layout.sensors[place][0]].out
    ]
    free = sum(map(carriers.is_vacant, layout.stands))
    if (unusable or live.overrides.blocked) and free <= 1 and not _can_shift(live, _parked(live)):
        lacking = ", ".join([*unusable, *live.overrides.blocked])
        yield (
            "no-room",
            "",
            f"Carriers are short of places to wait without {lacking}, and may jam. Put that right.",
        )


def _leaves_a_way_out(live: Live, carrier: Carrier) -> bool:
    """Whether, with this carrier on the last stand, some carrier could leave a stand again."""
    parked = _parked(live)
    if carrier.place in _lodgings(live, carrier) or _can_shift(live, [*parked, carrier]):
        return True
    device = live.layout.sensors[carrier.place][0]
    return any(
        each.name in live.queues.waiting[device] or (each.need == "station" and device in live.line.stations)
        for each in parked
        if isinstance(each, Pallet)
    )


def _can_shift(live: Live, carriers: Iterable[Carrier]) -> bool:
    return any(carrier.move or any(_vacant_lodgings(live, carrier)) for carrier in carriers)


def _parked(live: Live) -> list[Carrier]:
    return [live.carriers.occupant[stand] for stand in live.layout.stands if stand in live.carriers.occupant]


def _lodgings(live: Live, carrier: Carrier) -> tuple[str, ...]:
    return live.layout.docks if isinstance(carrier, Tray) else live.layout.buffers


def _vacant_lodgings(live: Live, carrier: Carrier) -> Iterator[str]:
    for place in _lodgings(live, carrier):
        device = live.devices[live.layout.sensors[place][0]]
        if (
            device.link == "up"
            and not device.out
            and live.carriers.is_vacant(place)
            and live.has_way(carrier, place)
        ):
            yield place


def _lodging_for(live: Live, carrier: Carrier, now: float, *, even_if_wanted: bool) -> str | None:
    """The one that is likely to be left in peace longest."""
    choices = [
        (_is_wanted(live, place, now), -free_at(live, live.layout.sensors[place][0], now), place)
        for place in _vacant_lodgings(live, carrier)
    ]
    is_wanted, _, place = min(choices, default=(False, 0.0, None))
    return place if even_if_wanted or not is_wanted else None


def _is_wanted(live: Live, place: str, now: float) -> bool:
    """Whether a carrier would be sent there for work, were it vacant."""
    device = live.layout.sensors[place][0]
    if place in live.layout.buffers:
        waiting = live.queues.waiting[device].values()
        return (
            bool(waiting)
            and is_calling(live, device, now, given_room=True)
            and any(is_ready(live, it, now) for it in waiting)
        )
    trays = live.state.trays.values()
    if any(dock_for(live, tray) == place for tray in trays):
        return True
    setup = live.layout.collect_docks.get(place)
    if not setup or device not in live.devices.stations_for(live.layout.setups[setup]):
        return False
    in_use = sum(tray.setup == setup for tray in trays)
    return in_use < live.layout.tray_shares[setup] and any(tray.phase == "free" for tray in trays)
