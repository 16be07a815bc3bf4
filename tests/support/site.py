"""A line on ports of its own, with its mock plant and its daemon as real processes.

    with Site(tmp_path, "small") as site:
        site.start()
        site.wait_for_parts(3)
        site.daemon.kill()
        site.start_daemon()
        site.check_agreement()

Everything here blocks. From an async test, call it through `asyncio.to_thread`.
"""

import asyncio
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor

import httpx

from controller.line.reader import read_line
from controller.line.scaffold import write_line
from controller.server import client
from simulator_plc.opcua import remote
from tests.support.ports import free_port_block
from tests.support.processes import PATIENCE_SECONDS, Process


class Site:
    def __init__(self, directory, name="small", *, speed=600, config=None):
        """`name` is a bundled line's. With `config`, that file is used instead."""
        self.directory, self.speed = directory, speed
        self.config = config or write_line(directory, free_port_block(), name)
        self.line = read_line(self.config)
        self.mock = self.daemon = None
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in reversed(self.processes):
            process.kill()

    @property
    def web_url(self):
        return f"http://127.0.0.1:{self.line.web.port}"

    def configure(self, section, **keys):
        """Sets keys of one section of cell.toml, to numbers, texts or lists."""
        text, heading = self.config.read_text(), f"\n[{section}]\n"
        before, _, rest = (text if heading in text else text + heading).partition(heading)
        own, bracket, after = f"\n{rest}".partition("\n[")
        for key, value in keys.items():
            own = f"\n{key} = {json.dumps(value)}" + re.sub(rf"\n{key} = .*", "", own)
        self.config.write_text(f"{before}{heading[:-1]}{own}{bracket}{after}")
        self.line = read_line(self.config)

    def spawn(self, name, *arguments, **options):
        """Starts `cellctl NAME` on this line, and waits for nothing."""
        log = self.directory / f"{len(self.processes)}-{name}.log"
        process = Process([name, "--config", self.config, "--speed", self.speed, *arguments], log, **options)
        self.processes.append(process)
        return process

    def start_mock(self, *arguments):
        self.mock = mock = self.spawn("mock", *arguments)
        mock.wait_for(lambda: "Mock plant ready" in mock.output(), "the mock to listen")
        return mock

    def start_daemon(self, *arguments, until="ready", **options):
        """`until` is the log entry to wait for: `ready`, `commanding`, or None."""
        self.daemon = self.spawn("run", *arguments, **options)
        if until:
            self.daemon.wait_for_log(until)
        return self.daemon

    def start(self):
        self.start_mock()
        self.start_daemon(until="commanding")

    def status(self):
        """What `cellctl status --json` prints."""
        return _run(client.read_status(self.line))

    def override(self, override):
        return _run(client.submit(self.line, override))

    def bench(self, action, **arguments):
        """An action of simulator_plc/opcua/bench.py."""
        return remote.ask(self.line.mock.bench_port, action, **arguments)

    def truth(self):
        return self.bench("truth")

    def good_parts(self):
        return sum(self.truth()["good_parts"].values())

    def wait_for_parts(self, more=1):
        """Until the plant itself has counted so many more good parts than it has now."""
        target = self.good_parts() + more
        self.daemon.wait_for(lambda: self.good_parts() >= target, f"{target} good parts")

    def wait_for_status(self, condition, what):
        """Returns the first status that meets the condition."""
        return self.daemon.wait_for(lambda: condition(now := self.status()) and now, what, pause_seconds=0.3)

    def wait_for_health(self, code):
        self.daemon.wait_for(
            lambda: httpx.get(f"{self.web_url}/healthz", trust_env=False).status_code == code,
            f"health {code}",
        )

    def active_alarms(self):
        return [alarm["id"] for alarm in self.status()["alarms"] if alarm["active"]]

    def check_agreement(self):
        """With the plant frozen, the daemon must come to say what the plant knows. Returns its status."""
        self.bench("freeze")
        deadline = time.monotonic() + PATIENCE_SECONDS / 4
        while True:
            status, truth = self.status(), self.truth()
            believed, true = (_accounts_of_status(status), _accounts_of_truth(truth))
            if believed == true or time.monotonic() > deadline:
                break
            time.sleep(0.3)
        differing = {key: (believed.get(key), true.get(key)) for key in believed | true}
        differing = {key: pair for key, pair in differing.items() if pair[0] != pair[1]}
        assert not differing, f"(daemon, plant) differ on {differing}"
        assert truth["interlock_violations"] == 0, truth
        assert truth["repeated_commands"] == 0, truth
        self.bench("thaw")
        return status


def _run(work):
    """In a thread, since Playwright keeps an event loop running in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result()


def _counts_and_places(source):
    return {f"good {part}": count for part, count in source["good_parts"].items()} | source["carriers"]


def _accounts_of_status(status):
    held = {serial: carrier for carrier, serials in status["serials"].items() for serial in serials}
    return _counts_and_places(status) | held


def _accounts_of_truth(truth):
    held = {serial: holder for serial, holder in truth["parts"].items() if holder in truth["carriers"]}
    return _counts_and_places(truth) | held
