"""`make upgrade-test`: today's daemon takes over from each release's, which is killed at its work.

The mock plant and the command line stay the release's throughout, as devices and people's scripts would.
"""

import json
import os
import subprocess
import tempfile
from datetime import date, timedelta
from pathlib import Path

from tests.release import kept
from tests.release.installed import ALONE, python_of
from tests.release.pin import LINES
from tests.support.ports import free_port_block
from tests.support.processes import PATIENCE_SECONDS
from tests.support.site import Site

SPEED = {"small": 600, "reference": 300}


class Released:
    def __init__(self, commit, directory):
        self.python, self.config = python_of(commit), directory / "cell.toml"
        self.options = {"command": (self.python, "-P", "-m", "controller.cli.tether"), "env": ALONE}

    def run(self, *arguments):
        command = [self.python.with_name("cellctl"), *map(str, arguments)]
        done = subprocess.run(
            command, env=os.environ | ALONE, capture_output=True, text=True, timeout=PATIENCE_SECONDS
        )
        assert done.returncode == 0, f"the released {arguments} failed:\n{done.stdout}{done.stderr}"
        return done.stdout

    def ask(self, *arguments):
        return json.loads(self.run(*arguments, "--config", self.config, "--json"))


def leave_things_open(site, released):
    """Returns the carrier that is held."""
    released.ask("override", "pause")  # so that the part is still there when it is named

    def stations_idle():
        now = released.ask("status")
        return all(now["devices"][it]["activity"] == "idle" for it in site.line.stations) and now

    now = site.daemon.wait_for(stations_idle, "the stations to finish")
    carrier, serials = next((name, serials) for name, serials in now["serials"].items() if serials)
    released.ask("override", "quarantine-part", serials[0])
    released.ask("override", "hold-carrier", carrier)
    due = date.fromisoformat(now["day"]) + timedelta(30)
    released.ask("orders", "add", "PO-1", next(iter(now["parts"])), 40, due)
    released.ask("override", "resume")
    return carrier


def decided(released):
    """What people have decided, which nothing but a person may change."""
    now = released.ask("status")
    return {
        "orders": [
            (it["order"], it["quantity"], it["due"]) for it in released.ask("orders", "list")["orders"]
        ],
        "overrides": [(it["id"], it["who"]) for it in now["standing_overrides"]],
        "quarantine": {name: part["quarantined"] for name, part in now["parts"].items()},
    }


def upgrade(commit, name, directory):
    released = Released(commit, directory)
    released.run("init", directory, "--line", name, "--base-port", free_port_block())
    with Site(directory, config=released.config, speed=SPEED[name]) as site:
        site.configure("journal", snapshot_events=100_000)  # so that all of the run is left to replay
        site.mock = mock = site.spawn("mock", **released.options)
        mock.wait_for(lambda: "Mock plant ready" in mock.output(), "the released mock")
        site.start_daemon(until="commanding", **released.options)
        site.wait_for_parts(4)
        held = leave_things_open(site, released)
        before, keys = decided(released), released.ask("status").keys()
        site.wait_for_parts(1)
        site.daemon.kill()
        made = site.good_parts()

        replayed = site.start_daemon(until="commanding").logged("journal read")[0]["replayed"]
        assert replayed > 100
        assert (after := decided(released)) == before, f"was {before}, is {after}"
        assert keys == released.ask("status").keys()
        assert held in released.run("status", "--carriers", "--config", released.config)
        released.ask("override", "release-carrier", held)
        site.wait_for_parts(20)
        site.check_agreement()
        assert site.daemon.stop() == 0
        site.start_daemon(until="commanding")
        site.check_agreement()
        print(
            f"{commit}, {name} line: replayed {replayed} events, and the released commands still work. "
            f"Good parts went from {made} to {site.good_parts()}, in agreement with the plant."
        )


if __name__ == "__main__":
    for release in kept.RELEASES:
        for line in LINES:
            with tempfile.TemporaryDirectory() as scratch:
                upgrade(release.name, line, Path(scratch))
