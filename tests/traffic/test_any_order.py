"""The timetable and the router alone, with vehicles that move in any order and take any time."""

from random import Random

import pytest
from pydantic import TypeAdapter

from controller.line.track.lif import read_lif
from controller.line.track.network import Network
from controller.traffic.roads import Roads
from controller.traffic.router import Router
from controller.traffic.search import Leg
from controller.traffic.timetable import Route, Timetable
from tests.support.tracks import add_spur, lif, one_way, random_track, two_way, write

STORED = TypeAdapter(dict[str, Route])


class Fleet:
    """Keeps its own account of where each vehicle is, and of what it has been allowed to drive."""

    def __init__(self, path, vehicles, seed):
        self.track = track = read_lif(path)
        self.network = Network(track, 1, [name for name in track.stations if name not in vehicles])
        self.bays = self.network.bays(len(vehicles))
        self.roads, self.timetable = Roads(self.network), Timetable({})
        self.random, self.now = Random(seed), 0.0
        self.allowed = {name: [track.stations[name].nodes[0]] for name in vehicles}
        self.errands = {name: [] for name in vehicles}  # the stops yet to be called at
        self.done = 0
        for name, (node,) in self.allowed.items():
            self.timetable.put(name, node, 0.0)

    def router(self):
        if self.random.random() < 0.3:
            self.timetable.retime(self.now)
        return Router(self.timetable, self.roads, self.bays, self.now)

    def book(self, *bookings):
        for booking in bookings:
            self.timetable.book(booking, self.now)

    def send(self, name, *stations):
        stops = [self.network.stops[station] for station in stations]
        routing = self.router().errand(name, [Leg(stops[0], False, 0.3), Leg(stops[1], True, 0.3)])
        if routing:
            self.book(*routing.bookings)
            self.errands[name] = stops
        return bool(routing)

    def act(self, name):
        """Returns whether the vehicle could do anything."""
        route, allowed, errand = self.timetable.routes[name], self.allowed[name], self.errands[name]
        while errand and allowed[0] in errand[0]:
            errand.pop(0)
            self.done += not errand
        if count := self.timetable.releasable(name, len(route.visits), self.random.choice([0.01, 0.2])):
            allowed += [visit.node for visit in route.visits[route.held : route.held + count]]
            self.timetable.release(name, count)
            others = [node for other, nodes in self.allowed.items() if other != name for node in nodes]
            assert set(allowed).isdisjoint(others)
        elif len(allowed) > 1:
            assert self.track.edge(allowed.pop(0), allowed[0], loaded=False)
            self.timetable.advance(name, self.now)
        elif booking := self.router().park(name):
            self.book(booking)
        else:
            return False
        return True

    def settle(self):
        while any([self.act(name) for name in self.allowed]):  # noqa: C419
            self.now += 0.03
        assert all(len(route.visits) == 1 for route in self.timetable.routes.values()), "deadlock"
        assert not any(self.errands.values())


@pytest.mark.parametrize("seed", range(15))
def test_no_collision_and_no_deadlock_in_any_order(tmp_path, seed):
    random, stations = Random(seed), [f"S{n}" for n in range(8)]
    vehicles = [f"V{n}" for n in range(random.randint(2, 6))]
    fleet = Fleet(write(tmp_path / "track.json", random_track(seed, stations, vehicles)), vehicles, seed)
    paces = [random.choice([1, 1, 5, 40]) for _ in vehicles]
    for _ in range(1500):
        (name,) = random.choices(vehicles, paces)
        fleet.now += random.expovariate(100) * random.choice([0, 1, 1, 1, 30])
        draw = random.random()
        if draw < 0.005:
            for other in fleet.timetable.cut([name]):
                fleet.errands[other] = []
        elif draw < 0.01:
            fleet.timetable = Timetable(STORED.validate_json(STORED.dump_json(fleet.timetable.routes)))
        elif draw < 0.6 and not fleet.errands[name] and len(fleet.allowed[name]) == 1:
            fleet.send(name, *random.sample(stations, 2))
        else:
            fleet.act(name)
    fleet.settle()

    # Wherever all that has left them, each can be sent anywhere, even while the others are on their way.
    before = fleet.done
    assert all(fleet.send(name, *random.sample(stations, 2)) for name in vehicles)
    fleet.settle()
    assert fleet.done == before + len(vehicles)


def test_on_a_ring_with_no_bay_the_others_are_sent_on_ahead(tmp_path):
    ring = [f"R{n}" for n in range(6)]
    stations = {**{node: node for node in ring}, "V0": "R0", "V1": "R1", "V2": "R3", "V3": "R4"}
    document = lif({node: (n, n % 2) for n, node in enumerate(ring)}, one_way(*ring, "R0"), stations)
    fleet = Fleet(write(tmp_path / "ring.json", document), ["V0", "V1", "V2", "V3"], 1)
    assert fleet.bays == []
    for n in range(30):
        assert fleet.send(f"V{n % 4}", *fleet.random.sample(ring, 2))
        fleet.settle()
    assert fleet.done == 30


def test_a_vehicle_backs_out_to_let_another_leave_a_dead_end(tmp_path):
    lane = [f"A{n}" for n in range(6)]
    nodes, edges = {node: (2 * n, 0) for n, node in enumerate(lane)}, two_way(*lane)
    add_spur(nodes, edges, "SIDE", "A2")
    stations = {**{node: node for node in nodes}, "V0": "A4", "V1": "A5"}
    fleet = Fleet(write(tmp_path / "lane.json", lif(nodes, edges, stations)), ["V0", "V1"], 1)
    assert fleet.bays == []
    assert fleet.send("V0", "A5", "A0")
    fleet.settle()
    assert fleet.done == 1


def test_the_quicker_way_is_taken_though_it_is_longer(tmp_path):
    nodes = {"A": (0, 0), "B": (10, 0), "UP": (5, 5)}
    edges = [("A", "B", {"maxSpeed": 0.5}), *one_way("A", "UP", "B", "A")]
    fleet = Fleet(write(tmp_path / "t.json", lif(nodes, edges, {"A": "A", "B": "B", "V": "A"})), ["V"], 1)
    fleet.send("V", "A", "B")
    assert [visit.node for visit in fleet.timetable.routes["V"].visits[:3]] == ["A", "UP", "B"]
