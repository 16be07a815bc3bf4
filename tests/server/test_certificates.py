"""Certificate authorities, the server's own certificate, and passwords that come encrypted."""

import ipaddress
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua
from asyncua.crypto import security_policies as policies
from asyncua.ua import uaerrors
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from controller.errors import BadInputError
from controller.line.reader import read_line
from controller.opcua.certificates import Identity, der, read_identity
from controller.server.security.certificates import Certificates
from tests.server.shop import PASSWORD, call
from tests.support.commands import run

AS_A_CLIENT = (
    x509.SubjectAlternativeName([x509.UniformResourceIdentifier("urn:test:issued")]),
    x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]),
)


def issue(name, issuer=None, *extensions, key=None, ca=True, days=9):
    key, now = key or ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    builder = x509.CertificateBuilder(
        issuer.certificate.subject if issuer else subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        now - timedelta(days=9),
        now + timedelta(days=days),
    ).add_extension(x509.BasicConstraints(ca, None), critical=True)
    for extension in extensions:
        builder = builder.add_extension(extension, critical=False)
    return Identity(builder.sign(issuer.key if issuer else key, SHA256()), key)


@pytest.fixture
def cert(shop, tmp_path):
    def cert(command, identity):
        (path := tmp_path / "given.der").write_bytes(der(identity.certificate))
        return run("cert", command, path, "--config", shop.config).out

    return cert


@pytest.fixture
def client_of(shop, connect, tmp_path):
    """Logs in with a certificate that the first of these has issued, and sends theirs along."""

    async def client_of(*issuers):
        key_path = shop.keys / "stranger.key"
        key = read_identity(shop.keys / "stranger.der", key_path).key
        own = issue("panel 7", issuers[0], *AS_A_CLIENT, key=key, ca=False)
        (path := tmp_path / "issued.der").write_bytes(der(own.certificate))
        path.with_suffix(".key").write_bytes(key_path.read_bytes())
        return await connect("otto", certificate=path, issuers=[der(it.certificate) for it in issuers])

    return client_of


async def test_a_trusted_authority_lets_its_clients_in_until_either_is_distrusted(shop, cert, client_of):
    root = issue("plant")
    with pytest.raises(uaerrors.BadCertificateUntrusted):
        await client_of(root)
    assert "certificate authority" in cert("trust", root)
    first = await client_of(root)
    [listed] = run("cert", "list", "--config", shop.config, "--json").json["issued"]
    second = await client_of(issue("hall 2", root))
    assert (await call(first, "Pause")).StatusCode.is_good()

    run("cert", "distrust", listed["thumbprint"][:8], "--config", shop.config)
    with pytest.raises(uaerrors.BadSessionIdInvalid):
        await call(first, "Resume")
    with pytest.raises(uaerrors.BadCertificateRevoked):
        await first.log_in()
    assert (await call(second, "Resume")).StatusCode.is_good()
    cert("distrust", root)
    with pytest.raises(uaerrors.BadSessionIdInvalid):
        await call(second, "Pause")


async def test_only_a_real_chain_to_an_authority_counts(cert, client_of, keys):
    key = read_identity(keys / "panel.der", keys / "panel.key").key
    root, expired = issue("plant"), issue("old plant", days=-1)
    boastful_client = issue("panel 1", None, *AS_A_CLIENT, key=key, ca=True)
    for each in (root, expired, boastful_client):
        cert("trust", each)
    for issuer in (
        issue("plant"),  # only the name is the same
        issue("panel 2", root, ca=False),
        issue("hall 2", root, days=-1),
        expired,
        boastful_client,
    ):
        with pytest.raises(uaerrors.BadCertificateUntrusted):
            await client_of(issuer)


async def log_in_encrypted(client, policy, nonce=None):
    await client.client.create_session()
    for offer in client.client._policy_ids:
        offer.SecurityPolicyUri = policy.URI
    if nonce:
        plain = ua.ua_binary.Primitives.Bytes.pack(PASSWORD.encode() + nonce)
        key = x509.load_der_x509_certificate(client.client.security_policy.peer_certificate).public_key()
        client.client._encrypt_password = lambda _, uri: policies.encrypt_asymmetric(key, plain, uri)
    await client.activate()


@pytest.mark.parametrize(
    "policy", [policies.SecurityPolicyBasic256Sha256, policies.SecurityPolicyAes256Sha256RsaPss]
)
async def test_a_password_may_come_encrypted(connect, policy):
    client = await connect("otto", policy=policy, log_in=False)
    await log_in_encrypted(client, policy)
    assert (await call(client, "Pause")).StatusCode.is_good()
    with pytest.raises(uaerrors.BadUserAccessDenied):
        await log_in_encrypted(await connect("otto", "a wrong guess", log_in=False), policy)
    with pytest.raises(uaerrors.BadIdentityTokenInvalid):
        await log_in_encrypted(await connect("otto", log_in=False), policy, nonce=bytes(32))
    with pytest.raises(uaerrors.BadIdentityTokenInvalid):
        await log_in_encrypted(await connect("otto", log_in=False), policies.SecurityPolicyBasic128Rsa15)


def test_more_hosts_are_put_in_the_servers_certificate_once(lay_out):
    config = lay_out().config
    old = Certificates(read_line(config)).ensure_server()
    certificates = Certificates(
        read_line(config, ['server.certificate_hosts=["192.0.2.7", "Cell-7.example"]'])
    )
    new = certificates.ensure_server()
    names = new.certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert ipaddress.ip_address("192.0.2.7") in names.get_values_for_type(x509.IPAddress)
    assert {"localhost", "Cell-7.example"} <= set(names.get_values_for_type(x509.DNSName))
    assert new.application_uri == old.application_uri
    assert certificates.ensure_server().certificate == new.certificate != old.certificate

    issued = issue("cell 7", issue("plant"), *AS_A_CLIENT, key=old.key, ca=False).certificate
    certificates.server_path.write_bytes(der(issued))
    assert certificates.ensure_server().certificate == issued  # which is not ours to replace
    with pytest.raises(BadInputError, match=r"certificate_hosts.*Leave out any opc"):
        read_line(config, ['server.certificate_hosts=["opc.tcp://192.0.2.7:4840"]'])
