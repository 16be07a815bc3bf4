"""The small line with more vehicles, on a track of the test's choosing."""

import re

from controller.line.layout import Layout
from controller.line.reader import read_line
from controller.line.scaffold import BUNDLED_BASE_PORT, write_line
from tests.support.tracks import lif, two_way, write

LANE = {f"N{n}": (4 * n, 0) for n in range(8)}
BAYS = {f"B{n}": (8 * n + 4, 3) for n in range(3)}
#: A two-way lane with three bays.
AISLE = LANE | BAYS, two_way(*LANE) + [edge for n in range(3) for edge in two_way(f"N{2 * n + 1}", f"B{n}")]


def write_small_line_on(directory, nodes, edges, starts, chargers=(), base_port=BUNDLED_BASE_PORT):
    """There is a vehicle for each start. Places are served from the nodes whose ids begin with N."""
    config = write_line(directory, base_port, "small")
    places = dict.fromkeys(device or place for place, device in Layout(read_line(config)).served)
    lanes = [node for node in nodes if node.startswith("N")]
    stations = {name: lanes[3 * n % len(lanes)] for n, name in enumerate(places)}
    vehicles = {f"AGV-{n + 1}": node for n, node in enumerate(starts)}
    write(directory / "hall.lif.json", lif(nodes, edges, stations | vehicles, chargers))
    fleet = (
        f'{name} = {{ endpoint = "opc.tcp://127.0.0.1:{base_port + 13 + n}" }}'
        for n, name in enumerate(vehicles)
    )
    text = re.sub(r"(?m)^CART = .*", "\n".join(fleet), config.read_text())
    config.write_text(text.replace("[transport]\n", '[transport]\nlayout = "hall.lif.json"\n'))
    return config
