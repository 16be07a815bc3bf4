"""Reads a track from a LIF file. All the file's layouts make one track, as edges may join them."""

import json
import math
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from controller.errors import BadInputError
from controller.line.messages import listed, quoted, suggestion
from controller.line.problems import dotted
from controller.line.text import decode, line_of, read_bytes
from controller.line.track import lif_form as form
from controller.line.track.model import Action, Edge, Node, Station, Track

MAX_MEGABYTES = 20
_MOST_PROBLEMS = 20
_READ_HERE = {"vehicle_type_id", "max_speed", "load_restriction", "actions"}
# By the start of pydantic's name for the error.
_WORDING = {
    "missing": "is missing. Add it.",
    "too_short": "is empty. Give at least one.",
    "string_too_short": "is empty. Fill it in.",
    "string_too_long": "is too long. Keep to 80 characters.",
    "string_pattern": "holds a control character. Take it out.",
    "string_": "must be text.",
    "float_": "must be a number, such as 4.5.",
    "finite_number": "must be a number, such as 4.5.",
    "bool_": "must be true or false.",
    "list_type": "must be a list, in square brackets.",
    "model_type": "must be an object, in curly brackets.",
}


def read_lif(path: Path, vehicle_type: str | None = None, load_set: str | None = None) -> Track:
    """The track that is open to vehicles of one type, whose loads are of one load set."""
    file = _parse(path)
    nodes = [node for layout in file.layouts for node in layout.nodes]
    edges = [edge for layout in file.layouts for edge in layout.edges]
    stations = [station for layout in file.layouts for station in layout.stations or ()]
    types = list(
        dict.fromkeys(each.vehicle_type_id for node in nodes for each in node.vehicle_type_node_properties)
    )
    _refuse(
        path,
        [
            *_id_problems(nodes, edges, stations),
            *_type_problems(types, vehicle_type),
            *_load_set_problems(edges, load_set),
        ],
    )
    vehicle_type = vehicle_type or types[0]

    own_nodes = {
        node.node_id: Node(
            node.node_position.x, node.node_position.y, node.map_id or "", each.theta, _actions(each.actions)
        )
        for node in nodes
        for each in node.vehicle_type_node_properties
        if each.vehicle_type_id == vehicle_type
    }
    own_edges = [
        (edge, each)
        for edge in edges
        for each in edge.vehicle_type_edge_properties
        if each.vehicle_type_id == vehicle_type and {edge.start_node_id, edge.end_node_id} <= own_nodes.keys()
    ]
    return Track(
        own_nodes,
        tuple(_edge(edge, each, own_nodes, load_set) for edge, each in own_edges),
        {
            station.station_id: Station(own, station.station_height or 0.0)
            for station in stations
            if (own := tuple(node for node in station.interaction_node_ids if node in own_nodes))
        },
        tuple(_remarks(own_edges, load_set)),
    )


def _refuse(path: Path, problems: list[str]) -> None:
    if len(problems) > _MOST_PROBLEMS:
        problems[_MOST_PROBLEMS:] = [f"has {len(problems) - _MOST_PROBLEMS} more faults."]
    if problems:
        raise BadInputError(*(f"{path}: {problem}" for problem in problems))


def _parse(path: Path) -> form.File:
    raw = read_bytes(path, MAX_MEGABYTES)
    try:
        data = json.loads(unicodedata.normalize("NFC", decode(raw)))
    except UnicodeError as error:
        raise BadInputError(f"{path}: line {line_of(error)}: is not UTF-8. Save the file as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise BadInputError(
            f"{path}: is not valid JSON: {error}. Check the commas, quotes and brackets, or export it again."
        ) from None
    if not isinstance(data, dict) or "layouts" not in data:
        raise BadInputError(f'{path}: has no "layouts", so it is not a LIF file. Export the track as LIF.')
    try:
        file = form.File.model_validate(data)
    except ValidationError as error:
        _refuse(path, [_explain(each, data) for each in error.errors()])
        raise
    if (version := file.meta_information.lif_version).split(".")[0] not in ("0", "1"):
        raise BadInputError(f"{path}: lifVersion: is {quoted(version)}. Export the track as LIF 1.")
    return file


def _explain(error: ErrorDetails, data: Any) -> str:
    """Names the node, edge or station by its id, since nobody counts to the 214th."""
    key, where = error["loc"], ""
    if len(key) > 4 and isinstance(element := data[key[0]][key[1]][key[2]][key[3]], dict):
        kind = str(key[2]).removesuffix("s")
        if isinstance(id := element.get(f"{kind}Id"), str) and id.strip():
            key, where = key[4:], f"{kind} {quoted(id)}: "
    texts = (text for start, text in _WORDING.items() if error["type"].startswith(start))
    return f"{where}{dotted(key)}: {next(texts, error['msg'].removeprefix('Input ') + '.')}"


def _id_problems(
    nodes: list[form.Node], edges: list[form.Edge], stations: list[form.Station]
) -> Iterator[str]:
    known = Counter(node.node_id for node in nodes)
    for kind, ids in (
        ("node", known),
        ("edge", Counter(edge.edge_id for edge in edges)),
        ("station", Counter(station.station_id for station in stations)),
    ):
        for id, count in ids.items():
            if count > 1:
                yield f"{kind} {quoted(id)}: is there {count} times. Give each an id of its own."
    uses = [("edge", each.edge_id, id) for each in edges for id in (each.start_node_id, each.end_node_id)]
    uses += [("station", each.station_id, id) for each in stations for id in each.interaction_node_ids]
    for kind, user, id in [use for use in uses if use[2] not in known][: _MOST_PROBLEMS + 1]:
        yield f"{kind} {quoted(user)}: there is no node {quoted(id)}. {suggestion(id, known)}"
    for edge in edges:
        if edge.start_node_id == edge.end_node_id:
            yield f"edge {quoted(edge.edge_id)}: ends where it starts. Take it out, or put a node on it."


def _type_problems(types: list[str], chosen: str | None) -> Iterator[str]:
    if not types:
        yield "has no nodes. Export the track again."
    elif chosen is None and len(types) > 1:
        yield (
            f"is for the vehicle types {listed(types)}, and a line's vehicles are all of one type. "
            "Name it in transport.vehicle_type."
        )
    elif chosen is not None and chosen not in types:
        yield f"has no node for transport.vehicle_type {quoted(chosen)}. {suggestion(chosen, types)}"


def _load_sets(properties: form.EdgeProperties) -> list[str]:
    restriction = properties.load_restriction
    return (restriction.load_set_names or []) if restriction and restriction.loaded else []


def _load_set_problems(edges: list[form.Edge], chosen: str | None) -> Iterator[str]:
    names = {
        name: None for e in edges for each in e.vehicle_type_edge_properties for name in _load_sets(each)
    }
    if chosen is not None and names and chosen not in names:
        yield f"has no edge for transport.load_set {quoted(chosen)}. {suggestion(chosen, names)}"


def _actions(actions: list[form.Action] | None) -> tuple[Action, ...]:
    return tuple(
        Action(
            each.action_type,
            each.requirement_type == "REQUIRED",
            each.blocking_type,
            {parameter.key: parameter.value for parameter in each.action_parameters or ()},
        )
        for each in actions or ()
    )


def _edge(edge: form.Edge, own: form.EdgeProperties, nodes: dict[str, Node], load_set: str | None) -> Edge:
    ends = [(nodes[id].x_metres, nodes[id].y_metres) for id in (edge.start_node_id, edge.end_node_id)]
    # A curve is no longer than the line through its control points, which is near enough for a timetable.
    bends = [(point.x, point.y) for point in own.trajectory.control_points] if own.trajectory else []
    restriction, load_sets = own.load_restriction or form.LoadRestriction(), _load_sets(own)
    return Edge(
        edge.edge_id,
        edge.start_node_id,
        edge.end_node_id,
        max(math.dist(*ends), sum(math.dist(*pair) for pair in pairwise(bends))),
        own.max_speed,
        restriction.unloaded,
        restriction.loaded and (not load_sets or load_set in load_sets),
        _actions(own.actions),
        own.model_dump(by_alias=True, exclude_none=True, exclude=_READ_HERE),
    )


def _remarks(edges: list[tuple[form.Edge, form.EdgeProperties]], load_set: str | None) -> Iterator[str]:
    if load_set is None and (ids := [edge.edge_id for edge, each in edges if _load_sets(each)]):
        yield (
            f"the edges {listed(ids)} are only for certain load sets, so no loaded vehicle will use them. "
            "Name the carriers' load set in transport.load_set."
        )
    if ids := [
        edge.edge_id
        for edge, each in edges
        if {each.rotation_at_start_node_allowed, each.rotation_at_end_node_allowed} - {None, "BOTH"}
    ]:
        yield (
            f"the edges {listed(ids)} limit turning at their ends, which routes take no account of. "
            "Check that a vehicle can go on from each node by any of its edges."
        )
    if ids := [edge.edge_id for edge, each in edges if each.reentry_allowed is False]:
        yield f"the edges {listed(ids)} forbid re-entry. cellctl takes a vehicle back only at a node."
