"""How the days and the nights can share the work in hand.

A face is loaded once for each night, so in a week the nights can take only so many loads. They get most done
if those are the longest, and the longest of all go on before the longest night, which is the weekend.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from statistics import fmean

from controller.line.calendar import DAY_MINUTES
from controller.line.layout import Layout
from controller.line.setups import Setup

_HALVINGS = 14  # find the weeks to within a ten-thousandth of what the days alone would take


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


def usual_nights(layout: Layout) -> list[float]:
    """The minutes of each in a week with no holiday. A day's breaks count to its night."""
    working_days = len(set(layout.line.calendar.working_days))
    night = DAY_MINUTES - layout.staffing.minutes_a_day
    nights = [*[night] * (working_days - 1), night + (7 - working_days) * DAY_MINUTES]
    return [each for each in nights if each]


class NightWork:
    """The loads that have still to go on, if the nights take the longest and the days all the rest."""

    def __init__(self, layout: Layout, parts: Mapping[str, int], night_minutes: Sequence[float]) -> None:
        """`parts` are by setup. A week has these nights."""
        line, self._layout = layout.line, layout
        self._nights, machines = len(night_minutes), len(line.machines)
        self._working_days = len(set(line.calendar.working_days))
        # What all the machines have in a week.
        self._day_minutes = machines * self._working_days * layout.staffing.minutes_a_day
        self._night_minutes = machines * sum(night_minutes)
        self._longest_minutes = machines * max(night_minutes, default=0.0)

        self._faces = {name: setups[0].face_count for name, setups in layout.setups_by_fixture.items()}
        self._loads: dict[str, list[float]] = {name: [] for name in self._faces}  # the longest first
        self._handling = dict.fromkeys(self._faces, 0.0)
        for name, count in parts.items():
            setup, minutes = layout.setups[name], layout.face_minutes[name]
            full, rest = divmod(count, setup.batch)
            self._loads[setup.fixture] += [minutes[-1]] * full + [minutes[rest]] * bool(rest)
            self._handling[setup.fixture] += count * (setup.load_minutes + setup.unload_minutes)
        for own in self._loads.values():
            own.sort(reverse=True)
        self._sums = {name: list(accumulate(own, initial=0.0)) for name, own in self._loads.items()}
        self.minutes = sum(own[-1] for own in self._sums.values())
        self.weeks = self._weeks_needed()

    def _minutes_in(self, nights: float) -> float:
        """What the faces hold in so many nights, each with the longest load that is left."""
        minutes = 0.0
        for name, own in self._loads.items():
            whole, share = divmod(self._faces[name] * nights, 1)
            index = min(len(own), int(whole))
            minutes += self._sums[name][index] + (share * own[index] if index < len(own) else 0.0)
        return minutes

    def _weeks_needed(self) -> float:
        too_few, enough = 0.0, self.minutes / self._day_minutes
        for _ in range(_HALVINGS):
            weeks = (too_few + enough) / 2
            longest = min(self._minutes_in(weeks), self._longest_minutes * weeks)
            others = (self._night_minutes - self._longest_minutes) * weeks
            by_night = min(self._minutes_in(weeks * self._nights), longest + others)
            if by_night + self._day_minutes * weeks >= self.minutes:
                enough = weeks
            else:
                too_few = weeks
        return enough

    def days_for(self, setups: Sequence[Setup]) -> list[float]:
        """The working days that one part of each takes, of the day's hours and the night's faces together.

        A face is worth the longest load of its fixture that the nights have no room for, since one more face
        would spare the day that load. So a load costs its own minutes, or a face if that is less.
        """
        worth = {}
        for name, own in self._loads.items():
            taken = int(self._faces[name] * self._nights * self.weeks)
            worth[name] = own[taken] if taken < len(own) else 0.0
        faces = self._nights * sum(self._faces[name] * each for name, each in worth.items())
        a_day, minutes = (self._day_minutes + faces) / self._working_days, self._layout.face_minutes
        return [min(minutes[each.name][-1], worth[each.fixture]) / each.batch / a_day for each in setups]

    def lengths(self) -> dict[str, Lengths]:
        """By fixture."""
        long = self._shared_out(self._nights, self._night_minutes)
        longest = self._shared_out(1, self._longest_minutes)
        return {
            name: replace(_lengths(own, longest[name], long[name]), handling=self._handling[name] / len(own))
            if own
            else Lengths()
            for name, own in self._loads.items()
        }

    def _shared_out(self, nights: int, most_minutes: float) -> dict[str, int]:
        """How many loads of each fixture so many nights a week take, if they are not to overflow."""
        minutes = self._minutes_in(nights * self.weeks)
        share = min(1.0, most_minutes * self.weeks / minutes) if minutes else 1.0
        return {name: int(faces * nights * self.weeks * share) for name, faces in self._faces.items()}


def _lengths(loads: list[float], for_the_longest: int, for_nights: int) -> Lengths:
    """`loads` are longest first. So many of them are for the longest night, and so many for all nights."""
    any_by_day, for_nights = for_nights < len(loads), min(for_nights, len(loads) - 1)
    short = loads[for_nights]
    first, alike = loads.index(short), loads.count(short)
    last = first - 1 if first and 2 * (for_nights - first) < alike else for_nights
    start = min(last, for_the_longest)
    usual_night, usual_day = fmean(loads[start : last + 1]), fmean(loads[for_nights:])
    return Lengths(short if any_by_day else 0.0, loads[last], loads[start], usual_night, usual_day)
