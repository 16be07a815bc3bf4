"""Builds the nodes that `nodes.py` describes, and keeps their values in step with the view."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from controller.cell.views import CellView
from controller.line.layout import Layout
from controller.server.model.nodes import CELL, FOLDERS
from controller.server.model.schema import Folder, Group, Section, Variable
from controller.server.model.timing import Timing
from controller.server.protocol.pace import Pace
from controller.server.protocol.sample import Sample
from controller.server.protocol.space import Ids, Live, Position, Space
from controller.server.protocol.wire import Codes, numeric_id

_UNSEEN = object()
_LAST_KNOWN = Codes.UncertainNoCommunicationLastUsableValue


@dataclass(slots=True)
class _Shown:
    """One section of one object."""

    subject: Callable[[CellView, str], Any]
    name: str
    variables: list[tuple[Variable, Live]]
    is_reported: bool  # in part, by the device of that name
    seen: object = _UNSEEN
    seen_out_of_reach: bool = False


class Mirror:
    def __init__(self, space: Space, namespace: int, pace: Pace) -> None:
        self._space = space
        self._namespace = namespace
        self._pace = pace
        self._shown: dict[ua.NodeId, list[_Shown]] = {}  # by object
        self._kinds: dict[str, ua.NodeId] = {}
        self.cell = self._top("Cell", Ids.ObjectsFolder, Ids.Organizes)
        #: Each object of each folder, by the names of both.
        self.objects: dict[tuple[str, str], Position] = {}

    def _top(self, name: str, parent: int, reference: int) -> Position:
        node = ua.NodeId(ua.String(name), ua.Int16(self._namespace))
        return Position(node, ua.QualifiedName(name, self._namespace), numeric_id(parent), reference)

    async def build(self) -> None:
        self._space.add_object(
            self.cell, "The manufacturing cell.", numeric_id(Ids.BaseObjectType), events=True
        )
        self._space.refer(numeric_id(Ids.Server), Ids.HasNotifier, self.cell.node)
        await self._add_sections(self.cell, "", CELL)
        for folder in FOLDERS:
            self._kinds[folder.name] = await self._add_type(folder)
            at = self.cell.child(folder.name, Ids.Organizes)
            self._space.add_object(at, f"The line's {folder.name.lower()}.", numeric_id(Ids.FolderType))

    async def fit(self, layout: Layout) -> bool:
        """Gives each folder the objects of this line. Returns whether any came or went."""
        wanted = {(folder.name, name): folder for folder in FOLDERS for name in folder.names(layout)}
        if wanted.keys() == self.objects.keys():
            return False
        for key in [key for key in self.objects if key not in wanted]:
            await self._pace.breathe()
            node = self.objects.pop(key).node
            del self._shown[node]
            self._space.remove(node)
        for (_, name), folder in wanted.items():
            if (folder.name, name) not in self.objects:
                thing = self.objects[folder.name, name] = self.cell.child(folder.name).child(
                    name, Ids.Organizes
                )
                thing.node = ua.NodeId(ua.String(folder.id_of(name)), ua.Int16(self._namespace))
                self._space.add_object(thing, folder.description, self._kinds[folder.name])
                await self._add_sections(thing, name, folder.sections)
        return True

    async def _add_type(self, folder: Folder) -> ua.NodeId:
        at = self._top(folder.type_name, Ids.BaseObjectType, Ids.HasSubtype)
        self._space.add_object_type(at, folder.description)
        mandatory = numeric_id(Ids.ModellingRule_Mandatory)
        for section in folder.sections:
            for _, node in await self._add_members(at, section.members):
                self._space.refer(node, Ids.HasModellingRule, mandatory, both_ways=False)
        return at.node

    async def _add_sections(self, parent: Position, name: str, sections: Sequence[Section]) -> None:
        for section in sections:
            added = await self._add_members(parent, section.members)
            variables = [(each, self._space.live(node)) for each, node in added if isinstance(each, Variable)]
            is_reported = any(each.is_reported for each, _ in variables)
            self._shown.setdefault(parent.node, []).append(
                _Shown(section.subject, name, variables, is_reported)
            )

    async def _add_members(
        self, parent: Position, members: Sequence[Variable | Group]
    ) -> list[tuple[Variable | Group, ua.NodeId]]:
        added: list[tuple[Variable | Group, ua.NodeId]] = []
        for member in members:
            await self._pace.breathe()
            at = parent.child(member.name)
            added.append((member, at.node))
            if isinstance(member, Group):
                self._space.add_object(at, member.description, numeric_id(Ids.BaseObjectType))
                added += await self._add_members(at, member.members)
            else:
                self._space.add_variable(
                    at, member.description, member.type.variant.value, array=member.type.array
                )
        return added

    async def show(self, view: CellView, timing: Timing) -> None:
        """Sets only what has changed. A section's values change together, with no pause between them."""
        for shown in (each for own in self._shown.values() for each in own):
            await self._pace.breathe()
            subject = shown.subject(view, shown.name)
            out_of_reach = shown.is_reported and view.devices[shown.name].state == "unreachable"
            if out_of_reach == shown.seen_out_of_reach and (subject is shown.seen or subject == shown.seen):
                continue
            changes = []
            for variable, live in shown.variables:
                value = variable.type.convert(variable.get(subject))
                code = _LAST_KNOWN if out_of_reach and variable.is_reported else Codes.Good
                if value != live.sample.content or code != live.sample.code:
                    at = timing.of_change(variable.since(subject) if variable.since else None)
                    changes.append((live, Sample.of(variable.type.wrap(value), at, code)))
                    await self._pace.breathe()
            for live, sample in changes:
                live.set(sample)
            shown.seen, shown.seen_out_of_reach = subject, out_of_reach
