import pytest

from controller.cell.overrides import ImportOrders
from controller.line.reader import bundled
from controller.line.sheets import SheetStyle, read_orders
from simulator_plc.virtual.rig import Rig
from tests.support.planning import line_of
from tests.support.rough_rig import remembered_plan


@pytest.fixture
def job_shop():
    """Gives the bundled job shop on its first morning, with so many orders of its book."""

    def job_shop(*settings, orders=0):
        rig = Rig(line_of("cutter_change_minutes=0.1", *settings, name="job-shop"), planner=remembered_plan)
        book = read_orders(bundled("job-shop").with_name("orders.csv"), SheetStyle(), rig.line.parts)
        if orders:
            rig.override(ImportOrders(orders=tuple(book[:orders])))
        rig.run(6 * 60)
        return rig

    return job_shop
