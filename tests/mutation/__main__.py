"""Breaks the core in small ways, one at a time, and lists the changes that no test noticed.

One pass over the tests notes what each costs and which mutants it reaches. Each mutant then meets only those,
in a process forked after the imports, until one fails or the cap is spent. Read each survivor: it may
behave just as the original does.
"""

import argparse
import gc
import os
import pickle
import signal
import sys
import time
import traceback
from collections import Counter, defaultdict
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from tests.mutation.sample import Loaded, sample

TESTS = (
    "tests/cell",
    "tests/simulator/test_faces.py",
    "tests/line/test_staffing.py",
    "tests/planning/test_due_dates.py",
    "tests/release/test_journals.py",
)
#: Of a test that is repeated for many seeds.
SEEDS_TRIED = 4


class OutOfTime(KeyboardInterrupt):
    """Neither pytest nor hypothesis takes this for a failure to report or shrink."""


def out_of_time(*_):
    raise OutOfTime


def run(test, cpu_seconds):
    signal.signal(signal.SIGPROF, out_of_time)
    try:
        signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
        with redirect_stdout(StringIO()):
            reports = runtestprotocol(test, log=False)
        signal.setitimer(signal.ITIMER_PROF, 0)
    except OutOfTime:
        test.session._setupstate.teardown_exact(None)
        return "out of time"
    return "failed" if any(each.failed for each in reports) else "passed"


def forked(function, *arguments):
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(function(*arguments), pipe)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(answer)


def in_turn(costs):
    """The cheapest test of each file, then the next of each, so that no one file takes the whole cap."""
    spent, turn = defaultdict(float), {}
    for name in sorted(costs, key=costs.get):
        file = name.partition("::")[0]
        spent[file] += costs[name]
        turn[name] = spent[file]
    return sorted(costs, key=turn.get)


class Trial:
    """A pytest plugin, which takes over once the tests are collected."""

    def __init__(self, options):
        self.options = options

    def pytest_runtestloop(self, session):
        from tests.support.rough_rig import _plans

        assert not session.testsfailed, "the tests could not be collected"
        options, self.loaded, self.plans = self.options, Loaded(), _plans
        self.tests = {it.nodeid: it for it in session.items if seed_of(it) < SEEDS_TRIED}
        mutants = forked(sample, options.count, options.seed)
        mutants = [each for each in mutants if not options.only or each.number in options.only]
        gc.freeze()
        if options.survey and options.survey.exists():
            survey = pickle.loads(options.survey.read_bytes())
        else:
            survey = forked(self.survey, mutants)
            if options.survey:
                options.survey.write_bytes(pickle.dumps(survey))
        costs, plans = survey
        self.plans |= plans
        counts = Counter()
        for mutant in mutants:
            verdict, how = forked(self.judge, mutant, costs[mutant.number])
            counts[verdict] += 1
            print(f"{mutant.number} {verdict} ({how}) {mutant}", flush=True)
        print(f"\n{len(mutants)} mutants, seed {options.seed}, cap {options.cap} s of CPU: {dict(counts)}")
        return True

    def survey(self, mutants):
        """For each mutant, the CPU seconds of each test that reaches it. Also the plans that were solved."""
        reached, costs = self.loaded.watch(mutants), defaultdict(dict)
        for name, test in self.tests.items():
            reached.clear()
            start = time.process_time()
            outcome = run(test, self.options.test_cap)
            seconds = time.process_time() - start
            if outcome == "passed":
                for number in reached:
                    costs[number][name] = seconds
            else:
                print(f"Left out ({outcome} with no mutant): {name}", flush=True)
        return costs, self.plans

    def judge(self, mutant, costs):
        try:
            self.loaded.replace(mutant.path, mutant.source)
        except SyntaxError as error:
            return "invalid", error.msg
        if not costs:
            return "survived", "no test reaches it"
        for tried, name in enumerate(in_turn(costs)):
            if time.process_time() > self.options.cap:
                return "survived", f"{tried} of the {len(costs)} tests that reach it"
            # A test that takes this much longer than it did has hung.
            outcome = run(self.tests[name], 1 + 5 * costs[name])
            if outcome != "passed":
                return "killed", f"{name} {outcome}"
        return "survived", f"all {len(costs)} tests that reach it"


def seed_of(test):
    return test.callspec.params.get("seed", 0) if hasattr(test, "callspec") else 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", nargs="*", default=TESTS)
    parser.add_argument("--count", type=int, default=220)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the mutants to try")
    parser.add_argument("--cap", type=float, default=30, help="CPU seconds after which a mutant survives")
    parser.add_argument("--test-cap", type=float, default=10, help="leave out tests of more CPU seconds")
    parser.add_argument("--survey", type=Path, help="keeps the first pass, for the same code and sample")
    options = parser.parse_args()
    quiet = ["-qq", "--capture=no", "--tb=no", "--timeout=0", "-p", "no:cacheprovider"]
    return pytest.main([*quiet, *options.tests], plugins=[Trial(options)])


if __name__ == "__main__":
    sys.exit(main())
