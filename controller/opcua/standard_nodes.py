"""One standard address space for all servers of a process.

asyncua builds its 6,000 standard nodes anew for each server, which takes seconds and tens of MiB. Here they
are built once, and a server copies a node when it first touches it.
"""

import copy
import functools
import gc
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace, AttributeValue, NodeData, NodeManagementService


@functools.cache
def _originals() -> dict[ua.NodeId, NodeData]:
    # Collecting while so many objects are made, none of them garbage, doubles the time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        from asyncua.server.standard_address_space.standard_address_space import fill_address_space

        space = AddressSpace()
        fill_address_space(NodeManagementService(space))
        return space._nodes
    finally:
        if collecting:
            gc.enable()


class StandardNodes(dict[ua.NodeId, NodeData]):
    """Stands in for `AddressSpace._nodes`."""

    def __init__(self) -> None:
        super().__init__()
        self._originals = _originals()

    def __missing__(self, node_id: ua.NodeId) -> NodeData:
        original = self._originals[node_id]
        node = self[node_id] = NodeData(node_id)
        node.references = list(original.references)
        for name, attribute in original.attributes.items():
            assert attribute.value is not None
            # asyncua changes some values, such as the list of namespaces, in place.
            value = copy.deepcopy(attribute.value) if name == ua.AttributeIds.Value else attribute.value
            node.attributes[name] = AttributeValue(value)
        return node

    def __contains__(self, node_id: object) -> bool:
        return super().__contains__(node_id) or node_id in self._originals

    def get(self, node_id: ua.NodeId, default: Any = None) -> Any:
        try:
            return self[node_id]
        except KeyError:
            return default

    def keys(self) -> Any:
        return {**self._originals, **self}.keys()
