"""Asks for a plan when the one in use is out of date, but never in a storm."""

from collections.abc import Iterator

from controller.cell.agenda import LINE
from controller.cell.events import PlanRequested
from controller.cell.live import Live
from controller.cell.plan_request import briefly_out, may_retool, situation_of
from controller.cell.work_in_hand import is_held_off, may_need_cutters, will_be_tooled, work_in_hand
from controller.planning.rolling import follows_the_work

# Slack and queues change by degrees, so magazines that follow the work are looked at this often in any case.
_REVIEW_MINUTES = 120
_IDLE = "a machine is idle while work waits"


def ask_for_a_plan(live: Live, now: float) -> Iterator[PlanRequested]:
    planning = live.state.planning
    if planning.pending:
        return
    for_cutters = _reason_to_plan_magazines(live, now)
    reason = planning.stale or for_cutters
    if not reason and planning.plan and planning.plan.wants_retool and may_retool(live, now):
        reason = "cutters may now be moved"
    if not reason:
        return
    machines = [live.devices[name] for name in live.line.machines]
    # A machine that has never reported may be only a moment late, and nobody knows what it holds.
    if any(each.status is None and not each.out for each in machines):
        return
    if planning.plan is None and all(each.out for each in machines):
        return

    not_before = planning.not_before
    may_wait = not planning.asked_by_hand and for_cutters != _IDLE
    if may_wait and len(planning.requested_at) >= live.line.supervision.solves_per_hour:
        not_before = max(not_before, planning.requested_at[0] + 60)
    if now < not_before:
        live.agenda.remind(not_before, LINE)
    else:
        yield PlanRequested(now, planning.request + 1, reason, situation_of(live, now))


def _reason_to_plan_magazines(live: Live, now: float) -> str:
    """The same question is not put twice in a row, since it would get the same answer."""
    planning = live.state.planning
    if planning.plan is None or planning.proposed or live.overrides.paused or not may_need_cutters(live):
        return ""
    if not live.layout.staffing.minutes_left(now) or is_held_off(live, now):
        return ""
    hand = work_in_hand(live, now, briefly_out(live, now))
    near = [each for each in hand.batches if each.stage != "later"]
    is_new = hand.gist != planning.gist
    is_due = now - planning.planned_at >= _REVIEW_MINUTES
    if not (near and hand.change_minutes and (is_new or is_due)):
        return ""
    lacking = [
        each
        for each in near
        for step in live.layout.setups[each.setup].steps[each.steps_done :]
        if not step.indexer and not will_be_tooled(live, step)
        if not any(name in hand.briefly_out for name in live.queues.able(step))
    ]
    if not follows_the_work(live.layout):
        return _IDLE if hand.idle and any(each.stage != "next" for each in lacking) else ""
    if lacking:
        return _IDLE if hand.idle else "work is coming that no machine has the cutters for"
    if hand.idle and not hand.briefly_out and any(each.stage == "on pallets" for each in near):
        return _IDLE
    if hand.closing and "closing" not in planning.gist:
        return "the night is near"
    return "the work has moved on" if is_due else ""
