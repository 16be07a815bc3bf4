"""Which operations each machine is tooled for, and how the day's minutes are shared among them."""

from controller.planning.deadline import NotFoundInTimeError
from controller.planning.loading.cutters import cutter_changes
from controller.planning.loading.obstacles import NoRoomError
from controller.planning.loading.paper import paper_loading
from controller.planning.loading.reload import share_work
from controller.planning.loading.resilient import resilient_loading
from controller.planning.loading.retool import fewest_changes
from controller.planning.loading.shop import Loading, Shop

__all__ = [
    "Loading",
    "NoRoomError",
    "NotFoundInTimeError",
    "Shop",
    "cutter_changes",
    "fewest_changes",
    "paper_loading",
    "resilient_loading",
    "share_work",
]
