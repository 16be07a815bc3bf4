"""The six levels of priority at a load/unload station (Stecke 1990, section 4.5), and the live bottleneck."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from controller.cell.decide.visits import Visit
from controller.cell.state import Pallet
from controller.cell.world import Queue, World
from controller.line.layout import Stage


@dataclass(slots=True)
class Prospect:
    """A pallet, and what a visit would do for it."""

    world: World
    pallet: Pallet
    stage: Stage
    visit: Visit
    bottlenecks: Collection[str]
    now: float

    def next_machines(self) -> list[str]:
        """Those that could take it after the visit; none if it would leave empty."""
        if not self.visit.count and not any(self.pallet.mounts[:-1]):
            return []
        step = self.stage.fixture.steps[0]
        queue: Queue = ("machine", step.operation) if step.operation else ("index", step.indexer or "")
        return [name for name in self.world.servers[queue] if self.world.is_usable(name, self.now)]


def _feeds_a_bottleneck(prospect: Prospect) -> bool:
    return bool(prospect.bottlenecks) and any(
        name in prospect.bottlenecks for name in prospect.next_machines()
    )


def _next_machine_is_free(prospect: Prospect) -> bool:
    world = prospect.world
    return any(
        world.devices[name].job is None and world.is_vacant(world.layout.places_of[name][0])
        for name in prospect.next_machines()
    )


def _fills_a_tray(prospect: Prospect) -> bool:
    return prospect.stage.sink == "tray" and bool(prospect.pallet.mounts[-1])


def _carries_parts_in_process(prospect: Prospect) -> bool:
    mounts, visit = prospect.pallet.mounts, prospect.visit
    return any(mounts if prospect.stage.next else mounts[:-1]) or visit.count > visit.castings


LEVELS: tuple[tuple[str, Callable[[Prospect], bool]], ...] = (
    ("its next machine is a bottleneck", _feeds_a_bottleneck),
    ("its next machine is free", _next_machine_is_free),
    ("its parts go to a tray that is waiting to fill", _fills_a_tray),
    ("it carries parts in process", _carries_parts_in_process),
    ("it takes new parts", lambda prospect: prospect.visit.castings > 0),
    ("it only has finished parts to unload", lambda prospect: True),
)


def level_of(prospect: Prospect) -> tuple[int, str]:
    return next((level, reason) for level, (reason, applies) in enumerate(LEVELS, 1) if applies(prospect))


def remaining_minutes(world: World) -> dict[str, float]:
    """Each working machine's share of the planned work that no machine has started yet."""
    planning = world.state.planning
    if planning.plan is None:
        return {}
    planned: dict[str, float] = {}
    for minutes in planning.plan.minutes.values():
        for operation, share in minutes.items():
            planned[operation] = planned.get(operation, 0.0) + share
    left = dict(planned)
    for minutes in planning.worked.values():
        for operation, worked in minutes.items():
            left[operation] = max(0.0, left.get(operation, 0.0) - worked)
    return {
        machine: sum(
            [share * left[operation] / planned[operation] for operation, share in minutes.items() if share]
        )
        for machine, minutes in planning.plan.minutes.items()
        if not world.devices[machine].out
    }


def bottlenecks(world: World) -> list[str]:
    """A difference of less than one cycle is noise, however large a share of what is left."""
    remaining = remaining_minutes(world)
    if len(remaining) < 2:
        return []
    total, margin = sum(remaining.values()), world.line.dispatch.bottleneck_margin
    return [
        machine
        for machine, minutes in remaining.items()
        for rest in [(total - minutes) / (len(remaining) - 1)]
        if minutes - rest > max(margin * rest, world.layout.longest_cycle_minutes)
    ]
