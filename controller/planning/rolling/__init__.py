"""Magazines that follow the work, for a cell whose cutters do not all fit at once.

`jobs` puts the work in hand in the order in which it gets room, `claims` gives it that room, and `magazine`
works out what has to come out for it.
"""

from controller.planning.rolling.claims import Rolling
from controller.planning.rolling.need import follows_the_work

__all__ = ["Rolling", "follows_the_work"]
