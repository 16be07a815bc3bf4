"""Tracks for tests, written as LIF files: from a sketch, or at random."""

import json
from itertools import pairwise
from random import Random


def lif(nodes, edges, stations, chargers=()):
    """`nodes` has each id's x and y. An edge is its two ends, and perhaps a dict of LIF properties."""
    charge = [{"actionType": "startCharging", "requirementType": "CONDITIONAL", "blockingType": "HARD"}]
    layout = {
        "layoutId": "test",
        "layoutVersion": "1",
        "nodes": [
            {
                "nodeId": id,
                "mapId": "hall",
                "nodePosition": {"x": x, "y": y},
                "vehicleTypeNodeProperties": [
                    {"vehicleTypeId": "AGV", "actions": charge if id in chargers else []}
                ],
            }
            for id, (x, y) in nodes.items()
        ],
        "edges": [
            {
                "edgeId": f"{start}-{end}",
                "startNodeId": start,
                "endNodeId": end,
                "vehicleTypeEdgeProperties": [
                    {"vehicleTypeId": "AGV", "rotationAllowed": False, **(more[0] if more else {})}
                ],
            }
            for start, end, *more in edges
        ],
        "stations": [{"stationId": id, "interactionNodeIds": at.split()} for id, at in stations.items()],
    }
    return {"metaInformation": {"lifVersion": "1.0.0"}, "layouts": [layout]}


def write(path, document):
    path.write_text(json.dumps(document))
    return path


def one_way(*nodes):
    return list(pairwise(nodes))


def two_way(*nodes):
    return [*pairwise(nodes), *pairwise(reversed(nodes))]


def ladder(rungs, rows=1):
    """One-way lanes east and west, in `rows` pairs, with a node every 2 m and a crossing every 10 m."""
    xs, lanes = range(0, rungs * 10 + 1, 2), range(2 * rows)
    nodes = {f"L{lane}.{x}": (x, lane // 2 * 12 + lane % 2 * 3) for lane in lanes for x in xs}
    edges = []
    for lane in lanes:
        edges += one_way(*(f"L{lane}.{x}" for x in (reversed(xs) if lane % 2 else xs)))
    for x in xs[::5]:
        edges += two_way(*(f"L{lane}.{x}" for lane in lanes))
    return nodes, edges


def add_spur(nodes, edges, name, at):
    x, y = nodes[at]
    nodes[name] = (x + 0.7, y - 1.3 - len(nodes) % 100 / 50)
    edges += two_way(at, name)
    return name


def _lanes(random):
    """A track on which every node can be reached from every other."""
    shape, count = random.choice(["aisle", "tree", "ring", "grid", "ladder"]), random.randint(6, 20)
    if shape == "ladder":
        return ladder(random.randint(1, 3))
    if shape == "grid":
        width, height = random.randint(2, 5), random.randint(2, 4)
        nodes = {f"G{x}.{y}": (x * 4, y * 3) for x in range(width) for y in range(height)}
        rim = [(x, 0) for x in range(width)] + [(width - 1, y) for y in range(1, height)]
        rim += [(width - 1 - x, height - 1 - y) for x, y in rim[1:]]
        edges = one_way(*(f"G{x}.{y}" for x, y in rim))
        rows = [[f"G{x}.{y}" for x in range(width)] for y in range(1, height - 1)]
        for street in rows + [[f"G{x}.{y}" for y in range(height)] for x in range(1, width - 1)]:
            edges += random.choice([one_way, two_way])(*street[:: random.choice([1, -1])])
        return nodes, edges
    names = [f"N{n}" for n in range(count)]
    nodes = {name: (n * 3 + random.random() * 2, random.random() * 4) for n, name in enumerate(names)}
    if shape == "aisle":
        return nodes, two_way(*names)
    if shape == "tree":
        parents = {name: random.choice(names[max(0, n - 3) : n]) for n, name in enumerate(names) if n}
        return nodes, [edge for name, parent in parents.items() for edge in two_way(parent, name)]
    chords = [tuple(random.sample(names, 2)) for _ in range(random.randint(0, 3))]
    return nodes, list(dict.fromkeys(one_way(*names, names[0]) + chords))


def random_track(seed, stations, vehicles, chargers=0):
    """It has a bay for each vehicle, though they may start in the lanes."""
    random = Random(f"track {seed}")
    nodes, edges = _lanes(random)
    lanes, bays = list(nodes), []
    for n in range(len(vehicles) + random.randint(0, 2)):
        if random.random() < 0.7:
            bays.append(add_spur(nodes, edges, f"B{n}", random.choice(lanes)))
        else:
            start, end = random.choice([edge for edge in edges if set(edge) <= set(lanes)])
            bays.append(f"B{n}")
            nodes[f"B{n}"] = (nodes[start][0] + 1, nodes[start][1] + 1.1 + n / 10)
            edges += one_way(start, f"B{n}", end)
    spurs = [add_spur(nodes, edges, f"S{n}", random.choice(lanes)) for n in range(random.randint(0, 4))]
    served = {
        name: " ".join(random.sample(lanes + spurs, 2 if random.random() < 0.1 else 1)) for name in stations
    }
    starts = random.sample(bays + lanes if random.random() < 0.3 else bays, len(vehicles))
    edges = [(*edge, {"maxSpeed": random.uniform(0.2, 2)} if random.random() < 0.2 else {}) for edge in edges]
    return lif(nodes, edges, {**served, **dict(zip(vehicles, starts, strict=True))}, bays[:chargers])
