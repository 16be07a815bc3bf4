"""Builds the view that people see from the live state."""

from controller.cell import views
from controller.cell.alarms import SEVERITY
from controller.cell.apply.commands import activity_of
from controller.cell.decide.levels import bottlenecks, remaining_minutes
from controller.cell.decide.stations import queue_at
from controller.cell.live import Live
from controller.cell.records.checklist import checklist
from controller.cell.state.carriers import Tray
from controller.cell.views.cutters import cutter_views, tool_list
from controller.cell.views.forecast import Forecast
from controller.cell.views.night import night_view
from controller.cell.views.pallets import UNKNOWN, pallet_view, visit_view
from controller.cell.views.track import vehicle_views
from controller.cell.views.waiting import waiting_for
from controller.handshake import Action, Command
from controller.line.calendar import day_of
from controller.line.layout import rack_after

_TRAY_STEPS = {"free": "none", "collecting": "fill", "manual": "manual work", "supplying": "supply"}


def build_view(live: Live, now: float, forecast: Forecast | None) -> views.CellView:
    state, layout = live.state, live.layout
    remaining, busiest = remaining_minutes(live), bottlenecks(live)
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
        name=live.line.name,
        now=now,
        day=state.day or day_of(live.line.calendar, now),
        mode=_mode(live),
        devices={name: _device(live, name) for name in live.devices},
        machines={name: _machine(live, name, remaining, busiest) for name in live.line.machines},
        stations={name: _station(live, name, busiest, now) for name in live.line.stations},
        pallets={name: pallet_view(live, pallet, now) for name, pallet in state.pallets.items()},
        trays={name: _tray(live, tray, now) for name, tray in state.trays.items()},
        racks={
            rack_after(n): tuple(state.setups[n].rack) for n, s in layout.setups.items() if s.sink == "rack"
        },
        parts={name: _part(live, name, forecast) for name in state.parts},
        orders=tuple(sorted(orders, key=lambda order: (not order.rush, order.due, order.id))),
        plan=_plan(live),
        alarms=tuple(sorted(alarms, key=lambda alarm: (not alarm.active, -alarm.severity, alarm.raised_at))),
        standing=tuple(
            views.StandingView(id, each.text, each.who, each.at) for id, each in state.overrides.items()
        ),
        tool_list=tool_list(live, now),
        awaited_plan=_awaited_plan(live),
        forecast=forecast,
        dispatches_by_level=dict(state.dispatches_by_level),
        recent_dispatches=tuple(state.recent_dispatches),
        night=night_view(live, now),
        vehicles=vehicle_views(live, now),
        checklist=tuple(checklist(live)),
        closed_edges=tuple(live.overrides.closed),
    )


def _awaited_plan(live: Live) -> str:
    planning = live.state.planning
    if planning.pending:
        which = f"a new plan ({planning.pending_reason})" if planning.plan else "the first plan"
        return f"Waiting for {which}, which may take {live.line.planning.time_limit_seconds:g} s."
    if planning.failure:
        return f"Waiting to try for a plan again: {planning.failure}"
    return "" if planning.plan else "Waiting for the machines to report, to make the first plan."


def _mode(live: Live) -> views.Mode:
    if live.overrides.paused:
        return "paused"
    if live.devices.awaited:
        return "starting"
    if live.overrides.draining:
        loading = any(pallet.station for pallet in live.state.pallets.values())
        return "draining" if loading or any(live.workpieces.in_process.values()) else "drained"
    return "running"


def _device(live: Live, name: str) -> views.DeviceView:
    device = live.devices[name]
    work, linked = device.open_command, device.link == "up"
    places = live.layout.places_of[name]
    return views.DeviceView(
        name=name,
        kind=live.layout.kinds[name],
        state="unreachable" if not linked else "down" if device.out else "up",
        reason=device.out if linked else device.lost_reason or "not heard from yet",
        activity=activity_of(live, name, work.command) if work else "idle",
        carrier=work.command.carrier if work else "",
        operation=work.command.operation if work else "",
        busy_since=work.since if work else None,
        expected_end=work.expected_end if work else None,
        down_since=device.out_since,
        places={
            place: live.carriers.occupant[place].name if place in live.carriers.occupant else ""
            for place in places
        },
        position_metres=device.position_metres,
        destination=work.command.destination if work and work.command.action is Action.MOVE else "",
        operations=_operations(work.command) if work and name in live.line.machines else (),
    )


def _operations(command: Command) -> tuple[str, ...]:
    named = [task.operation for task in command.tasks] or [command.operation]
    return tuple(dict.fromkeys(filter(None, named)))


def _machine(live: Live, name: str, remaining: dict[str, float], busiest: list[str]) -> views.MachineView:
    plan, magazine = live.state.planning.plan, live.devices.magazine(name)
    planned = plan.minutes.get(name, {}) if plan and not live.devices[name].out else {}
    return views.MachineView(
        name=name,
        slots=live.line.machines[name].slots,
        slots_used=live.line.tooling.slots_of(magazine),
        magazine=tuple(sorted(magazine)),
        magazine_to_be=tuple(sorted(live.devices.magazine_to_be(name))),
        operations=tuple(each for each in live.line.tooling.cutters if each in live.queues.operations[name]),
        planned_minutes=float(sum(planned.values())),
        remaining_minutes=float(remaining.get(name, 0)),
        bottleneck=name in busiest,
        cutters=cutter_views(live, name),
        spindle_minutes=live.devices[name].spindle_minutes,
    )


def _station(live: Live, name: str, busiest: list[str], now: float) -> views.StationView:
    queue = tuple(
        views.QueueEntry(each.pallet, each.level, each.reason, now - each.since)
        for each in queue_at(live, name, busiest, now)
    )
    coming = None
    if pallet := live.carriers.reserved.get(name):
        last = next((each for each in live.state.recent_dispatches if each.pallet == pallet.name), None)
        coming = (
            views.QueueEntry(pallet.name, last.level, last.reason, now - pallet.waiting_since)
            if last
            else None
        )
    return views.StationView(name, visit_view(live, name), coming, queue)


def _tray(live: Live, tray: Tray, now: float) -> views.TrayView:
    return views.TrayView(
        name=tray.name,
        part=live.carriers.part_of(tray),
        place=tray.place or UNKNOWN,
        destination=tray.move.destination if tray.move else "",
        serials=tuple(tray.serials),
        capacity=live.line.trays.capacity,
        next_step=_TRAY_STEPS[tray.phase],
        waiting_for=waiting_for(live, tray, now),
        held=live.carriers.is_held(tray),
    )


def _part(live: Live, name: str, forecast: Forecast | None) -> views.PartView:
    state, setups = live.state, live.layout.setups
    part, required = state.parts[name], live.demand.by_day[0][name]
    remaining = max(0, required - part.stock)
    is_todays = forecast and forecast.made_at >= live.demand.day_start
    return views.PartView(
        name=name,
        description=live.line.parts[name].description,
        good=part.good,
        scrap=part.scrap,
        late=part.late,
        good_today=part.good_today,
        required_today=required,
        remaining_today=remaining,
        stock=part.stock,
        in_process=live.workpieces.in_process[name],
        quarantined=tuple(
            s for s, each in state.shelf.items() if setups[each.setup].part == name and not each.returned
        ),
        held=name in live.overrides.held_parts,
        forecast_finish=forecast.today.get(name) if is_todays and forecast and remaining else None,
    )


def _plan(live: Live) -> views.PlanView | None:
    planning = live.state.planning
    if planning.plan is None:
        return None
    under_way = any(device.target is not None for device in live.devices.values())
    return views.PlanView(
        revision=planning.revision,
        at=planning.planned_at,
        reason=planning.reason,
        plan=planning.plan,
        previous_minutes=planning.previous_minutes,
        retooling="proposed" if planning.proposed else "under way" if under_way else "none",
    )
