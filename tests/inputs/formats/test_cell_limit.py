"""A table of too many cells is refused in every format, before its cells are held."""

import json
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyogrio.raw
import pytest
import shapely

from emisfact.common import limits
from emisfact.common.messages import InputError, Problems
from emisfact.inputs.formats import gis
from emisfact.inputs.formats.delimited import delimited_grid
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import CellRange, features_grid, frame_grid
from emisfact.inputs.formats.opendocument import read_ods
from emisfact.inputs.formats.spreadsheets import read_workbook


def assert_refused(read, most_bytes=20e6):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="cells, which is the limit") as caught:
            read()
        assert tracemalloc.get_traced_memory()[1] < most_bytes
    finally:
        tracemalloc.stop()
    assert caught.value.problems[0].where


def text_grid(text):
    return delimited_grid(text, "t.csv", lambda _: False)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text(monkeypatch, end):
    monkeypatch.setattr(limits, "CELLS", 1_000_000)
    text = ("1," * 999 + "1" + end) * 1001
    assert_refused(lambda: text_grid(text), 4e6)


def test_text_at_the_limit_is_read_and_quoted_commas_are_no_cells(monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 6)
    text = 'id,wkt\r\nA,"0 0,1 1,2 2"\r\nB,"0 0,1 1,2 2"'
    assert text_grid(text).rows[2] == ["B", "0 0,1 1,2 2"]
    assert_refused(lambda: text_grid(text + ","))


def test_a_range_far_to_the_right():
    grid = text_grid("1\n" * 60_000)
    assert_refused(lambda: CellRange.parse("ALL1").cut(grid))


def test_a_data_frame():
    frame = pd.DataFrame(np.broadcast_to(1.0, (50_100, 1000)), copy=False)
    assert_refused(lambda: frame_grid("inventory", frame))


def test_features_that_each_have_their_own_attribute():
    features = [({f"P{n % 999}": 1}, None) for n in range(50_100)]
    assert_refused(lambda: features_grid("t.kml", "t", features, None))


def test_repeated_cells_of_an_ods():
    row = (
        '<t:table-row t:number-rows-repeated="30000">'
        '<t:table-cell t:number-columns-repeated="1000"><p>1</p></t:table-cell></t:table-row>'
    )
    xml = f'<t:table xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0">{row * 2}</t:table>'
    assert_refused(read_ods(xml.encode(), "t.ods")[""])


def test_a_far_column_of_an_xlsx(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 1_000_000)
    book = openpyxl.Workbook()
    for row in range(1, 1002):
        book.active.cell(row, 1000, 1)
    book.save(tmp_path / "t.xlsx")
    assert_refused(read_workbook((tmp_path / "t.xlsx").read_bytes(), "t.xlsx")["Sheet"], 1e6)


@pytest.mark.parametrize(("prefix", "cell"), [("", "<c><v>1</v></c>"), ("x:", '<x:c t="n"/>')])
def test_an_xlsx_is_counted_before_it_is_loaded(tmp_path, monkeypatch, prefix, cell):
    monkeypatch.setattr(limits, "CELLS", 10)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/worksheets/sheet1.xml", f"<{prefix}worksheet>{cell * 11}")
    assert_refused(lambda: read_workbook((tmp_path / "t.xlsx").read_bytes(), "t.xlsx"))


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp"])
def test_a_layer_is_counted_before_it_is_loaded(tmp_path, monkeypatch, suffix):
    path, points = tmp_path / f"t{suffix}", shapely.to_wkb([shapely.Point(1, 2)] * 10)
    columns = [np.ones(10)] * 3
    pyogrio.raw.write(path, points, columns, list("abc"), geometry_type="Point", crs="EPSG:4326")

    def read():
        return gis.read_layers(InputFolder(tmp_path, Problems()), path, "")

    monkeypatch.setattr(limits, "CELLS", 55)  # Eleven rows of three fields, a key and a geometry.
    assert len(read()[0].rows) == 11
    monkeypatch.setattr(limits, "CELLS", 39)
    monkeypatch.setattr(pyogrio.raw, "read", None)
    monkeypatch.setattr(json, "loads", None)
    assert_refused(read)
