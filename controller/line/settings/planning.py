"""How the day is planned."""

from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt

from controller.line.settings.base import Name, Section


class PlanningSettings(Section):
    loading: Literal["resilient", "paper", "fixed"] = "resilient"
    """How operations are put on machines. `fixed` uses `allocation` and never retools."""
    allocation: dict[Name, tuple[Name, ...]] = {}
    """For the fixed loading: the operations of each machine."""
    min_machines: PositiveInt = 2
    """Each operation is tooled on at least this many machines, where they fit."""
    max_machines: PositiveInt = 3
    """Each operation is tooled on at most this many machines."""
    balance_factor: PositiveFloat = 1.0
    """Problem (P) aims each machine at this multiple of the mean load."""
    efficiency: float = Field(default=1.0, gt=0, le=1)
    """The share of a machine's day that plans count on."""
    shed: Literal["drop", "scale", "best"] = "best"
    """How load is shed when the day cannot be met."""
    time_limit_seconds: PositiveFloat = 10
    """The longest that one solve may take."""
