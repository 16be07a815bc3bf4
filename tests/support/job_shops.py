"""A generated job shop of any size, with no tooling list, whose first part numbers are awkward."""

import csv
import random
from datetime import timedelta

from controller.cell.overrides import ImportOrders
from controller.line.orders import Order
from simulator_plc.virtual.rig import FIRST_DAY

AWKWARD = (
    "4711.002/B",
    "4711",
    "4711.Good",  # as a node id, that is a variable of the part before
    "4711.Good.",
    "Gehäuse Ø40 à gauche",
    "3/4\" l'arbre",
    "<img src=x onerror=window.hacked=1>",
    "=SUM(A1)",
    "#7 100%25 a&b=c?+ %",
    "[bold]{part}\\n",
    "Period",
    "X" * 64,
)
_FACES = {"TOMB": ["vice"] * 4, "ANGLE": ["grid"] * 2, "PLATE": ["plate"]}


def write_job_shop(directory, base_port, *, parts=20, pallets=12, machines=3):
    draw = random.Random(parts)
    directory.mkdir(parents=True, exist_ok=True)
    with (directory / "routings.csv").open("w", newline="", encoding="utf-8") as file:
        sheet = csv.writer(file)
        sheet.writerow(["part", "setup", "fixture", "holds", "load_minutes", "operation", "minutes"])
        for index, part in enumerate([*AWKWARD, *(f"P{n}" for n in range(len(AWKWARD), parts))]):
            fixture, holds = [("vice", 4), ("grid", 2), ("vice", 3), ("plate", 1)][index % 4]
            for setup in range(1, draw.randint(2, 3) + 1):
                minutes = round(draw.uniform(20, 120) / holds, 1)
                sheet.writerow([part, setup, fixture, holds, 1, f"{part[:50]}-{setup}0", minutes])

    ports = (f'endpoint = "opc.tcp://127.0.0.1:{base_port + n}"' for n in range(3, 50))
    text = ['version = 1\nname = "Generated shop"\nroutings = "routings.csv"\n[machines]']
    text += [f"HMC-{n + 1} = {{ {next(ports)}, position_metres = {8 + 3 * n} }}" for n in range(machines)]
    text += ["[stations]"]
    stations = range(2 + machines // 4)
    text += [f"LUL-{n + 1} = {{ {next(ports)}, position_metres = {n}, visit_minutes = 3 }}" for n in stations]
    text += ["[vehicles]", *(f"CRANE-{n + 1} = {{ {next(ports)} }}" for n in range(1 + machines // 10))]
    text += [f"[transport]\naisle_metres = {10 + 3 * machines}\nmetres_per_second = 2\nhandling_seconds = 10"]
    text += [f"[pallets.{name}]\ncount = {pallets // 3}\nfaces = {faces}" for name, faces in _FACES.items()]
    text += ['[calendar]\nworking_days = ["mon", "tue", "wed", "thu", "fri"]\nstaffed = ["06:00-14:00"]']
    text += [f"[demand]\nahead_days = 10\n[server]\nport = {base_port}\n[web]\nport = {base_port + 1}"]
    text += [f"[mock]\nbench_port = {base_port + 2}"]
    (directory / "cell.toml").write_text("\n".join(text))
    return directory / "cell.toml"


def book_orders(rig, quantity=6):
    """An order for each part; the awkward ones are due first."""
    orders = tuple(
        Order(f"WO-{n}", part, quantity, FIRST_DAY + timedelta(1 if part in AWKWARD else 2 + n % 9))
        for n, part in enumerate(rig.line.parts)
    )
    rig.override(ImportOrders(orders=orders))
