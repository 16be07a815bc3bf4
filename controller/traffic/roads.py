"""Where vehicles can drive just now, and how long it takes with nobody in the way."""

from collections.abc import Set
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.line.track.network import Graph, Network

Nodes = tuple[str, ...]
#: An edge, by the nodes at its start and end.
Stretch = tuple[str, str]


class Roads:
    def __init__(
        self, network: "Network", closed: Set[Stretch] = frozenset(), blocked: Set[str] = frozenset()
    ) -> None:
        """Nobody drives a closed stretch, or into a blocked node."""
        self.closed, self.blocked = closed, blocked
        self.graphs: dict[bool, Graph] = {}
        #: By whether a carrier is aboard: for each node, the next nodes and the minutes to them.
        self.exits: dict[bool, dict[str, list[tuple[str, float]]]] = {}
        for loaded in (False, True):
            graph = self.graphs[loaded] = network.without_traps(loaded=loaded)
            graph.remove_edges_from([edge for edge in graph.edges if edge in closed or edge[1] in blocked])
            self.exits[loaded] = {
                node: [(end, edge["weight"]) for end, edge in graph.succ[node].items()] for node in graph
            }
        self._load_matters = self.exits[False] != self.exits[True]
        self._minutes: dict[tuple[Nodes, bool], dict[str, float]] = {}

    def minutes_to(self, goals: Nodes, loaded: bool) -> dict[str, float]:
        """To the nearest goal, from each node that has a way there."""
        key = goals, loaded and self._load_matters
        if (minutes := self._minutes.get(key)) is None:
            import networkx as nx  # a line with no track never waits for it to load

            open_goals = [node for node in goals if node not in self.blocked]
            backwards = self.graphs[key[1]].reverse(copy=False)
            found = nx.multi_source_dijkstra_path_length(backwards, open_goals) if open_goals else {}
            minutes = self._minutes[key] = found
        return minutes

    def is_trap(self, goals: Nodes, start: str) -> bool:
        """Whether a vehicle that drove from `start` to a goal would be shut in there by the obstacles."""
        if not (self.closed or self.blocked):
            return False
        return self.largest_part.isdisjoint(goals) and self.minutes_to((start,), False).keys().isdisjoint(
            goals
        )

    @cached_property
    def largest_part(self) -> set[str]:
        """The most nodes between which an empty vehicle can drive both ways."""
        import networkx as nx

        return max(nx.strongly_connected_components(self.graphs[False]), key=len) - self.blocked

    def way(self, start: str, goals: Nodes, loaded: bool) -> list[str] | None:
        """The quickest, with its start."""
        minutes, exits, way = self.minutes_to(goals, loaded), self.exits[loaded], [start]
        if start not in minutes:
            return None
        while minutes[way[-1]]:
            way.append(min((drive + minutes[end], end) for end, drive in exits[way[-1]] if end in minutes)[1])
        return way
