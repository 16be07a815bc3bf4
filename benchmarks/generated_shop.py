"""Seeded pallet pools of many shapes, written as a planner would write them."""

import csv
import json
from datetime import timedelta
from random import Random

from simulator_plc.virtual.rig import FIRST_DAY

WEEKS = 11
NOTICE = timedelta(days=14)
#: Each fixture's faces on a pallet, its share of the pallets, the parts on a face, and the minutes of a part.
KINDS = {
    "vice": (4, 0.5, (1, 2, 2, 4, 6), 12),
    "grid": (2, 0.33, (1, 1, 2), 32),
    "plate": (1, 0.17, (1,), 110),
}


def write_shop(directory, seed, *, machines=None, parts=None, pallets=None, staffed="06:00-14:00", hours=125):
    """Returns its cell.toml. Beside it is orders.csv, worth `hours` for each machine each week."""
    random = Random(f"{seed} pool")
    machines = machines or random.choice((2, 3, 4, 5))
    parts, pallets = parts or random.randint(10, 16) * machines, pallets or random.randint(8, 10) * machines
    directory.mkdir(parents=True, exist_ok=True)
    routings = [
        row for n in range(parts) for row in _routing(random, f"{4700 + n}.{random.randint(1, 99):03}/B")
    ]
    _write(directory / "routings.csv", "part setup fixture holds load_minutes operation minutes", routings)
    _write(
        directory / "orders.csv",
        "order part quantity due release",
        _orders(random, routings, hours * machines),
    )

    ports, metres = iter(range(10_000, 20_000)), 8 + 3 * machines

    def devices(prefix, count, more=""):
        return [
            f'{prefix}-{n + 1} = {{ endpoint = "opc.tcp://127.0.0.1:{next(ports)}", '
            f"position_metres = {metres * (n + 0.5) / count:.1f}{more} }}"
            for n in range(count)
        ]

    lines = [f'name = "Generated shop {seed}"', 'routings = "routings.csv"']
    lines += ["[machines]", *devices("MC", machines)]
    lines += [
        "[stations]",
        *devices("LS", -(-2 * machines // 3), f", visit_minutes = {random.choice((2, 3))}"),
    ]
    lines += ["[vehicles]", *devices("RGV", -(-machines // 3))]
    lines += ["[transport]", f"aisle_metres = {metres}", "metres_per_second = 1.5", "handling_seconds = 12"]
    for fixture, (faces, share, *_) in KINDS.items():
        count = max(1, round(share * pallets))
        lines += [
            f"[pallets.{fixture.upper()}]",
            f"count = {count}",
            f"faces = {json.dumps([fixture] * faces)}",
        ]
    lines += ["[calendar]", 'working_days = ["mon", "tue", "wed", "thu", "fri"]', f'staffed = ["{staffed}"]']
    lines += ["[demand]", "ahead_days = 10"]
    (config := directory / "cell.toml").write_text("\n".join(lines) + "\n")
    return config


def _routing(random, part):
    for number in range(1, random.choice((1, 2, 2, 3, 3, 4)) + 1):
        fixture = random.choices(list(KINDS), (0.52, 0.36, 0.12))[0]
        *_, holds, usual_minutes = KINDS[fixture]
        holds, minutes = random.choice(holds), usual_minutes * random.lognormvariate(0, 0.65)
        load_minutes = {"vice": 0.8, "grid": 2, "plate": 7}[fixture]
        operations = random.choice((1, 1, 2))
        for n in range(operations):
            yield (
                part,
                number,
                fixture,
                holds,
                load_minutes,
                f"{10 * number + n}",
                round(minutes / operations, 1),
            )


def _orders(random, routings, hours_a_week):
    minutes = {}
    for part, *_, each in routings:
        minutes[part] = minutes.get(part, 0) + each
    booked = number = 0
    for n, day in enumerate(each for each in range(7, 7 * (WEEKS + 1)) if each % 7 < 5):
        while booked < (n + 1) * 60 * hours_a_week / 5:
            part, due = random.choice(list(minutes)), FIRST_DAY + timedelta(days=day)
            quantity = max(1, round(random.uniform(120, 1000) / minutes[part]))
            booked, number = booked + quantity * minutes[part], number + 1
            yield f"SO-{number}", part, quantity, due, max(FIRST_DAY, due - NOTICE)


def _write(path, heading, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([heading.split(), *rows])
