"""Whether the work can be done at all, asked of a line whose names are known to lead somewhere."""

from collections.abc import Iterator

from controller.line.layout import Layout
from controller.line.messages import listed, quoted
from controller.line.problems import Key, Problem
from controller.line.setups import PalletType

Problems = Iterator[Problem]


def layout_problems(layout: Layout) -> Problems:
    yield from _allocation_permitted(layout)
    yield from _stands(layout)
    if layout.stops:
        from controller.line.track.checks import track_problems  # slow to load

        yield from track_problems(layout, layout.stops)
    if not layout.staffing.always:
        shift = layout.staffing.longest_shift_minutes
        yield from _jobs_by_hand(layout, shift)
        for each in layout.pallet_types.values():
            yield from _visits(layout, each, shift)


def _stands(layout: Layout) -> Problems:
    if len(layout.stands) < layout.fewest_stands:
        yield Problem(
            ("transport", "stands"),
            f"{len(layout.stands)} stands are too few for {len(layout.pallets) + len(layout.trays)} pallets "
            f"and trays. Some can wait in the {len(layout.buffers)} input buffers and on the "
            f"{len(layout.docks)} docks, but against deadlock one place must stay vacant. "
            f"Give {layout.fewest_stands} or more, or take carriers off the line.",
        )


def _allocation_permitted(layout: Layout) -> Problems:
    steps = [step for setup in layout.setups.values() for step in setup.steps if not step.indexer]
    for machine, operations in layout.line.planning.allocation.items():
        for index, name in enumerate(operations):
            own = [step for step in steps if step.operation == name]
            if own and not any(step.on(machine) for step in own):
                able = dict.fromkeys(each for step in own for each in step.choices)
                yield Problem(
                    ("planning", "allocation", machine, index),
                    f"the routings let {quoted(name)} run only on {listed(able)}. Move it there.",
                )


def _too_long(key: Key, what: str, minutes: float, shift: float, cure: str) -> Problems:
    if minutes >= shift:
        yield Problem(
            key,
            f"{what} takes {minutes:.0f} min, and people never stay longer than {shift:.0f}, so it would "
            f"never start. {cure}, or lengthen calendar.staffed.",
        )


def _jobs_by_hand(layout: Layout, shift: float) -> Problems:
    line = layout.line
    if line.manual_station and layout.tray_shares:
        key = ("manual_station", "tray_minutes")
        yield from _too_long(key, "the work on a tray", line.manual_station.tray_minutes, shift, "Correct it")
    if line.tooling.slots:
        minutes = line.cutter_change_minutes
        yield from _too_long(("cutter_change_minutes",), "a cutter change", minutes, shift, "Correct it")


def _visits(layout: Layout, pallets: PalletType, shift: float) -> Problems:
    """A visit may put on as little as one part, but has to take off all that is finished."""
    line = layout.line
    if not all(map(layout.needs_people, pallets.stations)):
        return
    station = min(pallets.stations, key=lambda name: line.stations[name].visit_minutes)
    visit = line.stations[station].visit_minutes + 2 * layout.move_minutes
    if visit >= shift:
        key = ("stations", station, "visit_minutes")
        yield from _too_long(key, "a visit, with fetching the pallet,", visit, shift, "Correct it")
        return
    faces = [layout.setups_by_fixture.get(fixture, []) for fixture in pallets.faces]
    for setup in {setup: None for own in faces for setup in own}:
        what = f"a visit that loads one {quoted(setup.part)} in setup {setup.number}"
        yield from _too_long(("routings",), what, visit + setup.load_minutes, shift, "Correct load_minutes")
    slowest = [max(own, key=lambda each: each.batch * each.unload_minutes) for own in faces if own]
    if minutes := sum(each.batch * each.unload_minutes for each in slowest):
        what = f"unloading a full pallet of {listed(dict.fromkeys(each.part for each in slowest))}"
        key = ("pallets", pallets.name, "faces")
        yield from _too_long(key, what, visit + minutes, shift, "Correct holds or unload_minutes")
