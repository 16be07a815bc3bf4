"""What happens on the track: routes booked, stretches released, and vehicles' word on where they are."""

from dataclasses import replace

from controller.cell.events import CommandRevised, RoutesBooked, RoutesRetimed, VehicleStopped
from controller.cell.live import Live
from controller.cell.state.traffic import Traffic
from controller.handshake import Action, Command, Health, Status


def routes_booked(live: Live, event: RoutesBooked) -> None:
    traffic = live.traffic
    assert traffic
    for booking in event.bookings:
        route = traffic.routes[booking.vehicle]
        # Whoever was booked behind the visits that are given up may now be first.
        for visit in route.visits[booking.keep :]:
            for other in traffic.timetable.queues[visit.node]:
                traffic.wake(other.vehicle)
        traffic.timetable.book(booking, event.at)
        traffic.wake(booking.vehicle)
        traffic.untidy |= route.visits[-1].node not in traffic.stops.bays
    if event.to_charge:
        traffic.drivers[event.to_charge].to_charge = True
    if traffic.no_way:
        traffic.changed()


def routes_retimed(live: Live, event: RoutesRetimed) -> None:
    assert live.traffic
    live.traffic.timetable.retime(event.at)


def vehicle_stopped(live: Live, event: VehicleStopped) -> None:
    assert live.traffic
    live.traffic.set_stopped(event.vehicle, event.stopped)


def command_issued(traffic: Traffic, vehicle: str, command: Command) -> None:
    driver = traffic.drivers[vehicle]
    driver.reached, driver.cut, driver.overruled, driver.written_off = 1, False, None, None
    traffic.timetable.release(vehicle, command.released - 1)


def command_revised(live: Live, event: CommandRevised) -> None:
    traffic, name = live.traffic, event.device
    assert traffic
    if work := live.devices[name].open_command:
        if event.released > work.command.released:
            traffic.timetable.release(name, event.released - work.command.released)
        work.command = work.command.revised(event.released, event.cut_short)
        work.expected_end = max(work.expected_end, event.at)  # waiting for others is not its fault


def command_ended(live: Live, traffic: Traffic, name: str, command: Command, *, done: bool) -> None:
    device, driver = live.devices[name], traffic.drivers[name]
    status, route = device.status, traffic.routes.get(name)
    if not done or driver.reached < len(command.path):
        traffic.cut(name)
    for visit in route.visits[: route.held] if route else ():
        visit.stay_minutes = 0.0
    driver.reached = 0
    if device.link != "up" and command.released < len(command.path):
        driver.written_off = replace(command, cut_short=True)
    if command.action is Action.CHARGE:
        driver.to_charge = False
    in_vain = not done or (command.action is Action.CHARGE and not (status and status.charging))
    if in_vain and command.action is not Action.MOVE and not command.cut_short:
        driver.still_until = live.state.now + live.line.supervision.retry_minutes
        live.agenda.remind(driver.still_until, name)
    traffic.wake(name)
    traffic.changed()
    if status and device.link == "up":
        locate(live, traffic, name, status, status)


def follow(live: Live, traffic: Traffic, name: str, status: Status, before: Status | None) -> None:
    """Frees the nodes that a vehicle has left behind."""
    work, driver = live.devices[name].open_command, traffic.drivers[name]
    if work and driver.reached and status.accepted == work.command.id:
        command = work.command
        # The count alone could be left over from the command before.
        is_on_path = (
            0 < status.reached <= command.released and command.path[status.reached - 1] == status.node
        )
        while is_on_path and driver.reached < status.reached:
            driver.reached += 1
            behind = traffic.timetable.advance(name, live.state.now)
            if behind and behind != name:
                _wake_if_short(live, traffic, behind)
        if command.released < len(command.path) and (command.released != command.pick_at or status.places[0]):
            _wake_if_short(live, traffic, name)
    if before and (status.battery_percent != before.battery_percent or status.charging != before.charging):
        traffic.wake(name)
        traffic.changed()


def _wake_if_short(live: Live, traffic: Traffic, name: str) -> None:
    """Most nodes are passed with nothing to decide: a vehicle gets more once it has used two thirds."""
    route = traffic.routes[name]
    if route.held == len(route.visits) or route.holds_more_than(live.release_ahead_minutes / 3):
        return
    if not traffic.timetable.ahead_of(route.visits[route.held]):
        traffic.wake(name)


def locate(live: Live, traffic: Traffic, name: str, status: Status, before: Status | None) -> None:
    """Squares the node that a vehicle shows with the nodes that it holds."""
    driver, route, node = traffic.drivers[name], traffic.routes.get(name), status.node
    work = live.devices[name].open_command
    is_busy = status.accepted != status.finished or (work is not None and work.forgotten_at is None)
    is_up = status.health is Health.UP
    if is_up and work and work.forgotten_at is None and route and node == route.visits[0].node:
        return
    if not is_busy:
        driver.written_off = None
    elif not driver.written_off and (work is None or work.forgotten_at is not None):
        # A command that the journal lacks, as after a restore. Unless it is cut short, it waits for ever.
        driver.written_off = Command(
            status.accepted, status.boot, Action.DRIVE, path=(node or "?",), cut_short=True
        )
        live.agenda.focus.everything = True
    if node == driver.overruled:
        return
    driver.overruled = None

    held = traffic.timetable.held_by(name) if route else []
    if is_up and is_busy:
        # It may yet drive all that it holds, so nothing is freed on its word while it keeps to that.
        is_lost = driver.lost_at is not None or (bool(node) and node not in held)
        if driver.written_off and node in traffic.track.nodes and node not in held:
            traffic.put(name, node, live.state.now)
    elif node in traffic.track.nodes:
        has_moved = not before or node != before.node
        if held != [node] and (is_up or (has_moved and held[:1] != [node])):
            traffic.put(name, node, live.state.now)
        is_lost = False
    else:
        is_lost = driver.lost_at is not None or bool(node) or status.health is Health.MANUAL
        is_lost |= is_up and len(held) != 1
    if is_lost != (driver.lost_at is not None):
        driver.lost_at = live.state.now if is_lost else None
        live.agenda.focus.everything = True


def locate_by_hand(live: Live, name: str, node: str) -> None:
    traffic, status = live.traffic, live.devices[name].status
    assert traffic
    traffic.put(name, node, live.state.now)
    traffic.drivers[name].overruled, traffic.drivers[name].lost_at = status.node if status else "", None


def keep_off_closed_edges(traffic: Traffic) -> None:
    """What is released cannot be taken back."""
    stretches = sorted(traffic.closed_stretches())
    traffic.cut(*(name for stretch in stretches for name in traffic.timetable.booked_over(*stretch)))
