"""Keeps the plant in step with the clock, and with its devices' tags."""

import asyncio
import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from controller.handshake import Command, Status
from controller.line.model import Line
from simulator_plc.opcua.clock import ScaledClock
from simulator_plc.opcua.device import MockDevice
from simulator_plc.opcua.outside import OutsideDevice
from simulator_plc.plant import Plant

if TYPE_CHECKING:
    from simulator_plc.vda5050.face import VehicleFace

_LONGEST_NAP_SECONDS = 60


class RunningPlant:
    def __init__(self, line: Line, speed: float, external: tuple[str, ...]) -> None:
        self.clock = ScaledClock(speed)
        self.plant = Plant(line, start_minute=self.clock.minute(), seed=line.mock.seed, external=external)
        # The daemon has a clock of its own, which a restart, a freeze or another starting time sets apart.
        self.plant.floor.keeps_staffed_hours = False
        self.devices: dict[str, MockDevice | VehicleFace] = {}
        self.outside: dict[str, OutsideDevice] = {}
        self._commanded: dict[str, None] = {}
        self._wake = asyncio.Event()

    @contextlib.contextmanager
    def touched(self) -> Iterator[Plant]:
        """The plant as of this instant. What the body does to it is passed on to the devices."""
        self.plant.run_until(self.clock.minute())
        try:
            yield self.plant
        finally:
            self._wake.set()

    def note_command(self, device: str) -> None:
        self._commanded[device] = None
        self._wake.set()

    def observe(self, device: str, status: Status, command: Command | None) -> None:
        with self.touched() as plant:
            plant.observe(device, status, command)

    def catch_up(self) -> None:
        plant = self.plant
        plant.run_until(self.clock.minute())
        commanded, self._commanded = self._commanded, {}
        for name in commanded:
            device = self.devices.get(name)  # during a reload, one may have no server
            if isinstance(device, MockDevice) and (command := device.command()):
                plant.command(name, command)
        plant.run_until(plant.now)
        for handover in plant.take_handovers():
            if outside := self.outside.get(handover.device):  # a VDA 5050 vehicle has no handover tags
                outside.hand_over(handover.place_index, handover.carrier)
        for name in plant.take_changed():
            if device := self.devices.get(name):
                device.note_change()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            self._wake.clear()
            self.catch_up()
            seconds = self.clock.seconds_until(self.plant.next_event_minute())
            alarm = loop.call_later(min(seconds, _LONGEST_NAP_SECONDS), self._wake.set)
            try:
                await self._wake.wait()
            finally:
                alarm.cancel()
