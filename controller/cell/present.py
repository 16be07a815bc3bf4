"""Builds the view that people see from the live state."""

from controller.cell import views
from controller.cell.alarms import SEVERITY
from controller.cell.apply.commands import activity_of
from controller.cell.apply.parts import trays_of
from controller.cell.decide.levels import bottlenecks, remaining_minutes
from controller.cell.decide.routing import next_step
from controller.cell.decide.stations import queue_at
from controller.cell.situation import magazine_to_be
from controller.cell.state import Pallet, Tray
from controller.cell.waiting import waiting_for
from controller.cell.world import World
from controller.handshake import Action
from controller.line.calendar import day_of
from controller.line.layout import rack_after

UNKNOWN = "unknown"
_TRAY_STEPS = {"free": "none", "collecting": "fill", "manual": "manual work", "supplying": "supply"}


def present(world: World, now: float) -> views.CellView:
    state, layout = world.state, world.layout
    remaining, busiest = remaining_minutes(world), bottlenecks(world)
    alarms = (
        views.AlarmView(
            id,
            a.code,
            a.subject,
            a.message,
            SEVERITY[a.code],
            a.raised_at,
            a.active,
            a.acknowledged_by,
            a.comment,
            a.commented_by,
        )
        for id, a in state.alarms.items()
    )
    orders = (
        views.OrderView(o.id, o.part, o.quantity, b.delivered, o.due, o.rush, o.release, o.priority)
        for b in state.orders.values()
        if not b.closed
        for o in [b.order]
    )
    return views.CellView(
        name=world.line.name,
        now=now,
        day=state.day or day_of(world.line.calendar, now),
        mode=_mode(world),
        devices={name: _device(world, name) for name in world.devices},
        machines={name: _machine(world, name, remaining, busiest) for name in world.line.machines},
        stations={name: _station(world, name, busiest, now) for name in world.line.stations},
        pallets={name: _pallet(world, pallet, now) for name, pallet in state.pallets.items()},
        trays={name: _tray(world, tray, now) for name, tray in state.trays.items()},
        racks={
            rack_after(n): tuple(state.stages[n].rack) for n, s in layout.stages.items() if s.sink == "rack"
        },
        parts={name: _part(world, name, now) for name in state.parts},
        orders=tuple(sorted(orders, key=lambda order: (not order.rush, order.due, order.id))),
        plan=_plan(world),
        awaited_plan=_awaited_plan(world),
        alarms=tuple(sorted(alarms, key=lambda alarm: (not alarm.active, -alarm.severity, alarm.raised_at))),
        standing=tuple(
            views.StandingView(id, each.text, each.who, each.at) for id, each in state.standing.items()
        ),
        dispatches_by_level=dict(state.dispatches_by_level),
        recent_dispatches=tuple(state.recent_dispatches),
    )


def _mode(world: World) -> views.Mode:
    if world.paused:
        return "paused"
    if world.awaited:
        return "starting"
    if "drain" in world.state.standing:
        loading = any(pallet.station for pallet in world.state.pallets.values())
        return "draining" if loading or any(world.ledger.in_process.values()) else "drained"
    return "running"


def _device(world: World, name: str) -> views.DeviceView:
    device = world.devices[name]
    job, linked = device.job, device.link == "up"
    places = world.layout.places_of[name]
    return views.DeviceView(
        name=name,
        kind=world.layout.kinds[name],
        state="unreachable" if not linked else "down" if device.out else "up",
        reason=device.out if linked else device.lost_reason or "not heard from yet",
        activity=activity_of(world, name, job.command) if job else "idle",
        carrier=job.command.carrier if job else "",
        operation=job.command.operation if job else "",
        busy_since=job.since if job else None,
        expected_end=job.expected_end if job else None,
        down_since=device.out_since,
        places={place: world.occupant[place].name if place in world.occupant else "" for place in places},
        position_metres=device.position_metres,
        destination=job.command.destination if job and job.command.action is Action.MOVE else "",
    )


def _machine(world: World, name: str, remaining: dict[str, float], busiest: list[str]) -> views.MachineView:
    plan, magazine = world.state.planning.plan, world.magazine(name)
    planned = plan.minutes.get(name, {}) if plan and not world.devices[name].out else {}
    return views.MachineView(
        name=name,
        slots=world.line.machines[name].slots,
        slots_used=world.line.tooling.slots_of(magazine),
        magazine=tuple(sorted(magazine)),
        magazine_to_be=tuple(sorted(magazine_to_be(world, name))),
        operations=tuple(operation for _, operation in world.offers[name]),
        planned_minutes=float(sum(planned.values())),
        remaining_minutes=float(remaining.get(name, 0)),
        bottleneck=name in busiest,
    )


def _station(world: World, name: str, busiest: list[str], now: float) -> views.StationView:
    queue = tuple(
        views.QueueEntry(each.pallet, each.level, each.reason, now - each.since)
        for each in queue_at(world, name, busiest, now)
    )
    coming = None
    if pallet := world.reserved.get(name):
        last = next((each for each in world.state.recent_dispatches if each.pallet == pallet.name), None)
        coming = (
            views.QueueEntry(pallet.name, last.level, last.reason, now - pallet.waiting_since)
            if last
            else None
        )
    return views.StationView(name, _visit(world, name), coming, queue)


def _visit(world: World, station: str) -> views.VisitView | None:
    job = world.devices[station].job
    if job is None:
        return None
    command = job.command
    pallet, stage = world.state.pallets[command.carrier], world.layout.stages[command.operation]
    trays = {tray.place: tray.name for tray in trays_of(world, station)}
    before = _mounts(pallet)
    no_source = "the quarantine shelf" if stage.previous else "castings"
    return views.VisitView(
        pallet=pallet.name,
        fixture=stage.name,
        part=stage.part,
        before=before,
        after=(command.put_on, *before[:-1]),
        take_off=command.take_off,
        take_off_to=(trays.get(command.destination, command.destination) or "finished stock")
        if before[-1]
        else "",
        put_on=command.put_on,
        put_on_from=(trays.get(command.source, command.source) or no_source) if command.put_on else "",
        remove=command.remove,
    )


def _mounts(pallet: Pallet) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(mount) for mount in pallet.mounts)


def _pallet(world: World, pallet: Pallet, now: float) -> views.PalletView:
    return views.PalletView(
        name=pallet.name,
        fixture=pallet.fixture,
        part=world.part_of(pallet),
        place=pallet.place or UNKNOWN,
        destination=pallet.move.destination if pallet.move else "",
        mounts=_mounts(pallet),
        next_step=next_step(world, pallet),
        waiting_for=waiting_for(world, pallet, now),
        held=world.is_held(pallet),
    )


def _tray(world: World, tray: Tray, now: float) -> views.TrayView:
    return views.TrayView(
        name=tray.name,
        part=world.part_of(tray),
        place=tray.place or UNKNOWN,
        destination=tray.move.destination if tray.move else "",
        serials=tuple(tray.parts),
        capacity=world.line.trays.capacity,
        next_step=_TRAY_STEPS[tray.phase],
        waiting_for=waiting_for(world, tray, now),
        held=world.is_held(tray),
    )


def _part(world: World, name: str, now: float) -> views.PartView:
    state, stages = world.state, world.layout.stages
    part, required = state.parts[name], world.ledger.demand[0][name]
    remaining = max(0, required - part.stock)
    return views.PartView(
        name=name,
        description=world.line.parts[name].description,
        good=part.good,
        scrap=part.scrap,
        late=part.late,
        good_today=part.good_today,
        required_today=required,
        remaining_today=remaining,
        stock=part.stock,
        in_process=world.ledger.in_process[name],
        quarantined=tuple(
            s for s, each in state.shelf.items() if stages[each.fixture].part == name and not each.returned
        ),
        held=name in world.held_parts,
        forecast_finish=_forecast(world, name, remaining, now),
    )


def _forecast(world: World, name: str, remaining: int, now: float) -> float | None:
    """At the pace of its latest finished parts, counting the time since the last as well."""
    finished = world.state.parts[name].recently_finished
    if not remaining or len(finished) < 2 or name in world.held_parts or world.paused:
        return None
    per_minute = sum(count for _, count in finished[1:]) / max(now - finished[0][0], 1.0)
    return now + remaining / per_minute


def _awaited_plan(world: World) -> str:
    planning = world.state.planning
    if planning.pending:
        which = f"a new plan ({planning.pending_reason})" if planning.plan else "the first plan"
        return f"Waiting for {which}, which may take {world.line.planning.time_limit_seconds:g} s."
    if planning.failure:
        return f"Waiting to try for a plan again: {planning.failure}"
    return "" if planning.plan else "Waiting for the machines to report, to make the first plan."


def _plan(world: World) -> views.PlanView | None:
    planning = world.state.planning
    if planning.plan is None:
        return None
    under_way = any(device.target is not None for device in world.devices.values())
    return views.PlanView(
        revision=planning.revision,
        at=planning.planned_at,
        reason=planning.reason,
        plan=planning.plan,
        previous_minutes=planning.previous_minutes,
        retooling="proposed" if planning.proposed else "under way" if under_way else "none",
    )
