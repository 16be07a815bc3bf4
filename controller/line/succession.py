"""How a line follows the one before it: renamed parts, and the earlier routings that parts are still on.

The controller and the mock plant both go by this, each from its own knowledge of the parts.
"""

from collections.abc import Collection
from dataclasses import replace

from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.routings import RoutingSetup, revision_of
from controller.line.setups import Setup, pallet_types
from controller.line.tooling import Tooling


def renamed_parts(old: Line, new: Line) -> dict[str, str]:
    """New names by old. A `was` that has had its effect can stay in the file, and does nothing more."""
    return {
        part.was: name
        for name, part in new.parts.items()
        if part.was in old.parts and part.was not in new.parts and name not in old.parts
    }


def with_earlier_routings(old: Line, new: Line, wanted: Collection[Setup]) -> Line:
    """`new`, with those routings of `old` that it no longer has and that these setups belong to."""
    renamed, revisions = renamed_parts(old, new), {(setup.part, setup.revision) for setup in wanted}
    earlier: dict[str, dict[str, tuple[RoutingSetup, ...]]] = {}
    for was, rows in old.routings.parts.items():
        if (part := renamed.get(was, was)) in new.routings.parts:
            present = revision_of(new.routings.parts[part])
            for revision, route in {**old.routings.earlier.get(was, {}), revision_of(rows): rows}.items():
                if revision != present and (was, revision) in revisions:
                    earlier.setdefault(part, {})[revision] = route
    if not earlier:
        return new
    setups = (setup for own in earlier.values() for route in own.values() for setup in route)
    tooling = _with_operations(old.tooling, new.tooling, [it.operation for s in setups for it in s.steps])
    return new.model_copy(update={"routings": replace(new.routings, earlier=earlier), "tooling": tooling})


def _with_operations(old: Tooling, new: Tooling, operations: list[str]) -> Tooling:
    """An operation that has left the tooling list keeps the cutters that it had."""
    gone = [name for name in operations if name in old.cutters and name not in new.cutters]
    if not new.slots:
        return replace(new, cutters=new.cutters | dict.fromkeys(gone, frozenset()))
    cutters = sorted(old.cutters_for(gone) - new.slots.keys())
    return replace(
        new,
        cutters=new.cutters | {name: old.cutters[name] for name in gone},
        slots=new.slots | {name: old.slots[name] for name in cutters},
        cut_minutes=new.cut_minutes
        | {name: old.cut_minutes[name] for name in gone if name in old.cut_minutes},
        life_minutes=new.life_minutes
        | {it: old.life_minutes[it] for it in cutters if it in old.life_minutes},
    )


def successors(old: Layout, new: Layout) -> dict[str, Setup]:
    """What each setup has become, by its old name. One whose parts could not go on is left out."""
    renamed, following = renamed_parts(old.line, new.line), dict[str, Setup]()
    routes = {(route[0].part, route[0].revision): route for route in new.every_route}
    for route in old.every_route:
        now = routes.get((renamed.get(route[0].part, route[0].part), route[0].revision))
        if now and (route[0].revision or _shape(route) == _shape(now)):
            following |= {was.name: setup for was, setup in zip(route, now, strict=True)}
    return following


def _shape(route: tuple[Setup, ...]) -> list[object]:
    """All that parts on dedicated fixtures rely on. Times, counts and stations may change under them."""
    return [
        (each.name, each.sink, each.mounts, [(step.operation, step.indexer) for step in each.steps])
        for each in route
    ]


def with_stands(line: Line, count: int) -> Line:
    """Taking a pallet away takes no stand away, even where the file has them counted by the carriers."""
    if line.transport.stands or count <= own_stands(line):
        return line
    return line.model_copy(update={"transport": line.transport.model_copy(update={"stands": count})})


def own_stands(line: Line) -> int:
    """One for each pallet and tray."""
    return line.trays.count + sum(each.count for each in pallet_types(line).values())


def stands_for_newcomers(layout: Layout, taken: Collection[str], count: int) -> list[str]:
    """The last that are vacant, since stands that have just been added are certain to be. Maybe too few."""
    vacant = [stand for stand in layout.stands if stand not in taken]
    return vacant[max(0, len(vacant) - count) :]
