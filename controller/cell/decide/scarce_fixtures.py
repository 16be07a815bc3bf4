"""Keeps machines free for fixtures that have few trips to spare.

A pallet is away for some minutes between two cycles, or until the morning. If each machine takes long work
meanwhile, a fixture on few pallets makes few trips a day, where its orders were counted on many.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from controller.cell.decide.readiness import free_at, sent_to
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet
from controller.line.setups import Setup


class Awaited(NamedTuple):
    pallet: str
    machines: tuple[str, ...]  # that could take its next load
    #: The machine should be free by then. It may be kept waiting for as long as its own cycle lasts.
    free_by: float


def kept_free_for(live: Live, pallet: Pallet, machine: str, now: float) -> str:
    """The pallet that the machine waits for in place of this one, if any."""
    if not live.demand.scarce_fixtures or pallet.need != "cycle":
        return ""
    if ("kept free", now) not in live.answers:
        free = {
            name: free_at(live, name, now)
            for name in live.line.machines
            if live.devices.is_usable(name, now) and live.carriers.is_vacant(live.layout.places_of[name][0])
        }
        live.answers["kept free", now] = kept_machines(awaited(live, now), free)
    other: Awaited | None = live.answers["kept free", now].get(machine)
    if other is None:
        return ""
    ends = free_at(live, machine, now) + live.queues.minutes(pallet, machine)
    return other.pallet if is_in_the_way(live, pallet, other, ends) else ""


def is_in_the_way(live: Live, pallet: Pallet, other: Awaited, ends: float) -> bool:
    """Whether a cycle would keep the other pallet waiting, though it could wait itself."""
    if ends <= other.free_by or sent_to(live, pallet):
        return False
    urgencies = [live.demand.urgency[face.setup] for face in pallet.faces]
    return all(it.not_rush and not it.is_scarce and it.spare_days >= 1 for it in urgencies)


def kept_machines(pallets: Iterable[Awaited], free: Mapping[str, float]) -> dict[str, Awaited]:
    """Given when each machine is free. For each pallet, the one that would stand idle least."""
    kept: dict[str, Awaited] = {}
    for each in pallets:
        able = [name for name in each.machines if name in free and name not in kept]
        if in_time := [name for name in able if free[name] <= each.free_by]:
            kept[max(in_time, key=free.__getitem__)] = each
    return kept


def awaited(live: Live, now: float) -> Iterator[Awaited]:
    """The pallets that will be back with more work for a scarce fixture."""
    for fixture in live.demand.scarce_fixtures:
        if not (setup := _next_setup(live, fixture)):
            continue
        away, staffing, loaded_from = _minutes_away(live, setup), live.layout.staffing, now
        if all(map(live.layout.needs_people, setup.stations)) and (left := staffing.minutes_left(now)) < away:
            loaded_from = next(staffing.shifts(now + left + 1))[0]
        free_by = loaded_from + away + setup.cycle_minutes(setup.batch) * setup.faces_on_a_pallet
        machines = next((live.queues.able(step) for step in setup.steps if not step.indexer), ())
        kinds = {each.name for each in setup.pallet_types}
        for pallet in live.state.pallets.values():
            is_in_use = pallet.type in kinds and pallet.place and not live.carriers.is_held(pallet)
            if is_in_use and (loaded_from > now or _is_between_cycles(live, pallet, away, now)):
                yield Awaited(pallet.name, machines, free_by)


def _next_setup(live: Live, fixture: str) -> Setup | None:
    urgency = live.demand.urgency
    setups = [
        setup
        for name, setup in live.demand.open_setups[fixture].items()
        if urgency[name].is_scarce and setup.part not in live.overrides.held_parts
        if live.devices.any_works(setup.stations)
    ]
    return min(setups, key=lambda setup: urgency[setup.name], default=None)


def _minutes_away(live: Live, setup: Setup) -> float:
    """Its own visit, and one that it finds in hand at the station."""
    visit = min(live.line.stations[name].visit_minutes for name in setup.stations)
    handling = setup.batch * (setup.load_minutes + setup.unload_minutes) * setup.faces_on_a_pallet
    return 2 * (visit + handling + 2 * live.layout.move_minutes)


def _is_between_cycles(live: Live, pallet: Pallet, minutes: float, now: float) -> bool:
    """Not once it has stood for `minutes`, so that no machine waits for long."""
    if work := live.devices[pallet.busy].open_command if pallet.busy else None:
        is_running = pallet.busy in live.line.machines
        if is_running and now < work.expected_end - live.line.dispatch.call_ahead_minutes:
            return False
        return now < work.expected_end + minutes
    since = max(pallet.waiting_since, min(now, live.layout.staffing.shift(now)[0]))
    return pallet.need != "cycle" and now < since + minutes
