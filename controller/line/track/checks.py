"""Whether a line can run on its track, and what about the track deserves a warning."""

from collections.abc import Iterator
from itertools import combinations

import networkx as nx

from controller.line.layout import Layout
from controller.line.messages import closest, listed, quoted
from controller.line.problems import Problem
from controller.line.track.model import Track
from controller.line.track.stops import Stops

_KEY = ("transport", "layout")


def track_problems(layout: Layout, stops: Stops) -> Iterator[Problem]:
    texts = (*_missing_stations(layout, stops), *_dead_ends(stops), *_starts(stops), *_shared_points(stops))
    texts = texts or tuple(_no_passing(stops))
    return (Problem(_KEY, text) for text in texts)


def track_cautions(layout: Layout, stops: Stops) -> Iterator[Problem]:
    track, vehicles = stops.track, len(layout.line.vehicles)
    texts = list(track.remarks)
    if len(stops.bays) < vehicles > 1:
        texts.append(
            f"has room for {len(stops.bays)} of the {vehicles} vehicles to wait out of the way. The others "
            "will give way in the lanes where they can, but a move may find no way past, and wait with an "
            "alarm. Add a spur or a siding with no station for each vehicle."
        )
    if vehicles > 1 and (crossing := next(_crossings(track), None)):
        texts.append(
            f"the edges {listed(crossing)} cross with no node between them, so cellctl does not keep "
            "vehicles apart there. Put a node where they cross."
        )
    if lost := [node for node in track.chargers if node not in stops.chargers]:
        texts.append(f"the chargers at {listed(lost)} cannot be reached and left. Add the edges.")
    if vehicles > 1 and (in_lanes := [node for node in stops.chargers if node not in stops.bays]):
        texts.append(f"a vehicle that charges at {listed(in_lanes)} is in the others' way. Use a spur.")
    return (Problem(_KEY, text) for text in texts)


def _missing_stations(layout: Layout, stops: Stops) -> Iterator[str]:
    spare = [id for id in stops.track.stations if id not in (*stops.stations.values(), *stops.starts)]
    lacking = {device or place: None for place, device in layout.served if place not in stops.stations}
    stands = [name for name in lacking if name in layout.stands]
    for name in lacking:
        if name not in stands:
            meant = closest(name, spare)
            cure = f"Is {quoted(meant)} meant to be it?" if meant else "Add one with that stationId."
            yield f"has no station {quoted(name)}, so no vehicle knows where to stop for it. {cure}"
    if stands:
        yield f"has no station for the stands {listed(stands)}. Add them, or lower transport.stands."
    if vehicles := [name for name in layout.line.vehicles if name not in stops.starts]:
        yield f"does not say where {listed(vehicles)} should start. Add a station with each vehicle's name."


def _dead_ends(stops: Stops) -> Iterator[str]:
    network = stops.network
    stations: dict[str, list[str]] = {}
    for station in (name for name, nodes in network.stops.items() if not nodes):
        nodes = stops.track.stations[station].nodes
        faults = (
            f"{verb}{who}"
            for loaded, who in ((False, ""), (True, " by a loaded vehicle"))
            for verb, test in (("reached", network.can_reach), ("left", network.can_leave))
            if not test(nodes, loaded=loaded)
        )
        fault = next(faults, "both reached and left by one node")
        stations.setdefault(f"at {listed(nodes)} cannot be {fault}", []).append(station)
    for fault, names in stations.items():
        yield f"{listed(names)} {fault}. Check the directions and load restrictions of the edges there."


def _starts(stops: Stops) -> Iterator[str]:
    first_at: dict[str, str] = {}
    for name, node in stops.starts.items():
        if (other := first_at.setdefault(node, name)) != name:
            yield f"{quoted(other)} and {quoted(name)} both start at {quoted(node)}. Give each its own node."
        if not stops.network.can_leave([node], loaded=False):
            yield f"{quoted(name)} starts at {quoted(node)}, which cannot be left. Add an edge, or move it."


def _no_passing(stops: Stops) -> Iterator[str]:
    """On a bare lane, a move from the first station to the last needs the other vehicles beyond those two."""
    lane = stops.network.graphs[False].to_undirected().subgraph(stops.network.cores[False])
    if not nx.is_tree(lane) or any(len(lane[node]) > 2 for node in lane):
        return
    along = nx.single_source_shortest_path_length(lane, min(lane, key=lambda node: len(lane[node])))
    spans = [[along[node] for node in nodes] for nodes in stops.nodes.values()]
    between = max(map(min, spans)) - min(map(max, spans)) + 1
    if len(lane) - between < sum(node in lane for node in stops.starts.values()) - 1:
        yield "is one lane, on which vehicles cannot pass each other. Add a spur for each vehicle."


def _shared_points(stops: Stops) -> Iterator[str]:
    at: dict[tuple[str, float, float], list[str]] = {}
    for id, node in stops.track.nodes.items():
        at.setdefault((node.map, round(node.x_metres, 2), round(node.y_metres, 2)), []).append(id)
    shared = [ids for ids in at.values() if len(ids) > 1]
    if shared and len(stops.starts) > 1:
        yield (
            f"the nodes {listed(shared[0])} lie at one point. Vehicles are kept apart node by node, so two "
            "could be sent there at once. Join such nodes into one, which several stations may share."
        )


def _crossings(track: Track) -> Iterator[tuple[str, str]]:
    """Pairs of edges whose straight lines cross."""
    lanes = {tuple(sorted((edge.start, edge.end))): edge.id for edge in track.edges}
    point = {id: complex(node.x_metres, node.y_metres) for id, node in track.nodes.items()}
    strips: dict[tuple[str, int], list[tuple[complex, complex, str]]] = {}  # each 10 m wide
    for (start, end), id in lanes.items():
        left, right = sorted(int(point[node].real // 10) for node in (start, end))
        for strip in range(left, min(right, left + 100) + 1):
            strips.setdefault((track.nodes[start].map, strip), []).append((point[start], point[end], id))

    def parts(a: complex, b: complex, c: complex, d: complex) -> bool:
        """Whether c and d lie on different sides of the line through a and b."""
        return ((b - a).conjugate() * (c - a)).imag * ((b - a).conjugate() * (d - a)).imag < -1e-9

    for strip_lanes in strips.values():
        for (a, b, one), (c, d, other) in combinations(strip_lanes, 2):
            if parts(a, b, c, d) and parts(c, d, a, b):
                yield one, other
