"""Which loads are long enough to keep for the night, judged from the work in hand.

A face is loaded once for each night, so in a week the nights can take only so many loads. They get most done
if those are the longest, and the longest of all go on before the longest night, which is the weekend.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from controller.line.layout import Layout


@dataclass(frozen=True, slots=True)
class Lengths:
    """The minutes of one face's load, for one fixture."""

    short: float = 0.0  # up to this, a load is for the day
    #: From here on, for the night. Loads of one length are of both kinds if the nights take most, not all.
    long: float = 0.0
    longest: float = 0.0  # above this, for the longest night
    usual_night: float = 0.0  # the mean of the other nights' loads
    usual_day: float = 0.0  # the mean of the day's
    handling: float = 0.0  # the mean time to put a load on and take it off


def sort_by_length(
    layout: Layout, parts: Mapping[str, int], night_minutes: Sequence[float], week_minutes: float
) -> dict[str, Lengths]:
    """`parts` have still to go on, by setup. A week has these nights, and so many machine minutes in all."""
    loads: dict[str, list[float]] = {fixture: [] for fixture in layout.setups_by_fixture}
    handling = dict.fromkeys(loads, 0.0)
    for name, count in parts.items():
        setup, minutes = layout.setups[name], layout.face_minutes[name]
        full, rest = divmod(count, setup.batch)
        loads[setup.fixture] += [minutes[-1]] * full + [minutes[rest]] * bool(rest)
        handling[setup.fixture] += count * (setup.load_minutes + setup.unload_minutes)
    for own in loads.values():
        own.sort(reverse=True)
    weeks = sum(map(sum, loads.values())) / week_minutes
    faces = {fixture: setups[0].face_count for fixture, setups in layout.setups_by_fixture.items()}

    def shared_out(nights: int, most_minutes: float) -> dict[str, int]:
        """How many loads of each fixture so many nights a week take, if they are not to overflow."""
        counts = {name: faces[name] * nights * weeks for name in loads}
        minutes = sum(sum(own[: int(counts[name])]) for name, own in loads.items())
        share = min(1.0, most_minutes * weeks / minutes) if minutes else 1.0
        return {name: min(len(own) - 1, int(counts[name] * share)) for name, own in loads.items()}

    machines = len(layout.line.machines)
    long = shared_out(len(night_minutes), machines * sum(night_minutes))
    longest = shared_out(1, machines * max(night_minutes, default=0.0))
    return {
        name: replace(_lengths(own, longest[name], long[name]), handling=handling[name] / len(own))
        if own
        else Lengths()
        for name, own in loads.items()
    }


def _lengths(loads: list[float], for_the_longest: int, for_nights: int) -> Lengths:
    """`loads` are longest first. So many of them are for the longest night, and so many for all nights."""
    short = loads[for_nights]
    first, alike = loads.index(short), loads.count(short)
    last = first - 1 if first and 2 * (for_nights - first) < alike else for_nights
    start = min(last, for_the_longest)
    return Lengths(
        short, loads[last], loads[start], fmean(loads[start : last + 1]), fmean(loads[for_nights:])
    )
