"""What each override does. `cell.vetting` has made sure beforehand that it can be done."""

from dataclasses import replace

from controller.cell import overrides as o
from controller.cell.apply import alarms, commands, days, parts, plans, reports
from controller.cell.events import MaintenanceBegan, Overridden, OverrideExpired
from controller.cell.order_book import Book, Booking, amend
from controller.cell.state import Fate, Pallet, Standing, StandingKind
from controller.cell.wording import describe
from controller.cell.world import World, standing_id


def overridden(world: World, event: Overridden) -> None:
    override = o.OVERRIDES[event.name].model_validate(event.arguments)
    text = event.text or describe(world.line, override)
    world.note(event.at, "override", event.who, text)
    planning = world.state.planning
    stale, planning.stale = planning.stale, ""
    _standing(world, override, event, text)
    _demand(world, override, event)
    _correction(world, override, event)
    _planning(world, override, event)
    planning.asked_by_hand |= bool(planning.stale)
    planning.stale = planning.stale or stale
    world.agenda.focus.everything = True


def _standing(world: World, override: o.Override, event: Overridden, text: str) -> None:
    at = event.at

    def stand(kind: StandingKind, subject: str = "", target: str = "", end: float | None = None) -> None:
        world.stand(Standing(kind, subject, text, event.who, at, target, end=end))

    match override:
        case o.Pause():
            stand("pause")
        case o.Drain():
            stand("drain")
        case o.Resume():
            withdraw(world, "pause", at)
            withdraw(world, "drain", at)
        case o.SetMachineDown(machine=name) | o.SetDeviceDown(device=name):
            stand("down", name, end=at + override.expected_minutes if override.expected_minutes else None)
            reports.review(world, name, at)
            world.replan(f"{name} was set down")
        case o.SetMachineUp(machine=name) | o.SetDeviceUp(device=name):
            for id in world.keeping_out(name):
                withdraw(world, id, at)
        case o.ScheduleMaintenance(device=name):
            start = override.start.timestamp() / 60
            standing = Standing(
                "maintenance", name, text, event.who, at, start=start, end=start + override.minutes
            )
            world.stand(standing, f"maintenance:{name}:{start:.0f}")
            world.replan(f"maintenance was scheduled for {name}")
        case o.HoldCarrier():
            stand("hold", override.carrier)
        case o.ReleaseCarrier():
            withdraw(world, standing_id("hold", override.carrier), at)
        case o.HoldPartType():
            stand("hold-part", override.part)
        case o.ReleasePartType():
            withdraw(world, standing_id("hold-part", override.part), at)
        case o.ServeNext():
            stand("serve", override.pallet, override.station)
        case o.SendToMachine():
            stand("send", override.pallet, override.machine)
        case o.ForceInspection():
            stand("inspect", override.pallet)
            _inspect_after_all(world, world.state.pallets[override.pallet])
        case o.ClearOverride():
            withdraw(world, override.id, at)


def _inspect_after_all(world: World, pallet: Pallet) -> None:
    """A pallet that has only the station left to visit turns back, if it is not on its way there."""
    if pallet.need == "station" and any(pallet.mounts) and not (pallet.sampled or pallet.station):
        pallet.sampled = True
        world.set_need(pallet, "inspect")


def withdraw(world: World, id: str, at: float) -> None:
    standing = world.withdraw(id)
    if standing and standing.kind in ("down", "maintenance"):
        reports.review(world, standing.subject, at)
        if standing.start is not None:
            world.replan(f"maintenance of {standing.subject} was called off")


def maintenance_began(world: World, event: MaintenanceBegan) -> None:
    standing = world.state.standing[event.id]
    standing.start = None
    reports.review(world, standing.subject, event.at)


def expired(world: World, event: OverrideExpired) -> None:
    withdraw(world, event.id, event.at)


def _demand(world: World, override: o.Override, event: Overridden) -> None:
    book = world.state.orders
    bookings = _as_first_released(book, override) if event.bookings is None else event.bookings
    changed = amend(book, bookings)
    if isinstance(override, o.CorrectStock):
        world.state.parts[override.part].stock, changed = override.quantity, True
    if changed:
        world.ledger.rebook()
        world.replan("stock was corrected" if isinstance(override, o.CorrectStock) else "the orders changed")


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


def _correction(world: World, override: o.Override, event: Overridden) -> None:
    match override:
        case o.ReportScrap():
            _write_off(world, override.serial, "scrap", event)
        case o.QuarantinePart():
            _write_off(world, override.serial, "quarantine", event)
        case o.ReturnPart():
            shelved = world.state.shelf[override.serial]
            shelved.returned = True
            world.note(event.at, "part", override.serial, f"Released from quarantine by {event.who}.")
            world.recount(world.layout.stages[shelved.fixture].part)
        case o.LocateCarrier():
            _locate(world, override.carrier, override.place)
            world.note(event.at, "carrier", override.carrier, f"Located at {override.place} by {event.who}.")
        case o.ResolveCommand():
            job, short = world.devices[override.device].job, override.castings_short
            loaded = len(job.command.put_on) - short if job and short else None
            commands.conclude(world, override.device, event.at, done=override.done, loaded=loaded)
        case o.SetPlantTime():
            days.set_time(world, event.at, override.time.timestamp() / 60, stopped=override.stopped)
        case o.AcknowledgeAlarm():
            alarms.acknowledge(world, override.alarm, event.who, override.comment)
        case o.CommentOnAlarm():
            alarms.add_comment(world, override.alarm, event.who, override.comment)


def _write_off(world: World, serial: str, fate: Fate, event: Overridden) -> None:
    if parts.is_in_hand(world, serial):
        world.state.deferred[serial] = fate
    else:
        parts.write_off(world, serial, fate, event.at, f"reported by {event.who}")


def _locate(world: World, name: str, place: str) -> None:
    carrier = world.carriers[name]
    # What silent devices last showed gives way, so that it is news again if they still show it later.
    for device_name, device in world.devices.items():
        if device.status and device.link != "up":
            shown = zip(world.layout.places_of[device_name], device.status.places, strict=True)
            places = tuple(name if each == place else "" if there == name else there for each, there in shown)
            device.status = replace(device.status, places=places)
    if carrier.move and carrier.move.destination == place:
        commands.arrive(world, carrier)
    elif carrier.place != place:
        commands.relocate(world, carrier, place)
    carrier.last_place = ""
    world.withdraw(standing_id("blocked", place))


def _planning(world: World, override: o.Override, event: Overridden) -> None:
    planning = world.state.planning
    match override:
        case o.Replan():
            world.replan(f"{event.who} asked")
        case o.AcceptRetooling():
            plans.start_retooling(world, event.at)
        case o.RejectRetooling():
            planning.proposed, planning.retooled_at = False, event.at
            world.replan("the retooling was rejected")
