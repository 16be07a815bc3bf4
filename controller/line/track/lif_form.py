"""The form of a file in the VDMA's Layout Interchange Format, as far as cellctl reads it."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from pydantic.alias_generators import to_camel

# An id must fit a PLC's string, and a list of them is padded with empty ones.
Id = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80, pattern=r"^[^\x00-\x1f\x7f]*$")
]
Metres = Annotated[float, Field(ge=-1e7, le=1e7)]


class Element(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False, coerce_numbers_to_str=True)


class Point(Element):
    x: Metres
    y: Metres


class Parameter(Element):
    key: str
    value: Any


class Action(Element):
    action_type: str
    requirement_type: Literal["REQUIRED", "CONDITIONAL", "OPTIONAL"] | None = None
    blocking_type: Literal["NONE", "SOFT", "HARD"] = "HARD"
    action_parameters: list[Parameter] | None = None


class NodeProperties(Element):
    vehicle_type_id: Id
    theta: float | None = None
    actions: list[Action] | None = None


class Node(Element):
    node_id: Id
    map_id: str | None = None
    node_position: Point
    vehicle_type_node_properties: list[NodeProperties] = Field(min_length=1)


class LoadRestriction(Element):
    unloaded: bool = True
    loaded: bool = True
    load_set_names: list[str] | None = None


class ControlPoint(Point):
    weight: float | None = None


class Trajectory(Element):
    degree: float = 1
    knot_vector: list[float]
    control_points: list[ControlPoint]


class EdgeProperties(Element):
    vehicle_type_id: Id
    max_speed: float | None = Field(default=None, ge=0.001)
    load_restriction: LoadRestriction | None = None
    actions: list[Action] | None = None
    trajectory: Trajectory | None = None
    vehicle_orientation: float | None = None
    orientation_type: Literal["GLOBAL", "TANGENTIAL"] | None = None
    rotation_allowed: bool | None = None
    rotation_at_start_node_allowed: Literal["NONE", "CCW", "CW", "BOTH"] | None = None
    rotation_at_end_node_allowed: Literal["NONE", "CCW", "CW", "BOTH"] | None = None
    max_rotation_speed: float | None = None
    min_height: float | None = None
    max_height: float | None = None
    reentry_allowed: bool | None = None


class Edge(Element):
    edge_id: Id
    start_node_id: Id
    end_node_id: Id
    vehicle_type_edge_properties: list[EdgeProperties] = Field(min_length=1)


class Station(Element):
    station_id: Id
    interaction_node_ids: list[Id] = Field(min_length=1)
    station_height: float | None = None


class Layout(Element):
    nodes: list[Node]
    edges: list[Edge]
    stations: list[Station] | None = None


class MetaInformation(Element):
    lif_version: str = "1"


class File(Element):
    meta_information: MetaInformation = MetaInformation()
    layouts: list[Layout] = Field(min_length=1)
