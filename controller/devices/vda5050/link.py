"""The links to VDA 5050 vehicles: when to send what a translator wants, and when a vehicle counts as lost.

Waits are counted in heartbeats, not by the clock, so that a stall of this process is not blamed on a vehicle.
"""

import asyncio
import math
import time
from collections.abc import Callable, Iterable, Sequence

import structlog

from controller.devices.vda5050 import broker
from controller.devices.vda5050.broker import BrokerError, LoginError, Message, Session
from controller.devices.vda5050.messages import ConnectionState, Error, State, Topics, UnreadableError
from controller.devices.vda5050.orders import request
from controller.devices.vda5050.translator import Translator, Wanted
from controller.errors import BadInputError
from controller.handshake import Command, Status
from controller.line.model import Line
from controller.opcua.background import Background

log = structlog.get_logger()

_MOST_REASONS_PER_LOSS = 10  # each ends up in the journal
_MOST_ERRORS_LOGGED = 10  # of one state
_FIRST_WAIT_BEATS = 2
_GONE = {"OFFLINE": "it has signed off", "CONNECTIONBROKEN": "its connection to the broker has broken"}


class VehicleLink:
    def __init__(
        self,
        line: Line,
        name: str,
        translator: Translator,
        *,
        shadow: bool,
        on_report: Callable[[str, Status], None],
        on_lost: Callable[[str, str], None],
    ) -> None:
        self.topics = Topics(line, name)
        self.name, self._translator, self._shadow = name, translator, shadow
        self._on_report, self._on_lost = on_report, on_lost
        self._beat_seconds = line.links.heartbeat_seconds
        self._answer_beats = math.ceil(line.links.timeout_seconds / self._beat_seconds)
        self._state_beats = math.ceil(line.vda5050.state_seconds / self._beat_seconds)
        self._due = asyncio.Event()
        self._reported: Status | None = None  # None until a state has come, and again once it is lost
        self._reasons_told: list[str] = []
        self._errors_told: set[Error] = set()
        self._reason_told = self._unreadable = ""
        self._silent_beats = 0

        self._sent: Wanted | None = None  # and not yet seen to have had its effect
        self._last_purpose: object = None
        self._is_unanswered = False  # the next state tells whether it was missed
        self._must_ask = False
        self._waited_beats, self._wait_beats = 0, _FIRST_WAIT_BEATS

    def send(self, command: Command) -> None:
        self._translator.send(command)
        self._due.set()

    def withdraw(self) -> None:
        self._translator.withdraw()

    def lose(self, reason: str) -> None:
        self._reported = None
        if self._reasons_told[-1:] != [reason] and len(self._reasons_told) < _MOST_REASONS_PER_LOSS:
            self._reasons_told.append(reason)
            self._on_lost(self.name, reason)

    # What comes in.

    def hear(self, message: Message) -> None:
        try:
            if message.topic.endswith("/connection"):
                self._hear_connection(self.topics.read(ConnectionState, message.payload))
            elif not message.retained:  # a state that the broker has kept may be of any age
                self._hear_state(self.topics.read(State, message.payload))
        except UnreadableError as error:
            if not self._unreadable:
                log.warning("message ignored", device=self.name, topic=message.topic, reason=str(error))
            self._unreadable = str(error)

    def _hear_connection(self, message: ConnectionState) -> None:
        # Some vehicles do not sign on again after a break, so a state overrules this.
        if reason := _GONE.get(message.connection_state):
            self.lose(reason)
        else:
            self._ask_afresh()

    def _hear_state(self, state: State) -> None:
        self._silent_beats, self._unreadable = 0, ""
        self._translator.hear(state)
        if self._sent and self._is_unanswered:
            wanted = self._translator.wanted()
            if not wanted or wanted.purpose == self._sent.purpose:
                self._translator.note_missed(self._sent)
            self._sent, self._is_unanswered = None, False
        self._log_news(state)
        self._report()
        self._due.set()

    def _log_news(self, state: State) -> None:
        errors = dict.fromkeys(state.errors[:_MOST_ERRORS_LOGGED])
        for error in errors:
            if error not in self._errors_told:
                log.warning("vehicle error", device=self.name, severity=error.error_level, error=str(error))
        if (reason := self._translator.reason) and reason != self._reason_told:
            log.warning("vehicle out of use", device=self.name, reason=reason)
        self._errors_told, self._reason_told = set(errors), reason

    def _report(self) -> None:
        self._translator.review()
        if self._translator.status != self._reported:
            self._reported = self._translator.status
            self._reasons_told.clear()
            self._on_report(self.name, self._reported)

    # What goes out.

    async def serve(self, session: Session) -> None:
        """For as long as the connection lasts."""
        await session.subscribe(f"{self.topics.prefix}/connection", qos=1)
        await session.subscribe(f"{self.topics.prefix}/state")
        self._silent_beats = 0
        self._ask_afresh()
        beat_at = time.monotonic() + self._beat_seconds
        while True:
            timer = asyncio.get_running_loop().call_later(beat_at - time.monotonic(), self._due.set)
            try:
                await self._due.wait()
            finally:
                timer.cancel()
            self._due.clear()
            if time.monotonic() >= beat_at:
                beat_at = time.monotonic() + self._beat_seconds
                self._beat()
            if not self._shadow:
                await self._speak(session)

    def _ask_afresh(self) -> None:
        self._must_ask, self._waited_beats, self._wait_beats = True, 0, _FIRST_WAIT_BEATS
        self._due.set()

    def _beat(self) -> None:
        self._silent_beats += 1
        if self._reported:
            if self._silent_beats > self._state_beats + self._answer_beats:
                self.lose(self._why_silent())
        elif self._silent_beats == self._answer_beats and (
            self._unreadable or not set(self._reasons_told[-1:]) & set(_GONE.values())
        ):
            self.lose(self._why_silent())
        if self._sent or not self._reported or self._silent_beats > self._state_beats:
            self._waited_beats += 1
            # Ever more rarely, since a vehicle lists each request in its state until its next order.
            if self._waited_beats >= self._wait_beats:
                self._must_ask, self._is_unanswered = True, self._sent is not None
                self._waited_beats = 0
                self._wait_beats = min(2 * self._wait_beats, max(self._state_beats, _FIRST_WAIT_BEATS))

    def _why_silent(self) -> str:
        if self._unreadable:
            return f"its messages cannot be read: {self._unreadable}"
        return f"it sends no state to {self.topics.prefix}/state"

    async def _speak(self, session: Session) -> None:
        translator, wanted = self._translator, None
        if self._reported:
            self._report()
            wanted = translator.wanted()
        if wanted and not (self._sent and self._sent.purpose == wanted.purpose):
            if wanted.purpose != self._last_purpose:
                self._wait_beats = _FIRST_WAIT_BEATS
            self._sent, self._last_purpose = wanted, wanted.purpose
            self._is_unanswered, self._waited_beats = False, 0
            translator.note_sent(wanted)
            await session.publish(*self.topics.write(wanted.topic, wanted.body))
        elif self._reported and not wanted and not translator.is_offering and self._last_purpose:
            self._sent = self._last_purpose = None
            self._waited_beats, self._wait_beats = 0, _FIRST_WAIT_BEATS
        must_ask, self._must_ask = self._must_ask, False
        # The standard lets nothing be sent to a vehicle in manual.
        if must_ask and not (self._reported and translator.state and translator.state.is_manual):
            await session.publish(*self.topics.write("instantActions", request("stateRequest")))


class Fleet:
    """The vehicles behind one broker and account, over one connection."""

    def __init__(self, line: Line, links: Sequence[VehicleLink]) -> None:
        """Raises BadInputError if a certificate or password is missing."""
        self._line, self._account = line, line.vehicles[links[0].name]
        self._links = {link.topics.prefix: link for link in links}
        self.name = ", ".join(link.name for link in links)
        try:
            broker.read_credentials(line, self._account)
        except BadInputError as error:
            raise BadInputError(*(f"{links[0].name}: {problem}" for problem in error.problems)) from None

    async def run(self) -> None:
        settings = self._line.links
        pauses = broker.pauses(settings.retry_seconds)
        while True:
            began, seconds = time.monotonic(), 0.0
            try:
                # Read anew each time, so that a new certificate or password needs no restart.
                credentials = broker.read_credentials(self._line, self._account)
                async with broker.connected(self._line, self._account, credentials) as session:
                    await self._serve(session)
            except (BrokerError, BadInputError) as error:
                seconds = settings.login_retry_seconds if isinstance(error, LoginError) else 0
                broker.pass_on_cancellation()
                for link in self._links.values():
                    link.lose(str(error).rstrip("."))
            if time.monotonic() - began > settings.timeout_seconds:
                pauses = broker.pauses(settings.retry_seconds)
            await asyncio.sleep(seconds or next(pauses))

    async def _serve(self, session: Session) -> None:
        async with Background() as tasks:
            for prefix, link in self._links.items():
                tasks.start(link.serve(session), f"link to {prefix}")
            while True:
                message = await session.receive()
                if addressee := self._links.get(message.topic.rpartition("/")[0]):
                    addressee.hear(message)


def fleets(line: Line, links: Iterable[VehicleLink]) -> list[Fleet]:
    by_account: dict[object, list[VehicleLink]] = {}
    for link in links:
        by_account.setdefault(broker.account_of(line.vehicles[link.name]), []).append(link)
    return [Fleet(line, sharing) for sharing in by_account.values()]
