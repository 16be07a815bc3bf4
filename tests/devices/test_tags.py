"""Which tags a device needs, and how tasks pass through them."""

from dataclasses import replace

import pytest

from controller.devices.opcua.codec import command_from, command_values
from controller.devices.opcua.tags import Feature, Profile, profile_of
from controller.handshake import Action, Command, Kind, Task
from controller.line.layout import Layout
from controller.line.reader import bundled, read_line

TASKS = (Task(1, "4711.002/B", 0, 4, "10"), Task(3, "é" * 64, 2, 1, "20", "O7"))
COMMAND = Command(5, 1, Action.RUN, "TOMB-01", "10", tasks=TASKS)


def with_tasks(line):
    layout = Layout(line)
    return {
        name
        for name in layout.devices
        if any(it.name == "TaskFace" for it in profile_of(layout, name).tags())
    }


def test_only_devices_that_shared_pallets_can_reach_need_the_tags_for_tasks():
    shop = bundled("job-shop")
    assert with_tasks(read_line()) == set()
    assert with_tasks(read_line(shop)) == {"HMC-1", "HMC-2", "HMC-3", "LUL-1", "LUL-2"}
    at_one = [f'pallets.{name}.stations=["LUL-2"]' for name in ("TOMB", "ANGLE", "PLATE")]
    assert with_tasks(read_line(shop, at_one)) == {"HMC-1", "HMC-2", "HMC-3", "LUL-2"}


def test_a_command_without_tasks_has_one_checksum_with_or_without_their_tags():
    plain = replace(COMMAND, tasks=())
    released = command_values(Profile(Kind.MACHINE, frozenset({Feature.MAGAZINE})), plain)
    assert released.items() < command_values(Profile(Kind.MACHINE), plain).items()


def test_tasks_come_back_from_padded_arrays():
    values = command_values(Profile(Kind.MACHINE), COMMAND)
    assert command_from(values | {"TaskSetup": (0, 2, 0, 9), "TaskProgram": ("", "O7", "")}) == COMMAND


@pytest.mark.parametrize(
    "spoilt",
    [
        {"CommandTasks": 0},
        {"CommandTasks": -1},
        {"CommandTasks": 2**31 - 1},
        {"TaskProgram": ("O7", "")},
        {"TaskSetup": (2, 0)},
        {"TaskPart": ("4711.002/B", "é" * 40)},
    ],
)
def test_tasks_that_are_torn_shifted_or_cut_short_are_no_command(spoilt):
    assert command_from(command_values(Profile(Kind.MACHINE), COMMAND) | spoilt) is None
