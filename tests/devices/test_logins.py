"""Accounts that must not be locked, and certificates that are renewed, chained or missing."""

from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from controller.devices.opcua.credentials import Account
from controller.devices.opcua.errors import LoginError
from controller.errors import BadInputError
from controller.line.reader import read_line
from controller.opcua.certificates import der, ensure_identity, read_certificate
from tests.support.linked import Linked

SECURED = "machines.MILL-A.server_certificate=device.der"
WITH_PASSWORD = SECURED, "machines.MILL-A.user=cell", "machines.MILL-A.password_file=../password"


def identity(directory, name):
    paths = directory / f"{name}.der", directory / "any.key"
    return ensure_identity(*paths, name=name, application_uri=f"urn:{name}")


def issued_by(authority, like, days=365):
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(
        authority.certificate.subject, like.subject, like.public_key(), 7, None, None, list(like.extensions)
    )
    return (
        builder.not_valid_before(now)
        .not_valid_after(now + timedelta(days))
        .sign(authority.key, hashes.SHA256())
    )


async def test_a_wrong_password_is_tried_once_and_a_corrected_one_at_once(tmp_path):
    (password := tmp_path / "password").write_text("right")
    async with Linked(tmp_path, *WITH_PASSWORD, "links.login_retry_seconds=3600") as cell:
        await cell.start_mock()
        password.write_text("wrong")
        await cell.start_links()
        await cell.lost("MILL-A", "BadUserAccessDenied; check user and its password")
        await cell.beats("CART", 15)
        assert (cell.manner("MILL-A").logins_tried, cell.manner("MILL-A").sessions_made) == (1, 1)
        password.write_text("right")
        await cell.up("MILL-A")


async def test_devices_behind_one_server_spend_one_try_between_them(tmp_path):
    (password := tmp_path / "password").write_text("right")
    cell = Linked(tmp_path, *WITH_PASSWORD)
    shared = [each.replace("MILL-A", "MILL-B") for each in WITH_PASSWORD]
    shared.append(f'machines.MILL-B.endpoint="{cell.line.machines["MILL-A"].endpoint}"')
    cell.line = read_line(cell.config, [*WITH_PASSWORD, *shared])
    async with cell:
        await cell.start_mock()
        password.write_text("wrong")
        await cell.start_links()
        for machine in ("MILL-A", "MILL-B"):
            await cell.lost(machine, "BadUserAccessDenied")
        assert cell.manner("MILL-A").logins_tried == 1


async def test_a_refused_account_is_tried_three_times_in_twenty_minutes(monkeypatch):
    account, tried = Account(60), []
    for second in range(2400):
        with monkeypatch.context() as patch, pytest.raises(LoginError):
            patch.setattr("time.monotonic", lambda second=second: second)
            async with account.trying():
                tried.append(second / 60)
                raise LoginError("no")
    assert tried == [0, 1, 5, 21, 37]


async def test_a_renewed_certificate_is_asked_for_and_then_read_without_a_restart(tmp_path):
    async with Linked(tmp_path, SECURED, "links.timeout_seconds=2") as cell:
        await cell.start_mock()
        trusted = cell.line.state_dir / "device.der"
        renewed = trusted.read_bytes()
        trusted.write_bytes(der(identity(tmp_path, "old").certificate))
        await cell.start_links()
        await cell.lost("MILL-A", "shows another certificate than the trusted one")
        trusted.write_bytes(renewed[:100])
        await cell.lost("MILL-A", "device.der: not an X.509 certificate")
        trusted.write_bytes(renewed + der(identity(tmp_path, "authority").certificate))
        await cell.up("MILL-A")


@pytest.mark.parametrize(
    ("device", "ours", "words"),
    [
        ((SECURED,), (), "takes only secured links; give its certificate as server_certificate"),
        ((), ("machines.MILL-A.server_certificate=../a.der",), "offers only no security; switch on Basic256"),
        (WITH_PASSWORD, (SECURED,), "takes another kind of login: give user with a password"),
        ((SECURED,), (SECURED, "links.certificate=b.der"), "check that the device trusts the controller's"),
    ],
    ids=["no certificate", "no security", "no account", "not trusted"],
)
async def test_the_setting_that_does_not_suit_the_device_is_named(tmp_path, device, ours, words):
    (tmp_path / "password").write_text("right")
    identity(tmp_path, "a")
    async with Linked(tmp_path, *device) as cell:
        await cell.start_mock()
        cell.line = read_line(cell.config, [*ours, "links.timeout_seconds=2"])
        [problem] = (await cell.survey("MILL-A")).problems
        assert words in problem


async def test_the_check_warns_of_a_certificate_that_is_about_to_end(tmp_path):
    own = identity(tmp_path, "own")
    (tmp_path / "short.der").write_bytes(der(issued_by(own, own.certificate, days=10)))
    async with Linked(tmp_path, "machines.MILL-A.server_certificate=../short.der") as cell:
        [warning] = (await cell.survey("MILL-A")).warnings
        assert warning.startswith("server_certificate is valid only until")


@pytest.mark.parametrize("encoding", [serialization.Encoding.DER, serialization.Encoding.PEM])
@pytest.mark.parametrize("order", [1, -1], ids=["own first", "own last"])
def test_a_chain_reads_as_the_devices_own_certificate(tmp_path, encoding, order):
    authority = identity(tmp_path, "authority")
    own = issued_by(authority, identity(tmp_path, "device").certificate)
    chain = b"".join(each.public_bytes(encoding) for each in [own, authority.certificate][::order])
    (path := tmp_path / "chain").write_bytes(chain)
    assert read_certificate(path) == own


@pytest.mark.parametrize("data", [b"", b"0", b"0\x82\xff\xff", b"\0" * 9, b"-----BEGIN"])
def test_what_is_no_certificate_is_refused(tmp_path, data):
    (path := tmp_path / "chain").write_bytes(data)
    with pytest.raises(BadInputError, match=r"not an X\.509 certificate"):
        read_certificate(path)
