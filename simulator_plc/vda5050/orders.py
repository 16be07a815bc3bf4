"""As much of a controller's messages as the mock reads."""

from typing import Any

from pydantic import Field

from controller.devices.vda5050.messages import Counted, Element, Header


class Parameter(Element):
    key: str
    value: Any


class Action(Element):
    action_id: str
    action_type: str
    action_description: str = ""  # of a pick or a drop, the place
    action_parameters: tuple[Parameter, ...] = ()

    @property
    def load_id(self) -> str:
        return next((str(each.value) for each in self.action_parameters if each.key == "loadId"), "")


class Node(Element):
    node_id: str
    sequence_id: Counted
    released: bool
    actions: tuple[Action, ...]


class Edge(Element):
    edge_id: str
    sequence_id: Counted
    actions: tuple[Action, ...]


class Order(Header):
    order_id: str = Field(min_length=1)
    order_update_id: Counted
    nodes: tuple[Node, ...] = Field(min_length=1)
    edges: tuple[Edge, ...]


class InstantActions(Header):
    actions: tuple[Action, ...]
