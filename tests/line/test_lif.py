import json

import pytest

from controller.errors import BadInputError
from controller.line.reader import bundled
from controller.line.track.lif import read_lif
from tests.support.tracks import lif, one_way, two_way, write


def sample(*more_edges):
    nodes = {"A": (0, 0), "B": (3, 4), "C": (3, 10)}
    return lif(nodes, [*two_way("A", "B"), *more_edges], {"M1": "A", "M2": "B C"}, chargers=["C"])


def problems(tmp_path, document, *options):
    with pytest.raises(BadInputError) as raised:
        read_lif(write(tmp_path / "hall.json", document), *options)
    assert all(each.startswith(f"{tmp_path / 'hall.json'}: ") for each in raised.value.problems)
    return str(raised.value)


def test_edges_have_a_direction_a_length_and_a_speed_limit(tmp_path):
    track = read_lif(write(tmp_path / "hall.json", sample(("B", "C", {"maxSpeed": "0.5"}))))
    assert track.edge("B", "A", loaded=True).minutes(1) == pytest.approx(5 / 60)
    assert track.edge("B", "C", loaded=True).minutes(1) == pytest.approx(12 / 60)
    assert track.edge("B", "C", loaded=True).minutes(0.25) == pytest.approx(24 / 60)
    assert track.edge("C", "B", loaded=False) is None
    assert (track.stations["M2"].nodes, track.chargers, track.remarks) == (("B", "C"), ["C"], ())


def test_a_curve_is_longer_than_the_straight_line(tmp_path):
    points = [{"x": 3, "y": 4}, {"x": 7, "y": 7}, {"x": 3, "y": 10}]
    curve = {"trajectory": {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": points}}
    edge = read_lif(write(tmp_path / "hall.json", sample(("B", "C", curve)))).edge("B", "C", loaded=False)
    assert (edge.metres, edge.for_vehicle["trajectory"]["controlPoints"]) == (10, points)


def test_an_edge_for_certain_loads_is_closed_to_others(tmp_path):
    only = {"loadRestriction": {"unloaded": False, "loaded": True, "loadSetNames": ["Euro"]}}
    document = sample(("B", "C", only))
    unsure, told = (read_lif(write(tmp_path / "hall.json", document), None, name) for name in (None, "Euro"))
    assert not unsure.edge("B", "C", loaded=True) and "transport.load_set" in unsure.remarks[0]
    assert told.edge("B", "C", loaded=True) and not told.edge("B", "C", loaded=False)
    assert 'Did you mean "Euro"?' in problems(tmp_path, document, None, "Eur")


def test_of_several_vehicle_types_one_must_be_named(tmp_path):
    document = sample(("B", "C"))
    document["layouts"][0]["nodes"][2]["vehicleTypeNodeProperties"] = [{"vehicleTypeId": "Forklift"}]
    assert "Name it in transport.vehicle_type." in problems(tmp_path, document)
    track = read_lif(tmp_path / "hall.json", "AGV")
    assert (list(track.nodes), len(track.edges), track.stations["M2"].nodes) == (["A", "B"], 2, ("B",))


def test_layouts_are_joined_by_their_edges(tmp_path):
    document = sample(("B", "UP"))
    document["layouts"] += lif({"UP": (3, 6)}, one_way("UP", "A"), {})["layouts"]
    track = read_lif(write(tmp_path / "hall.json", document))
    assert track.edge("B", "UP", loaded=True).metres == 2 and track.edge("UP", "A", loaded=True)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda each: each["nodes"].append(each["nodes"][0]), 'node "A": is there 2 times.'),
        (lambda each: each["edges"][0].update(endNodeId="b"), 'there is no node "b". Did you mean "B"?'),
        (lambda each: each["edges"][0].update(endNodeId="A"), 'edge "A-B": ends where it starts.'),
        (lambda each: each["nodes"][1].pop("nodePosition"), 'node "B": nodePosition: is missing.'),
        (lambda each: each["nodes"][1]["nodePosition"].update(x="3,5"), "nodePosition.x: must be a number"),
        (lambda each: each["nodes"][1].update(nodeId=" "), "layouts[1].nodes[2].nodeId: is empty."),
        (lambda each: each["stations"][0].update(interactionNodeIds=[]), 'station "M1": interactionNodeIds'),
        (lambda each: each["edges"][0]["vehicleTypeEdgeProperties"][0].update(maxSpeed=0), "maxSpeed"),
        (lambda each: each.update(nodes=[], edges=[], stations=[]), "has no nodes."),
    ],
)
def test_a_fault_is_named_by_its_element(tmp_path, spoil, expected):
    document = sample()
    spoil(document["layouts"][0])
    assert expected in problems(tmp_path, document)


@pytest.mark.parametrize("text", ["", "{", "[1]", '{"nodes": []}', "[" * 100_000], ids=len)
def test_what_is_not_lif_is_refused(tmp_path, text):
    (tmp_path / "hall.json").write_text(text)
    with pytest.raises(BadInputError, match=r"not valid JSON|not a LIF file"):
        read_lif(tmp_path / "hall.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_the_same(tmp_path, encoding):
    clean = bundled("reference").parent / "loop.lif.json"
    text = json.dumps(json.loads(clean.read_text()), indent=2).replace("\n", "\r\n")
    (tmp_path / "hall.json").write_bytes(text.encode(encoding))
    assert read_lif(tmp_path / "hall.json") == read_lif(clean)
