"""The real times, learnt from the history as factors on the standard ones.

A command is expected to take its device's factor times the sum of its shares, each at its standard time and
with a factor of its own. A pallet of mixed work gives only that sum, so the factors are fitted in turns, each
to what the others leave unexplained: first all devices of a kind, then each share, then each device. A factor
leaves 1 only as far as the evidence stands out from the scatter.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean, median

from controller.cell.history import Share, Timing
from controller.cell.timings import HANDLING
from controller.cell.views.forecast import Difference
from controller.handshake import Kind
from controller.line.calendar import DAY_MINUTES
from controller.line.layout import Layout

#: A setup, and the index of its step or `HANDLING`.
Key = tuple[str, int]

MOST_TIMINGS = 1000  # the latest, of each kind of device
_HALF_LIFE_MINUTES = 14 * DAY_MINUTES
_LEAST_OBSERVATIONS = 3
_LEAST_MOVES = 30
_LEAST_SPREAD = 0.01
_OUTLIER_SPREADS = 3.5
_STANDARD_ERRORS = 3.0  # by which a factor must stand out
_ROUNDS = 5
_WORTH_SHOWING = 0.05
_GROUPS = {
    Kind.MACHINE: "machine cycles",
    Kind.INDEXER: "indexer cycles",
    Kind.WASHER: "washes",
    Kind.INSPECTOR: "inspections",
    Kind.STATION: "station visits",
    Kind.BENCH: "manual work",
    Kind.VEHICLE: "moves",
}


@dataclass(frozen=True, slots=True)
class Times:
    of_device: dict[str, float] = field(default_factory=dict)
    of_share: dict[Key, float] = field(default_factory=dict)
    #: The standard deviation of one step's or visit's time, as a share of its mean.
    spread: dict[Kind, float] = field(default_factory=dict)
    differences: tuple[Difference, ...] = ()
    move_minutes: float | None = None  # the mean, once enough moves have been seen

    def minutes(self, layout: Layout, device: str, usual_minutes: float, shares: Iterable[Share]) -> float:
        for share in shares:
            if factor := self.of_share.get(share[:2]):
                usual_minutes += (factor - 1) * (_standard_minutes(layout, device, share) or 0.0)
        return usual_minutes * self.of_device.get(device, 1.0)


def _scatter(fixed: float, pieces: Collection[float]) -> float:
    """Against that of one step. The steps of a cycle scatter each by itself, and so partly cancel out."""
    return math.hypot(*pieces) / sum(pieces) if pieces and not fixed else 1.0


@dataclass(slots=True)
class _Observation:
    device: str
    minutes: float
    weight: float  # by its age
    scatter: float
    fixed: float  # expected, apart from the shares
    shares: dict[Key, float]  # expected

    @property
    def expected(self) -> float:
        return self.fixed + sum(self.shares.values())

    def scale(self, factor: float) -> None:
        self.fixed *= factor
        self.shares = {key: minutes * factor for key, minutes in self.shares.items()}


def learn(layout: Layout, timings: Sequence[Timing]) -> Times:
    """From timings in order of time. They are held against the standard times as those are now."""
    by_kind: dict[Kind, list[_Observation]] = defaultdict(list)
    for timing in reversed(timings):
        kind = layout.kinds.get(timing.device)
        if kind and len(by_kind[kind]) < MOST_TIMINGS and (seen := _observe(layout, timing, timings[-1].end)):
            by_kind[kind].append(seen)
    times, differences = Times(), list[Difference]()
    for kind, observations in by_kind.items():
        if len(observations) >= _LEAST_OBSERVATIONS:
            differences += _fit(layout, kind, observations, times)
    differences.sort(key=lambda each: (each.standard_minutes is not None, -abs(math.log(each.factor))))
    moves = [each.minutes for each in by_kind[Kind.VEHICLE]]
    mean = fmean(moves) if len(moves) >= _LEAST_MOVES else None
    return replace(times, differences=tuple(differences), move_minutes=mean)


def _observe(layout: Layout, timing: Timing, latest: float) -> _Observation | None:
    shares = {}
    for share in timing.shares:
        minutes = _standard_minutes(layout, timing.device, share)
        if minutes is None:
            return None
        if minutes:
            shares[share[:2]] = minutes
    fixed = _fixed_minutes(layout, timing)
    if timing.minutes <= 0 or not (fixed or shares):
        return None
    weight = 0.5 ** min(30, abs(latest - timing.end) / _HALF_LIFE_MINUTES)
    return _Observation(
        timing.device, timing.minutes, weight, _scatter(fixed, shares.values()), fixed, shares
    )


def _standard_minutes(layout: Layout, device: str, share: Share) -> float | None:
    """None if the routings no longer have it."""
    name, index, parts, parts_off = share
    setup = layout.setups.get(name)
    if setup is None or index >= len(setup.steps):
        return None
    if index == HANDLING:
        return parts * setup.load_minutes + parts_off * setup.unload_minutes
    return setup.steps[index].minutes(parts, device) if setup.steps[index].on(device) else None


def _fixed_minutes(layout: Layout, timing: Timing) -> float:
    line, name = layout.line, timing.device
    match layout.kinds[name]:
        case Kind.STATION:
            return line.stations[name].visit_minutes
        case Kind.WASHER:
            return line.washers[name].cycle_minutes
        case Kind.INSPECTOR:
            return line.inspectors[name].cycle_minutes
        case Kind.BENCH if line.manual_station:
            return line.manual_station.tray_minutes
        case Kind.VEHICLE:
            return timing.usual_minutes
    return 0.0


def _fit(layout: Layout, kind: Kind, observations: list[_Observation], times: Times) -> Iterator[Difference]:
    """Puts one kind of device into `times`."""
    with_key: dict[Key, list[_Observation]] = defaultdict(list)
    on_device: dict[str, list[_Observation]] = defaultdict(list)
    for each in observations:
        on_device[each.device].append(each)
        for key in each.shares:
            with_key[key].append(each)
    common, of_share, of_device = 1.0, dict.fromkeys(with_key, 1.0), dict.fromkeys(on_device, 1.0)
    for _ in range(_ROUNDS):
        spread = _spread(observations)
        common = _rescale(observations, common, spread)
        for key, own in sorted(with_key.items(), key=lambda item: -_misfit(*item)):
            was, of_share[key] = of_share[key], _estimate(own, key, of_share[key], spread)
            for each in own:
                each.shares[key] *= of_share[key] / was
        for device, own in on_device.items():
            of_device[device] = _rescale(own, of_device[device], spread)

    spread = _spread(observations)
    times.spread[kind] = spread if spread > _LEAST_SPREAD else 0.0
    times.of_device.update({name: common * of_device.get(name, 1.0) for name in layout.of_kind[kind]})
    times.of_share.update({key: factor for key, factor in of_share.items() if factor != 1})
    # One slow machine raises the mean of all, but is no news about the others.
    middle = median(of_device.values())
    common, of_device = common * middle, {name: factor / middle for name, factor in of_device.items()}
    found = [Difference(f"all {_GROUPS[kind]}", common, None, len(observations))]
    found += (
        Difference(f"{_GROUPS[kind]} of {name}", common * factor, None, len(on_device[name]))
        for name, factor in of_device.items()
        if abs(factor - 1) >= _WORTH_SHOWING
    )
    found += (
        _of_share(layout, key, common * factor, len(with_key[key]))
        for key, factor in of_share.items()
        if abs(factor - 1) >= _WORTH_SHOWING
    )
    return (each for each in found if abs(each.factor - 1) >= _WORTH_SHOWING)


def _of_share(layout: Layout, key: Key, factor: float, observations: int) -> Difference:
    """The standard time is that of a full face."""
    setup, index = layout.setups[key[0]], key[1]
    if index == HANDLING:
        minutes = setup.batch * (setup.load_minutes + setup.unload_minutes)
        return Difference(f"loading {setup.name}", factor, minutes, observations)
    step = setup.steps[index]
    what = f"operation {step.operation}" if step.operation else step.indexer
    return Difference(f"{what} of {setup.name}", factor, step.minutes(setup.batch), observations)


def _misfit(key: Key, own: list[_Observation]) -> float:
    """The share that explains most goes first, before those that ride with it take the blame."""
    rows = [(each.shares[key] / each.expected, each.minutes / each.expected - 1) for each in own]
    return abs(sum([part * excess for part, excess in rows])) / math.hypot(*(part for part, _ in rows))


def _spread(observations: list[_Observation]) -> float:
    """From the median deviation, which outliers do not move."""
    logs = [(math.log(each.minutes / each.expected), each) for each in observations]
    middle = _median([(log, each.weight) for log, each in logs])
    deviations = [(abs(log - middle) / each.scatter, each.weight) for log, each in logs]
    return max(_LEAST_SPREAD, 1.4826 * _median(deviations))


def _rescale(own: list[_Observation], factor: float, spread: float) -> float:
    new = _estimate(own, None, factor, spread)
    if new != factor:
        for each in own:
            each.scale(new / factor)
    return new


def _estimate(own: list[_Observation], key: Key | None, factor: float, spread: float) -> float:
    """The factor of one share, or of the whole, with `factor` as it stands now.

    It is a mean, since long cycles do count towards a finish. But one far from the median is left out.
    """
    if len(own) < _LEAST_OBSERVATIONS:
        return 1.0
    rows = []
    for each in own:
        expected = each.expected
        part = each.shares[key] / expected if key else 1.0
        value, sharpness = factor * (1 + (each.minutes / expected - 1) / part), part / each.scatter
        rows.append((value, each.weight * sharpness**2, sharpness))
    middle = max(0.01, _median([row[:2] for row in rows]))
    reach = math.expm1(_OUTLIER_SPREADS * min(spread, 0.5)) * middle
    kept = [(value, weight) for value, weight, sharp in rows if abs(value - middle) * sharp <= reach]
    if len(kept) < _LEAST_OBSERVATIONS:
        return 1.0
    total = sum([weight for _, weight in kept])
    mean = sum([value * weight for value, weight in kept]) / total
    doubt = _STANDARD_ERRORS * spread / math.sqrt(total)
    if abs(mean - 1) <= doubt:
        return 1.0
    return max(0.01, 1 + (mean - 1) * (1 - (doubt / (mean - 1)) ** 4))


def _median(weighted: list[tuple[float, float]]) -> float:
    left = sum([weight for _, weight in weighted]) / 2
    for value, weight in sorted(weighted):
        left -= weight
        if left <= 0:
            return value
    return max(weighted)[0]
