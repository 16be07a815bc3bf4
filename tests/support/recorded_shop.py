"""A tiny shop at work on its orders, and the words to set one up."""

from datetime import timedelta

from controller.cell import overrides as o
from controller.line.orders import Order
from simulator_plc.virtual.run import Run, simulate
from tests.support.planning import MONDAY
from tests.support.rough_rig import RoughRig
from tests.support.shops import setup, tiny_shop
from tests.support.stories import all_is_well

ONE_SHIFT = {"working_days": ["mon", "tue", "wed", "thu", "fri"], "staffed": ["06:00-14:00"]}


def day(number):
    return MONDAY + timedelta(number)


def order(part, quantity, due=0, **more):
    return Order(f"{part} for day {due}", part, quantity, day(due), **more)


def pallets(count, *faces):
    return {"T": {"count": count, "faces": faces}}


class Shop(RoughRig):
    """Keeps the plant's record, with minutes counted from Monday's start."""

    def __init__(self, line, *orders, **options):
        super().__init__(line, lag_seconds=1, **options)
        self.start_minute, self.record = self.now, []
        self.plant.record_to(self.record.append)
        self.wanted = 0
        if orders:
            self.book(*orders)

    def book(self, *orders):
        self.override(o.ImportOrders(orders=orders))
        self.wanted += sum(each.quantity for each in orders)

    def finish(self, days=14):
        self.wait_for(lambda: sum(self.good().values()) == self.wanted, days * 1440)
        all_is_well(self)
        return self

    def did(self, activity):
        return [each for each in self.record if each.activity == activity]

    def span(self, activity):
        return activity.start_minute - self.start_minute, activity.end_minute - self.start_minute

    def loads(self):
        """What went on at each visit that loaded anything."""
        visits = ([it for it in each.faces if it.action == "on"] for each in self.did("load"))
        return [[(it.part, it.setup, it.quantity) for it in visit] for visit in visits if visit]


def one_machine(routes, **more):
    line = tiny_shop(routes, **more)
    return line.model_copy(update={"machines": {"MC-1": line.machines["MC-1"]}})


def outcome(line, *orders, days):
    return simulate(Run(line, days, orders=orders))


def late(result):
    return [each.order for each in result.orders if each.late]


HOUR = [setup(holds=1, on={"": 60})]
