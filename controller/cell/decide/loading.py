"""What goes on each face of a pallet whose fixtures many parts can use."""

import math
import sys
from dataclasses import dataclass, replace

from controller.cell.commands import is_done
from controller.cell.decide.night import Aim, Fit, Preference, aim_for
from controller.cell.decide.supply import Rivals, Supply, is_worth_waiting, supply_of
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet
from controller.cell.state.demand import Urgency
from controller.cell.state.queues import Reach
from controller.line.setups import Setup

NOT_WANTED = Urgency(True, math.inf)


@dataclass(frozen=True, slots=True)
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
            if (fitting := supply.split(int(minutes / each))[0] if each else supply).count:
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
    aim = aim_for(live, pallet, station, now)
    faces: dict[int, Supply] = {}
    preferences, reasons, urgency = [], [], NOT_WANTED
    common: frozenset[str] | None = None  # the machines that could finish all that is chosen so far
    for index, fixture in enumerate(fixtures):
        if not (own := offers[fixture]):
            continue
        best = min(own, key=lambda offer: _rank(offer, aim, common))
        if best.reach.stranded and can_be_made:
            continue  # it would hold up the other faces
        room = _room_for(live, best.supply.setup, faces)
        faces[index], rest = best.supply.split(min(room, best.supply.setup.batch))
        preferences.append(aim.preference(fixture, best.minutes, best.urgency))
        reasons.append(aim.reason_for(preferences[-1][0], best.urgency))
        urgency = min(urgency, best.urgency)
        if not best.reach.stranded:
            common = best.reach.whole if common is None else common & best.reach.whole
        aim.count(fixture, best.minutes)
        own.remove(best)
        if rest.count and room > faces[index].count and not is_worth_waiting(rest):
            own.append(_offer(live, rest, best.reach))
    by_day = min(preferences, default=None) if aim.purpose == "day" else None
    return Load(faces, urgency, aim.purpose == "night", tuple(reasons), by_day)


def _room_for(live: Live, setup: Setup, faces: dict[int, Supply]) -> int:
    """How many more of its parts the pallet may carry, if new cutters are to finish them all."""
    most = live.magazines.wear.most_on_a_pallet(setup) if live.line.tooling.life_minutes else math.inf
    if most == math.inf:
        return sys.maxsize
    return int(most) - sum([each.count for each in faces.values() if each.setup is setup])


def _rank(offer: Offer, aim: Aim, common: frozenset[str] | None) -> tuple[object, ...]:
    """Best first: each criterion decides only where all before it tie."""
    needs_another_machine = common is not None and common.isdisjoint(offer.reach.whole)
    preference = aim.preference(offer.supply.setup.fixture, offer.minutes, offer.urgency)
    return (
        offer.reach.stranded,
        offer.urgency.not_rush,
        preference[0] is not Fit.CANNOT_WAIT,
        needs_another_machine,
        preference,
        offer.urgency.slack_days,
        offer.supply.setup.name,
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
    for setup in setups.values():
        if setup.part in live.overrides.held_parts or (reach := live.queues.reach(setup)) is None:
            continue
        if _would_pile_up(live, setup):
            continue
        supply = supply_of(live, setup, station, rivals, now)
        supply.supplied += at_hand.get(setup.name, ())
        if supply.count and not is_worth_waiting(supply):
            offers.append(_offer(live, supply, reach))
    return offers


def _would_pile_up(live: Live, setup: Setup) -> bool:
    """Whether the next setup is behind, with parts enough waiting for all its faces. A rack has no limit."""
    if setup.next is None or live.demand.urgency[setup.next].slack_days >= 0:
        return False
    following = live.layout.setups[setup.next]
    return live.workpieces.waiting[setup.next] >= following.face_count * following.batch


def _offer(live: Live, supply: Supply, reach: Reach) -> Offer:
    setup = supply.setup
    minutes = live.layout.face_minutes[setup.name][min(supply.count, setup.batch)]
    return Offer(supply, reach, minutes, live.demand.urgency_of(setup, supply.ahead))
