"""Asks for a plan when the one in use is out of date, but never in a storm."""

from collections.abc import Iterator

from controller.cell.agenda import LINE
from controller.cell.events import PlanRequested
from controller.cell.situation import may_retool, situation_of
from controller.cell.world import World


def ask_for_a_plan(world: World, now: float) -> Iterator[PlanRequested]:
    planning = world.state.planning
    reason = planning.stale
    if not reason and planning.plan and planning.plan.wants_retool and may_retool(world, now):
        reason = "cutters may now be moved"
    if not reason or planning.pending:
        return
    machines = [world.devices[name] for name in world.line.machines]
    # A machine that has never reported may be only a moment late, and nobody knows what it holds.
    if any(each.status is None and not each.out for each in machines):
        return
    if planning.plan is None and all(each.out for each in machines):
        return

    not_before = planning.not_before
    if not planning.asked_by_hand and len(planning.requested_at) >= world.line.supervision.solves_per_hour:
        not_before = max(not_before, planning.requested_at[0] + 60)
    if now < not_before:
        world.agenda.remind(not_before, LINE)
    else:
        yield PlanRequested(now, planning.request + 1, reason, situation_of(world, now))
