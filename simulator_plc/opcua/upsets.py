"""The words with which the bench upsets a device. Kept apart, so that `cellctl bench` starts quickly."""

from enum import StrEnum


class Fault(StrEnum):
    DOWN = "down"
    MANUAL = "manual"
    STUCK = "stuck"
    UP = "up"


class LinkFault(StrEnum):
    CUT = "cut"
    FROZEN = "frozen"
    # With these three, the server still answers.
    STOPPED = "stopped"
    BAD_QUALITY = "bad-quality"
    NONSENSE = "nonsense"
    UP = "up"
