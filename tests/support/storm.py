"""Faults that strike one after another, each to be cured some time later."""

import heapq
from collections import Counter


class Storm:
    """A fault is called with the rig and the random source, and returns its cure if it needs one."""

    def __init__(self, rig, random, faults, count, *, cure_minutes):
        self.rig, self.random, self.faults = rig, random, faults
        self.count, self.cure_minutes = count, cure_minutes
        self.struck, self.cures = Counter(), []

    @property
    def is_over(self):
        return self.struck.total() >= self.count and not self.cures

    def go_on(self):
        """Cures what is due, and strikes once more if any fault is left."""
        while self.cures and self.cures[0][0] <= self.rig.now:
            heapq.heappop(self.cures)[2]()
        if self.struck.total() < self.count:
            fault = self.random.choice(self.faults)
            self.struck[fault.__name__] += 1
            if cure := fault(self.rig, self.random):
                at = self.rig.now + self.random.expovariate(1 / self.cure_minutes)
                heapq.heappush(self.cures, (at, self.struck.total(), cure))
