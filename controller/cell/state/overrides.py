"""The overrides that last until they are withdrawn."""

import math
from dataclasses import dataclass
from typing import Literal

from controller.cell.agenda import Agenda
from controller.cell.moments import Moment

OverrideKind = Literal[
    "pause",
    "drain",
    "down",
    "maintenance",
    "hold",
    "hold-part",
    "retired",
    "serve",
    "send",
    "inspect",
    "defer-inspections",
    "blocked",
    "closed",
]


@dataclass(slots=True)
class ActiveOverride:
    kind: OverrideKind
    subject: str
    text: str
    who: str
    at: Moment
    target: str = ""  # the station or machine, for `serve` and `send`
    start: float | None = None  # of maintenance that has not begun
    end: float | None = None  # maintenance ends then; for `down` it is only an estimate


def override_id(kind: OverrideKind, subject: str = "") -> str:
    return f"{kind}:{subject}" if subject else kind


class ActiveOverrides:
    def __init__(self, overrides: dict[str, ActiveOverride], agenda: Agenda) -> None:
        self._overrides, self._agenda = overrides, agenda
        self._index()

    def add(self, override: ActiveOverride, id: str = "") -> None:
        self._overrides[id or override_id(override.kind, override.subject)] = override
        self._index()

    def withdraw(self, id: str) -> ActiveOverride | None:
        override = self._overrides.pop(id, None)
        if override:
            self._index()
        return override

    def begin_maintenance(self, id: str) -> ActiveOverride:
        override = self._overrides[id]
        override.start = None
        self._index()
        return override

    def keeping_out(self, device: str) -> list[str]:
        """The ids of those that keep a device out of use just now."""
        return [
            id
            for id, each in self._overrides.items()
            if each.subject == device and each.kind in ("down", "maintenance") and each.start is None
        ]

    def _index(self) -> None:
        def subjects(kind: OverrideKind) -> dict[str, str]:
            return {each.subject: each.target for each in self._overrides.values() if each.kind == kind}

        self.paused = "pause" in self._overrides
        self.draining = "drain" in self._overrides
        self.deferring_inspections = "defer-inspections" in self._overrides
        self.to_inspect = subjects("inspect")
        self.serve_next = subjects("serve")
        self.send_to = subjects("send")
        self.blocked = subjects("blocked")
        self.closed = subjects("closed")
        self.retired = subjects("retired")
        self.held_carriers = subjects("hold") | self.retired
        self.held_parts = subjects("hold-part")
        #: When each device's next maintenance starts.
        self.maintenance_at: dict[str, float] = {}
        for each in self._overrides.values():
            if each.start is not None:
                earlier = self.maintenance_at.get(each.subject, math.inf)
                self.maintenance_at[each.subject] = min(each.start, earlier)
        self._agenda.focus.everything = True
