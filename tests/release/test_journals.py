"""Whatever a release stored opens whole, and the line runs on from it. `kept.py` describes the files."""

import math
from dataclasses import asdict

import pytest

from controller.cell.overrides import ClearOverride, Pause
from controller.handshake import Action, Command, Health
from controller.journal.archive import verify
from controller.journal.store import Journal
from controller.line.reader import read_line
from simulator_plc.plant import Plant
from tests.release import kept
from tests.support.commands import run
from tests.support.journalled import JournalledRig

ARCHIVES = [path for release in kept.RELEASES for path in sorted(release.glob("journals/*/*.tar.xz"))]
WITH_THEIR_PLANT = [path for path in ARCHIVES if "script" in kept.read(path.with_name("plant.json.xz"))]
#: Wording, rankings and forecasts are worked out afresh, and a later release may do that better.
WORKED_OUT = {"waiting_for", "next_step", "queue", "forecast_finish", "bottleneck", "message", "text"}


def each_of(archives):
    names = [f"{path.parents[2].name}-{path.parent.name}-{path.name.split('.')[0]}" for path in archives]
    return pytest.mark.parametrize("archive", archives, ids=names)


def differences(then, now, ignored=(), path=""):
    """What `then` holds and `now` does not. Keys may have been added."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key in (key for key in then if key not in ignored):
            yield from differences(then[key], now.get(key, "(missing)"), ignored, f"{path}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, ignored, f"{path}[{index}]")
    elif then != now and not (
        type(then) is float and type(now) in (int, float) and math.isclose(then, now, rel_tol=0, abs_tol=1e-4)
    ):
        yield f"{path}: was {then!r:.200}, is {now!r:.200}"


def assert_holds(then, now, ignored=()):
    found = list(differences(then, now, ignored))
    assert not found, f"{len(found)} differences:\n" + "\n".join(found[:40])


def accounts(view):
    """Where the controller has each carrier and part, in the words of the plant's truth."""
    held = {name: [s for mount in it["mounts"] for s in mount] for name, it in view["pallets"].items()}
    held |= {name: it["serials"] for name, it in view["trays"].items()} | view["racks"]
    return {
        "carriers": {name: it["place"] for name, it in (view["pallets"] | view["trays"]).items()},
        "good_parts": {name: it["good"] for name, it in view["parts"].items()},
        "parts": {serial: holder for holder, serials in held.items() for serial in serials},
    }


def assert_agrees(view, truth):
    """The plant may also hold parts that are written off, until someone takes them out."""
    assert_holds(accounts(view), truth)
    if "started_parts" in truth:
        counted = {
            name: it["good"] + it["scrap"] + it["in_process"] + len(it["quarantined"])
            for name, it in view["parts"].items()
        }
        assert counted == truth["started_parts"], "a part is lost or counted twice"


@each_of(ARCHIVES)
def test_a_daemon_takes_it_up_with_nothing_lost(archive, tmp_path):
    config = kept.unpack(archive, tmp_path)
    released = kept.read(archive.with_name("view.json"))
    for _start in ("the first, which may migrate it", "the next"):
        with Journal(read_line(config)) as journal:
            seen = kept.seen_in(journal.cell)
        assert_holds(released, seen, WORKED_OUT)
        assert seen["open_commands"].keys() == released["open_commands"].keys()
    assert_agrees(seen["view"], kept.read(archive.with_name("plant.json.xz"))["truth"])
    assert_holds(kept.read(archive.with_name("history.json.xz")), kept.history_of(config))

    with Journal(read_line(config)) as journal:
        journal.write(journal.cell.override(seen["view"]["now"], Pause(), "operator")[1])
    run("journal", "verify", "--config", config)


@each_of([path for path in ARCHIVES if path.name.startswith("killed")])
def test_it_can_be_read_backed_up_and_restored_before_any_daemon_has_started(archive, tmp_path):
    config, backup = kept.unpack(archive, tmp_path), tmp_path / "backup.sqlite"
    history, stored = kept.read(archive.with_name("history.json.xz")), tmp_path / "state/journal.sqlite"
    before = stored.read_bytes()
    assert_holds(history, kept.history_of(config))
    summary = run("journal", "backup", backup, "--json", "--config", config).json
    assert (summary["position"], summary["activities"]) == (
        len(history["events"]),
        len(history["activities"]),
    )
    assert summary["events_after_snapshot"] > 100
    assert stored.read_bytes() == before, "only a daemon or a restore may change a journal"

    run("journal", "restore", backup, "--config", config)
    with Journal(read_line(config)) as journal:
        view = kept.seen_in(journal.cell)["view"]
    released = kept.read(archive.with_name("view.json"))["view"]
    assert (view["mode"], accounts(view)) == ("paused", accounts(released))


def plant_as_it_was(line, known):
    plant = Plant(line, start_minute=known["start_minute"])
    for minute, name, subject, *more in known["script"]:
        plant.run_until(minute)
        if name == "command":
            fields = {key: tuple(it) if isinstance(it, list) else it for key, it in more[0].items()}
            more = [Command(**fields | {"action": Action(fields["action"])})]
        elif name == "set_health":
            more = [Health(more[0])]
        getattr(plant, name)(subject, *more)
    return plant


@each_of(WITH_THEIR_PLANT)
def test_the_line_runs_on_from_it(archive, tmp_path):
    """This reaches what no view shows: each part's progress, scrap still to be taken out, the next serial."""
    line, known = read_line(kept.unpack(archive, tmp_path)), kept.read(archive.with_name("plant.json.xz"))
    released = kept.read(archive.with_name("view.json"))["view"]
    plant = plant_as_it_was(line, known)
    plant.run_until(released["now"])
    assert plant.truth().parts == known["truth"]["parts"], "the mock's physics have changed"
    history = kept.read(archive.with_name("history.json.xz"))
    used = {serial for it in history["activities"] for serial in it["serials"]}
    scrapped = {it["text"].split()[0] for it in history["notes"] if it["text"].endswith(" is scrapped.")}

    with Journal(line) as journal:
        rig = JournalledRig(journal, plant=plant)
        for standing in rig.view().standing:
            rig.override(ClearOverride(id=standing.id))
        rig.run(360)
        view = kept.seen_in(journal.cell)["view"]

    truth = plant.truth()
    assert (plant.violations, truth.repeated_commands) == ([], 0)
    assert_agrees(view, asdict(truth))
    assert sum(truth.good_parts.values()) > sum(known["truth"]["good_parts"].values())
    new = truth.parts.keys() - known["truth"]["parts"].keys()
    assert new
    assert not new & used, "a serial number was issued again"
    assert scrapped
    assert scrapped <= set(truth.set_aside), "a part that was scrapped at a station went on"


def test_the_first_start_raises_the_format_and_keeps_a_copy_for_a_roll_back(tmp_path):
    line = read_line(kept.unpack(ARCHIVES[0], tmp_path))
    before = verify(line.state_dir / "journal.sqlite")
    for _ in range(2):
        with Journal(line):
            pass
    after, copy = (verify(line.state_dir / name) for name in ("journal.sqlite", "journal-format-1.sqlite"))
    assert (before.format, after.format, after.position) == (1, 2, before.position)
    assert copy == before
