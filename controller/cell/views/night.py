"""How far the work that is on the pallets will carry each machine, and what is still worth loading.

It deals that work out to the machines much as dispatch will. Nothing more is taken to be loaded, and nothing
to fail, be repaired or be serviced. Indexing takes no time here. Wear counts once people have left: until
then, cutters that would not last are changed.
"""

from collections.abc import Set
from dataclasses import dataclass, replace
from itertools import takewhile

from controller.cell import views
from controller.cell.commands import is_done, loads_in, steps_in
from controller.cell.decide.night import backlogs, loaded_minutes, running_order, wait_elsewhere
from controller.cell.decide.readiness import free_at, is_ready, sent_to
from controller.cell.decide.scarce_fixtures import awaited, is_in_the_way, kept_machines
from controller.cell.decide.stations import stations_for
from controller.cell.decide.visits import plan_visit
from controller.cell.live import Live
from controller.cell.state.carriers import Face, Pallet
from controller.cell.state.magazines import too_worn
from controller.line.calendar import DAY_MINUTES
from controller.line.layout import output_buffer
from controller.line.setups import PalletType, Step

#: For each face, the machining steps that it has left and how many parts it holds.
_Faces = list[tuple[list[Step], int]]


@dataclass(slots=True, eq=False)
class _Work:
    """What machines have still to do to one pallet."""

    pallet: Pallet
    faces: _Faces
    ready_at: float
    machines: Set[str]  # that may have it next
    is_called: bool = False  # to one machine already


@dataclass(slots=True)
class _Machine:
    free_at: float
    cycles: list[tuple[float, float]]

    def idle_minutes(self, start: float, end: float) -> float:
        busy = sum([max(0.0, min(end, ends) - max(start, begins)) for begins, ends in self.cycles])
        return max(0.0, round(end - start - busy, 3))


def night_view(live: Live, now: float) -> views.NightView | None:
    staffing = live.layout.staffing
    if (night := staffing.night(now)) is None:
        return None
    leave, back = night.starts if now < night.starts else None, night.ends
    night_starts, shift_starts = max(now, night.starts), staffing.shift(now)[0]

    in_use = (it for it in live.state.pallets.values() if it.place and not live.carriers.is_held(it))
    loaded = {each.name: loaded_minutes(live, each, now) for each in in_use}
    working = {
        name: _Machine(
            free, [(now, free)] if device.open_command and device.open_command.command.carrier else []
        )
        for name in live.line.machines
        for device, free in [(live.devices[name], free_at(live, name, now))]
        if not device.out
    }
    works = [_work_on(live, live.state.pallets[name], working.keys(), now) for name in loaded if loaded[name]]
    _deal(live, [each for each in works if each.faces], working, night_starts, now)
    machines = dict.fromkeys(live.line.machines, views.MachineNight(None, back - night_starts))
    for name, machine in working.items():
        machines[name] = views.MachineNight(machine.free_at, machine.idle_minutes(night_starts, back))
    has_room = leave is not None and any(machine.free_at < back for machine in working.values())
    offers = [_next_load(live, kind, now) for kind in live.layout.pallet_types.values() if has_room]
    return views.NightView(
        people_leave=leave,
        people_back=back,
        away_until=shift_starts if shift_starts > now else None,
        loaded_minutes=sum(loaded.values()),
        machines=machines,
        worth_loading=tuple(sorted(filter(None, offers), key=lambda each: -each.machine_minutes)),
    )


def _deal(
    live: Live, works: list[_Work], working: dict[str, _Machine], night_starts: float, now: float
) -> None:
    """Whichever machine is free first takes the next pallet, unless a quicker one would be done sooner."""
    by_day, by_night = (
        sorted(works, key=lambda each: _turn(live, each, at)) for at in (now, night_starts + 1)
    )
    asking, in_the_morning = set(working), list(awaited(live, night_starts + 1))
    lives = {name: dict(live.magazines.spare[name]) if now >= night_starts else {} for name in working}
    while asking:
        first = min(asking, key=lambda name: (working[name].free_at, name))
        at = working[first].free_at
        line_up = by_day if at - live.line.dispatch.call_ahead_minutes < night_starts else by_night
        possible = [each for each in line_up if first in each.machines]
        kept = kept_machines(in_the_morning, {name: it.free_at for name, it in working.items()})
        if other := kept.get(first):
            possible = [
                each
                for each in possible
                if each.is_called or not is_in_the_way(live, each.pallet, other, at + _minutes(each))
            ]
        if not possible:
            asking.remove(first)
            continue
        if line_up is by_night and not live.queues.alike:
            possible = _by_wait_elsewhere(live, possible, line_up, first, night_starts + 1)
        work = min(possible, key=lambda each: (not each.is_called, max(at, each.ready_at)))
        minutes, left = _cycle(live, work.faces, first)
        chosen, done_at = first, max(at, work.ready_at) + minutes
        if not left and any(len(step.choices) > 1 for steps, _ in work.faces for step in steps):
            for name in sorted(work.machines):
                own = _cycle(live, work.faces, name)[0]
                if own < minutes and (end := max(working[name].free_at, work.ready_at) + own) < done_at:
                    chosen, done_at, minutes = name, end, own
        if lives[chosen] and not _wear_out(live, work.faces, chosen, lives[chosen]):
            work.machines = set(work.machines) - {chosen}
            continue
        working[chosen].cycles.append((done_at - minutes, done_at))
        working[chosen].free_at = done_at
        work.faces, work.ready_at, work.is_called = left, done_at + 2 * live.layout.move_minutes, False
        work.machines = _machines_for(live, left, working.keys())
        asking.update(work.machines)


def _by_wait_elsewhere(
    live: Live, own: list[_Work], works: list[_Work], machine: str, at: float
) -> list[_Work]:
    backlog = backlogs((each.machines, _minutes(each)) for each in works if not each.is_called)

    def turn(work: _Work) -> tuple[object, ...]:
        not_rush, order, _ = _turn(live, work, at)
        return not_rush, order[:1], -wait_elsewhere(machine, work.machines, backlog)

    return sorted(own, key=turn)


def _minutes(work: _Work) -> float:
    return sum([step.minutes(parts) for steps, parts in work.faces for step in steps])


def _cycle(live: Live, faces: _Faces, machine: str) -> tuple[float, _Faces]:
    """Its minutes, and what it leaves. Each face has as many of its steps as the machine can do in a row."""
    counts: dict[Step, int] = {}
    left = []
    for steps, parts in faces:
        done = list(takewhile(lambda step: machine in live.queues.able(step), steps))
        counts |= {step: counts.get(step, 0) + parts for step in done}
        if rest := steps[len(done) :]:
            left.append((rest, parts))
    return sum([step.minutes(parts, machine) for step, parts in counts.items()]), left


def _wear_out(live: Live, faces: _Faces, machine: str, life: dict[str, float]) -> bool:
    """Takes a cycle's wear from the life of the machine's tools, unless they could not finish it."""
    needed: dict[str, float] = {}
    for steps, parts in faces:
        for step in takewhile(lambda step: machine in live.queues.able(step), steps):
            for tool, each in live.magazines.wear.cut_minutes(step.operation).items():
                needed[tool] = needed.get(tool, 0.0) + parts * each
    if too_worn(life, needed):
        return False
    life |= {tool: life[tool] - minutes for tool, minutes in needed.items() if tool in life}
    return True


def _machines_for(live: Live, faces: _Faces, working: Set[str]) -> Set[str]:
    """Those that can finish the pallet, or failing that, get on with it."""
    if not faces:
        return set()
    able = live.queues.able
    finishers = set(working).intersection(*(able(step) for steps, _ in faces for step in steps))
    return finishers or working & {name for steps, _ in faces for name in able(steps[0])}


def _turn(live: Live, work: _Work, at: float) -> tuple[bool, tuple[float, ...], float]:
    """Lowest first."""
    pallet = work.pallet
    urgency = min([live.demand.urgency[face.setup] for face in pallet.faces])
    slack_days = urgency.slack_days - (at - pallet.waiting_since) / DAY_MINUTES
    return urgency.not_rush, running_order(live, pallet, at, _minutes(work)), slack_days


def _work_on(live: Live, pallet: Pallet, working: Set[str], now: float) -> _Work:
    pallet, setups = _once_released(live, pallet, now), live.layout.setups
    faces = [
        (steps, len(face.serials))
        for face in pallet.faces
        if (steps := [step for step in setups[face.setup].steps[face.steps_done :] if not step.indexer])
    ]
    work = _Work(pallet, faces, now, _machines_for(live, faces, working))
    if pallet.busy:
        work.ready_at = pallet.waiting_since + 2 * live.layout.move_minutes
    elif faces:
        place = pallet.move.destination if pallet.move else pallet.place
        machine = live.layout.places[place].device
        if machine not in working or place == output_buffer(machine):
            machine = sent_to(live, pallet)
        if machine in working:
            work.machines, work.is_called = {machine}, True
    return work


def _once_released(live: Live, pallet: Pallet, now: float) -> Pallet:
    """A copy of a pallet as it will be when the device that works on it is done."""
    layout, work = live.layout, live.devices[pallet.busy].open_command if pallet.busy else None
    if work is None:
        return pallet
    if pallet.busy in live.line.stations:
        faces = [
            Face(it.face, it.setup.name, list(it.serials)) for it in loads_in(layout, pallet, work.command)
        ]
        faces += [Face(it.index + 1, it.setup, it.serials) for it in pallet.faces if not is_done(layout, it)]
    else:
        in_hand = [face.index for face, _ in steps_in(layout, pallet, work.command)]
        faces = [replace(it, steps_done=it.steps_done + in_hand.count(it.index)) for it in pallet.faces]
    return replace(pallet, faces=faces, need="cycle", waiting_since=free_at(live, pallet.busy, now))


def _next_load(live: Live, kind: PalletType, now: float) -> views.NextLoad | None:
    """Only the next of a type, since what goes on one pallet decides what is left for the others."""
    pallets = [
        each
        for each in live.queues.for_stations[kind.name].values()
        if not each.station and is_ready(live, each, now)
    ]
    stations = stations_for(live, kind)
    if not (pallets and stations):
        return None
    for pallet in sorted(pallets, key=lambda each: (each.waiting_since, each.name)):
        visit = plan_visit(live, pallet, stations[0], now)
        if isinstance(visit, str) or not visit.load.faces:
            continue
        setups = [(live.layout.setups[name], count) for name, count in visit.claims.items()]
        return views.NextLoad(
            pallet=pallet.name,
            pallets_free=len(pallets),
            parts=tuple(views.Quantity(setup.part, setup.number, count) for setup, count in setups),
            load_minutes=live.line.stations[stations[0]].visit_minutes
            + sum([len(it.serials) * live.layout.setups[it.setup].unload_minutes for it in visit.coming_off])
            + sum([count * setup.load_minutes for setup, count in setups]),
            machine_minutes=sum([setup.cycle_minutes(count) for setup, count in setups]),
        )
    return None
