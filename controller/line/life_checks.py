"""What `cellctl check` says about the lives in the tooling list."""

from collections.abc import Iterator

from controller.line.layout import Layout
from controller.line.messages import listed, quoted
from controller.line.model import Line
from controller.line.problems import Problem
from controller.line.wear import Wear

_CURE = "Give the tool more copies, split the operation, or correct cut_minutes or life_minutes."


def parts_beyond_any_cutter(line: Line) -> Iterator[Problem]:
    """Such a part would wait for ever, since no cycle starts that the cutters cannot finish."""
    if not line.tooling.life_minutes:
        return
    wear = Wear(line.tooling)
    for part, route in line.routings.parts.items():
        for step in (step for setup in route for step in setup.steps):
            if wear.most_parts(step.operation) < 1:
                where, lack = f"{line.routings.place}: row {step.row}", _lack(wear, step.operation, 1)
                yield Problem(("routings",), f"{where}: part {quoted(part)} needs {lack}. {_CURE}")
    for part, described in line.parts.items():
        for name in (name for name in described.route if name in line.fixtures):
            fixture = line.fixtures[name]
            parts = min(fixture.mounts) * len(fixture.mounts)
            for index, visit in enumerate(fixture.steps):
                if visit.operation and wear.most_parts(visit.operation) < parts:
                    lack = _lack(wear, visit.operation, parts)
                    text = f"a full fixture of part {quoted(part)} needs {lack}. {_CURE}"
                    yield Problem(("fixtures", name, "steps", index), text)


def _lack(wear: Wear, operation: str, parts: int) -> str:
    cuts, lives = wear.cut_minutes(operation), wear.whole_lives(operation)
    tool = max(cuts, key=lambda each: cuts[each] / lives[each])
    have = "a new one has" if lives[tool] == wear.new_minutes(tool) else "a new one and its sisters have"
    return (
        f"{parts * cuts[tool]:g} min of {quoted(tool)} in operation {quoted(operation)}, "
        f"and {have} {lives[tool]:g}"
    )


def life_cautions(layout: Layout) -> Iterator[Problem]:
    line, tooling = layout.line, layout.line.tooling
    cutting = {tool: None for tools in tooling.cut_minutes.values() for tool in tools}
    if uncounted := [tool for tool in tooling.life_minutes if tool not in cutting]:
        text = f"no cut_minutes are given for {listed(uncounted)}, so their wear is not counted."
        yield Problem(("tooling",), text)
    endless = [tool for tool in cutting if tool not in tooling.life_minutes]
    if endless and not all(machine.reports_life for machine in line.machines.values()):
        text = f"no life_minutes are given for {listed(endless)}, so they are taken never to wear out."
        yield Problem(("tooling",), text)

    wear = Wear(tooling)
    for setup in layout.setups.values():
        if (most := wear.most_on_a_pallet(setup)) < setup.batch:
            yield Problem(
                ("tooling",),
                f"new cutters finish only {most:g} of part {quoted(setup.part)} in setup {setup.number}, "
                f"so a face that holds {setup.batch} will not be filled. Give its tools more copies.",
            )
