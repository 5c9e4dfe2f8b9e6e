"""Numbers, the workbook's writer and the map, each on its own."""

import math

import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from emisfact.common.output_table import OutputTable, Share, even_style
from emisfact.outputs.drawing.plot_data import Footprint
from emisfact.outputs.report.paper_tables import split_into_panels
from emisfact.outputs.report.site_map import site_map
from emisfact.outputs.tables.workbook import write_workbook


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([24.0, 1.2, 0.0], ["24.00", "1.20", "0"]),
        ([1234.5, 0.25], ["1,234.500", "0.250"]),
        ([40_000.0, 0.5, 3e-5], ["40,000.00", "0.50", "3.00E-05"]),
        ([2.5e-6, math.nan, math.inf], ["2.50E-06", "", "∞"]),
        ([0.99999999999], ["1.000"]),
    ],
)
def test_a_column_has_even_decimals(values, texts):
    assert [even_style(values).text(value) for value in values] == texts


@given(st.lists(st.floats(1e-30, 1e30), min_size=1))
def test_no_figure_is_rounded_to_fewer_than_two_digits(values):
    style = even_style(values)
    for value in values:
        assert float(style.text(value).replace(",", "")) == pytest.approx(value, rel=0.0501, abs=0)


def test_a_wide_table_is_split_with_every_column_once_and_units_together():
    headings = ["Source", *(f"P{n} ({unit})" for n in range(20) for unit in ("g/s", "lb/hr"))]
    panels = split_into_panels(OutputTable("Wide", headings, [["S", *[1234.5] * 40]]))
    assert len(panels) > 1
    assert {panel.columns[0].name for panel in panels} == {"Source"}
    assert [f"{c.name} ({c.unit})" for p in panels for c in p.columns[1:]] == headings[1:]
    assert {len(quantity) for panel in panels for quantity in panel.quantities[1:]} == {2}


@pytest.mark.parametrize("read_only", [False, True])
def test_a_workbook_gives_back_every_cell(tmp_path, read_only):
    rows = [
        ["=1+1", 1.5e-9, 3, Share(0.25)],
        [' <a> & "b"\nc ', math.nan, None, "text"],
        ["bell\x07", np.float64(2.5), -4, math.inf],
        ["", -0.125, 0, None],
        ["Total", 2.375, None, None],
    ]
    tables = [
        OutputTable(
            "A/B: [c]", list("wxyz"), rows, has_total=True, unit="ton/yr", number="Table 3"
        ),
        OutputTable("a b c", list("wxyz"), rows, has_total=True, number="Table 4"),
    ]
    write_workbook(tmp_path / "a.xlsx", tables)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx", read_only=read_only)
    assert book.sheetnames == ["A B c", "a b c 2"]
    assert book.worksheets[0]["A1"].value == "Table 3. A/B: [c] (ton/yr)"
    found = list(book.worksheets[1].iter_rows(min_row=4))
    assert [[cell.value for cell in row] for row in found] == [
        ["=1+1", 1.5e-9, 3, 0.25],
        [' <a> & "b"\nc ', None, None, "text"],
        ["bell?", 2.5, -4, None],
        [None, -0.125, 0, None],
        ["Total", 2.375, None, None],
    ]
    assert (found[0][0].data_type, found[0][3].number_format) == ("s", "0.00%")
    assert [row[0].font.b for row in (found[0], found[-1])] == [False, True]


def test_a_row_of_the_workbook_is_as_high_as_its_wrapped_text(tmp_path):
    write_workbook(tmp_path / "a.xlsx", [OutputTable("T", ["a"], [["word " * 90], ["word"]])])
    heights = openpyxl.load_workbook(tmp_path / "a.xlsx").active.row_dimensions
    # 450 characters take three lines of 160, and a line is 15 points high.
    assert 45 <= heights[4].height < 60 and heights[5].height is None


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "007", "mailto:a", "<r><t>a & b</t></r>"])
def test_text_stays_text_in_every_part_of_a_sheet(tmp_path, text):
    write_workbook(tmp_path / "a.xlsx", [OutputTable(text, [text], [[text]], note=text)])
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
        (text, "s", None)
    ] * 4


def squares(places, side):
    shapes = [shapely.box(x, y, x + side, y + side) for x, y in places]
    return [Footprint(shape, shape.area, np.array([n + 1.0])) for n, shape in enumerate(shapes)]


def corners(drawn):
    data = "".join(paths.areas for paths in drawn.paths)
    return np.array(data.replace("M", " ").split(), float).reshape(-1, 2)


@given(st.floats(100, 1e5), st.floats(-1e6, 1e7))
def test_the_scale_bars_and_the_axes_agree_with_the_shapes(side, origin):
    drawn = site_map(["A"], squares([(origin, origin)], side), 0, (400, 300))
    (left, top), (right, bottom) = corners(drawn).min(axis=0), corners(drawn).max(axis=0)
    per_metre = (right - left) / side
    for bar in drawn.scale_bars:
        length, unit = bar.text.replace(",", "").split()
        metres = float(length) * {"m": 1, "km": 1000, "ft": 0.3048, "mi": 1609.344}[unit]
        assert bar.at == pytest.approx(metres * per_metre, rel=2e-3)
    assert drawn.eastings and drawn.northings
    for mark in drawn.eastings:
        assert mark.at == pytest.approx(left + (float(mark.text) - origin) * per_metre, abs=0.5)
    for mark in drawn.northings:
        assert mark.at == pytest.approx(bottom - (float(mark.text) - origin) * per_metre, abs=0.5)
    assert bottom - top == pytest.approx(right - left, abs=0.2)


@given(st.lists(st.floats(1e-14, 1e3), min_size=1, max_size=8))
def test_a_source_has_the_colour_of_its_class(densities):
    shapes = [shapely.box(200 * n, 0, 200 * n + 100, 100) for n in range(len(densities))]
    footprints = [Footprint(s, 1.0, np.array([d])) for s, d in zip(shapes, densities, strict=True)]
    drawn = site_map((), footprints, 0, (400, 300))
    starts = [
        (float(ring.split()[0]), paths.colour)
        for paths in drawn.paths
        for ring in paths.areas.split("M")[1:]
    ]
    for density, (_, colour) in zip(densities, sorted(starts), strict=True):
        low, *_, high = drawn.key[colour].replace("below", "0").split()
        assert float(low) * 0.999 <= density <= float(high) * 1.001


def test_a_crowded_map_labels_only_the_sources_that_emit_the_most():
    footprints = squares([(n % 50 * 150, n // 50 * 150) for n in range(2500)], 100)
    drawn = site_map([str(n) for n in range(2500)], footprints, 0, (400, 300))
    assert 6 <= len(drawn.labels) <= 12
    assert min(int(label.text) for label in drawn.labels) >= 2488


def test_a_map_may_leave_a_far_source_out_to_show_the_others():
    footprints = squares([(0, 0), (200, 0), (0, 200), (200, 200), (30_000, 0)], 100)
    whole, zoomed = (site_map("ABCDE", footprints, 0, (400, 300), zoom) for zoom in (False, True))
    assert (whole.count, whole.zoom) == (5, 1)
    assert {label.text for label in zoomed.labels} == set("ABCD")
    assert zoomed.zoom > 50


def test_a_stacks_label_does_not_lie_in_an_area_that_the_stack_is_outside():
    around = [(-1010, -500), (10, -500)]
    stack = Footprint(shapely.Point(0, 0), math.nan, np.array([9.0]))
    drawn = site_map(["West", "East", "Stack"], [*squares(around, 1000), stack], 0, (400, 300))
    x = {label.text: label.x for label in drawn.labels}
    assert x["Stack"] == pytest.approx((x["West"] + x["East"]) / 2)  # in the gap between them
