"""Holds a record of drives against the track's rules. It knows nothing of the controller."""

import csv
import math
from collections import defaultdict
from itertools import pairwise

from simulator_plc.plant.record import Drive


def read_drives(path):
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        Drive(float(row["start_minute"]), float(row["end_minute"]), row["vehicle"], row["from"], row["to"])
        for row in rows
    ]


def assert_kept_apart(track, drives, pushes=()):
    """A vehicle holds a node from the moment that it starts towards it until it has reached the next.

    Each push is a minute, a vehicle and the node to which it was pushed.
    """
    edges = {(edge.start, edge.end) for edge in track.edges}
    names = {drive.vehicle for drive in drives} | {name for name in track.stations if name.startswith("AGV")}
    at = {name: (track.stations[name].nodes[0], -math.inf) for name in names}
    moves = [(it.start_minute, it.end_minute, it.vehicle, it.start, it.end) for it in drives]
    moves += [(minute, minute, name, None, node) for minute, name, node in pushes]
    stays = defaultdict(list)
    for start_minute, end_minute, name, start, end in sorted(moves, key=lambda move: move[:2]):
        node, since = at[name]
        assert start is None or (start == node and (start, end) in edges), (
            f"{name} jumps from {node} to {end}"
        )
        stays[node].append((since, end_minute, name))
        at[name] = end, start_minute
    for name, (node, since) in at.items():
        stays[node].append((since, math.inf, name))
    for node, visits in stays.items():
        for (_, until, one), (since, _, other) in pairwise(sorted(visits)):
            assert until <= since, f"{one} and {other} share {node} at minute {since}"
