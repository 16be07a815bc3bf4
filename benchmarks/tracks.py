"""A storm of delays, failures and crashes on each of 1,000 random tracks, in virtual time."""

import multiprocessing
import sys
import traceback
from collections import Counter

from benchmarks.tables import print_table
from tests.support.track_storms import weather_a_storm

TRACKS = 1000


def _attempt(seed):
    try:
        return weather_a_storm(seed)
    except Exception:
        print(f"Track {seed} failed:\n{traceback.format_exc(limit=-3)}", flush=True)
        return None


def main():
    with multiprocessing.Pool() as pool:
        storms = pool.map(_attempt, range(TRACKS), 1)
    passed = list(filter(None, storms))
    struck = sum((faults for faults, _ in passed), Counter())
    print_table(("Fault", "Times"), sorted(struck.items()))
    edges = sum(count for _, count in passed)
    print(
        f"\n{struck.total()} faults and {edges} edges driven on {TRACKS} tracks; {storms.count(None)} failed."
    )
    sys.exit(None in storms)


if __name__ == "__main__":
    main()
