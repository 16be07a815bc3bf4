"""Takes carriers that have nowhere to go out of the way. This is what rules out deadlock.

A move starts only with its destination reserved, and a carrier can always fall back to a stand. So no carrier
ever waits in a place that another needs. `lodging` keeps that true with fewer stands than carriers.
"""

from collections.abc import Iterator

from controller.cell.agenda import Focus
from controller.cell.decide import lodging
from controller.cell.decide.readiness import can_be_fetched, is_in_place
from controller.cell.decide.routing import is_about_to_finish
from controller.cell.decide.trays import dock_for, is_at_its_bench
from controller.cell.decide.work import visit_on_arrival
from controller.cell.events import MoveOrdered
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier, Pallet, Tray


def clear_the_way(live: Live, focus: Focus, now: float) -> Iterator[MoveOrdered]:
    carriers, occupant = list(map(live.carriers.__getitem__, focus.carriers)), live.carriers.occupant
    for name in focus.devices:
        for place in live.layout.places_of[name]:
            if (carrier := occupant.get(place)) and carrier.name not in focus.carriers:
                carriers.append(carrier)
    if is_short := live.layout.is_short_of_stands:
        # Room that comes free anywhere may help any of them.
        carriers = [occupant[place] for place in live.layout.sensors if place in occupant]
    for carrier in carriers:
        if carrier.move or carrier.busy or carrier.place not in live.layout.sensors:
            continue
        if not _may_stay(live, carrier, now) and can_be_fetched(live, carrier):
            stand = stand_for(live, carrier)
            if is_short:
                yield from lodging.find_room(live, carrier, stand, now)
            elif stand:
                yield MoveOrdered(now, carrier.name, stand, "wait on a stand")
    if is_short:
        yield from lodging.keep_a_stand_vacant(live, now)


def stand_for(live: Live, carrier: Carrier) -> str | None:
    """The nearest that is vacant."""
    if live.traffic:
        vacant = [
            it for it in live.layout.stands if live.carriers.is_vacant(it) and live.has_way(carrier, it)
        ]
        return min(vacant, key=lambda stand: live.travel_minutes(carrier, stand), default=None)
    nearest_first = live.layout.stands_near(live.carriers.position_of(carrier))
    return next((stand for stand in nearest_first if live.carriers.is_vacant(stand)), None)


def _may_stay(live: Live, carrier: Carrier, now: float) -> bool:
    device, index = live.layout.sensors[carrier.place]
    if isinstance(carrier, Tray):
        at_its_dock = carrier.place == dock_for(live, carrier) and not live.carriers.is_held(carrier)
        return at_its_dock or is_at_its_bench(live, carrier, now)
    assert isinstance(carrier, Pallet)
    is_out = live.devices[device].out
    if index == 2 and device not in live.line.stations:
        # An output buffer is as good as a stand until the next pallet needs it, and saves a move.
        return not (is_out or live.carriers.is_held(carrier) or is_about_to_finish(live, device, now))
    if not is_in_place(live, carrier, now):
        return False
    if carrier.need != "station":
        return True
    return not is_out and visit_on_arrival(live, carrier, now) is not None
