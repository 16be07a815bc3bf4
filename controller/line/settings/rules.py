"""The numbers behind the cell's decisions."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from controller.line.settings.base import Section


class DispatchSettings(Section):
    rule: Literal["six-level", "fifo", "earliest-due"] = "six-level"
    """How work is chosen. The other two are there to compare with: `fifo` ignores the levels, and
    `earliest-due` ignores the levels and the night."""
    longest_wait_minutes: PositiveFloat = 90
    """A pallet that has waited this long for a station goes first, whatever its level. Only the mix
    (`mix_margin_days`) can keep a dedicated fixture waiting longer."""
    bottleneck_margin: NonNegativeFloat = 0.1
    """A bottleneck's remaining work stands above that of the other machines by this share."""
    call_ahead_minutes: NonNegativeFloat = 5
    """A machine calls its next pallet this long before its cycle ends."""
    share_weight_days: float = Field(default=1, ge=0, le=1000)
    """Each cycle that a machine is ahead of its planned share of an operation counts as this much slack."""
    mix_margin_days: PositiveFloat = 0.5
    """At a contested station, a part type this far ahead of another waits for its castings.
    A dedicated fixture with parts on it does so for a day at most."""


class SupervisionSettings(Section):
    unreachable_seconds: PositiveFloat = 60
    """A device silent for this long, in real time, is planned around as if it were down."""
    settle_seconds: PositiveFloat = 3
    """The real time allowed for all devices' reports of one event to arrive."""
    overdue_minutes: PositiveFloat = 15
    """A command raises an alarm once it has taken twice its usual time and this much more."""
    held_up_minutes: PositiveFloat = 60
    """A hold, a pause or an outage that stops wanted work raises an alarm once it has lasted this long."""
    retry_minutes: PositiveFloat = 5
    """How long a device rests after refusing a command, and a part type after its castings ran out."""
    longest_stop_days: int = Field(default=2, ge=0, le=366)
    """A start that finds more whole working days missed doubts the computer's clock, and asks an engineer."""
    solves_per_hour: PositiveInt = 6
    """The most solves in any hour, apart from those that an override asks for."""
    retool_after_minutes: NonNegativeFloat = 30
    """An outage of unknown length must last this long before cutters are moved for it."""
    retool_gap_minutes: NonNegativeFloat = 240
    """The least time between two retoolings of a standing loading, and after one that was refused."""
    least_wear_percent: float = Field(default=25, ge=0, le=100)
    """A cutter that has used less of its life is changed only for a pallet that no other machine can take."""
    accept_retooling: bool = True
    """Whether a proposed retooling starts without an operator's consent."""
