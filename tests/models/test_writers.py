import datetime as dt
import math
import re

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import aermod, site
from support.files import MODELS, STACK, edit, model_files, one_emitter, problems, rows

import emisfact
from emisfact.models.aermod.syntax.ids import IdIndex, as_ranges
from emisfact.models.aermod.syntax.numbers import format_number
from emisfact.models.aermod.write import plan as flag_plan
from emisfact.models.calpuff.geometry.quadrilaterals import tilings

ORIGIN = np.array([583000, 4815000])


def area(shape):
    return [
        {
            "id": "A",
            "wkt": shapely.transform(shape, lambda xy: xy + ORIGIN),
            "height": 1,
            "width": 4,
        }
    ]


@st.composite
def polygons(draw):
    """Star-shaped, perhaps with holes."""
    radii = draw(st.lists(st.floats(40, 300), min_size=4, max_size=25))
    angles = np.linspace(0, 2 * math.pi, len(radii), endpoint=False)
    holes = [shapely.box(x, 2, x + 7, 11).exterior for x in (-12, 3)[: draw(st.integers(0, 2))]]
    return shapely.Polygon(
        np.column_stack([np.cos(angles), np.sin(angles)]) * np.array(radii)[:, None], holes
    )


@given(polygons())
def test_quadrilaterals_are_convex_and_tile_the_polygon(polygon):
    pieces = [shapely.Polygon(ring) for ring in tilings([polygon])[0]]
    assert all(
        len(p.exterior.coords) <= 5 and p.area == pytest.approx(p.convex_hull.area, abs=1e-3)
        for p in pieces
    )
    assert sum(piece.area for piece in pieces) == pytest.approx(polygon.area, rel=1e-4)
    assert (
        shapely.union_all(pieces, grid_size=1e-6).symmetric_difference(polygon).area
        < polygon.area * 1e-4
    )


@pytest.mark.parametrize(
    ("wkt", "count"),
    [
        ("POLYGON ((0 0, 50 0, 100 0, 100 100, 0 100, 0 0))", 1),
        ("POLYGON ((0 0, 200 0, 200 100, 100 100, 100 200, 0 200, 0 0))", 2),
        ("POLYGON ((0 0, 90 0, 90 90, 0 90, 0 0), (30 30, 60 30, 60 60, 30 60, 30 30))", 4),
        (shapely.Point(0, 0).buffer(200, quad_segs=4).wkt, 7),
    ],
)
def test_areas_become_few_quadrilaterals(wkt, count):
    assert len(one_emitter(sources=area(shapely.from_wkt(wkt))).plan("calpuff5").pieces) == count


@given(polygons())
def test_aermod_pieces_have_no_holes_and_share_the_mass_by_area(polygon):
    pieces = one_emitter(sources=area(polygon)).plan("aermod").pieces
    outlines = [shapely.Polygon(piece.model.points) for piece in pieces]
    assert [piece.share for piece in pieces] == pytest.approx(
        [o.area / polygon.area for o in outlines], rel=1e-3
    )


@given(polygons())
def test_any_polygon_passes_the_mass_check(tmp_path_factory, polygon):
    assert emisfact.build_project(
        one_emitter(sources=area(polygon)), tmp_path_factory.mktemp("out"), MODELS
    ).passed


def test_a_polygon_of_very_many_vertices_is_split_for_aermod():
    pieces = (
        one_emitter(sources=area(shapely.Point(0, 0).buffer(900, quad_segs=300)))
        .plan("aermod")
        .pieces
    )
    assert max(len(piece.model.points) for piece in pieces) <= 400


def test_passing_calpuffs_limit_is_reported_and_simplify_helps():
    lake = area(shapely.Point(0, 0).buffer(9000, quad_segs=128))
    assert (
        one_emitter(sources=lake).plan("calpuff7").notes[0].cause
        == "There are 255 area sources, and the stock executable takes 200."
    )
    assert not one_emitter(sources=lake, calpuff={"simplify": 10}).plan("calpuff7").notes


def test_a_strip_narrower_than_single_precision_keeps_its_mass(tmp_path):
    assert emisfact.build_project(
        one_emitter(sources=area(shapely.box(0, 0.05, 500, 0.15))), tmp_path, MODELS
    ).passed


def test_a_road_as_volumes():
    road = [area(shapely.LineString([(0, 0), (60, 0), (60, 40)]))[0] | {"vehicle_height": 4}]
    pieces = one_emitter(sources=road, aermod={"roads": "volume"}).plan("aermod").pieces
    # A plume 4 + 6 m wide fits ten times along 100 m.
    assert [piece.share for piece in pieces] == pytest.approx([0.1] * 10)
    assert [pieces[n].model.points[0] for n in (0, 9)] == [(583005, 4815000), (583060, 4815035)]


def test_aermod_cards_worked_on_paper(tmp_path):
    road = area(shapely.LineString([(0, 0), (30, 40), (30, 190)]))
    project = one_emitter([{"days": "Mon-Fri", "hours": "07:00-17:00"}], road)
    text = (
        emisfact.build_project(project, tmp_path, ["aermod"]).folder / "aermod" / "NOX.inc"
    ).read_text("utf-8")
    assert [" ".join(line.split()) for line in text.splitlines() if not line.startswith("**")] == [
        "SO LOCATION A_1 LINE 583000 4815000 583030 4815040 0",
        "SO SRCPARAM A_1 0.00125 1 4 0",
        "SO LOCATION A_2 LINE 583030 4815040 583030 4815190 0",
        "SO SRCPARAM A_2 0.00125 1 4 0",
        "SO EMISFACT A_1-A_2 HRDOW 7*0 10*3.36 7*0",
        "SO EMISFACT A_1-A_2 HRDOW 48*0",
    ]


@pytest.mark.parametrize(
    ("value", "text"),
    [(1e-5, "1.0E-05"), (2.5e-7, "2.5E-07"), (-0.0, "0"), (1.5e-33, "0.001500000000000E-30")],
)
def test_numbers_that_aermod_reads(value, text):
    assert format_number(value) == text


def test_ranges_cover_no_other_id():
    ours = ["S1", "S2", "S3", "S5", "T1", "T2"]
    assert as_ranges(ours, IdIndex([*ours, "T02"])) == ["S1-S3", "S5", "T1", "T2"]


def test_scattered_ids_get_their_groups_tag_unless_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(flag_plan, "_MOST_COPIES", 1)
    stacks = [STACK | {"id": name} for name in ("north", "east", "west")]
    for keep, targets in ((False, ["G1.EAST-G1.WEST"]), (True, ["EAST", "NORTH", "WEST"])):
        project = one_emitter([{"months": "May"}], stacks, aermod={"keep_ids": keep})
        assert emisfact.build_project(project, tmp_path, ["aermod"]).passed
        assert (
            re.findall(r"EMISFACT (\S+)", (tmp_path / "aermod" / "NOX.inc").read_text("utf-8"))
            == targets
        )


def test_names_cannot_break_out_of_comments_or_ids(tmp_path):
    names = ["a!END!b", "Süd-Ost 1", "x" * 300, "ALL", "s1", "S1", '"; rm', "烟囱"]
    project = one_emitter(
        [{"months": "May"}],
        [STACK | {"id": name} for name in names],
        name="A\nSO FINISHED ! X = 1 !",
    )
    assert emisfact.build_project(project, tmp_path, MODELS).passed
    assert [
        row["source"] for row in rows(tmp_path / "source_ids.csv") if row["model"] == "aermod"
    ] == names
    for path in (tmp_path / "aermod" / "NOX.inc", tmp_path / "calpuff5" / "sources.inp"):
        assert emisfact.audit_file(path).findings == []
        assert max(map(len, path.read_bytes().decode("ascii").splitlines())) <= 200


def test_calpuff_gets_a_rate_for_every_species_and_no_all_zero_list(project):
    site.write(
        project, bottom='[calpuff]\nspecies = ["SO4", "PMF", "NOX"]\nrename = { "PM2.5" = "PMF" }'
    )
    text = model_files(project)["calpuff5/sources.inp"].decode()
    stack = re.search(r"SRCNAM = STACK1 !\n! X = ([^!]*)", text)[1].split(",")
    assert [float(value) for value in stack[8:]] == pytest.approx(
        [0, 0, 10 * 907_184.74 / 8784 / 3600]
    )
    assert re.findall(r"SRCNAM = STACK1 !\n! IVARY = \d !\n! (\w+)", text) == ["NOX"]


@pytest.mark.parametrize(
    "options",
    [
        {"species": ["SO2"]},
        {"species": ["NOX", "nox"]},
        {"rename": {"NOx": "NITROGEN OXIDES"}},
        {"rename": {"CO": "X"}},
    ],
)
def test_species_that_cannot_work(options):
    assert len(problems(one_emitter, calpuff=options)) == 1


def test_auto_writes_hourly_records_only_where_no_flag_will_do(tmp_path):
    out = emisfact.build_project(
        site.write(tmp_path, activity=site.DATED_ACTIVITY), only=["aermod"]
    ).folder
    records = [
        line.split() for line in (out / "aermod" / "NOX.hourly").read_text("utf-8").splitlines()
    ]
    assert {record[6] for record in records} == {"SHED"}
    assert (records[0][2:6], records[-1][2:6]) == (
        ["2024", "1", "1", "1"],
        ["2024", "12", "31", "24"],
    )
    # 2 tons in the 22 weekdays from 1 to 30 July, ten hours each.
    assert sorted({float(record[7]) for record in records}) == pytest.approx(
        [0, 2 * 907_184.74 / 220 / 3600]
    )


@given(st.floats(-28, 12))
def test_hourly_rates_keep_eight_digits_at_any_size(tmp_path_factory, exponent):
    project = one_emitter(grams=10**exponent * 8760 * 3600, years=2023, aermod={"scheme": "hourly"})
    out = emisfact.build_project(project, tmp_path_factory.mktemp("out"), ["aermod"])
    first = (out.folder / "aermod" / "NOX.hourly").read_text("utf-8").partition("\n")[0].split()
    assert [float(value) for value in first[7:]] == pytest.approx(
        [10**exponent, 400, 5], rel=6e-8, abs=0
    )


def test_a_surface_file_sets_a_part_year_period(tmp_path):
    aermod.write_weather(tmp_path, dt.date(2023, 12, 22), 20)
    project = one_emitter(
        [{"months": "Dec"}], grams=31, surface_file=tmp_path / "w.sfc", aermod={"scheme": "hourly"}
    )
    result = emisfact.build_project(project, tmp_path / "out", MODELS)
    assert result.balance["written"].tolist() == pytest.approx([10, 10, 10])
    assert set(result.balance["unit"]) == {"g"}
    assert len((result.folder / "aermod" / "NOX.hourly").read_text("utf-8").splitlines()) == 480


def test_a_damaged_surface_file(tmp_path):
    (tmp_path / "w.sfc").write_text("heading\n24 1 1 1 1 0\n24 1 1 1 25 0\n", "utf-8")
    assert problems(one_emitter, surface_file=tmp_path / "w.sfc")[0].where == "w.sfc, line 3"


def test_long_pollutant_names_are_shortened_for_calpuff(project):
    edit(project / "inventory.csv", "NOx,PM2.5", "Chromium compounds a,Chromium compounds b")
    text = model_files(project)["calpuff7/sources.inp"].decode()
    assert re.search("in this order: (.*)", text)[1] == "CHROMIUMCOMP, CHROMIUMCO.2."
