"""Sessions and subscriptions outlive a connection, and only their own client and user can have them back."""

import asyncio
import shutil

import pytest
from asyncua.crypto.security_policies import SecurityPolicyAes128Sha256RsaOaep
from asyncua.ua import uaerrors
from structlog.testing import capture_logs

from controller.cell.overrides import Pause, Resume
from controller.server.protocol import limits, sessions, subscriptions
from tests.server.bare import item
from tests.server.shop import PATIENCE_SECONDS, call
from tests.support.commands import run


@pytest.fixture
async def shop(open_shop):
    return await open_shop("server.max_sessions=5", "server.min_publishing_interval_ms=10")


@pytest.fixture
def second_panel(shop):
    run("cert", "trust", shop.keys / "stranger.der", "--config", shop.config)
    return shop.keys / "stranger.der"


async def watching_the_mode(client):
    await client.subscribe(item("Cell.Mode", QueueSize=5))
    assert await client.values() == ["running"]
    return client


@pytest.mark.parametrize("user", [None, "otto"])
async def test_a_client_comes_back_to_its_session_and_what_was_queued_meanwhile(shop, connect, user):
    old = await watching_the_mode(await connect(user))
    old.drop()
    bystander = await connect()
    for override in (Pause(), Resume()):
        await shop.port.submit(override, "erin")
        await bystander.read("Cell.Mode")
    new = await connect(user, log_in=False)
    await new.resume(old)
    assert await new.values() == ["paused", "running"]
    again = await new.ask("Republish", SubscriptionId=old.id, RetransmitSequenceNumber=1)
    assert again.NotificationMessage.NotificationData[0].MonitoredItems[0].Value.Value.Value == "running"


async def test_the_old_channel_loses_the_session_and_its_waiting_requests(connect):
    old, new = await connect("otto"), await connect("otto", log_in=False)
    await old.subscribe(interval_ms=60_000)
    waiting = asyncio.create_task(old.ask("Publish"))
    await asyncio.sleep(0)
    await old.read("Cell.Mode")
    await new.resume(old)
    with pytest.raises(uaerrors.BadSecureChannelIdInvalid):
        await waiting
    with pytest.raises(uaerrors.BadSessionIdInvalid):
        await old.read("Cell.Mode")


@pytest.mark.parametrize("connected", [True, False])
async def test_nobody_else_takes_over_a_session_even_with_its_token(shop, connect, second_panel, connected):
    owner = await watching_the_mode(await connect("otto"))
    if not connected:
        owner.drop()
    attempts = [
        (["otto"], {"certificate": second_panel}, uaerrors.BadSessionIdInvalid),
        (["otto"], {"policy": SecurityPolicyAes128Sha256RsaOaep}, uaerrors.BadSessionIdInvalid),
        (["otto"], {"certificate": shop.line.state_dir / "security/local.der"}, uaerrors.BadSessionIdInvalid),
        ([], {}, uaerrors.BadSessionIdInvalid),
        (["erin"], {}, uaerrors.BadIdentityTokenRejected),
        ([], {"certificate": shop.keys / "panel.der"}, uaerrors.BadIdentityTokenRejected),
        (["otto", "a wrong guess"], {}, uaerrors.BadUserAccessDenied),
    ]
    for user, options, refusal in attempts:
        other = await connect(*user, log_in=False, **options)
        with pytest.raises(refusal):
            await other.resume(owner)
        for service in ("Publish", "CloseSession", "Call"):
            with pytest.raises(uaerrors.BadSessionIdInvalid):
                await other.ask(service)

    back = await connect("otto", log_in=False)
    await back.resume(owner)
    await call(back, "Pause")
    assert await back.values() == ["paused"]
    with pytest.raises(uaerrors.BadApplicationSignatureInvalid):  # that nonce is spent
        await (await connect("otto", log_in=False)).resume(owner)


async def test_a_session_that_never_logged_in_stays_on_its_channel(connect):
    first, second = [await connect("otto", log_in=False) for _ in range(2)]
    await first.client.create_session()
    with pytest.raises(uaerrors.BadSessionIdInvalid):
        await second.resume(first)
    with pytest.raises(uaerrors.BadSessionNotActivated):
        await first.read("Cell.Mode")
    with pytest.raises(uaerrors.BadSessionIdInvalid):
        await first.activate()


async def test_a_client_cannot_come_back_once_it_is_distrusted(shop, connect):
    old = await connect("otto")
    old.drop()
    run("cert", "distrust", shop.keys / "panel.der", "--config", shop.config)
    with pytest.raises((uaerrors.BadCertificateUntrusted, uaerrors.BadSessionIdInvalid)):
        await (await connect("otto", log_in=False)).resume(old)


async def test_a_subscription_moves_only_to_the_same_certificate_and_user(shop, connect, second_panel):
    owner = await watching_the_mode(await connect("otto"))
    for user, certificate in (("erin", None), ("otto", second_panel), (None, shop.keys / "panel.der")):
        other = await connect(user, certificate=certificate)
        assert (await other.transfer(owner.id)).StatusCode.name == "BadUserAccessDenied"
        other.drop()
    heir = await connect("otto")
    assert (await heir.transfer(owner.id + 1)).StatusCode.name == "BadSubscriptionIdInvalid"
    moved = await heir.transfer(owner.id, values=True)
    assert (moved.StatusCode.name, moved.AvailableSequenceNumbers) == ("Good", [1])
    assert await heir.values() == ["running"]
    assert (await owner.notification()).Status.name == "GoodSubscriptionTransferred"
    with pytest.raises(uaerrors.BadNoSubscription):
        await owner.ask("Publish")


async def test_anonymous_clients_without_a_certificate_cannot_take_each_others_subscriptions(connect):
    owner = await watching_the_mode(await connect())
    assert (await (await connect()).transfer(owner.id)).StatusCode.name == "BadUserAccessDenied"


@pytest.mark.parametrize(("delete", "code"), [(False, "Good"), (True, "BadSubscriptionIdInvalid")])
async def test_a_closed_session_leaves_its_subscriptions_if_asked_to(connect, delete, code):
    old = await watching_the_mode(await connect("otto"))
    await old.ask("CloseSession", DeleteSubscriptions=delete)
    assert (await (await connect("otto")).transfer(old.id)).StatusCode.name == code


async def test_a_session_ends_at_its_timeout_but_leaves_its_subscription(shop, connect, clock):
    old = await watching_the_mode(await connect("otto"))
    await old.ask("ModifySubscription", SubscriptionId=old.id, RequestedPublishingInterval=60_000)
    waiting = asyncio.create_task(old.ask("Publish"))
    await asyncio.sleep(0)
    await old.read("Cell.Mode")
    clock(sessions, limits.SESSION_TIMEOUT_SECONDS[1] + 1)
    with pytest.raises(uaerrors.BadSessionClosed):
        await waiting
    clock(sessions, 0)
    assert (await (await connect("otto")).transfer(old.id)).StatusCode.is_good()


async def test_a_subscription_that_nobody_asks_after_ends_and_says_so(connect, clock):
    client, other = await watching_the_mode(await connect("otto")), await connect("erin")
    clock(subscriptions, limits.LONGEST_LIFETIME_SECONDS + 1)
    async with asyncio.timeout(PATIENCE_SECONDS):
        while (await other.transfer(client.id)).StatusCode.name != "BadSubscriptionIdInvalid":
            pass
    assert (await client.notification()).Status.name == "BadTimeout"


async def test_a_viewer_whose_link_keeps_dropping_keeps_nobody_out(shop, connect):
    first = await watching_the_mode(await connect("vera"))
    first.drop()
    for _ in range(50):
        (await connect("vera")).drop()
    assert (await call(await connect("otto"), "Pause")).StatusCode.is_good()
    await (await connect()).read("Cell.Mode")
    back = await connect("vera")  # its session made way, but its subscription waits
    assert (await back.transfer(first.id)).StatusCode.is_good()
    assert await back.values() == ["paused"]


async def test_silent_sessions_make_way_once_their_client_has_a_later_one(connect, monkeypatch):
    silent = [await connect("vera") for _ in range(5)]
    monkeypatch.setattr(limits, "ABANDONED_SECONDS", 0)
    await (await connect("otto")).read("Cell.Mode")
    await silent[-1].read("Cell.Mode")
    with pytest.raises(uaerrors.BadSessionIdInvalid):
        await silent[0].read("Cell.Mode")


async def test_the_command_line_gets_in_when_every_session_is_taken(shop, connect, tmp_path):
    viewers = [await connect("vera") for _ in range(5)]
    with capture_logs() as logs:
        for _ in range(3):
            with pytest.raises(uaerrors.BadTooManySessions):
                await connect("otto")
    assert [each["cure"] for each in logs] == ["close other clients, or raise server.max_sessions"]
    for _ in range(limits.LOCAL_SESSIONS + 1):  # commands that hang
        await connect("me", certificate=shop.line.state_dir / "security/local.der")
    await asyncio.to_thread(run, "override", "pause", "--config", shop.config)
    assert [(await each.read("Cell.Mode")).Value.Value for each in viewers] == ["paused"] * 5

    (await connect("me", certificate=shop.line.state_dir / "security/local.der")).drop()
    shutil.move(shop.line.state_dir / "security/local.key", tmp_path)
    assert (
        "no session free" in (await asyncio.to_thread(run, "status", "--config", shop.config, expect=1)).err
    )
