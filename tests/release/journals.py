"""Writes a release's journals: a night on each bundled line, on which nearly everything happens.

The real core and the real journal run against the mock's physics, in virtual time. The evening ends in a
restart, and so in a snapshot. The night crosses into the next day, and is what a kill leaves to replay.
"""

import io
import shutil
import tarfile
from collections import Counter
from dataclasses import asdict, is_dataclass
from datetime import UTC, date, datetime, timedelta
from typing import get_args

from controller.cell import overrides as o
from controller.cell.events import AlarmCleared, AlarmRaised, Event, LinkLost
from controller.errors import CannotError
from controller.handshake import Health
from controller.journal.store import Journal
from controller.line.calendar import day_start
from controller.line.orders import Order
from controller.line.reader import read_line
from controller.line.scaffold import write_line
from simulator_plc.plant import Plant
from tests.release import kept
from tests.support.journalled import JournalledRig

DAY = date(2026, 11, 2)
START_HOUR = 12
# Snapshots only at a start and a stop, and retooling only with consent.
SETTINGS = """
[journal]
snapshot_events = 100000

[supervision]
accept_retooling = false
retool_gap_minutes = 1
"""


class NotedPlant(Plant):
    """Notes what is done to it, so that a later release's plant can be brought to the same point."""

    NOTED = ("command", "set_health", "set_magazine", "restart", "stall", "refuse_next", "move_by_hand")

    def __init__(self, line, start_minute):
        super().__init__(line, start_minute=start_minute)
        self.script = []
        for name in self.NOTED:
            setattr(self, name, self._noting(name, getattr(self, name)))

    def _noting(self, name, method):
        def noted(*arguments):
            self.script.append(
                [self.now, name, *(asdict(it) if is_dataclass(it) else it for it in arguments)]
            )
            method(*arguments)

        return noted


class Night(JournalledRig):
    def __init__(self, journal, plant):
        self.cut_off = None
        super().__init__(journal, plant=plant)
        self.machines, self.parts = list(self.line.machines), list(self.line.parts)

    def hear(self, device):
        if device != self.cut_off:
            super().hear(device)

    def wait_for(self, look, what):
        assert self.run_until(lambda: look(self.view()), 600), f"the story waited in vain for {what}"
        return look(self.view())

    def first(self, things, condition, what):
        def look(view):
            return next((it for it in getattr(view, things).values() if condition(it)), None)

        return self.wait_for(look, what)

    def working(self, names):
        return self.first("devices", lambda it: it.name in names and it.carrier and it.state == "up", "work")

    def parked(self):
        return self.first(
            "pallets",
            lambda it: any(it.mounts) and it.place.startswith("STAND") and not it.destination and not it.held,
            "a parked pallet",
        )

    def in_process(self):
        """The serial number of a part on its first mount, in a machine."""
        return self.first(
            "pallets", lambda it: it.mounts[0] and it.place.endswith(".table"), "a part"
        ).mounts[0][0]

    def at_a_station(self):
        """The serial number of a part that is being put on just now."""
        return self.first("stations", lambda it: it.visit and it.visit.put_on, "a visit").visit.put_on[0]

    def alarm(self, code):
        return self.wait_for(lambda view: [it for it in view.alarms if it.code == code and it.active], code)[
            0
        ]

    def order(self, kind, id, part, quantity, days, rush=False):
        self.override(
            kind(order=id, part=part, quantity=quantity, due=DAY + timedelta(days), rush=rush), "planner"
        )

    def maintenance(self, device, in_minutes, minutes):
        start = datetime.fromtimestamp((self.now + in_minutes) * 60, UTC)
        self.override(o.ScheduleMaintenance(device=device, start=start, minutes=minutes))


def evening(it):
    first, last = it.parts[0], it.parts[-1]
    it.run(1)
    if it.view().plan.retooling == "proposed":
        it.override(o.AcceptRetooling())
    it.order(o.AddOrder, "PO-1", first, 12, 0)
    it.order(o.AddOrder, "000123", last, 30, 4)
    it.order(o.AddOrder, "PO-3", first, 9, 6)
    it.run(420)
    it.override(o.QuarantinePart(serial=it.in_process()))
    it.run(5)
    it.override(o.ReportScrap(serial=it.in_process()))
    it.override(o.HoldCarrier(carrier=it.parked().name), "Zoë")
    it.maintenance(it.machines[0], 5 * 1440, 240)
    it.run(60)
    it.working(it.line.stations)


def orders_and_holds(it):
    first, last = it.parts[0], it.parts[-1]
    it.order(o.AddOrder, "Müller & Söhne/7", last, 4, 1, rush=True)
    week = (Order(f"W-{n}", part, 5 + n, DAY + timedelta(2 + n)) for n, part in enumerate(it.parts))
    it.override(o.ImportOrders(orders=tuple(week)), "planner")
    it.order(o.ChangeOrder, "000123", last, 36, 5)
    it.override(o.CancelOrder(order="PO-3"), "planner")
    it.override(o.CorrectStock(part=first, quantity=7), "engineer")
    held = it.parked().name
    for begin, end in (
        (o.Pause(), o.Resume()),
        (o.Drain(), o.Resume()),
        (o.HoldCarrier(carrier=held), o.ReleaseCarrier(carrier=held)),
        (o.HoldPartType(part=first), o.ReleasePartType(part=first)),
        (o.HoldPartType(part=last), o.ClearOverride(id=f"hold-part:{last}")),
    ):
        it.override(begin)
        it.run(6)
        it.override(end)
    pallet = it.parked()
    it.override(o.ServeNext(station=it.line.fixtures[pallet.fixture].stations[0], pallet=pallet.name))
    steps = it.line.fixtures[pallet.fixture].steps
    tooled = it.first(
        "machines", lambda m: {s.operation for s in steps} - {None} <= set(m.operations), "tools"
    )
    it.override(o.SendToMachine(pallet=pallet.name, machine=tooled.name))
    if it.line.inspectors:
        it.override(o.ForceInspection(pallet=pallet.name))


def bad_parts(it):
    it.override(o.ReportScrap(serial=it.at_a_station()))
    it.run(20)
    it.override(o.ReportScrap(serial=it.in_process()))
    it.run(5)
    it.override(o.QuarantinePart(serial=(suspect := it.in_process())))
    it.run_until(lambda: suspect in it.plant.truth().set_aside, 300)
    it.override(o.ReturnPart(serial=suspect))


def upsets(it):
    plant, machine = it.plant, it.machines[-1]
    broken = it.working(it.machines).name
    it.run(1)
    plant.set_health(broken, Health.DOWN)
    it.override(o.AcknowledgeAlarm(alarm=it.alarm("down").id, comment="fitter called"))
    it.run(12)
    plant.set_health(broken, Health.UP)
    it.run(10)

    it.cut_off = it.working(it.machines).name
    it.facts.append(LinkLost(it.now, it.cut_off, "no answer"))
    it.run(4)
    silent, it.cut_off = it.cut_off, None
    it.hear(silent)

    plant.restart(it.working(it.line.vehicles).name, True)
    it.run(10)
    station = it.working(it.line.stations).name
    plant.restart(station, True)
    it.alarm("command-in-doubt")
    it.override(o.ResolveCommand(device=station, done=False, castings_short=0), "engineer")
    plant.refuse_next(machine)
    it.run(20)

    pallet = it.parked()
    taken = {
        *plant.truth().carriers.values(),
        *(p.destination for p in (it.view().pallets | it.view().trays).values()),
    }
    stand = next(each for each in plant.layout.stands if each not in taken)
    plant.move_by_hand(pallet.name, stand)
    it.override(o.LocateCarrier(carrier=pallet.name, place=stand), "engineer")

    for vehicle in it.line.vehicles:
        it.override(o.SetDeviceDown(device=vehicle, expected_minutes=5))
    it.run(10)
    bound = [each.name for each in it.view().pallets.values() if each.destination and not each.held]
    for override in (o.HoldCarrier, o.ReleaseCarrier):
        for name in bound:
            it.override(override(carrier=name))
    for vehicle in it.line.vehicles:
        it.override(o.SetDeviceUp(device=vehicle))
    it.maintenance(machine, 5, 10)
    it.facts.append(AlarmRaised(it.now, "clock", "", "The computer's clock jumped."))
    it.run(20)
    it.facts.append(AlarmCleared(it.now, "clock", ""))


def plans(it):
    def failing(*_):
        raise CannotError("The solver's process died.")

    sound, it.planner = it.planner, failing
    it.override(o.Replan())
    it.planner = sound
    it.run(10)
    # With all the machines of one operation out, moving cutters is the only cure.
    operation = it.view().machines[it.machines[0]].operations[0]
    out = [name for name, each in it.view().machines.items() if operation in each.operations]
    out = out[: len(it.machines) - 1]
    for machine in out:
        it.override(o.SetMachineDown(machine=machine, expected_minutes=3000))
    for answer in (o.RejectRetooling(), o.AcceptRetooling()):
        it.run(2)
        it.override(o.Replan())
        if it.view().plan.retooling == "proposed":
            it.override(answer)
    it.run(30)
    for machine in out:
        it.override(o.SetMachineUp(machine=machine))


def last_moment(it):
    """Leaves as much open as can be."""
    it.override(o.QuarantinePart(serial=it.in_process()))
    it.override(o.HoldPartType(part=it.parts[0]))
    it.override(o.SetMachineDown(machine=it.machines[0], expected_minutes=90))

    def busy(view):
        stations = view.stations.values()
        loading = [each.visit for each in stations if each.visit and each.visit.put_on]
        cutting = any(each.activity == "machine" for each in view.devices.values())
        trays = not view.trays or (
            any(each.serials for each in view.trays.values())
            and any(each.coming for each in stations)
            and any(each.queue for each in stations)
        )
        return cutting and trays and loading

    it.override(o.ReportScrap(serial=it.wait_for(busy, "a busy moment")[0].put_on[0]))


def _pack(state_dir, archive):
    with tarfile.open(archive, "w:xz") as files:
        for path in sorted(state_dir.iterdir()):
            member = tarfile.TarInfo(path.name)
            member.size = path.stat().st_size
            files.addfile(member, io.BytesIO(path.read_bytes()))


def write_journals(name, directory):
    config = write_line(directory, name=name)
    config.write_text(config.read_text() + SETTINGS)
    line = read_line(config)
    start_minute = day_start(line.calendar, DAY) + 60 * START_HOUR
    plant, to_replay = NotedPlant(line, start_minute), Counter()
    with Journal(line) as journal:
        evening(it := Night(journal, plant))
        journal.snapshot()
    with Journal(line) as journal:
        it.on_events = lambda events: to_replay.update(getattr(e, "name", type(e).__name__) for e in events)
        it.use(journal)
        for chapter in (orders_and_holds, bad_parts, upsets, plans):
            chapter(it)
        it.run_to(max(it.now, day_start(line.calendar, DAY + timedelta(1))) + 60)
        last_moment(it)
        assert not plant.violations, plant.violations
        kept.write(directory / "view.json", kept.seen_in(journal.cell))
        _pack(line.state_dir, directory / "killed.tar.xz")  # with its log still open, as a kill leaves it
        journal.snapshot()
    _pack(line.state_dir, directory / "stopped.tar.xz")
    kept.write(directory / "history.json.xz", kept.history_of(config))
    known = {"start_minute": start_minute, "script": plant.script, "truth": asdict(plant.truth())}
    kept.write(directory / "plant.json.xz", known)
    shutil.rmtree(line.state_dir)
    (directory / "workload.csv").unlink()
    kinds = {kind.__name__ for kind in get_args(Event)} - {"Overridden"} | set(o.OVERRIDES)
    print(f"{name}: {to_replay.total()} events to replay. None is: {sorted(kinds - set(to_replay))}")
