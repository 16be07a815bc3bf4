"""Asking for a plan, and taking it into use."""

from controller.cell.events import PlanArrived, PlanFailed, PlanRequested
from controller.cell.live import Live
from controller.cell.plan_request import still_holds
from controller.cell.state.plans import Shares


def requested(live: Live, event: PlanRequested) -> None:
    planning = live.state.planning
    planning.request, planning.pending, planning.pending_reason = event.request, event.situation, event.reason
    if not planning.asked_by_hand:
        planning.requested_at = [*planning.requested_at, event.at][-live.line.supervision.solves_per_hour :]
    planning.stale, planning.asked_by_hand = "", False
    planning.gist = event.situation.in_hand.gist if event.situation.in_hand else []


def arrived(live: Live, event: PlanArrived) -> None:
    planning, plan = live.state.planning, event.plan
    situation = planning.pending
    if situation is None or event.request != planning.request:
        return
    planning.pending = None
    live.agenda.focus.everything = True
    if not still_holds(live, situation):
        live.replan(planning.pending_reason)
        return
    planning.previous_minutes = planning.plan.minutes if planning.plan else {}
    planning.plan, planning.planned_at, planning.reason = plan, event.at, planning.pending_reason
    planning.revision += 1
    planning.worked, planning.failure = {}, ""
    live.shares = Shares(planning)
    # An empty line cannot start without cutters, so its first loading needs no consent.
    needs_consent = plan.method != "loading" and not live.line.supervision.accept_retooling
    planning.proposed = bool(plan.changes) and needs_consent
    if plan.changes and not planning.proposed:
        start_retooling(live, event.at)
    # In virtual time a plan comes the instant it is asked for. Then only what it sheds can be news.
    if live.demand.rebooked_at != live.state.now or live.line.demand.shortfall != "carry":
        live.demand.rebook()
    live.note(
        event.at,
        "plan",
        str(planning.revision),
        f"{plan.method.capitalize()}: {planning.reason}. {plan.summary}",
    )


def start_retooling(live: Live, at: float) -> None:
    planning = live.state.planning
    assert planning.plan
    planning.proposed = False
    if planning.plan.method != "loading":
        planning.retooled_at = at
    for machine, change in planning.plan.changes.items():
        target = live.devices.magazine_to_be(machine).difference(change.take_out).union(change.put_in)
        live.devices[machine].target = (
            None if target == live.devices.magazine(machine) else tuple(sorted(target))
        )
    live.queues.review()


def failed(live: Live, event: PlanFailed) -> None:
    planning = live.state.planning
    if planning.pending and event.request == planning.request:
        planning.pending, planning.failure = None, event.reason
        planning.not_before = event.at + live.line.supervision.retry_minutes
        live.replan(planning.pending_reason)
