"""Takes a cell off its track. Routing every vehicle for weeks would cost far more than it tells."""

from dataclasses import replace

from controller.cell.state import State
from controller.cell.state.traffic import TrafficState
from controller.forecast.times import Times
from controller.line.layout import move_minutes
from controller.line.model import Line

_NO_TRAVEL_TIME = 1e9  # metres per second


def off_the_track(line: Line, state: State, times: Times) -> tuple[Line, Times]:
    """Changes `state`. Each move then takes the mean time: as seen, or else by the track's lengths."""
    handling_minutes = line.transport.handling_seconds / 30
    minutes = times.move_minutes or 2 * move_minutes(line) - handling_minutes  # with the way to the pick
    transport = line.transport.model_copy(
        update={"layout": None, "metres_per_second": _NO_TRAVEL_TIME, "handling_seconds": 30 * minutes}
    )
    state.traffic = TrafficState()
    state.overrides = {id: each for id, each in state.overrides.items() if each.kind != "closed"}
    for name in line.vehicles:
        device = state.devices[name]
        if (work := device.open_command) and not work.command.carrier:
            device.open_command = None
        elif work:
            work.command = replace(work.command, path=())
    of_device = {name: factor for name, factor in times.of_device.items() if name not in line.vehicles}
    return line.model_copy(update={"transport": transport}), replace(times, of_device=of_device)
