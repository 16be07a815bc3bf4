"""How long dispatch waits while the core takes up a changed routing of a part that is in process."""

import gc
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.tables import print_table
from controller.journal.codec import encode
from controller.line.calendar import day_start
from controller.line.reader import bundled, read_line
from controller.line.routings import Routings
from controller.line.scaffold import BUNDLED_BASE_PORT
from simulator_plc.virtual.rig import FIRST_DAY, Rig
from tests.support.job_shops import book_orders, write_job_shop

RELOADS = 5


def milliseconds(line):
    rig = Rig(line, start_minute=day_start(line.calendar, FIRST_DAY) + 6 * 60)
    book_orders(rig)
    assert rig.run_until(lambda: rig.plant.floor.parts, 10 * 1440)
    part, routes, cell = next(iter(rig.plant.floor.parts.values())).setup.part, line.routings.parts, rig.cell
    for other in [route for route in routes.values() if route != routes[part]][:RELOADS]:
        changed = line.model_copy(update={"routings": Routings(routes | {part: other})})
        gc.collect()
        gc.freeze()  # as the daemon does
        began = time.process_time()
        encode(cell.reconfigure(rig.now, cell.propose(changed), "the benchmark"))
        cell.step(rig.now)
        yield 1000 * (time.process_time() - began)


def main():
    with tempfile.TemporaryDirectory() as directory:
        big = write_job_shop(Path(directory), BUNDLED_BASE_PORT, parts=400, pallets=60, machines=6)
        lines = [read_line(bundled("job-shop")), read_line(big)]
    rows = [(len(line.parts), f"{median(milliseconds(line)):.0f}") for line in lines]
    print_table(("Part numbers", "Median CPU ms"), rows)


if __name__ == "__main__":
    main()
