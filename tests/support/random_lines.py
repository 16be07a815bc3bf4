"""Seeded, valid lines of every shape that the configuration allows."""

import itertools
from random import Random

from controller.line.checks import sense_problems
from controller.line.model import Line
from controller.line.routings import Choice, Routings, RoutingSetup, RoutingStep
from controller.line.tooling import Tooling

OPERATIONS = ("mill", "bore", "drill", "tap")


def random_line(seed, *, load=None):
    """`load` is roughly the demand as a share of what the line's slowest resource can make; 0 for none.

    In turn, the seeds give dedicated fixtures, a job shop, both in one cell, and a job shop again.
    """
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
    for part in "ABC"[: random.randint(1, 3) * (seed % 2 == 0)]:
        route = []
        for n in range(random.choice((1, 2, 2, 3))):
            route += [random.choice(("tray", "rack")), f"{part}{n + 1}"]
            data["fixtures"][route[-1]] = _fixture(random, data)
        data["parts"][part] = {"route": route[1:], "rack_capacity": random.choice((7, 8, 12)), "per_day": 1}

    if handovers := sum(part["route"].count("tray") for part in data["parts"].values()):
        data["manual_station"] = device(benches=random.choice((1, 2)), tray_minutes=random.choice((10, 30)))
        count = random.choice((handovers, 2 * handovers, 3 * handovers + 1))
        data["trays"] = {"count": count, "capacity": random.choice((4, 6, 9))}
    if seed % 4:
        _add_job_shop(random, data)
    load = random.choice((0.3, 0.7, 1.5)) if load is None else load
    per_day = load * 1440 / _minutes_for_one_of_each(data)
    for part in data["parts"].values():
        part["per_day"] = max(1, round(per_day)) if load else 0
    line = Line.model_validate(data)
    assert not sense_problems(line), sense_problems(line)
    return line


def _add_job_shop(random, data):
    fixtures = ["vice", "grid", "plate"][: random.randint(1, 3)]
    data["pallets"] = {
        f"T{n}": {
            "count": random.randint(1, 3),
            "faces": [name, *random.choices(fixtures, k=random.choice((0, 1, 3)))],
            "stations": random.sample(list(data["stations"]), random.randint(0, len(data["stations"]))),
            "inspect_every": random.choice((0, 3)) if data["inspectors"] else 0,
        }
        for n, name in enumerate(fixtures)
    }
    routes = {}
    for part in ("4711.002/B", "Côté 7", "0012", "X-1")[: random.randint(1, 4)]:
        routes[part] = tuple(
            RoutingSetup(
                10 * n,
                random.choice(fixtures),
                random.randint(1, 4),
                random.choice((0, 0.5)),
                random.choice((0, 0.3)),
                tuple(_step(random, data) for _ in range(random.choice((1, 1, 2, 3)))),
            )
            for n in range(1, random.choice((2, 3, 3, 4)))
        )
        data["parts"][part] = {}
    data["routings"] = Routings(routes)
    if random.random() < 0.4:
        data["calendar"] = {"staffed": random.choice((["00:00-14:00"], ["22:00-06:00", "08:00-16:00"]))}
        next(iter(data["stations"].values()))["automatic"] = random.random() < 0.3
    if random.random() < 0.3:
        data["tooling"] = Tooling(dict.fromkeys(OPERATIONS, frozenset()), {})


def _step(random, data):
    if data["indexers"] and random.random() < 0.15:
        return RoutingStep("turn", (Choice(random.choice(list(data["indexers"])), 0, 3, ""),))
    roomy = [name for name, machine in data["machines"].items() if machine["slots"] == 13]
    machines = random.sample(roomy, random.randint(0, len(roomy))) if random.random() < 0.3 else []
    choices = (
        Choice(name, random.randint(1, 8), random.choice((0, 0, 2, 15)), f"O{random.randint(1, 99)}")
        for name in machines or [""]
    )
    return RoutingStep(random.choice(OPERATIONS), tuple(choices))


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
    for setup in (each for route in data.get("routings", Routings({})).parts.values() for each in route):
        choices = [step.choices[0] for step in setup.steps]
        minutes = sum(each.minutes + each.pallet_minutes / setup.holds for each in choices)
        machines += minutes / min(2, len(data["machines"]))
        handling += 5 / setup.holds + 1
    return max(machines, slowest, handling)
