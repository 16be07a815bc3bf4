"""The resilient loading."""

from dataclasses import replace

from controller.planning.loading.cutters import changes_for
from controller.planning.loading.paper import paper_loading
from controller.planning.loading.shop import Loading, Magazines, Shop


def resilient_loading(
    shop: Shop, *, magazines: Magazines | None = None, time_limit_seconds: float = 10
) -> Loading:
    loading = paper_loading(shop, time_limit_seconds=time_limit_seconds)
    changes = {} if magazines is None else changes_for(shop, magazines, loading.minutes)
    return replace(loading, status="feasible", changes=changes)
