"""The units, and the daemon's side of systemd's protocols."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import PATIENCE_SECONDS
from tests.support.site import Site

UNITS = sorted((Path(__file__).parents[2] / "deploy").glob("*.service"))
# Only the control loop gets stuck, when the test says so. Every other task goes on.
WITH_A_LOOP_THAT_STICKS = """
import asyncio, signal
from controller.cli.commissioning.child_process import child_main
from controller.daemon.control import Control

async def stuck(self, seconds):
    print('{"event": "stuck"}', flush=True)
    await asyncio.Event().wait()

signal.signal(signal.SIGUSR1, lambda *_: setattr(Control, "_rest", stuck))
child_main()
"""


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_a_unit_is_sound_and_hardened(unit, tmp_path):
    instance = tmp_path / unit.name.replace("@", "@torino")
    instance.write_text(
        unit.read_text().replace("/opt/cellctl/current/bin", str(Path(sys.executable).parent))
    )

    def analyse(*arguments):
        return subprocess.run(["systemd-analyze", *arguments, instance], capture_output=True, text=True)

    verified = analyse("verify")
    assert (verified.returncode, verified.stdout + verified.stderr) == (0, "")
    assert analyse("security", "--offline=true", "--threshold=20").returncode == 0


def test_readiness_with_no_device_there_then_pings_that_stop_when_the_loop_is_stuck(tmp_path):
    with Site(tmp_path) as site, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0cellctl-test-{os.getpid()}")
        systemd.settimeout(PATIENCE_SECONDS)
        env = {"NOTIFY_SOCKET": f"@cellctl-test-{os.getpid()}", "WATCHDOG_USEC": "200000"}
        daemon = site.start_daemon(
            until=None, env=env, command=(sys.executable, "-c", WITH_A_LOOP_THAT_STICKS)
        )
        heard = []
        while b"READY=1" not in heard or heard[-3:] != [b"WATCHDOG=1"] * 3:
            heard.append(systemd.recv(999))

        os.kill(daemon.pid, signal.SIGUSR1)
        daemon.wait_for_log("stuck")
        systemd.setblocking(False)
        with pytest.raises(BlockingIOError):
            while True:
                systemd.recv(999)
        site.wait_for_health(503)  # ten seconds, and so many missed pings, later
        with pytest.raises(BlockingIOError):
            systemd.recv(999)

        assert daemon.stop() == 0
        assert systemd.recv(999) == b"STOPPING=1"


def test_log_lines_carry_their_level_for_journald(tmp_path):
    script = "from controller.logs import *; configure_logging(); log = structlog.get_logger()"
    script += "; log.info('a'); log.error('b')"
    with (tmp_path / "stream").open("w") as stream:
        found = os.fstat(stream.fileno())
        env = os.environ | {"JOURNAL_STREAM": f"{found.st_dev}:{found.st_ino}"}
        subprocess.run([sys.executable, "-c", script], stderr=stream, env=env, check=True)
    lines = (tmp_path / "stream").read_text().splitlines()
    assert [(line[:3], json.loads(line[3:])["event"]) for line in lines] == [("<6>", "a"), ("<3>", "b")]
