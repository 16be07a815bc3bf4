"""What can be done to the running mock. `cellctl bench` calls the methods marked as actions."""

import contextlib
from collections.abc import Awaitable, Callable, Collection, Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import NonNegativeInt, TypeAdapter, ValidationError, validate_call

from controller.errors import BadInputError, CannotError
from controller.handshake import Health, Kind, Result
from controller.line.layout import Layout
from controller.line.messages import quoted, suggestion
from controller.line.settings.base import Name
from simulator_plc.opcua.device import MockDevice
from simulator_plc.opcua.remote import Answer
from simulator_plc.opcua.running import RunningPlant
from simulator_plc.opcua.upsets import Fault, LinkFault
from simulator_plc.plant import Plant

if TYPE_CHECKING:
    from simulator_plc.vda5050.face import VehicleFace

_Action = TypeVar("_Action", bound=Callable[..., Awaitable[Answer]])
_ACTIONS: set[str] = set()


def _action(method: _Action) -> _Action:
    _ACTIONS.add(method.__name__)
    return validate_call(method)


class Bench:
    def __init__(self, running: RunningPlant, reload: Callable[[], Awaitable[list[str]]]) -> None:
        self._running, self._reload = running, reload

    @property
    def _layout(self) -> Layout:
        return self._running.plant.layout

    async def carry_out(self, action: str, arguments: dict[str, Any]) -> Answer:
        _must_be("action", action, _ACTIONS)
        try:
            answer: Answer = await getattr(self, action)(**arguments)
        except ValidationError as error:
            raise BadInputError(*(f"{each['loc'][0]}: {each['msg']}." for each in error.errors())) from None
        return answer

    @_action
    async def truth(self) -> Answer:
        running = self._running
        running.catch_up()
        devices = {
            name: {
                "state": running.plant.status(name).health.name.lower(),
                "link": device.link.value,
                "boot": running.plant.status(name).boot,
                "sessions": device.sessions,
                "writes": device.writes,
            }
            for name, device in running.devices.items()
        }
        violations = [
            {"device": each.device, "command": each.command.id, "reason": each.reason}
            for each in running.plant.violations[-20:]
        ]
        extra = {"frozen": running.clock.frozen, "devices": devices, "last_violations": violations}
        return asdict(running.plant.truth()) | extra

    @_action
    async def reload(self) -> Answer:
        changes = await self._reload()
        return {"result": "The mock is reloaded." if changes else "Nothing has changed.", "changes": changes}

    @_action
    async def freeze(self) -> Answer:
        with self._plant():
            self._running.clock.set_frozen(True)
        return {"result": "The plant is frozen. Its devices answer, but no work advances."}

    @_action
    async def thaw(self) -> Answer:
        with self._plant():
            self._running.clock.set_frozen(False)
        return {"result": "The plant is running."}

    @_action
    async def fault(self, device: str, state: Fault) -> Answer:
        self._device(device)
        with self._plant() as plant:
            if state is not Fault.STUCK:
                plant.set_health(device, Health[state.name])
            if state in (Fault.STUCK, Fault.UP):
                plant.stall(device, state is Fault.STUCK)
        return {"result": f"{device} is {'in manual' if state is Fault.MANUAL else state}."}

    @_action
    async def link(self, device: str, state: LinkFault) -> Answer:
        await self._device(device).set_link(state)
        return {"result": f"The link to {device} is now: {state}."}

    @_action
    async def restart(self, device: str, forget: bool = False) -> Answer:
        """Devices that share a server lose their sessions too, but only the one named restarts."""
        async with self._device(device).restarting():
            with self._plant() as plant:
                plant.restart(device, forget)
        return {"result": f"{device} has restarted, {'forgetting' if forget else 'remembering'} its command."}

    @_action
    async def refuse(self, device: str, not_loaded: bool = False) -> Answer:
        self._device(device)
        if not_loaded:
            _must_be("station", device, self._layout.of_kind[Kind.STATION])
        with self._plant() as plant:
            plant.refuse_next(device, Result.NOT_LOADED if not_loaded else Result.REFUSED)
        return {"result": f"{device} will refuse its next command."}

    @_action
    async def break_cutter(self, machine: str, cutter: str) -> Answer:
        _must_be("machine", machine, self._layout.of_kind[Kind.MACHINE])
        self._device(machine)
        with self._plant() as plant:
            if cutter not in (held := plant.status(machine).magazine):
                cure = suggestion(cutter, held) if held else "Its magazine is empty."
                raise CannotError(f"{machine} does not hold {quoted(cutter)}. {cure}")
            plant.break_cutter(machine, cutter)
        return {"result": f"{cutter} has broken in {machine}."}

    @_action
    async def castings(self, part: str, count: NonNegativeInt | None = None) -> Answer:
        _must_be("part", part, self._layout.line.parts)
        with self._plant() as plant:
            plant.set_castings(part, count)
        return {"result": f"Part {part} has {'no end of' if count is None else count} castings."}

    @_action
    async def move(self, carrier: str, place: str = "", stranger: bool = False) -> Answer:
        """An empty place takes the carrier off the line."""
        if place:
            _must_be("place", place, self._layout.places)
        with self._plant() as plant:
            if not stranger:
                _must_be("carrier", carrier, plant.floor.carriers)
            elif not _is_name(carrier):
                raise BadInputError(
                    f"{quoted(carrier)} is not a name. Use up to 32 letters, digits or dashes."
                )
            plant.move_by_hand(carrier, place)
        return {"result": f"{carrier} is {f'at {place}' if place else 'off the line'}."}

    @_action
    async def clear(self, carrier: str) -> Answer:
        _must_be("carrier", carrier, self._layout.homes)
        with self._plant() as plant:
            plant.clear(carrier)
        return {"result": f"{carrier} is empty."}

    @_action
    async def push(self, vehicle: str, node: str = "") -> Answer:
        """An empty node takes the vehicle off the track."""
        _must_be("vehicle", vehicle, self._layout.of_kind[Kind.VEHICLE])
        with self._plant() as plant:
            plant.push(vehicle, node)
        return {"result": f"{vehicle} is {f'at {node}' if node else 'off the track'}."}

    def _device(self, name: str) -> "MockDevice | VehicleFace":
        _must_be("device", name, self._layout.devices)
        if name not in self._running.devices:
            raise CannotError(f"{name} is left to outside hardware, which the bench does not upset.")
        return self._running.devices[name]

    @contextlib.contextmanager
    def _plant(self) -> Iterator[Plant]:
        with self._running.touched() as plant:
            try:
                yield plant
            except ValueError as error:
                raise CannotError(f"That cannot be done: {error}.") from None


def _must_be(what: str, name: str, choices: Collection[str]) -> None:
    if name not in choices:
        raise BadInputError(f"There is no {what} {quoted(name)}. {suggestion(name, choices)}")


def _is_name(text: str) -> bool:
    try:
        TypeAdapter(Name).validate_python(text)
    except ValidationError:
        return False
    return True
