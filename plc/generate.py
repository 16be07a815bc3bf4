"""Writes each kind of device's block from the tag table and block.st.jinja. `make docs` runs it."""

from pathlib import Path

import jinja2

from controller.devices.opcua.codec import CHECKED_TAGS
from controller.devices.opcua.tags import Block, Type, tags_of
from controller.handshake import Kind

HERE = Path(__file__).parent
# The block works these status tags out by itself, and is told the next when a job ends.
OWN = ("Sequence", "Boot", "Health", "Accepted", "Finished", "Result")
OUTCOME = ("Loaded", "Rejects")
LAST_PLACE = {Kind.MACHINE: 2, Kind.INDEXER: 2, Kind.STATION: "CELL_DOCKS"}
SCALARS = {Type.NUMBER: "DINT", Type.FLAG: "BOOL", Type.TEXT: "STRING(80)"}
CRC_FUNCTIONS = {Type.NUMBER: "CellCrcNumber", Type.TEXT: "CellCrcText", Type.TEXTS: "CellCrcList"}


def block(kind):
    def last(tag):
        return LAST_PLACE.get(kind, 0) if tag.name == "Places" else "CELL_LAST_ENTRY"

    status = [tag for tag in tags_of(kind, Block.STATUS) if tag.name not in OWN]
    template = jinja2.Template(
        (HERE / "block.st.jinja").read_text(),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    return template.render(
        kind=kind.value,
        tags=tags_of(kind),
        command=tags_of(kind, Block.COMMAND),
        checked=CHECKED_TAGS,
        live=[tag for tag in status if tag.name not in OUTCOME],
        outcome=[tag for tag in status if tag.name in OUTCOME],
        last=last,
        type=lambda tag: SCALARS.get(tag.type) or f"ARRAY[0..{last(tag)}] OF STRING(80)",
        crc_function=lambda tag: CRC_FUNCTIONS[tag.type],
    )


if __name__ == "__main__":
    for each in Kind:
        (HERE / f"{each}.st").write_text(block(each))
