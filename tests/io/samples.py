"""A small invented network in each format."""

import json

GML = """Creator "someone" # a comment
graph [ label "Islands"
  node [ id 0 label "St Kitts & Nevis" x -62.7 y 17.3 ]
  node [ id 1 label "None" model "MX480" ]
  node [ id 2 label "None" graphics [ x 1 y 2 ] ]
  node [ id 3 label "" ]
  node [ id 4 label "K&#246;ln [a]" ]
  edge [ source 0 target 1 label "10G" p 0.9 ]
  edge [ source 0 target 1 label "10G" p 0.8 ]
  edge [ source 1 target 2 p 1 ] edge [ source 2 target 3 p 1 ] edge [ source 3 target 4 p 1 ]
]"""

GRAPHML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y">
  <key id="w" for="edge" attr.name="availability" attr.type="double"><default>0.5</default></key>
  <key id="l" for="node" attr.name="label" attr.type="string"/>
  <key id="g" for="node"/>
  <graph edgedefault="undirected">
    <node id="n0"><data key="l">Köln</data></node>
    <node id="group"><graph edgedefault="undirected">
      <node id="n1"><data key="g">
        <y:ShapeNode><y:Geometry x="1" y="2"/><y:NodeLabel>007</y:NodeLabel></y:ShapeNode>
      </data></node>
    </graph></node>
    <node id="n2"/>
    <edge source="n0" target="n1"/>
    <edge source="n1" target="n2" directed="true"><data key="w">0.9</data></edge>
  </graph>
</graphml>"""

JSON = """{"directed": false, "graph": {"risks": {"duct": {"q": 0.5}}},
"nodes": [{"id": 0, "name": "a", "pos": [1, 2]}, {"id": 1, "name": "b"}],
"links": [{"source": 0, "target": 1, "name": "L", "p": 0.9, "risks": ["duct"]},
          {"source": 0, "target": 1, "name": "L", "q": 1, "style": {"width": 2}}]}"""

SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  A ( 18.60 54.20 )
  B
)
# LINKS (
LINKS (
  L1 ( A B ) 40.00 0.00 0.00 156.00 ( 155.00 156.00 )
  L2 ( A B ) 0.00 0.00 0.00 156.00 ( )
)
DEMANDS (
  D1 ( A B ) 1 195.00 UNLIMITED
)"""

SNDLIB_XML = """<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes><node id="A"><coordinates><x>18.6</x><y>54.2</y></coordinates></node><node id="B"/></nodes>
<links><link id="L1"><source>A</source><target>B</target>
<preInstalledModule><capacity>40.0</capacity></preInstalledModule></link>
<link id="L2"><source>A</source><target>B</target></link></links></networkStructure>
<demands><demand id="D1"><source>A</source><target>B</target></demand></demands></network>"""

EPANET = """[TITLE]
A town
[junctions]
;ID Elev
 1 10 ; the school
 "Main St" 10
[RESERVOIRS]
 Lake 50
[TANKS]
 T 20 1 0 5 10 0
[PIPES]
 1 1 "Main St" 100 12 100 0 Closed
 2 1 T 200 12 100 CV
[PUMPS]
 P Lake 1 HEAD 1
[VALVES]
 V T "Main St" 12 TCV 1 0
[STATUS]
 P Closed
[COORDINATES]
 1 3.5 4
[END]
[PIPES]
 9 1 T 1 1 1"""

MATPOWER = """function mpc = tiny
%{
mpc.branch = [ 9 9 ];
%}
mpc.bus = [ 1 3 0; 2 1 0
  30, 1, 0; % a comment ]
  4 4 0 ];
mpc.gen = [
  1 0 0 0 0 1 100 1 250 0;
  2 0 0 0 0 1 100 0 250 0;
  30 0 0 0 0 1 100 1 0 0;
];
mpc.branch = [
  1 2 0.01 0.1 0 250 0 0 0 0 1;
  2 3e1 0.01 0.1 0 0 0 ... more
    0 0 0 1;
  1 30 0.01 0.1 0 0 0 0 0 0 0;
  2 4 0.01 0.1 0 0 0 0 0 0 1;
];
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / 16;"""

TABLE = """Links
element;name;from;to;availability %;mtbf (days);mttr;two_way;risks;members;x;y
link;L1;a;b;99,5;;;yes;duct
link;L2;b;c;;1.200;4,5;no
node;a;;;90;;;;;;1;2
risk;duct;;;99;;;;;L2"""

MATRIX = ",a,b,c\na,0,0.9,0.8\nb,0.9,0,0\nc,0.8,0,0"

GEXF = """<gexf xmlns="http://gexf.net/1.3" xmlns:viz="urn:viz"><graph>
<attributes class="edge">
  <attribute id="0" title="availability" type="double"><default>0.5</default></attribute>
</attributes>
<nodes><node id="0" label="a"><viz:position x="1" y="2"/></node>
<node id="1" label="b"/><node id="2" label="c"/></nodes>
<edges><edge source="0" target="1" weight="3"/>
<edge source="1" target="2" type="directed"><attvalues><attvalue for="0" value="0.9"/></attvalues>
</edge></edges></graph></gexf>"""

PAJEK = """% a comment
*Network towns
*Vertices 4
1 "New York" 0.1 0.2 0.5 box
2 "b"
*Arcs
1 2 0.5 c Blue
*Edgeslist
2 3 4
*Partition size
*Vertices 4
1"""

DIMACS = "c a flow\np max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 7"

MATRIX_MARKET = "%%MatrixMarket matrix coordinate real symmetric\n%\n4 4 3\n1 1 5\n2 1 .9\n3 2 .8"

TNTP = """<NUMBER OF ZONES> 1
<FIRST THRU NODE> 1
<NUMBER OF LINKS> 3
<END OF METADATA>
~\tinit_node\tterm_node\tcapacity\tlength\t;
\t2\t1\t100\t6\t;
\t1\t3\t100\t4\t;
\t2\t3\t50\t9;"""

GEOJSON = """{"type": "FeatureCollection", "features": [
{"properties": {"name": "A", "p": 0.9},
 "geometry": {"type": "LineString", "coordinates": [[8, 50], [8.1, 50]]}},
{"properties": {"name": "B", "p": 0.8}, "geometry": {"type": "MultiLineString",
 "coordinates": [[[8.2, 50.1], [8.1, 50.1]], [[8.1, 50], [8.1, 50.1]]]}},
{"properties": {"name": "Mainz"}, "geometry": {"type": "Point", "coordinates": [8, 50, 90]}}]}"""


def pandapower(**tables):
    """A network as pandapower.to_json saves it. A table is its header and its rows."""
    frames = {
        name: {
            "_class": "DataFrame",
            "_object": json.dumps(
                {"columns": header.split(), "index": list(range(len(rows))), "data": rows}
            ),
        }
        for name, (header, *rows) in tables.items()
    }
    return json.dumps({"_class": "pandapowerNet", "_object": frames})


PANDAPOWER = pandapower(
    bus=["name vn_kv in_service", *([name, 20, name != "e"] for name in "abcde")],
    line=[
        "name from_bus to_bus max_i_ka parallel in_service p",
        ["double", 0, 1, 0.1, 2, True, 0.9],
        ["tie", 0, 2, 0.1, 1, True, 0.9],
        ["off", 0, 3, 0.1, 1, False, 0.9],
        [None, 0, 4, 0.1, 1, True, 0.9],
    ],
    trafo=["name hv_bus lv_bus sn_mva p", [None, 1, 2, 40, 0.8]],
    switch=[
        "bus element et closed p",
        [2, 1, "l", False, None],
        [2, 3, "b", True, 1],
        [0, 3, "b", False, 1],
    ],
    load=["bus p_mw scaling in_service", [3, 2, 0.5, True], [3, 4, 1, True], [1, 9, 1, False]],
    ext_grid=["bus in_service", [0, True]],
    sgen=["bus p_mw", [3, 1]],
)

ALL = {
    "gexf": GEXF,
    "pajek": PAJEK,
    "dimacs": DIMACS,
    "mtx": MATRIX_MARKET,
    "tntp": TNTP,
    "adjlist": "a: b c\nb: a\nc: a",
    "geojson": GEOJSON,
    "pandapower": PANDAPOWER,
    "gml": GML,
    "graphml": GRAPHML,
    "json": JSON,
    "sndlib": SNDLIB,
    "sndlib xml": SNDLIB_XML,
    "epanet": EPANET,
    "matpower": MATPOWER,
    "csv": TABLE,
    "matrix": MATRIX,
}
