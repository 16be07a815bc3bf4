"""A track from the outside: the command line's record, and vehicles over OPC UA."""

import json
import signal

import pytest

from controller.cell import overrides as o
from controller.line.reader import read_line
from simulator_plc.plant.record import Drive
from tests.support.drives import assert_kept_apart, read_drives
from tests.support.ports import free_port_block
from tests.support.processes import cellctl
from tests.support.site import Site
from tests.support.small_track import AISLE, BAYS, write_small_line_on

AT_ITS_LIMIT = ("--demand-scale", 1.436, "--set", "manual_station.benches=2")


@pytest.mark.parametrize("name", ["loop", "aisle"])
def test_no_two_vehicles_share_a_node_in_the_record_of_a_day(tmp_path, name):
    setting, record = f"transport.layout={name}.lif.json", tmp_path / "drives.csv"
    done = cellctl("simulate", "--days", 1, *AT_ITS_LIMIT, "--set", setting, "--drives", record, "--json")
    figures, drives = json.loads(done.stdout), read_drives(record)
    assert figures["interlock_violations"] == 0 and sum(figures["good_parts"].values()) > 500
    assert len(drives) > 20_000 and len({drive.vehicle for drive in drives}) == 6
    assert_kept_apart(read_line(None, [setting]).transport.layout, drives)


def test_the_check_of_a_record_finds_a_vehicle_that_follows_too_closely():
    track = read_line(None, ["transport.layout=aisle.lif.json"]).transport.layout
    ahead = [Drive(0, 1, "AGV-1", "B6", "A6"), Drive(9, 11, "AGV-1", "A6", "A4")]
    nodes = ["B14", "A14", "A12", "A10", "A8"]
    behind = [Drive(n, n + 1, "AGV-2", *nodes[n : n + 2]) for n in range(4)]
    assert_kept_apart(track, [*ahead, *behind, Drive(11, 12, "AGV-2", "A8", "A6")])
    with pytest.raises(AssertionError, match="share A6"):
        assert_kept_apart(track, [*ahead, *behind, Drive(10, 12, "AGV-2", "A8", "A6")])


def test_vehicles_follow_the_track_over_opc_ua_through_a_crash_and_a_push(tmp_path):
    config = write_small_line_on(tmp_path, *AISLE, list(BAYS), base_port=free_port_block())
    with Site(tmp_path, speed=600, config=config) as site:
        site.configure("transport", metres_per_second=0.2)  # so that some vehicle is nearly always driving
        site.start_mock()
        move = ("--carrier", "TOMB-01", "--source", "STAND-01", "--destination", "STAND-01", "--yes")
        assert "fail" not in cellctl("bench", "conform", "AGV-1", "--config", config, *move).stdout.split()
        site.mock.kill()  # it has counted the commands that it was meant to refuse
        site.start()
        site.wait_for_status(
            lambda now: any(len(it["held"]) > 1 for it in now["vehicles"].values()), "a drive"
        )
        site.daemon.stop(signal.SIGKILL)
        site.bench("restart", device="AGV-1", forget=False)
        site.bench("restart", device="AGV-2", forget=True)
        site.start_daemon(until="commanding")

        site.bench("fault", device="AGV-3", state="down")
        site.wait_for_status(lambda now: now["devices"]["AGV-3"]["state"] == "down", "the fault")
        site.bench("push", vehicle="AGV-3")
        site.override(o.LocateVehicle(vehicle="AGV-3", node=""))
        assert site.status()["vehicles"]["AGV-3"]["held"] == []
        site.wait_for_parts(2)
        site.check_agreement()
        assert "off the track" in cellctl("status", "--config", config).stdout
