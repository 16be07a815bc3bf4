"""What each carrier is waiting for, in words. These ask the same questions as the decisions do."""

from controller.cell.decide.readiness import is_in_place, sent_to
from controller.cell.decide.routing import next_step
from controller.cell.decide.trays import dock_for
from controller.cell.decide.visits import plan_visit
from controller.cell.state import Carrier, Pallet, Tray
from controller.cell.world import World
from controller.handshake import Health


def waiting_for(world: World, carrier: Carrier, now: float) -> str:
    """Empty while it is being moved or worked on."""
    if not carrier.place:
        return "someone to say where it is"
    if device := carrier.busy or (carrier.move.vehicle if carrier.move else ""):
        return _trouble_with(world, device)
    if world.paused:
        return "the line to resume"
    if carrier.move:
        return "a vehicle"
    if world.is_held(carrier):
        return "release from its hold"
    if not world.is_confirmed(carrier):
        return f"{world.sensors[carrier.place][0]} to show that it has arrived"
    if carrier.place in world.line.vehicles and world.devices[carrier.place].out:
        return f"{carrier.place}, which is {world.devices[carrier.place].out}"
    if isinstance(carrier, Tray):
        return _of_tray(world, carrier)
    assert isinstance(carrier, Pallet)
    return _of_pallet(world, carrier, now)


def _trouble_with(world: World, name: str) -> str:
    device = world.devices[name]
    if device.link != "up":
        return f"{name}, which cannot be reached"
    if device.job and device.job.in_doubt:
        return f"someone to say whether {name} finished"
    if device.status and device.status.health is not Health.UP:
        return f"{name}, which is {device.out}"
    return f"{name}, which is overdue" if device.job and device.job.overdue else ""


def _of_pallet(world: World, pallet: Pallet, now: float) -> str:
    if is_in_place(world, pallet, now):
        return f"its turn at {world.sensors[pallet.place][0]}"
    if pallet.need == "station":
        stations = world.stations_for(pallet.fixture)
        if not stations:
            return "a station: all that can load it are out"
        visit = plan_visit(world, pallet, stations[0], now)
        return visit if isinstance(visit, str) else f"its turn at {' or '.join(stations)}"
    working = [name for name in world.servers[world.queue_of[pallet.name]] if not world.devices[name].out]
    if not working:
        return f"{next_step(world, pallet)}, which no working device can do"
    return f"its turn at {sent_to(world, pallet) or ' or '.join(working)}"


def _of_tray(world: World, tray: Tray) -> str:
    if tray.phase == "free":
        return "a station to need it"
    if tray.phase == "manual":
        return "a free bench"
    dock = dock_for(world, tray)
    if tray.place != dock:
        return f"room at {dock}" if dock else "a station: all that could use it are out"
    if tray.phase == "collecting":
        return f"parts from {tray.fixture}"
    return f"{world.layout.stages[tray.fixture].next} to take its parts"
