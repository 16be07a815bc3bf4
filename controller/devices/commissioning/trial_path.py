"""The path of the one real move with which a vehicle on a track is tried, while it is alone there."""

from dataclasses import replace
from typing import TYPE_CHECKING

from controller.handshake import Command
from controller.traffic.roads import Roads

if TYPE_CHECKING:
    from controller.line.track.stops import Stops


def with_path(stops: "Stops", move: Command, start: str) -> Command | None:
    """The quickest, with only its start released. None if there is no way."""
    roads, path, pick_at = Roads(stops.network), [start], 0
    if move.source in stops.nodes:
        path = roads.way(start, stops.nodes[move.source], loaded=False) or []
        pick_at = len(path)
    way = roads.way(path[-1], stops.nodes.get(move.destination, ()), loaded=True) if path else None
    return replace(move, path=(*path, *way[1:]), pick_at=pick_at, released=1) if way else None
