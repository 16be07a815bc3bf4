"""Keeps the truth in step with a real device that stands among the simulated ones."""

from contextlib import suppress

from controller.handshake import Command, Result, Status
from controller.line.setups import Setup
from simulator_plc.plant.device import Device, Interlock
from simulator_plc.plant.floor import Carrier, Pallet
from simulator_plc.plant.machines import Indexer
from simulator_plc.plant.vehicle import Vehicle


class External:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.status: Status | None = None
        self._commands: dict[int, Command] = {}

    def observe(self, status: Status, command: Command | None) -> None:
        device, before, self.status = self.device, self.status, status
        if command:
            self._commands[command.id] = command
        self._follow_places(before.places if before else ("",) * len(device.places), status.places)
        if before and status.finished != before.finished:
            ended = self._commands.get(status.finished)
            if ended and status.result in (Result.OK, Result.NO_CASTINGS):
                with suppress(Interlock):  # tasks that mean nothing here, which a real device may pass over
                    device.witness(ended, status)
            self._commands = {id: each for id, each in self._commands.items() if id > status.finished}
        device.magazine = status.magazine

    def _follow_places(self, before: tuple[str, ...], after: tuple[str, ...]) -> None:
        """Only a change is news: the rest may be from before the last handover."""
        device, floor = self.device, self.device.floor
        for place, was, now in reversed(list(zip(device.places, before, after, strict=True))):
            if was == now:
                continue
            there = floor.occupant.get(place)
            if there and there.name != now and (now or there.name == was):
                floor.put(there, "")
            if now and floor.name_at(place) != now:
                self._arrive(floor.carriers.setdefault(now, Carrier(now)), place)

    def _arrive(self, carrier: Carrier, place: str) -> None:
        device = self.device
        if isinstance(device, Indexer) and place == device.output and isinstance(carrier, Pallet):
            carrier.advance(self._setups_worked_on(device, carrier))
        if isinstance(device, Vehicle):
            device.floor.carry(carrier, place)
        else:
            device.floor.put(carrier, place)

    def _setups_worked_on(self, device: Indexer, pallet: Pallet) -> list[Setup]:
        """Once for each step. Without a sound command to go by, each setup has had its next."""
        for command in reversed(self._commands.values()):
            if command.carrier == pallet.name:
                with suppress(Interlock):
                    return [cut.setup for cut in device.cuts(pallet, command)]
        return list(pallet.next_steps())
