"""The handshake as every device keeps it, and work that a fault can interrupt.

A kind of device writes its work as a generator. It yields the minutes that the next stretch takes, or None to
wait until `wake` is called; it returns the result, or raises `Interlock`.
"""

import math
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Generator
from random import Random
from typing import ClassVar, TypeVar

import simpy

from controller.handshake import Action, Command, Health, Life, Result, Status
from simulator_plc.plant.floor import Carrier, Floor, Pallet, Tray
from simulator_plc.plant.record import Activity, Refusal

Work = Generator[float | None, None, Result]
C = TypeVar("C", bound=Carrier)

REMEMBERED_COMMANDS = 200  # for each device, so that memory stays flat


class Interlock(Exception):
    def __init__(self, result: Result, reason: str, *, excused: bool = False) -> None:
        super().__init__(reason)
        self.result, self.reason, self.excused = result, reason, excused


class Device(ABC):
    ACTIONS: ClassVar[tuple[Action, ...]] = (Action.RUN,)

    def __init__(self, floor: Floor, name: str) -> None:
        self.floor, self.name = floor, name
        self.places = floor.layout.places_of[name]
        self.boot, self.health = 1, Health.UP
        self.accepted = self.finished = 0
        self.result = Result.OK
        self.loaded = 0
        self.rejects: tuple[str, ...] = ()
        self.magazine: tuple[str, ...] = ()
        self.lives: tuple[Life, ...] = ()

        self.job: Command | None = None
        self.activity: Activity | None = None  # of the job, since it last started or resumed
        self.down_since: float | None = None
        self.executions: OrderedDict[int, int] = OrderedDict()
        self.stalled = False
        self.next_refusal: Result | None = None
        self.time_factor, self.time_spread = 1.0, 0.0
        #: Results that the next command may meet through no fault of its sender, who had yet to hear.
        self.excuses: set[Result] = set()

        self._random = Random(f"{floor.seed} times {name}")
        self._last_carrier = ""
        self._accepted_minute = 0.0
        self._work: Work | None = None
        self._timer: simpy.Event | None = None
        self._due_minute = 0.0
        self._minutes_left: float | None = None  # of a stretch that is interrupted
        self._verdict: Result | None = None  # how the job is to end as soon as the device runs again

    # What each kind of device supplies.

    @abstractmethod
    def work(self, command: Command) -> Work: ...

    def witness(self, command: Command, status: Status) -> None:  # noqa: B027
        """Does to the parts what an external device says that it has done."""

    def is_requesting(self) -> bool:
        return False

    def result_without_carrier(self, place: str) -> Result | None:
        """How the job ends now that a hand has taken its carrier to `place`; None if it goes on."""
        return Result.ABORTED

    # The handshake.

    def status(self) -> Status:
        places = tuple(map(self.floor.name_at, self.places))
        return Status(
            self.boot,
            self.health,
            self.accepted,
            self.finished,
            self.result,
            places,
            self.is_requesting(),
            self.loaded,
            self.rejects,
            self.magazine,
            self.lives,
        )

    def take(self, command: Command) -> None:
        if command.id <= self.accepted or command.boot != self.boot:
            return
        self.accepted = command.id
        self.floor.changed[self.name] = None
        if self.job or self.health is not Health.UP:
            reason = (
                f"it is busy with command {self.job.id}" if self.job else f"it is {self.health.name.lower()}"
            )
            excused = not self.job and Result.NOT_READY in self.excuses
            self._refuse(command, Interlock(Result.NOT_READY, reason, excused=excused))
        elif command.action not in self.ACTIONS:
            self._refuse(command, Interlock(Result.REFUSED, f"it cannot {command.action.name}"))
        elif self.next_refusal is not None:
            self._refuse(command, Interlock(self.next_refusal, "it was set to refuse", excused=True))
            self.next_refusal = None
        else:
            self.job, self._work = command, self.work(command)
            self._last_carrier, self._accepted_minute = command.carrier, self.floor.clock.now
            self.loaded, self.rejects = 0, ()
            self._advance()
        self.excuses.clear()

    def _refuse(self, command: Command, interlock: Interlock) -> None:
        floor = self.floor
        refusal = Refusal(floor.clock.now, self.name, command, interlock.result, interlock.reason)
        (floor.excused if interlock.excused else floor.violations).append(refusal)
        self.loaded, self.rejects = 0, ()
        self._answer(command, interlock.result)

    def _answer(self, command: Command, result: Result) -> None:
        if command.id == self.accepted:
            self.finished, self.result = command.id, result
        self.floor.changed[self.name] = None

    def end(self, result: Result) -> None:
        command = self._drop_job()
        assert command
        if result in (Result.OK, Result.NO_CASTINGS):
            self.floor.repeats += command.id in self.executions
            self.executions[command.id] = self.executions.get(command.id, 0) + 1
            if len(self.executions) > REMEMBERED_COMMANDS:
                self.executions.popitem(last=False)
        self._answer(command, result)

    def _drop_job(self) -> Command | None:
        self._stop_timer()
        self.record()
        command, self.job = self.job, None
        if command and self.floor.clamped.get(command.carrier) == self.name:
            del self.floor.clamped[command.carrier]
        self._work = self.activity = self._minutes_left = self._verdict = None
        return command

    # Time.

    @property
    def is_running(self) -> bool:
        return self.health is Health.UP and not self.stalled

    def varied(self, minutes: float) -> float:
        """Log-normal, with the mean kept."""
        if self.time_spread:
            sigma = math.sqrt(math.log1p(self.time_spread**2))
            minutes *= self._random.lognormvariate(-sigma * sigma / 2, sigma)
        return minutes * self.time_factor

    def wake(self) -> None:
        """Lets work go on that was waiting or interrupted, if it can."""
        if not self.job or self._timer or not self.is_running:
            return
        if self._verdict is not None:
            self.end(self._verdict)
        elif self._minutes_left is None:
            self._advance()
        else:
            self._start_timer(self._minutes_left)

    def _advance(self, _: object = None) -> None:
        assert self._work
        self._timer = self._minutes_left = None
        try:
            minutes = next(self._work)
        except StopIteration as ended:
            self.end(ended.value)
        except Interlock as interlock:
            command = self._drop_job()
            assert command
            self._refuse(command, interlock)
        else:
            if minutes is not None and self.is_running:
                self._start_timer(minutes)
            else:
                self._minutes_left = minutes

    def _start_timer(self, minutes: float) -> None:
        clock = self.floor.clock
        self._due_minute = clock.now + minutes
        self._timer = clock.timeout(minutes)
        self._timer.callbacks.append(self._advance)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.callbacks.clear()
            self._timer, self._minutes_left = None, max(0.0, self._due_minute - self.floor.clock.now)

    # The record.

    def begin(self, activity: str, carrier: Carrier | None = None, operation: str = "") -> Activity:
        self.record()
        now = self.floor.clock.now
        self.activity = Activity(now, now, self.name, activity, operation=operation)
        if carrier:
            self.activity.carrier = carrier.name
            if isinstance(carrier, Pallet):
                self.activity.part = carrier.part_with()
            elif carrier.parts:
                self.activity.part = next(iter(carrier.parts.values())).setup.part
        return self.activity

    def stretch(self) -> Activity | None:
        """What it has been doing since its last change, up to now."""
        now, doing = self.floor.clock.now, self.activity
        if self.down_since is not None:
            return Activity(self.down_since, now, self.name, "down")
        if doing is None:
            return None
        return Activity(
            doing.start_minute,
            now,
            self.name,
            doing.activity,
            doing.carrier,
            doing.operation,
            doing.part,
            doing.finished,
            doing.faces,
            doing.cutter_changes,
            life_used=doing.life_used,
        )

    def record(self) -> None:
        if self.floor.on_activity and self.down_since is None:
            self._emit()

    def _emit(self) -> None:
        done = self.stretch()
        if not done or not self.floor.on_activity:
            return
        if done.end_minute > done.start_minute or done.faces or done.cutter_changes or done.tool_stops:
            self.floor.on_activity(done)

    # Faults.

    def set_health(self, health: Health) -> None:
        if health is self.health:
            return
        now = self.floor.clock.now
        if Health.UP in (health, self.health):
            self._emit()
            self.down_since = None if health is Health.UP else now
            if self.activity:
                self.activity.start_minute = now
        self.health = health
        self.floor.changed[self.name] = None
        if health is Health.UP:
            self.wake()
        else:
            self.excuses.add(Result.NOT_READY)
            self._stop_timer()

    def stall(self, stalled: bool) -> None:
        self.stalled = stalled
        if stalled:
            self._stop_timer()
        else:
            self.wake()

    def restart(self, forget: bool) -> None:
        self.boot += 1
        self.floor.changed[self.name] = None
        if forget:
            self._drop_job()
            self.accepted = self.finished = self.loaded = 0
            self.result, self.rejects = Result.OK, ()
            if carrier := self.floor.carriers.get(self._last_carrier):
                self.floor.lose_track_of(carrier)
        self.stall(False)

    def carrier_taken(self, carrier: Carrier, place: str) -> None:
        """A hand has taken a carrier from one of its places."""
        if self.job and self.job.carrier == carrier.name and self._verdict is None:
            self._verdict = self.result_without_carrier(place)
            if self._verdict is not None:
                self.floor.clamped.pop(carrier.name, None)
                self._stop_timer()
                self.wake()

    # Checks that several kinds share.

    def is_astray(self, *carriers: Carrier | None) -> bool:
        """Whether the command's sender could have been wrong, blamelessly, about where any of these is."""
        return any(each and (each.astray or each.astray_minute >= self._accepted_minute) for each in carriers)

    def need_people(self, minutes: float) -> None:
        """People start nothing that they would not see finished."""
        floor = self.floor
        left = floor.layout.staffing.minutes_left(floor.clock.now)
        if floor.keeps_staffed_hours and (not left or left < minutes - 1e-6):
            reason = (
                f"its people leave in {left:.1f} of the {minutes:.1f} minutes" if left else "nobody is there"
            )
            raise Interlock(Result.NOT_READY, reason)

    def find(self, name: str, *places: str) -> Carrier:
        carrier = self.floor.carriers.get(name)
        if carrier is None or carrier.place not in places:
            reason = f"{name or 'the carrier'} is not at {places[0]}"
            raise Interlock(Result.NO_CARRIER, reason, excused=self.is_astray(carrier))
        return carrier

    def clamp(self, kind: type[C], name: str, *places: str) -> C:
        """Finds the carrier to work on, and keeps vehicles from it until the job ends."""
        carrier = self.find(name, *places)
        if not isinstance(carrier, kind):
            raise Interlock(Result.REFUSED, f"{name} is not a {'tray' if kind is Tray else 'pallet'}")
        self.floor.clamped[name] = self.name
        return carrier

    def clamp_fixture(self, command: Command, *places: str) -> Pallet:
        pallet = self.clamp(Pallet, command.carrier, *places)
        if command.operation != pallet.kind.name:
            raise Interlock(Result.REFUSED, f"{pallet.name} is not a fixture of type {command.operation}")
        return pallet


def out_of_order(pallet: Pallet, what: str) -> Interlock:
    why = f"is not due for {what}" if pallet.parts else "is empty"
    return Interlock(Result.REFUSED, f"{pallet.name} {why}")
