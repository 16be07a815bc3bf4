"""The tags that devices must have, as CSV and as NodeSet2 XML, at their configured addresses."""

import csv
import io
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from controller.devices.opcua.addresses import NodeAddress, addresses_of
from controller.devices.opcua.tags import Block, Tag, Type, profile_of, type_of
from controller.line.layout import Layout

_SCHEMA = "http://opcfoundation.org/UA/2011/03/UANodeSet.xsd"
_STANDARD = "http://opcfoundation.org/UA/"
_DATA_TYPES = {Type.NUMBER: "i=6", Type.FLAG: "i=1", Type.TEXT: "i=12"}
_OBJECTS, _FOLDER, _VARIABLE = "i=85", "i=61", "i=63"
_ORGANIZES, _HAS_TYPE = "i=35", "i=40"


def _tags(layout: Layout, device: str) -> Iterator[tuple[Tag, Type, NodeAddress]]:
    addresses = addresses_of(layout, device)
    for tag in profile_of(layout, device).tags(*Block):
        yield tag, type_of(tag, layout.devices[device].health_values), addresses[tag.name]


def as_csv(layout: Layout, devices: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("device", "tag", "block", "type", "access", "required", "node_id", "meaning"))
    for device in devices:
        for tag, kind, address in _tags(layout, device):
            access, required = "read, write" if tag.writable else "read", tag.block is not Block.HANDOVER
            writer.writerow(
                (device, tag.name, tag.block, kind, access, "yes" if required else "no", address, tag.meaning)
            )
    return text.getvalue()


def as_nodeset(layout: Layout, devices: Sequence[str]) -> str:
    own = (address.namespace for device in devices for *_, address in _tags(layout, device))
    namespaces = list(dict.fromkeys([_STANDARD, *own]))
    root = Element("UANodeSet", xmlns=_SCHEMA)
    uris = SubElement(root, "NamespaceUris")
    for namespace in namespaces[1:]:
        SubElement(uris, "Uri").text = namespace
    written = set()
    for device in devices:
        tags = list(_tags(layout, device))
        home = tags[0][2].namespace
        folder = NodeAddress(home, f"Devices.{device}").node_id(namespaces).to_string()
        _node(
            root,
            "UAObject",
            folder,
            f"{namespaces.index(home)}:{device}",
            f"The {layout.kinds[device]}",
            _OBJECTS,
            _FOLDER,
        )
        for tag, kind, address in tags:
            if address not in written:  # devices on one server may share a Health or a Heartbeat
                written.add(address)
                node_id, name = address.node_id(namespaces), tag.name
                node = _node(
                    root,
                    "UAVariable",
                    node_id.to_string(),
                    f"{node_id.NamespaceIndex}:{name}",
                    tag.meaning,
                    folder,
                    _VARIABLE,
                )
                access = "3" if tag.writable else "1"
                node.attrib |= {
                    "DataType": _DATA_TYPES[kind.entry],
                    "AccessLevel": access,
                    "UserAccessLevel": access,
                }
                if kind.is_array:
                    node.attrib |= {"ValueRank": "1", "ArrayDimensions": "0"}
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _node(
    root: Element, element: str, node_id: str, name: str, meaning: str, parent: str, kind: str
) -> Element:
    node = SubElement(root, element, NodeId=node_id, BrowseName=name)
    SubElement(node, "DisplayName").text = name.partition(":")[2]
    SubElement(node, "Description").text = meaning
    references = SubElement(node, "References")
    SubElement(references, "Reference", ReferenceType=_ORGANIZES, IsForward="false").text = parent
    SubElement(references, "Reference", ReferenceType=_HAS_TYPE).text = kind
    return node
