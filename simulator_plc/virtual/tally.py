"""A run's figures, from the plant's own record. It keeps only sums, so its memory stays flat."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from controller.line.calendar import DAY, DAY_MINUTES, day_of, day_start, standing_demand
from controller.line.orders import Order, order_turn
from simulator_plc.plant import Activity, Plant
from simulator_plc.virtual.orders import Deliveries, OrderFigures, figures_for
from simulator_plc.virtual.starving import Starving, why_idle


@dataclass(frozen=True, slots=True)
class PartFigures:
    due: int
    good: int
    late: int  # not finished by the end of the day on which they were due
    multiple: float | None  # good parts over the demand at a scale of 1
    lead_minutes: float | None  # the mean, from casting to finished part
    most_days_ahead: float | None  # of finished stock, over demand that falls due evenly through each day


@dataclass(frozen=True, slots=True)
class DeviceFigures:
    """Shares of the time."""

    kind: str
    busy: float
    blocked: float  # finished, with its output buffer taken
    retooling: float
    down: float
    starved: float
    starved_because: dict[Starving, float]  # for machines and indexers


@dataclass(slots=True)
class _Account:
    """One part type's."""

    balance: int  # finished, less all that was due before today
    due_today: int = 0
    due: int = 0
    unscaled: int = 0
    good: int = 0
    late: int = 0
    lead_minutes: float = 0.0
    most_days_ahead: float | None = None


class Tally:
    def __init__(self, plant: Plant, orders: Iterable[Order], start_minute: float) -> None:
        """Only what comes after `start_minute` is counted."""
        self._plant, self._start = plant, start_minute
        self._line = line = plant.line
        self._unscaled = line.model_copy(update={"demand": line.demand.model_copy(update={"scale": 1})})
        self._first_minute, first_day = plant.now, day_of(line.calendar, plant.now)
        self._orders: dict[date, list[Order]] = defaultdict(list)
        for order in sorted(orders, key=lambda order: order_turn(line, order)):
            self._orders[max(first_day, order.due)].append(order)
        ordered = {order.part for own in self._orders.values() for order in own}
        self._deliveries = {name: Deliveries(line.parts[name].stock) for name in ordered}
        #: Those that were due on the days that count.
        self.orders: list[OrderFigures] = []
        self._accounts = {name: _Account(part.stock) for name, part in line.parts.items()}
        self._has_standing_demand = any(part.per_day or part.per_month for part in line.parts.values())
        self._minutes: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._idle: dict[str, Counter[Starving]] = defaultdict(Counter)
        self._samples = self._parts_seen = self.cutter_changes = self.tool_stops = 0
        self._cutters_out, self._life_used = 0, 0.0

    def open_day(self, day: date) -> None:
        calendar = self._line.calendar
        self._day = day_start(calendar, day), day_start(calendar, day + DAY)
        self._standing = standing_demand(self._line, day)
        self._released = {name: -part.stock for name, part in self._line.parts.items()}
        for order in (order for own in self._orders.values() for order in own):
            self._released[order.part] += order.quantity * ((order.release or day) <= day)
        due = dict(self._standing)
        orders = self._due_today = self._orders.get(day, [])
        if self._line.demand.orders == "replace":
            due |= {order.part: 0 for order in orders if not order.rush}
        for order in orders:
            due[order.part] += order.quantity
        for name, unscaled in standing_demand(self._unscaled, day).items():
            account = self._accounts[name]
            account.due_today = due[name]
            if self._day[0] >= self._start:
                account.due += due[name]
                account.unscaled += unscaled

    def close_day(self) -> None:
        orders, carries = (
            [figures_for(order) for order in self._due_today],
            self._line.demand.shortfall == "carry",
        )
        for name, deliveries in self._deliveries.items():
            own = [each for each in orders if each.part == name]
            deliveries.close_day(
                carries, own, self._accounts[name].due_today - sum(it.quantity for it in own)
            )
        overdue: Counter[str] = Counter()
        for each in orders:
            if day_start(self._line.calendar, each.due + DAY) <= self._first_minute:
                each.late, overdue[each.part] = True, overdue[each.part] + each.quantity
        if self._day[0] >= self._start:
            self.orders += orders
        for name, account in self._accounts.items():
            account.balance -= account.due_today
            if self._day[0] >= self._start:
                account.late += overdue[name] + min(
                    account.due_today - overdue[name], max(0, -account.balance)
                )
            if self._line.demand.shortfall == "elsewhere":
                account.balance = max(0, account.balance)

    def add(self, activity: Activity) -> None:
        counts = activity.end_minute > self._start
        if counts:
            minutes = activity.end_minute - max(activity.start_minute, self._start)
            self._minutes[activity.device][activity.activity] += minutes
            self.cutter_changes += activity.cutter_changes
            self.tool_stops += activity.tool_stops
            if activity.life_used:
                self._cutters_out += len(activity.life_used)
                self._life_used += sum(activity.life_used)
        for part, lead_minutes in activity.finished:
            account = self._accounts[part]
            account.balance += 1
            if part in self._deliveries:
                self._deliveries[part].make(activity.end_minute - self._first_minute)
            if counts:
                account.good += 1
                account.lead_minutes += lead_minutes
            if counts and (daily := self._standing[part]):
                elapsed = (activity.end_minute - self._day[0]) / (self._day[1] - self._day[0])
                ahead = (account.balance - elapsed * account.due_today) / daily
                account.most_days_ahead = max(ahead, account.most_days_ahead or ahead)

    def sample(self) -> None:
        floor = self._plant.floor
        self._samples += 1
        self._parts_seen += len(floor.parts) - len(floor.shelf.parts)
        has_work = (
            self._has_standing_demand
            or any(floor.started[part] < quantity for part, quantity in self._released.items())
            or any(holder.parts for holder in (*floor.racks.values(), *floor.carriers.values()))
        )
        for device, reason in why_idle(self._plant, has_work=has_work):
            self._idle[device][reason] += 1

    @property
    def work_in_process(self) -> float:
        return self._parts_seen / max(1, self._samples)

    @property
    def life_used(self) -> float | None:
        """The mean share, over the cutters that wear and have come out of a magazine for any reason."""
        return self._life_used / self._cutters_out if self._cutters_out else None

    @property
    def spindle_hours_per_week(self) -> float:
        """The mean over machines of the time spent in cycles."""
        machines, weeks = self._line.machines, (self._plant.now - self._start) / (7 * DAY_MINUTES)
        return sum(self._minutes[name].get("machine", 0.0) for name in machines) / 60 / len(machines) / weeks

    def parts(self) -> dict[str, PartFigures]:
        return {
            name: PartFigures(
                each.due,
                each.good,
                each.late,
                each.good / each.unscaled if each.unscaled else None,
                each.lead_minutes / each.good if each.good else None,
                each.most_days_ahead,
            )
            for name, each in self._accounts.items()
        }

    def devices(self) -> dict[str, DeviceFigures]:
        span, figures = self._plant.now - self._start, {}
        for name, kind in self._plant.layout.kinds.items():
            shares = {activity: minutes / span for activity, minutes in self._minutes[name].items()}
            starved = max(0.0, 1 - sum(shares.values()))
            blocked, retooling, down = (shares.pop(each, 0.0) for each in ("blocked", "retool", "down"))
            seen = self._idle[name]
            because = {reason: starved * count / seen.total() for reason, count in seen.most_common()}
            figures[name] = DeviceFigures(
                kind, sum(shares.values()), blocked, retooling, down, starved, because
            )
        return figures
