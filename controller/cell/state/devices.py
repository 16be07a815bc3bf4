"""What each device last reported, and the command that it is working on."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from controller.cell.moments import Moment
from controller.handshake import Command, Status
from controller.line.layout import Layout
from controller.line.setups import Setup


@dataclass(slots=True)
class OpenCommand:
    """A command whose end has not been seen."""

    command: Command
    minutes: float  # what it should take
    since: Moment  # when it started, or last resumed
    expected_end: Moment
    accepted_before: int  # tells a device that never heard of it from one that forgot
    overdue: bool = False
    forgotten_at: Moment | None = None
    in_doubt: bool = False  # forgotten, and only a person can say how it ended


@dataclass(slots=True)
class DeviceState:
    position_metres: float
    status: Status | None = None
    link: Literal["awaited", "up", "lost", "given up"] = "awaited"
    lost_at: Moment | None = None
    lost_reason: str = ""
    open_command: OpenCommand | None = None
    out: str = ""  # why it is out of use
    out_since: Moment | None = None
    rest_until: Moment = 0.0
    refusal: str = ""  # its last command, if that ended badly
    broken: tuple[str, ...] = ()  # cutters that left its magazine unasked
    target: tuple[str, ...] | None = None  # the magazine that it is to be given
    spindle_minutes: float = 0.0  # in machining cycles that have ended


class Devices(dict[str, DeviceState]):
    def __init__(self, layout: Layout, devices: dict[str, DeviceState]) -> None:
        super().__init__(devices)
        self._sensors = layout.sensors
        #: Those that have neither reported since the start nor been found unreachable.
        self.awaited = {name for name, device in devices.items() if device.link == "awaited"}

    def sensed(self, place: str) -> str | None:
        """What the device last showed at this place; None for a stand or a device that has never reported."""
        sensor = self._sensors.get(place)
        if sensor is None:
            return None
        status = self[sensor[0]].status
        return status.places[sensor[1]] if status else None

    def is_usable(self, name: str, now: float) -> bool:
        """Whether a device can be counted on for new work."""
        device = self[name]
        if device.link != "up" or device.out or now < device.rest_until:
            return False
        work = device.open_command
        return work is None or not (work.overdue or work.forgotten_at is not None)

    def is_idle(self, name: str, now: float) -> bool:
        """Whether it can take a command this instant."""
        device = self[name]
        status = device.status
        if device.open_command or status is None or status.accepted != status.finished:
            return False
        return device.link == "up" and not device.out and now >= device.rest_until

    def any_works(self, names: Iterable[str]) -> bool:
        return not all(self[name].out for name in names)

    def magazine(self, machine: str) -> frozenset[str]:
        status = self[machine].status
        return frozenset(status.magazine if status else ())

    def magazine_to_be(self, machine: str) -> frozenset[str]:
        """A retooling that has been ordered counts as done, so that plans build on each other."""
        target = self[machine].target
        return self.magazine(machine) if target is None else frozenset(target)

    def stations_for(self, setup: Setup) -> list[str]:
        """The stations that load it just now. Its trays can be at only one, so then that is the only one."""
        working = [name for name in setup.stations if not self[name].out]
        return working[:1] if setup.source == "tray" or setup.sink == "tray" else working
