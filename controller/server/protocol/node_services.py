"""Browsing, reading and calling, and the refusal of every write."""

from dataclasses import dataclass, field
from typing import Protocol

from asyncua import ua
from asyncua.common.utils import Buffer, ServiceError
from asyncua.ua.ua_binary import Primitives, nodeid_to_binary, struct_to_binary

from controller.server.protocol import limits
from controller.server.protocol.decoding import decode
from controller.server.protocol.pace import Pace
from controller.server.protocol.sample import Sample, Timestamps, encoded_time
from controller.server.protocol.session import Session
from controller.server.protocol.space import Space
from controller.server.protocol.wire import Codes, Request, encoded_list, status, uint32


@dataclass(frozen=True, slots=True)
class Outcome:
    """How a call ended. `text` is its output if it has one, and otherwise the reason for its refusal."""

    code: int = Codes.Good
    text: str = ""
    argument_codes: list[int] = field(default_factory=list)
    outputs: list[ua.Variant] = field(default_factory=list)  # of a method that has others than a text


class Model(Protocol):
    """What stands behind the nodes."""

    async def catch_up(self) -> object:
        """On return, and until the caller next suspends, all values are the latest and of one moment."""

    def wake(self) -> None:
        """There is a new subscriber."""

    def may_call(self, session: Session, method: ua.NodeId) -> bool: ...

    async def call(self, session: Session, call: ua.CallMethodRequest) -> Outcome: ...


def take_timestamps(request: Request) -> Timestamps:
    return request.take_choice(Timestamps, Codes.BadTimestampsToReturnInvalid)


class NodeServices:
    def __init__(self, space: Space, model: Model, pace: Pace) -> None:
        self._space = space
        self._model = model
        self._pace = pace

    async def read(self, session: Session, request: Request) -> None:
        if request.take(ua.Double) < 0:  # the age that the client would accept; it always gets the latest
            raise ServiceError(Codes.BadMaxAgeInvalid)
        timestamps = take_timestamps(request)
        targets = [(each, self._space.changing(each)) async for each in request.take_each(ua.ReadValueId)]
        if any(live and target.NodeId.NamespaceIndex for target, live in targets):
            await self._model.catch_up()
        samples = [live.sample if live else None for _, live in targets]
        now = encoded_time()
        for (target, _), sample in zip(targets, samples, strict=True):
            await self._pace.breathe()
            sample = sample or self._space.read(target)
            if target.AttributeId == ua.AttributeIds.UserExecutable and sample.content:
                sample = Sample.attribute(ua.Variant(self._model.may_call(session, target.NodeId)))
            request.add_result(sample.within(target.IndexRange).encoded_as_of(timestamps, now))
        request.answer_results(ua.ReadResponse)

    async def write(self, session: Session, request: Request) -> None:
        async for target in request.take_each(ua.WriteValue):
            code = self._space.read(ua.ReadValueId(target.NodeId, target.AttributeId)).code
            exists = code not in (Codes.BadNodeIdUnknown, Codes.BadAttributeIdInvalid)
            request.add_result(uint32(Codes.BadUserAccessDenied if exists else code))
        request.answer_results(ua.WriteResponse)

    async def browse(self, session: Session, request: Request) -> None:
        if not request.take(ua.ViewDescription).ViewId.is_null():
            raise ServiceError(Codes.BadViewIdUnknown)
        most = request.take(ua.UInt32)
        async for asked in request.take_each(ua.BrowseDescription):
            request.add_result(await self._references(asked, 0, most, request))
        request.answer_results(ua.BrowseResponse)

    async def browse_next(self, session: Session, request: Request) -> None:
        releasing = request.take(ua.Boolean)
        async for point in request.take_each(ua.ByteString):
            body = Buffer(point or b"")
            try:
                first, most = (decode(ua.UInt32, body, len(body)) for _ in range(2))
                asked = decode(ua.BrowseDescription, body, len(body))
            except ServiceError:
                request.add_result(ua.BrowseResult(status(Codes.BadContinuationPointInvalid)))
            else:
                request.add_result(
                    ua.BrowseResult() if releasing else await self._references(asked, first, most, request)
                )
        request.answer_results(ua.BrowseNextResponse)

    async def _references(
        self, asked: ua.BrowseDescription, first: int, most: int, request: Request
    ) -> bytes:
        """A continuation point is the question itself and how far it was answered, so nothing is kept."""
        if code := self._objection(asked):
            return struct_to_binary(ua.BrowseResult(status(code)))
        left = self._space.views._browse(asked).References[first:]
        references: list[bytes] = []
        room_bytes = request.room_bytes // 2  # the rest is for the nodes after this one
        for reference in left[: most or None]:
            await self._pace.breathe()
            references.append(struct_to_binary(reference))
            if (room_bytes := room_bytes - len(references[-1])) < 0:
                break
        point = None
        if len(references) < len(left):
            point = uint32(first + len(references)) + uint32(most) + struct_to_binary(asked)
        return uint32(Codes.Good) + Primitives.Bytes.pack(point) + encoded_list(references)

    def _objection(self, asked: ua.BrowseDescription) -> int | None:
        if asked.NodeId not in self._space:
            return Codes.BadNodeIdUnknown
        if asked.BrowseDirection == ua.BrowseDirection.Invalid:
            return Codes.BadBrowseDirectionInvalid
        if not (asked.ReferenceTypeId.is_null() or self._space.is_reference_type(asked.ReferenceTypeId)):
            return Codes.BadReferenceTypeIdInvalid
        return None

    async def translate(self, session: Session, request: Request) -> None:
        async for path in request.take_each(ua.BrowsePath):
            if not path.RelativePath.Elements:
                request.add_result(ua.BrowsePathResult(status(Codes.BadNothingToDo)))
            elif len(path.RelativePath.Elements) > limits.PATH_ELEMENTS:
                request.add_result(ua.BrowsePathResult(status(Codes.BadQueryTooComplex)))
            elif path.StartingNode not in self._space:
                request.add_result(ua.BrowsePathResult(status(Codes.BadNodeIdUnknown)))
            elif not all(each.TargetName.Name for each in path.RelativePath.Elements):
                request.add_result(ua.BrowsePathResult(status(Codes.BadBrowseNameInvalid)))
            else:
                request.add_result(self._space.views.translate_browsepaths_to_nodeids([path])[0])
        request.answer_results(ua.TranslateBrowsePathsToNodeIdsResponse)

    async def register(self, session: Session, request: Request) -> None:
        nodes = [nodeid_to_binary(node) async for node in request.take_each(ua.NodeId)]
        request.answer_encoded(ua.RegisterNodesResponse, encoded_list(nodes))

    async def unregister(self, session: Session, request: Request) -> None:
        request.take_count()
        request.answer(ua.UnregisterNodesResponse())

    async def call(self, session: Session, request: Request) -> None:
        if session.login and session.login.is_at_least("operator"):
            request.entry_bytes = request.unread_bytes  # a file of orders is one call
        async with session.calling:
            calls = [call async for call in request.take_each(ua.CallMethodRequest, limits.CALLS)]
            outcomes = [await self._model.call(session, call) for call in calls]
        for outcome in outcomes:
            # A reason goes out twice, since some clients show only outputs and others only diagnostics.
            result = ua.CallMethodResult(
                StatusCode=status(outcome.code),
                InputArgumentResults=[status(code) for code in outcome.argument_codes],
                OutputArguments=[ua.Variant(outcome.text)] if outcome.text else outcome.outputs,
            )
            request.add_result(result)
        refused = any(outcome.code != Codes.Good for outcome in outcomes)
        request.answer_results(ua.CallResponse, [_diagnose(request, each) for each in outcomes if refused])


def _diagnose(request: Request, outcome: Outcome) -> ua.DiagnosticInfo:
    if outcome.code == Codes.Good or not outcome.text:
        return ua.DiagnosticInfo()
    # asyncua swaps the mask bits of these two fields, which does no harm when both are present.
    index = len(request.strings)
    request.strings += ["en", outcome.text]
    return ua.DiagnosticInfo(
        Locale=ua.Int32(index), LocalizedText=ua.Int32(index + 1), AdditionalInfo=ua.String(outcome.text)
    )
