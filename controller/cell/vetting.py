"""Refuses overrides that are unsafe or senseless, before anything has changed."""

from collections.abc import Collection
from difflib import get_close_matches

from controller.cell import order_book
from controller.cell import overrides as o
from controller.cell.apply.parts import holder_of, is_in_hand
from controller.cell.overrides import RefusedError
from controller.cell.state import Carrier, Pallet, Tray
from controller.cell.world import World, standing_id
from controller.handshake import Action, Command, Health, Kind
from controller.line.calendar import day_of
from controller.line.layout import collect_dock, output_buffer, supply_dock, table


def vet(world: World, override: o.Override, now: float) -> None:
    line, state = world.line, world.state
    known: dict[str, tuple[str, Collection[str]]] = {
        "machine": ("machine", line.machines),
        "device": ("device", world.devices),
        "station": ("station", line.stations),
        "carrier": ("pallet or tray", world.carriers),
        "pallet": ("pallet", state.pallets),
        "part": ("part type", line.parts),
        "place": ("place", world.layout.places),
        "alarm": ("alarm", state.alarms),
        "id": ("standing override", state.standing),
    }
    for field, value in override:
        if field == "machine" and value in world.devices and value not in line.machines:
            _senseless(f"{value} is not a machining centre. Use the override for a device.")
        if field in known:
            _must_exist(value, *known[field])

    match override:
        case o.SetMachineUp(machine=name) | o.SetDeviceUp(device=name):
            if world.devices[name].out and not world.keeping_out(name):
                _not_now(
                    f"{name} is {world.devices[name].out} of its own accord. Put that right at the device."
                )
        case o.ScheduleMaintenance():
            if override.start.timestamp() / 60 + override.minutes <= now:
                _senseless("That maintenance would already be over. Give a later start.")
            if override.start.timestamp() / 60 > now + 10 * o.LONGEST_MINUTES:
                _senseless("That maintenance is more than ten years away. Check the year.")
        case o.SetPlantTime() if not 2000 <= override.time.year < 2900:
            _senseless(f"The year cannot be {override.time.year}. Put the computer's clock right first.")
        case o.ReleaseCarrier() if standing_id("hold", override.carrier) not in state.standing:
            _not_now(f"{override.carrier} has no hold of its own.")
        case o.ReleasePartType() if override.part not in world.held_parts:
            _not_now(f"Part {override.part} is not held.")
        case o.ServeNext():
            _vet_serve(world, state.pallets[override.pallet], override.station)
        case o.SendToMachine():
            _vet_send(world, state.pallets[override.pallet], override.machine)
        case o.ForceInspection() if not line.inspectors:
            _senseless("This line has no inspection robot.")
        case o.ImportOrders():
            for order in override.orders:
                _must_exist(order.part, f"part type, in order {order.id}, called", line.parts)
        case o.ReportScrap() | o.QuarantinePart():
            _vet_write_off(world, override.serial, quarantine=isinstance(override, o.QuarantinePart))
        case o.ReturnPart():
            _must_exist(
                override.serial, "part in quarantine", [s for s, e in state.shelf.items() if not e.returned]
            )
        case o.LocateCarrier():
            _vet_locate(world, world.carriers[override.carrier], override.place)
        case o.ResolveCommand():
            _vet_resolve(world, override)
        case o.AcceptRetooling() | o.RejectRetooling():
            if not state.planning.proposed:
                _not_now("No retooling is proposed.")
            if isinstance(override, o.AcceptRetooling) and (state.planning.stale or state.planning.pending):
                _not_now("The line has changed since this retooling was proposed. Wait for the new plan.")
        case o.AcknowledgeAlarm() if state.alarms[override.alarm].acknowledged_by:
            _not_now(f"{state.alarms[override.alarm].acknowledged_by} has acknowledged that alarm already.")


def amendment_for(world: World, override: o.Override, now: float) -> order_book.Amendment | None:
    """What an override of the orders comes to; None for any other."""
    book, today = world.state.orders, world.state.day or day_of(world.line.calendar, now)
    match override:
        case o.AddOrder():
            return order_book.add(book, override.as_order(), today)
        case o.ChangeOrder():
            not_given = {"release", "priority"} - override.model_fields_set
            return order_book.change(book, override.as_order(), today, keep=not_given)
        case o.CancelOrder():
            return order_book.cancel(book, override.order)
        case o.ImportOrders():
            return order_book.take_in(book, override.orders, today, dry_run=override.dry_run)
    return None


def _must_exist(name: str, what: str, names: Collection[str]) -> None:
    if name not in names:
        near = [each for each in names if each.startswith(f"{name}.")] or get_close_matches(name, names, n=1)
        raise RefusedError(
            "unknown", f"There is no {what} {name}." + (f" Did you mean {' or '.join(near)}?" if near else "")
        )


def _senseless(reason: str) -> None:
    raise RefusedError("invalid", reason)


def _not_now(reason: str) -> None:
    raise RefusedError("state", reason)


def _vet_serve(world: World, pallet: Pallet, station: str) -> None:
    stations = world.stations_for(pallet.fixture) or world.line.fixtures[pallet.fixture].stations
    if station not in stations:
        _senseless(f"{pallet.name} is loaded at {' or '.join(stations)}, not at {station}.")


def _vet_send(world: World, pallet: Pallet, machine: str) -> None:
    steps = world.line.fixtures[pallet.fixture].steps
    ahead = steps[pallet.step + bool(pallet.busy) :] if pallet.need in ("machine", "index") else ()
    operation = next((step.operation for step in (*ahead, *steps) if step.operation), None)
    if operation is None:
        _senseless(f"{pallet.name} has no operation on its route.")
    elif ("machine", operation) not in world.offers[machine]:
        tooled = ", ".join(world.servers["machine", operation]) or "none"
        _not_now(f"{machine} lacks the cutters for operation {operation}. Machines that have them: {tooled}.")
    elif world.devices[machine].out:
        _not_now(f"{machine} is {world.devices[machine].out}.")


def _vet_write_off(world: World, serial: str, *, quarantine: bool) -> None:
    state = world.state
    shelved = state.shelf.get(serial)
    if serial in state.deferred or (quarantine and shelved and not shelved.returned):
        _not_now(f"{serial} has been taken out of production already.")
    if not (shelved or holder_of(world, serial) or is_in_hand(world, serial)):
        raise RefusedError(
            "unknown", f"No part {serial} is in process. For a finished part, correct the stock."
        )
    for device in world.devices.values():
        command = device.job.command if device.job else None
        if (
            command
            and command.action is Action.LOAD
            and serial in command.take_off
            and not command.destination
        ):
            _not_now(f"{serial} is being unloaded as a finished part. Correct the stock afterwards.")


def _vet_locate(world: World, carrier: Carrier, place: str) -> None:
    name, layout = carrier.name, world.layout
    for each, (device, _) in world.sensors.items():
        shown = world.sensed(each)
        if world.devices[device].link != "up":
            continue
        if shown == name and each != place:
            _not_now(f"{device} shows {name} at {each}. Move it first, or check that sensor.")
        if shown != name and each == place:
            _not_now(
                f"{device} shows {shown or 'nothing'} at {place}. Move {name} there, or check the sensor."
            )
    vehicle = carrier.move.vehicle if carrier.move else ""
    if vehicle and carrier.place and not world.devices[vehicle].out and place != carrier.place:
        _not_now(f"{vehicle} is moving {name}. Wait for it, or set {vehicle} down first.")
    if (other := world.reserved.get(place)) and other is not carrier and other.move and other.move.vehicle:
        _not_now(f"{other.move.vehicle} is bringing {other.name} to {place}. Try again when it has reported.")

    device = layout.places[place].device
    kind = layout.kinds.get(device)
    docks = {dock(device, fixture) for dock in (supply_dock, collect_dock) for fixture in layout.stages}
    for_trays = kind is Kind.BENCH or place in docks
    if kind not in (None, Kind.VEHICLE) and for_trays != isinstance(carrier, Tray):
        _senseless(f"{place} does not take a {'pallet' if for_trays else 'tray'}.")


def _vet_resolve(world: World, override: o.ResolveCommand) -> None:
    name, device = override.device, world.devices[override.device]
    job = device.job
    if job is None:
        _not_now(f"{name} has no open command.")
    elif override.castings_short > (castings := _castings_in(world, job.command) if override.done else 0):
        _senseless(f"At most {castings} castings can be short.")
    elif not job.in_doubt:
        if device.link != "given up":
            _not_now(f"{name} still has its command, and will report how it ends.")
        # The device may come back and carry on, which is harmless only if the carrier has gone.
        carrier = world.carriers.get(job.command.carrier)
        if carrier and (carrier.place == job.command.source or carrier.place in world.layout.places_of[name]):
            _not_now(
                f"Take {carrier.name} to a stand and say where it is; {name} may yet come back and carry on."
            )
    elif (pallet := world.carriers[job.command.carrier]).place == table(name):
        if override.done:
            _not_now(f"If the cycle is complete, have {name} move {pallet.name} to its output buffer.")
        # A finished pallet may be only waiting to move out, and would then be machined twice.
        if device.status and (device.status.health is not Health.UP or world.sensed(output_buffer(name))):
            _not_now(f"First get {name} running with its output buffer clear, or take {pallet.name} off.")


def _castings_in(world: World, command: Command) -> int:
    if command.action is not Action.LOAD or world.layout.stages[command.operation].previous:
        return 0
    return sum(serial not in world.state.shelf for serial in command.put_on)
