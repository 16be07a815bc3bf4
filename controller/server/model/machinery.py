"""The machines as the Machinery companion specification (OPC 40001-1) shows them.

Only the nodes that are used are made, under the specification's own ids: its whole model, with the two that
it rests on, would add seconds to every start.
"""

from asyncua import ua

from controller.cell.views import CellView, DeviceView
from controller.server.model.timing import Timing
from controller.server.protocol.sample import Sample
from controller.server.protocol.space import Ids, Live, Position, Space
from controller.server.protocol.wire import numeric_id

NAMESPACE = "http://opcfoundation.org/UA/Machinery/"
_MACHINES = 1001
_STATE_MACHINE_TYPE = 1002
#: Each state's node and number.
_STATES = {
    "NotAvailable": (5005, 0),
    "OutOfService": (5004, 1),
    "NotExecuting": (5007, 2),
    "Executing": (5006, 3),
}


def _state_of(device: DeviceView) -> str:
    if device.state != "up":
        return "NotAvailable" if device.state == "unreachable" else "OutOfService"
    return "NotExecuting" if device.activity in ("idle", "retool") else "Executing"


class Machinery:
    def __init__(self, space: Space, namespace: int) -> None:
        self._space = space
        self._namespace = namespace
        self._shown: dict[str, tuple[Live, Live, Live]] = {}
        self._folder = self._position(_MACHINES, "Machines", numeric_id(Ids.ObjectsFolder), Ids.Organizes)
        space.add_object(self._folder, "All machines of this server.", numeric_id(Ids.FolderType))
        base = numeric_id(Ids.FiniteStateMachineType)
        self._type = self._position(
            _STATE_MACHINE_TYPE, "MachineryItemState_StateMachineType", base, Ids.HasSubtype
        )
        space.add_object_type(self._type, "The states of a machine.")
        for name, (identifier, _) in _STATES.items():
            state = self._position(identifier, name, self._type.node, Ids.HasComponent)
            space.add_object(state, "A state of a machine.", numeric_id(Ids.StateType))

    def _position(self, identifier: int, name: str, parent: ua.NodeId, reference: int) -> Position:
        node = numeric_id(identifier, self._namespace)
        return Position(node, ua.QualifiedName(name, self._namespace), parent, reference)

    def fit(self, machines: dict[str, Position]) -> None:
        """The nodes of one that has gone went with its object."""
        self._shown = {name: shown for name, shown in self._shown.items() if name in machines}
        for name, machine in machines.items():
            if machine.child("MachineryItemState").node not in self._space:
                self._add(name, machine)

    def _add(self, name: str, machine: Position) -> None:
        space = self._space
        space.refer(self._folder.node, Ids.Organizes, machine.node)
        blocks = machine.child("MachineryBuildingBlocks", namespace=self._namespace)
        space.add_object(blocks, "What standard clients look for.", numeric_id(Ids.FolderType))
        state = machine.child("MachineryItemState", Ids.HasAddIn, namespace=self._namespace)
        space.add_object(state, "The machine's state in the standard's terms.", self._type.node)
        space.refer(blocks.node, Ids.HasAddIn, state.node)
        current = state.child("CurrentState", namespace=0)
        space.add_variable(
            current, ", ".join(_STATES) + ".", Ids.LocalizedText, kind=Ids.FiniteStateVariableType
        )
        state_id, number = (current.child(each, Ids.HasProperty, namespace=0) for each in ("Id", "Number"))
        space.add_variable(state_id, "The state's node.", Ids.NodeId)
        space.add_variable(number, "The state's number.", Ids.UInt32)
        self._shown[name] = space.live(current.node), space.live(state_id.node), space.live(number.node)

    def show(self, view: CellView, timing: Timing) -> None:
        for name, (current, state_id, number) in self._shown.items():
            state = _state_of(device := view.devices[name])
            identifier, state_number = _STATES[state]
            if number.sample.content != state_number:
                since = {"OutOfService": device.down_since, "Executing": device.busy_since}
                at = timing.of_change(since.get(state))
                current.set(Sample.of(ua.Variant(ua.LocalizedText(state)), at))
                state_id.set(Sample.of(ua.Variant(numeric_id(identifier, self._namespace)), at))
                number.set(Sample.of(ua.Variant(state_number, ua.VariantType.UInt32), at))
