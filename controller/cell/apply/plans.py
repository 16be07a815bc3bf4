"""Asking for a plan, and taking it into use."""

from controller.cell.events import PlanArrived, PlanFailed, PlanRequested
from controller.cell.situation import magazine_to_be, still_holds
from controller.cell.world import World


def requested(world: World, event: PlanRequested) -> None:
    planning = world.state.planning
    planning.request, planning.pending, planning.pending_reason = event.request, event.situation, event.reason
    if not planning.asked_by_hand:
        planning.requested_at = [*planning.requested_at, event.at][-world.line.supervision.solves_per_hour :]
    planning.stale, planning.asked_by_hand = "", False


def arrived(world: World, event: PlanArrived) -> None:
    planning, plan = world.state.planning, event.plan
    situation = planning.pending
    if situation is None or event.request != planning.request:
        return
    planning.pending = None
    world.agenda.focus.everything = True
    if not still_holds(world, situation):
        world.replan(planning.pending_reason)
        return
    planning.previous_minutes = planning.plan.minutes if planning.plan else {}
    planning.plan, planning.planned_at, planning.reason = plan, event.at, planning.pending_reason
    planning.revision += 1
    planning.worked, planning.failure = {}, ""
    # An empty line cannot start without cutters, so its first loading needs no consent.
    needs_consent = plan.method != "loading" and not world.line.supervision.accept_retooling
    planning.proposed = bool(plan.changes) and needs_consent
    if plan.changes and not planning.proposed:
        start_retooling(world, event.at)
    world.ledger.rebook()
    world.note(
        event.at,
        "plan",
        str(planning.revision),
        f"{plan.method.capitalize()}: {planning.reason}. {plan.summary}",
    )


def start_retooling(world: World, at: float) -> None:
    planning = world.state.planning
    assert planning.plan
    planning.proposed = False
    if planning.plan.method != "loading":
        planning.retooled_at = at
    for machine, change in planning.plan.changes.items():
        target = magazine_to_be(world, machine).difference(change.take_out).union(change.put_in)
        world.devices[machine].target = None if target == world.magazine(machine) else tuple(sorted(target))


def failed(world: World, event: PlanFailed) -> None:
    planning = world.state.planning
    if planning.pending and event.request == planning.request:
        planning.pending, planning.failure = None, event.reason
        planning.not_before = event.at + world.line.supervision.retry_minutes
        world.replan(planning.pending_reason)
