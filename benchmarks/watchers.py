"""A load for the operator server: clients that each subscribe to every variable, and to the alarms."""

import asyncio
import json
import os
import sys
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from asyncua import Client, ua
from asyncua.crypto import uacrypto
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.ua.ua_binary import Primitives, nodeid_from_binary, struct_from_binary

from controller.opcua.certificates import read_identity
from controller.server.client import local_endpoint
from controller.server.model.schema import NAMESPACE
from controller.server.security.certificates import Certificates

PATIENCE_SECONDS = 600
PUBLISHING_INTERVAL_MS = 100
ITEMS_PER_REQUEST = 2000


@dataclass
class Load:
    items: int = 0  # of each client
    messages: int = 0  # with notifications, to all clients, after the first values
    bytes: int = 0


@asynccontextmanager
async def watching(line, clients):
    """Entered once every client has its first values. The `Load` is filled in on leaving.

    The clients' channels are encrypted. They stand for panels on other computers, so they run in another
    process, at the lowest priority, and acknowledge each message without decoding its values.
    """
    certificates = Certificates(line)
    files = certificates.local_path, certificates.local_key_path, certificates.server_path
    arguments = map(str, (clients, local_endpoint(line), *files))
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", __name__, *arguments, stdin=pipe, stdout=pipe, cwd=Path(__file__).parents[1]
    )
    load = Load()
    try:
        if not await process.stdout.readline():
            raise RuntimeError("the clients could not subscribe")
        yield load
        report, _ = await process.communicate(b"\n")
        if process.returncode:
            raise RuntimeError("a client dropped out")
        vars(load).update(json.loads(report))
    finally:
        if process.returncode is None:
            process.kill()
            await process.communicate()


async def _variables(client):
    level, found = [ua.NodeId("Cell", await client.get_namespace_index(NAMESPACE))], []
    hierarchical = ua.NodeId(ua.ObjectIds.HierarchicalReferences)
    while level:
        asked = [ua.BrowseDescription(each, ua.BrowseDirection.Forward, hierarchical, True) for each in level]
        results = await client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=asked))
        below = [each for result in results for each in result.References]
        found += [each.NodeId for each in below if each.NodeClass == ua.NodeClass.Variable]
        level = [each.NodeId for each in below if each.NodeClass == ua.NodeClass.Object]
    return list(dict.fromkeys(found))


def _items(variables):
    def item(handle, node, attribute, event_filter=None):
        parameters = ua.MonitoringParameters(handle, Filter=event_filter, QueueSize=1)
        return ua.MonitoredItemCreateRequest(
            ua.ReadValueId(node, attribute), ua.MonitoringMode.Reporting, parameters
        )

    fields = [ua.SimpleAttributeOperand(BrowsePath=[ua.QualifiedName(n)]) for n in ("Message", "Severity")]
    alarms = item(0, ua.NodeId(ua.ObjectIds.Server), ua.AttributeIds.EventNotifier, ua.EventFilter(fields))
    return [alarms, *(item(n, each, ua.AttributeIds.Value) for n, each in enumerate(variables, 1))]


async def _subscribe(client, items):
    """By bare requests, since asyncua's own subscription would decode all that arrives."""
    asked = ua.CreateSubscriptionParameters(PUBLISHING_INTERVAL_MS, 6000, 100, PublishingEnabled=True)
    answer = await client.uaclient._send_request(ua.CreateSubscriptionRequest(Parameters=asked))
    subscription = struct_from_binary(ua.CreateSubscriptionResponse, answer).Parameters.SubscriptionId
    for first in range(0, len(items), ITEMS_PER_REQUEST):
        some = items[first : first + ITEMS_PER_REQUEST]
        asked = ua.CreateMonitoredItemsParameters(subscription, ItemsToCreate=some)
        for result in await client.uaclient.create_monitored_items(asked):
            result.StatusCode.check()


async def _listen(client, load, caught_up):
    request = ua.PublishRequest()
    while True:
        body = await client.uaclient._send_request(request, timeout=0)
        size = len(body)
        nodeid_from_binary(body)
        struct_from_binary(ua.ResponseHeader, body)
        subscription = Primitives.UInt32.unpack(body)
        body.skip(4 * Primitives.Int32.unpack(body))  # the sequence numbers on offer
        more, number = Primitives.Boolean.unpack(body), Primitives.UInt32.unpack(body)
        body.skip(8)  # the time of publishing
        notified = Primitives.Int32.unpack(body) > 0
        acknowledgements = [ua.SubscriptionAcknowledgement(subscription, number)] if notified else []
        request.Parameters.SubscriptionAcknowledgements = acknowledgements
        if notified and caught_up.is_set():
            load.messages, load.bytes = load.messages + 1, load.bytes + size
        if not more:
            caught_up.set()


async def _watch(count, url, certificate, key, server_certificate):
    load, items = Load(), []
    async with AsyncExitStack() as stack, asyncio.TaskGroup() as group:
        listeners = []
        for _ in range(int(count)):
            client = Client(url, timeout=PATIENCE_SECONDS, watchdog_intervall=5)
            client.session_timeout = PATIENCE_SECONDS * 1000
            client.set_user("watcher")
            client.application_uri = read_identity(Path(certificate), Path(key)).application_uri
            await client.set_security(
                SecurityPolicyBasic256Sha256,
                certificate,
                uacrypto.CertProperties(key, "pem"),
                server_certificate=server_certificate,
            )
            await stack.enter_async_context(client)
            items = items or _items(await _variables(client))
            await _subscribe(client, items)
            caught_up = asyncio.Event()
            listeners.append(group.create_task(_listen(client, load, caught_up)))
            await caught_up.wait()
        os.nice(19)
        load.items, load.messages, load.bytes = len(items), 0, 0
        print("subscribed", flush=True)
        await asyncio.to_thread(sys.stdin.readline)
        for listener in listeners:
            listener.cancel()
    print(json.dumps(asdict(load)))


if __name__ == "__main__":
    asyncio.run(_watch(*sys.argv[1:]))
