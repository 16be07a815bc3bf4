"""The most that a line can make, as a multiple of its demand, and the resource that sets it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from controller.line.calendar import DAY_MINUTES
from controller.line.layout import Layout
from controller.line.model import Line
from controller.planning.loading.shop import Magazines
from controller.planning.requirements import Work
from controller.planning.resources import Resources, busiest


@dataclass(frozen=True, slots=True)
class Capacity:
    multiple: float | None  # None if there is no demand
    limit: str
    by_resource: dict[str, float]  # the multiple that each would allow alone, least first


def capacity(
    line: Line,
    magazines: Magazines | None = None,
    *,
    demand: Mapping[str, float] | None = None,
    down: Collection[str] = (),
    availability: float = 1.0,
) -> Capacity:
    """A bound: it counts work, and no waiting or empty running.

    Without `magazines`, any machine may run any operation. `demand` is one day's parts; left out, it is each
    part's `per_day`, unscaled. `availability` is the share of the time that the machines not `down` are up.
    """
    layout = Layout(line)
    if demand is None:
        demand = {name: part.per_day for name, part in line.parts.items()}
    lost = dict.fromkeys(line.machines, DAY_MINUTES * (1 - availability)) | dict.fromkeys(down, DAY_MINUTES)
    tooled = magazines and {name: line.tooling.operations_of(set(held)) for name, held in magazines.items()}
    pools, trips = Resources(layout, DAY_MINUTES, lost).pools(tooled), Work(layout).trips(demand)
    uses = sorted((pool.use(trips) for pool in pools), key=lambda use: -use.share)
    multiples = {use.name: 1 / use.share for use in uses if use.share}
    limit = busiest(pools, trips).name
    return Capacity(multiples.get(limit), limit, multiples)
