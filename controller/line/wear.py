"""What the tooling list says about wear: which cutters are sisters, and what a cut takes from their life.

A *tool* is a row of the list, and a *cutter* one physical copy of it. Sisters share the work: when one wears
out, the machine goes on with the next, so what counts is the life that they have left between them.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable

from controller.line.setups import Setup
from controller.line.tooling import Tooling

_SISTER = re.compile(r"(.+)#([2-9]|[1-9]\d+)")
ROUNDING_MINUTES = 1e-6


class Wear:
    def __init__(self, tooling: Tooling) -> None:
        self._tooling = tooling
        self._tools: dict[str, str] = {}
        self._cuts: dict[str, dict[str, float]] = {}
        self._most_parts: dict[str, float] = {}

    def tool_of(self, cutter: str) -> str:
        if cutter not in self._tools:
            found = _SISTER.fullmatch(cutter)
            self._tools[cutter] = found[1] if found and self._is_sister(cutter, found[1]) else cutter
        return self._tools[cutter]

    def _is_sister(self, cutter: str, tool: str) -> bool:
        """A list may call a tool of its own `CENTRE#2`. It then has figures, or is used without `CENTRE`."""
        tooling = self._tooling
        if tool not in tooling.slots or cutter in tooling.life_minutes:
            return False
        return all(
            tool in cutters and cutter not in tooling.cut_minutes.get(operation, ())
            for operation, cutters in tooling.cutters.items()
            if cutter in cutters
        )

    def by_tool(self, cutters: Iterable[str]) -> dict[str, list[str]]:
        sisters: dict[str, list[str]] = {}
        for cutter in sorted(cutters):
            sisters.setdefault(self.tool_of(cutter), []).append(cutter)
        return sisters

    def new_minutes(self, cutter: str) -> float:
        """The life of a new one; infinite if the list gives none."""
        return self._tooling.life_minutes.get(self.tool_of(cutter), math.inf)

    def cut_minutes(self, operation: str) -> dict[str, float]:
        """What one part takes from each of the operation's tools; 0 where the list does not say."""
        if operation not in self._cuts:
            tools = self.by_tool(self._tooling.cutters.get(operation, ()))
            self._cuts[operation] = dict.fromkeys(tools, 0.0) | self._tooling.cut_minutes.get(operation, {})
        return self._cuts[operation]

    def whole_lives(self, operation: str) -> dict[str, float]:
        """For each of its tools, the life of a new cutter and of the sisters that the operation asks for."""
        copies = Counter(map(self.tool_of, self._tooling.cutters.get(operation, ())))
        return {tool: count * self.new_minutes(tool) for tool, count in copies.items()}

    def most_parts(self, operation: str) -> float:
        """How many parts new cutters can finish in one go; infinite if none wears."""
        if operation not in self._most_parts:
            lives, most = self.whole_lives(operation), math.inf
            for tool, minutes in self.cut_minutes(operation).items():
                if minutes and lives[tool] < math.inf:
                    most = min(most, (lives[tool] + ROUNDING_MINUTES / 2) // minutes)
            self._most_parts[operation] = most
        return self._most_parts[operation]

    def most_on_a_pallet(self, setup: Setup) -> float:
        """An operation runs on all of a pallet's parts of one setup, with no chance to change a cutter."""
        operations = [step.operation for step in setup.steps if not step.indexer]
        return min(map(self.most_parts, operations), default=math.inf)
