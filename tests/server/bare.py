"""A client that sends just the requests that a test names, and does nothing by itself."""

import asyncio

from asyncua import ua
from asyncua.ua.ua_binary import struct_from_binary

from tests.server.shop import PATIENCE_SECONDS, node

BOTH = ua.TimestampsToReturn.Both


def item(target, handle=1, attribute=ua.AttributeIds.Value, mode=ua.MonitoringMode.Reporting, **parameters):
    what = ua.ReadValueId(node(target) if isinstance(target, str) else target, attribute)
    return ua.MonitoredItemCreateRequest(what, mode, ua.MonitoringParameters(handle, **parameters))


def field(*path):
    return ua.SimpleAttributeOperand(
        ua.NodeId(ua.ObjectIds.BaseEventType), list(map(ua.QualifiedName, path)), ua.AttributeIds.Value
    )


def element(operator, *operands):
    """Each operand is a literal unless it is an operand already."""
    given = [it if isinstance(it, ua.FilterOperand) else ua.LiteralOperand(ua.Variant(it)) for it in operands]
    return ua.ContentFilterElement(ua.FilterOperator[operator], given)


def like(name, pattern):
    return element("Like", field(name), pattern)


def alarms(*fields, where=(), **parameters):
    """An empty field is the condition's id."""
    asked = ua.EventFilter(
        [field(*filter(None, each.split("/"))) for each in fields], ua.ContentFilter(list(where))
    )
    return item(ua.NodeId(ua.ObjectIds.Server), 9, ua.AttributeIds.EventNotifier, Filter=asked, **parameters)


class Bare:
    def __init__(self, client):
        self.client = client
        self.uaclient = client.uaclient

    async def open(self):
        await self.client.connect_socket()
        await self.client.send_hello()
        await self.client.open_secure_channel()

    async def log_in(self):
        await self.client.create_session()
        await self.activate()

    async def activate(self):
        await self.client.activate_session(self.client._username, self.client._password)

    async def resume(self, other):
        """Comes to another's session, knowing all its secrets but the key and the password."""
        self.uaclient.protocol.authentication_token = other.token
        self.client._server_nonce, self.client._policy_ids = (
            other.client._server_nonce,
            other.client._policy_ids,
        )
        await self.activate()

    @property
    def token(self):
        return self.uaclient.protocol.authentication_token if self.uaclient.protocol else self._token

    def drop(self):
        self._token = self.token
        if self.uaclient.protocol:
            self.client.disconnect_socket()

    async def ask(self, service, **parameters):
        request = getattr(ua, f"{service}Request")()
        for name, value in parameters.items():
            setattr(getattr(request, "Parameters", request), name, value)
        answer = await self.uaclient.protocol.send_request(request, timeout=PATIENCE_SECONDS)
        response = struct_from_binary(getattr(ua, f"{service}Response"), answer)
        return getattr(response, "Parameters", response)

    async def read(self, target, timestamps=BOTH, attribute=ua.AttributeIds.Value):
        what = ua.ReadValueId(node(target) if isinstance(target, str) else target, attribute)
        return (await self.ask("Read", NodesToRead=[what], TimestampsToReturn=timestamps)).Results[0]

    async def subscribe(self, *items, interval_ms=10, keep_alive=3, timestamps=BOTH, **parameters):
        """Sets `id` to the subscription's, and returns the result for each item."""
        created = await self.ask(
            "CreateSubscription",
            RequestedPublishingInterval=interval_ms,
            RequestedMaxKeepAliveCount=keep_alive,
            **{"RequestedLifetimeCount": 10_000, "PublishingEnabled": True, **parameters},
        )
        self.id = created.SubscriptionId
        asked = {"SubscriptionId": self.id, "ItemsToCreate": list(items), "TimestampsToReturn": timestamps}
        return (await self.ask("CreateMonitoredItems", **asked)).Results if items else []

    async def notification(self):
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not (data := (await self.ask("Publish")).NotificationMessage.NotificationData):
                pass
        return data[0]

    async def data(self):
        return [each.Value for each in (await self.notification()).MonitoredItems]

    async def values(self):
        return [each.Value.Value for each in await self.data()]

    async def events(self):
        return [[each.Value for each in event.EventFields] for event in (await self.notification()).Events]

    async def is_silent(self):
        return not (await self.ask("Publish")).NotificationMessage.NotificationData

    async def transfer(self, subscription_id, *, values=False):
        asked = {"SubscriptionIds": [subscription_id], "SendInitialValues": values}
        answer = await self.ask("TransferSubscriptions", **asked)
        return getattr(answer, "Results", answer)[0]
