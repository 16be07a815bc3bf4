"""What is allowed in a line, but more often a slip than meant. `cellctl check` warns of it."""

from collections.abc import Iterator

from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.problems import Problem
from controller.line.wording import listed, quoted


def cautions(line: Line) -> Iterator[Problem]:
    layout = Layout(line)
    if unused := [name for name in line.tooling.cutters if name not in layout.parts_by_operation]:
        yield Problem(("tooling",), f"no step has the operations {listed(unused)}. Check their spelling.")

    needed = line.tooling.slots_for(layout.parts_by_operation)
    slots = sum(machine.slots for machine in line.machines.values())
    if needed > slots:
        yield Problem(
            ("machines",),
            f"the operations need {needed} slots and all the magazines have {slots}, so the parts cannot "
            "all be made with one set of cutters. Check the machines' slots.",
        )

    if not any(part.per_day or part.per_month for part in line.parts.values()):
        yield Problem(
            ("parts",), "none has a per_day or per_month, so the cell will stand until an order comes."
        )

    for name, stage in layout.stages.items():
        key = ("fixtures", name, "mounts")
        if max(stage.fixture.mounts) > stage.batch:
            yield Problem(
                key, f"parts move from mount to mount together, so none will hold more than {stage.batch}."
            )
        if stage.source == "tray" and stage.batch > line.trays.capacity:
            yield Problem(key, f"a visit loads from one tray, so at most {line.trays.capacity} parts go on.")

    visited = {step.indexer for fixture in line.fixtures.values() for step in fixture.steps}
    visited.update(station for fixture in line.fixtures.values() for station in fixture.stations)
    for section, names in (("indexers", line.indexers), ("stations", line.stations)):
        for name in names:
            if name not in visited:
                yield Problem((section, name), f"no fixture goes to {quoted(name)}, so it will stand idle.")
