"""Devices that share out work, and the call that some work makes on them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from controller.planning.loading.flow import Flow
from controller.planning.loading.paced import Pace, share_at_pace
from controller.planning.loading.shop import named
from controller.planning.requirements import minutes_of

ROUNDING_MINUTES = 1e-6


@dataclass(slots=True)
class Use:
    """The call that some work makes on one resource."""

    name: str
    trip_minutes: dict[str, float]  # by setup
    minutes: float
    available_minutes: float

    @property
    def share(self) -> float:
        """Infinite if there is work and nothing to do it."""
        if self.available_minutes:
            return self.minutes / self.available_minutes
        return math.inf if self.overloaded else 0.0

    @property
    def overloaded(self) -> bool:
        return self.minutes > self.available_minutes + ROUNDING_MINUTES

    def minutes_for(self, trips: Mapping[str, float]) -> float:
        return minutes_of(self.trip_minutes, trips)


@dataclass(slots=True)
class Pool:
    """Devices that share out jobs, each job among those that can do it."""

    name: str  # of the whole; a part of it is named by `subject` and its jobs
    jobs: Mapping[str, dict[str, float]]  # minutes per trip, by job and setup
    holders: Mapping[str, tuple[str, ...]]  # by job
    available_minutes: Mapping[str, float]  # by device
    subject: str = ""
    pace: Pace = field(default_factory=dict)  # of the jobs that some devices do quicker than others

    def pace_on(self, device: str, job: str) -> float:
        return self.pace[job][device] if job in self.pace else 1.0

    def use(self, trips: Mapping[str, float]) -> Use:
        """The call on the devices that are hardest pressed, however the jobs are shared."""
        if len(self.jobs) == 1 and not self.subject:
            (trip_minutes,), available = self.jobs.values(), sum(self.available_minutes.values())
            return Use(self.name, trip_minutes, minutes_of(trip_minutes, trips), available)
        work = {job: minutes_of(each, trips) for job, each in self.jobs.items()}
        work = {job: minutes for job, minutes in work.items() if minutes > ROUNDING_MINUTES}
        if stopped := [job for job in work if not self.holders[job]]:
            return self._use_by(stopped, trips)
        if not self.pace.keys().isdisjoint(work):
            return self._use_at_pace(work, trips)
        return self._use_by(self._hardest_pressed(work) or list(self.jobs), trips)

    def _hardest_pressed(self, work: Mapping[str, float]) -> list[str]:
        # Jobs with the same devices are one, named after the first.
        first: dict[tuple[str, ...], str] = {}
        merged: dict[str, float] = {}
        for job, minutes in work.items():
            name = first.setdefault(self.holders[job], job)
            merged[name] = merged.get(name, 0.0) + minutes
        if len(merged) < 2:
            return list(work)
        flow, jobs = Flow(merged, self.holders, self.available_minutes), list(merged)
        while (stuck := flow.fill(level := flow.level_of(jobs))) and flow.level_of(stuck) > level:
            jobs = stuck
        pressed = {self.holders[job] for job in jobs}
        return [job for job in work if self.holders[job] in pressed]

    def _use_by(self, jobs: Sequence[str], trips: Mapping[str, float]) -> Use:
        devices = {each: 1.0 for own in dict.fromkeys(map(self.holders.__getitem__, jobs)) for each in own}
        return self._weighed(dict.fromkeys(jobs, 1.0), devices, trips)

    def _use_at_pace(self, work: Mapping[str, float], trips: Mapping[str, float]) -> Use:
        """Each device's minutes count for what they are worth, and each job goes where it costs least."""
        pace = {job: {device: self.pace_on(device, job) for device in self.holders[job]} for job in work}
        worth = share_at_pace(work, pace, self.available_minutes).worth
        costs = {job: min([worth[device] * each for device, each in pace[job].items()]) for job in work}
        jobs = {job: cost for job, cost in costs.items() if cost > 0}
        return self._weighed(jobs, {device: each for device, each in worth.items() if each > 0}, trips)

    def _weighed(self, jobs: dict[str, float], devices: dict[str, float], trips: Mapping[str, float]) -> Use:
        trip_minutes: dict[str, float] = {}
        for job, weight in jobs.items():
            for name, minutes in self.jobs[job].items():
                trip_minutes[name] = trip_minutes.get(name, 0.0) + weight * minutes
        whole = not jobs or len(devices) == len(self.available_minutes)
        return Use(
            name=self.name if whole else named(self.subject, jobs),
            trip_minutes=trip_minutes,
            minutes=minutes_of(trip_minutes, trips),
            available_minutes=sum([self.available_minutes[each] * worth for each, worth in devices.items()]),
        )


def busiest(pools: Iterable[Pool], trips: Mapping[str, float]) -> Use:
    """Of equals, the first."""
    return max((pool.use(trips) for pool in pools), key=lambda use: round(use.share, 9))


def fits(pools: Iterable[Pool], trips: Mapping[str, float]) -> bool:
    return not any(pool.use(trips).overloaded for pool in pools)
