"""Random lines on random tracks, with late vehicles, failures and crashes, judged by the plant's record."""

import tempfile
from pathlib import Path
from random import Random

from controller.cell import overrides as o
from controller.cell.overrides import RefusedError
from controller.handshake import Health
from controller.line.checks import sense_problems
from controller.line.layout import Layout
from controller.line.track.lif import read_lif
from tests.support import on_call, random_faults
from tests.support.agreement import assert_agreement, assert_no_harm, assert_replays
from tests.support.drives import assert_kept_apart
from tests.support.random_lines import random_line
from tests.support.rough_rig import RoughRig
from tests.support.storm import Storm
from tests.support.tracks import random_track, write

FAULTS_PER_STORM = 12


def with_transport(line, **changes):
    return line.model_copy(update={"transport": line.transport.model_copy(update=changes)})


def line_on_random_track(seed):
    """Two in five have the fewest stands allowed, and one in five has batteries to charge."""
    random, line = Random(f"{seed} fleet"), random_line(seed, load=1.2)
    one = next(iter(line.vehicles.values()))
    vehicles = {f"AGV-{n + 1}": one for n in range(random.randint(2, 6))}
    line = line.model_copy(update={"vehicles": vehicles})
    if seed % 5 < 2:
        line = with_transport(line, stands=Layout(line).fewest_stands)
    stations = list(dict.fromkeys(device or place for place, device in Layout(line).served))
    document = random_track(seed, stations, vehicles, chargers=random.randint(1, 2) * (seed % 5 == 2))
    with tempfile.TemporaryDirectory() as directory:
        track = read_lif(write(Path(directory) / "track.json", document))
    line = with_transport(line, layout=track, release_ahead_seconds=random.choice((2, 20, 60)))
    if track.chargers:
        mock = line.mock.model_copy(update={"battery_minutes": 30, "charge_minutes": 10})
        line = line.model_copy(update={"mock": mock})
    assert not sense_problems(line), sense_problems(line)
    return line


def _vehicle(rig, random):
    busy = [name for name in rig.line.vehicles if rig.plant.devices[name].job]
    return random.choice(busy or list(rig.line.vehicles))


def _try(rig, override):
    try:
        return rig.alive and rig.override(override)
    except RefusedError as refusal:
        assert refusal.cause == "state", refusal


def vehicle_fails(rig, random):
    rig.plant.set_health(name := _vehicle(rig, random), random.choice((Health.DOWN, Health.MANUAL)))
    return lambda: rig.plant.set_health(name, Health.UP)


def vehicle_falls_silent(rig, random):
    rig.cut(name := _vehicle(rig, random))
    return lambda: rig.mend(name)


def vehicle_stalls(rig, random):
    rig.plant.stall(name := _vehicle(rig, random))
    return lambda: rig.plant.stall(name, False)


def vehicle_restarts(rig, random):
    rig.plant.restart(_vehicle(rig, random), forget=random.random() < 0.7)


def vehicle_refuses(rig, random):
    rig.plant.refuse_next(_vehicle(rig, random))


def vehicle_is_set_down(rig, random):
    name = _vehicle(rig, random)
    _try(rig, o.SetDeviceDown(device=name, expected_minutes=0))


def vehicle_is_pushed(rig, random):
    """To a node that the overview shows free. It knows the node itself, or else the operator tells."""
    plant, name = rig.plant, _vehicle(rig, random)
    plant.set_health(name, Health.DOWN)
    rig.run(0.1)
    held = {node for each in rig.view().vehicles.values() if each.name != name for node in each.held}
    if rig.alive and name in rig.cell.live.traffic.stopped:
        node = random.choice([node for node in rig.line.transport.layout.nodes if node not in held])
        plant.push(name, node)
        rig.pushes.append((rig.now, name, node))
        if rig.lag_minutes or name in rig.cut_links:
            _try(rig, o.LocateVehicle(vehicle=name, node=node))
    return lambda: plant.set_health(name, Health.UP)


def edge_is_closed(rig, random):
    edge = random.choice(rig.line.transport.layout.edges).id
    _try(rig, o.CloseEdge(edge=edge))
    return lambda: _try(rig, o.OpenEdge(edge=edge))


def line_is_paused(rig, random):
    _try(rig, o.Pause())
    return lambda: _try(rig, o.Resume())


FAULTS = (
    vehicle_fails,
    vehicle_fails,
    vehicle_falls_silent,
    vehicle_stalls,
    vehicle_restarts,
    vehicle_refuses,
    vehicle_is_set_down,
    vehicle_is_pushed,
    edge_is_closed,
    line_is_paused,
    random_faults.daemon_dies,
    random_faults.daemon_dies,
    random_faults.device_fails,
)


def weather_a_storm(seed):
    """Returns how many faults of each kind struck, and how many edges were driven."""
    random, line = Random(f"{seed} track storm"), line_on_random_track(seed)
    rig = RoughRig(line, seed=seed, lag_seconds=random.choice((0, 1, 1)))
    rig.pushes, drives = [], []
    rig.plant.floor.on_drive = drives.append
    for name in line.vehicles:
        rig.plant.vary_times(name, spread=random.choice((0, 0.3, 2)), factor=random.choice((0.7, 1, 1, 3)))
    rig.run(random.uniform(0, 30))

    storm = Storm(rig, random, FAULTS, FAULTS_PER_STORM, cure_minutes=10)
    while not storm.is_over:
        rig.run_until(lambda: any(rig.plant.devices[name].job for name in line.vehicles), 10)
        rig.run(random.expovariate(1 / random.choice((0.05, 0.5, 5))))
        storm.go_on()
        assert_no_harm(rig)

    for id in [id for id in rig.state.overrides if not id.startswith("blocked")]:
        rig.override(o.ClearOverride(id=id))
    _assert_all_that_was_begun_is_finished(rig)
    _assert_every_vehicle_gets_home(rig)
    assert not [each for each in rig.plant.excused if " is at " in each.reason and each.command.path], (
        "a near miss"
    )
    assert_kept_apart(line.transport.layout, drives, rig.pushes)
    return storm.struck, len(drives)


def _assert_all_that_was_begun_is_finished(rig):
    for _ in range(6):
        rig.run(10)
        on_call.attend(rig)
    floor = rig.plant.floor
    assert any(floor.started.values())
    rig.override(o.Drain())
    rig.wait_for(lambda: not floor.parts, 14 * 1440)
    assert_agreement(rig)
    assert_replays(rig)


def _assert_every_vehicle_gets_home(rig):
    """Parts could still be coming while some of the vehicles block each other."""
    rig.override(o.Pause())
    vehicles = [rig.plant.devices[name] for name in rig.line.vehicles]
    rig.wait_for(lambda: rig.is_quiet and not any(each.job for each in vehicles), 240)
    rig.run(1)
    assert not rig.alarms() & {"blocked-track"}
