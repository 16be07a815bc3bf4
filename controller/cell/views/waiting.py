"""What each carrier is waiting for, in words. These ask the same questions as the decisions do."""

from controller.cell.decide.readiness import is_in_place, is_too_worn_for, sent_to
from controller.cell.decide.routing import next_step
from controller.cell.decide.scarce_fixtures import kept_free_for
from controller.cell.decide.stations import stations_for
from controller.cell.decide.trays import dock_for
from controller.cell.decide.visits import plan_visit
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier, Pallet, Tray
from controller.cell.views.track import held_up_by, way_for
from controller.handshake import Health, Kind
from controller.planning.rolling import follows_the_work


def waiting_for(live: Live, carrier: Carrier, now: float) -> str:
    """Empty while it is being moved or worked on."""
    if carrier.name in live.overrides.retired:
        return "someone to bring it in, since it is retired"
    if not carrier.place:
        return "someone to say where it is"
    if device := carrier.busy or (carrier.move.vehicle if carrier.move else ""):
        return _trouble_with(live, device) or held_up_by(live, device, now)
    if live.overrides.paused:
        return "the line to resume"
    if carrier.move:
        return way_for(live, carrier, [carrier.move.destination], now) or "a vehicle"
    if live.carriers.is_held(carrier):
        return "release from its hold"
    if not live.carriers.is_confirmed(carrier):
        return f"{live.layout.sensors[carrier.place][0]} to show that it has arrived"
    if carrier.place in live.line.vehicles and live.devices[carrier.place].out:
        return f"{carrier.place}, which is {live.devices[carrier.place].out}"
    if isinstance(carrier, Tray):
        return _of_tray(live, carrier, now)
    assert isinstance(carrier, Pallet)
    return _of_pallet(live, carrier, now)


def _trouble_with(live: Live, name: str) -> str:
    device = live.devices[name]
    if device.link != "up":
        return f"{name}, which cannot be reached"
    if device.open_command and device.open_command.in_doubt:
        return f"someone to say whether {name} finished"
    if device.status and device.status.health is not Health.UP:
        return f"{name}, which is {device.out}"
    return f"{name}, which is overdue" if device.open_command and device.open_command.overdue else ""


def _of_pallet(live: Live, pallet: Pallet, now: float) -> str:
    if is_in_place(live, pallet, now):
        return f"its turn at {live.layout.sensors[pallet.place][0]}"
    if pallet.need == "station":
        stations = stations_for(live, live.layout.pallet_types[pallet.type])
        if not stations:
            return "a station: all that can load it are out"
        visit = plan_visit(live, pallet, stations[0], now)
        if isinstance(visit, str):
            return visit
        return way_for(live, pallet, stations, now) or f"its turn at {' or '.join(stations)}"
    working = [name for name in live.queues.servers[pallet.name] if not live.devices[name].out]
    if not working and follows_the_work(live.layout) and _has_machine_without_cutters(live, pallet):
        return f"the cutters for {next_step(live, pallet)}"
    if not working:
        return f"{next_step(live, pallet)}, which no working device can do"
    working = [sent_to(live, pallet)] if sent_to(live, pallet) else working
    if sharp := [name for name in working if not is_too_worn_for(live, name, pallet)]:
        if all(others := [kept_free_for(live, pallet, name, now) for name in sharp]):
            return f"{sharp[0]}, which is kept free for {others[0]}: its fixture has few trips to spare"
        entries = [live.layout.places_of[name][0] for name in sharp]
        return way_for(live, pallet, entries, now) or f"its turn at {' or '.join(sharp)}"
    worn = (f"{', '.join(live.queues.cycle(pallet, name).short)} in {name}" for name in working)
    return f"new cutters: {', or '.join(worn)}"


def _has_machine_without_cutters(live: Live, pallet: Pallet) -> bool:
    steps = live.queues.next_steps(pallet) if pallet.need == "cycle" else []
    return live.devices.any_works(name for name in live.line.machines for step in steps if step.on(name))


def _of_tray(live: Live, tray: Tray, now: float) -> str:
    if tray.phase == "free":
        return "a station to need it"
    if tray.phase == "manual":
        if way := way_for(live, tray, live.layout.of_kind[Kind.BENCH], now):
            return way
        return "a free bench" if live.layout.staffing.always else "a free bench, and a shift with time for it"
    dock = dock_for(live, tray)
    if not dock:
        return "a station: all that could use it are out"
    if tray.place != dock:
        return way_for(live, tray, [dock], now) or f"room at {dock}"
    if tray.phase == "collecting":
        return f"parts from {tray.setup}"
    return f"{live.layout.setups[tray.setup].next} to take its parts"
