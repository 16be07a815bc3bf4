"""How soon the daemon is commanding again, with a year of the reference line in its journal."""

import asyncio
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.tables import print_table
from controller.journal.store import Journal
from controller.logs import configure_logging
from simulator_plc.opcua.mock import MockPlant
from simulator_plc.virtual.rig import Rig
from tests.support.journalled import JournalledRig
from tests.support.site import Site

DAYS = 365


def _live_a_year(line, plant):
    """It ends as badly as it can: with no last snapshot, and the most events to replay."""
    with Journal(line) as journal:
        rig, events, history = JournalledRig(journal, plant=plant), [], []
        # Written by the hour, which gives the same records sooner.
        rig.on_events, rig.on_history = events.extend, history.extend
        rig.carry_out = partial(Rig.carry_out, rig)
        for _ in range(DAYS * 24):
            rig.run(60)
            journal.write(events, history)
            events.clear()
            history.clear()
            for _ in range(20):
                journal.tidy()
        del rig.carry_out
        journal.snapshot()
        most = journal.position + 0.95 * line.journal.snapshot_events
        rig.run_until(lambda: journal.position > most, 1440)
    return journal.path


async def main():
    configure_logging()
    with tempfile.TemporaryDirectory() as directory, Site(Path(directory), "reference", speed=1) as site:
        mock = MockPlant(site.line)
        await mock.bench.freeze()
        path = _live_a_year(site.line, mock.plant)
        async with mock:
            rows = []
            for _ in range(3):
                began = time.monotonic()
                daemon = await asyncio.to_thread(site.start_daemon, until="commanding")
                seconds, [read] = time.monotonic() - began, daemon.logged("journal read")
                assert daemon.logged("commanding")[0]["lost"] == []
                status = await asyncio.to_thread(site.status)
                assert status["good_parts"] == mock.plant.truth().good_parts
                began = time.monotonic()
                assert await asyncio.to_thread(daemon.stop) == 0
                stop_seconds = time.monotonic() - began
                size = path.stat().st_size >> 20
                rows.append(
                    (size, read["position"], read["replayed"], f"{seconds:.1f}", f"{stop_seconds:.1f}")
                )
    print_table(("Journal MiB", "Events ever", "Replayed", "Seconds to commanding", "Seconds to stop"), rows)


if __name__ == "__main__":
    asyncio.run(main())
