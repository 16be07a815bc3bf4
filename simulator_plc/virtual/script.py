"""Turns a scenario into things that happen at set plant minutes."""

import contextlib
import heapq
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from random import Random

from controller.cell import overrides
from controller.handshake import Health
from controller.line.calendar import DAY, day_of
from controller.line.orders import Order
from simulator_plc.virtual.rig import Rig
from simulator_plc.virtual.scenario import Failure, Scenario, Scrap, ScriptedOrder, Times

Cue = tuple[float, Callable[[], object]]
_WHO = "the scenario"


class Script:
    """Its random draws depend on the seed alone, so every policy faces the same failures."""

    def __init__(self, rig: Rig, scenario: Scenario, seed: int) -> None:
        self._rig, self._scenario, self._seed, self._start = rig, scenario, seed, rig.now
        self._faults: Counter[str] = Counter()  # failures may overlap
        self.orders = [self._order(number, each) for number, each in enumerate(scenario.orders, 1)]

    def cues(self) -> Iterator[Cue]:
        """In order of time, and perhaps without end."""
        scenario = self._scenario
        scripted: list[Cue] = [cue for failure in scenario.failures for cue in self._failure(failure)]
        scripted += [(self._at(each.at_hours), partial(self._scrap, each)) for each in scenario.scrap]
        scripted += [(self._at(each.at_hours), partial(self._vary, each)) for each in scenario.times]
        for each, order in zip(scenario.orders, self.orders, strict=True):
            booking = overrides.ImportOrders(orders=(order,))
            scripted.append((self._at(each.at_hours), partial(self._rig.override, booking, _WHO)))
        scripted.sort(key=lambda cue: cue[0])
        return heapq.merge(scripted, *map(self._wear, self._rig.line.machines), key=lambda cue: cue[0])

    def _at(self, hours: float) -> float:
        return self._start + 60 * hours

    def _order(self, number: int, order: ScriptedOrder) -> Order:
        due = day_of(self._rig.line.calendar, self._at(order.at_hours)) + order.due_in_days * DAY
        return Order(f"scenario-{number}", order.part, order.quantity, due, order.rush)

    def _wear(self, machine: str) -> Iterator[Cue]:
        mtbf, mttr = self._scenario.mtbf_hours, self._scenario.mttr_hours
        random, hours = Random(f"{self._seed} failures {machine}"), 0.0
        while mtbf and mttr:
            for mean, change in ((mtbf, 1), (mttr, -1)):
                hours += random.expovariate(1 / mean)
                yield self._at(hours), partial(self._count_fault, machine, change)

    def _failure(self, failure: Failure) -> Iterator[Cue]:
        device, start = failure.device, self._at(failure.at_hours)
        if failure.announced:
            minutes = min(60 * failure.hours, overrides.LONGEST_MINUTES) if failure.hours else 0
            word = overrides.SetDeviceDown(device=device, expected_minutes=minutes)
            yield start, partial(self._say, word)
        yield start, partial(self._count_fault, device, 1)
        if failure.hours:
            if failure.announced:
                yield start + 60 * failure.hours, partial(self._say, overrides.SetDeviceUp(device=device))
            yield start + 60 * failure.hours, partial(self._count_fault, device, -1)

    def _count_fault(self, device: str, change: int) -> None:
        self._faults[device] += change
        self._rig.plant.set_health(device, Health.DOWN if self._faults[device] else Health.UP)

    def _say(self, override: overrides.Override) -> bool:
        with contextlib.suppress(overrides.RefusedError):
            return bool(self._rig.override(override, _WHO))
        return False

    def _scrap(self, scrap: Scrap) -> None:
        on_pallets = [part for each in self._rig.plant.floor.pallets.values() for part in each.parts.values()]
        left = scrap.count
        for serial in [part.serial for part in on_pallets if part.setup.part == scrap.part]:
            if left:
                left -= self._say(overrides.ReportScrap(serial=serial))

    def _vary(self, times: Times) -> None:
        plant = self._rig.plant
        for device in [times.device] if times.device else plant.devices:
            plant.vary_times(device, spread=times.spread, factor=times.factor)
