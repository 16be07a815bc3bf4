"""What befalls the line in a simulated run. docs/simulation.md describes the file."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.messages import quoted, suggestion
from controller.line.model import Line
from controller.line.problems import Key, Problem
from controller.line.reader import read_toml
from controller.line.settings.base import Name, PartNumber, Section
from controller.line.shape import shape_problems

VERSION = 1
Moment = Annotated[float, Field(ge=0, le=1_000_000)]
Hours = Annotated[float, Field(ge=0.01, le=1_000_000)]


class Failure(Section):
    device: Name
    """The device that fails."""
    at_hours: Moment = 0
    """When, counted from the start of the warm-up."""
    hours: Hours | None = None
    """How long it stays down. Left out, to the end."""
    announced: bool = False
    """Whether an operator tells the controller how long it will take."""


class Scrap(Section):
    part: PartNumber
    """The part type."""
    at_hours: Moment
    """When an operator reports it."""
    count: int = Field(default=1, ge=1, le=10_000)
    """How many of the parts then on pallets."""


class ScriptedOrder(Section):
    part: PartNumber
    """The part type."""
    quantity: int = Field(ge=1, le=1_000_000)
    """How many parts."""
    at_hours: Moment = 0
    """When the order comes in."""
    due_in_days: int = Field(default=0, ge=0, le=3660)
    """0 for the day on which it comes in."""
    rush: bool = False
    """Whether it goes ahead of all other demand."""


class Times(Section):
    device: Name | None = None
    """Left out, every device."""
    at_hours: Moment = 0
    """From when."""
    factor: float = Field(default=1, ge=0.01, le=100)
    """Its times are this multiple of the configured ones."""
    spread: float = Field(default=0, ge=0, le=3)
    """Their standard deviation, as a share of their mean."""


class Scenario(Section):
    version: Literal[1] = 1
    """The version of this file format."""
    mtbf_hours: Hours | None = None
    """Each machining centre's mean time from a repair to its next failure."""
    mttr_hours: Hours | None = None
    """The mean time of a repair."""
    failures: tuple[Failure, ...] = ()
    """Failures at set times."""
    scrap: tuple[Scrap, ...] = ()
    """Parts that are scrapped at set times."""
    orders: tuple[ScriptedOrder, ...] = ()
    """Orders on top of the standing demand."""
    times: tuple[Times, ...] = ()
    """Times that differ from the configuration's."""

    @property
    def availability(self) -> float:
        if self.mtbf_hours and self.mttr_hours:
            return self.mtbf_hours / (self.mtbf_hours + self.mttr_hours)
        return 1.0


def read_scenario(path: Path, line: Line) -> Scenario:
    data = read_toml(path, VERSION)
    problems = shape_problems(data, Scenario)
    if not problems:
        scenario = Scenario.model_validate(data)
        if not (problems := list(_misfits(scenario, line))):
            return scenario
    raise BadInputError(*(f"{path}: {problem}" for problem in problems))


def _misfits(scenario: Scenario, line: Line) -> Iterator[Problem]:
    known: dict[str, Collection[str]] = {"device": Layout(line).devices, "part": line.parts}
    for section, entries in scenario:
        for index, entry in enumerate(entries if isinstance(entries, tuple) else ()):
            for field, name in entry:
                if field in known and name is not None and name not in known[field]:
                    key: Key = (section, index, field)
                    yield Problem(key, f"the line has no {quoted(name)}. {suggestion(name, known[field])}")
    if (scenario.mtbf_hours is None) != (scenario.mttr_hours is None):
        yield Problem(("mtbf_hours",), "goes with mttr_hours. Give both or neither.")
