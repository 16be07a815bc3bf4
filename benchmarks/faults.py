"""Seeded random faults, a crash at every journal position, and outages that last, all in virtual time."""

import multiprocessing
import sys
import traceback
from collections import Counter

from benchmarks.tables import print_table
from tests.support import reload_crashes
from tests.support.crashes import MINUTES, crash_at, positions_in_scenario
from tests.support.progress import check_progress
from tests.support.random_faults import FAULTS_PER_STORM, weather_a_storm

FAULTS = 12_500  # a few find nothing to strike, and well over 10,000 must
STALLED_CELLS = 300


def _attempt(job):
    work, *arguments = job
    try:
        return work(*arguments)
    except Exception:
        print(f"{work.__name__}{tuple(arguments)} failed:\n{traceback.format_exc(limit=-3)}", flush=True)
        return None


def main():
    with multiprocessing.Pool() as pool:
        storms = pool.map(
            _attempt, [(weather_a_storm, seed) for seed in range(FAULTS // FAULTS_PER_STORM)], 1
        )
        jobs = [(crash_at, name, position) for name in MINUTES for position in positions_in_scenario(name)]
        jobs += reload_crashes.every_crash()
        crashes = pool.map(_attempt, jobs, 20)
        stalls = pool.map(_attempt, [(check_progress, seed) for seed in range(STALLED_CELLS)], 1)
    struck, calls = (sum((storm[n] for storm in storms if storm), Counter()) for n in (0, 1))
    print_table(("Fault", "Times"), sorted(struck.items()))
    print_table(("Alarm", "Times that it called a person"), sorted(calls.items()))
    print(f"\n{struck.total()} faults in {len(storms)} storms; {storms.count(None)} storms failed.")
    print(f"{len(crashes)} crashes; {crashes.count(None)} failed.")
    print(f"{len(stalls)} cells with lasting outages and holds; {stalls.count(None)} failed.")
    sys.exit(None in storms or None in crashes or None in stalls)


if __name__ == "__main__":
    main()
