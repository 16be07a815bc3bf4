"""No override, however extreme, may raise or lose a part. Those added to `OVERRIDES` are covered unasked."""

import os
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import get_args, get_origin

import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from pydantic import AwareDatetime, ValidationError

from controller.cell.overrides import OVERRIDES, RefusedError, Resume, ScheduleMaintenance, SetPlantTime
from controller.handshake import Health
from controller.line.orders import Order
from tests.support.planning import line_of
from tests.support.rough_rig import RoughRig

EXAMPLES = int(os.environ.get("CELLCTL_EXAMPLES", "20"))
ODD_TEXT = ("", " ", "{0}", "%s'\"", "4711.002/B é", "x" * 200)
NUMBERS = {
    int: (1, 0, 7, 40, 1_000_000, -1, 2**31),
    float: (30.0, 0.0, 5e-324, 3000.0, 366 * 1440.0, 1e308, float("nan")),
}
CORRECTIONS = [OVERRIDES[name] for name in ("CorrectFace", "CorrectTray", "AccountForParts")]
FAR_DAYS = (date.min, date(1970, 1, 1), date(2000, 1, 2), date(2899, 12, 30), date(2999, 12, 31), date.max)


def serials_in(view):
    mounted = [serial for pallet in view.pallets.values() for mount in pallet.mounts for serial in mount]
    lying = [*view.racks.values(), *(tray.serials for tray in view.trays.values())]
    shelved = [part.quarantined for part in view.parts.values()]
    return mounted + [serial for serials in (*lying, *shelved) for serial in serials]


class AnyInput(RuleBasedStateMachine):
    tried, accepted = set(), set()

    @initialize(shortfall=st.sampled_from(("carry", "elsewhere")))
    def start(self, shortfall):
        self.rig = RoughRig(line_of(f"demand.shortfall='{shortfall}'", name="small"))
        self.rig.run(100)
        self.has_heard_all = self.is_truthful = True

    def names(self, field):
        view, layout = self.rig.view(), self.rig.plant.layout
        names = {
            "machine": view.machines,
            "device": view.devices,
            "station": view.stations,
            "carrier": view.pallets | view.trays,
            "pallet": view.pallets,
            "tray": view.trays,
            "rack": view.racks,
            "part": view.parts,
            "place": layout.places,
            "serial": serials_in(view),
            "order": [*(order.id for order in view.orders), "A", "A/cover", "0A"],
            "alarm": [alarm.id for alarm in view.alarms],
            "id": [each.id for each in view.standing],
        }
        return list(names.get(field) or (name for each in names.values() for name in each))

    def values(self, field, kind):
        """Mostly what makes sense, so that many overrides are accepted."""
        now = datetime.fromtimestamp(60 * self.rig.now, UTC)
        if type(None) in get_args(kind):
            return [None, *self.values(field, get_args(kind)[0])]
        if get_origin(kind) is tuple:
            serials = self.names("serial")
            return [(), (), (), *((each,) for each in (*serials, *ODD_TEXT[1:3])), tuple(serials[:2])]
        if kind is str:
            return self.names(field) * 12 + list(ODD_TEXT)
        if kind is date:
            return [now.date() + timedelta(days) for days in (0, 1, -1, -100, 30)] * 2 + list(FAR_DAYS)
        if kind is AwareDatetime:
            near = [now + timedelta(minutes=minutes) for minutes in (0, 50, -10, 14_400, -3540)]
            return near + [datetime(day.year, day.month, day.day, 23, tzinfo=UTC) for day in FAR_DAYS]
        return [False, True] if kind is bool else NUMBERS[kind]

    def arguments(self, random, kind):
        if kind is Order:
            return self.arguments(random, OVERRIDES["AddOrder"]).values()
        return {
            name: [Order(*self.arguments(random, Order)) for _ in range(random.randint(1, 3))]
            if field.annotation == tuple[Order, ...]
            else random.choice(self.values(name, field.annotation))
            for name, field in kind.model_fields.items()
        }

    @rule(random=st.randoms(use_true_random=True))
    def overrule(self, random):
        rig = self.rig
        for kind in random.sample(list(OVERRIDES.values()), len(OVERRIDES) // 2):
            self.tried.add(kind)
            try:
                override = kind(**self.arguments(random, kind))
            except ValidationError:
                continue
            with suppress(RefusedError):
                if kind is SetPlantTime:
                    self.set_the_clock_and_set_it_back(override)
                else:
                    rig.override(override)
                self.accepted.add(kind)
                self.is_truthful &= kind not in CORRECTIONS

    def set_the_clock_and_set_it_back(self, override):
        """The plant's own clock cannot be set."""
        rig, there = self.rig, override.time.timestamp() / 60
        events = rig.cell.override(rig.now, override, "test")[1]
        assert rig.cell.view(there).now == there
        back = SetPlantTime(time=datetime.fromtimestamp(60 * rig.now, UTC), stopped=False)
        rig.carry_out(events + rig.cell.override(there, back, "test")[1])
        rig.settle()

    @rule(minutes=st.sampled_from((1, 45, 1440)))
    def work(self, minutes):
        self.rig.override(Resume())
        self.rig.run(minutes)

    @rule(days=st.sampled_from((0, 1, 100)), cleanly=st.booleans())
    def restart(self, days, cleanly):
        rig = self.rig
        if cleanly:
            rig.snapshot()
        assert rig.restored().view(rig.now) == rig.view()
        rig.kill()
        rig.run(days * 1440)
        rig.start()
        rig.run(1)

    @rule(device=st.integers(0, 3), health=st.sampled_from(Health), forgets=st.booleans())
    def upset_a_device(self, device, health, forgets):
        name = self.names("device")[device]
        self.rig.plant.set_health(name, health)
        if forgets:
            self.rig.plant.restart(name, forget=True)
            self.has_heard_all &= name not in self.names("station")  # a person may now say anything of it
        self.rig.run(1)

    @invariant()
    def parts_are_conserved(self):
        view, truth = self.rig.view(), self.rig.plant.truth()
        serials = serials_in(view)
        assert len(serials) == len(set(serials))
        for name, part in view.parts.items():
            assert min(part.stock, part.in_process, part.late) >= 0
            if self.has_heard_all and self.is_truthful:
                accounted = part.good + part.in_process + part.scrap + len(part.quarantined)
                assert (part.good, accounted) == (truth.good_parts[name], truth.started_parts[name])
        assert all(0 <= order.delivered < order.quantity for order in view.orders)


def test_maintenance_at_the_end_of_time_is_refused():
    rig = RoughRig(line_of("calendar.time_zone='Asia/Tokyo'", name="small"))
    with pytest.raises(RefusedError, match="more than ten years away"):
        rig.override(ScheduleMaintenance(device="MILL-A", start=datetime.max.replace(tzinfo=UTC), minutes=60))


def test_no_override_raises_or_loses_a_part():
    how = settings(
        max_examples=EXAMPLES,
        stateful_step_count=20,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(1)(AnyInput), settings=how)
    assert AnyInput.tried == set(OVERRIDES.values())
    never_here = {"Reload", "ConfirmRecords", "CorrectTray"}  # they need a daemon, a restore and a tray
    assert len(AnyInput.accepted) > 2 / 3 * len(OVERRIDES.keys() - never_here)
