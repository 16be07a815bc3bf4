"""The part of the surface that only use shows: what commands print, and what the running daemon serves.

The daemon runs on a kept journal, with no device there and its clock all but stopped. So every list has
something in it, and the same each time.
"""

import asyncio
import io
import json
import re
from datetime import date, timedelta
from unittest import mock

import httpx
from asyncua import Client, ua
from prometheus_client.parser import text_string_to_metric_families

from controller.line.reader import bundled
from tests.release import kept
from tests.release.surface import commands, shape
from tests.support.commands import run
from tests.support.ports import free_port_block
from tests.support.site import Site

NAMESPACE = "urn:cellctl:cell"
ORDERS = "order,part,quantity,due\nA,1,2000,2026-11-05\nB,2,5,2026-11-01\nC,3,5,2026-11-09\n"


class Answers:
    def __init__(self, directory, asked=None):
        self.directory, self.facts, self.asked = directory, set(), set() if asked is None else asked
        self.config = None

    def ask(self, words, *arguments, expect=0, note=""):
        """Runs a command with `--json`, and notes the shape of its answer."""
        config = ("--config", self.config) if self.config else ()
        answer = run(*words.split(), *arguments, *config, "--json", expect=expect).json
        self.note(words, answer, f"{note} (exit {expect})" if expect else note)
        return answer

    def note(self, words, answer, note=""):
        self.asked.add(f"cellctl {words}")
        self.facts.update(shape(f"json {words}{note}: $", answer))

    def file(self, name, text):
        (path := self.directory / name).write_text(text)
        return path

    def unasked(self):
        offered = {words for words, it in commands() if any("--json" in each.opts for each in it.params)}
        return sorted(offered - self.asked)


def at_a_desk(it):
    it.config = None
    it.ask("init", it.directory / "new", "--line", "small")
    it.ask("init", it.directory / "new", expect=2)
    it.ask("plan", "--orders", it.file("orders.csv", ORDERS), "--date", "2026-11-05", "--loading", "fixed",
           "--stock", it.file("stock.csv", "part,quantity\n1,3\n"), "--down", "WASH-1")  # fmt: skip
    it.ask("plan", "--loading", "fixed")
    # Its simulations are slow, and add only keys.
    simulates = any("--runs" in each.opts for each in dict(commands())["cellctl fixtures"].params)
    it.ask("fixtures", "--loading", "fixed", *(("--runs", "0") if simulates else ()))
    it.ask("grouping")
    it.ask("combinations", "--size", "2")
    small = bundled("small").parent
    tool = (small / "tooling.csv").read_text().splitlines()[1].split(",")[1]
    shop = (
        "--tooling",
        small / "tooling.csv",
        "--workload",
        small / "workload.csv",
        "--machines",
        3,
        "--slots",
        24,
    )
    it.ask("load", *shop, "--magazines", it.file("magazines.csv", f"machine,tool\nM1,{tool}\n"))

    it.config, trace = it.directory / "new/cell.toml", it.directory / "trace.csv"
    it.ask("check")
    it.ask("simulate", "--days", 1, "--trace", trace)
    it.ask(
        "simulate", "--days", 1, "--seeds", 2, "--jobs", 1, "--versus", "dispatch.rule=fifo", note=" --seeds"
    )
    columns = trace.read_text().splitlines()[0].split(",")
    it.facts.update(f"csv simulate --trace: column {n} is {name}" for n, name in enumerate(columns, 1))
    return it.facts


def on_the_bench(it):
    with Site(it.directory / "bench", "small", speed=3000) as site:
        it.config, plant = site.config, site.spawn("mock", "--json")
        it.note(
            "mock", json.loads(plant.wait_for(lambda: re.search('{"endpoints".*\n', plant.output()), "it")[0])
        )
        it.ask("check", "--devices", note=" --devices")
        it.ask("bench conform", "CART", "--yes", "--quiet-seconds", 0.05)
        it.ask("bench freeze")
        it.ask("bench thaw")
        it.ask("bench fault", "MILL-A", "down")
        it.ask("bench link", "MILL-A", "cut")
        it.ask("bench restart", "MILL-B")
        it.ask("bench refuse", "DOCK")
        it.ask("bench break-cutter", "MILL-B", "none", expect=1)
        it.ask("bench castings", "cover", 0)
        it.ask("bench move", "VICE-02", "MILL-B.in")
        it.ask("bench truth")
    return it.facts


def at_the_daemon(it, archive):
    config = kept.unpack(archive, it.directory / "site", free_port_block())
    view = kept.read(archive.with_name("view.json"))["view"]
    with Site(config.parent, config=config, speed=0.01) as site:
        it.config = config
        _journal(it, site)
        site.configure(
            "supervision", unreachable_seconds=3600
        )  # there is no mock, and the forecast may be slow
        site.start_daemon()
        it.ask("status")
        it.ask("override list")
        it.ask("orders list")
        site.daemon.wait_for(lambda: _has_its_forecast(site.web_url), "the forecast")
        it.facts.update(_http(site.web_url, view))
        it.facts.update(asyncio.run(_nodes(f"opc.tcp://127.0.0.1:{site.line.server.port}", view)))
        _overrides(it, view)
        _accounts(it, site)
    it.ask("journal restore", it.directory / "backup.sqlite")
    return it.facts


def _journal(it, site):
    it.ask("journal verify")
    it.ask("journal backup", it.directory / "backup.sqlite")
    it.ask("report", "--date", "2026-11-02")
    it.ask("report", "--date", "2026-11-02", "--shift", 3)
    for what in ("events", "activities", "notes", "days"):
        for row in map(json.loads, run("journal", "export", what, "--config", site.config).out.splitlines()):
            # An event's other keys belong to the journal's format, which has a version of its own.
            row = {key: row[key] for key in ("position", "type", "at")} if what == "events" else row
            it.facts.update(shape(f"json journal export {what}: $", row))


def _overrides(it, view):
    pallet = next(
        each
        for each in view["pallets"].values()
        if each["place"].startswith("STAND")
        and each["mounts"][0]
        and not (each["destination"] or each["held"])
    )
    name, serials = pallet["name"], pallet["mounts"][0]
    for words, *arguments in (
        ("pause",),
        ("drain",),
        ("resume",),
        ("pause",),
        ("set-machine-down", "MSR-9"),
        ("set-machine-up", "MSR-9"),
        ("set-device-down", "WASH-1"),
        ("set-device-up", "WASH-1"),
        ("schedule-maintenance", "WASH-1", f"{_soon(it)}T14:00", 30),
        ("hold-carrier", name),
        ("release-carrier", name),
        ("hold-part-type", "2"),
        ("release-part-type", "2"),
        ("serve-next", "LUL-1", "A-1-01"),
        ("force-inspection", name),
        ("locate-carrier", name, pallet["place"]),
        ("quarantine-part", serials[0]),
        ("return-part", serials[0]),
        ("report-scrap", serials[-1]),
        ("correct-stock", "1", 5),
        ("replan",),
        ("clear-override", "pause"),
        ("acknowledge-alarm", next(each["id"] for each in view["alarms"] if not each["acknowledged_by"])),
    ):
        it.ask(f"override {words}", *arguments)
    # With no device there, these can only be refused.
    it.ask("override send-to-machine", name, "WASH-1", expect=1)
    it.ask("override resolve-command", "AGV-1", "--done", "--castings-short", 1, expect=1)
    it.ask("override accept-retooling", expect=1)
    it.ask("override reject-retooling", expect=1)
    it.ask("orders add", "X", "1", 5, _soon(it))
    it.ask("orders change", "X", "--quantity", 6)
    it.ask("orders cancel", "X")
    it.ask("orders import", it.file("import.csv", f"order,part,quantity,due\nY,1,5,{_soon(it)}\n"))


def _soon(it):
    """A day that has not begun, by the cell's own clock."""
    today = date.fromisoformat(run("status", "--json", "--config", it.config).json["day"])
    return today + timedelta(3)


def _accounts(it, site):
    for words, *arguments in (("add", "--role", "viewer"), ("password",)):
        with mock.patch("sys.stdin", io.StringIO("a long enough password\n")):
            it.ask(f"user {words}", "night", *arguments, "--password-stdin")
    it.ask("user role", "night", "--role", "operator")
    it.ask("user list")
    it.ask("user remove", "night")
    trusted = it.ask("cert trust", site.line.state_dir / "security/server.der")
    it.ask("cert list")
    it.ask("cert distrust", trusted["thumbprint"])


def _has_its_forecast(url):
    """A part's finish is null until then. The first release had no forecast to wait for."""
    return httpx.get(f"{url}/api/v1/view", trust_env=False, timeout=120).json().get("forecast", True)


def _http(url, view):
    serial = next(serial for part in view["parts"].values() for serial in part["quarantined"])
    pages = ("/", "/station?name=LUL-1", "/plan", "/history?day=2026-11-02&shift=3", f"/story?name={serial}")
    files = ("/report.html", "/report.csv", "/static/base.css", "/metrics", "/healthz")
    api = ("view", "line", "report?day=2026-11-02&shift=3", "report?shift=99", f"story?name={serial}")
    with httpx.Client(base_url=url, trust_env=False, timeout=120) as client:
        for path in (*(f"/api/v1/{each}" for each in api), *files, *pages):
            got = client.get(path)
            place = f"http {re.sub('=[^&]*', '=', path)}"
            yield f"{place} answers {got.status_code} {got.headers['content-type'].partition(';')[0]}"
            if "json" in got.headers["content-type"]:
                yield from shape(f"{place}: $", got.json())
            if path == "/metrics":
                for family in text_string_to_metric_families(got.text):
                    for sample in family.samples:
                        yield f"metric {sample.name} is a {family.type} by {sorted(sample.labels)}"
        with client.stream("GET", "/api/v1/events") as stream:
            for text in stream.iter_lines():
                key, _, value = text.partition(": ")
                if key == "event":
                    yield (event := f"http /api/v1/events sends {value}")
                elif key == "data" and not event.endswith(("view", "line")):  # those are as their routes
                    yield from shape(f"{event}: $", json.loads(value))
                    if event.endswith("health"):
                        break


async def _nodes(url, view):
    names = [name for kind in ("devices", "pallets", "trays", "racks", "parts") for name in view[kind]]
    a_name = re.compile(
        rf"(?<=[.=])({'|'.join(map(re.escape, sorted(names, key=len, reverse=True)))})(?=\.|$)"
    )
    facts = set()
    async with Client(url, timeout=120) as client:
        namespaces = await client.get_namespace_array()

        def named(node):
            known = ua.ObjectIdNames.get(node.Identifier) if node.NamespaceIndex == 0 else None
            own = namespaces[node.NamespaceIndex] == NAMESPACE
            return known or a_name.sub(
                "*", f"{'' if own else namespaces[node.NamespaceIndex] + ' '}{node.Identifier}"
            )

        found, parents = {}, [ua.NodeId(ua.ObjectIds.ObjectsFolder)]
        while parents:
            browse = ua.BrowseParameters(NodesToBrowse=[_children_of(each) for each in parents])
            results = await client.uaclient.browse(browse)
            children = []
            for parent, result in zip(parents, results, strict=True):
                assert not result.ContinuationPoint
                for child in result.References:
                    node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
                    if node.NamespaceIndex:
                        facts.add(f"opcua {named(node)} is under {named(parent)}")
                        children += [node] * (node not in found)
                        found[node] = child
            parents = children

        attributes = (ua.AttributeIds.DataType, ua.AttributeIds.ValueRank, ua.AttributeIds.Value)
        columns = [await client.uaclient.read_attributes(list(found), each) for each in attributes]
    for (node, child), *read in zip(found.items(), *columns, strict=True):
        kind, rank, value = (each.Value.Value if each.Value else None for each in read)
        place = f"opcua {named(node)}"
        if child.BrowseName.Name in ("InputArguments", "OutputArguments"):
            listed = (f"{it.Name}: {named(it.DataType)}{'[]' * (it.ValueRank > 0)}" for it in value)
            facts.add(f"{place} are ({', '.join(listed)})")
        elif child.NodeClass is ua.NodeClass.Variable:
            facts.add(f"{place} is {named(kind)}{'[]' * (rank > 0)}")
        elif child.NodeClass is ua.NodeClass.Method:
            facts.add(f"{place} is a method")
            if ua.NodeId(f"{node.Identifier}.InputArguments", node.NamespaceIndex) not in found:
                facts.add(f"{place} takes no arguments")
        else:
            facts.add(f"{place} is an object of {named(child.TypeDefinition)}")
    return facts


def _children_of(node):
    return ua.BrowseDescription(
        NodeId=node,
        BrowseDirection=ua.BrowseDirection.Forward,
        ReferenceTypeId=ua.NodeId(ua.ObjectIds.HierarchicalReferences),
        IncludeSubtypes=True,
        ResultMask=ua.BrowseResultMask.All,
    )
