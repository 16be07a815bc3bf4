"""Asks for a plan when the one in use is out of date, but never in a storm."""

from collections.abc import Iterator

from controller.cell.agenda import LINE
from controller.cell.events import PlanRequested
from controller.cell.live import Live
from controller.cell.plan_request import may_retool, situation_of


def ask_for_a_plan(live: Live, now: float) -> Iterator[PlanRequested]:
    planning = live.state.planning
    reason = planning.stale
    if not reason and planning.plan and planning.plan.wants_retool and may_retool(live, now):
        reason = "cutters may now be moved"
    if not reason or planning.pending:
        return
    machines = [live.devices[name] for name in live.line.machines]
    # A machine that has never reported may be only a moment late, and nobody knows what it holds.
    if any(each.status is None and not each.out for each in machines):
        return
    if planning.plan is None and all(each.out for each in machines):
        return

    not_before = planning.not_before
    if not planning.asked_by_hand and len(planning.requested_at) >= live.line.supervision.solves_per_hour:
        not_before = max(not_before, planning.requested_at[0] + 60)
    if now < not_before:
        live.agenda.remind(not_before, LINE)
    else:
        yield PlanRequested(now, planning.request + 1, reason, situation_of(live, now))
