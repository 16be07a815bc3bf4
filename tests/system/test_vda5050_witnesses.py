"""Two vehicles that owe nothing to cellctl work the small line, while broker and daemon are killed."""

import contextlib
import json
import os
import signal

from tests.support.mqtt import Mosquitto, Witnesses
from tests.support.processes import cellctl
from tests.support.site import Site
from tests.support.yard import STARTS, write_yard

SPEED = 1000


def shared_nodes(witnesses):
    """By their own record. A vehicle holds a node from setting off for it until it has reached the next."""
    held = {serial: {node} for serial, node in STARTS.items()}
    for drive in witnesses.logged("drive"):
        serial, node = drive["serialNumber"], drive["to"]
        held[serial] = {node} if drive["what"] == "arrives" else held[serial] | {node}
        yield from set.intersection(*held.values())


@contextlib.contextmanager
def a_pallet_aboard(site, witnesses):
    """Holds the vehicles still at a moment when one is loaded. They go on after the block."""

    def is_caught():
        os.kill(witnesses.pid, signal.SIGSTOP)
        if {"AGV-1", "AGV-2"} & set(site.truth()["carriers"].values()):
            return True
        os.kill(witnesses.pid, signal.SIGCONT)
        return False

    site.daemon.wait_for(is_caught, "a pick", pause_seconds=0.02)
    yield
    os.kill(witnesses.pid, signal.SIGCONT)


def test_two_witnesses_carry_the_pallets_across_a_broker_restart_and_a_kill_of_the_daemon(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Site(tmp_path, speed=SPEED, config=write_yard(tmp_path, broker.url)) as site,
    ):
        site.configure("links", heartbeat_seconds=0.2, retry_seconds=0.2, takeover_seconds=1)
        site.configure("forecast", days=0)
        witnesses = Witnesses(broker, site.line.transport.layout, STARTS, time_lapse=SPEED)
        site.processes.append(witnesses)
        site.start_mock("--except", "AGV-1", "--except", "AGV-2")
        checked = json.loads(cellctl("check", "--devices", "--json", "--config", site.config).stdout)[
            "devices"
        ]
        assert [(checked[name]["version"], checked[name]["node"]) for name in ("AGV-1", "AGV-2")] == [
            ("2.0.0", "P1"),
            ("2.0.0", "P2"),
        ]
        site.start_daemon(until="commanding")

        site.wait_for_parts(4)
        with a_pallet_aboard(site, witnesses):
            broker.kill()
        site.daemon.wait_for(lambda: "broker at" in site.daemon.output(), "the daemon to miss the broker")
        broker.start()
        site.wait_for_parts(4)
        with a_pallet_aboard(site, witnesses):
            site.daemon.kill()
        site.start_daemon(until="commanding")
        site.wait_for_parts(8)

        status = site.check_agreement()
        assert len(status["carriers"]) == 6
        assert all(status["carriers"].values())
        raised = {alarm["id"].partition(":")[0] for alarm in status["alarms"]}
        assert not raised & {
            "missing-carrier",
            "misplaced-carrier",
            "unknown-carrier",
            "command-in-doubt",
            "refused",
        }
        carrying = {
            order["serialNumber"]
            for order in witnesses.received("order")
            if any(action["actionType"] == "drop" for action in order["nodes"][-1]["actions"])
        }
        assert carrying == set(STARTS)
        assert len(witnesses.logged("drive")) > 100
        assert list(shared_nodes(witnesses)) == []
        assert witnesses.check_messages() > 20
