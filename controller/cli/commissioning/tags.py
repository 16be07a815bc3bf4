"""`cellctl tags`: the tag list, for whoever programs a device."""

from typing import Annotated, Literal

import typer

from controller.cli.common import OptionalConfig, opcua_devices
from controller.devices.commissioning.tag_list import as_csv, as_nodeset
from controller.line.layout import Layout
from controller.line.reader import read_line


def tags(
    config: OptionalConfig = None,
    device: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this device. May be repeated.")
    ] = None,
    form: Annotated[
        Literal["csv", "nodeset"], typer.Option("--format", help="CSV, or NodeSet2 XML.")
    ] = "csv",
) -> None:
    """Print the tags that each device must have, with their types and configured node ids.

    Example: cellctl tags --device MSR-4 --format nodeset --config cell.toml > msr-4.xml
    """
    layout = Layout(read_line(config))
    devices = opcua_devices("--device", device or layout.opcua_devices, layout)
    print((as_csv if form == "csv" else as_nodeset)(layout, devices), end="")
