"""The small line on a track of its own, with two VDA 5050 vehicles.

P1 <-> S0 -> S1 -> S2 -> S3 <-> P2          MILL-A is at S1, DOCK at S2 and MILL-B at S3.
       ^                 v                  The stands are at N2, N1 and N0.
       N0 <- N1 <- N2 <- N3 <-> P3          AGV-1 starts at P1 and AGV-2 at P2. P3 is the charger.
"""

import json
import re
from itertools import pairwise

from controller.line.scaffold import write_line
from tests.support.ports import free_port_block

NODES = {f"S{n}": (4 * n, 0) for n in range(4)} | {f"N{n}": (4 * n, 3) for n in range(4)}
NODES |= {"P1": (-3, 0), "P2": (15, 0), "P3": (15, 3)}
LOOP = ("S0", "S1", "S2", "S3", "N3", "N2", "N1", "N0", "S0")
SPURS = (("S0", "P1"), ("S3", "P2"), ("N3", "P3"))
STATIONS = {"MILL-A": "S1", "DOCK": "S2", "MILL-B": "S3", "AGV-1": "P1", "AGV-2": "P2", "CHARGER": "P3"}
STATIONS |= {f"STAND-{n + 1:02}": f"N{2 - n // 2}" for n in range(6)}
#: Each vehicle's serial number, and the node at which it starts.
STARTS = {"1": "P1", "2": "P2"}


def lif():
    own = {"vehicleTypeId": "AGV"}
    nodes = [
        {
            "nodeId": id,
            "mapId": "hall",
            "nodePosition": {"x": x, "y": y},
            "vehicleTypeNodeProperties": [{**own}],
        }
        for id, (x, y) in NODES.items()
    ]
    edges = [
        {"edgeId": f"{a}-{b}", "startNodeId": a, "endNodeId": b, "vehicleTypeEdgeProperties": [{**own}]}
        for a, b in (*pairwise(LOOP), *SPURS, *(spur[::-1] for spur in SPURS))
    ]
    stations = [{"stationId": id, "interactionNodeIds": [node]} for id, node in STATIONS.items()]
    return {"layouts": [{"layoutId": "yard", "nodes": nodes, "edges": edges, "stations": stations}]}


def write_yard(directory, broker_url, layout=None):
    """Returns the cell.toml."""
    config = write_line(directory, free_port_block(), "small")
    (directory / "yard.lif.json").write_text(json.dumps(layout or lif()))
    vehicles = "\n".join(
        f'AGV-{n} = {{ endpoint = "{broker_url}", manufacturer = "Witness", serial_number = "{n}" }}'
        for n in STARTS
    )
    text = re.sub(r"\nCART = .*", f"\n{vehicles}", config.read_text())
    text = text.replace("[transport]\n", '[transport]\nlayout = "yard.lif.json"\n')
    config.write_text(text + '\n[vda5050]\nload_parameters = { stationType = "floor", loadType = "EPAL" }\n')
    return config


def state(**changes):
    """What AGV-1 says when it is idle at its bay, but for the changes."""
    return {
        "headerId": 1,
        "timestamp": "2027-01-04T06:00:00.00Z",
        "version": "2.1.0",
        "manufacturer": "Witness",
        "serialNumber": "1",
        "orderId": "",
        "orderUpdateId": 0,
        "lastNodeId": "P1",
        "lastNodeSequenceId": 0,
        "nodeStates": [],
        "edgeStates": [],
        "actionStates": [],
        "driving": False,
        "loads": [],
        "batteryState": {"batteryCharge": 80, "charging": False},
        "operatingMode": "AUTOMATIC",
        "errors": [],
        "safetyState": {"eStop": "NONE", "fieldViolation": False},
    } | changes
