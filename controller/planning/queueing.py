"""Mean value analysis of a closed queueing network with several classes of customer.

Service is first come, first served, and exponential. The exact recursion (Reiser and Lavenberg 1980) visits
every smaller population, so large ones are solved by Schweitzer's fixed point. Where classes differ in their
service times at one centre, both are approximations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_MOST_EXACT_STATES = 500
# Beyond this many servers the exact recursion loses its precision in the chance that a busy centre is empty.
_MOST_EXACT_SERVERS = 4
_MOST_ROUNDS = 5000


@dataclass(frozen=True)
class Centre:
    name: str
    servers: int | None  # None for a plain delay, where nobody waits
    #: For each class, its visits in one round of the network, and the service time of one visit.
    visits: Sequence[float]
    minutes: Sequence[float]


@dataclass(frozen=True)
class Solution:
    throughput: list[float]  # each class's rounds per minute
    queue_length: list[float]  # at each centre, with those in service
    utilisation: list[float]  # of one server at each centre; at a delay, the mean number there


class Network:
    def __init__(self, centres: Sequence[Centre]) -> None:
        self.centres = centres
        # A row for each centre and a column for each class.
        self._visits = np.array([centre.visits for centre in centres], dtype=float)
        self._service = np.array([centre.minutes for centre in centres], dtype=float)
        self._demand = self._visits * self._service
        self._servers = np.array([centre.servers or 1 for centre in centres])
        self._queues = np.array([centre.servers is not None for centre in centres])

    def solve(self, population: Sequence[int]) -> Solution:
        few = math.prod(count + 1 for count in population) <= _MOST_EXACT_STATES
        exact = few and self._servers.max() <= _MOST_EXACT_SERVERS
        return self.exact(population) if exact else self.approximate(population)

    def exact(self, population: Sequence[int]) -> Solution:
        servers, classes = self._servers, range(len(population))
        levels = np.arange(servers.max())
        idle = np.maximum(0, servers[:, None] - levels)  # servers, when this many customers are there
        empty = np.zeros_like(self._demand)
        # By population: the customers at each centre by class, and the chances of 0, 1, ... being there.
        known = {(0,) * len(population): (empty, np.where(levels == 0, 1.0, 0.0) * np.ones_like(idle))}
        throughput, present = np.zeros(len(population)), empty
        for state in product(*(range(count + 1) for count in population)):
            if not any(state):
                continue
            before = {c: known[(*state[:c], state[c] - 1, *state[c + 1 :])] for c in classes if state[c]}
            stay = self._demand.copy()
            for c, (seen, chances) in before.items():
                there = seen.sum(axis=1)
                ahead = there - (servers - 1) + (np.maximum(0, idle - 1) * chances).sum(axis=1)
                cycle = _ratio((seen * self._service).sum(axis=1), there)
                stay[:, c] += self._queues * self._visits[:, c] * cycle * ahead / servers
            throughput = _ratio(np.array(state, dtype=float), stay.sum(axis=0))
            present, busy = stay * throughput, self._demand * throughput
            now = np.zeros(idle.shape)
            for c, (_, chances) in before.items():
                now[:, 1:] += busy[:, c, None] * chances[:, :-1] / levels[1:]
            now[:, 0] = np.maximum(0, servers - busy.sum(axis=1) - (idle * now).sum(axis=1)) / servers
            known[state] = present, now
        return self._solution(throughput, present)

    def approximate(self, population: Sequence[int]) -> Solution:
        """An arrival is taken to see the network as it is, less its own share of its class."""
        counts = np.array(population, dtype=float)
        own = _ratio(np.ones_like(counts), counts)
        servers = self._servers[:, None]

        def seen(values: Array) -> Array:
            others: Array = values.sum(axis=1, keepdims=True) - values * own
            return others

        wait = np.zeros_like(self._demand)
        throughput = np.zeros_like(counts)
        for _ in range(_MOST_ROUNDS):
            throughput = _ratio(counts, (self._demand + wait).sum(axis=0))
            busy = self._demand * throughput
            in_service = seen(busy)
            queued_minutes = seen(wait * throughput * self._service)
            cycle = _ratio(seen(busy * self._service), in_service)
            all_busy = _all_busy(in_service, self._servers)
            new = self._queues[:, None] * self._visits * (queued_minutes + all_busy * cycle) / servers
            if np.abs(new - wait).max() <= 1e-7 * self._demand.max():
                break
            wait = (wait + new) / 2
        return self._solution(throughput, (self._demand + wait) * throughput)

    def _solution(self, throughput: Array, present: Array) -> Solution:
        utilisation = self._demand @ throughput / self._servers
        return Solution(throughput.tolist(), present.sum(axis=1).tolist(), utilisation.tolist())


def _all_busy(in_service: Array, servers: NDArray[np.int_]) -> Array:
    """Erlang's chance of having to wait. It goes on rising past 1, which holds a centre to its capacity."""
    full = servers[:, None]
    offered = np.minimum(in_service, full)
    blocked = np.ones_like(offered)
    for count in range(1, servers.max() + 1):
        blocked = np.where(count <= full, offered * blocked / (count + offered * blocked), blocked)
    chance: Array = full * blocked / (full - offered * (1 - blocked)) + in_service - offered
    return chance


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
