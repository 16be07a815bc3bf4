"""Writes each kind of device's block from the tag table and block.st.jinja. `make docs` runs it."""

from pathlib import Path

import jinja2

from controller.devices.opcua.codec import CHECKED_TAGS
from controller.devices.opcua.tags import Block, Profile, Type
from controller.handshake import Kind

HERE = Path(__file__).parent
# The block works these status tags out by itself, and is told the next when a job ends.
OWN = ("Sequence", "Boot", "Health", "Accepted", "Finished", "Result")
OUTCOME = ("Loaded", "Rejects")
LAST_PLACE = {Kind.MACHINE: 2, Kind.INDEXER: 2, Kind.STATION: "CELL_DOCKS"}
SCALARS = {Type.NUMBER: "DINT", Type.FLAG: "BOOL", Type.TEXT: "STRING(80)"}
CRC_FUNCTIONS = {Type.NUMBER: "CellCrcNumber", Type.TEXT: "CellCrcText", Type.TEXTS: "CellCrcList"}


def block(kind):
    profile = Profile(kind)  # with every feature, since one that a cell does not use does no harm

    def last(tag):
        if tag.column and tag.field != "lives":  # those are as many as a magazine's cutters
            return "CELL_LAST_ROW"
        if tag.name == "CommandPath":
            return "CELL_LAST_NODE"
        return LAST_PLACE.get(kind, 0) if tag.name == "Places" else "CELL_LAST_ENTRY"

    status = [tag for tag in profile.tags(Block.STATUS) if tag.name not in OWN]
    template = jinja2.Template(
        (HERE / "block.st.jinja").read_text(),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    return template.render(
        kind=kind.value,
        tags=profile.tags(),
        command=profile.tags(Block.COMMAND),
        checked=CHECKED_TAGS,
        live=[tag for tag in status if tag.name not in OUTCOME],
        outcome=[tag for tag in status if tag.name in OUTCOME],
        last=last,
        type=lambda tag: SCALARS.get(tag.type) or f"ARRAY[0..{last(tag)}] OF {SCALARS[tag.type.entry]}",
        crc_function=lambda tag: CRC_FUNCTIONS[tag.type.entry if tag.column else tag.type],
    )


if __name__ == "__main__":
    for each in Kind:
        (HERE / f"{each}.st").write_text(block(each))
