"""Ten minutes of real processes under kill -9, link cuts, frozen endpoints and device restarts.

The kills come in the first part. In the rest one daemon lives through the other faults, so that growth shows.
"""

import statistics
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.tables import print_table
from controller.web.records import open_records
from tests.support.processes import cellctl
from tests.support.site import Site

KILLS = 55
LONG_LIFE_ROUNDS = 8
ROUND_SECONDS = 20
MOST_GROWTH_MIB = 10
FOR_A_PERSON = ("missing-carrier", "command-in-doubt", "unknown-carrier", "stuck-carrier", "other-controller")


class Upsetter:
    def __init__(self, site):
        self.site, self.random, self.counts, self.cures = site, Random(1), Counter(), []
        self.devices = list(site.truth()["devices"])

    def upset_for(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.cure(until=time.monotonic())
            self._upset()
            time.sleep(self.random.uniform(0.2, 1.5))

    def _upset(self):
        fault = self.random.choice(("cut", "frozen", "restart", "restart, forgetting"))
        # What became of a vehicle's forgotten move can always be told from the places.
        device = self.random.choice(
            list(self.site.line.vehicles) if fault == "restart, forgetting" else self.devices
        )
        self.counts[fault] += 1
        if fault.startswith("restart"):
            self.site.bench("restart", device=device, forget=fault != "restart")
        else:
            self.site.bench("link", device=device, state=fault)
            self.cures.append((time.monotonic() + self.random.uniform(0.2, 5), device))

    def cure(self, until=float("inf")):
        for cure in [each for each in self.cures if each[0] <= until]:
            self.cures.remove(cure)
            self.site.bench("link", device=cure[1], state="up")


def _footprint(site):
    """Once every link is back. Tasks and sockets come and go, so each is the median of several looks."""
    site.wait_for_status(lambda now: all(it["state"] == "up" for it in now["devices"].values()), "every link")
    daemon, looks = psutil.Process(site.daemon.pid), []
    for _ in range(5):
        metrics = text_string_to_metric_families(httpx.get(f"{site.web_url}/metrics", trust_env=False).text)
        tasks = next(each.samples[0].value for each in metrics if each.name == "cellctl_tasks")
        sessions = sum(each["sessions"] for each in site.truth()["devices"].values())
        looks.append((int(tasks), sessions, daemon.num_fds(), daemon.memory_info().rss >> 20))
        time.sleep(0.3)
    return [statistics.median(each) for each in zip(*looks, strict=True)]


def main():
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as directory, Site(Path(directory), "reference", speed=300) as site:
        site.configure("links", timeout_seconds=3)
        site.configure("supervision", unreachable_seconds=4)
        site.start()
        upsetter = Upsetter(site)
        for kill in range(KILLS):
            upsetter.upset_for(upsetter.random.uniform(0.5, 4))
            site.daemon.kill()
            upsetter.counts["kill -9"] += 1
            # Every fifth is killed while it is still starting.
            site.start_daemon(until="journal read" if kill % 5 == 2 else "commanding")
        footprints = []
        for _ in range(LONG_LIFE_ROUNDS):
            upsetter.upset_for(ROUND_SECONDS)
            upsetter.cure()
            footprints.append(_footprint(site))

        site.wait_for_parts(10)
        status = site.check_agreement()
        cellctl("journal", "verify", "--config", site.config)
        with open_records(site.line) as records:
            alarms = Counter(
                note.subject.partition(":")[0] for note in records.history.notes(kinds=["alarm"])
            )

    minutes = (time.monotonic() - began) / 60
    print_table(("Fault", "Times"), sorted(upsetter.counts.items()))
    print_table(("Tasks", "Device sessions", "Open files", "Resident MiB"), footprints)
    print(f"\n{minutes:.1f} min; good parts {status['good_parts']}; alarms {sorted(alarms)}")
    assert not alarms.keys() & FOR_A_PERSON, "a person was called although the devices knew"
    first, last = footprints[1], footprints[-1]
    assert all(then <= before for before, then in zip(first[:3], last[:3], strict=True)), "something grows"
    assert last[3] <= first[3] + MOST_GROWTH_MIB, "memory grows"
    print("The daemon and the plant agree, with no interlock violation and no growth.")


if __name__ == "__main__":
    main()
