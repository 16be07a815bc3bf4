"""What the magazines have to serve, and when that is a reason to plan them again."""

import math
from collections import Counter
from collections.abc import Iterator

from controller.cell.commands import loads_in
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet
from controller.handshake import Action
from controller.line.calendar import DAY_MINUTES
from controller.line.setups import Setup, Step
from controller.planning.magazines import full_magazines
from controller.planning.plan import Batch, Stage, WorkInHand
from controller.planning.rolling import follows_the_work

#: The end of a shift, in which the magazines are set for the night.
CLOSING_MINUTES = 90.0
_PLENTY_MINUTES = 7.0 * DAY_MINUTES  # in place of for ever, which the journal cannot hold


def may_need_cutters(live: Live) -> bool:
    """A line with a standing loading does only while some operation has no machine."""
    if follows_the_work(live.layout):
        return True
    if live.line.planning.loading == "fixed" or not live.queues.stopped():
        return False
    return not full_magazines(live.layout)


def is_held_off(live: Live, now: float) -> bool:
    """A retooling that was rejected, or not carried out, is not asked for again at once."""
    refused_at = live.state.planning.refused_at
    return refused_at is not None and now - refused_at < live.line.supervision.retool_gap_minutes


def work_in_hand(live: Live, now: float, briefly_out: tuple[str, ...]) -> WorkInHand:
    machines = [name for name in live.line.machines if not live.devices[name].out]
    busy = {name: _busy_minutes(live, name, now) for name in machines}
    staffed = 0.0 if is_held_off(live, now) else live.layout.staffing.minutes_left(now) - live.settle_minutes
    hands = {
        name: min(staffed, live.overrides.maintenance_at.get(name, math.inf) - now, _PLENTY_MINUTES)
        - busy[name]
        for name in machines
        # One that stands though it has work is held up by something that cutters will not cure.
        if live.devices[name].open_command or not _has_a_pallet_waiting(live, name)
        if live.devices.any_works(live.line.vehicles)
    }
    return WorkInHand(
        batches=tuple(_batches(live, now)),
        change_minutes={name: round(minutes, 2) for name, minutes in hands.items() if minutes > 0},
        busy_minutes={name: round(minutes, 2) for name, minutes in busy.items() if minutes},
        idle=tuple(name for name in machines if hands.get(name, 0) > 0 and _is_starved(live, name, now)),
        briefly_out=briefly_out,
        closing=0 < staffed <= CLOSING_MINUTES,
    )


def being_loaded(live: Live) -> Iterator[tuple[Pallet, Setup, int]]:
    """The parts that stations are putting on."""
    for pallet in live.carriers.at_stations():
        if pallet.busy and (work := live.devices[pallet.busy].open_command) and not _is_stuck(live, pallet):
            for _, setup, serials in loads_in(live.layout, pallet, work.command):
                yield pallet, setup, len(serials)


def will_be_tooled(live: Live, step: Step) -> bool:
    """On a working machine, once the changes that are ordered are made."""
    cutters, devices, able = live.line.tooling.cutters[step.operation], live.devices, live.queues.able(step)
    return any(
        name in able if (target := devices[name].target) is None else cutters.issubset(target)
        for name in live.line.machines
        if not devices[name].out and step.on(name)
    )


def _busy_minutes(live: Live, machine: str, now: float) -> float:
    """Until cutters can be changed: a pallet that has been called is machined first."""
    work, entry = live.devices[machine].open_command, live.layout.places_of[machine][0]
    minutes = max(0.0, work.expected_end - now) if work else 0.0
    called = live.carriers.occupant.get(entry) or live.carriers.reserved.get(entry)
    if isinstance(called, Pallet) and not called.busy and called.name in live.queues.waiting[machine]:
        minutes += live.queues.minutes(called, machine)
    return minutes


def _is_stuck(live: Live, pallet: Pallet) -> bool:
    """Whether it cannot get on, whatever cutters there are."""
    devices, layout, place = live.devices, live.layout, pallet.place
    if not place or live.carriers.is_held(pallet) or live.carriers.is_stranded(pallet):
        return True
    if pallet.busy:
        return not devices.is_usable(pallet.busy, live.state.now)
    if place in layout.tables or place in live.line.vehicles:
        return bool(devices[layout.sensors[place][0]].out)
    if pallet.need == "station":
        return not devices.any_works(layout.pallet_types[pallet.type].stations)
    needs_a_machine = pallet.need == "cycle" and not all(
        step.indexer for step in live.queues.next_steps(pallet)
    )
    return not (needs_a_machine or devices.any_works(live.queues.servers[pallet.name]))


def _has_a_pallet_waiting(live: Live, machine: str) -> bool:
    queues = live.queues
    return any(
        queues.cycle(pallet, machine).whole or queues.servers[pallet.name] == (machine,)
        for pallet in queues.waiting[machine].values()
        if not (pallet.busy or _is_stuck(live, pallet))
    )


def _is_starved(live: Live, machine: str, now: float) -> bool:
    """Whether it stands idle, with no pallet on its way round to it."""
    queues, layout = live.queues, live.layout
    if not live.devices.is_idle(machine, now) or live.devices[machine].target is not None:
        return False
    coming = [setup.name for _, setup, _ in being_loaded(live)]
    for pallet in live.state.pallets.values():
        if (
            pallet.need != "cycle"
            and (pallet.move or pallet.busy or pallet.station)
            and not _is_stuck(live, pallet)
        ):
            own = layout.pallet_types[pallet.type].dedicated_to
            has_more = own and (pallet.faces[1:] or _ready(live, layout.setups[own], now))
            coming += [own] if has_more else pallet.claims
    return not any(machine in queues.able(layout.setups[name].steps[0]) for name in coming)


def _ready(live: Live, setup: Setup, now: float) -> int:
    """The parts that could be loaded now."""
    waiting = live.workpieces.waiting[setup.name]
    if setup.part in live.overrides.held_parts:
        return 0
    if setup.previous or setup.superseded or (unstarted := live.demand.unstarted(setup.part)) <= 0:
        return waiting
    return waiting + max(0, min(unstarted, math.ceil(live.demand.wanted(setup.part, now))))


def _on_pallets(live: Live) -> Counter[tuple[str, int]]:
    """Parts by setup and the steps that they have had, counting the cycles under way as done."""
    parts: Counter[tuple[str, int]] = Counter()
    for pallet in live.state.pallets.values():
        if pallet.need != "cycle" or _is_stuck(live, pallet):
            continue
        work = live.devices[pallet.busy].open_command if pallet.busy in live.line.machines else None
        is_running = work and work.command.action is Action.RUN
        cuts = live.queues.cycle(pallet, pallet.busy).cuts if is_running else []
        for face in pallet.faces:
            done = face.steps_done + sum(face in cut.faces for cut in cuts)
            if done < len(live.layout.setups[face.setup].steps):
                parts[face.setup, done] += len(face.serials)
    for _, setup, count in being_loaded(live):
        parts[setup.name, 0] += count
    return parts


def _batches(live: Live, now: float) -> Iterator[Batch]:
    demand, workpieces, layout = live.demand, live.workpieces, live.layout
    elapsed = demand.elapsed(now)
    going_round = [
        pallet
        for pallet in live.state.pallets.values()
        if (pallet.need != "cycle" or pallet.busy) and not _is_stuck(live, pallet)
    ]
    free = {pallet.type for pallet in going_round}
    moving_up: Counter[str] = Counter()  # to the next mount of their pallet
    for face in (face for pallet in going_round for face in pallet.faces):
        if face.index < len(layout.setups[face.setup].mounts) - 1:
            moving_up[face.setup] += len(face.serials)

    def batch(name: str, stage: Stage, parts: int, steps_done: int = 0) -> Batch:
        setup, ahead = layout.setups[name], workpieces.passed[name]
        urgency = demand.urgency_of(
            setup, ahead if stage == "on pallets" else ahead + workpieces.mounted[name]
        )
        is_wanted = stage == "ready" and not demand.would_pile_up(setup)
        has_pallet = is_wanted and any(
            each.name in free and live.devices.any_works(each.stations) for each in setup.pallet_types
        )
        slack_days = round(urgency.slack_days - elapsed, 6)
        return Batch(name, stage, parts, slack_days, not urgency.not_rush, steps_done, has_pallet)

    for (name, done), parts in _on_pallets(live).items():
        yield batch(name, "on pallets", parts, done)
    for name, setup in layout.setups.items():
        if not workpieces.in_process[setup.part] and demand.urgency[name].spare_days == math.inf:
            continue
        if parts := _ready(live, setup, now) + moving_up[name]:
            yield batch(name, "ready", parts)
        elif setup.previous and (parts := workpieces.mounted[setup.previous]):
            yield batch(name, "next", parts)
        elif not setup.superseded and (
            demand.urgency_of(setup, workpieces.passed[name] + workpieces.mounted[name]).spare_days < math.inf
        ):
            yield batch(name, "later", 0)
