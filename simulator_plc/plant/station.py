"""A load/unload station. A visit changes nothing until its last moment, so one given up leaves no trace."""

from collections import Counter

from controller.handshake import Action, Command, Health, Result, Status
from controller.line.layout import collect_dock, rack_after, supply_dock
from simulator_plc.plant.device import Device, Interlock, Work, out_of_order
from simulator_plc.plant.floor import Holder, Pallet, Part, Tray


def _wrong(reason: str) -> Interlock:
    return Interlock(Result.REFUSED, reason)


class Station(Device):
    ACTIONS = (Action.LOAD,)

    def is_requesting(self) -> bool:
        return self.health is Health.UP and not self.job and self.name not in self.floor.occupant

    def work(self, command: Command) -> Work:
        pallet = self.clamp_fixture(command, self.name)
        if self.name not in pallet.stage.fixture.stations:
            raise _wrong(f"it cannot load fixtures of type {pallet.stage.name}")
        listed = self._listed_for_removal(command)
        self._check(pallet, command, set(listed))
        activity = self.begin("load", pallet, command.operation)
        yield self.varied(self.floor.line.stations[self.name].visit_minutes)

        # Meanwhile another station may have used the same rack, or a hand the same tray.
        removed = [part for part, holder in listed.items() if part.holder is holder]
        self._check(pallet, command, set(removed))
        activity.lead_minutes = self._unload(pallet, command, removed)
        self.loaded = self._load(pallet, command.put_on)
        return Result.OK if self.loaded == len(command.put_on) else Result.NO_CASTINGS

    def witness(self, command: Command, status: Status) -> None:
        if pallet := self.floor.pallets.get(command.carrier):
            self._unload(pallet, command, list(self._listed_for_removal(command)))
            self._load(pallet, command.put_on[: status.loaded if status.result else None])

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

    def _check(self, pallet: Pallet, command: Command, removed: set[Part]) -> None:
        mounts = pallet.stage.fixture.mounts
        staying = [part for part in pallet.parts.values() if part not in removed]
        if staying and not self.floor.is_washed(pallet):
            raise out_of_order(pallet, "unloading")
        if rejected := [part.serial for part in staying if part.rejected]:
            raise _wrong(f"{rejected[0]} failed inspection and must be set aside")
        last = sorted(part.serial for part in staying if part.mount == len(mounts) - 1)
        if sorted(command.take_off) != last:
            raise _wrong(f"the last mount of {pallet.name} holds {', '.join(last) or 'nothing'}")
        after = Counter(part.mount + 1 for part in staying)
        after[0] = len(command.put_on)
        for mount, capacity in enumerate(mounts):
            if after[mount] > capacity:
                raise _wrong(f"mount {mount + 1} of {pallet.name} holds only {capacity}")
        if command.take_off:
            self._check_room(pallet, command, removed)
        if len(set(command.put_on)) < len(command.put_on):
            raise _wrong("a part is to go on twice")
        for serial in command.put_on:
            self._check_supply(pallet, command, serial, removed)

    def _check_room(self, pallet: Pallet, command: Command, removed: set[Part]) -> None:
        line, stage = self.floor.line, pallet.stage
        by_tray = stage.sink == "tray"
        place = (
            collect_dock(self.name, stage.name) if by_tray else rack_after(stage.name) if stage.sink else ""
        )
        if command.destination != place:
            raise _wrong(f"parts from {stage.name} go to {place or 'finished stock'}")
        if not place:
            return
        holder = self._tray_or_rack(place)
        there = [part for part in holder.parts.values() if part not in removed]
        swapped = isinstance(holder, Tray) and self.is_astray(holder)
        if any(part.stage.name != stage.next or part.needs_manual_work != by_tray for part in there):
            raise Interlock(Result.REFUSED, f"{holder.name} holds other parts", excused=swapped)
        capacity = line.trays.capacity if by_tray else line.parts[stage.part].rack_capacity
        if len(there) + len(command.take_off) > capacity:
            raise Interlock(Result.PLACE_TAKEN, f"{holder.name} is full", excused=swapped)

    def _check_supply(self, pallet: Pallet, command: Command, serial: str, removed: set[Part]) -> None:
        stage, part = pallet.stage, self.floor.parts.get(serial)
        if part and (part.holder is self.floor.shelf or part in removed):
            if stage.name != (part.stage.previous if part.needs_manual_work else part.stage.name):
                raise _wrong(f"{serial} is not due for {stage.name}")
        elif stage.previous is None:
            if part:
                raise _wrong(f"{serial} is already on {part.holder.name}")
        else:
            place = (
                supply_dock(self.name, stage.name) if stage.source == "tray" else rack_after(stage.previous)
            )
            if command.source != place:
                raise _wrong(f"parts for {stage.name} come from {place}")
            holder = self._tray_or_rack(place)
            if not part or part.holder is not holder:
                swapped = isinstance(holder, Tray) and self.is_astray(holder)
                raise Interlock(Result.REFUSED, f"{serial} is not on {holder.name}", excused=swapped)
            if part.stage is not stage or part.needs_manual_work:
                raise _wrong(f"{serial} is not due for {stage.name}")

    def _unload(self, pallet: Pallet, command: Command, removed: list[Part]) -> tuple[float, ...]:
        """Returns the lead time of each part that is finished."""
        floor, stage = self.floor, pallet.stage
        for part in removed:
            floor.set_aside(part)
        lead_minutes = []
        for part in [pallet.parts[serial] for serial in command.take_off if serial in pallet.parts]:
            if stage.next:
                part.stage, part.needs_manual_work = floor.layout.stages[stage.next], stage.sink == "tray"
                floor.hand_to(part, self._holder(command.destination) or floor.shelf)
            else:
                del pallet.parts[part.serial], floor.parts[part.serial]
                floor.good[stage.part] += 1
                lead_minutes.append(floor.clock.now - part.started_minute)
        for part in pallet.parts.values():
            part.mount += 1
        pallet.steps_done, pallet.washed, pallet.inspected = 0, False, False
        return tuple(lead_minutes)

    def _load(self, pallet: Pallet, serials: tuple[str, ...]) -> int:
        """Returns how many went on before the castings ran out."""
        floor, kind = self.floor, pallet.stage.part
        for loaded, serial in enumerate(serials):
            if part := floor.parts.get(serial):
                floor.hand_to(part, pallet)
                part.mount = 0
                continue
            if kind in floor.castings:
                if not floor.castings[kind]:
                    return loaded
                floor.castings[kind] -= 1
            floor.started[kind] += 1
            floor.parts[serial] = pallet.parts[serial] = Part(serial, pallet.stage, floor.clock.now, pallet)
        return len(serials)
