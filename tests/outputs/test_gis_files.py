"""sources.gpkg and sources.kml, read back by GDAL and by our own readers."""

import html
from xml.etree import ElementTree

import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from pyogrio.raw import read
from support import site
from support.reference import TON

import emisfact
from emisfact.build.gis import build_features
from emisfact.common.messages import Problems
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.gis import read_layers
from emisfact.outputs import gis as gis_files
from emisfact.outputs.tables.columns import LazyColumn

NAME = "<b>Shed</b> & ]]> é"
FILES = ("sources.gpkg", "sources.kml")


def write(project, folder):
    gis_files.write_gis(folder, project.title, project.crs, build_features(project, {}))
    return folder


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = site.write(
        tmp_path_factory.mktemp("site"),
        top='models = ["aermod", "calpuff5"]\naveraging = ["annual", "1-hour"]',
        sources=site.TABLES["sources.csv"].replace("SHED", NAME).replace(",450,", ",ambient,"),
    )
    return emisfact.load_project(folder)


@pytest.fixture(scope="module")
def out(project, tmp_path_factory):
    return write(project, tmp_path_factory.mktemp("gis"))


def layer(path, name):
    """By source, with each geometry in the project's CRS."""
    meta, _, wkb, columns = read(path, layer=name, force_2d=True)
    to_site = pyproj.Transformer.from_crs(meta["crs"], "EPSG:26913", always_xy=True).transform
    shapes = shapely.transform(shapely.from_wkb(wkb), to_site, interleaved=False)
    table = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)))
    return table.assign(shape=shapes).set_index("Source")


@pytest.mark.parametrize("file", FILES)
def test_the_sources_come_back_with_their_shapes_parameters_and_rates(out, file):
    assert [name for name, _ in pyogrio.list_layers(out / file)] == [
        *("sources_points", "sources_lines", "sources_areas"),
        *("aermod_points", "aermod_lines", "aermod_areas"),
        *("calpuff5_points", "calpuff5_areas"),
    ]
    points, areas = layer(out / file, "sources_points"), layer(out / file, "sources_areas")
    assert list(points.index) == ["STACK1", "STACK2", NAME]
    assert points.loc["STACK1", "shape"].distance(shapely.Point(583250, 4815250)) < 0.002
    assert points.loc["STACK1", ["Height_m", "Temperature_K"]].tolist() == [30, 400]
    assert pd.isna(points.loc["STACK2", "Temperature_K"])
    assert points.loc["STACK2", "Remarks"] == "ambient air"
    assert shapely.area(areas["shape"]).tolist() == pytest.approx([15_000, 5000], rel=1e-4)
    rates = site.source_rates("RING", "PM2.5")
    fields = ["PM2_5_annual_mean_g_s", "PM2_5_1_hour_highest_hour_g_s", "PM2_5_annual_mass_ton_yr"]
    expected = [rates.mean(), rates.max(), rates.sum() * 3600 / TON]
    assert areas.loc["RING", fields].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("model", ["aermod", "calpuff5"])
def test_a_models_pieces_have_the_rates_that_its_files_emit(project, out, tmp_path, model):
    folder = emisfact.build_project(project, tmp_path, [model]).folder / model
    deck = folder / ("NOX.inc" if model == "aermod" else "sources.inp")
    emitted = emisfact.audit_file(deck, years=[2024], pollutant="NOx").sources.set_index("source")
    names = [name for name, _ in pyogrio.list_layers(out / FILES[0]) if name.startswith(model)]
    pieces = pd.concat([layer(out / FILES[0], name) for name in names])
    for ours, theirs in (("highest_hour_g_s", "peak_g_s"), ("mass_ton_yr", "annual")):
        expected = pytest.approx(emitted[theirs].to_dict(), rel=1e-4)
        assert pieces[f"NOx_annual_{ours}"].to_dict() == expected
    assert pieces.groupby("Part_of")["Area_m2"].sum()["HAUL"] == pytest.approx(2400, rel=0.05)


@pytest.mark.parametrize("file", FILES)
def test_our_own_readers_read_them(out, file):
    (grid,) = read_layers(InputFolder(out, Problems()), out / file, "sources_points")
    headings, *rows = grid.rows
    records = [dict(zip(headings, row, strict=True)) for row in rows]
    assert [record["Source"] for record in records] == ["STACK1", "STACK2", NAME]
    assert [float(record["Height_m"]) for record in records] == [30, 25, 5]


def test_a_name_is_text_in_a_balloon_too(out):
    texts = [e.text for e in ElementTree.parse(out / FILES[1]).iterfind(".//{*}description")]
    assert any(html.escape(NAME) in text for text in texts)
    assert not any("<b>" in text for text in texts)


def test_they_are_written_only_when_asked_for(tmp_path, run):
    folder = site.write(tmp_path, top='models = ["aermod"]')
    for only, expected in (("aermod", []), ("gis", list(FILES))):
        assert run("build", folder, "--only", only).status == 0
        assert sorted(path.name for path in (folder / "out").glob("sources.*")) == expected
    site.write(folder, top='models = ["calpuff7", "gis"]')
    assert run("build", folder).status == 0
    names = {name.split("_")[0] for name, _ in pyogrio.list_layers(folder / "out" / FILES[0])}
    assert names == {"sources", "calpuff7"}


def test_the_same_input_gives_the_same_bytes(project, out, tmp_path):
    write(project, tmp_path)
    assert [(tmp_path / f).read_bytes() == (out / f).read_bytes() for f in FILES] == [True, True]


def test_fields_stay_apart_and_within_the_formats_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(gis_files, "_MOST_FIELDS", 4)
    names = ["Source", "CO", "Co", "1,3-Butadiene", "Pb"]
    columns = [LazyColumn.of_text(name, [name]) for name in names]
    features = gis_files.FeatureSet("few", shapely.points([[583250, 4815250]]), columns)
    gis_files.write_gis(tmp_path, "Few", pyproj.CRS(26913), [features])
    first, second = (layer(tmp_path / FILES[0], name) for name in ("few_points", "few_points_2"))
    assert first.drop(columns="shape").iloc[0].to_dict() == {
        "CO": "CO",
        "Co_2": "Co",
        "_1_3_Butadiene": "1,3-Butadiene",
    }
    assert second.loc["Source", "Pb"] == "Pb"
