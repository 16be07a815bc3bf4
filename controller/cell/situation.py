"""The cell as the planner needs to see it."""

from controller.cell.world import World
from controller.planning.plan import Outage, Situation


def magazine_to_be(world: World, machine: str) -> frozenset[str]:
    """A retooling that has been ordered counts as done, so that plans build on each other."""
    target = world.devices[machine].target
    return world.magazine(machine) if target is None else frozenset(target)


def _magazines(world: World) -> dict[str, tuple[str, ...]]:
    return {name: tuple(sorted(magazine_to_be(world, name))) for name in world.line.machines}


def situation_of(world: World, now: float) -> Situation:
    state, ledger = world.state, world.ledger
    assert state.day
    return Situation(
        day=state.day,
        minutes_left=max(0.0, ledger.day_end - now),
        demand=ledger.demand,
        stock={name: part.stock for name, part in state.parts.items()},
        in_process={name: ledger.mounted[name] + ledger.waiting[name] for name in state.stages},
        trips_done={name: _trips_done(world, name) for name in state.stages},
        magazines=_magazines(world),
        outages=_outages(world, now),
        broken={name: device.broken for name, device in world.devices.items() if device.broken},
        may_retool=may_retool(world, now),
        makeshift=bool(state.planning.plan and state.planning.plan.makeshift),
    )


def _trips_done(world: World, fixture: str) -> float:
    stage = world.layout.stages[fixture]
    passes = 0.0
    for pallet in world.ledger.pallets[fixture]:
        this_trip = pallet.step / len(stage.fixture.steps)
        passes += sum(len(mount) * (index + this_trip) for index, mount in enumerate(pallet.mounts))
    return passes / len(stage.fixture.mounts) / stage.batch


def _expected_back(world: World, device: str, now: float) -> float | None:
    """The minutes until someone has said it will be back, unless that time has passed."""
    ends = (world.state.standing[id].end for id in world.keeping_out(device))
    return max((end - now for end in ends if end is not None and end > now), default=None)


def _outages(world: World, now: float) -> tuple[Outage, ...]:
    present = [
        Outage(name, 0.0, _expected_back(world, name, now)) for name, d in world.devices.items() if d.out
    ]
    planned = [
        Outage(each.subject, each.start - now, each.end - each.start)
        for each in world.state.standing.values()
        if each.start is not None and each.end is not None and each.start > now
    ]
    return (*present, *planned)


def may_retool(world: World, now: float) -> bool:
    """Cutters are moved neither often nor for an outage that may be over in a moment."""
    rules, retooled_at = world.line.supervision, world.state.planning.retooled_at
    if not any(magazine_to_be(world, name) for name in world.line.machines):
        return True
    if retooled_at is not None and now - retooled_at < rules.retool_gap_minutes:
        return False
    return all(
        since is None or now - since >= rules.retool_after_minutes or _expected_back(world, name, now)
        for name in world.line.machines
        for since in [world.devices[name].out_since]
    )


def still_holds(world: World, situation: Situation) -> bool:
    """Whether the day, the working machines and their cutters are those that a plan was computed for."""
    machines = world.line.machines
    was_out = {
        each.device for each in situation.outages if each.starts_in_minutes <= 0 and each.device in machines
    }
    is_out = {name for name in machines if world.devices[name].out}
    return situation.day == world.state.day and was_out == is_out and situation.magazines == _magazines(world)
