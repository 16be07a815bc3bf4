"""Which operations each machine is tooled for, and how the day's minutes are shared among them."""

from controller.planning.loading.cutters import cutter_changes
from controller.planning.loading.paper import paper_loading
from controller.planning.loading.reload import share_work
from controller.planning.loading.resilient import resilient_loading
from controller.planning.loading.retool import fewest_changes
from controller.planning.loading.shop import Loading, Shop

__all__ = [
    "Loading",
    "Shop",
    "cutter_changes",
    "fewest_changes",
    "paper_loading",
    "resilient_loading",
    "share_work",
]
