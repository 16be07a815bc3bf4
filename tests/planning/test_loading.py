"""The loadings against the published figures, the set formula and brute force."""

import math
from itertools import combinations, product
from random import Random

import pytest

from benchmarks.shops import generated_shop
from controller.errors import BadInputError, CannotError
from controller.line.reader import bundled
from controller.line.sheets import read_workload
from controller.line.tooling import Tooling
from controller.planning.deadline import Deadline
from controller.planning.loading import Shop, fewest_changes, paper_loading, resilient_loading, share_work
from tests.support.planning import line_of


def reference_shop(machines=11):
    workload = read_workload(bundled("reference").with_name("workload.csv"))
    return Shop(line_of().tooling, workload, {f"M{n}": 60 for n in range(machines)})


def subsets(items):
    return [chosen for size in range(len(items) + 1) for chosen in combinations(items, size)]


def by_set_formula(workload, tooled):
    """The most, over all sets of operations, of their minutes over the machines tooled for any of them."""
    peak = 0
    for chosen in subsets(list(workload))[1:]:
        machines = sum(not set(held).isdisjoint(chosen) for held in tooled)
        peak = max(peak, sum(workload[each] for each in chosen) / machines if machines else math.inf)
    return peak


def after_worst_failure(workload, tooled):
    return max(by_set_formula(workload, tooled[:n] + tooled[n + 1 :]) for n in range(len(tooled)))


def assert_sound(shop, loading):
    for machine, minutes in loading.minutes.items():
        assert shop.tooling.slots_for(minutes) <= shop.slots[machine]
        assert sum(minutes.values()) <= loading.bottleneck_minutes + 1e-6
    for operation, minutes in shop.workload.items():
        assert sum(each.get(operation, 0) for each in loading.minutes.values()) == pytest.approx(minutes)
        assert len(loading.machines_for(operation)) <= shop.max_machines


def small_shop(seed, machines=3):
    random = Random(seed)
    sizes = {f"c{n}": random.choice((1, 1, 3)) for n in range(10)}
    cutters = {name: frozenset(random.sample(sorted(sizes), random.randint(2, 4))) for name in "abcd"}
    workload = {name: random.randint(50, 900) for name in cutters}
    return Shop(
        Tooling(cutters, sizes),
        workload,
        {f"M{n}": random.randint(9 if n else 12, 15) for n in range(machines)},
    )


def every_layout(shop):
    sets = subsets(list(shop.workload))
    return product(*([s for s in sets if shop.tooling.slots_for(s) <= size] for size in shop.slots.values()))


def doubled_layouts(shop):
    return [
        layout
        for layout in every_layout(shop)
        if all(2 <= sum(name in held for held in layout) <= 3 for name in shop.workload)
    ]


def fewest_swaps(tooling, size, magazine, operations):
    needed = tooling.cutters_for(operations)
    room = (
        out for out in subsets(magazine - needed) if tooling.slots_of((magazine | needed) - set(out)) <= size
    )
    return max(len(needed - magazine), len(next(room)))


def random_magazines(shop, seed):
    layout = Random(seed).choice(list(every_layout(shop)))
    return {name: shop.tooling.cutters_for(held) for name, held in zip(shop.slots, layout, strict=True)}


def test_the_reference_line_reaches_both_arithmetic_limits():
    shop = reference_shop()
    loading = resilient_loading(shop)
    assert_sound(shop, loading)
    tooled = list(loading.minutes.values())
    assert loading.status == "optimal"
    assert round(by_set_formula(shop.workload, tooled), 2) == round(loading.bottleneck_minutes, 2) == 1003.02
    assert round(after_worst_failure(shop.workload, tooled), 2) == 1103.32
    assert round(loading.worst_single_failure_minutes, 2) == 1103.32
    assert all(len(loading.machines_for(operation)) >= 2 for operation in shop.workload)


@pytest.mark.parametrize("balance_factor", [1, 0.9])
def test_problem_p_balances_the_reference_line(balance_factor):
    shop = reference_shop()
    loading = paper_loading(shop, balance_factor=balance_factor, time_limit_seconds=60)
    assert_sound(shop, loading)
    assert all(len(loading.machines_for(operation)) >= 2 for operation in shop.workload)
    assert min(sum(each.values()) for each in loading.minutes.values()) >= balance_factor * 1003.01
    assert balance_factor < 1 or round(loading.bottleneck_minutes, 2) == 1003.02


@pytest.mark.parametrize("seed", range(40))
def test_a_reload_matches_the_set_formula(seed):
    random = Random(seed)
    workload = {name: random.uniform(1, 1000) for name in "abcdef"}
    tooled = {f"M{n}": {"abcdef"[n], *random.sample("abcdef", random.randint(0, 2))} for n in range(6)}
    loading = share_work(workload, tooled)
    assert loading.bottleneck_minutes == pytest.approx(by_set_formula(workload, tooled.values()))
    for machine, minutes in loading.if_down.items():
        left = [held for name, held in tooled.items() if name != machine]
        assert (minutes or math.inf) == pytest.approx(by_set_formula(workload, left))


@pytest.mark.parametrize("seed", range(30))
def test_the_resilient_loading_matches_brute_force_on_all_three_aims(seed):
    shop = small_shop(seed)
    today = random_magazines(shop, seed)
    loading = resilient_loading(shop, magazines=today, time_limit_seconds=60)
    assert_sound(shop, loading)
    if not (layouts := doubled_layouts(shop)):
        assert "one machine only" in loading.warnings[0]
        return

    def merit(layout):
        machines = zip(shop.slots.values(), today.values(), layout, strict=True)
        return (
            round(by_set_formula(shop.workload, layout), 3),
            round(after_worst_failure(shop.workload, layout), 3),
            sum(fewest_swaps(shop.tooling, *each) for each in machines),
        )

    found = (
        round(loading.bottleneck_minutes, 3),
        round(loading.worst_single_failure_minutes, 3),
        sum(change.count for change in loading.changes.values()),
    )
    assert (loading.status, found) == ("optimal", min(map(merit, layouts)))


def test_most_of_the_small_shops_can_be_doubled_and_some_cannot():
    assert 15 < sum(bool(doubled_layouts(small_shop(seed))) for seed in range(30)) < 30


@pytest.mark.parametrize("seed", range(20))
def test_the_retooling_has_the_fewest_changes_that_meet_the_day(seed):
    shop = small_shop(seed)
    today, day = random_magazines(shop, seed), sum(shop.workload.values()) / 2.7

    def meets_the_day(layout, counts):
        left = [day - 5 * count for count in counts]
        return all(
            sum(shop.workload[name] for name in chosen)
            <= sum(minutes for held, minutes in zip(layout, left, strict=True) if set(held) & set(chosen))
            for chosen in subsets(list(shop.workload))
        )

    totals = [
        sum(counts)
        for layout in every_layout(shop)
        for machines in [zip(shop.slots.values(), today.values(), layout, strict=True)]
        if meets_the_day(layout, counts := [fewest_swaps(shop.tooling, *each) for each in machines])
    ]
    loading = fewest_changes(shop, today, dict.fromkeys(shop.slots, day), 5, Deadline())
    assert (loading and sum(change.count for change in loading.changes.values())) == min(totals, default=None)


def test_a_large_shop_is_retooled_for_an_operation_that_lost_its_machines():
    shop = generated_shop(33, 1)
    loading = resilient_loading(shop, time_limit_seconds=2)
    failed = loading.machines_for("7")
    today = {m: shop.tooling.cutters_for(held) for m, held in loading.minutes.items() if m not in failed}
    shop = Shop(shop.tooling, shop.workload, dict.fromkeys(today, 60))
    retooled = fewest_changes(shop, today, dict.fromkeys(today, 2500), 2, Deadline(60))
    assert retooled.machines_for("7")
    assert retooled.peak_share <= 1 + 1e-6


def test_with_too_few_machines_as_many_operations_as_fit_are_doubled_and_the_rest_named():
    shop = reference_shop(6)
    loading = resilient_loading(shop)
    assert_sound(shop, loading)
    single = [name for name in shop.workload if len(loading.machines_for(name)) == 1]
    assert 0 < len(single) < 11
    assert loading.worst_single_failure_minutes is None
    assert all(name in loading.warnings[0] for name in single)


@pytest.mark.parametrize("method", [resilient_loading, paper_loading])
@pytest.mark.parametrize(
    ("slots", "words"),
    [
        ([40] * 11, r"No magazine holds the cutters for operation 3 \(43 slots\)"),
        ([60] * 3, "take 215 slots even with only one of each"),
        ([60, *[20] * 10], "No two of operations 3 and 1 fit in one magazine"),
    ],
)
def test_a_shop_with_no_loading_is_told_why(method, slots, words):
    shop = reference_shop()
    with pytest.raises(CannotError, match=words):
        method(Shop(shop.tooling, shop.workload, {f"M{n}": size for n, size in enumerate(slots)}))


def test_the_least_may_not_be_above_the_most():
    shop = reference_shop()
    with pytest.raises(BadInputError, match="at least 4 and at most 3"):
        resilient_loading(Shop(shop.tooling, shop.workload, shop.slots, min_machines=4))
