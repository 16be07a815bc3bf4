"""A simulated run or a comparison as figures and tables, for the terminal and for a report alike."""

from collections.abc import Sequence

from controller.line.calendar import local_time
from controller.web.reports import Figure, Report, Table
from controller.web.reports.model import Value
from simulator_plc.virtual.compare import MEASURES, Policy
from simulator_plc.virtual.run import Outcome, Run
from simulator_plc.virtual.starving import Starving

_WEEK_HOURS = 168
_FEW_PARTS = 10  # of more, only those with something to tell are listed


def _round(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(float(value), decimals)


def _percent(share: float) -> float:
    return round(100.0 * share, 1)


def figures_of(outcome: Outcome) -> list[Figure]:
    standing = [
        Figure("Demand multiple", _round(outcome.demand_multiple, 3)),
        Figure(f"Bound, set by {outcome.bound.limit}", _round(outcome.bound.multiple, 3)),
    ]
    orders = [Figure("Orders due", outcome.orders_due), Figure("Orders late", outcome.orders_late)]
    wear = [Figure("Tool stops", outcome.tool_stops), Figure("Life used %", _percent(outcome.life_used or 0))]
    hours = [Figure("Bound on those hours", round(outcome.spindle_hours_bound, 1))]
    return [
        *(standing if outcome.demand_multiple is not None else ()),
        Figure("Spindle hours a week", round(outcome.spindle_hours_per_week, 1)),
        *(hours if outcome.spindle_hours_bound < _WEEK_HOURS else ()),
        *(orders if outcome.orders_due else ()),
        Figure("Late parts", outcome.late_parts),
        Figure("Parts in process", round(outcome.work_in_process)),
        Figure("Cutter changes", outcome.cutter_changes),
        *(wear if outcome.life_used is not None or outcome.tool_stops else ()),
        Figure("Interlock violations", outcome.interlock_violations),
    ]


def orders_table(outcome: Outcome, run: Run, *, late_only: bool) -> Table:
    def clock(minute: float | None) -> str:
        if minute is None:
            return "not in the run"
        return f"{local_time(run.line.calendar, run.minute_of(0) + minute):%Y-%m-%d %H:%M}"

    rows: list[Sequence[Value]] = [
        (
            it.order,
            it.part,
            it.quantity,
            str(it.due),
            clock(it.finish_minute),
            "late" if it.late else "on time",
        )
        for it in outcome.orders
        if it.late or not late_only
    ]
    columns = "Order", "Part", "Quantity", "Due", "Finished", "Result"
    return Table("Late orders" if late_only else "Orders", columns, rows)


def tables_of(outcome: Outcome) -> list[Table]:
    parts: list[Sequence[Value]] = [
        (
            name,
            part.due,
            part.good,
            part.late,
            _round(part.multiple, 3),
            _round(part.lead_minutes and part.lead_minutes / 60, 1),
            _round(part.most_days_ahead, 2),
        )
        for name, part in outcome.parts.items()
        if part.due or part.good or len(outcome.parts) <= _FEW_PARTS
    ]
    time: list[Sequence[Value]] = [
        (name, *map(_percent, (it.busy, it.blocked, it.retooling, it.down, it.starved)))
        for name, it in outcome.devices.items()
    ]
    starving: list[Sequence[Value]] = [
        (name, *(_percent(it.starved_because.get(reason, 0)) for reason in Starving))
        for name, it in outcome.devices.items()
        if it.starved_because
    ]
    return [
        Table("Parts", ("Part", "Due", "Good", "Late", "Multiple", "Lead hours", "Most days ahead"), parts),
        Table(
            "Time",
            ("Device", "Busy %", "Blocked %", "Retooling %", "Down %", "Starved %"),
            time,
            "A machine is blocked while its output buffer is taken.",
        ),
        Table("Starved because", ("Machine", *(f"{reason.capitalize()} %" for reason in Starving)), starving),
        Table(
            "Dispatches",
            ("Level", "Count"),
            [(str(n), count) for n, count in outcome.dispatches_by_level.items()],
        ),
    ]


def comparison_report(policies: list[Policy], seeds: Sequence[int], subtitle: str) -> Report:
    measure = policies[0].measure
    by_orders = measure != "demand_multiple"
    title, decimals = ("Spindle hours a week", 1) if by_orders else ("Demand multiple", 3)
    counts = "good_parts", "orders_late" if by_orders else "late_parts", "cutter_changes"
    summary: list[Sequence[Value]] = [
        (
            policy.name,
            policy.estimates[measure].text(decimals),
            policy.gain.text(decimals, "+") if policy is not policies[0] else "",
            *(policy.estimates[key].text(0) for key in counts),
            policy.interlock_violations,
        )
        for policy in policies
    ]
    by_seed: list[Sequence[Value]] = [
        (str(seed), *(_round(MEASURES[measure](policy.outcomes[index]), decimals) for policy in policies))
        for index, seed in enumerate(seeds)
    ]
    late = "Orders late" if by_orders else "Late"
    columns = "Policy", title, "Against the first", "Good parts", late, "Cutter changes", "Violations"
    note = "Means with 95% confidence intervals. A difference is real if its interval leaves out 0."
    note = note if len(seeds) > 1 else ""
    tables = [
        Table("Policies", columns, summary, note),
        Table(f"{title} by seed", ("Seed", *(policy.name for policy in policies)), by_seed),
    ]
    return Report("Comparison", subtitle, tables=tables)
