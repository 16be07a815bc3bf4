"""How late each order may be worked on, given the others, and which orders give way if not all can be met.

Time is in working days from the start of today, so the end of today is 1. The sums count work and no waiting.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, pairwise

from controller.line.calendar import DAY_MINUTES
from controller.line.layout import Layout
from controller.line.orders import Order
from controller.line.setups import Setup
from controller.planning.night_work import NightWork, usual_nights
from controller.planning.resources import pallet_share

_MACHINES = "machines"
_FIXTURE = "fixture "
_LEAST_SHARE = 0.5  # of a resource that orders can claim, however much of it standing demand takes
_LITTLE_TIME_DAYS = 2  # a fixture can lose one before it is looked at again, and one is kept in hand

Days = dict[str, float]  # of each resource's whole time


@dataclass(slots=True, eq=False)
class Lot:
    """Parts of one type that are wanted together: the rest of an order, or a day's standing demand."""

    quantity: int
    due: int  # 1 for today, 0 or less if overdue
    order: Order | None = None
    rush: bool = False
    priority: int = 0  # lowest first
    work: Days = field(default_factory=dict)  # still to do, for an order
    #: When it is aimed for: later than `due` if it cannot be met without making more orders late.
    target: int = 0
    gave_way: bool = False
    scarce_fixtures: tuple[str, ...] = ()  # that must keep going round, if it is to be on time
    #: When its last part must be finished so that later lots keep theirs, and the time between its parts.
    end: float = 0.0
    days_per_part: float = 0.0
    unmade: int = 0

    @property
    def start(self) -> float:
        return self.end - self.unmade * self.days_per_part


class Workload:
    """What parts take of the cell's resources, in working days."""

    def __init__(self, layout: Layout) -> None:
        self._layout, line = layout, layout.line
        self._staffed_minutes = layout.staffing.minutes_a_day
        self._station_minutes = {
            name: DAY_MINUTES if station.automatic else self._staffed_minutes
            for name, station in line.stations.items()
        }
        self.working_days = len(set(line.calendar.working_days))
        is_automatic = layout.staffing.always or any(each.automatic for each in line.stations.values())
        self._night_minutes = [] if is_automatic else usual_nights(layout)
        self.day_minutes = DAY_MINUTES * len(line.machines)
        #: The room that an order needs to be on time, where people go home: the last night's work comes off
        #: too late, and a later setup may have to wait a day for its parts.
        self.margin_days = 0 if layout.staffing.always else min(2, max(map(len, layout.routes.values())))
        #: The fixtures on so few pallets that, when a machine is free, all of them may be away.
        self.on_few_pallets = [
            name
            for name, setups in layout.setups_by_fixture.items()
            if setups[0].pallet_count <= len(line.machines)
        ]
        #: What all the machines can do in a week, of the work in view.
        self.week_minutes: float = 7 * self.day_minutes
        #: For one part, by setup and then by part type.
        self.of_setup = {name: self._of_setup(setup) for name, setup in layout.setups.items()}
        self.of_part = {
            part: total((self.of_setup[setup.name], 1) for setup in route)
            for part, route in layout.routes.items()
        }
        #: The bare time from coming off a setup to being finished.
        self.lead_days = {
            setup.name: sum(map(self._lead_minutes, route[index + 1 :])) / DAY_MINUTES
            for route in layout.every_route
            for index, setup in enumerate(route)
        }

    def _of_setup(self, setup: Setup) -> Days:
        line, batch = self._layout.line, setup.batch
        day_minutes = DAY_MINUTES * line.planning.efficiency
        days: Days = defaultdict(float)
        for step in setup.steps:
            minutes = step.minutes(batch) / batch
            if not step.indexer:
                days[_MACHINES] += minutes / len(line.machines) / day_minutes
            if step.machines:
                days[f"on {' '.join(sorted(step.machines))}"] += minutes / len(step.machines) / day_minutes
        visit = min(line.stations[name].visit_minutes for name in setup.stations)
        handling = batch * (setup.load_minutes + setup.unload_minutes)
        station_minutes = [self._station_minutes[name] for name in setup.stations]
        days[f"at {' '.join(sorted(setup.stations))}"] = (
            (visit * pallet_share(setup) + handling) / batch / sum(station_minutes)
        )
        # A face makes what trips it can while it can be loaded, and one more after that.
        trip = (setup.cycle_minutes(batch) + handling) * setup.faces_on_a_pallet
        trip += visit + 2 * self._layout.move_minutes
        trips_a_day = min(DAY_MINUTES / trip, max(station_minutes) / trip + 1)
        days[_FIXTURE + setup.fixture] = 1 / (trips_a_day * batch * setup.face_count)
        if max(station_minutes) < DAY_MINUTES:
            # However many machines are free, the night does no more of it than its faces hold.
            machines, cycle = len(line.machines), setup.cycle_minutes(batch)
            minutes = min(machines * DAY_MINUTES, machines * max(station_minutes) + setup.face_count * cycle)
            days[f"part {setup.part}"] = cycle / batch / minutes
        if setup.sink == "tray" and (manual := line.manual_station):
            days["benches"] = (
                manual.tray_minutes / line.trays.capacity / manual.benches / self._staffed_minutes
            )
        return dict(days)

    def _lead_minutes(self, setup: Setup) -> float:
        line, trip = self._layout.line, setup.cycle_minutes(setup.batch)
        minutes = trip * len(setup.mounts)
        if setup.source == "tray" and line.manual_station:
            minutes += line.manual_station.tray_minutes
            minutes += trip * line.trays.capacity / setup.batch / setup.face_count
        return minutes

    def allow_for_nights(self, *books: Mapping[str, int]) -> None:
        """Unstaffed, machines do only what the faces hold, and that depends on the work to come.

        Each book has parts by setup and sets a limit of its own. The last is all that is in view.
        """
        layout, efficiency = self._layout, self._layout.line.planning.efficiency
        for index, parts in enumerate(books if self._night_minutes else ()):
            work, resource = NightWork(layout, parts, self._night_minutes), f"days and faces {index}"
            self.week_minutes = work.minutes / work.weeks if work.weeks else 7 * self.day_minutes
            days = dict(zip(self.of_setup, work.days_for(list(layout.setups.values())), strict=True))
            for name, each in days.items():
                _put(self.of_setup[name], resource, each / efficiency)
            for part, route in layout.routes.items():
                _put(self.of_part[part], resource, sum([days[setup.name] for setup in route]) / efficiency)


def _put(days: Days, resource: str, share: float) -> None:
    if share:
        days[resource] = share
    else:
        days.pop(resource, None)


def total(shares: Iterable[tuple[Days, float]]) -> Days:
    """Each so many times."""
    days: Days = {}
    for each, times in shares:
        for resource, share in each.items():
            days[resource] = days.get(resource, 0.0) + share * times
    return days


def schedule(
    workload: Workload, lots: Mapping[str, Sequence[Lot]], *, elapsed: float, most_days_late: int | None
) -> None:
    """Sets each lot's `target`, `end` and `days_per_part`. A part's lots are in the order of delivery.

    With no `most_days_late`, no order gives way.
    """
    orders = [lot for own in lots.values() for lot in own if lot.order]
    for lot in (lot for own in lots.values() for lot in own):
        lot.target = lot.due
    supply: Days = {}
    if orders:
        supply = _supply(workload, lots)
        if most_days_late is not None:
            days_until = partial(_days_until, elapsed, workload.margin_days)
            _give_way(lots, supply, days_until, most_days_late)
            _mark_scarce_fixtures(workload, orders, supply, days_until)
        # Days off are a margin that a start should not count on.
        supply[_MACHINES] = min(1.0, supply[_MACHINES])
        _share_out_backwards(orders, supply)
    for part, own in lots.items():
        _keep_in_order(own, workload.of_part[part], supply)


def _supply(workload: Workload, lots: Mapping[str, Sequence[Lot]]) -> Days:
    """How much of a day's time on each resource is left for orders."""
    standing = {}
    for part, own in lots.items():
        coming = [lot for lot in own if not lot.order and lot.due > 0]
        standing[part] = sum(lot.quantity for lot in coming) / coming[-1].due if coming else 0
    taken = total((workload.of_part[part], rate) for part, rate in standing.items())
    taken.setdefault(_MACHINES, 0.0)
    whole = {_MACHINES: workload.week_minutes / workload.working_days / workload.day_minutes}
    return {name: max(_LEAST_SHARE * (all := whole.get(name, 1.0)), all - use) for name, use in taken.items()}


def _days_until(elapsed: float, margin_days: int, due: int) -> float:
    """The time to count on. The margin is kept among later orders, since the nearest cannot have it."""
    return (due if due <= margin_days else max(margin_days, due - margin_days)) - elapsed


def _give_way(
    lots: Mapping[str, Sequence[Lot]], supply: Days, days_until: Callable[[int], float], most_days_late: int
) -> None:
    """Moore and Hodgson's rule: whenever the orders due so far do not fit, the largest gives way.

    A lower priority gives way first. Each is then aimed for the first day on which it harms no other.
    """
    orders = [lot for own in lots.values() for lot in own if lot.order and lot.work]
    _aim_for_what_can_be(lots, orders, supply, days_until, most_days_late)
    orders.sort(key=lambda lot: (not lot.rush, lot.target))
    if not (late := _late_lots(orders, supply, days_until)):
        return
    last_day = max(1, *(lot.target for lot in orders)) + most_days_late
    free = {name: [days_until(day) * rate for day in range(last_day + 1)] for name, rate in supply.items()}

    def book(lot: Lot) -> None:
        day = 1 if lot.rush else max(1, lot.target)
        for name, days in lot.work.items():
            free[name][day:] = [each - days for each in free[name][day:]]

    for lot in orders:
        if lot not in late:
            book(lot)
    for lot in sorted(late, key=lambda lot: (lot.priority, lot.due)):
        day = last_day
        while day > 1 and all(free[name][day - 1] >= days for name, days in lot.work.items()):
            day -= 1
        lot.target = max(lot.due, min(day, lot.due + most_days_late))
        book(lot)
    for own in lots.values():
        for lot, following in zip(own[-2::-1], own[::-1], strict=False):
            lot.target = max(lot.due, min(lot.target, following.target))
    for lot in late:
        lot.gave_way = lot.target > lot.due


def _aim_for_what_can_be(
    lots: Mapping[str, Sequence[Lot]],
    orders: Sequence[Lot],
    supply: Days,
    days_until: Callable[[int], float],
    most_days_late: int,
) -> None:
    """An order that is late even by itself still comes before less urgent ones, as if due when it can be."""
    least_urgent = max((lot.priority for lot in orders), default=0)
    for lot in orders:
        if lot.priority < least_urgent and not lot.rush:
            days = max(each / supply[name] for name, each in lot.work.items())
            while days > days_until(lot.target) and lot.target < lot.due + most_days_late:
                lot.target += 1
    for own in lots.values():
        for lot, following in pairwise(each for each in own if each.order and not each.rush):
            following.target = max(lot.target, following.target)


def _late_lots(orders: Sequence[Lot], supply: Days, days_until: Callable[[int], float]) -> dict[Lot, None]:
    """A part's orders are delivered in turn, so one that gave way comes back in with the next."""
    used: Days = defaultdict(float)
    kept: dict[str, list[tuple[list[Lot], Days]]] = defaultdict(list)
    put_off: dict[str, list[Lot]] = defaultdict(list)
    late: dict[Lot, None] = {}
    for lot in orders:
        assert lot.order
        part = lot.order.part
        block = [*put_off.pop(part, ()), lot]
        work = total((each.work, 1) for each in block)
        for name, days in work.items():
            used[name] += days
        if lot.rush:
            continue
        kept[part].append((block, work))
        for name in work:
            while used[name] > days_until(lot.target) * supply[name]:
                lasts = [(key, own[-1]) for key, own in kept.items() if own and name in own[-1][1]]
                if not lasts:
                    break
                key, _ = max(lasts, key=lambda last: (last[1][0][-1].priority, last[1][1][name]))
                block, freed = kept[key].pop()
                put_off[key][:0] = block
                late[block[-1]] = None
                for each, days in freed.items():
                    used[each] -= days
    return late


def _mark_scarce_fixtures(
    workload: Workload, orders: Sequence[Lot], supply: Days, days_until: Callable[[int], float]
) -> None:
    """Scarce for the orders up to any that needs most of its trips, and leaves it little time to stand."""
    orders = sorted([lot for lot in orders if not lot.gave_way], key=lambda lot: lot.target)
    for fixture in workload.on_few_pallets:
        name = _FIXTURE + fixture
        own, last_day = [lot for lot in orders if name in lot.work], -math.inf
        for lot, days in zip(own, accumulate(lot.work[name] / supply[name] for lot in own), strict=True):
            if days_until(lot.target) - days < min(days, _LITTLE_TIME_DAYS):
                last_day = lot.target
        for lot in own:
            if lot.target <= last_day:
                lot.scarce_fixtures += (fixture,)


def _share_out_backwards(orders: Sequence[Lot], supply: Days) -> None:
    """From the last order to the first, each takes its time on every resource as late as it can."""
    taken_from: Days = defaultdict(lambda: math.inf)
    for lot in reversed(sorted(orders, key=lambda lot: (not lot.rush, lot.target, lot.priority))):  # noqa: C413
        lot.end = lot.target
        for name, days in lot.work.items():
            end = min(taken_from[name], lot.target)
            taken_from[name] = end - days / supply[name]
            lot.end = min(lot.end, end)


def _keep_in_order(lots: Sequence[Lot], of_part: Days, supply: Days) -> None:
    """Standing demand falls due evenly through its day. An order's parts follow each other closely."""
    quickest = max(of_part.values())
    for_orders = max(days / supply[name] for name, days in of_part.items()) if supply else quickest
    next_start = math.inf
    for lot in reversed(lots):
        if lot.order:
            lot.end, lot.days_per_part = min(lot.end, next_start), for_orders
        else:
            lot.end, lot.unmade = min(lot.due, next_start), lot.quantity
            if lot.due > 0:
                start = min(lot.due - 1, lot.end - min(1.0, lot.quantity * quickest))
                lot.days_per_part = (lot.end - start) / lot.quantity
        next_start = lot.start
