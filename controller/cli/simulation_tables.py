"""A simulated run or a comparison as figures and tables, for the terminal and for a report alike."""

from collections.abc import Sequence

from controller.web.reports import Figure, Report, Table
from controller.web.reports.model import Value
from simulator_plc.virtual.compare import Policy
from simulator_plc.virtual.run import Outcome
from simulator_plc.virtual.starving import Starving


def _round(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(float(value), decimals)


def _percent(share: float) -> float:
    return round(100.0 * share, 1)


def figures_of(outcome: Outcome) -> list[Figure]:
    return [
        Figure("Demand multiple", _round(outcome.demand_multiple, 3)),
        Figure(f"Bound, set by {outcome.bound.limit}", _round(outcome.bound.multiple, 3)),
        Figure("Late parts", outcome.late_parts),
        Figure("Parts in process", round(outcome.work_in_process)),
        Figure("Cutter changes", outcome.cutter_changes),
        Figure("Interlock violations", outcome.interlock_violations),
    ]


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
    summary: list[Sequence[Value]] = [
        (
            policy.name,
            policy.estimates["demand_multiple"].text(3),
            policy.gain.text(3, "+") if policy is not policies[0] else "",
            *(policy.estimates[key].text(0) for key in ("good_parts", "late_parts", "cutter_changes")),
            policy.interlock_violations,
        )
        for policy in policies
    ]
    by_seed: list[Sequence[Value]] = [
        (str(seed), *(_round(policy.outcomes[index].demand_multiple, 3) for policy in policies))
        for index, seed in enumerate(seeds)
    ]
    columns = (
        "Policy",
        "Demand multiple",
        "Against the first",
        "Good parts",
        "Late",
        "Cutter changes",
        "Violations",
    )
    note = "Means with 95% confidence intervals. A difference is real if its interval leaves out 0."
    tables = [
        Table("Policies", columns, summary, note),
        Table("Demand multiple by seed", ("Seed", *(policy.name for policy in policies)), by_seed),
    ]
    return Report("Comparison", subtitle, tables=tables)
