"""Questions about a vehicle on a track, which events, decisions and views all ask."""

from controller.cell.live import Live
from controller.cell.state.traffic import Traffic
from controller.handshake import Health


def why_stopped(live: Live, traffic: Traffic, name: str, now: float) -> str:
    """Why it cannot be counted on to move; empty if it can."""
    device, driver = live.devices[name], traffic.drivers[name]
    status, work = device.status, device.open_command
    if status is None or device.link == "given up" or status.health is not Health.UP:
        return device.out or "unreachable"
    if driver.lost_at is not None:
        return "lost"
    if work:
        return "overdue" if work.overdue else "restarting" if work.forgotten_at is not None else ""
    if status.accepted != status.finished:
        return "busy on its own"
    if now < driver.still_until:
        live.agenda.remind(driver.still_until, name)
        return "resting after a refusal"
    # One that is set down first drives to the bay that it has booked.
    return device.out if len(traffic.routes[name].visits) == 1 else ""


def needs_charge(live: Live, traffic: Traffic, name: str) -> bool:
    status, transport = live.devices[name].status, live.line.transport
    if status is None or not traffic.stops.chargers:
        return False
    limit = transport.charge_until_percent if status.charging else transport.charge_below_percent
    return status.battery_percent < limit
