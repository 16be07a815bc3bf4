"""A machining centre on another OPC UA stack, with node ids of its own, is checked and put to work."""

import asyncio
import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from asyncua import ua

from controller.opcua.server import QuickServer
from tests.support.commands import run
from tests.support.processes import Process
from tests.support.site import Site

MACHINE = Path(__file__).parents[1] / "peers/machine.mjs"
OWN_IDS = """, namespace = "urn:example:cnc", tag_pattern = 's="CellLink"."{tag}"', \
tags = { Health = "i=4711", CommandId = "i=4712" }, \
health_values = { up = ["AUTOMATIC"], down = ["ALARM"], manual = ["JOG"] }"""
COUNTS_A_RESTART = "counts a restart, and keeps or clears its ids"
QUICKLY = ("--yes", "--quiet-seconds", 0.4)


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, speed=2000) as site:
        site.config.write_text(site.config.read_text().replace("slots = 20", f"slots = 20{OWN_IDS}"))
        site.configure("links", heartbeat_seconds=0.2, takeover_seconds=1)
        yield site


def start_machine(site, *options):
    port = site.line.machines["MILL-A"].endpoint.rpartition(":")[2]
    arguments = (MACHINE, "--port", port, "--pki", site.directory / "pki", *options)
    site.processes.append(machine := Process(arguments, site.directory / "machine.log", command=["node"]))
    machine.wait_for(lambda: "ready" in machine.output(), "the machine to listen")
    return machine


def conform_over_a_restart(site, *options, machine_options=()):
    """The test is the person who is asked to switch the machine off and on."""
    machine = start_machine(site, *machine_options)
    arguments = ("bench", "conform", "MILL-A", *QUICKLY, "--restart", *options, "--config", site.config)
    site.processes.append(trial := Process((*arguments, "--json"), site.directory / "conform.log"))
    trial.wait_for(lambda: "Restart MILL-A now" in trial.output(), "the request to restart")
    machine.kill()
    start_machine(site, *machine_options)
    trial.wait()
    checks = json.loads(trial.output()[trial.output().index("{") :])["checks"]
    return {each["check"]: (each["outcome"], each["detail"]) for each in checks}


def conform(site, device, *options, **expected):
    checks = run(
        "bench", "conform", device, *QUICKLY, *options, "--config", site.config, "--json", **expected
    ).json["checks"]
    return {each["check"]: each["outcome"] for each in checks}


def test_it_passes_both_checks_and_machines_parts_in_the_running_line(site):
    junit = site.directory / "junit.xml"
    outcomes = conform_over_a_restart(site, "--junit", junit)
    assert list(outcomes.values()) == [("pass", "")] * 14
    assert [case.get("name") for case in ElementTree.parse(junit).getroot()] == list(outcomes)

    site.start_mock("--except", "MILL-A")
    found = run("check", "--devices", "--read-only", "--config", site.config, "--json").json
    machine = found["devices"]["MILL-A"]
    assert (found["errors"], machine["reachable"], machine["security"]) == ([], True, "none")
    assert machine["publishing_interval_ms"] >= 10 > abs(machine["clock_offset_seconds"])
    assert {
        "tag": "CommandId",
        "address": "nsu=urn:example:cnc;i=4712",
        "type": "UInt32",
        "access": "read, write",
        "problem": "",
    } in machine["tags"]
    assert {each["writes"] for each in site.truth()["devices"].values()} == {0}

    site.bench("fault", device="MILL-B", state="down")  # so that every part must have been through the other
    site.start_daemon(until="commanding")
    site.daemon.wait_for(lambda: all(site.truth()["good_parts"].values()), "both parts")
    assert (
        "is commanding MILL-A"
        in run("bench", "conform", "MILL-A", *QUICKLY, "--config", site.config, expect=1).err
    )
    site.check_agreement()


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("repeats", "ignores a repeated id"),
        ("no-checksum", "ignores a command with a wrong checksum"),
        ("no-boot", "ignores a command for another boot"),
    ],
)
def test_a_faulty_one_fails(site, fault, check):
    start_machine(site, "--fault", fault)
    junit = site.directory / "junit.xml"
    outcomes = conform(site, "MILL-A", "--junit", junit, expect=1)
    assert (outcomes[check], outcomes[COUNTS_A_RESTART]) == ("fail", "skipped")
    assert ElementTree.parse(junit).find(f"testcase[@name='{check}']/failure") is not None


def test_one_whose_boot_count_is_not_retentive_fails(site):
    outcomes = conform_over_a_restart(site, machine_options=("--fault", "no-count"))
    assert outcomes[COUNTS_A_RESTART] == ("fail", "Boot went from 1 to 1; make it retentive")


def test_mock_devices_conform_and_wrong_addresses_are_named(site):
    site.start_mock()
    move = ("--carrier", "PLATE-01", "--source", "STAND-05", "--destination", "DOCK")
    assert set(conform(site, "CART", *move).values()) == set(conform(site, "DOCK").values()) == {"pass"}
    wrong = (
        "--set",
        'stations.DOCK.tags={Request="s=Nowhere", CommandId="s=DOCK.Boot", '
        'Boot="s=DOCK.Places", Places="s=DOCK.Request"}',
    )
    errors = run("check", "--devices", *wrong, "--config", site.config, expect=1).err
    for words in ("Request is not at", "CommandId cannot be written", "Boot is of type String[], not Int32"):
        assert f"DOCK: {words}" in errors


def test_nothing_moves_unasked_and_an_absent_device_is_named(site):
    assert "give --yes" in run("bench", "conform", "CART", "--config", site.config, expect=2).err
    typo = ("bench", "conform", "CART", "--yes", "--destination", "MILL-A", "--config", site.config)
    assert 'Did you mean "MILL-A.in"' in run(*typo, expect=2).err
    assert "CART: cannot connect" in run("check", "--devices", "--config", site.config, expect=1).err


async def test_the_nodeset_makes_a_server_with_the_tags_of_the_csv(site):
    exported = [
        await asyncio.to_thread(run, "tags", "--format", form, "--config", site.config)
        for form in ("csv", "nodeset")
    ]
    server = QuickServer()
    await server.init()
    await server.import_xml(xmlstring=exported[1].out)
    rows = list(csv.DictReader(exported[0].out.splitlines()))
    assert {row["device"] for row in rows} == {"MILL-A", "MILL-B", "DOCK", "CART"}
    for row in rows:
        uri, identifier = row["node_id"].removeprefix("nsu=").split(";", 1)
        node = server.get_node(f"ns={await server.get_namespace_index(uri)};{identifier}")
        kind = (await node.read_data_type_as_variant_type()).name + "[]" * (await node.read_value_rank() == 1)
        writable = ua.AccessLevel.CurrentWrite in await node.get_access_level()
        assert ((await node.read_browse_name()).Name, kind, writable) == (
            row["tag"],
            row["type"],
            "write" in row["access"],
        )
