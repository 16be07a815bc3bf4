"""One simulated run, from a tooled and empty line to its figures."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from controller.cell.overrides import ImportOrders
from controller.line.calendar import DAY, DAY_MINUTES, day_start
from controller.line.model import Line
from controller.line.orders import Order
from controller.planning.capacity import Capacity, capacity, spindle_hours_bound
from controller.planning.plan import Plan, Situation
from controller.planning.replanning import replan
from controller.planning.requirements import days_in_view, demand_ahead
from simulator_plc.plant import Activity, Plant
from simulator_plc.plant.record import Drive
from simulator_plc.virtual.orders import OrderFigures
from simulator_plc.virtual.rig import FIRST_DAY, Rig
from simulator_plc.virtual.scenario import Scenario
from simulator_plc.virtual.script import Script
from simulator_plc.virtual.tally import DeviceFigures, PartFigures, Tally

_SAMPLE_MINUTES = 7.3  # in step with no likely cycle


@dataclass(frozen=True)
class Run:
    line: Line
    days: int
    warmup_days: int = 0
    seed: int = 1
    scenario: Scenario = field(default_factory=Scenario)
    orders: tuple[Order, ...] = ()  # booked at the start
    first_day: date = FIRST_DAY

    def minute_of(self, day: int) -> float:
        """When a day starts, counted from 0 at the first of the warm-up."""
        return day_start(self.line.calendar, self.first_day + day * DAY)

    @property
    def window(self) -> tuple[float, float]:
        return self.minute_of(self.warmup_days), self.minute_of(self.warmup_days + self.days)


@dataclass(frozen=True)
class Outcome:
    """All but the violations cover only the days after the warm-up."""

    good_parts: dict[str, int]
    late_parts: int
    demand_multiple: float | None  # of the part type that has least
    interlock_violations: int
    bound: Capacity
    work_in_process: float
    cutter_changes: int
    dispatches_by_level: dict[int, int]  # the one figure that only the controller knows
    parts: dict[str, PartFigures]
    devices: dict[str, DeviceFigures]
    spindle_hours_per_week: float
    spindle_hours_bound: float  # for a usual week, over the whole order book
    orders_due: int
    orders_late: int
    orders: list[OrderFigures]
    tool_stops: int
    life_used: float | None


def simulate(
    run: Run,
    *,
    on_activity: Callable[[Activity], None] | None = None,
    on_drive: Callable[[Drive], None] | None = None,
    before_day: Callable[[Rig], None] | None = None,
    on_day: Callable[[Rig], None] | None = None,
    planner: Callable[[Line, Situation], Plan] = replan,
) -> Outcome:
    """`on_activity` gets the plant's record as it is made, and last of all what the end cuts short."""
    line, (start, _) = run.line, run.window
    plant = Plant(line, start_minute=run.minute_of(0), seed=run.seed)
    magazines = _tool_up(plant, run, planner)
    rig = Rig(line, plant=plant, planner=planner)
    script = Script(rig, run.scenario, run.seed)
    tally = Tally(plant, [*run.orders, *script.orders], start)

    def record(activity: Activity) -> None:
        tally.add(activity)
        if on_activity:
            on_activity(activity)

    plant.record_to(record)
    plant.floor.on_drive = on_drive
    if run.orders:
        rig.override(ImportOrders(orders=run.orders), "the order book")
    samples = ((start + n * _SAMPLE_MINUTES, tally.sample) for n in range(1, 2**62))
    cues = heapq.merge(script.cues(), samples, key=lambda cue: cue[0])
    minute, happen = next(cues)
    levels = rig.cell.state.dispatches_by_level
    for day in range(run.warmup_days + run.days):
        if day <= run.warmup_days:
            in_warmup = dict(levels)
        tally.open_day(run.first_day + day * DAY)
        if before_day:
            before_day(rig)
        end = run.minute_of(day + 1)
        rig.cell.live.records_work = rig.on_history is not None
        while minute < end:
            if minute > rig.now:
                rig.run_to(minute)
            happen()
            minute, happen = next(cues)
        rig.run_to(end)
        tally.close_day()
        if on_day:
            on_day(rig)
    for activity in plant.unfinished_activities():
        record(activity)

    parts = tally.parts()
    gone = [
        each.device
        for each in run.scenario.failures
        if not each.hours and run.minute_of(0) + 60 * each.at_hours <= start
    ]
    fixed = magazines if line.planning.loading == "fixed" else None
    days = [run.first_day + (run.warmup_days + n) * DAY for n in range(run.days)]
    return Outcome(
        good_parts={name: part.good for name, part in parts.items()},
        late_parts=sum(part.late for part in parts.values()),
        demand_multiple=min(
            (part.multiple for part in parts.values() if part.multiple is not None), default=None
        ),
        interlock_violations=len(plant.violations),
        bound=capacity(line, fixed, days=days, down=gone, availability=run.scenario.availability),
        work_in_process=tally.work_in_process,
        cutter_changes=tally.cutter_changes,
        dispatches_by_level={level: count - in_warmup[level] for level, count in levels.items()},
        parts=parts,
        devices=tally.devices(),
        spindle_hours_per_week=tally.spindle_hours_per_week,
        spindle_hours_bound=spindle_hours_bound(line, [*run.orders, *script.orders]),
        orders_due=len(tally.orders),
        orders_late=sum(each.late for each in tally.orders),
        orders=tally.orders,
        tool_stops=tally.tool_stops,
        life_used=tally.life_used,
    )


def _tool_up(
    plant: Plant, run: Run, planner: Callable[[Line, Situation], Plan]
) -> dict[str, tuple[str, ...]]:
    """The line's first loading is fitted beforehand, so that even a failure at the start finds it there."""
    line = plant.line
    demand = demand_ahead(line, run.first_day, run.orders, days_in_view(line))
    new_line = Situation(run.first_day, DAY_MINUTES, demand, {}, {}, {}, dict.fromkeys(line.machines, ()))
    magazines = {machine: change.put_in for machine, change in planner(line, new_line).changes.items()}
    for machine, cutters in magazines.items():
        plant.set_magazine(machine, cutters)
        plant.devices[machine].excuses.clear()  # the controller has yet to look
    return magazines
