"""The work in hand, as the operations that it needs, in the order in which it gets magazine room."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from controller.planning.horizon import Horizon
from controller.planning.operations import face_minutes
from controller.planning.plan import Batch, Stage, WorkInHand

# Work with less slack than this is pressing. Where people go home, it may have to wait a day for them too.
_PRESSING_DAYS = 0.5
# Pressing work pushes other pressing work out only if it has this much less slack, so they do not alternate.
_HYSTERESIS_DAYS = 0.15


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    batch: Batch
    operations: dict[str, float]  # their minutes, in the order of the steps
    is_next: bool  # no indexer comes before the first

    @property
    def stage(self) -> Stage:
        return self.batch.stage

    @property
    def first(self) -> str:
        return next(iter(self.operations))


def work_in_hand(horizon: Horizon) -> WorkInHand:
    """As the cell has told it, or else as the demand shows it before any part is started."""
    if horizon.situation.in_hand:
        return horizon.situation.in_hand
    batches: dict[str, Batch] = {}
    soon = 1 + math.ceil(horizon.line.demand.ahead_days)
    need = horizon.need_within(soon)
    for day, demand in enumerate(horizon.situation.demand):
        for part in (part for part, quantity in demand.items() if quantity):
            for index, setup in enumerate(route := horizon.layout.routes[part]):
                stage: Stage = "later" if not need[part] else "next" if index else "ready"
                batches.setdefault(setup.name, Batch(setup.name, stage, need[part], day + index / len(route)))
    return WorkInHand(tuple(batches.values()), dict.fromkeys(horizon.slots, math.inf))


def jobs_of(horizon: Horizon, hand: WorkInHand) -> Iterator[Job]:
    names = horizon.operations.name_of
    for batch in hand.batches:
        setup, operations = horizon.layout.setups[batch.setup], dict[str, float]()
        faces = math.ceil(batch.parts / setup.batch)
        for step in setup.steps[batch.steps_done :]:
            if not step.indexer:
                minutes = faces and faces * face_minutes(setup, step, batch.parts / faces)
                operations[names[step]] = operations.get(names[step], 0.0) + minutes
        if operations:
            yield Job(batch, operations, not setup.steps[batch.steps_done].indexer)


def turn(job: Job, *, is_tooled: bool, is_always_staffed: bool, closing: bool) -> tuple[float, ...]:
    """Lowest first. What is tooled is finished before other work gets its room, unless that is pressing."""
    batch = job.batch
    if batch.stage in ("next", "later"):
        return 3, batch.stage == "later", not batch.rush, batch.slack_days
    is_loaded = batch.stage == "on pallets"
    if closing and is_loaded:  # the night has only what is on the pallets
        return 0, not batch.rush, not is_tooled, -sum(job.operations.values())
    is_pressing = batch.rush or batch.slack_days < _PRESSING_DAYS + (not is_always_staffed)
    if is_pressing and (is_loaded or (batch.has_pallet and not closing)):
        return 1, not batch.rush, batch.slack_days + _HYSTERESIS_DAYS * (not is_tooled)
    return 2, not is_tooled, not is_loaded, batch.slack_days
