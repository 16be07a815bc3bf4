"""The cell as the planner needs to see it."""

from controller.cell.live import Live
from controller.cell.work_in_hand import may_need_cutters, work_in_hand
from controller.planning.plan import Outage, Situation
from controller.planning.requirements import awaiting_material, days_in_view


def _magazines(live: Live) -> dict[str, tuple[str, ...]]:
    return {name: tuple(sorted(live.devices.magazine_to_be(name))) for name in live.line.machines}


def situation_of(live: Live, now: float) -> Situation:
    state, demand, workpieces = live.state, live.demand, live.workpieces
    assert state.day
    return Situation(
        day=state.day,
        minutes_left=max(0.0, demand.day_end - now),
        demand=demand.by_day,
        stock={name: part.stock for name, part in state.parts.items()},
        in_process={name: workpieces.mounted[name] + workpieces.waiting[name] for name in state.setups},
        trips_done=_trips_done(live),
        magazines=_magazines(live),
        outages=_outages(live, now),
        broken={name: device.broken for name, device in live.devices.items() if device.broken},
        may_retool=may_retool(live, now),
        in_hand=work_in_hand(live, now, briefly_out(live, now)) if may_need_cutters(live) else None,
        makeshift=bool(state.planning.plan and state.planning.plan.makeshift),
        awaiting_material=awaiting_material(
            live.line, state.day, demand.open_orders(), days_in_view(live.line)
        ),
    )


def _trips_done(live: Live) -> dict[str, float]:
    trips = dict.fromkeys(live.state.setups, 0.0)
    for face in (face for pallet in live.state.pallets.values() for face in pallet.faces):
        setup = live.layout.setups[face.setup]
        passes = len(setup.mounts)
        done = min(face.index, passes - 1) + face.steps_done / len(setup.steps)
        trips[setup.name] += len(face.serials) * done / passes / setup.batch
    return trips


def _expected_back(live: Live, device: str, now: float) -> float | None:
    """The minutes until someone has said it will be back, unless that time has passed."""
    ends = (live.state.overrides[id].end for id in live.overrides.keeping_out(device))
    return max((end - now for end in ends if end is not None and end > now), default=None)


def _outages(live: Live, now: float) -> tuple[Outage, ...]:
    present = [
        Outage(name, 0.0, _expected_back(live, name, now)) for name, d in live.devices.items() if d.out
    ]
    planned = [
        Outage(each.subject, each.start - now, each.end - each.start)
        for each in live.state.overrides.values()
        if each.start is not None and each.end is not None and each.start > now
    ]
    return (*present, *planned)


def may_retool(live: Live, now: float) -> bool:
    """Cutters are moved neither often nor for an outage that may be over in a moment."""
    rules, retooled_at = live.line.supervision, live.state.planning.retooled_at
    if not any(live.devices.magazine_to_be(name) for name in live.line.machines):
        return True
    if retooled_at is not None and now - retooled_at < rules.retool_gap_minutes:
        return False
    return not briefly_out(live, now)


def briefly_out(live: Live, now: float) -> tuple[str, ...]:
    """The machines that have only just gone out, with no word of when they will be back."""
    return tuple(
        name
        for name in live.line.machines
        if (since := live.devices[name].out_since) is not None
        if now - since < live.line.supervision.retool_after_minutes and not _expected_back(live, name, now)
    )


def still_holds(live: Live, situation: Situation) -> bool:
    """Whether the day, the working machines and their cutters are those that a plan was computed for."""
    machines = live.line.machines
    was_out = {
        each.device for each in situation.outages if each.starts_in_minutes <= 0 and each.device in machines
    }
    is_out = {name for name in machines if live.devices[name].out}
    return situation.day == live.state.day and was_out == is_out and situation.magazines == _magazines(live)
