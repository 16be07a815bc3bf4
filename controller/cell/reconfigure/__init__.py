"""Takes a cell from one configuration to the next, at a start or while it runs.

`propose` works out whether that loses anything, and what it comes to. `fit` then makes the new state, and
judges nothing, so that a journal replays to the same state.
"""

from dataclasses import dataclass

from controller.cell.reconfigure.fitting import first_state, fit
from controller.cell.reconfigure.losses import losses, parts_by_setup, places_of
from controller.cell.state import State
from controller.errors import BadInputError
from controller.line.differences import differences
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.succession import successors, with_earlier_routings, with_stands

__all__ = ["Proposal", "adopt", "first_state", "fit", "propose"]


@dataclass(frozen=True, slots=True)
class Proposal:
    #: Of the line as its files have it, with the earlier routings and the stands that are still in use.
    layout: Layout
    state: State
    #: What changes, and what people must do about it.
    changes: tuple[str, ...]


def propose(old: Layout, wanted: Line, state: State) -> Proposal | None:
    """None if nothing changes. Raises `BadInputError` if anything would be lost. Leaves `state` as it is."""
    if wanted is old.line:
        return None
    in_use = parts_by_setup(old, state)
    line = with_earlier_routings(old.line, wanted, [old.setups[name] for name in in_use])
    if line == old.line:
        return None
    new = Layout(line)
    staying = (each for name, each in (state.pallets | state.trays).items() if name in new.homes)
    if any(place in old.stands[len(new.stands) :] for each in staying for place in places_of(each)):
        new = Layout(with_stands(line, len(old.stands)))
    changes = differences(old.line, new.line)
    if not changes and new.line.routings == old.line.routings and new.line.tooling == old.line.tooling:
        return None
    if problems := list(losses(old, new, state)):
        raise BadInputError(*problems)
    fitted = fit(old, new, state)
    return Proposal(new, fitted, (*changes, *_consequences(old, new, state, fitted)))


def adopt(old_line: Line, new_line: Line, state: State) -> tuple[Line, State]:
    """The line and state to go on with. Raises as `propose` does."""
    proposal = propose(Layout(old_line), new_line, state)
    return (proposal.layout.line, proposal.state) if proposal else (old_line, state)


def _consequences(old: Layout, new: Layout, before: State, after: State) -> list[str]:
    said, in_use, following = [], parts_by_setup(new, after), successors(old, new)
    for route in (route for routes in new.earlier_routes.values() for route in routes):
        count = sum(len(in_use.get(setup.name, ())) for setup in route)
        said.append(f"Part {route[0].part}: {count} in process will finish on revision {route[0].revision}.")
    for first, *_ in (route for routes in old.earlier_routes.values() for route in routes):
        if first.name not in following:
            said.append(f"Part {first.part}: none is left on revision {first.revision}, which is dropped.")
    for name in sorted(before.parts.keys() - after.parts.keys()):
        if (kept := after.retired_parts.get(name)) and not kept.renamed_to:
            said.append(f"Part {name} is retired. Its counts, and its stock of {kept.stock}, are kept.")
    were, are = before.pallets | before.trays, after.pallets | after.trays
    said += (f"Put {name}, empty, on {each.place}." for name, each in are.items() if name not in were)
    said += (
        f"Take {name} away from {it.place}." for name, it in were.items() if it.place and name not in are
    )
    return said
