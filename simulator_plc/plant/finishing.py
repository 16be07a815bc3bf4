"""The devices with one place and one thing to do: washers, inspectors and benches."""

from random import Random

from controller.handshake import Command, Result, Status
from simulator_plc.plant.device import Device, Interlock, Work, out_of_order
from simulator_plc.plant.floor import Part, Tray


class Washer(Device):
    def work(self, command: Command) -> Work:
        pallet = self.clamp_fixture(command, self.name)
        if not pallet.is_machined:
            raise out_of_order(pallet, "washing")
        self.begin("wash", pallet, command.operation)
        yield self.varied(self.floor.line.washers[self.name].cycle_minutes)
        self.floor.repeats += pallet.washed
        pallet.washed = True
        return Result.OK

    def witness(self, command: Command, status: Status) -> None:
        if pallet := self.floor.pallets.get(command.carrier):
            pallet.washed = True


class Inspector(Device):
    def work(self, command: Command) -> Work:
        pallet = self.clamp_fixture(command, self.name)
        if not self.floor.is_washed(pallet):
            raise out_of_order(pallet, "inspection")
        self.begin("inspect", pallet, command.operation)
        yield self.varied(self.floor.line.inspectors[self.name].cycle_minutes)
        self.floor.repeats += pallet.inspected
        pallet.inspected = True
        for part in pallet.parts.values():
            part.rejected |= self._fails(part)
        self.rejects = tuple(serial for serial, part in pallet.parts.items() if part.rejected)
        return Result.OK

    def _fails(self, part: Part) -> bool:
        floor = self.floor
        if part.serial in floor.flawed:
            floor.flawed.remove(part.serial)
            return True
        if not floor.reject_rate:
            return False
        # Drawn for the part, so that it is the same whichever inspector gets it, and when.
        return (
            Random(f"{floor.seed} {part.serial} {part.setup.name} {part.face}").random() < floor.reject_rate
        )

    def restart(self, forget: bool) -> None:
        # A verdict that nobody may have read cannot be held against the controller.
        for serial in self.rejects if forget else ():
            if serial in self.floor.parts:
                self.floor.parts[serial].rejected = False
        super().restart(forget)


class Bench(Device):
    def work(self, command: Command) -> Work:
        tray = self.clamp(Tray, command.carrier, self.name)
        if not tray.parts.keys() - command.remove:
            raise Interlock(Result.REFUSED, f"{tray.name} has no part to work on")
        assert self.floor.line.manual_station
        self.need_people(self.floor.line.manual_station.tray_minutes)
        self._remove(tray, command)
        self.begin("manual", tray)
        yield self.varied(self.floor.line.manual_station.tray_minutes)
        self.floor.repeats += not any(part.needs_manual_work for part in tray.parts.values())
        self._finish(tray)
        return Result.OK

    def witness(self, command: Command, status: Status) -> None:
        if isinstance(tray := self.floor.carriers.get(command.carrier), Tray):
            self._remove(tray, command)
            self._finish(tray)

    def _remove(self, tray: Tray, command: Command) -> None:
        for serial in command.remove:
            if serial in tray.parts:
                self.floor.set_aside(tray.parts[serial])

    def _finish(self, tray: Tray) -> None:
        for part in tray.parts.values():
            part.needs_manual_work = False
