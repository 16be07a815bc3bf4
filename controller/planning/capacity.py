"""The most that a line can do: as a multiple of its demand, and in spindle hours."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from controller.line.calendar import DAY, day_start, standing_demand
from controller.line.model import Line
from controller.line.orders import Order
from controller.line.setups import Setup
from controller.planning.hours import Hours
from controller.planning.loading.shop import Magazines
from controller.planning.operations import layout_of
from controller.planning.pools import busiest
from controller.planning.requirements import Work
from controller.planning.resources import Resources, needs_people


@dataclass(frozen=True, slots=True)
class Capacity:
    multiple: float | None  # None if there is no demand
    limit: str
    by_resource: dict[str, float]  # the multiple that each would allow alone, least first


def capacity(
    line: Line,
    magazines: Magazines | None = None,
    *,
    days: Sequence[date] = (),
    demand: Mapping[str, float] | None = None,
    down: Collection[str] = (),
    availability: float = 1.0,
) -> Capacity:
    """A bound: it counts work, and no waiting or empty running. The line runs on through days off.

    It covers `days`, which follow each other, or else a usual week. `demand` is the parts for all that time;
    left out, it is the standing demand, unscaled. Without `magazines`, cutters are no limit.
    `availability` is the share of the time that the machines not `down` are up.
    """
    calendar, work = line.calendar, Work(layout_of(line))
    hours = Hours.usual_week(calendar)
    if days:
        hours = Hours.between(calendar, day_start(calendar, days[0]), day_start(calendar, days[-1] + DAY))
    if demand is None:
        demand = _standing_demand(line, days)
    lost = dict.fromkeys(line.machines, hours.minutes * (1 - availability)) | dict.fromkeys(
        down, hours.minutes
    )
    resources = Resources(work.layout, hours, lost, [part for part, quantity in demand.items() if quantity])
    pools = resources.pools(work.operations.tooled_by(magazines) if magazines else None)
    trips = work.trips(demand)
    uses = sorted((pool.use(trips) for pool in pools), key=lambda use: -use.share)
    multiples = {use.name: 1 / use.share for use in uses if use.share}
    limit = busiest(pools, trips).name
    return Capacity(multiples.get(limit), limit, multiples)


def _standing_demand(line: Line, days: Sequence[date]) -> Mapping[str, float]:
    if not days:
        return {
            name: part.per_day * len(set(line.calendar.working_days)) for name, part in line.parts.items()
        }
    unscaled = line.model_copy(update={"demand": line.demand.model_copy(update={"scale": 1})})
    parts: Counter[str] = Counter()
    for day in days:
        parts.update(standing_demand(unscaled, day))
    return parts


def spindle_hours_bound(line: Line, orders: Collection[Order] = ()) -> float:
    """The most hours that a machine can spend in cycles in a usual week, as a mean over the machines.

    None is idle while people are there, and whenever they leave, every face holds the longest work there is.
    An order's parts can be loaded only once, so the book's longest work is spread over the weeks that it
    falls due in. A part with standing demand never runs out.
    """
    layout, week = layout_of(line), Hours.usual_week(line.calendar)
    ordered: Counter[str] = Counter()
    for order in orders:
        ordered[order.part] += order.quantity
    dues = [order.due for order in orders]
    weeks = math.ceil(((max(dues) - min(dues)).days + 1) / 7) if dues else 1
    # With neither orders nor standing demand, any part might be asked for.
    standing = {name for name, part in line.parts.items() if part.per_day or part.per_month}
    endless = standing if standing or orders else set(line.parts)

    def held_minutes(nights: int) -> float:
        """What all the faces hold, as a mean over so many nights."""
        minutes = 0.0
        for own in layout.setups_by_fixture.values():
            faces = nights * own[0].face_count
            parts = {each: faces * each.batch if each.part in endless else ordered[each.part] for each in own}
            if any(parts.values()) and not needs_people(line, own[0]):
                return math.inf
            minutes += _longest_loads(parts, faces)
        return minutes / nights

    minutes = week.staffed_minutes
    for length, count in Counter(week.nights).items():
        minutes += count * min(length, held_minutes(count * weeks) / len(line.machines))
    return minutes / 60


def _longest_loads(parts: Mapping[Setup, int], faces: int) -> float:
    """The machine minutes of so many faces, each step on its slowest machine."""

    def minutes(setup: Setup, count: int) -> float:
        choices = (step.choices.values() for step in setup.steps if not step.indexer)
        return sum(max(each.pallet_minutes + count * each.minutes for each in own) for own in choices)

    loads = []
    for setup, quantity in parts.items():
        full, rest = divmod(quantity, setup.batch)
        loads += [(minutes(setup, setup.batch), full), (minutes(setup, rest), int(rest > 0))]
    total = 0.0
    for each, count in sorted(loads, reverse=True):
        total, faces = total + each * min(count, faces), max(0, faces - count)
    return total
