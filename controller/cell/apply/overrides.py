"""What each override does. `cell.overrides.refusals` has made sure beforehand that it can be done."""

from dataclasses import replace

from controller.cell import overrides as o
from controller.cell.apply import (
    alarms,
    commands,
    corrections,
    cutters,
    days,
    inspections,
    parts,
    plans,
    reports,
    restores,
    track,
)
from controller.cell.events import MaintenanceBegan, Overridden, OverrideExpired
from controller.cell.live import Live
from controller.cell.order_book import Book, Booking, amend
from controller.cell.overrides.descriptions import describe
from controller.cell.state.overrides import ActiveOverride, OverrideKind, override_id
from controller.cell.state.workpieces import Fate


def overridden(live: Live, event: Overridden) -> None:
    override = o.OVERRIDES[event.name].model_validate(event.arguments)
    text = event.text or describe(live.line, override)
    live.note(event.at, "override", event.who, text)
    planning = live.state.planning
    stale, planning.stale = planning.stale, ""
    _lasting(live, override, event, text)
    _demand(live, override, event)
    _correction(live, override, event)
    corrections.correct(live, override, event, text)
    _planning(live, override, event)
    planning.asked_by_hand |= bool(planning.stale)
    planning.stale = planning.stale or stale
    live.agenda.focus.everything = True


def _lasting(live: Live, override: o.Override, event: Overridden, text: str) -> None:
    at = event.at

    def keep(kind: OverrideKind, subject: str = "", target: str = "", end: float | None = None) -> None:
        live.overrides.add(ActiveOverride(kind, subject, text, event.who, at, target, end=end))

    match override:
        case o.Pause():
            keep("pause")
        case o.Drain():
            keep("drain")
        case o.Resume():
            withdraw(live, "pause", at)
            withdraw(live, "drain", at)
        case o.SetMachineDown(machine=name) | o.SetDeviceDown(device=name):
            keep("down", name, end=at + override.expected_minutes if override.expected_minutes else None)
            reports.review(live, name, at)
            live.replan(f"{name} was set down")
        case o.SetMachineUp(machine=name) | o.SetDeviceUp(device=name):
            for id in live.overrides.keeping_out(name):
                withdraw(live, id, at)
        case o.ScheduleMaintenance(device=name):
            start = override.start.timestamp() / 60
            active = ActiveOverride(
                "maintenance", name, text, event.who, at, start=start, end=start + override.minutes
            )
            live.overrides.add(active, f"maintenance:{name}:{start:.0f}")
            live.replan(f"maintenance was scheduled for {name}")
        case o.HoldCarrier():
            keep("hold", override.carrier)
        case o.ReleaseCarrier():
            withdraw(live, override_id("hold", override.carrier), at)
        case o.RetireCarrier():
            keep("retired", override.carrier)
            corrections.take_off_the_line(live, live.carriers[override.carrier])
            live.note(at, "carrier", override.carrier, f"Retired by {event.who} ({override.reason}).")
        case o.BringInCarrier():
            withdraw(live, override_id("retired", override.carrier), at)
        case o.HoldPartType():
            keep("hold-part", override.part)
        case o.ReleasePartType():
            withdraw(live, override_id("hold-part", override.part), at)
        case o.ServeNext():
            keep("serve", override.pallet, override.station)
        case o.SendToMachine():
            keep("send", override.pallet, override.machine)
        case o.ForceInspection():
            keep("inspect", override.pallet)
            inspections.forced(live, live.state.pallets[override.pallet])
        case o.WaiveInspection():
            inspections.waive(live, live.state.pallets[override.pallet], at, event.who, override.reason)
        case o.DeferInspections():
            keep("defer-inspections")
        case o.CloseEdge() if live.traffic:
            keep("closed", override.edge)
            track.keep_off_closed_edges(live.traffic)
        case o.OpenEdge() if live.traffic:
            for edge in live.traffic.closing(override.edge):
                withdraw(live, override_id("closed", edge), at)
        case o.ClearOverride():
            withdraw(live, override.id, at)


def withdraw(live: Live, id: str, at: float) -> None:
    active = live.overrides.withdraw(id)
    if active and active.kind == "pause":
        restores.end(live, at)
    if active and active.kind == "inspect":
        inspections.call_off_if_not_due(live, live.state.pallets[active.subject])
    if active and active.kind in ("down", "maintenance"):
        reports.review(live, active.subject, at)
        if active.start is not None:
            live.replan(f"maintenance of {active.subject} was called off")


def maintenance_began(live: Live, event: MaintenanceBegan) -> None:
    reports.review(live, live.overrides.begin_maintenance(event.id).subject, event.at)


def expired(live: Live, event: OverrideExpired) -> None:
    withdraw(live, event.id, event.at)


def _demand(live: Live, override: o.Override, event: Overridden) -> None:
    book = live.state.orders
    bookings = _as_first_released(book, override) if event.bookings is None else event.bookings
    changed = amend(book, bookings)
    if isinstance(override, o.CorrectStock):
        live.state.parts[override.part].stock, changed = override.quantity, True
    if changed:
        live.demand.rebook()
        live.replan("stock was corrected" if isinstance(override, o.CorrectStock) else "the orders changed")


def _as_first_released(book: Book, override: o.Override) -> list[Booking]:
    """What the first release made of an override, since its events do not say."""
    match override:
        case o.AddOrder() if override.order not in book:
            return [Booking(override.as_order())]
        case o.ImportOrders():
            return [Booking(order) for order in override.orders if order.id not in book]
        case o.ChangeOrder():
            delivered = book[override.order].delivered
            return [Booking(override.as_order(), delivered, closed=delivered == override.quantity)]
        case o.CancelOrder():
            return [replace(book[override.order], closed=True, ending="cancelled")]
    return []


def _correction(live: Live, override: o.Override, event: Overridden) -> None:
    match override:
        case o.ReportScrap():
            _write_off(live, override.serial, "scrap", event)
        case o.QuarantinePart():
            _write_off(live, override.serial, "quarantine", event)
        case o.ReturnPart():
            shelved = live.state.shelf[override.serial]
            shelved.returned, shelved.missing = True, False
            live.note(event.at, "part", override.serial, f"Released from quarantine by {event.who}.")
            live.recount(live.layout.setups[shelved.setup].part)
        case o.ReportCutterChange():
            cutters.corrected(live, override.machine, override.cutter, None)
        case o.CorrectCutterLife():
            cutters.corrected(live, override.machine, override.cutter, override.minutes)
        case o.LocateCarrier() | o.BringInCarrier():
            _locate(live, override.carrier, override.place)
            live.note(event.at, "carrier", override.carrier, f"Located at {override.place} by {event.who}.")
        case o.LocateVehicle():
            track.locate_by_hand(live, override.vehicle, override.node)
        case o.ResolveCommand():
            work, short = live.devices[override.device].open_command, override.castings_short
            loaded = len(work.command.put_on) - short if work and short else None
            commands.conclude(live, override.device, event.at, done=override.done, loaded=loaded)
        case o.SetPlantTime():
            days.set_time(live, event.at, override.time.timestamp() / 60, stopped=override.stopped)
        case o.AcknowledgeAlarm():
            alarms.acknowledge(live, override.alarm, event.who, override.comment)
        case o.CommentOnAlarm():
            alarms.add_comment(live, override.alarm, event.who, override.comment)


def _write_off(live: Live, serial: str, fate: Fate, event: Overridden) -> None:
    if live.workpieces.is_in_hand(serial):
        live.state.deferred[serial] = fate
    else:
        parts.write_off(live, serial, fate, event.at, f"reported by {event.who}")


def _locate(live: Live, name: str, place: str) -> None:
    carrier = live.carriers[name]
    # What silent devices last showed gives way, so that it is news again if they still show it later.
    for device_name, device in live.devices.items():
        if device.status and device.link != "up":
            shown = zip(live.layout.places_of[device_name], device.status.places, strict=True)
            places = tuple(name if each == place else "" if there == name else there for each, there in shown)
            device.status = replace(device.status, places=places)
    if carrier.move and carrier.move.destination == place:
        commands.arrive(live, carrier)
    elif carrier.place != place:
        commands.relocate(live, carrier, place)
    carrier.last_place = ""
    live.overrides.withdraw(override_id("blocked", place))


def _planning(live: Live, override: o.Override, event: Overridden) -> None:
    planning = live.state.planning
    match override:
        case o.Replan():
            live.replan(f"{event.who} asked")
        case o.AcceptRetooling():
            plans.start_retooling(live, event.at)
        case o.RejectRetooling():
            planning.proposed, planning.retooled_at, planning.refused_at = False, event.at, event.at
            live.replan("the retooling was rejected")
