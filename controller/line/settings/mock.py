"""The mock plant. The controller reads none of this."""

from enum import StrEnum

from pydantic import Field

from controller.line.settings.base import Port, Section


class Quirk(StrEnum):
    """Something awkward that real devices do. docs/mock.md describes each."""

    LIMITS = "limits"
    SLOW_UPDATES = "slow-updates"
    NO_TIMESTAMPS = "no-timestamps"
    EXACT_TYPES = "exact-types"
    LEAKED_SESSIONS = "leaked-sessions"
    MISSED_PULSES = "missed-pulses"
    SILENT_SUBSCRIPTIONS = "silent-subscriptions"
    NO_TRANSFER = "no-transfer"
    LATE_NODES = "late-nodes"
    SHIFTING_NAMESPACES = "shifting-namespaces"
    FIXED_ARRAYS = "fixed-arrays"
    TORN_STATUS = "torn-status"
    UNWRITTEN_TAGS = "unwritten-tags"
    OWN_DATA_TYPES = "own-data-types"
    BYTE_COUNTERS = "byte-counters"
    LATE_WRITES = "late-writes"
    NO_SUBSCRIPTIONS = "no-subscriptions"
    ONE_SUBSCRIPTION = "one-subscription"
    FEW_NODES = "few-nodes"
    SMALL_CHUNKS = "small-chunks"
    SLOW_LOGIN = "slow-login"
    SKEWED_CLOCK = "skewed-clock"
    DROPPED_STRINGS = "dropped-strings"
    DROPPED_ARRAYS = "dropped-arrays"
    SHORT_STRINGS = "short-strings"
    NO_CHANNELS = "no-channels"


#: No controller can work with a device that has one of these. It can only say what is wrong.
FATAL_QUIRKS = (Quirk.DROPPED_STRINGS, Quirk.DROPPED_ARRAYS, Quirk.SHORT_STRINGS, Quirk.NO_CHANNELS)
WORKABLE_QUIRKS = tuple(quirk for quirk in Quirk if quirk not in FATAL_QUIRKS)


class MockSettings(Section):
    bench_port: Port = 4842
    """Where `cellctl bench` reaches the running mock, on 127.0.0.1."""
    seed: int = 1
    """Seeds the mock's random draws."""
    reject_rate: float = Field(default=0.0, ge=0, le=1)
    """The chance that an inspected part fails."""
    wear_factor: float = Field(default=1, ge=0, le=100)
    """Cutters wear this many times as fast as the tooling list says."""
    battery_minutes: float | None = Field(default=None, gt=0)
    """On a track, how long a vehicle drives on a full battery. Left out, batteries stay full."""
    charge_minutes: float = Field(default=60, gt=0)
    """How long an empty battery takes to fill."""
    quirks: tuple[Quirk, ...] = ()
    """The awkward ways of real devices that every mock device has."""
