"""Policies side by side over the same seeds, in parallel processes."""

import math
import multiprocessing
import signal
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from simulator_plc.virtual.run import Outcome, Run, simulate

# Student's t at 95%, two-sided, from one degree of freedom up.
_T = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)

MEASURES: dict[str, Callable[[Outcome], float]] = {
    "demand_multiple": lambda outcome: outcome.demand_multiple or 0.0,
    "good_parts": lambda outcome: sum(outcome.good_parts.values()),
    "late_parts": lambda outcome: outcome.late_parts,
    "work_in_process": lambda outcome: outcome.work_in_process,
    "cutter_changes": lambda outcome: outcome.cutter_changes,
    "spindle_hours_per_week": lambda outcome: outcome.spindle_hours_per_week,
    "orders_late": lambda outcome: outcome.orders_late,
}


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    half_width: float | None  # of the 95% confidence interval; None for one seed

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        degrees = len(values) - 1
        if not degrees:
            return cls(values[0], None)
        # Past the table, the first terms of its series are good to three places.
        t = (
            _T[degrees - 1]
            if degrees <= len(_T)
            else 1.96 + 2.372 / degrees + 2.823 / degrees**2 + 2.6 / degrees**3
        )
        return cls(statistics.fmean(values), t * statistics.stdev(values) / math.sqrt(len(values)))

    def text(self, decimals: int, sign: str = "") -> str:
        spread = "" if self.half_width is None else f" ± {self.half_width:.{decimals}f}"
        return f"{self.mean:{sign}.{decimals}f}{spread}"


@dataclass(frozen=True)
class Policy:
    name: str
    estimates: dict[str, Estimate]  # by measure
    #: Its `measure` less the first policy's, seed by seed. Both met the same failures.
    gain: Estimate
    interlock_violations: int
    outcomes: list[Outcome]  # by seed
    measure: str  # the demand multiple or, with no standing demand, the spindle hours


def compare(
    policies: Mapping[str, Run], seeds: Sequence[int], jobs: int, on_done: Callable[[], None] = lambda: None
) -> list[Policy]:
    runs = [replace(run, seed=seed) for run in policies.values() for seed in seeds]
    # Ctrl-C is left to this process, which then ends the workers.
    deaf = (signal.SIGINT, signal.SIG_IGN)
    with multiprocessing.get_context("spawn").Pool(min(jobs, len(runs)), signal.signal, deaf) as pool:
        outcomes = []
        for outcome in pool.imap(simulate, runs):
            outcomes.append(outcome)
            on_done()
    has_standing_demand = any(each.demand_multiple is not None for each in outcomes)
    judged_by, results = "demand_multiple" if has_standing_demand else "spindle_hours_per_week", []
    judge = MEASURES[judged_by]
    for index, name in enumerate(policies):
        own = outcomes[index * len(seeds) :][: len(seeds)]
        estimates = {key: Estimate.of([measure(each) for each in own]) for key, measure in MEASURES.items()}
        gains = [judge(each) - judge(first) for each, first in zip(own, outcomes, strict=False)]
        violations = sum(each.interlock_violations for each in own)
        results.append(Policy(name, estimates, Estimate.of(gains), violations, own, judged_by))
    return results
