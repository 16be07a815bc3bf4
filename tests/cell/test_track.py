"""The reference line on its tracks. What vehicles did is read from the plant's own record."""

import pytest

from controller.cell import overrides as o
from controller.cell.events import CommandRevised
from controller.cell.overrides import RefusedError
from controller.cell.reconfigure import adopt
from controller.errors import BadInputError
from controller.handshake import Action, Command, Health
from controller.line.reader import read_line
from tests.support import track_storms
from tests.support.agreement import assert_agreement, assert_replays
from tests.support.drives import assert_kept_apart
from tests.support.rough_rig import RoughRig
from tests.support.small_track import AISLE, BAYS, write_small_line_on
from tests.support.tracks import one_way, two_way


class TrackRig(RoughRig):
    def __init__(self, *settings, track="loop.lif.json", config=None):
        super().__init__(read_line(config, [f"transport.layout={track}", *settings]), lag_seconds=0.3)
        self.drives, self.pushes = [], []
        self.plant.floor.on_drive = self.drives.append
        self.vehicles = [self.plant.devices[name] for name in self.line.vehicles]

    def vehicle_at(self, *nodes):
        return self.wait_for(lambda: next((it for it in self.vehicles if it.node in nodes), None))

    def passes(self, node, since):
        return [drive for drive in self.drives if drive.end == node and drive.start_minute > since]

    def all_is_well(self):
        assert_agreement(self)
        assert_replays(self)
        assert_kept_apart(self.line.transport.layout, self.drives, self.pushes)


def test_a_failed_vehicle_keeps_its_place_and_the_others_go_round_it():
    rig = TrackRig("transport.release_ahead_seconds=1")
    rig.run(30)
    vehicle = rig.vehicle_at("E12")
    rig.run(0.01)
    rig.plant.set_health(vehicle.name, Health.DOWN)
    rig.run(1)
    since = rig.now
    rig.run(60)

    view = rig.view()
    assert view.vehicles[vehicle.name].held[0] == "E12"
    assert not rig.passes("E12", since) and rig.passes("E22", since) and rig.passes("W22", since)
    (alarm,) = [each for each in view.alarms if each.code == "blocked-track"]
    assert f"{vehicle.name} (down at E12)" in alarm.message and "MSR-4" in alarm.message
    assert any(f"a way past {vehicle.name} (down at E12)" in it.waiting_for for it in view.pallets.values())

    rig.plant.set_health(vehicle.name, Health.UP)
    rig.wait_for(lambda: len(rig.passes("E12", since)) > 3 and "blocked-track" not in rig.alarms(), 60)
    rig.all_is_well()


def test_a_silent_vehicle_blocks_the_aisle_until_an_operator_says_where_it_was_pushed():
    rig = TrackRig(track="aisle.lif.json")
    rig.run(30)
    vehicle = rig.vehicle_at("A30")
    with pytest.raises(RefusedError, match="is in use"):
        rig.override(o.LocateVehicle(vehicle=vehicle.name, node=""))
    rig.cut(vehicle.name)
    rig.plant.set_health(vehicle.name, Health.DOWN)
    rig.run(2)
    since = rig.now
    rig.run(20)
    assert not rig.passes("A30", since)

    views = rig.view().vehicles
    other = next(each for each in views.values() if each.name != vehicle.name)
    with pytest.raises(RefusedError, match=f"{other.name} holds"):
        rig.override(o.LocateVehicle(vehicle=vehicle.name, node=other.node))
    rig.plant.push(vehicle.name, "")
    rig.pushes.append((rig.now, vehicle.name, ""))
    rig.override(o.LocateVehicle(vehicle=vehicle.name, node=""))
    rig.wait_for(lambda: len(rig.passes("A30", since)) > 3, 60)
    assert_kept_apart(rig.line.transport.layout, rig.drives, rig.pushes)


def test_a_closed_lane_is_not_driven_in_either_direction_until_it_is_opened():
    rig = TrackRig()
    rig.run(10)
    with pytest.raises(RefusedError, match="Did you mean"):
        rig.override(o.CloseEdge(edge="E30-W3O"))
    rig.override(o.CloseEdge(edge="E30-W30"))
    rig.run(1)
    first = len(rig.drives)

    def crossings():
        return [it for it in rig.drives[first:] if {it.start, it.end} == {"E30", "W30"}]

    rig.kill()
    rig.start()
    rig.run(60)
    assert not crossings() and len(rig.drives) > first + 500 and "blocked-track" not in rig.alarms()
    rig.override(o.OpenEdge(edge="W30-E30"))
    rig.wait_for(crossings, 60)
    rig.all_is_well()


def test_reservations_outlast_a_crash_at_any_moment():
    rig = TrackRig(track="aisle.lif.json")
    rig.run(5)
    for position in range(1, 40):
        rig.snapshot()
        rig.dies_at = rig.journalled + position
        rig.wait_for(lambda: not rig.alive)
        rig.run(position % 3)
        rig.start()
    rig.wait_for(lambda: len(rig.events(CommandRevised)) > 50, 120)
    rig.all_is_well()


def test_vehicles_with_commands_that_a_restored_journal_lacks_are_stopped_and_taken_back():
    rig = TrackRig(track="aisle.lif.json")
    rig.run(0.05)
    backup = list(rig.journal)
    rig.run(3)
    busy = rig.wait_for(lambda: [it for it in rig.vehicles if it.job and it.job.id > 12 and it.reached < 3])
    jobs = [it.job for it in busy]
    rig.kill()
    rig.run(2)
    rig.journal = backup
    rig.start()
    rig.wait_for(lambda: all(it.job not in jobs for it in busy), 10)
    rig.wait_for(lambda: not rig.cell.live.traffic.stopped, 10)
    rig.run(20)
    assert_kept_apart(rig.line.transport.layout, rig.drives)
    assert not [each for each in rig.plant.violations if each.reason.startswith("AGV")]


def test_a_vehicle_that_waits_says_for_whom():
    rig = TrackRig(track="aisle.lif.json")
    waiting = rig.wait_for(lambda: [it for it in rig.view().vehicles.values() if it.waiting_for], 30)[0]
    other, node = waiting.waiting_for.split(" to clear ")
    views = rig.view().vehicles
    assert node == waiting.route[0] and node in (*views[other].held, *views[other].route)


def small_line_on(tmp_path, nodes, edges, starts, *settings, chargers=()):
    config = write_small_line_on(tmp_path, nodes, edges, starts, chargers)
    return TrackRig(*settings, track="hall.lif.json", config=config)


def test_a_ring_with_no_bay_keeps_producing(tmp_path):
    ring = {f"N{n}": (3 * n, n % 2) for n in range(8)}
    rig = small_line_on(tmp_path, ring, one_way(*ring, "N0"), ["N0", "N1", "N2"])
    rig.wait_for(lambda: min(rig.good().values()) >= 4)
    rig.all_is_well()


def test_a_move_that_finds_no_way_past_raises_an_alarm(tmp_path):
    lane = {f"N{n}": (3 * n, 0) for n in range(8)}
    with pytest.raises(BadInputError, match="cannot pass each other"):
        small_line_on(tmp_path / "bare", lane, two_way(*lane), ["N0", "N1"])
    edges = two_way(*lane) + two_way("N3", "BAY")
    rig = small_line_on(tmp_path, lane | {"BAY": (9, 3)}, edges, ["N0", "N1", "N2", "N4", "N5", "N6"])
    rig.wait_for(lambda: any(id.startswith("blocked-track:") for id in rig.alarms()))
    assert "a way past the other vehicles" in [each.waiting_for for each in rig.view().pallets.values()]


def test_vehicles_take_turns_at_one_charger_and_none_runs_flat(tmp_path):
    battery = "mock.battery_minutes=20", "mock.charge_minutes=15"
    rig = small_line_on(tmp_path, *AISLE, list(BAYS), *battery, chargers=["B0"])
    charged = set()

    def watch():
        assert all(each.battery_percent > 0 for each in rig.vehicles)
        assert all(each.node == "B0" for each in rig.vehicles if each.charging)
        charged.update(each.name for each in rig.vehicles if each.charging)
        return len(charged) == len(rig.vehicles) and min(rig.good().values()) >= 4

    rig.wait_for(watch)
    rig.all_is_well()


def test_the_track_changes_only_while_the_vehicles_stand():
    rig = TrackRig(track="aisle.lif.json")
    rig.vehicle_at("A2")
    with pytest.raises(BadInputError, match="is on its way"):
        adopt(rig.line, read_line(), rig.state)
    rig.override(o.Pause())
    rig.run(30)
    with pytest.raises(BadInputError, match="would lose node B"):
        adopt(rig.line, read_line(None, ["transport.layout=loop.lif.json"]), rig.state)
    assert not adopt(rig.line, read_line(), rig.state)[1].traffic.routes


def test_the_plant_counts_two_vehicles_at_one_node():
    plant = TrackRig().plant
    plant.command("AGV-1", Command(1, 1, Action.DRIVE, path=("P6", "W6"), released=2))
    path = ("P24", *(f"W{x}" for x in range(24, 4, -2)))
    plant.command("AGV-3", Command(2, 1, Action.DRIVE, path=path, released=len(path) - 1))
    plant.run_until(plant.now + 5)
    assert (plant.status("AGV-3").node, plant.violations) == ("W8", [])
    plant.command("AGV-3", Command(2, 1, Action.DRIVE, path=path, released=len(path)))
    assert [each.reason for each in plant.violations] == ["AGV-1 is at W6"]


@pytest.mark.parametrize("seed", range(3, 11))
def test_a_storm_on_a_random_track(seed):
    track_storms.weather_a_storm(seed)
