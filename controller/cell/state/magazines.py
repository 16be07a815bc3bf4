"""The life that each cutter in each magazine has left, by the cell's own count or by its machine's word."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from controller.cell.moments import Moment
from controller.cell.state.devices import Devices
from controller.handshake import Status
from controller.line.layout import Layout
from controller.line.wear import ROUNDING_MINUTES, Wear


@dataclass(slots=True)
class Magazine:
    #: Minutes of life, by cutter. One that is not listed is new.
    left: dict[str, float] = field(default_factory=dict)
    #: What the cycle in hand has still to take, by tool.
    cutting: dict[str, float] = field(default_factory=dict)
    #: Changed as asked, and unused since. Changing one again would gain nothing, whatever life it shows.
    unused: list[str] = field(default_factory=list)
    #: Broken cutters whose work a sister does.
    covered: list[str] = field(default_factory=list)
    not_before: Moment = 0.0  # for the next change, after the machine has refused one


def reported_lives(status: Status | None) -> dict[str, float]:
    """In minutes, for the cutters whose life the machine knows."""
    if status is None or not status.lives:
        return {}
    held = set(status.magazine)
    return {life.cutter: max(0, life.seconds) / 60 for life in status.lives if life.cutter in held}


def too_worn(life: Mapping[str, float], needed: Mapping[str, float]) -> list[str]:
    """The tools that could not cut for so many minutes. One with no life left cannot cut at all."""
    return [
        tool
        for tool, minutes in needed.items()
        if tool in life and (minutes > life[tool] + ROUNDING_MINUTES or life[tool] <= ROUNDING_MINUTES)
    ]


def keep_wear(magazine: Magazine, old: Wear, new: Wear) -> None:
    """When the tooling list changes a tool's life, its cutters have still cut for as long as they have."""
    for cutter, minutes in list(magazine.left.items()):
        was, now = old.new_minutes(cutter), new.new_minutes(cutter)
        if now == math.inf > was:
            del magazine.left[cutter]
        elif was != now and was < math.inf:
            magazine.left[cutter] = max(0.0, minutes + now - was)


class Magazines(dict[str, Magazine]):
    def __init__(self, layout: Layout, magazines: dict[str, Magazine], devices: Devices) -> None:
        super().__init__({name: magazines.setdefault(name, Magazine()) for name in layout.line.machines})
        self._tooling, self._devices = layout.line.tooling, devices
        self.wear = Wear(self._tooling)
        #: By machine and tool, the cutters that wear. A machine with none has no more work done for it.
        self.sisters: dict[str, dict[str, list[str]]] = {}
        #: By machine and tool, the life of those between them, once the cycle in hand is over.
        self.spare: dict[str, dict[str, float]] = {}
        for machine in self:
            self.refit(machine)

    def left(self, machine: str, cutter: str) -> float:
        return self[machine].left.get(cutter, self.wear.new_minutes(cutter))

    def in_turn(self, machine: str, tool: str) -> list[str]:
        """A tool's cutters in the order in which they are used up: the most worn first."""
        return sorted(self.sisters[machine][tool], key=lambda cutter: self.left(machine, cutter))

    def usable(self, machine: str) -> frozenset[str]:
        """What it can work with: the cutters that it holds, and the broken ones that have a sister there."""
        return self._devices.magazine(machine).union(self[machine].covered)

    # Changes. After each, the machine's cycles must be worked out again.

    def refit(self, machine: str, broken: Iterable[str] = ()) -> None:
        """To be called when the cutters in it have changed. One that comes in is taken to be new."""
        magazine, held, tool_of = self[machine], self._devices.magazine(machine), self.wear.tool_of
        if missing := {*magazine.covered, *broken} - held:
            tools = set(map(tool_of, held))
            missing = {cutter for cutter in missing if tool_of(cutter) in tools}
        magazine.covered = sorted(missing)
        magazine.left = {cutter: minutes for cutter, minutes in magazine.left.items() if cutter in held}
        magazine.unused = [cutter for cutter in magazine.unused if cutter in held]
        self._index(machine)

    def hear(self, machine: str) -> None:
        """Takes in the lives that it reports. What they have dropped by, the cycle in hand has had."""
        magazine = self[machine]
        for cutter, minutes in reported_lives(self._devices[machine].status).items():
            tool, before = self.wear.tool_of(cutter), magazine.left.get(cutter, minutes)
            if tool in self._tooling.slots:
                if tool in magazine.cutting and minutes < before:
                    magazine.cutting[tool] = max(0.0, magazine.cutting[tool] - (before - minutes))
                magazine.left[cutter] = minutes
        self._index(machine)

    def begin_cycle(self, machine: str, minutes: Mapping[str, float]) -> None:
        magazine = self[machine]
        magazine.cutting = {tool: each for tool, each in minutes.items() if tool in self.sisters[machine]}
        magazine.unused = [each for each in magazine.unused if self.wear.tool_of(each) not in minutes]
        self._add_up(machine, magazine.cutting)

    def end_cycle(self, machine: str, *, has_cut: bool) -> None:
        magazine, reported = self[machine], reported_lives(self._devices[machine].status)
        cutting, magazine.cutting = magazine.cutting, {}
        tools = [tool for tool in cutting if tool in self.sisters[machine]]
        for tool in tools if has_cut else ():
            minutes = cutting[tool]
            for cutter in self.in_turn(machine, tool):
                if minutes > 0 and cutter not in reported:
                    left = self.left(machine, cutter)
                    if left < math.inf:
                        magazine.left[cutter] = max(0.0, left - minutes)
                    minutes -= left
        self._add_up(machine, tools)

    def renew(self, machine: str, cutters: Iterable[str]) -> None:
        magazine, reported = self[machine], reported_lives(self._devices[machine].status)
        for cutter in cutters:
            if cutter not in reported:
                magazine.left.pop(cutter, None)
            elif cutter not in magazine.unused:
                magazine.unused.append(cutter)
        self._index(machine)

    def correct(self, machine: str, cutter: str, minutes: float) -> None:
        self[machine].left[cutter] = minutes
        self._index(machine)

    def _index(self, machine: str) -> None:
        self.sisters[machine], self.spare[machine] = {}, {}
        if self._tooling.life_minutes or self[machine].left:
            self.sisters[machine] = {
                tool: cutters
                for tool, cutters in self.wear.by_tool(self._devices.magazine(machine)).items()
                if any(self.left(machine, cutter) < math.inf for cutter in cutters)
            }
            self._add_up(machine, self.sisters[machine])

    def _add_up(self, machine: str, tools: Iterable[str]) -> None:
        sisters, cutting = self.sisters[machine], self[machine].cutting
        for tool in tools:
            left = sum([self.left(machine, cutter) for cutter in sisters[tool]])
            self.spare[machine][tool] = left - cutting.get(tool, 0.0)
