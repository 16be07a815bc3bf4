"""A random cell that is reloaded again and again, and whose daemon dies once so many events are on disk."""

from functools import cache
from random import Random

from controller.cell.events import Reconfigured
from tests.support.agreement import assert_agreement, assert_replays
from tests.support.random_lines import random_line
from tests.support.reloads import Editor
from tests.support.rough_rig import RoughRig

RELOADS = 6
MINUTES_BETWEEN = 20
SEEDS = (3, 7, 6, 10)


@cache
def _line(seed):
    return random_line(seed, load=1).model_copy(update={"cutter_change_minutes": 0.1})


def play(seed, position=None, *, reloads=RELOADS, minutes=MINUTES_BETWEEN):
    rig = RoughRig(_line(seed), seed=seed, lag_seconds=1, solve_seconds=20)
    editor = Editor(rig, Random(f"{seed} edits"))
    rig.first_position, rig.dies_at = rig.journalled + 1, position
    for turn in range(reloads + 1):
        end = rig.now + minutes
        if rig.run_to(end, lambda: not rig.alive):
            rig.run(position % 13)  # the devices work on
            rig.start()
            rig.run_to(max(end, rig.now + 1))
        if turn < reloads:
            editor.edit()
    return rig, editor


def positions_in_scenario(seed):
    """All of them, and those of the reloads."""
    rig, _ = play(seed)
    reloads = [n for n, event in enumerate(rig.journal, 1) if isinstance(event, Reconfigured)]
    return range(rig.first_position, rig.journalled + 1), reloads


def crash_among_reloads(seed, position):
    rig, _ = play(seed, position)
    assert rig.dies_at is None, "the scenario ended before that position"
    if not rig.alive:
        rig.start()
    before = sum(rig.good().values())
    rig.wait_for(lambda: sum(rig.good().values()) > before, 3 * 1440)
    assert_agreement(rig)
    assert_replays(rig)
    return True


def every_crash():
    return [(crash_among_reloads, seed, it) for seed in SEEDS for it in positions_in_scenario(seed)[0]]
