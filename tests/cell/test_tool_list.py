"""The tool room's list, held against the changes that the plant then sees."""

import pytest

from controller.cell.overrides import CorrectCutterLife
from controller.handshake import Action
from controller.line.calendar import local_time
from tests.support.stories import commands
from tests.support.worn_shop import DAY_SHIFT, WornShop

WEEKDAYS = 'calendar.working_days=["mon","tue","wed","thu","fri"]'
LONG_LIVES = (
    "operation,tool,slots,copies,cut_minutes,life_minutes\nmill,MILL,1,2,10,700\nmill,DRILL,1,1,5,600\n"
)


def listed(shop):
    def clock(minute):
        return minute and f"{local_time(shop.line.calendar, minute):%a %H:%M}"

    return [(each.cutter, clock(each.by), each.why) for each in shop.view().tool_list]


@pytest.mark.parametrize("settings", [(), (DAY_SHIFT, WEEKDAYS)])
def test_every_change_was_on_the_list_twelve_hours_before_with_a_time_no_later(tmp_path, settings):
    shop = WornShop(tmp_path, *settings, tooling=LONG_LIVES, machines=2, pallets=8, quantity=900)
    lists = []
    for _ in range(9 * 24):
        shop.run(60)
        lists.append((shop.now, shop.view().tool_list))
    renewals = commands(shop, action=Action.RETOOL)
    changes = [(it.at, it.device, cutter) for it in renewals for cutter in it.command.take_off]
    assert len(changes) > 5
    for at, machine, cutter in changes:
        earlier = next(requests for made, requests in reversed(lists) if made <= at - 720)
        tool = cutter.partition("#")[0]
        assert any(
            it.machine == machine and it.cutter.startswith(tool) and (it.by or 0) <= at for it in earlier
        )


def test_the_view_of_the_night_ends_where_the_cutters_do(tmp_path):
    shop = WornShop(tmp_path, DAY_SHIFT, pallets=7)
    shop.run(15 * 60)
    shop.override(CorrectCutterLife(machine="M1", cutter="DRILL", minutes=35))
    promised = shop.view().night.machines["M1"].runs_until
    shop.run(12 * 60)
    assert "worn-cutter:M1" in shop.alarms()
    assert max(it.end_minute for it in shop.record if it.activity == "machine") == pytest.approx(
        promised, abs=2
    )


def test_it_says_why(tmp_path):
    shop = WornShop(tmp_path, DAY_SHIFT, WEEKDAYS, tooling=LONG_LIVES.replace("00\n", "000\n"), quantity=900)
    shop.run(4 * 1440 + 480)
    assert listed(shop) == []

    shop.override(CorrectCutterLife(machine="M1", cutter="DRILL", minutes=200))
    assert [(cutter, why) for cutter, _, why in listed(shop)] == [("DRILL", "it might not last the weekend")]

    shop.run(420)
    assert shop.counted_life()["DRILL"] > 5000
    shop.override(CorrectCutterLife(machine="M1", cutter="DRILL", minutes=0))
    shop.plant.break_cutter("M1", "MILL#2")
    shop.run(1)
    drill, mill = listed(shop)
    assert drill[:2] == ("DRILL", "Mon 06:00")
    assert drill[2].endswith("needs more than it has left")
    assert mill == ("MILL#2", "Mon 06:00", "it is broken or missing")
