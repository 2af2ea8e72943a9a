import networkx as nx
import pytest

from scenarios.errors import InputError
from scenarios.readers.graphs import checked_graph, read_graph

GRAPHML = """\
<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="n" for="node" attr.name="label" attr.type="string"/>
  <key id="a" for="node" attr.name="Latitude" attr.type="double"/>
  <key id="o" for="node" attr.name="LONGITUDE" attr.type="double"/>
  <key id="r" for="edge" attr.name="LinkSpeedRaw" attr.type="double"/>
  <key id="l" for="edge" attr.name="latency_s" attr.type="double"><default>0.002</default></key>
  <graph edgedefault="undirected">
    <node id="0"><data key="n">Zürich</data><data key="a">47.4</data><data key="o">8.5</data></node>
    <node id="1"><data key="n">Bern</data></node>
    <edge source="0" target="1"><data key="r">1e9</data></edge>
  </graph>
</graphml>
"""
BACK = '<edge source="1" target="0"><data key="r">1e9</data></edge></graph>'
BOTH_WAYS = GRAPHML.replace("undirected", "directed").replace("</graph>", BACK)


@pytest.mark.parametrize(
    "data",
    [
        GRAPHML,
        GRAPHML.encode("utf-16"),
        GRAPHML.replace("utf-8", "mac-roman").encode("mac-roman"),
        GRAPHML.replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', ""),
        BOTH_WAYS,
    ],
    ids=["clean", "utf-16", "declared", "no namespace", "an edge each way"],
)
def test_labels_positions_rates_and_defaults(save, data):
    graph = read_graph(save(data))
    assert dict(graph.nodes(data=True)) == {
        "Zürich": {"longitude": 8.5, "latitude": 47.4},
        "Bern": {},
    }
    assert list(graph.edges(data=True)) == [
        ("Zürich", "Bern", {"rate_bps": 1e9, "latency_s": 0.002})
    ]


def test_ids_serve_when_labels_repeat(save):
    assert list(read_graph(save(GRAPHML.replace("Bern", "Zürich")))) == ["0", "1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPHML.replace("1e9", "10 Gbps"), "edge 'Zürich' to 'Bern': rate_bps is '10 Gbps'"),
        (GRAPHML.replace("1e9", "0"), "not a rate above 0"),
        (GRAPHML.replace("0.002", "NaN"), "latency_s is 'NaN'"),
        (GRAPHML.replace("47.4", "147.4"), "node 'Zürich': latitude is '147.4'"),
        (GRAPHML.replace("47.4", ""), "only one of longitude and latitude"),
        (GRAPHML.replace('target="1"', 'target="2"'), "ends at '2'"),
        (GRAPHML.replace('id="1"', 'id="0"'), "same id"),
        (GRAPHML.replace("</graph>", BACK), "joined more than once"),
        (BOTH_WAYS.replace("1e9", "2e9", 1), "joined more than once"),
        (GRAPHML.replace("</graph>", "</graph><graph/>"), "several graphs"),
        (GRAPHML.replace("</edge>", ""), "not valid GraphML.*line 12"),
        ("<html/>", "not valid GraphML"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_graphs(save, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(save(text))


def test_a_graph_from_python_survives_saving(tmp_path):
    source = nx.path_graph(2)
    source.add_node(0, x_m=1 / 3, y_m=2, colour=object())
    source.add_edge(0, 1, weight=3, rate_bps=None)
    nx.write_graphml(checked_graph(source, "graph"), tmp_path / "saved.graphml")
    graph = read_graph(tmp_path / "saved.graphml")
    assert dict(graph.nodes(data=True)) == {"0": {"x_m": 1 / 3, "y_m": 2}, "1": {}}
    assert list(graph.edges(data=True)) == [("0", "1", {"weight": 3})]
    with pytest.raises(InputError, match="graph: needs at least one node"):
        checked_graph(nx.Graph(), "graph")
