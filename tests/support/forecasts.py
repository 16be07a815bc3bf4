"""Forecasts of a rig, and the plant's own record to hold them against."""

from collections import defaultdict

from controller.cell.overrides import ImportOrders
from controller.forecast.questions import forecast_of
from controller.forecast.start import Present
from controller.line.calendar import DAY
from controller.line.orders import Order
from simulator_plc.virtual.rig import FIRST_DAY


def present(rig):
    return Present(rig.line, rig.cell.state, rig.now)


def forecast(rig, days, change=None):
    return forecast_of(present(rig), days, change)


def order(id, part, quantity, due, release=None, **more):
    """Days count from 0, the first Monday."""
    return Order(
        id, part, quantity, FIRST_DAY + due * DAY, release=release and FIRST_DAY + release * DAY, **more
    )


def book(rig, *orders):
    rig.override(ImportOrders(orders=orders))


class Watched:
    """What the plant does from now on."""

    def __init__(self, rig):
        self.finished, self.cycles = defaultdict(list), defaultdict(list)
        rig.plant.record_to(self._note)

    def _note(self, activity):
        for each in activity.finished:
            self.finished[each.part].append(activity.end_minute)
        if activity.activity == "machine":
            self.cycles[activity.device].append((activity.start_minute, activity.end_minute))
