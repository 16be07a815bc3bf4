"""`cellctl bench`: upsets the running mock, and shows what is really so."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.commissioning.conform import conform
from controller.cli.common import AsJson, Config, console, print_json
from controller.cli.output.listing import print_changes, print_result, print_rows
from controller.line.reader import read_line
from simulator_plc.opcua.remote import ask
from simulator_plc.opcua.upsets import Fault, LinkFault

bench = typer.Typer(
    help="Drive the running mock plant, or put a device to the test.\n\n"
    "Example: cellctl bench fault MSR-4 down --config cell.toml"
)

bench.command()(conform)

Device = Annotated[str, typer.Argument(metavar="NAME", help="The device.")]


def _do(config: Path, as_json: bool, action: str, **arguments: object) -> None:
    print_result(ask(read_line(config).mock.bench_port, action, **arguments)["result"], as_json=as_json)


@bench.command()
def truth(config: Config, as_json: AsJson = False) -> None:
    """Show the plant's own record: where each carrier is, the good parts, and interlock violations.

    Example: cellctl bench truth --config cell.toml --json
    """
    known = ask(read_line(config).mock.bench_port, "truth")
    if as_json:
        print_json(known)
        return
    devices = [
        (name, it["state"], it["link"], it["boot"], it["sessions"]) for name, it in known["devices"].items()
    ]
    print_rows(("Device", "State", "Link", ">Boot", ">Sessions"), devices)
    console().print()
    print_rows(("Carrier", "Place"), [(name, at or "off the line") for name, at in known["carriers"].items()])
    console().print()
    print_rows(("Part", ">Good"), known["good_parts"].items())
    console().print(f"\nInterlock violations: {known['interlock_violations']}")
    if known["last_violations"]:
        print_rows(
            ("Device", ">Command", "Refused because"), [[*it.values()] for it in known["last_violations"]]
        )
    if known["frozen"]:
        console().print("The plant is frozen.")


@bench.command()
def reload(config: Config, as_json: AsJson = False) -> None:
    """Have the mock take up its changed files, as if fitters had rebuilt the plant. Reload the daemon next.

    Example: cellctl bench reload --config cell.toml
    """
    answer = ask(read_line(config).mock.bench_port, "reload")
    print_changes(answer["result"], answer["changes"], as_json=as_json)


@bench.command()
def freeze(config: Config, as_json: AsJson = False) -> None:
    """Stop the plant's clock. Devices still answer, but no work advances.

    Example: cellctl bench freeze --config cell.toml
    """
    _do(config, as_json, "freeze")


@bench.command()
def thaw(config: Config, as_json: AsJson = False) -> None:
    """Start the plant's clock again.

    Example: cellctl bench thaw --config cell.toml
    """
    _do(config, as_json, "thaw")


@bench.command()
def fault(
    device: Device,
    state: Annotated[
        Fault, typer.Argument(help="A stuck device looks well but never finishes; up ends all three.")
    ],
    config: Config,
    as_json: AsJson = False,
) -> None:
    """Break a device down, switch it to manual, make it stick, or repair it.

    Example: cellctl bench fault MSR-4 down --config cell.toml
    """
    _do(config, as_json, "fault", device=device, state=state)


@bench.command()
def link(
    device: Device,
    state: Annotated[LinkFault, typer.Argument(help="What is wrong with it, or up for nothing.")],
    config: Config,
    as_json: AsJson = False,
) -> None:
    """Cut a device's link, freeze its server, stop its program, or garble its status. Its work goes on.

    Example: cellctl bench link AGV-1 cut --config cell.toml
    """
    _do(config, as_json, "link", device=device, state=state)


@bench.command()
def restart(
    device: Device,
    config: Config,
    forget: Annotated[
        bool, typer.Option("--forget", help="It comes back having forgotten its command.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Restart a device: its sessions end and its boot count goes up.

    Example: cellctl bench restart MSR-4 --forget --config cell.toml
    """
    _do(config, as_json, "restart", device=device, forget=forget)


@bench.command()
def refuse(
    device: Device,
    config: Config,
    not_loaded: Annotated[bool, typer.Option("--not-loaded", help='A station answers "not loaded".')] = False,
    as_json: AsJson = False,
) -> None:
    """Make a device refuse its next command.

    Example: cellctl bench refuse LUL-1 --not-loaded --config cell.toml
    """
    _do(config, as_json, "refuse", device=device, not_loaded=not_loaded)


@bench.command()
def break_cutter(
    machine: Annotated[str, typer.Argument(help="The machining centre.")],
    cutter: Annotated[str, typer.Argument(help="A cutter in its magazine.")],
    config: Config,
    as_json: AsJson = False,
) -> None:
    """Break a cutter, so that it drops out of the magazine.

    Example: cellctl bench break-cutter MSR-4 T1 --config cell.toml
    """
    _do(config, as_json, "break_cutter", machine=machine, cutter=cutter)


@bench.command()
def castings(
    part: Annotated[str, typer.Argument(help="The part type.")],
    config: Config,
    count: Annotated[
        int | None, typer.Argument(min=0, help="How many are left. Left out: no end of them.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Let a part type's castings run out, or supply them again.

    Example: cellctl bench castings 1 0 --config cell.toml
    """
    _do(config, as_json, "castings", part=part, count=count)


@bench.command()
def move(
    carrier: Annotated[str, typer.Argument(help="The pallet or tray.")],
    config: Config,
    place: Annotated[
        str, typer.Argument(help="A free place. Left out: off the line.", show_default=False)
    ] = "",
    stranger: Annotated[
        bool, typer.Option("--stranger", help="Bring in a carrier unknown to the line.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Move a carrier by hand, without telling the controller.

    Example: cellctl bench move A-1-01 MSR-4.in --config cell.toml
    """
    _do(config, as_json, "move", carrier=carrier, place=place, stranger=stranger)


@bench.command()
def clear(
    carrier: Annotated[str, typer.Argument(help="The pallet or tray.")],
    config: Config,
    as_json: AsJson = False,
) -> None:
    """Take all parts off a carrier by hand, without telling the controller.

    Example: cellctl bench clear A-1-01 --config cell.toml
    """
    _do(config, as_json, "clear", carrier=carrier)


@bench.command()
def push(
    vehicle: Annotated[str, typer.Argument(help="A vehicle that is down, in manual or idle.")],
    config: Config,
    node: Annotated[
        str, typer.Argument(help="A free node. Left out: off the track.", show_default=False)
    ] = "",
    as_json: AsJson = False,
) -> None:
    """Push a vehicle along the track by hand. It then shows its new node.

    Example: cellctl bench push AGV-2 P16 --config cell.toml
    """
    _do(config, as_json, "push", vehicle=vehicle, node=node)
