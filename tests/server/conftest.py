import asyncio
import json
import shutil
from contextlib import AsyncExitStack
from hashlib import scrypt
from time import monotonic

import pytest

from controller.line.reader import read_line
from controller.line.scaffold import write_line
from controller.opcua.certificates import ensure_identity
from controller.server.operator import OperatorServer
from controller.server.security.certificates import Certificates
from simulator_plc.virtual.rig import Rig
from tests.server.bare import Bare
from tests.server.shop import PASSWORD, RigPort, Shop
from tests.support.ports import free_port_block

ROLES = {"vera": "viewer", "otto": "operator", "erin": "engineer"}


@pytest.fixture(scope="session")
def base_port():
    return free_port_block()


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    """Keys are slow to make and passwords slow to check, so all tests share these, cheaply hashed."""
    directory = tmp_path_factory.mktemp("keys")
    for name in ("panel", "stranger"):
        files = directory / f"{name}.der", directory / f"{name}.key"
        ensure_identity(*files, name=name, application_uri=f"urn:test:{name}")
    certificates = Certificates(read_line(write_line(directory, name="small")))
    certificates.ensure_server()
    certificates.ensure_local()
    certificates.trust(certificates.find(str(directory / "panel.der")))
    costs = {"n": 16, "r": 8, "p": 1}
    password = {"salt": "00", "digest": scrypt(PASSWORD.encode(), salt=b"\0", **costs).hex(), **costs}
    accounts = {name: {"role": role, "password": password} for name, role in ROLES.items()}
    (directory / "state/security/accounts.json").write_text(json.dumps({"version": 1, "accounts": accounts}))
    return directory


@pytest.fixture
def lay_out(tmp_path, keys, base_port):
    def lay_out(*settings, name="small"):
        config = write_line(tmp_path / name, base_port, name)
        line = read_line(config, ["server.failed_login_seconds=0", *settings])
        shutil.copytree(keys / "state", line.state_dir)
        return Shop(config, line, RigPort(Rig(line)), keys)

    return lay_out


@pytest.fixture
async def open_shop(lay_out):
    async with AsyncExitStack() as stack:

        async def open_shop(*settings, name="small"):
            shop = lay_out(*settings, name=name)
            await stack.enter_async_context(OperatorServer(shop.line, shop.port))
            return shop

        yield open_shop


@pytest.fixture
def clock(monkeypatch):
    """Sets one module's clock ahead."""
    return lambda module, seconds: monkeypatch.setattr(module, "monotonic", lambda: monotonic() + seconds)


@pytest.fixture
async def connect(shop):
    """Makes `Bare` clients, which are logged in unless told not to be."""
    made = []

    async def connect(*user, log_in=True, issuers=(), max_messagesize=0, max_chunkcount=0, **options):
        client = shop.client(*user, **options)
        client.security_policy.host_certificate_chain = issuers
        client.max_messagesize, client.max_chunkcount = max_messagesize, max_chunkcount
        made.append(bare := Bare(client))
        await bare.open()
        if log_in:
            await bare.log_in()
        return bare

    yield connect
    for bare in made:
        bare.drop()
    await asyncio.sleep(0)


@pytest.fixture
async def shop(open_shop):
    return await open_shop()
