"""What it costs to route a move, on the reference loop and on a track with ten times the nodes and vehicles.

Every vehicle is sent between two random stations as soon as it is free, so the timetable is always full. Each
routing is timed from working out the timetable's times afresh to booking the route. The second table gives
what the track adds to a simulated day.
"""

import statistics
import tempfile
import time
from pathlib import Path
from random import Random

from benchmarks.simulation import Meter
from benchmarks.tables import print_table
from controller.line.reader import bundled, read_line
from controller.line.track.lif import read_lif
from controller.line.track.network import Network
from controller.traffic.roads import Roads
from controller.traffic.router import Router
from controller.traffic.search import Leg
from controller.traffic.timetable import Timetable
from simulator_plc.virtual.run import Run, simulate
from tests.support.tracks import add_spur, ladder, lif, write

MOVES = 2000
HANDLING_MINUTES = 20 / 60


def _tenfold(directory):
    nodes, edges = ladder(rungs=12, rows=5)
    random, lanes = Random(1), list(nodes)
    stations = {f"S{n}": random.choice(lanes) for n in range(650)}
    for n, node in enumerate(random.sample(lanes, 70)):
        bay = add_spur(nodes, edges, f"B{n}", node)
        stations |= {f"AGV-{n}": bay} if n < 60 else {}
    return write(directory / "tenfold.lif.json", lif(nodes, edges, stations))


def _measure(name, path):
    track, random = read_lif(path), Random(1)
    vehicles = [id for id in track.stations if id.startswith("AGV")]
    network = Network(track, 1, [id for id in track.stations if id not in vehicles])
    roads, bays, stops = Roads(network), network.bays(len(vehicles)), list(network.stops.values())
    timetable, now, milliseconds = Timetable({}), 0.0, []
    for vehicle in vehicles:
        timetable.put(vehicle, track.stations[vehicle].nodes[0], now)
    drops = {vehicle: timetable.routes[vehicle].visits[0] for vehicle in vehicles}

    for _ in range(MOVES):
        vehicle = min(drops, key=lambda each: drops[each].arrive + drops[each].stay_minutes)
        now = max(now, drops[vehicle].arrive + drops[vehicle].stay_minutes)
        for other, route in timetable.routes.items():
            while route.visits[0] is not drops[other] and route.visits[1].start < now:
                timetable.release(other, 2 - route.held)
                if route.visits[1].arrive > now:
                    break
                timetable.advance(other, route.visits[1].arrive)
        drops[vehicle].stay_minutes = 0.0
        pick, drop = random.sample(stops, 2)
        legs = [Leg(pick, False, HANDLING_MINUTES), Leg(drop, True, HANDLING_MINUTES)]

        began = time.process_time()
        timetable.retime(now)
        routing = Router(timetable, roads, bays, now).errand(vehicle, legs)
        for booking in routing.bookings:
            timetable.book(booking, now)
        milliseconds.append(1000 * (time.process_time() - began))
        drops[vehicle] = timetable.routes[vehicle].visits[routing.ends[-1]]

    cuts = statistics.quantiles(milliseconds, n=100)
    return (
        name,
        len(track.nodes),
        len(vehicles),
        *(f"{ms:.2f}" for ms in (cuts[49], cuts[98], max(milliseconds))),
    )


def _day_against_no_track(name, *settings):
    """The two take turns, and the median ratio counts."""
    lines = read_line(None, settings), read_line(None, [*settings, "transport.layout=loop.lif.json"])
    rounds = []
    for _ in range(3):
        rounds.append([])
        for line in lines:
            meter = Meter()
            simulate(Run(line, 2, 1), on_day=meter.on_day, planner=meter.plan)
            rounds[-1].append((meter.marks[-1] - meter.marks[0]) / 2)
    plain, loop = sorted(rounds, key=lambda pair: pair[1] / pair[0])[1]
    return name, f"{plain:.2f}", f"{loop:.2f}", f"{loop / plain:.1f}"


def main():
    with tempfile.TemporaryDirectory() as directory:
        tracks = {
            "loop": bundled("reference").parent / "loop.lif.json",
            "ten times": _tenfold(Path(directory)),
        }
        headings = "Track", "Nodes", "Vehicles", "Median ms", "p99 ms", "Worst ms"
        print_table(headings, (_measure(*each) for each in tracks.items()))
    cases = ("average",), ("at its limit", "demand.scale=1.436", "manual_station.benches=2")
    headings = "Demand", "Seconds a day, no track", "On the loop", "Ratio"
    print_table(headings, (_day_against_no_track(*each) for each in cases))


if __name__ == "__main__":
    main()
