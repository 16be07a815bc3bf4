"""A magazine's cutters as they really wear. This is the plant's own count, not the controller's."""

import math
from collections.abc import Iterable, Set

from controller.handshake import Life
from controller.line.model import Line
from controller.line.wear import Wear

_SLIVER_MINUTES = 1e-4  # so that rounding alone stops no cycle


class Cutters:
    def __init__(self, line: Line) -> None:
        self._wear, self._tooling, self._factor = Wear(line.tooling), line.tooling, line.mock.wear_factor
        #: Minutes of life, for the cutters that wear.
        self.left: dict[str, float] = {}
        self._sisters: dict[str, list[str]] = {}

    def fit(self, held: Set[str], new: Iterable[str] = ()) -> list[float]:
        """Returns the share of its life that each cutter had used which came out."""
        kept = {cutter: self.left[cutter] for cutter in self.left.keys() & held - set(new)}
        used = [1 - left / self._wear.new_minutes(it) for it, left in self.left.items() if it not in kept]
        self._sisters = self._wear.by_tool(held)
        lives = ((cutter, self._wear.new_minutes(cutter)) for cutter in sorted(held))
        self.left = {cutter: kept.get(cutter, life) for cutter, life in lives if life < math.inf}
        return used

    def follow(self, line: Line, held: Set[str]) -> None:
        """A tool's life may have changed, but its cutters have still cut for as long as they have."""
        used = {cutter: self._wear.new_minutes(cutter) - left for cutter, left in self.left.items()}
        self._wear, self._tooling, self.left = Wear(line.tooling), line.tooling, {}
        self.fit(held)
        self.left = {cutter: max(0.0, life - used.get(cutter, 0.0)) for cutter, life in self.left.items()}

    def can_run(self, operation: str) -> bool:
        """One cutter of each tool will do."""
        return self._wear.cut_minutes(operation).keys() <= self._sisters.keys()

    def needs(self, operation: str, parts: int) -> dict[str, float]:
        cuts = self._wear.cut_minutes(operation).items()
        return {
            tool: each * parts * self._factor for tool, each in cuts if tool in self._tooling.life_minutes
        }

    def share_possible(self, needs: dict[str, float]) -> float:
        """How much of such a cut would be done when the first tool ran out."""
        share = 1.0
        for tool, minutes in needs.items():
            # A cutter that breaks in mid-cycle is the controller's to notice, and stops nothing here.
            if tool in self._sisters:
                left = sum([self.left[cutter] for cutter in self._sisters[tool]])
                if minutes > left + _SLIVER_MINUTES:
                    share = min(share, left / minutes)
        return share

    def cut(self, needs: dict[str, float], share: float) -> None:
        """The most worn sister is used up first."""
        for tool, minutes in needs.items():
            minutes *= share
            for cutter in sorted(self._sisters.get(tool, ()), key=self.left.__getitem__):
                taken = min(minutes, self.left[cutter])
                self.left[cutter] -= taken
                minutes -= taken

    def spent(self, tools: Iterable[str]) -> list[str]:
        sisters = (cutter for tool in tools for cutter in self._sisters.get(tool, ()))
        return [cutter for cutter in sisters if self.left[cutter] <= _SLIVER_MINUTES]

    def lives(self) -> tuple[Life, ...]:
        return tuple([Life(cutter, int(60 * minutes + 1e-6)) for cutter, minutes in self.left.items()])
