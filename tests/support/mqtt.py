"""A real broker on loopback, the virtual vehicles of vda-5050-lib, and the schemas of vda-5050-cli."""

import contextlib
import getpass
import json
import os
import re
import shutil
import socket
import subprocess
from functools import cache
from pathlib import Path

from jsonschema import Draft7Validator
from referencing import Registry, Resource

from controller.devices.vda5050 import broker as mqtt
from tests.support.ports import free_port_block
from tests.support.processes import Process
from tests.support.yard import state

PEERS = Path(__file__).parents[1] / "peers"
TOPIC = "uagv/v2/Witness/1"


def _tool(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    assert path, f"the tests of VDA 5050 need {name}: apt-get install mosquitto"
    return path


class Mosquitto:
    """It keeps nothing over a restart, not even retained messages."""

    def __init__(self, directory, *settings):
        self.directory, self.port, self._starts = directory, free_port_block(1), 0
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = directory / f"mosquitto-{self.port}.conf"
        # As root it would change to another user, who may not read this directory.
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        self._config.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self._starts += 1
        log = self.directory / f"mosquitto-{self.port}-{self._starts}.log"
        command = ["setpriv", "--pdeathsig", "KILL", _tool("mosquitto")]
        self.process = Process(["-c", self._config], log, command=command)
        self.process.wait_for(self._listens, "mosquitto to listen", pause_seconds=0.01)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self):
        self.process.kill()


def password_file(path, user, password):
    subprocess.run([_tool("mosquitto_passwd"), "-c", "-b", path, user, password], check=True)
    return path


class Witnesses(Process):
    """`starts` gives the node at which each serial number stands."""

    def __init__(self, broker, track, starts, time_lapse):
        nodes = {serial: track.nodes[node] for serial, node in starts.items()}
        where = {serial: {"x": n.x_metres, "y": n.y_metres, "mapId": n.map} for serial, n in nodes.items()}
        arguments = (PEERS / "agv.mjs", broker.url, time_lapse, json.dumps(where))
        super().__init__(arguments, broker.directory / "witnesses.log", command=["node"])
        self.wait_for(lambda: "ready" in self.output(), "the witnesses", pause_seconds=0.02)

    def call(self, serial, method, *arguments):
        self._child.stdin.write(
            json.dumps({"serial": serial, "call": method, "with": arguments}).encode() + b"\n"
        )
        self._child.stdin.flush()

    def received(self, topic):
        return [entry["message"] for entry in self.logged(topic)]

    def check_messages(self):
        """Returns how many there were."""
        messages = [(topic, each) for topic in ("order", "instantActions") for each in self.received(topic)]
        for topic, message in messages:
            check_schema(topic, message)
        return len(messages)


class Puppet:
    """The test in place of the yard's AGV-1."""

    def __init__(self, session):
        self.session = session

    async def say(self, payload, topic="state", **options):
        payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        await self.session.publish(f"{TOPIC}/{topic}", payload, **options)

    async def get(self, topic):
        while not (message := await self.session.receive()).topic.endswith(topic):
            pass
        return json.loads(message.payload)

    async def answer(self, **changes):
        await self.get("instantActions")
        await self.say(state(**changes))


@contextlib.asynccontextmanager
async def puppet(line):
    account = line.vehicles["AGV-1"]
    patient = line.model_copy(update={"links": type(line.links)()})
    async with mqtt.connected(patient, account, mqtt.read_credentials(line, account)) as session:
        for topic in ("order", "instantActions"):
            await session.subscribe(f"{TOPIC}/{topic}")
        yield Puppet(session)


@cache
def _validator(version, topic):
    folder = PEERS / f"node_modules/vda-5050-cli/schema/v{version}"
    common = json.loads((folder / "common.schema.json").read_text())
    schema = json.loads((folder / f"{topic.replace('tActions', 't-actions')}.schema.json").read_text())
    return Draft7Validator(
        schema, registry=Registry().with_resource(common["$id"], Resource.from_contents(common))
    )


def check_schema(topic, message):
    _validator(message["version"][:3], topic).validate(message)
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d\dZ", message["timestamp"])
