"""The whole reference line as separate processes, by the commands that a user types."""

import json

from tests.support.ports import free_port_block
from tests.support.processes import cellctl
from tests.support.site import Site


def test_all_five_parts_are_made_and_a_breakdown_is_planned_around(tmp_path):
    cellctl("init", tmp_path, "--base-port", free_port_block())
    option = ("--config", tmp_path / "cell.toml")

    def asked(*command):
        return json.loads(cellctl(*command, *option, "--json").stdout)

    with Site(tmp_path, config=option[1], speed=900) as site:
        site.start()
        site.wait_for_parts(20)
        before = asked("status")
        assert (before["mode"], before["plan"]["method"]) in {("running", "loading"), ("running", "reload")}
        assert before["machines"]["MSR-4"]["planned_minutes"] > 0

        cellctl("bench", "fault", "MSR-4", "down", *option)
        after = site.wait_for_status(lambda now: now["plan"]["reason"] == "MSR-4 is out", "a reload")
        assert (after["plan"]["method"], after["plan"]["revision"] > before["plan"]["revision"]) == (
            "reload",
            True,
        )
        assert (after["machines"]["MSR-4"]["state"], after["machines"]["MSR-4"]["planned_minutes"]) == (
            "down",
            0,
        )
        site.wait_for_parts(20)
        cellctl("bench", "fault", "MSR-4", "up", *option)

        site.daemon.wait_for(lambda: all(site.truth()["good_parts"].values()), "all five parts", seconds=270)
        site.check_agreement()
        assert asked("bench", "truth").keys() >= {"carriers", "good_parts", "interlock_violations"}
