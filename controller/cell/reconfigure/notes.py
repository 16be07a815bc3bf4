"""What the history says of a change of configuration."""

from collections.abc import Iterator

from controller.cell.events import Reconfigured
from controller.cell.history import Note
from controller.cell.reconfigure.losses import parts_by_setup
from controller.cell.state import State
from controller.line.layout import Layout
from controller.line.succession import successors


def notes_of(event: Reconfigured, old: Layout, new: Layout, before: State) -> Iterator[Note]:
    yield Note(event.at, "override", event.who, " ".join(["The configuration changed.", *event.changes]))
    following = successors(old, new)
    for name, serials in parts_by_setup(old, before).items():
        was, now, said = old.setups[name], following[name], []
        if was.part != now.part:
            said.append(f"Part {was.part} is now called {now.part}.")
        if now.superseded and not was.superseded:
            present = new.routes[now.part][0].revision
            said.append(
                f"Its routing is now {present}, but it finishes on {now.revision}, on which it began."
            )
        if said:
            yield from (Note(event.at, "part", serial, " ".join(said)) for serial in serials)
