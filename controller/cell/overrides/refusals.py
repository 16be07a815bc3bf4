"""Refuses overrides that are unsafe or senseless, before anything has changed."""

import math
from collections.abc import Collection
from difflib import get_close_matches

from controller.cell import order_book
from controller.cell import overrides as o
from controller.cell.commands import is_done, loads_in
from controller.cell.decide.stations import stations_for
from controller.cell.live import Live
from controller.cell.overrides import RefusedError
from controller.cell.records.refusals import vet_correction
from controller.cell.state.carriers import Carrier, Pallet, Tray
from controller.cell.state.magazines import reported_lives
from controller.cell.state.overrides import override_id
from controller.handshake import Action, Command, Health, Kind
from controller.line.calendar import day_of
from controller.line.layout import collect_dock, output_buffer, supply_dock, table
from controller.line.setups import Step


def vet(live: Live, override: o.Override, now: float) -> None:
    line, state = live.line, live.state
    known: dict[str, tuple[str, Collection[str]]] = {
        "machine": ("machine", line.machines),
        "device": ("device", live.devices),
        "station": ("station", line.stations),
        "carrier": ("pallet or tray", live.carriers),
        "pallet": ("pallet", state.pallets),
        "tray": ("tray", state.trays),
        "part": ("part type", line.parts),
        "place": ("place", live.layout.places),
        "alarm": ("alarm", state.alarms),
        "id": ("standing override", state.overrides),
    }
    for field, value in override:
        if field == "machine" and value in live.devices and value not in line.machines:
            _senseless(f"{value} is not a machining centre. Use the override for a device.")
        if field in known:
            _must_exist(value, *known[field])

    vet_correction(live, override)
    match override:
        case o.SetMachineUp(machine=name) | o.SetDeviceUp(device=name):
            if live.devices[name].out and not live.overrides.keeping_out(name):
                _not_now(
                    f"{name} is {live.devices[name].out} of its own accord. Put that right at the device."
                )
        case o.ScheduleMaintenance():
            if override.start.timestamp() / 60 + override.minutes <= now:
                _senseless("That maintenance would already be over. Give a later start.")
            if override.start.timestamp() / 60 > now + 10 * o.LONGEST_MINUTES:
                _senseless("That maintenance is more than ten years away. Check the year.")
        case o.SetPlantTime() if not 2000 <= override.time.year < 2900:
            _senseless(f"The year cannot be {override.time.year}. Put the computer's clock right first.")
        case o.ReleaseCarrier() if override_id("hold", override.carrier) not in state.overrides:
            _not_now(f"{override.carrier} has no hold of its own.")
        case o.ReleasePartType() if override.part not in live.overrides.held_parts:
            _not_now(f"Part {override.part} is not held.")
        case o.ServeNext():
            _vet_serve(live, state.pallets[override.pallet], override.station)
        case o.SendToMachine():
            _vet_send(live, state.pallets[override.pallet], override.machine)
        case o.ForceInspection() | o.WaiveInspection() | o.DeferInspections() if not line.inspectors:
            _senseless("This line has no inspection robot.")
        case o.WaiveInspection():
            _vet_waive(live, state.pallets[override.pallet])
        case o.ImportOrders():
            for order in override.orders:
                _must_exist(order.part, f"part type, in order {order.id}, called", line.parts)
        case o.ReportScrap() | o.QuarantinePart():
            _vet_write_off(live, override.serial, quarantine=isinstance(override, o.QuarantinePart))
        case o.ReturnPart():
            _must_exist(
                override.serial, "part in quarantine", [s for s, e in state.shelf.items() if not e.returned]
            )
        case o.ReportCutterChange() | o.CorrectCutterLife():
            _vet_cutter(live, override)
        case o.LocateCarrier() | o.BringInCarrier():
            _vet_locate(live, live.carriers[override.carrier], override.place)
        case o.LocateVehicle() | o.CloseEdge() | o.OpenEdge():
            _vet_track(live, override)
        case o.Reload():
            _senseless("Only the daemon has files to read again.")
        case o.ResolveCommand():
            _vet_resolve(live, override)
        case o.AcceptRetooling() | o.RejectRetooling():
            if not state.planning.proposed:
                _not_now("No retooling is proposed.")
            if isinstance(override, o.AcceptRetooling) and (state.planning.stale or state.planning.pending):
                _not_now("The line has changed since this retooling was proposed. Wait for the new plan.")
        case o.AcknowledgeAlarm() if state.alarms[override.alarm].acknowledged_by:
            _not_now(f"{state.alarms[override.alarm].acknowledged_by} has acknowledged that alarm already.")


def amendment_for(live: Live, override: o.Override, now: float) -> order_book.Amendment | None:
    """What an override of the orders comes to; None for any other."""
    book, today = live.state.orders, live.state.day or day_of(live.line.calendar, now)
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


def _vet_serve(live: Live, pallet: Pallet, station: str) -> None:
    kind = live.layout.pallet_types[pallet.type]
    stations = stations_for(live, kind) or kind.stations
    if station not in stations:
        _senseless(f"{pallet.name} is loaded at {' or '.join(stations)}, not at {station}.")


def _vet_waive(live: Live, pallet: Pallet) -> None:
    if pallet.busy in live.line.inspectors:
        _not_now(f"{pallet.busy} has begun to inspect {pallet.name}. Finish or abort that at the device.")
    if pallet.need == "station" or not (pallet.sampled or pallet.name in live.overrides.to_inspect):
        _not_now(f"{pallet.name} has no inspection ahead of it on this trip.")


def _vet_send(live: Live, pallet: Pallet, machine: str) -> None:
    steps = _next_operations(live, pallet)
    able = dict.fromkeys(name for step in steps for name in live.queues.able(step))
    if not steps:
        _senseless(f"{pallet.name} has no operation ahead of it. Choose its machine once it is loaded.")
    elif machine not in able:
        operations = " or ".join(dict.fromkeys(step.operation for step in steps))
        why = "lacks the cutters for" if any(step.on(machine) for step in steps) else "may not run"
        _not_now(f"{machine} {why} operation {operations}. Machines that can: {', '.join(able) or 'none'}.")
    elif live.devices[machine].out:
        _not_now(f"{machine} is {live.devices[machine].out}.")


def _next_operations(live: Live, pallet: Pallet) -> list[Step]:
    """Each face's next step on a machine. A dedicated pallet's may lie on its next trip."""
    setups, own = live.layout.setups, live.layout.pallet_types[pallet.type].dedicated_to
    faces = pallet.faces if pallet.need == "cycle" else []
    ahead = [setups[face.setup].steps[face.steps_done + bool(pallet.busy) :] for face in faces]
    if own:
        ahead = [(*(ahead[0] if ahead else ()), *setups[own].steps)]
    return [step for steps in ahead if (step := next((each for each in steps if not each.indexer), None))]


def _vet_write_off(live: Live, serial: str, *, quarantine: bool) -> None:
    state = live.state
    shelved = state.shelf.get(serial)
    if serial in state.deferred or (quarantine and shelved and not (shelved.returned or shelved.missing)):
        _not_now(f"{serial} has been taken out of production already.")
    if not (shelved or live.workpieces.holder_of(serial) or live.workpieces.is_in_hand(serial)):
        raise RefusedError(
            "unknown", f"No part {serial} is in process. For a finished part, correct the stock."
        )
    pallet = live.workpieces.holder_of(serial)
    if isinstance(pallet, Pallet) and pallet.busy in live.line.stations:
        face = next(face for face in pallet.faces if serial in face.serials)
        if is_done(live.layout, face) and live.layout.setups[face.setup].next is None:
            _not_now(f"{serial} is being unloaded as a finished part. Correct the stock afterwards.")


def _vet_cutter(live: Live, override: o.ReportCutterChange | o.CorrectCutterLife) -> None:
    machine, cutter = override.machine, override.cutter
    if cutter in live.devices[machine].broken:
        _not_now(f"{machine} does not show {cutter}. Enter it at the machine, and it will count as new.")
    _must_exist(cutter, f"cutter in {machine} called", sorted(live.devices.magazine(machine)))
    new = live.magazines.wear.new_minutes(cutter)
    if cutter in reported_lives(live.devices[machine].status):
        _not_now(f"{machine} reports the life of {cutter} itself. Put it right at the machine.")
    elif new == math.inf and isinstance(override, o.CorrectCutterLife):
        _senseless(f"The life of {cutter} is not counted. Give it life_minutes in the tooling list.")
    elif isinstance(override, o.CorrectCutterLife) and override.minutes > new:
        _senseless(f"A new {cutter} has only {new:g} min. Give no more, or correct the tooling list.")


def _vet_locate(live: Live, carrier: Carrier, place: str) -> None:
    name, layout = carrier.name, live.layout
    for each, (device, _) in live.layout.sensors.items():
        shown = live.devices.sensed(each)
        if live.devices[device].link != "up":
            continue
        if shown == name and each != place:
            _not_now(f"{device} shows {name} at {each}. Move it first, or check that sensor.")
        if shown != name and each == place:
            _not_now(
                f"{device} shows {shown or 'nothing'} at {place}. Move {name} there, or check the sensor."
            )
    vehicle = carrier.move.vehicle if carrier.move else ""
    if vehicle and carrier.place and not live.devices[vehicle].out and place != carrier.place:
        _not_now(f"{vehicle} is moving {name}. Wait for it, or set {vehicle} down first.")
    if (
        (other := live.carriers.reserved.get(place))
        and other is not carrier
        and other.move
        and other.move.vehicle
    ):
        _not_now(f"{other.move.vehicle} is bringing {other.name} to {place}. Try again when it has reported.")

    device = layout.places[place].device
    kind = layout.kinds.get(device)
    docks = {dock(device, setup) for dock in (supply_dock, collect_dock) for setup in layout.setups}
    for_trays = kind is Kind.BENCH or place in docks
    if kind not in (None, Kind.VEHICLE) and for_trays != isinstance(carrier, Tray):
        _senseless(f"{place} does not take a {'pallet' if for_trays else 'tray'}.")


def _vet_track(live: Live, override: o.LocateVehicle | o.CloseEdge | o.OpenEdge) -> None:
    traffic = live.traffic
    if traffic is None:
        _senseless("This line has no track.")
    elif not isinstance(override, o.LocateVehicle):
        _must_exist(override.edge, "edge", traffic.edges)
        if isinstance(override, o.OpenEdge) and not traffic.closing(override.edge):
            _not_now(f"Edge {override.edge} is not closed.")
    else:
        name, node = override.vehicle, override.node
        _must_exist(name, "vehicle", traffic.drivers)
        if node:
            _must_exist(node, "node", traffic.track.nodes)
        if name in traffic.routes and name not in traffic.stopped:
            _not_now(f"{name} is in use, and says itself where it is. Set it down, and let it stop first.")
        if node and (other := traffic.timetable.holder_of(node, besides=name)):
            _not_now(f"{other} holds {node}. Push {name} to another node, or wait until {other} has left.")


def _vet_resolve(live: Live, override: o.ResolveCommand) -> None:
    name, device = override.device, live.devices[override.device]
    work = device.open_command
    if work is None:
        _not_now(f"{name} has no open command.")
    elif override.castings_short > (castings := _castings_in(live, work.command) if override.done else 0):
        _senseless(f"At most {castings} castings can be short.")
    elif not work.in_doubt:
        if device.link != "given up":
            _not_now(f"{name} still has its command, and will report how it ends.")
        # The device may come back and carry on, which is harmless only if the carrier has gone.
        carrier = live.carriers.get(work.command.carrier)
        if carrier and (carrier.place == work.command.source or carrier.place in live.layout.places_of[name]):
            _not_now(
                f"Take {carrier.name} to a stand and say where it is; {name} may yet come back and carry on."
            )
    elif (pallet := live.carriers[work.command.carrier]).place == table(name):
        if override.done:
            _not_now(f"If the cycle is complete, have {name} move {pallet.name} to its output buffer.")
        # A finished pallet may be only waiting to move out, and would then be machined twice.
        if device.status and (
            device.status.health is not Health.UP or live.devices.sensed(output_buffer(name))
        ):
            _not_now(f"First get {name} running with its output buffer clear, or take {pallet.name} off.")


def _castings_in(live: Live, command: Command) -> int:
    if command.action is not Action.LOAD:
        return 0
    loads = loads_in(live.layout, live.state.pallets[command.carrier], command)
    castings = (
        each for it in loads if not it.setup.previous for each in it.serials if each not in live.state.shelf
    )
    first = next(castings, None)  # a visit ends at the first that is missing
    return len(command.put_on) - command.put_on.index(first) if first else 0
