"""A track as a graph: the part of it that a line can use, and the bays in which idle vehicles wait."""

from collections.abc import Collection, Iterable, Sequence
from typing import TypeAlias

import networkx as nx

from controller.line.track.model import Track

Graph: TypeAlias = "nx.DiGraph[str]"


class Network:
    def __init__(self, track: Track, metres_per_second: float, stations: Iterable[str]) -> None:
        """`stations` are those at which vehicles pick and drop."""
        self.track = track
        stations = list(dict.fromkeys(stations))
        #: By whether a carrier is aboard. Each edge's weight is its minutes.
        self.graphs = {loaded: _graph(track, metres_per_second, loaded) for loaded in (False, True)}
        served = [track.stations[name].nodes for name in stations]
        #: The nodes between which a vehicle can drive both ways, where most of the stations are.
        self.cores = {loaded: _core(graph, served) for loaded, graph in self.graphs.items()}
        core = self.cores[False] & self.cores[True]
        #: The nodes from which each station can be served; none if it cannot be.
        self.stops = {name: tuple(n for n in track.stations[name].nodes if n in core) for name in stations}

    def can_reach(self, nodes: Collection[str], *, loaded: bool) -> bool:
        return any(nx.has_path(self.graphs[loaded], min(self.cores[loaded]), node) for node in nodes)

    def can_leave(self, nodes: Collection[str], *, loaded: bool) -> bool:
        return any(nx.has_path(self.graphs[loaded], node, min(self.cores[loaded])) for node in nodes)

    def without_traps(self, *, loaded: bool) -> Graph:
        """Leaves out each edge after which there is no way back."""
        graph, core = self.graphs[loaded].copy(), self.cores[loaded]
        safe = core | nx.ancestors(graph, min(core))
        graph.remove_edges_from([(start, end) for start, end in graph.edges if end not in safe])
        return graph

    def bays(self, wanted: int, preferred: Sequence[str] = ()) -> list[str]:
        """Nodes at which vehicles can stand, all at once, without shutting any other vehicle in or out.

        Every dead end with no station is one. If those are too few, other nodes are added.
        """
        graph = self.graphs[False].copy()
        graph.remove_nodes_from(set(graph) - self.cores[False])
        stops = {node for nodes in self.stops.values() for node in nodes}
        others = [node for node in graph if node not in stops]
        bays = [node for node in others if len(set(nx.all_neighbors(graph, node))) == 1]
        if len(bays) < wanted and stops:
            busy = _on_quickest_ways(graph, stops)
            for node in sorted(others, key=lambda node: (node in busy, node not in preferred)):
                if len(bays) < wanted and node not in bays and _can_spare(graph, [*bays, node], stops):
                    bays.append(node)
        return bays


def _graph(track: Track, metres_per_second: float, loaded: bool) -> Graph:
    graph: Graph = nx.DiGraph()
    graph.add_nodes_from(track.nodes)
    for edge in track.open_edges(loaded=loaded):
        graph.add_edge(edge.start, edge.end, weight=edge.minutes(metres_per_second))
    return graph


def _core(graph: Graph, served: list[tuple[str, ...]]) -> set[str]:
    return max(
        nx.strongly_connected_components(graph),
        key=lambda part: (sum(not part.isdisjoint(nodes) for nodes in served), len(part)),
    )


def _on_quickest_ways(graph: Graph, stops: set[str]) -> set[str]:
    nodes: set[str] = set()
    for start in stops:
        paths = nx.single_source_dijkstra_path(graph, start)
        nodes.update(*(paths[end] for end in stops))
    return nodes


def _can_spare(graph: Graph, bays: list[str], stops: set[str]) -> bool:
    """Whether, with all the bays taken, every other node leads to a stop, and that to every stop and bay."""
    lanes, stop = nx.restricted_view(graph, bays, []), min(stops)
    if len(nx.ancestors(lanes, stop)) + 1 < len(lanes):
        return False
    reached = nx.descendants(lanes, stop) | {stop}
    return stops <= reached and all(
        not reached.isdisjoint(graph.pred[bay]) and any(node in lanes for node in graph.succ[bay])
        for bay in bays
    )
