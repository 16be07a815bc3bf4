"""What is allowed in a line, but more often a slip than meant. `cellctl check` warns of it."""

from collections.abc import Iterator
from itertools import pairwise

from controller.line.layout import Layout
from controller.line.life_checks import life_cautions
from controller.line.messages import listed, quoted
from controller.line.model import Line
from controller.line.problems import Problem
from controller.line.staffing import parse_hours


def cautions(line: Line) -> Iterator[Problem]:
    layout = Layout(line)
    if layout.stops:
        from controller.line.track.checks import track_cautions  # slow to load

        yield from track_cautions(layout, layout.stops)
    if unused := [name for name in line.tooling.cutters if name not in layout.parts_by_operation]:
        yield Problem(("tooling",), f"no step has the operations {listed(unused)}. Check their spelling.")

    yield from life_cautions(layout)

    needed = line.tooling.slots_for(layout.parts_by_operation)
    slots = sum(machine.slots for machine in line.machines.values())
    if needed > slots:
        yield Problem(
            ("machines",),
            f"the operations need {needed} slots and all the magazines have {slots}, so cutters will be "
            "changed as the work comes. If that is not meant, check the machines' slots.",
        )

    if not line.routings.parts and not any(part.per_day or part.per_month for part in line.parts.values()):
        yield Problem(
            ("parts",), "none has a per_day or per_month, so the cell will stand until an order comes."
        )

    for name, setup in layout.setups.items():
        key = ("fixtures", name, "mounts")
        if max(setup.mounts) > setup.batch:
            yield Problem(
                key, f"parts move from mount to mount together, so none will hold more than {setup.batch}."
            )
        if setup.source == "tray" and setup.batch > line.trays.capacity:
            yield Problem(key, f"a visit loads from one tray, so at most {line.trays.capacity} parts go on.")

    for name, pallets in line.pallets.items():
        if idle := [face for face in dict.fromkeys(pallets.faces) if face not in layout.setups_by_fixture]:
            text = f"no setup uses {listed(idle)}, so such a face will stay empty. Check the spelling."
            yield Problem(("pallets", name, "faces"), text)

    steps = [step for setup in layout.setups.values() for step in setup.steps if not step.indexer]
    for name in line.machines:
        if not any(step.on(name) for step in steps):
            yield Problem(("machines", name), f"no step may run on {quoted(name)}, so it will stand idle.")

    hours = sorted((span, text) for text in line.calendar.staffed or () if (span := parse_hours(text)))
    for ((_, end), text), ((start, _), following) in pairwise(hours):
        if start < end:
            overlap = f"{quoted(text)} and {quoted(following)} overlap, and count as one stretch."
            yield Problem(("calendar", "staffed"), overlap)

    visited = {step.indexer for setup in layout.setups.values() for step in setup.steps}
    visited.update(station for each in layout.pallet_types.values() for station in each.stations)
    for section, names in (("indexers", line.indexers), ("stations", line.stations)):
        for name in names:
            if name not in visited:
                yield Problem((section, name), f"no fixture goes to {quoted(name)}, so it will stand idle.")
