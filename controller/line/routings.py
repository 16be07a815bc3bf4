"""How each part is made, as its routings sheet tells it."""

import hashlib
import json
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Choice:
    """One way of doing a step."""

    machine: str  # "" for any machine that has no choice of its own
    minutes: float  # for each part
    pallet_minutes: float  # once for the pallet, however many parts it carries
    program: str  # "" if the sheet names none


@dataclass(frozen=True)
class RoutingStep:
    operation: str
    choices: tuple[Choice, ...]
    row: int = field(default=0, compare=False)  # its first, for messages


@dataclass(frozen=True)
class RoutingSetup:
    """One clamping of a part."""

    number: int
    fixture: str
    holds: int  # parts on one face
    load_minutes: float  # for each part
    unload_minutes: float  # for each part
    steps: tuple[RoutingStep, ...]
    row: int = field(default=0, compare=False)  # its first, for messages


@dataclass(frozen=True)
class Routings:
    parts: dict[str, tuple[RoutingSetup, ...]]  # setups in the order of their numbers
    place: str = field(default="", compare=False)  # the file and sheet, as messages name them
    #: Routings that the sheet no longer has, but parts in process do. By part and revision, oldest first.
    earlier: dict[str, dict[str, tuple[RoutingSetup, ...]]] = field(default_factory=dict)


def revision_of(route: tuple[RoutingSetup, ...]) -> str:
    """A short name for exactly this routing. It follows from the content, so all who read the sheet agree.

    Journals hold it, so how it is made must never change.
    """
    content = [
        [
            *(
                setup.number,
                setup.fixture,
                setup.holds,
                float(setup.load_minutes),
                float(setup.unload_minutes),
            ),
            *(
                [index, step.operation, it.machine, float(it.minutes), float(it.pallet_minutes), it.program]
                for index, step in enumerate(setup.steps)
                for it in step.choices
            ),
        ]
        for setup in route
    ]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:6]
