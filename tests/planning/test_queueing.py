import math
import random
from itertools import product

import pytest

from controller.planning.queueing import Centre, Network


def bolch(classes=1):
    """Example 8.4 of Bolch et al., Queueing Networks and Markov Chains."""
    rows = zip((2, 1, 1, None), (1, 0.5, 0.5, 1), (0.5, 0.6, 0.8, 1), strict=True)
    return Network([Centre("", n, [visits] * classes, [minutes] * classes) for n, visits, minutes in rows])


def product_form(centres, population):
    """Each class's throughput, from the sum over every placing of the customers."""

    def weight(centre, counts):
        there = sum(counts)
        speeds = math.prod(min(n, centre.servers or n) for n in range(1, there + 1))
        terms = zip(centre.visits, centre.minutes, counts, strict=True)
        return (
            math.factorial(there) / speeds * math.prod((v * m) ** n / math.factorial(n) for v, m, n in terms)
        )

    def constant(centres, counts):
        if len(centres) == 1:
            return weight(centres[0], counts)
        return sum(
            weight(centres[0], here)
            * constant(centres[1:], [n - h for n, h in zip(counts, here, strict=True)])
            for here in product(*(range(n + 1) for n in counts))
        )

    return [
        constant(centres, [n - (c == less) for c, n in enumerate(population)]) / constant(centres, population)
        for less in range(len(population))
    ]


def random_network(seed):
    chance = random.Random(seed)
    centres = [
        Centre("", servers, [chance.uniform(0.1, 2) for _ in range(3)], [chance.uniform(1, 5)] * 3)
        for servers in (1, chance.choice([1, 2]), chance.choice([2, 3, 4]), None)
    ]
    return centres, [chance.randint(1, 3) for _ in range(3)]


@pytest.mark.parametrize("population", [[3], [2, 1], [1, 1, 1], [3, 0]])
def test_the_textbook_example_however_its_customers_are_classed(population):
    solution = bolch(len(population)).solve(population)
    assert sum(solution.throughput) == pytest.approx(1.218, abs=1e-3)
    assert solution.queue_length == pytest.approx([0.624, 0.473, 0.686, 1.217], abs=1e-3)
    assert solution.utilisation[:3] == pytest.approx([1.218 * 0.25, 1.218 * 0.3, 1.218 * 0.4], abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_the_recursion_is_exact_and_the_fixed_point_is_near(seed):
    centres, population = random_network(seed)
    truth = product_form(centres, population)
    assert Network(centres).exact(population).throughput == pytest.approx(truth)
    assert Network(centres).approximate(population).throughput == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize("servers", [1, 2, 6, 30])
@pytest.mark.parametrize("customers", [1, 5, 40, 2000])
def test_no_centre_works_beyond_its_capacity(servers, customers):
    centres = [Centre("", servers, [1, 1], [10, 40]), Centre("", None, [1, 1], [1, 1])]
    solution = Network(centres).solve([customers, customers])
    assert sum(solution.queue_length) == pytest.approx(2 * customers)
    assert solution.utilisation[0] <= 1.005
    if customers > 5 * servers:
        assert solution.utilisation[0] > 0.99
