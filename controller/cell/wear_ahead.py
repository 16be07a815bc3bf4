"""How long a machine's cutters will last under the work ahead: first what is on pallets, then what is wanted.

Nobody knows yet which machine gets which pallet, or in what order. So each machine is taken to do an equal
share of all that it can do, evenly mixed, and to need enough on top of that for the heaviest single load.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from controller.cell.commands import steps_in
from controller.cell.decide.readiness import free_at
from controller.cell.live import Live
from controller.line.setups import Step


class _Work(NamedTuple):
    step: Step
    parts: int
    at_once: int  # on one pallet
    is_loaded: bool


@dataclass(slots=True)
class _Use:
    """Of one tool, in minutes of its life."""

    loaded: float = 0.0  # this machine's share
    wanted: float = 0.0
    heaviest: float = 0.0
    most: float = 0.0  # if this machine got all the work


class WearAhead:
    def __init__(self, live: Live, machine: str, now: float) -> None:
        self.start = free_at(live, machine, now)
        self._uses: dict[str, _Use] = {}
        self._loaded_minutes = self._wanted_minutes = 0.0
        #: The longest that one load could keep the machine from a change of cutters.
        self.longest_minutes = 0.0
        for step, parts, at_once, is_loaded in _work_ahead(live):
            able = live.queues.able(step)
            if machine not in able:
                continue
            share = 1 / sum([name == machine or not live.devices[name].out for name in able])
            minutes = step.minutes(at_once, machine)
            self.longest_minutes = max(self.longest_minutes, minutes)
            if is_loaded:
                self._loaded_minutes += share * minutes
            else:
                self._wanted_minutes += share * minutes * parts / at_once
            for tool, each in live.magazines.wear.cut_minutes(step.operation).items():
                use = self._uses.get(tool) or self._uses.setdefault(tool, _Use())
                if is_loaded:
                    use.loaded += share * parts * each
                else:
                    use.wanted += share * parts * each
                use.heaviest = max(use.heaviest, at_once * each)
                use.most += parts * each

    def lasts_until(self, tool: str, life_minutes: float) -> float:
        """When so much life may no longer do for the next load; infinite if it outlasts all the work."""
        use = self._uses.get(tool)
        if use is None or life_minutes >= min(use.most, use.loaded + use.wanted + use.heaviest):
            return math.inf
        at, to_use = self.start, life_minutes - use.heaviest
        for wear, minutes in ((use.loaded, self._loaded_minutes), (use.wanted, self._wanted_minutes)):
            if wear and to_use > 0:
                at += minutes * min(1.0, to_use / wear)
            elif to_use > 0:
                at += minutes
            to_use -= wear
        return at


def _work_ahead(live: Live) -> list[_Work]:
    if "work ahead" not in live.answers:
        live.answers["work ahead"] = [*_on_pallets(live), *_still_to_load(live)]
    work: list[_Work] = live.answers["work ahead"]
    return work


def _on_pallets(live: Live) -> Iterator[_Work]:
    for pallet in live.state.pallets.values():
        if pallet.need != "cycle" or live.carriers.is_held(pallet):
            continue
        parts: dict[Step, int] = {}
        for face in pallet.faces:
            for step in live.layout.setups[face.setup].steps[face.steps_done :]:
                parts[step] = parts.get(step, 0) + len(face.serials)
        if pallet.busy and (work := live.devices[pallet.busy].open_command):
            for _, step in steps_in(live.layout, pallet, work.command):
                parts.pop(step, None)
        yield from (_Work(step, count, count, True) for step, count in parts.items() if not step.indexer)


def _still_to_load(live: Live) -> Iterator[_Work]:
    workpieces = live.workpieces
    for route in live.layout.every_route:
        part = route[0].part
        if part in live.overrides.held_parts:
            continue
        parts = 0 if route[0].superseded else max(0, live.demand.unstarted(part))
        for setup in route:
            parts += workpieces.waiting[setup.name]
            if parts:
                mounts = len(setup.mounts)  # a part has all the steps on each
                faces = max([kind.faces.count(setup.fixture) for kind in setup.pallet_types])
                at_once = min(
                    min(parts, faces * setup.batch) * mounts, live.magazines.wear.most_on_a_pallet(setup)
                )
                for step in setup.steps:
                    if not step.indexer:
                        yield _Work(step, parts * mounts, max(1, int(at_once)), False)
            parts += workpieces.mounted[setup.name]
