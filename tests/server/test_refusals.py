"""Who may not, and what is not allowed."""

import asyncio
from contextlib import AsyncExitStack
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua
from asyncua.ua import uaerrors
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256

from controller.opcua.certificates import der, read_identity
from controller.server.security.access import allows_anonymous
from controller.server.security.accounts import Accounts
from tests.server.shop import PASSWORD, Heard, call, node, read, until
from tests.support.commands import run


async def refused(client, error):
    with pytest.raises(error):
        async with client:
            pass


@pytest.mark.parametrize(("user", "encrypted"), [(None, False), (None, True), ("vera", True)])
async def test_anonymous_clients_and_viewers_read_but_cannot_call(shop, user, encrypted):
    async with shop.client(user, certificate=shop.keys / "panel.der" if encrypted else None) as client:
        assert await read(client, "Cell.Mode") == "running"
        assert (await call(client, "Pause")).StatusCode.name == "BadUserAccessDenied"
    assert shop.port.overrides == []


async def test_an_operator_overrules_but_only_an_engineer_corrects_the_records(shop):
    correction = "CorrectStock", "cover", ua.Variant(3, ua.VariantType.Int32)
    async with shop.client("otto") as operator, shop.client("erin") as engineer:
        results = [
            await call(operator, "Pause"),
            await call(operator, *correction),
            await call(engineer, *correction),
        ]
    assert [each.StatusCode.name for each in results] == ["Good", "BadUserAccessDenied", "Good"]
    assert [(each.who, each.name) for each in shop.port.overrides] == [
        ("otto", "Pause"),
        ("erin", "CorrectStock"),
    ]


@pytest.mark.parametrize(
    ("user", "password"), [("admin", "admin"), ("Admin", PASSWORD), ("otto", "wrong"), ("otto", "")]
)
async def test_admin_and_wrong_passwords(shop, user, password):
    await refused(shop.client(user, password), uaerrors.BadUserAccessDenied)


async def test_a_right_password_on_an_unencrypted_channel(shop):
    client = shop.client()
    client.set_user("otto")
    client.set_password(PASSWORD)
    await refused(client, uaerrors.BadIdentityTokenRejected)


async def test_an_untrusted_certificate_is_kept_so_that_one_command_trusts_it(shop):
    stranger = shop.keys / "stranger.der"
    await refused(shop.client("otto", certificate=stranger), uaerrors.BadCertificateUntrusted)
    [kept] = run("cert", "list", "--config", shop.config, "--json").json["refused"]
    run("cert", "trust", kept["thumbprint"][:8], "--config", shop.config)
    async with shop.client("otto", certificate=stranger) as client:
        assert (await call(client, "Pause")).StatusCode.is_good()


async def test_an_expired_certificate_even_if_it_is_trusted(shop, tmp_path):
    panel, now = read_identity(shop.keys / "panel.der", shop.keys / "panel.key"), datetime.now(UTC)
    name, days = panel.certificate.subject, timedelta(days=1)
    builder = x509.CertificateBuilder(
        name, name, panel.key.public_key(), 1, now - 9 * days, now - days, list(panel.certificate.extensions)
    )
    (expired := tmp_path / "expired.der").write_bytes(der(builder.sign(panel.key, SHA256())))
    expired.with_suffix(".key").write_bytes((shop.keys / "panel.key").read_bytes())
    assert "expired" in run("cert", "trust", expired, "--config", shop.config).out
    await refused(shop.client("otto", certificate=expired), uaerrors.BadCertificateTimeInvalid)


async def test_nobody_writes_or_adds_a_node(shop):
    async with shop.client("erin") as client:
        for target in (
            node("Cell.Mode"),
            node("Cell.Overrides.LastRefusal"),
            ua.NodeId(ua.ObjectIds.Server_ServerDiagnostics_EnabledFlag),
        ):
            with pytest.raises((uaerrors.BadUserAccessDenied, uaerrors.BadNotWritable)):
                await client.get_node(target).write_value("paused")
        with pytest.raises(uaerrors.BadUserAccessDenied):
            await client.nodes.objects.add_folder(2, "mine")
        assert await read(client, "Cell.Mode") == "running"


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (("MILL-A", "soon"), "BadInvalidArgument", "expectedMinutes must be one value of type Double"),
        ((["MILL-A"], 5.0), "BadInvalidArgument", "machine must be one value"),
        (("MILL-A", float("nan")), "BadInvalidArgument", "expectedMinutes"),
        (("MILL-A", -5.0), "BadInvalidArgument", "expectedMinutes"),
        (("MILL-A",), "BadArgumentsMissing", "machine, expectedMinutes"),
        (("MILL-A", 5.0, 5.0), "BadTooManyArguments", "machine, expectedMinutes"),
        (("MILL-Z", 5.0), "BadNotFound", "no machine MILL-Z"),
    ],
)
async def test_wrong_arguments(shop, arguments, code, words):
    async with shop.client("otto") as client:
        assert (await call(client, "SetMachineDown", *arguments)).StatusCode.name == code
        assert words in await read(client, "Cell.Overrides.LastRefusal")
    assert shop.port.overrides == []


async def test_another_sessions_subscription_cannot_be_touched(shop):
    heard = Heard()
    async with shop.client() as owner, shop.client("erin") as other:
        subscription = await owner.create_subscription(100, heard)
        await subscription.subscribe_data_change(owner.get_node(node("Cell.Mode")))
        request = ua.DeleteSubscriptionsRequest()
        request.Parameters.SubscriptionIds = [subscription.subscription_id]
        answer = ua.ua_binary.struct_from_binary(
            ua.DeleteSubscriptionsResponse, await other.uaclient._send_request(request)
        )
        assert [each.name for each in answer.Results] == ["BadSubscriptionIdInvalid"]
        await call(other, "Pause")
        await until(lambda: ("Cell.Mode", "paused") in heard.values)


async def test_a_flood_of_sessions_is_refused_and_leaves_room_for_an_operator(open_shop):
    shop = await open_shop("server.max_sessions=5")
    async with AsyncExitStack() as stack:
        for _ in range(4):
            await stack.enter_async_context(shop.client())
        for _ in range(40):
            await stack.enter_async_context(shop.socket())
        await refused(shop.client(), uaerrors.BadTooManySessions)
        async with shop.client("otto") as client:
            assert (await call(client, "Pause")).StatusCode.is_good()


async def test_a_flood_of_subscriptions_and_items_is_refused(open_shop):
    shop = await open_shop("server.max_subscriptions=2", "server.max_monitored_items=10")
    async with shop.client() as client:
        subscription, _ = [await client.create_subscription(100, Heard()) for _ in range(2)]
        with pytest.raises(uaerrors.BadTooManySubscriptions):
            await client.create_subscription(100, Heard())
        results = await subscription.subscribe_data_change([client.get_node(node("Cell.Mode"))] * 12)
        assert [getattr(each, "name", "") for each in results] == [""] * 10 + ["BadTooManyMonitoredItems"] * 2


async def test_a_message_past_the_limit_ends_that_connection_only(shop):
    async with shop.client() as bystander, shop.socket() as (reader, writer):
        writer.write(b"HELF" + (2**30).to_bytes(4, "little"))
        answer = await reader.read()
        assert (answer[:3], int.from_bytes(answer[8:12], "little")) == (
            b"ERR",
            ua.StatusCodes.BadTcpMessageTooLarge,
        )
        assert await read(bystander, "Cell.Mode") == "running"


async def test_a_failed_login_is_held_up_while_others_are_served(open_shop):
    shop = await open_shop("server.failed_login_seconds=60")
    guesser = shop.client("otto", "a wrong guess")
    async with shop.client("erin") as engineer:
        guess = asyncio.create_task(guesser.connect())
        await until(
            lambda: (
                guesser.uaclient.protocol and guesser.uaclient.protocol.authentication_token != ua.NodeId()
            )
        )
        for _ in range(50):
            assert (await call(engineer, "Replan")).StatusCode.is_good()
        assert not guess.done()
        guess.cancel()
        await asyncio.wait([guess])
        guesser.disconnect_socket()


async def test_removing_an_account_ends_its_rights_at_once(shop):
    client = shop.client("otto")
    await client.connect()
    run("user", "remove", "otto", "--config", shop.config)
    with pytest.raises(uaerrors.BadSessionIdInvalid):
        await call(client, "Pause")
    await client.disconnect()


async def test_anonymous_reading_can_be_turned_off(open_shop):
    shop = await open_shop("server.anonymous=false")
    await refused(shop.client(), uaerrors.BadSecurityModeInsufficient)
    await refused(shop.client(certificate=shop.keys / "panel.der"), uaerrors.BadIdentityTokenRejected)


@pytest.mark.parametrize(
    ("host", "allowed"), [("127.0.0.1", True), ("::1", True), ("0.0.0.0", False), ("cell-7", False)]
)
def test_anonymous_reading_is_off_by_default_beyond_loopback(small, host, allowed):
    assert (
        allows_anonymous(small.model_copy(update={"server": small.server.model_copy(update={"host": host})}))
        == allowed
    )


def test_a_password_is_stored_only_as_a_hash_that_others_cannot_read(lay_out):
    accounts = Accounts(lay_out().line)
    accounts.add("nina", "operator", "a long secret")
    assert b"a long secret" not in accounts.path.read_bytes()
    assert accounts.path.stat().st_mode & 0o077 == 0
    assert [accounts.read()["nina"].password.matches(each) for each in (b"a long secret", b"another")] == [
        True,
        False,
    ]
