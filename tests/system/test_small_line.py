"""The small line as separate processes, which are stopped and killed."""

import json
import signal

import psutil

from controller.cell import overrides as o
from tests.support.ports import free_port_block
from tests.support.processes import Process, cellctl, wait_for
from tests.support.site import Site


def have_ended(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, processes))


def test_a_daemon_that_is_stopped_or_killed_carries_on_where_it_was(tmp_path):
    with Site(tmp_path, speed=2000) as site:
        site.start()
        site.wait_for_parts(4)
        site.override(o.SetMachineDown(machine="MILL-A", expected_minutes=0))
        site.bench("fault", device="MILL-A", state="down")
        site.wait_for_status(lambda now: "down:MILL-A" in [each["id"] for each in now["alarms"]], "the alarm")
        site.override(o.AcknowledgeAlarm(alarm="down:MILL-A", comment=""))
        for number in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
            helpers = psutil.Process(site.daemon.pid).children()
            assert site.daemon.stop(number) == (0 if number is signal.SIGTERM else -number)
            assert not site.daemon.logged("the stop took too long, and was cut short")
            wait_for(lambda helpers=helpers: have_ended(helpers), "the solver to end")
            site.start_daemon(until="commanding")
            site.wait_for_parts(4)
        status = site.check_agreement()
        assert [each["id"] for each in status["standing_overrides"]] == ["down:MILL-A"]
        assert [each["id"] for each in status["alarms"] if each["acknowledged_by"]] == ["down:MILL-A"]
        assert all(json.loads(line)["level"] for line in site.daemon.output().splitlines())
        assert "Another cellctl" in cellctl("run", "--config", site.config, expect=1).stderr


def test_the_demo_shows_parts_and_a_breakdown_and_ctrl_c_leaves_nothing_behind(tmp_path):
    arguments = ("demo", "--line", "small", "--speed", 3000, "--base-port", free_port_block())
    (scratch := tmp_path / "tmp").mkdir()
    demo = Process(arguments, tmp_path / "log", env={"TMPDIR": str(scratch)})
    try:
        for words in (
            "Pages: http://127.0.0.1:",
            "override set-machine-down",
            "finished",
            "is down",
            "by reload",
        ):
            demo.wait_for(lambda words=words: words in demo.output(), words)
        children = psutil.Process(demo.pid).children(recursive=True)
    finally:
        code = demo.stop(signal.SIGINT)
    assert (code, len(children), have_ended(children), list(scratch.iterdir())) == (0, 4, True, [])
