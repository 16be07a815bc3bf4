"""Every way of planning against its time limit. It fails if one takes over the limit plus 10% plus 1 s.

python -m benchmarks.limits [SECONDS ...]
"""

import sys
import tempfile
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

from benchmarks.shops import generated_shop, pallet_pool, shared_cutter_shop, write_line
from benchmarks.tables import print_table
from controller.errors import CannotError
from controller.planning.day import plan_day
from controller.planning.deadline import Deadline
from controller.planning.loading import paper_loading, resilient_loading
from controller.planning.plan import Outage, Situation
from controller.planning.replanning import replan
from controller.planning.requirements import days_in_view, demand_ahead

DAY = date(2027, 1, 11)
SHOPS = {
    "33 on 33": lambda: generated_shop(33, 1),
    "110 on 110": lambda: generated_shop(110, 1),
    "300 on 150, overloaded": lambda: generated_shop(300, 1, machines=150),
    "300 on 150, 120 slots, overloaded": lambda: generated_shop(300, 1, 120, machines=150),
    "80 on 30, shared cutters": lambda: shared_cutter_shop(80, 30, 1),
    "300 on 150, shared cutters": lambda: shared_cutter_shop(300, 150, 1, minutes=1000),
    "300 on 30, too few slots": lambda: shared_cutter_shop(300, 30, 1),
    "300 on 3, a pool": lambda: pallet_pool(300, 3, 1, slots=200),
}


def morning(line):
    return Situation(DAY, 1440, demand_ahead(line, DAY, (), days_in_view(line)), {}, {}, {}, {})


def _methods(shop, line):
    paper = line.model_copy(update={"planning": line.planning.model_copy(update={"loading": "paper"})})
    first = replan(line, morning(line), Deadline(0))
    # The machines of one operation fail, so that cutters have to move.
    operation = next(each for minutes in first.minutes.values() for each in minutes)
    failed = [name for name, minutes in first.minutes.items() if operation in minutes]
    breakdown = replace(
        morning(line),
        magazines={name: change.put_in for name, change in first.changes.items()},
        outages=tuple(Outage(name, 0, None) for name in failed),
    )
    return {
        "load": lambda deadline: resilient_loading(shop, deadline=deadline).status,
        "load, paper": lambda deadline: paper_loading(shop, deadline=deadline).status,
        "plan": lambda deadline: plan_day(line, morning(line), deadline).verdict,
        "plan, paper": lambda deadline: plan_day(paper, morning(line), deadline).verdict,
        "first plan": lambda deadline: replan(line, morning(line), deadline).method,
        "breakdown": lambda deadline: replan(line, breakdown, deadline).method,
    }


def _timed(method, limit):
    began, worked = time.monotonic(), time.process_time()
    try:
        answer = method(Deadline(limit))
    except CannotError as error:
        answer = type(error).__name__
    return time.monotonic() - began, time.process_time() - worked, answer


def main():
    limits = [float(text) for text in sys.argv[1:]] or [0.1, 2, 10]
    rows, late = [], 0
    for name, make in SHOPS.items():
        with tempfile.TemporaryDirectory() as directory:
            methods = _methods(shop := make(), write_line(shop, Path(directory)))
        for limit in limits:
            for label, method in methods.items():
                seconds, processor, answer = _timed(method, limit)
                late += (over := seconds > 1.1 * limit + 1)
                rows.append((name, label, limit, f"{seconds:.2f}", f"{processor:.2f}", answer, "LATE" * over))
    print_table(("Operations on machines", "Method", "Limit", "Seconds", "Processor", "Answer", ""), rows)
    sys.exit(f"{late} of {len(rows)} were late." if late else 0)


if __name__ == "__main__":
    main()
