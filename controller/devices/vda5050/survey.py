"""Listens to a vehicle, for `check --devices`. It is asked only for its state and its factsheet."""

import asyncio
import contextlib
from dataclasses import dataclass, field

from controller.devices.vda5050 import broker, readings
from controller.devices.vda5050.broker import BrokerError, Message, Session
from controller.devices.vda5050.messages import Factsheet, State, Topics, UnreadableError, shown
from controller.devices.vda5050.orders import CANCEL, DROP, PICK, STOP_CHARGING, request
from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.messages import listed, quoted
from controller.line.model import Line, Vehicle
from controller.line.track.model import CHARGE_ACTION, Track

_FACTSHEET_SECONDS = 1  # after the state has come


@dataclass
class VehicleSurvey:
    device: str
    endpoint: str
    security: str
    topic: str
    reachable: bool = False
    version: str = ""
    node: str = ""
    battery_percent: int | None = None
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Listener:
    def __init__(self, topics: Topics) -> None:
        self.topics = topics
        self.state: State | None = None
        self.factsheet: Factsheet | None = None
        self.unreadable = ""

    def hear(self, message: Message) -> None:
        if message.topic.endswith("/factsheet"):
            with contextlib.suppress(UnreadableError):
                self.factsheet = self.topics.read(Factsheet, message.payload)
        elif not message.retained:
            try:
                self.state = self.topics.read(State, message.payload)
            except UnreadableError as error:
                self.unreadable = str(error)


async def survey(layout: Layout, name: str, *, read_only: bool = False) -> VehicleSurvey:
    assert layout.stops
    line, track = layout.line, layout.stops.track
    vehicle, listener = line.vehicles[name], _Listener(Topics(line, name))
    found = VehicleSurvey(name, vehicle.endpoint, _security(vehicle), listener.topics.prefix)
    if vehicle.user and not vehicle.endpoint.startswith("mqtts"):
        found.warnings.append("its password crosses the network unencrypted; use mqtts://")
    try:
        async with broker.connected(line, vehicle, broker.read_credentials(line, vehicle)) as session:
            await _listen(line, session, listener, read_only)
    except (BrokerError, BadInputError) as error:
        found.problems.append(str(error).rstrip("."))
        return found
    if listener.state:
        _judge_state(found, listener.state, line, track)
        _judge_factsheet(found, listener.factsheet, track)
    elif listener.unreadable:
        found.reachable = True
        found.problems.append(f"its state cannot be read: {listener.unreadable}")
    else:
        found.problems.append(
            f"the broker answers, but no state comes on {found.topic}/state; check that the vehicle is on, "
            "its manufacturer and serial_number, vda5050.topic, and the account's rights"
        )
    return found


def _security(vehicle: Vehicle) -> str:
    logins = [*([f"user {vehicle.user}"] if vehicle.user else []), *["certificate"] * bool(vehicle.user_key)]
    return ", ".join(["TLS" if vehicle.endpoint.startswith("mqtts") else "none", *logins])


async def _listen(line: Line, session: Session, listener: _Listener, read_only: bool) -> None:
    topics = listener.topics
    for topic in ("state", "factsheet"):
        await session.subscribe(f"{topics.prefix}/{topic}")
    if not read_only:
        await session.publish(*topics.write("instantActions", request("stateRequest")))
    with contextlib.suppress(TimeoutError):
        # Not every vehicle answers a request, but each must send a state of its own accord.
        async with asyncio.timeout(line.vda5050.state_seconds + line.links.timeout_seconds):
            while not (listener.state or listener.unreadable):
                listener.hear(await session.receive())
        if listener.state and not (listener.factsheet or read_only or listener.state.is_manual):
            await session.publish(*topics.write("instantActions", request("factsheetRequest")))
        async with asyncio.timeout(_FACTSHEET_SECONDS):
            while not listener.factsheet:
                listener.hear(await session.receive())


def _judge_state(found: VehicleSurvey, state: State, line: Line, track: Track) -> None:
    found.reachable, found.version = True, state.version
    found.battery_percent = round(state.battery_state.battery_charge)
    node = readings.node_by_position(state, track, line.vda5050.at_node_metres)
    found.node = state.last_node_id if node is None else node
    if reason := readings.health(state)[1]:
        found.warnings.append(f"it will get no work while {reason}")
    if state.has_order:
        found.warnings.append(f"it is busy with order {quoted(shown(state.order_id))}")
    maps = {each.map for each in track.nodes.values()}
    position = state.agv_position
    if position and position.position_initialized and "" not in maps and position.map_id not in maps:
        found.problems.append(
            f"it is on the map {quoted(shown(position.map_id))}, and the layout has {listed(sorted(maps))}; "
            "give both the same mapId"
        )
    elif not (found.node or state.has_order):
        found.warnings.append("it stands at no node of the layout; drive it onto one")
    if state.loads is None:
        found.warnings.append("its state has no loads, so a carrier that is taken off by hand goes unnoticed")


def _judge_factsheet(found: VehicleSurvey, factsheet: Factsheet | None, track: Track) -> None:
    offered = factsheet.action_types if factsheet else set()
    if not offered:
        found.warnings.append("it lists its actions in no factsheet, so pick and drop are unconfirmed")
        return
    needed = [PICK, DROP, CANCEL, *((CHARGE_ACTION, STOP_CHARGING) if track.chargers else ())]
    actions = [action for node in track.nodes.values() for action in node.actions]
    actions += [action for edge in track.edges for action in edge.actions]
    needed += [action.type for action in actions if action.required]
    if missing := [each for each in dict.fromkeys(needed) if each not in offered]:
        found.problems.append(f"its factsheet lacks the actions {listed(missing)}, which it will be sent")
