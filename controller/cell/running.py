"""The running cell, as the operator server and the web pages see it. The daemon provides it."""

from dataclasses import dataclass
from typing import Protocol

from controller.cell.overrides import Override
from controller.cell.views import CellView
from controller.cell.views.forecast import EarliestPromise, Effect, Promise, WhatIf
from controller.line.model import Line


@dataclass(frozen=True, slots=True)
class Vitals:
    loop_working: bool
    journal_working: bool
    problem: str  # empty when both work
    events: int  # journalled since this start
    commands: int


class RunningCell(Protocol):
    @property
    def line(self) -> Line:
        """That `view` is of just now. After a reload it is another object."""

    def view(self) -> CellView:
        """The latest view. It shows only what is on disk."""

    async def next_view(self, seen: CellView) -> CellView:
        """Waits for a view later than `seen`. Views come a few times a second at most."""

    async def submit(self, override: Override, who: str) -> str:
        """Says what was done, once it is on disk and in `view`. Raises `RefusedError`, changing nothing."""

    async def ask(self, question: EarliestPromise | WhatIf) -> Promise | Effect:
        """Changes nothing, and may take `forecast.question_seconds`. Raises `CannotError`."""

    def vitals(self) -> Vitals: ...
