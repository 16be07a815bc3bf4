"""What goes on each face of a pallet whose fixtures many parts can use."""

import math
import sys
from bisect import insort
from dataclasses import dataclass, replace
from typing import NamedTuple

from controller.cell.commands import is_done
from controller.cell.decide.night import Aim, Fit, Preference, aim_for
from controller.cell.decide.supply import Rivals, Supply, is_worth_waiting, supply_of
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet
from controller.cell.state.demand import Urgency
from controller.cell.state.queues import Reach
from controller.line.setups import Setup

NOT_WANTED = Urgency(True, math.inf)


@dataclass(slots=True)
class Load:
    faces: dict[int, Supply]  # from 0, the most wanted first
    urgency: Urgency = NOT_WANTED
    for_night: bool = False
    reasons: tuple[str, ...] = ()  # one for each face, where there was a choice
    by_day: Preference | None = None  # of its best face, if it is loaded to come back today

    def within(self, minutes: float) -> "Load":
        """As much of it as can be put on in that time."""
        if sum([each.count * each.setup.load_minutes for each in self.faces.values()]) <= minutes:
            return self
        faces, reasons = {}, []
        for (index, supply), reason in zip(self.faces.items(), self.reasons, strict=True):
            each = supply.setup.load_minutes
            if (fitting := supply.first(int(minutes / each)) if each else supply).count:
                faces[index], minutes = fitting, minutes - fitting.count * each
                reasons.append(reason)
        return replace(self, faces=faces, reasons=tuple(reasons))


@dataclass(slots=True)
class Offer:
    """The next face that a setup could fill."""

    supply: Supply
    reach: Reach
    minutes: float
    urgency: Urgency


class Ranked(NamedTuple):
    """Sorts best first: each field decides only where all before it tie."""

    stranded: bool
    not_rush: bool
    can_wait: bool
    preference: Preference
    slack_days: float
    setup: str
    offer: Offer


def choose_load(live: Live, pallet: Pallet, station: str, rivals: Rivals, now: float) -> Load:
    """Until it has arrived, one pallet of a type would get the same as another."""
    arrived = pallet.place == station == pallet.station
    key = "load", pallet.name if arrived else pallet.type, live.layout.needs_people(station), now
    if key not in live.answers:
        live.answers[key] = _choose(live, pallet, station, rivals, now, arrived=arrived)
    load: Load = live.answers[key]
    return load


def _choose(live: Live, pallet: Pallet, station: str, rivals: Rivals, now: float, *, arrived: bool) -> Load:
    fixtures = live.layout.pallet_types[pallet.type].faces
    at_hand = _coming_off(live, pallet) if arrived else {}
    offers = {name: _offers(live, name, station, rivals, at_hand, now) for name in dict.fromkeys(fixtures)}
    if not any(offers.values()):
        return Load({})
    can_be_made = any(not offer.reach.stranded for own in offers.values() for offer in own)
    loads = ((name, each.minutes, each.urgency) for name, own in offers.items() for each in own)
    aim = aim_for(live, pallet, station, loads, now)
    ranked = {name: sorted([_ranked(offer, aim) for offer in own]) for name, own in offers.items()}
    faces: dict[int, Supply] = {}
    chosen: list[Ranked] = []
    common: frozenset[str] | None = None  # the machines that could finish all that is chosen so far
    for index, fixture in enumerate(fixtures):
        own = ranked[fixture]
        if not own or (own[0].stranded and can_be_made):  # that would hold up the other faces
            continue
        if chosen and own[0].not_rush and aim.would_rather_leave(own[0].preference[0]):
            continue
        chosen.append(own.pop(_best_for(own, common)))
        offer = chosen[-1].offer
        room = _room_for(live, offer.supply.setup, faces)
        faces[index] = offer.supply.first(min(room, offer.supply.setup.batch))
        rest = offer.supply.without(faces[index])
        if not offer.reach.stranded:
            common = offer.reach.whole if common is None else common & offer.reach.whole
        if rest.count and room > faces[index].count and not is_worth_waiting(rest):
            insort(own, _ranked(_offer(live, rest, offer.reach), aim))
    return Load(
        faces,
        urgency=min([each.offer.urgency for each in chosen]),
        for_night=aim.purpose == "night",
        reasons=tuple([aim.reason_for(each.preference[0], each.offer.urgency) for each in chosen]),
        by_day=min([each.preference for each in chosen]) if aim.purpose == "day" else None,
    )


def _best_for(ranked: list[Ranked], common: frozenset[str] | None) -> int:
    """The first that lets one machine finish the pallet, unless something before it is more pressing."""
    for index, each in enumerate(ranked):
        if each[:3] != ranked[0][:3]:
            break
        if not common or not common.isdisjoint(each.offer.reach.whole):
            return index
    return 0


def _room_for(live: Live, setup: Setup, faces: dict[int, Supply]) -> int:
    """How many more of its parts the pallet may carry, if new cutters are to finish them all."""
    most = live.magazines.wear.most_on_a_pallet(setup) if live.line.tooling.life_minutes else math.inf
    if most == math.inf:
        return sys.maxsize
    return int(most) - sum([each.count for each in faces.values() if each.setup is setup])


def _ranked(offer: Offer, aim: Aim) -> Ranked:
    setup, urgency = offer.supply.setup, offer.urgency
    preference = aim.preference(setup.fixture, offer.minutes, urgency)
    can_wait = preference[0] is not Fit.CANNOT_WAIT
    return Ranked(
        offer.reach.stranded, urgency.not_rush, can_wait, preference, urgency.slack_days, setup.name, offer
    )


def _coming_off(live: Live, pallet: Pallet) -> dict[str, list[str]]:
    """Parts that could go straight from one face of this pallet to another, by the setup that they need."""
    at_hand: dict[str, list[str]] = {}
    for face in pallet.faces:
        if is_done(live.layout, face) and (following := live.layout.setups[face.setup].next):
            at_hand.setdefault(following, []).extend(face.serials)
    return at_hand


def _offers(
    live: Live, fixture: str, station: str, rivals: Rivals, at_hand: dict[str, list[str]], now: float
) -> list[Offer]:
    setups, offers = live.demand.open_setups.get(fixture, {}), []
    if at_hand:
        known = live.layout.setups
        setups = setups | {name: known[name] for name in at_hand if known[name].fixture == fixture}
    for name, setup in setups.items():
        claims = rivals.in_hand.get(name), rivals.on_the_way.get(name), at_hand.get(name)
        kept = live.offers.get(name)
        if kept is None or kept[0] != claims:
            kept = live.offers[name] = claims, _offer_of(live, setup, station, rivals, claims[2] or [], now)
        if kept[1]:
            offers.append(kept[1])
    return offers


def _offer_of(
    live: Live, setup: Setup, station: str, rivals: Rivals, at_hand: list[str], now: float
) -> Offer | None:
    reach = live.queues.reach(setup)
    if reach is None or setup.part in live.overrides.held_parts or live.demand.would_pile_up(setup):
        return None
    supply = supply_of(live, setup, station, rivals, now)
    supply.supplied += at_hand
    return _offer(live, supply, reach) if supply.count and not is_worth_waiting(supply) else None


def _offer(live: Live, supply: Supply, reach: Reach) -> Offer:
    setup = supply.setup
    minutes = live.layout.face_minutes[setup.name][min(supply.count, setup.batch)]
    return Offer(supply, reach, minutes, live.demand.urgency_of(setup, supply.ahead))
