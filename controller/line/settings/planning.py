"""How the day is planned."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from controller.line.settings.base import Name, Section


class PlanningSettings(Section):
    loading: Literal["resilient", "paper", "fixed"] = "resilient"
    """How operations are put on machines. `fixed` uses `allocation` and never retools."""
    allocation: dict[Name, tuple[Name, ...]] = {}
    """For the fixed loading: the operations of each machine."""
    min_machines: PositiveInt = 2
    """Each operation is tooled on at least this many machines, where they fit."""
    max_machines: PositiveInt = 3
    """Each operation is tooled on at most this many machines. With `pallets`, the default is all."""
    balance_factor: PositiveFloat = 1.0
    """Problem (P) aims each machine at this multiple of the mean load."""
    efficiency: float = Field(default=1.0, gt=0, le=1)
    """The share of a machine's day that plans count on."""
    shed: Literal["drop", "scale", "best"] = "best"
    """How load is shed when the day cannot be met."""
    time_limit_seconds: PositiveFloat = 10
    """The longest that one whole plan may take. The best found by then is used."""
    unknown_outage_minutes: PositiveFloat = 1440
    """How much longer an outage is taken to last when nobody has said."""
    retool_payback: float = Field(default=2, ge=1)
    """Cutters are moved only if that gains this many machine minutes for each minute of changing them."""
    retool_margin: float = Field(default=0.05, gt=0, le=1)
    """Cutters are moved only for a loading that is better by this share, unless an operation has stopped."""
    most_ahead_days: NonNegativeFloat = 5
    """Maintenance or heavier demand to come may extend `demand.ahead_days` up to this."""
