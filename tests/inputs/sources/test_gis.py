import json
import re
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely
from support.files import STACK, one_emitter, problems
from support.typed import assumptions, typed_project

import emisfact

# UTM zone 13 has its central meridian at 105 degrees west, where the easting is 500 km.
SQUARE = shapely.box(500000, 4815000, 500100, 4815100)


def projected(geometry, crs):
    transformer = pyproj.Transformer.from_crs(26913, crs, always_xy=True)
    return shapely.transform(geometry, transformer.transform, interleaved=False)


def load(sources, **settings):
    inventory = pd.DataFrame({"emitter": ["E"], "group": ["Pit"], "NOx (tpy)": [1]})
    activity = pd.DataFrame({"emitter": ["E"], "hours": ["all"]})
    return emisfact.make_project(
        crs=26913, years=2024, inventory=inventory, activity=activity, sources=sources, **settings
    )


def write_layer(path, geometry, crs, layer=None, **attributes):
    data = [
        np.array([value], object if isinstance(value, str) else float)
        for value in attributes.values()
    ]
    wkb = np.array([projected(geometry, crs).wkb], object)
    pyogrio.raw.write(
        path,
        wkb,
        data,
        list(attributes),
        layer=layer,
        crs=f"EPSG:{crs}",
        geometry_type=geometry.geom_type,
    )
    return path


def kml_text(extra=""):
    ring = " ".join(f"{x},{y},0" for x, y in projected(SQUARE, 4326).exterior.coords)
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{extra}<Folder><name>Pit</name><Placemark><name>A</name>'
        '<ExtendedData><Data name="height (ft)"><value>10</value></Data></ExtendedData>'
        f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon>"
        "</Placemark></Folder></Document></kml>"
    )


def geojson(path, geometry):
    feature = {
        "type": "Feature",
        "id": "A",
        "properties": {"group": "Pit", "height_ft": 10},
        "geometry": geometry.__geo_interface__,
    }
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}), "utf-8")
    return path


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"export/{file.name}")
    return path


@pytest.mark.parametrize("kind", ["geojson", "shp", "zip", "gpkg", "kml", "kmz"])
def test_every_format_gives_the_same_source(tmp_path, kind):
    if kind == "geojson":
        path = geojson(tmp_path / "s.geojson", projected(SQUARE, 4326))
    elif kind in ("kml", "kmz"):
        path = tmp_path / "doc.kml"
        path.write_text(
            kml_text("<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"), "utf-8"
        )
    else:  # in feet, on South Dakota's state plane
        path = write_layer(
            tmp_path / f"s.{kind.replace('zip', 'shp')}",
            SQUARE,
            4455,
            ID="A",
            GROUP="Pit",
            HEIGHT_FT=10,
        )
    if kind in ("zip", "kmz"):
        path = zipped(tmp_path / f"packed.{kind}", *tmp_path.iterdir())
    (source,) = load(path).emissions.sources
    assert (source.id, source.group, source.kind, source.height) == (
        "A",
        "Pit",
        "area",
        pytest.approx(3.048),
    )
    assert source.geometry.bounds == pytest.approx(SQUARE.bounds, abs=0.01)


def test_longitude_and_latitude_columns():
    row = {"id": "S", "lon": -105, "lat": 43.5} | {k: v for k, v in STACK.items() if k not in "xy"}
    assert one_emitter(sources=[row]).emissions.sources[0].geometry.x == pytest.approx(
        500_000, abs=2
    )


def test_shapefile_with_cut_field_names(tmp_path):
    fields = {
        "name": "S",
        "group": "Pit",
        "height": 9,
        "temperatur": 410,
        "velocity": 7,
        "diameter": 1,
    }
    (source,) = load(
        write_layer(tmp_path / "s.shp", SQUARE.centroid, 26913, **fields)
    ).emissions.sources
    assert (source.kind, source.temperature) == ("point", 410)


@pytest.mark.parametrize("cut", ["diameter_f", "diameter__"])
def test_a_unit_that_the_cut_has_spoilt_is_refused(tmp_path, cut):
    fields = {
        "name": "S",
        "group": "Pit",
        "type": "point",
        "height": 9,
        "temperatur": 410,
        "velocity": 7,
        cut: 1,
    }
    (problem,) = problems(load, write_layer(tmp_path / "s.shp", SQUARE.centroid, 26913, **fields))
    assert problem.where == f"s.shp, column '{cut}'"
    assert problem.cause.endswith("has lost its unit.")


def test_several_layers_and_files_with_parameters_by_group(tmp_path):
    book = tmp_path / "site.gpkg"
    write_layer(book, SQUARE, 4326, "Pit", id="A")
    write_layer(
        book, shapely.LineString([(500000, 4814000), (500300, 4814400)]), 26913, "Roads", id="R"
    )
    groups = {"pit": {"height": "20 ft"}, "Roads": {"width": 6.7, "vehicle_height": 4}}
    pit, road = load(book, groups=groups).emissions.sources
    assert (pit.height, road.area) == pytest.approx((6.096, 3350))
    # The San Joaquin County assessment that sources/release.toml cites: 3.4 m, 3.16 m and 12.7 m.
    assert (road.height, road.sigma_z, road.sigma_y * 2.15) == pytest.approx(
        (3.4, 3.16, 12.7), abs=0.005
    )
    both = load(
        [f"{book}#pit", {"file": f"{book}#Roads", "group": "Pit"}],
        groups={"Pit": {"height": 1, "width": 5}},
    )
    assert [source.group for source in both.emissions.sources] == ["Pit", "Pit"]


def test_overlap_is_a_warning_but_a_shared_edge_is_not():
    def warnings(shift):
        shapes = {"A": SQUARE, "B": shapely.transform(SQUARE, lambda xy: xy + np.array([shift, 0]))}
        return one_emitter(
            sources=[{"id": n, "wkt": s, "height": 1, "elevation": 0} for n, s in shapes.items()],
            years=2024,
        ).warnings

    assert not warnings(100)
    assert [w.cause for w in warnings(90)] == [
        "Polygons of group 'G' overlap (A and B), so the shared ground emits twice."
    ]


@pytest.mark.parametrize(
    ("x", "y", "remedy"),
    [(4815000, 583000, "x and y look swapped"), (583000, -4815000, "Check 'crs'")],
)
def test_sources_far_outside_the_zone(x, y, remedy):
    (warning,) = one_emitter(sources=[STACK | {"id": "S", "x": x, "y": y}], years=2024).warnings
    assert warning.remedy.startswith(remedy)


def test_degrees_that_are_not_declared_or_are_swapped(tmp_path):
    (problem,) = problems(one_emitter, sources=[STACK | {"id": "S", "x": -104, "y": 43}])
    assert problem.cause == "The coordinates look like degrees, but nothing says that they are."
    swapped = shapely.transform(projected(SQUARE, 4326), lambda xy: xy[:, ::-1])
    assert problems(load, geojson(tmp_path / "s.json", swapped))[0].remedy.endswith(
        "x and y may be swapped."
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.shp", "<OGRVRTDataSource></OGRVRTDataSource>"),
        ("s.gpkg", "SQLite format 3\0 and no more"),
        ("s.geojson", "[1, 2]"),
        ("s.kml", '<!DOCTYPE k [<!ENTITY a "b">]><kml/>'),
        ("s.kml", "<kml>"),
        ("s.kmz", "no zip"),
    ],
)
def test_damaged_files(tmp_path, name, text):
    (tmp_path / name).write_text(text, "utf-8")
    assert [problem.where for problem in problems(load, tmp_path / name)] == [name]


def test_fields_that_a_gis_adds_or_cuts(tmp_path):
    fields = {"Id": 0, "Name": "North", "Type": "Quarry", "release_he": 3, "elev_ft": 100}
    project = load(write_layer(tmp_path / "Pit.shp", SQUARE, 26913, **fields))
    (source,) = project.emissions.sources
    assert (source.id, source.kind, source.height, source.elevation) == ("North", "area", 3, 30.48)
    (warning,) = project.warnings
    assert warning.cause.endswith("'release_he' may have lost a unit. It is read in m.")


def test_streets_that_share_a_name(tmp_path):
    def load_roads(*starts):
        lines = [shapely.LineString([(x, 40), (x + 0.001, 40)]) for x in starts]
        features = [
            {
                "type": "Feature",
                "properties": {"NAME": "MILL RD"},
                "geometry": line.__geo_interface__,
            }
            for line in lines
        ]
        path = tmp_path / "Pit.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
        return load(path, groups={"Pit": {"width": 8, "vehicle_height": 2}})

    assert [s.id for s in load_roads(-105, -104.999).emissions.sources] == [
        "MILL RD_1",
        "MILL RD_2",
    ]
    assert "is a duplicate" in problems(load_roads, -105, -105)[0].cause


@pytest.mark.parametrize("unit", ["m", "ft"])
def test_a_unit_of_the_coordinates_under_a_system_in_feet(unit):
    feet = projected(SQUARE.centroid, 4455)
    per_foot = 1200 / 3937 if unit == "m" else 1
    row = {k: v for k, v in STACK.items() if k not in "xy"} | {"id": "S"}
    row |= {f"x ({unit})": feet.x * per_foot, f"y ({unit})": feet.y * per_foot}
    (source,) = one_emitter(sources=[row], sources_crs=4455).emissions.sources
    assert source.geometry.distance(SQUARE.centroid) < 0.01


@pytest.mark.parametrize("srs_id", [-1, 0])
def test_a_geopackage_with_its_ids_as_key_and_no_coordinate_system(tmp_path, srs_id):
    path = tmp_path / "Pit.gpkg"
    pyogrio.raw.write(
        path,
        np.array([SQUARE.wkb], object),
        [np.array([41]), np.array([2.0])],
        ["id", "height"],
        crs="EPSG:26913",
        geometry_type="Polygon",
        layer_options={"FID": "id", "SPATIAL_INDEX": "NO"},
    )
    with closing(sqlite3.connect(path)) as database, database:
        for name in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"UPDATE {name} SET srs_id = {srs_id}")
    (source,) = load(path, sources_crs=26913, strict=True).emissions.sources
    assert (source.id, source.geometry.bounds) == ("41", SQUARE.bounds)
    assert "names no coordinate system" in assumptions(load(path))[0].cause


def test_a_field_that_a_groups_value_may_have_displaced(tmp_path):
    path = write_layer(tmp_path / "Pit.gpkg", SQUARE, 26913, PileHgt_ft=30, Owner="A")
    (found,) = assumptions(load(path, groups={"Pit": {"height": 2}}))
    assert found.cause.startswith("The column 'PileHgt_ft' (")


def site(folder, crs, longitude, latitude, **settings):
    text = f"id,group,lon,lat,elevation,height,sigma_y,sigma_z\nS,G,{longitude},{latitude},0,3,2,2"
    return typed_project(folder, sources=text, crs=crs, **settings)


@pytest.mark.parametrize("crs", ["ESRI:102100", "EPSG:3857", "EPSG:3395"])
def test_mercator_is_refused_by_its_scale(tmp_path, crs):
    (problem,) = problems(site, tmp_path, crs, -104, 43)  # 1 / cos 43° is 1.367.
    assert re.search(r"makes 1,000 m into 1,3(6[5-9]|70) m", problem.cause)
    assert "EPSG:32613" in problem.remedy


def test_a_grid_that_is_turned_is_an_assumption(tmp_path):
    """Albers' cone constant is 0.603, and the site is 26° west of its meridian."""
    (found,) = assumptions(site(tmp_path, 5070, -122, 38))
    assert "is 16° west of true north" in found.cause
    assert not site(tmp_path, 5070, -122, 38, accept_crs=True).warnings


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude"),
    [(26913, -108.5, 49), (32606, -150, 70), (32100, -116, 48), (27700, -6, 58), (27572, 2, 47)],
)
def test_an_ordinary_grid_is_no_assumption_even_at_its_edge(tmp_path, crs, longitude, latitude):
    assert not site(tmp_path, crs, longitude, latitude).warnings


def test_a_ring_that_just_misses_its_first_point_is_closed_there():
    wkt = "POLYGON ((0 0, 100 100, 200 0, 100 -1, 0 0.1))"
    project = one_emitter(sources=[{"id": "A", "wkt": wkt, "height": 1, "elevation": 0}])
    assert float(project.cube()["area"][0]) == pytest.approx(200 * 101 / 2)
