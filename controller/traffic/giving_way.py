"""Gets a vehicle past others that stand in the lanes, where there is no bay for them.

This is a sliding puzzle over the nodes at which the routes end, and has no times in it. A vehicle can wait at
the end of its route for as long as it takes, so each slide can be given times afterwards.
"""

from collections import deque
from collections.abc import Collection, Iterator, Set
from itertools import islice

from controller.traffic.roads import Nodes, Roads

#: How many nodes a vehicle tries backing away to, to let another out of a dead end.
_RETREATS = 40


class Puzzle:
    def __init__(self, roads: Roads, places: dict[str, str], loaded: Set[str], fixed: Set[str]) -> None:
        """`places` has each vehicle's node. Those that are `fixed` do not give way."""
        self._roads, self._fixed = roads, fixed
        self.loaded = set(loaded)
        self.places = dict(places)
        self.slides: list[tuple[str, str]] = []  # a vehicle, and the node that it drives to

    def bring(self, vehicle: str, goals: Nodes) -> bool:
        """Adds the slides after which the vehicle is at one of the goals, if it finds any."""
        places, slides = self.places, self.slides
        retreats = islice(self._free_nodes(vehicle, dict(places)), _RETREATS)
        for retreat in (places[vehicle], *retreats):
            for attempt in (self._clear_and_drive, self._push_along):
                self.places, self.slides = dict(places), list(slides)
                self._slide(vehicle, retreat)
                way = self._roads.way(retreat, goals, vehicle in self.loaded)
                if way and attempt(vehicle, way):
                    return True
        self.places, self.slides = places, slides
        return False

    def _clear_and_drive(self, vehicle: str, way: list[str]) -> bool:
        if not all(self._vacate(node, way, vehicle) for node in reversed(way[1:])):
            return False
        self._slide(vehicle, way[-1])
        return True

    def _push_along(self, vehicle: str, way: list[str]) -> bool:
        """For a ring, on which the others have nowhere to go but ahead."""
        for index, node in enumerate(way[1:], 1):
            if not (self._vacate(node, way[index:], vehicle) or self._vacate(node, (), vehicle)):
                return False
            self._slide(vehicle, node)
        return True

    def _vacate(self, node: str, keep_clear: Collection[str], vehicle: str) -> bool:
        """Moves everyone up, from the node to the nearest vacant one that need not be kept clear."""
        at = {place: name for name, place in self.places.items()}
        if node not in at:
            return True
        # Each entry is a node, and the vehicle that would drive on from it.
        came_from, queue = {node: ""}, deque([(node, at[node])])
        while queue:
            here, driver = queue.popleft()
            if here in at:
                driver = at[here]
                if driver == vehicle or driver in self._fixed:
                    continue
            elif here not in keep_clear:
                goal = here
                while here := came_from[here]:
                    if here in at:
                        self._slide(at[here], goal)
                        goal = here
                return True
            for ahead, _ in self._roads.exits[driver in self.loaded][here]:
                if ahead not in came_from:
                    came_from[ahead] = here
                    queue.append((ahead, driver))
        return False

    def _free_nodes(self, vehicle: str, places: dict[str, str]) -> Iterator[str]:
        """Those that it can drive to with nobody giving way, nearest first."""
        seen, queue = set(places.values()), deque([places[vehicle]])
        while queue:
            for ahead, _ in self._roads.exits[vehicle in self.loaded][queue.popleft()]:
                if ahead not in seen:
                    seen.add(ahead)
                    queue.append(ahead)
                    yield ahead

    def _slide(self, vehicle: str, node: str) -> None:
        if node != self.places[vehicle]:
            self.places[vehicle] = node
            self.slides.append((vehicle, node))
