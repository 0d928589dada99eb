import json
import sys
import zipfile

import numpy as np
import pytest

from bddrel import InputError, read_network, reliability
from tests.io import samples
from tests.io.graphs import by_name, notes

METRE = 1 / 111_319.49  # in degrees along the equator


def layer(*features, **members):
    """Each feature is its coordinates, or those and its fields."""
    items = []
    for feature in features:
        points, fields = feature if isinstance(feature, tuple) else (feature, {})
        shape = "LineString" if isinstance(points[0], list) else "Point"
        items.append({"properties": fields, "geometry": {"type": shape, "coordinates": points}})
    return json.dumps({"type": "FeatureCollection", "features": items, **members})


def test_lines_meet_at_their_ends_and_points_name_the_nodes(read):
    G = read(samples.GEOJSON)
    assert list(G.edges(data="name")) == [("Mainz", "end 1", "A"), ("end 1", "end 2", "B")]
    assert by_name(G, "route")["B"] == [(8.1, 50), (8.1, 50.1), (8.2, 50.1)]
    assert G.nodes["end 2"]["pos"] == (8.2, 50.1)
    assert reliability(G) == pytest.approx(0.72)


def test_lengths_agree_with_geodesics(read):
    geod = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    routes = [[[8, 50], [8.1, 50.2], [9, 49]], [[179, -17], [-179, -18]], [[-74, 41], [-9, 39]]]
    lengths = list(by_name(read(layer(*routes)), "length").values())
    expected = [geod.line_length(*zip(*route, strict=True)) / 1000 for route in routes]
    assert lengths[:2] == pytest.approx(expected[:2], rel=1e-6)
    assert lengths[2] == pytest.approx(expected[2], rel=1e-3)


def test_a_rate_per_km_uses_the_measured_length_unless_a_field_states_its_unit(read):
    for field, km in (("length", 1), ("length_m", 2)):
        G = read(layer(([[0, 0], [1000 * METRE, 0]], {field: 2000, "failures per km year": 8760})))
        assert by_name(G, "model")["1-2"].rate == pytest.approx(km)


def test_projected_coordinates_give_lengths_on_the_ground(read, saved):
    pytest.importorskip("pyproj")
    mercator = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    y = 8_399_737.89  # at 60 degrees, where the map doubles all lengths
    points = saved(layer(([0, 60], {"name": "Lerwick"})), "points")
    G = read(layer([[0, y], [2000, y]], crs=mercator), nodes=points)
    assert by_name(G, "length") == {"Lerwick-end 1": pytest.approx(1, rel=3e-3)}


def test_coordinates_of_an_unknown_system_are_not_measured(read):
    G = read(layer([[500, 0], [900, 0]], [[900, 0], [900, 700]]))
    assert by_name(G, "length") == {"1-2": None, "2-3": None}


def test_ends_that_nearly_meet_are_reported_or_snapped(read):
    content = layer([[0, 0], [1, 0]], [[1 + 2 * METRE, 0], [2, 0]])
    assert len(apart := read(content)) == 4
    assert "within 0.01 m" in notes(apart) and "2 m apart" in notes(apart)
    assert by_name(read(content, snap=2.1), "route")["2-3"] == [(1, 0), (2, 0)]
    assert "2.98 m from this line" in notes(read(layer([[0, 0], [2, 0]], [[1, 3 * METRE], [1, 1]])))


def test_a_line_that_ends_on_another(read, refusal, saved):
    content = layer(
        ([[0, 0], [2, 0], [4, 0]], {"name": "main"}), ([[1, 0], [1, 1]], {"name": "tap"})
    )
    assert 'feature 1: node "3" at (1, 0) lies on this line' in refusal(content)
    assert reliability(read(content, split=False), p=0.9) == 0
    G = read(content, split=True, risks=saved("risk,q,members\ndig,0.5,main", "risks"))
    assert reliability(G, p={"main": 0.9, "main#2": 0.9, "tap": 0.9}) == pytest.approx(0.729 / 2)
    assert G.graph["risks"]["dig"]["members"] == ["main", "main#2"]
    assert by_name(G, "length")["main#2"] == pytest.approx(3 * 111.31949)


def test_fields_go_before_end_points_and_a_route_may_be_drawn_backwards(read):
    ab, bc = {"from": "a", "to": "b"}, {"from": "b", "to": "c"}
    G = read(layer(([[1, 0], [0, 0]], ab), ([[1, 0], [2, 0]], bc)))
    assert by_name(G, "route") == {"a-b": [(0, 0), (1, 0)], "b-c": [(1, 0), (2, 0)]}
    apart = layer(([[0, 0], [1, 0]], ab), ([[5, 0], [6, 0]], bc))
    assert (len(read(apart)), len(read(apart, columns={"source": None}))) == (3, 4)


def test_a_table_with_coordinates_gives_the_nodes(read, saved):
    G = read(layer([[0, 0], [1, 0]]), nodes=saved("site,lon,lat,p\nb,1,0,0.5\na,0,0,1", "sites"))
    assert reliability(G, ["a", "b"], p=0.9) == 0.45


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (layer([0, 0]), "has no lines"),
        (layer([[0, 0]]), "feature 1: a line needs two"),
        (layer([[0, 0], [1, 0]], [0, 0], [0, 0]), '"point 1" and "point 2" are at one place'),
        (samples.GEOJSON.replace("[8.1, 50.1]]]", "[8.1, 50.09]]]"), "do not form one line"),
        (samples.GEOJSON.replace('"Point"', "null"), "feature 3: this is no line and no point"),
    ],
)
def test_unclear_maps(refusal, content, expected):
    assert expected in refusal(content)


def write_layer(path, shapes, name=None, **fields):
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
    geometries = shapely.from_wkt(shapes)
    values = [
        np.array(column, object if isinstance(column[0], str) else None)
        for column in fields.values()
    ]
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(geometries),
        values,
        list(fields),
        layer=name,
        geometry_type=geometries[0].geom_type,
        crs="EPSG:32632",
    )


MAINS = ["LINESTRING (500000 0, 501000 0)", "LINESTRING (501000 0, 501000 500)"]


def test_a_geopackage_with_several_layers(tmp_path):
    file = tmp_path / "town.gpkg"
    write_layer(file, MAINS[:1], "mains", p=np.float32([0.9]))
    write_layer(file, MAINS[1:], "pumps", p=[0.8])
    write_layer(file, ["POINT (500000 0)"], "sites", site=["well"])
    with pytest.raises(InputError, match="which of the layers"):
        read_network(file)
    G = read_network(file, layers=["Mains", "pumps", "sites"])
    assert by_name(G, "p") == {"well-end 1": 0.9, "end 1-end 2": 0.8}
    assert by_name(G, "length")["well-end 1"] == pytest.approx(1 / 0.9996)


def test_a_shapefile_loose_or_zipped(tmp_path):
    write_layer(tmp_path / "mains.shp", MAINS, availabili=[0.9, 0.8])
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "mains.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"folder/{part.name}")
    for name in ("mains.shp", "mains.zip"):
        assert reliability(read_network(tmp_path / name)) == pytest.approx(0.72)
    (tmp_path / "mains.dbf").unlink()
    with pytest.raises(InputError, match=r"needs mains\.dbf beside it"):
        read_network(tmp_path / "mains.shp")


def test_a_damaged_geopackage_and_a_missing_package(refusal, monkeypatch):
    pytest.importorskip("pyogrio")
    assert "no sound GeoPackage" in refusal(b"SQLite format 3\0")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert "bddrel[maps]" in refusal(b"SQLite format 3\0")
