"""What one state message says, in the handshake's terms."""

import math

from controller.devices.vda5050.messages import Error, Position, State
from controller.devices.vda5050.orders import action_id, handlings
from controller.handshake import Command, Health
from controller.line.track.model import Node, Track

_ORDER_ERRORS = ("validationError", "orderError", "orderUpdateError", "noRouteError")


def health(state: State) -> tuple[Health, str]:
    """With the reason, if it is not up."""
    if state.is_manual:
        return Health.MANUAL, f"its operatingMode is {state.operating_mode}"
    if fatal := [str(error) for error in state.errors if error.error_level == "FATAL"]:
        return Health.DOWN, f"it reports {fatal[0]}"
    if state.safety_state.e_stop in ("MANUAL", "REMOTE"):
        return Health.DOWN, "its emergency stop is pressed"
    if state.agv_position and not state.agv_position.position_initialized:
        return Health.DOWN, "its position is not initialized"
    if state.paused:
        return Health.MANUAL, "it is paused"
    return Health.UP, ""


def is_held_up(state: State) -> bool:
    """By something in its way. That passes by itself, but meanwhile a vehicle may reject any order."""
    return state.safety_state.e_stop != "NONE" or state.safety_state.field_violation


def node_by_position(state: State, track: Track, within_metres: float) -> str | None:
    """The node at which it stands, or empty for none. None if the state does not tell."""
    if position := state.agv_position:
        if not position.position_initialized:
            return ""
        last = track.nodes.get(state.last_node_id)
        if last and _metres(position, last) <= within_metres:
            return state.last_node_id
        metres, nearest = min((_metres(position, node), id) for id, node in track.nodes.items())
        return nearest if metres <= within_metres else ""
    if state.last_node_id not in track.nodes:
        return ""
    if state.distance_since_last_node is None:
        return None
    return state.last_node_id if abs(state.distance_since_last_node) <= within_metres else ""


def _metres(position: Position, node: Node) -> float:
    if node.map and node.map != position.map_id:
        return math.inf
    return math.hypot(position.x - node.x_metres, position.y - node.y_metres)


def reached(state: State, command: Command) -> int:
    """How many nodes of the path. Until it has passed the first, it still shows those of the order before."""
    index, odd = divmod(state.last_node_sequence_id, 2)
    is_of_this_order = (
        not odd
        and index < command.released
        and command.path[index] == state.last_node_id
        and all(node.sequence_id > 2 * index for node in state.node_states)
    )
    return index + 1 if is_of_this_order else 0


def action_status(state: State, command: Command, kind: str) -> str:
    action = state.action(action_id(command, kind))
    return action.action_status if action else ""


def is_handling(state: State, command: Command) -> bool:
    """Meanwhile its load sensor may show anything."""
    actions = (state.action(action_id(command, kind)) for kind in handlings(command))
    return any(action and action.is_under_way for action in actions)


def is_at_rest(state: State, command: Command) -> bool:
    """Whether it has done all that it was given, so that a cancellation leaves it at a node."""
    is_due = any(
        index < reached(state, command) and action_status(state, command, kind) == "WAITING"
        for kind, index in handlings(command).items()
    )
    busy = any(each.is_under_way for each in state.work)
    return not (state.driving or state.base_ahead or busy or is_due)


def rejection(state: State, order_id: str, known: tuple[Error, ...]) -> Error | None:
    """An error that names no order counts if it is not among those `known` from before the order was sent."""
    for error in state.errors:
        references = error.references
        if "orderId" in references:
            if references["orderId"] == order_id:
                return error
        elif references.get("actionId", "").startswith(f"{order_id}.") or (
            error.error_type in _ORDER_ERRORS
            and error not in known
            and "actionId" not in references
            and references.get("topic", "order").endswith("order")
        ):
            return error
    return None
