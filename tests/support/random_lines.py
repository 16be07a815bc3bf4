"""Seeded, valid lines of every shape that the configuration allows."""

import itertools
from random import Random

from controller.line.checks import sense_problems
from controller.line.model import Line
from controller.line.tooling import Tooling

OPERATIONS = ("mill", "bore", "drill", "tap")


def random_line(seed, *, load=None):
    """`load` is roughly the demand as a share of what the line's slowest resource can make."""
    random = Random(f"{seed} line")
    ports = itertools.count(5000)

    def device(**more):
        return {
            "endpoint": f"opc.tcp://127.0.0.1:{next(ports)}",
            "position_metres": random.randint(0, 30),
            **more,
        }

    def group(prefix, counts, **more):
        return {f"{prefix}-{n + 1}": device(**more) for n in range(random.choice(counts))}

    cutters = {name: frozenset({"probe", *(f"{name}-{n}" for n in range(3))}) for name in OPERATIONS}
    machines = group("MC", (1, 2, 3, 3, 4), slots=13)
    if len(machines) > 2:
        for machine in machines.values():
            machine["slots"] = random.choice((7, 10, 13))
    data = {
        "name": f"Random line {seed}",
        "tooling": Tooling(cutters, dict.fromkeys(frozenset().union(*cutters.values()), 1)),
        "machines": machines,
        "indexers": group("IX", (0, 1, 2)),
        "washers": group("WASH", (0, 1, 2), cycle_minutes=3),
        "inspectors": group("INSP", (0, 1, 1), cycle_minutes=4),
        "stations": group("LUL", (1, 1, 2, 3), visit_minutes=random.choice((2, 4))),
        "vehicles": group("AGV", (1, 1, 2, 3)),
        "transport": {"aisle_metres": 30, "handling_seconds": 10},
        "demand": {"ahead_days": random.choice((0, 1, 2))},
        "fixtures": {},
        "parts": {},
    }
    for part in "ABC"[: random.randint(1, 3)]:
        route = []
        for n in range(random.choice((1, 2, 2, 3))):
            route += [random.choice(("tray", "rack")), f"{part}{n + 1}"]
            data["fixtures"][route[-1]] = _fixture(random, data)
        data["parts"][part] = {"route": route[1:], "rack_capacity": random.choice((7, 8, 12)), "per_day": 1}

    if handovers := sum(part["route"].count("tray") for part in data["parts"].values()):
        data["manual_station"] = device(benches=random.choice((1, 2)), tray_minutes=random.choice((10, 30)))
        count = random.choice((handovers, 2 * handovers, 3 * handovers + 1))
        data["trays"] = {"count": count, "capacity": random.choice((4, 6, 9))}
    per_day = (load or random.choice((0.3, 0.7, 1.5))) * 1440 / _minutes_for_one_of_each(data)
    for part in data["parts"].values():
        part["per_day"] = max(1, round(per_day))
    line = Line.model_validate(data)
    assert not sense_problems(line), sense_problems(line)
    return line


def _fixture(random, data):
    steps = [{"operation": random.choice(OPERATIONS), "minutes": random.randint(4, 25)}]
    for _ in range(random.choice((0, 0, 1, 2))):
        where = random.choice(
            [{"operation": random.choice(OPERATIONS)}, *({"indexer": n} for n in data["indexers"])]
        )
        steps.insert(random.randint(0, len(steps)), {**where, "minutes": random.randint(2, 12)})
    size = random.randint(1, 4)
    return {
        "count": random.randint(1, 3),
        "mounts": [min(4, size + (random.random() < 0.1)) for _ in range(random.choice((1, 1, 2, 3)))],
        "steps": steps,
        "stations": random.sample(list(data["stations"]), random.randint(1, len(data["stations"]))),
        "inspect_every": random.choice((0, 2, 5)) if data["inspectors"] else 0,
    }


def _minutes_for_one_of_each(data):
    machines = slowest = handling = 0
    for fixture in data["fixtures"].values():
        batch, minutes = min(fixture["mounts"]), sum(step["minutes"] for step in fixture["steps"])
        machines += minutes / batch / len(data["machines"])
        handling += 5 / batch
        slowest = max(slowest, (minutes + 15) / batch / fixture["count"])
    return max(machines, slowest, handling)
