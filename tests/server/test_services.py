"""The `Server` object, the secure channel, and the answers to questions that make no sense."""

import asyncio

import pytest
from asyncua import ua
from asyncua.ua import uaerrors

from controller.server.protocol import tokens
from tests.server.bare import item
from tests.server.shop import node, until, walk

Ids = ua.ObjectIds


async def test_every_variable_of_the_server_object_has_a_value_of_its_type(shop):
    async with shop.client() as client:
        below = [child async for _, child in walk(client, ua.NodeId(Ids.Server))]
        ids = [
            it.NodeId
            for it in below
            if it.NodeClass == ua.NodeClass.Variable and not it.NodeId.NamespaceIndex
        ]
        values = await client.uaclient.read_attributes(ids, ua.AttributeIds.Value)
        types = await client.uaclient.read_attributes(ids, ua.AttributeIds.DataType)
    good = {}
    for each, value, data_type in zip(ids, values, types, strict=True):
        name = ua.ObjectIdNames[each.Identifier].removeprefix("Server_")
        if name.startswith("ServerDiagnostics") and not name.endswith("EnabledFlag"):
            assert value.StatusCode.name == "BadNotReadable", name  # as they are switched off
            continue
        assert value.StatusCode.is_good(), name
        assert value.Value.Value is not None, name
        if (built_in := data_type.Value.Value.Identifier) < Ids.Structure:
            assert value.Value.VariantType.value == built_in, name
        good[name] = value.Value.Value
    assert good["ServerCapabilities_MaxBrowseContinuationPoints"] > 0
    assert good["ServerDiagnostics_EnabledFlag"] is False


async def test_senseless_questions_get_the_standards_answers(connect):
    client, cell = await connect(), node("Cell")
    mode = ua.ReadValueId(node("Cell.Mode"), ua.AttributeIds.Value)
    with pytest.raises(uaerrors.BadMaxAgeInvalid):
        await client.ask("Read", NodesToRead=[mode], MaxAge=-1)
    with pytest.raises(uaerrors.BadTimestampsToReturnInvalid):
        await client.read("Cell.Mode", ua.TimestampsToReturn.Invalid)
    with pytest.raises(uaerrors.BadViewIdUnknown):
        await client.ask("Browse", View=ua.ViewDescription(cell), NodesToBrowse=[ua.BrowseDescription(cell)])

    async def codes(service, **parameters):
        return [
            getattr(each, "StatusCode", each).name
            for each in (await client.ask(service, **parameters)).Results
        ]

    status = ua.NodeId(Ids.Server_ServerStatus)
    encodings = [(mode.NodeId, "Default Binary"), (status, "Default Binary"), (status, "Default XML")]
    assert await codes(
        "Read",
        NodesToRead=[
            ua.ReadValueId(it, ua.AttributeIds.Value, None, ua.QualifiedName(name)) for it, name in encodings
        ],
    ) == ["BadDataEncodingInvalid", "Good", "BadDataEncodingUnsupported"]
    browses = [
        ua.BrowseDescription(node("Nothing")),
        ua.BrowseDescription(cell, ua.BrowseDirection.Invalid),
        ua.BrowseDescription(cell, ReferenceTypeId=cell),
    ]
    assert await codes("Browse", NodesToBrowse=browses) == [
        "BadNodeIdUnknown",
        "BadBrowseDirectionInvalid",
        "BadReferenceTypeIdInvalid",
    ]
    paths = [
        ua.BrowsePath(start, ua.RelativePath([ua.RelativePathElement(TargetName=ua.QualifiedName(name, 2))]))
        for start, name in ((node("Nothing"), "Mode"), (cell, ""))
    ]
    assert await codes("TranslateBrowsePathsToNodeIds", BrowsePaths=paths) == [
        "BadNodeIdUnknown",
        "BadBrowseNameInvalid",
    ]
    writes = [ua.WriteValue(each, ua.AttributeIds.Value) for each in (node("Nothing"), cell, mode.NodeId)]
    assert await codes("Write", NodesToWrite=writes) == [
        "BadNodeIdUnknown",
        "BadAttributeIdInvalid",
        "BadUserAccessDenied",
    ]
    assert (await client.ask("GetEndpoints", ProfileUris=["urn:https"])).Endpoints == []
    assert (await client.ask("FindServers", ServerUris=["urn:another"])).Servers == []


async def test_a_browse_too_large_for_the_client_comes_in_parts(connect):
    small, large = await connect(max_messagesize=8192), await connect()
    asked = [ua.BrowseDescription(ua.NodeId(Ids.BaseObjectType), ua.BrowseDirection.Both)]
    [whole] = (await large.ask("Browse", NodesToBrowse=asked)).Results
    parts = (await small.ask("Browse", NodesToBrowse=asked)).Results
    while point := parts[-1].ContinuationPoint:
        parts += (
            await small.ask("BrowseNext", ContinuationPoints=[point], ReleaseContinuationPoints=False)
        ).Results
    assert len(parts) > 1
    assert [each for part in parts for each in part.References] == whole.References


class Listener:
    """A client with publish requests out. It notes the token of each message that it gets."""

    def __init__(self, client):
        self.client, self.tokens = client, []
        self._connection = client.uaclient.protocol._connection
        check = self._connection._check_sym_header
        self._connection._check_sym_header = lambda header: (
            self.tokens.append(header.TokenId) or check(header)
        )

    async def listen(self):
        await self.client.subscribe(item("Cell.Mode"), interval_ms=60_000)
        self.waiting = asyncio.create_task(self.client.ask("Publish"))
        await asyncio.sleep(0)
        await self.client.read("Cell.Mode")

    async def renew(self):
        await self.client.client.open_secure_channel(renew=True)
        return self._connection.next_security_token.TokenId or self._connection.security_token.TokenId


async def test_a_client_that_only_listens_is_sent_the_new_token_when_the_old_expires(connect, clock):
    listener = Listener(await connect("otto"))
    await listener.listen()
    clock(tokens, 2700)  # of asyncua's hour
    new = await listener.renew()
    clock(tokens, 3601)
    assert (await (await connect("otto")).transfer(listener.client.id)).StatusCode.is_good()
    await listener.waiting
    assert listener.tokens[-2:] == [new - 1, new]
    assert (await listener.client.read("Cell.Mode")).Value.Value == "running"


async def test_nothing_is_sent_under_an_expired_token_while_a_late_renewal_is_awaited(connect, clock):
    listener = Listener(await connect("otto"))
    await listener.listen()
    clock(tokens, 3601)
    heir = await connect("otto")
    assert (await heir.transfer(listener.client.id)).StatusCode.is_good()
    await heir.read("Cell.Mode")
    new = await listener.renew()
    await listener.waiting
    assert listener.tokens[-2:] == [new - 1, new]


async def test_two_renewals_in_a_row_give_two_tokens(connect):
    listener = Listener(await connect("otto"))
    first = await listener.renew()
    listener.client.uaclient.revolve_security_token()
    assert await listener.renew() == first + 1
    assert (await listener.client.read("Cell.Mode")).Value.Value == "running"


async def test_a_channel_that_is_never_renewed_is_closed_and_its_session_waits(connect, clock):
    old = await connect("otto")
    token = old.token
    clock(tokens, 3600 * 1.25 + 1)
    await until(lambda: not old.uaclient.protocol or old.uaclient.protocol.is_closed)
    new = await connect("otto", log_in=False)
    await new.resume(old)
    assert new.token == token
