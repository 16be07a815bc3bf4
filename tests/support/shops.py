"""Job shops for stories: a tiny one to describe in a line or two, and the bundled one with its orders."""

from controller.line.model import Line
from controller.line.reader import bundled
from controller.line.routings import Choice, Routings, RoutingSetup, RoutingStep
from controller.line.sheets.orders import read_orders
from controller.line.tooling import Tooling


def setup(fixture="vice", *, holds=2, on=None, pallet_minutes=0, load=0.0, unload=0.0):
    """`on` gives the minutes for each part, by machine. Left out, it is 20 on any."""
    choices = tuple(Choice(name, each, pallet_minutes, "O1") for name, each in (on or {"": 20}).items())
    return fixture, holds, load, unload, (RoutingStep("cut", choices),)


def tiny_shop(routes, *, faces=("vice",), **more):
    """Two machines, two stations and two vehicles. `routes` has the setups of each part."""
    ports = iter(range(5000, 5100))

    def pair(prefix, **keys):
        return {f"{prefix}-{n}": {"endpoint": f"opc.tcp://127.0.0.1:{next(ports)}", **keys} for n in (1, 2)}

    numbered = {
        part: tuple(RoutingSetup(n, *each) for n, each in enumerate(route, 1))
        for part, route in routes.items()
    }
    return Line.model_validate(
        {
            "name": "Tiny shop",
            "routings": Routings(numbered),
            "tooling": Tooling({"cut": frozenset()}, {}),
            "machines": pair("MC", slots=10),
            "stations": pair("LUL", visit_minutes=3),
            "vehicles": pair("AGV"),
            "pallets": {"T": {"count": 2, "faces": faces}},
            "parts": {part: {} for part in routes},
            **more,
        }
    )


def first_orders(count):
    """Of the bundled job shop's book."""
    return read_orders(bundled("job-shop").with_name("orders.csv"))[:count]
