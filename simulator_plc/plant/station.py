"""A load/unload station. A visit changes nothing until its last moment, so one given up leaves no trace."""

from dataclasses import dataclass

from controller.handshake import OFF, ON, Action, Command, Health, Result, Status
from controller.line.layout import collect_dock, rack_after, supply_dock
from controller.line.setups import Setup
from simulator_plc.plant.device import Device, Interlock, Work, out_of_order
from simulator_plc.plant.floor import Holder, Pallet, Part, Tray
from simulator_plc.plant.record import FaceChange, Finished


def _wrong(reason: str) -> Interlock:
    return Interlock(Result.REFUSED, reason)


@dataclass(slots=True)
class _Lot:
    """The parts that a command takes off one face, or puts on it."""

    face: int  # from 0
    setup: Setup
    serials: tuple[str, ...]
    store: str  # the dock or rack that they go to or come from; empty for stock and for castings


class Station(Device):
    ACTIONS = (Action.LOAD,)

    def is_requesting(self) -> bool:
        return self.health is Health.UP and not self.job and self.name not in self.floor.occupant

    def work(self, command: Command) -> Work:
        pallet = self.clamp_fixture(command, self.name)
        if self.name not in pallet.kind.stations:
            raise _wrong(f"it cannot load fixtures of type {pallet.kind.name}")
        off, on = self._lots(pallet, command)
        listed = self._listed_for_removal(command)
        self._check(pallet, off, on, set(listed))
        station = self.floor.line.stations[self.name]
        minutes = station.visit_minutes + sum(len(lot.serials) * lot.setup.unload_minutes for lot in off)
        minutes += sum(len(lot.serials) * lot.setup.load_minutes for lot in on)
        if not station.automatic:
            self.need_people(minutes)
        activity = self.begin("load", pallet, command.operation)
        activity.part = pallet.part_with(lot.setup for lot in on)
        layout = self.floor.layout
        yield self.varied(minutes)

        if layout is not self.floor.layout:
            off, on = self._lots(pallet, command)
        # Meanwhile another station may have used the same rack, or a hand the same tray.
        removed = [part for part, holder in listed.items() if part.holder is holder]
        self._check(pallet, off, on, set(removed))
        for part in removed:
            self.floor.set_aside(part)
        emptied = _faces(pallet, OFF)
        activity.finished = self._unload(pallet, off)
        self.loaded = self._load(pallet, on, len(command.put_on))
        activity.faces = (*emptied, *_faces(pallet, ON))
        return Result.OK if self.loaded == len(command.put_on) else Result.NO_CASTINGS

    def witness(self, command: Command, status: Status) -> None:
        if pallet := self.floor.pallets.get(command.carrier):
            off, on = self._lots(pallet, command)
            for part in self._listed_for_removal(command):
                self.floor.set_aside(part)
            self._unload(pallet, off)
            self._load(pallet, on, status.loaded if status.result else len(command.put_on))

    def _lots(self, pallet: Pallet, command: Command) -> tuple[list[_Lot], list[_Lot]]:
        layout = self.floor.layout
        if pallet.kind.dedicated_to:
            own = layout.setups[pallet.kind.dedicated_to]
            off = _Lot(len(own.mounts) - 1, own, command.take_off, command.destination)
            return [off], [_Lot(0, own, command.put_on, command.source)]
        lots: dict[str, list[_Lot]] = {OFF: [], ON: []}
        left = {OFF: command.take_off, ON: command.put_on}
        for task in command.tasks:
            setup, way = layout.setup_numbered(task.part, task.setup, task.program), task.operation
            if setup is None or way not in lots:
                raise _wrong(f"it knows no way to put setup {task.setup} of part {task.part} {way}")
            if not 1 <= task.face <= len(pallet.kind.faces):
                raise _wrong(f"{pallet.name} has no face {task.face}")
            if not 0 < task.quantity <= len(left[way]):
                raise _wrong(f"the parts to go {way} are not those of the faces")
            before = (setup.name if setup.next else None) if way == OFF else setup.previous
            serials, left[way] = left[way][: task.quantity], left[way][task.quantity :]
            lots[way].append(_Lot(task.face - 1, setup, serials, rack_after(before) if before else ""))
        if any(left.values()):
            raise _wrong("a part is given no face")
        return lots[OFF], lots[ON]

    def _listed_for_removal(self, command: Command) -> dict[Part, Holder]:
        parts = self.floor.parts
        return {parts[serial]: parts[serial].holder for serial in command.remove if serial in parts}

    def _holder(self, place: str) -> Holder | None:
        return self.floor.racks.get(place) or self.floor.occupant.get(place)

    def _tray_or_rack(self, place: str) -> Holder:
        holder = self._holder(place)
        if holder and (isinstance(holder, Tray) or place in self.floor.racks):
            return holder
        trays = (each for each in self.floor.carriers.values() if isinstance(each, Tray))
        raise Interlock(Result.NO_CARRIER, f"there is no tray at {place}", excused=self.is_astray(*trays))

    # The interlocks.

    def _check(self, pallet: Pallet, off: list[_Lot], on: list[_Lot], removed: set[Part]) -> None:
        staying = [part for part in pallet.parts.values() if part not in removed]
        if staying and (pallet.next_steps(staying) or not self.floor.is_washed(pallet)):
            raise out_of_order(pallet, "unloading")
        if rejected := [part.serial for part in staying if part.rejected]:
            raise _wrong(f"{rejected[0]} failed inspection and must be set aside")
        done = sorted((part.face, part.setup.name, part.serial) for part in staying if not part.moves_up)
        if sorted((lot.face, lot.setup.name, serial) for lot in off for serial in lot.serials) != done:
            serials = ", ".join(serial for *_, serial in done) or "nothing"
            raise _wrong(f"what is done on {pallet.name}, and must come off, is {serials}")
        self._check_faces(pallet, on, [part for part in staying if part.moves_up])
        for lot in off:
            if lot.serials:
                self._check_room(lot, removed)
        going_on = [serial for lot in on for serial in lot.serials]
        if len(set(going_on)) < len(going_on):
            raise _wrong("a part is to go on twice")
        coming_off = {serial: lot.setup for lot in off for serial in lot.serials}
        for lot in on:
            for serial in lot.serials:
                if serial not in coming_off:
                    self._check_supply(lot, serial, removed)
                elif coming_off[serial].next != lot.setup.name:
                    raise _wrong(f"{serial} is not due for {lot.setup.name}")

    def _check_faces(self, pallet: Pallet, on: list[_Lot], moving_up: list[Part]) -> None:
        for part in moving_up:
            holds = part.setup.mounts[part.face + 1]
            if sum(each.face == part.face for each in moving_up) > holds:
                raise _wrong(f"mount {part.face + 2} of {pallet.name} holds only {holds}")
        if len({lot.face for lot in on}) < len(on):
            raise _wrong("a face holds parts of one setup at a time")
        for lot in on:
            face = f"face {lot.face + 1} of {pallet.name}"
            if (fixture := pallet.kind.faces[lot.face]) != lot.setup.fixture:
                raise _wrong(f"{face} carries {fixture}, and {lot.setup.name} needs {lot.setup.fixture}")
            if len(lot.serials) > lot.setup.mounts[0]:
                raise _wrong(f"{face} holds only {lot.setup.mounts[0]}")

    def _check_room(self, lot: _Lot, removed: set[Part]) -> None:
        setup = lot.setup
        by_tray = setup.sink == "tray"
        place = (
            collect_dock(self.name, setup.name) if by_tray else rack_after(setup.name) if setup.sink else ""
        )
        if lot.store != place:
            raise _wrong(f"parts from {setup.name} go to {place or 'finished stock'}")
        capacity = self.floor.line.trays.capacity if by_tray else setup.rack_capacity
        if not place or capacity is None:
            return
        holder = self._tray_or_rack(place)
        there = [part for part in holder.parts.values() if part not in removed]
        swapped = isinstance(holder, Tray) and self.is_astray(holder)
        if any(part.setup.name != setup.next or part.needs_manual_work != by_tray for part in there):
            raise Interlock(Result.REFUSED, f"{holder.name} holds other parts", excused=swapped)
        if len(there) + len(lot.serials) > capacity:
            raise Interlock(Result.PLACE_TAKEN, f"{holder.name} is full", excused=swapped)

    def _check_supply(self, lot: _Lot, serial: str, removed: set[Part]) -> None:
        setup, part = lot.setup, self.floor.parts.get(serial)
        if part and (part.holder is self.floor.shelf or part in removed):
            if setup.name != (part.setup.previous if part.needs_manual_work else part.setup.name):
                raise _wrong(f"{serial} is not due for {setup.name}")
        elif setup.previous is None:
            if part:
                raise _wrong(f"{serial} is already on {part.holder.name}")
        else:
            by_tray = setup.source == "tray"
            place = supply_dock(self.name, setup.name) if by_tray else rack_after(setup.previous)
            if lot.store != place:
                raise _wrong(f"parts for {setup.name} come from {place}")
            holder = self._tray_or_rack(place)
            if not part or part.holder is not holder:
                swapped = isinstance(holder, Tray) and self.is_astray(holder)
                raise Interlock(Result.REFUSED, f"{serial} is not on {holder.name}", excused=swapped)
            if part.setup is not setup or part.needs_manual_work:
                raise _wrong(f"{serial} is not due for {setup.name}")

    # The work.

    def _unload(self, pallet: Pallet, off: list[_Lot]) -> tuple[Finished, ...]:
        floor, finished = self.floor, []
        for lot in off:
            setup = lot.setup
            for part in [pallet.parts[serial] for serial in lot.serials if serial in pallet.parts]:
                if setup.next:
                    part.setup, part.needs_manual_work = floor.layout.setups[setup.next], setup.sink == "tray"
                    floor.hand_to(part, self._holder(lot.store) or floor.shelf)
                else:
                    del pallet.parts[part.serial], floor.parts[part.serial]
                    floor.good[setup.part] += 1
                    finished.append(Finished(setup.part, floor.clock.now - part.started_minute))
        for part in pallet.parts.values():
            part.face += 1
        pallet.steps_done.clear()
        pallet.washed = pallet.inspected = False
        return tuple(finished)

    def _load(self, pallet: Pallet, on: list[_Lot], most: int) -> int:
        """Returns how many went on before the castings ran out."""
        floor = self.floor
        going_on = [(lot, serial) for lot in on for serial in lot.serials][:most]
        for loaded, (lot, serial) in enumerate(going_on):
            kind = lot.setup.part
            if part := floor.parts.get(serial):
                floor.hand_to(part, pallet)
                part.face = lot.face
                continue
            if kind in floor.castings:
                if not floor.castings[kind]:
                    return loaded
                floor.castings[kind] -= 1
            floor.started[kind] += 1
            part = Part(serial, lot.setup, floor.clock.now, pallet, lot.face)
            floor.parts[serial] = pallet.parts[serial] = part
        return len(going_on)


def _faces(pallet: Pallet, action: str) -> list[FaceChange]:
    """What each face holds. Each mount of a dedicated pallet counts as a setup of its own."""
    held = [(part.face, part.setup) for part in pallet.parts.values()]
    return sorted(
        FaceChange(
            face + 1, action, setup.part, setup.number + face * (len(setup.mounts) > 1), held.count(each)
        )
        for each in set(held)
        for face, setup in [each]
    )
