"""SMOKE's files from a project, against the slow reference, paper, and real SMOKE."""

import csv
import datetime as dt
import json

import numpy as np
import pytest
import shapely
from support import site, smoke
from support.files import STACK, edit, one_emitter, problems
from support.reference import TON, Work, rates

import emisfact
from emisfact.models.detect import read_deck
from emisfact.models.smoke.write import ff10 as ff10_writer

SECTION = {"county": "46033", "scc": "2311000000"}
WEEKDAYS = (0, 1, 2, 3, 4)
PIT = {"id": "PIT", "height": 2, "elevation": 0, "wkt": shapely.box(583e3, 4815e3, 584e3, 4816e3)}
# An activity row, the same for the reference, and the file that times it in 2023 and in 2024.
PATTERNS = {
    "flat": ({"months": "all"}, Work(), "weekly", "hour"),
    "June weekends": ({"months": "Jun", "days": "Sat-Sun"}, Work((6,), (5, 6)), "daily", "daily"),
    "weekdays": (
        {"days": "Mon-Fri", "hours": "07:30-16:00"},
        Work(days=WEEKDAYS, hours=((7.5, 16),)),
        "daily",
        "hour",
    ),
    "28 February": ({"days": "Tue-Wed"}, Work(days=(1, 2)), "daily", "daily"),
    "winter nights": (
        {"months": "Oct-Mar", "days": "Fri", "hours": "22:00-06:00"},
        Work((10, 11, 12, 1, 2, 3), (4,), ((22, 30),)),
        "daily",
        # These months of 2024 hold 26 Fridays and 26 Saturdays, a seventh of SMOKE's 182 days.
        "weekly",
    ),
}


def build(tmp_path, activity=({"months": "all"},), sources=({"id": "S"} | STACK,), **settings):
    settings = {"years": 2023, "smoke": SECTION, "grams": 100 * TON} | settings
    result = emisfact.build_project(one_emitter(activity, sources, **settings), tmp_path, ["smoke"])
    assert result.passed
    return result


def rows(path):
    return list(csv.DictReader(s for s in path.read_text("utf-8").splitlines() if s[0] != "#"))


def tons_by_hour(path):
    return {
        (source.id, code): emission.timing.values() * emission.rate * 3600 / TON
        for source in read_deck(path).sources
        for code, emission in source.emissions.items()
        if emission.rate
    }


def county_layer(tmp_path, field="GEOID", east=590e3):
    """The border runs north along x = 583,250."""
    boxes = {"46033": (580e3, 583_250), "46047": (583_250, east)}
    features = [
        {
            "type": "Feature",
            "properties": {field: code},
            "geometry": shapely.box(west, 4810e3, east, 4820e3).__geo_interface__,
        }
        for code, (west, east) in boxes.items()
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:26913"}}
    path = tmp_path / "counties.geojson"
    path.write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}), "utf-8"
    )
    return str(path)


@pytest.mark.parametrize("year", [2023, 2024])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_hours_and_mass_are_both_exact(tmp_path, pattern, year):
    row, work, *timed_by = PATTERNS[pattern]
    folder = build(tmp_path, [row], years=year).folder / "smoke" / str(year)
    (tons,) = tons_by_hour(folder).values()
    assert tons == pytest.approx(rates(100, [work], year) * 3600 / TON, rel=1e-7, abs=1e-12)
    assert float(rows(folder / "ptinv.csv")[0]["ann_value"]) == pytest.approx(100)
    names = ["hour" if (folder / "pthour.csv").exists() else ""]
    names += [kind for kind in ("daily", "weekly") if (folder / f"ptpro_{kind}.csv").exists()]
    assert next(filter(None, names)) == timed_by[year - 2023]
    assert not read_deck(folder).findings


def test_a_stack_in_feet_and_degrees(tmp_path):
    stack = STACK | {"id": "S", "x": 500_000, "height": 30.48, "temperature": 373.15}
    (row,) = rows(build(tmp_path, sources=[stack]).folder / "smoke/2023/ptinv.csv")
    numbers = [float(row[name]) for name in ("stkhgt", "stktemp", "stkvel", "longitude")]
    assert numbers == pytest.approx([100, 212, 5 / 0.3048, -105])
    assert (row["region_cd"], row["poll"], row["erptype"]) == ("46033", "NOX", "2")


def test_ambient_temperature_is_an_assumption_until_stated(tmp_path):
    cold = [STACK | {"id": "S", "temperature": 0}]
    assert "ambient" in build(tmp_path, sources=cold).assumptions[0].cause
    result = build(tmp_path, sources=cold, smoke=SECTION | {"ambient_temperature": "50 F"})
    assert not result.assumptions
    assert float(rows(result.folder / "smoke/2023/ptinv.csv")[0]["stktemp"]) == pytest.approx(50)


def test_each_year_has_a_folder(tmp_path):
    folder = build(tmp_path, years=[2023, 2024], utc_offset=-7).folder / "smoke"
    assert [path.name for path in sorted(folder.iterdir())] == ["2023", "2024"]
    assert "UTC-7" in (folder / "2024/README.txt").read_text("utf-8")
    assert smoke.readme_settings(folder / "2024", "Point")["HOUR_SPECIFIC_YN"] == "Y"
    assert sum(tons.sum() for tons in tons_by_hour(folder).values()) == pytest.approx(200)


@pytest.mark.parametrize(
    ("wkt", "west"),
    [
        (PIT["wkt"], 25),
        ("LINESTRING (583000 4815000, 583500 4815000, 583250 4815000)", 100 / 3),
        ("LINESTRING (583250 4815000, 583250 4815300, 583350 4815300)", 75),
    ],
)
def test_a_layer_cuts_areas_and_lines(tmp_path, wkt, west):
    source = PIT | {"wkt": wkt} | ({"width": 5} if isinstance(wkt, str) else {})
    result = build(tmp_path, sources=[source], smoke=SECTION | {"county": county_layer(tmp_path)})
    written = rows(result.folder / "smoke/2023/arinv.csv")
    expected = {"46033": west, "46047": 100 - west}
    assert {row["region_cd"]: float(row["ann_value"]) for row in written} == pytest.approx(expected)
    (table,) = result.project.plan("smoke").tables
    assert {row[0]: row[-1] / TON for row in table.rows} == pytest.approx(expected)


def test_a_column_beats_the_section(tmp_path):
    sources = [STACK | {"id": "S", "county": 1001, "scc": "1-02-006-02"}]
    (row,) = rows(build(tmp_path, sources=sources).folder / "smoke/2023/ptinv.csv")
    assert (row["region_cd"], row["scc"]) == ("01001", "10200602")


def test_mass_outside_every_county(tmp_path):
    section = SECTION | {"county": county_layer(tmp_path, east=583_900)}
    (problem,) = problems(build, tmp_path, sources=[PIT], smoke=section)
    assert "10% of 'PIT' lies outside every county" in problem.cause


def test_the_field_of_county_codes_can_be_named(tmp_path):
    section = SECTION | {"county": county_layer(tmp_path, field="CTY")}
    assert "county_field" in problems(build, tmp_path, smoke=section)[0].remedy
    assert build(tmp_path, smoke=section | {"county_field": "CTY"}).passed


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"smoke": SECTION | {"county": "46999"}}, "not a known county"),
        ({"smoke": SECTION | {"county": "Custer"}}, "not a known county"),
        ({"smoke": {"scc": "2311000000"}}, "needs a county"),
        ({"smoke": {"county": "46033"}}, "needs an SCC"),
        ({"smoke": SECTION | {"scc": "2311"}}, "refuse the SCC"),
        ({"smoke": SECTION | {"codes": {"NOx": "NO X"}}}, "cannot be a pollutant's code"),
        ({"derived": {"pollutant": "TSP", "of": "NOx", "ratio": 1}}, "no SMOKE code for TSP"),
        ({"years": None}, "real year"),
        ({"sources": [STACK | {"id": "S", "x": 10, "y": 10}]}, "longitude"),
    ],
)
def test_what_smoke_cannot_take(tmp_path, settings, words):
    (problem,) = problems(build, tmp_path, **settings)
    assert words in problem.cause
    assert problem.remedy


def test_a_costcy_file_names_the_counties(tmp_path):
    (tmp_path / "costcy.txt").write_text(f"/COUNTY/\n SD Mine{'':18}46999\n", "utf-8")
    section = SECTION | {"county": "46999", "costcy": str(tmp_path / "costcy.txt")}
    assert build(tmp_path, smoke=section).passed


def test_the_proof_reads_the_files(tmp_path, monkeypatch):
    monkeypatch.setattr(ff10_writer, "fit_profiles", lambda hours, year: ff10_writer.FLAT)
    project = one_emitter([{"days": "Mon-Fri"}], years=2023, smoke=SECTION)
    assert not emisfact.build_project(project, tmp_path, ["smoke"]).passed


GRID = {"origin": [582_600, 4_814_000], "cell": "1 km", "columns": 2, "rows": 2}


def surrogate(folder):
    lines = (folder / "smoke/2023/surrogate_900.txt").read_text("utf-8").splitlines()
    return lines[0], {tuple(s.split()[1:4]): float(s.split()[4]) for s in lines[1:]}


def test_surrogates_are_parts_of_each_county(tmp_path):
    section = SECTION | {"county": county_layer(tmp_path), "grid": GRID}
    heading, shares = surrogate(build(tmp_path, sources=[PIT], smoke=section).folder)
    assert heading.split()[:2] + heading.split()[9:12] == ["#GRID", "SITE", "UTM", "meters", "13.0"]
    expected = {("46033", "1", "2"): 1, ("46047", "1", "2"): 7 / 15, ("46047", "2", "2"): 8 / 15}
    assert shares == pytest.approx(expected)


def test_a_road_on_a_grid_line_counts_once(tmp_path):
    road = PIT | {"width": 5, "wkt": "LINESTRING (583600 4814500, 583600 4815500)"}
    _, shares = surrogate(build(tmp_path, sources=[road], smoke=SECTION | {"grid": GRID}).folder)
    assert shares == pytest.approx({("46033", "2", "1"): 0.5, ("46033", "2", "2"): 0.5})


def test_mass_outside_the_grid(tmp_path):
    section = SECTION | {"grid": GRID | {"columns": 1}}
    (problem,) = problems(build, tmp_path, sources=[PIT], smoke=section)
    assert "40% of 'PIT' lies outside" in problem.cause


def site_folder(tmp_path, year, top=""):
    """Every kind of source, and every pattern as both a stack and an area of its own."""
    bottom = '[smoke]\ncounty = "46033"\nscc = "30500000"\n[groups.Road]\nscc = "2296000000"\n'
    tables = dict(site.TABLES)
    for n, (row, *_) in enumerate(PATTERNS.values()):
        times = ",".join(row.get(name, "all") for name in ("months", "days", "hours"))
        ring = shapely.box(582e3 + 100 * n, 4814e3, 582_050 + 100 * n, 4_814_050).wkt
        for name, cells in (
            (f"P{n}", f"point,{582e3 + n},4815000,0,9,400,8,1,,,,"),
            (f"A{n}", f'area,,,0,2,,,,,1,,"{ring}"'),
        ):
            tables["inventory.csv"] += f"{name},100,0\n"
            tables["apportionment.csv"] += f"{name},{name},1\n"
            tables["activity.csv"] += f"{name},,{times},,,\n"
            tables["sources.csv"] += f"{name},{name},{cells}\n"
        bottom += f'[groups.A{n}]\nscc = "231100000{n}"\n'
    tables = {name.removesuffix(".csv"): text for name, text in tables.items()}
    folder = site.write(tmp_path / "site", top, bottom, **tables)
    edit(folder / "project.toml", "[2024]", f"[{year}]")
    result = emisfact.build_project(folder, only=["smoke"])
    assert result.passed
    return result.folder / "smoke" / str(year)


def real_tons(folder, tmp_path, year):
    days, found = (dt.date(year + 1, 1, 1) - dt.date(year, 1, 1)).days, {}
    for category in ("Point", "Nonpoint"):
        settings = smoke.readme_settings(folder, category)
        found |= smoke.hourly_tons(folder, tmp_path / category, settings, days)
    return found


def assert_same_hours(tons, grams_a_second):
    assert tons == pytest.approx(grams_a_second * 3600 / TON, rel=1e-5, abs=1e-15)


@smoke.needs_smoke
@pytest.mark.parametrize("year", [2023, 2024])
def test_real_smoke_gives_the_reference(tmp_path, year):
    folder = site_folder(tmp_path, year)
    found = real_tons(folder, tmp_path, year)
    for n, (_, work, *_) in enumerate(PATTERNS.values()):
        for name in (f"SITE/P{n}/P{n}/1", f"46033/231100000{n}"):
            assert_same_hours(found[name, "NOX"], rates(100, [work], year))
    for key, tons in tons_by_hour(folder).items():
        assert found.pop(key) == pytest.approx(tons, rel=1e-5, abs=1e-15)
    assert not np.any(list(found.values()))


@pytest.mark.parametrize("is_real", [False, pytest.param(True, marks=smoke.needs_smoke)])
@pytest.mark.parametrize(
    ("title", "written"),
    [
        ("=1+1", "'=1+1"),
        ('@SUM(1,2)&"x"', "'@SUM(1,2)&'X'"),
        ("+" + "1" * 50, "'+" + "1" * 38),
        ("Mill = 1", "MILL = 1"),
    ],
)
def test_text_is_no_formula_and_smoke_reads_the_same(tmp_path, title, written, is_real):
    activity, work, *_ = PATTERNS["weekdays"]
    facility = "-A1-" + "B" * 16
    for year in (2023, 2024) if title == "=1+1" else (2023,):  # Profiles, and hourly data.
        section = SECTION | {"facility": facility}
        out = build(tmp_path / f"out{year}", [activity], name=title, smoke=section, years=year)
        folder = out.folder / f"smoke/{year}"
        assert rows(folder / "ptinv.csv")[0]["facility_name"] == written
        for path in folder.glob("*.csv"):
            cells = [
                cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row
            ]
            risky = [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
            assert all(cell[1:].replace(".", "").isdecimal() for cell in risky)
        if is_real:
            settings = smoke.readme_settings(folder, "Point")
            days = 365 + (year == 2024)
            found = smoke.hourly_tons(folder, tmp_path / f"run{year}", settings, days)
        else:
            found = tons_by_hour(folder)
        assert_same_hours(found[f"{facility}/G/S/1", "NOX"], rates(100, [work], year))


SITE_SOURCES = {
    "SITE/STACKS/STACK1/1": ["STACK1"],
    "SITE/SHED/SHED/1": ["SHED"],
    "46033/30500000": ["RING", "PATCHES"],
    "46033/2296000000": ["HAUL", "SPUR"],
}


@pytest.mark.parametrize("is_real", [False, pytest.param(True, marks=smoke.needs_smoke)])
def test_daylight_saving_and_holidays_are_in_the_values(tmp_path, monkeypatch, is_real):
    monkeypatch.setitem(site.TABLES, "activity.csv", site.DATED_ACTIVITY)
    folder = site_folder(tmp_path, 2024, site.REAL_CALENDAR)
    found = real_tons(folder, tmp_path, 2024) if is_real else tons_by_hour(folder)
    for name, sources in SITE_SOURCES.items():
        for pollutant, code in (("NOx", "NOX"), ("PM2.5", "PM25-PRI")):
            expected = sum(site.source_rates(source, pollutant, True) for source in sources)
            assert_same_hours(found.get((name, code), expected * 0), expected)


LAMBERT = "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=40 +lon_0=-97 +a=6370000 +b=6370000"


@smoke.needs_smoke
@pytest.mark.parametrize(
    "grid",
    [GRID, {"crs": LAMBERT, "origin": [-570e3, 400e3], "cell": 500, "columns": 40, "rows": 30}],
)
def test_real_grdmat_takes_the_surrogates(tmp_path, grid):
    section = SECTION | {"county": county_layer(tmp_path), "grid": grid}
    out = build(tmp_path / "out", sources=[PIT], smoke=section).folder
    settings = smoke.readme_settings(out / "smoke/2023", "Nonpoint")
    found = smoke.gridded_shares(out / "smoke/2023", tmp_path / "run", settings)
    expected = {
        (f"{county}/2311000000", (int(row) - 1) * grid["columns"] + int(column) - 1): share
        for (county, column, row), share in surrogate(out)[1].items()
    }
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("outlet", "erptype"), [("capped", "5"), ("horizontal", "3")])
def test_an_outlet_is_written_and_read_back(tmp_path, outlet, erptype):
    result = build(tmp_path, sources=[STACK | {"id": "S", "outlet": outlet}])
    assert rows(result.folder / "smoke/2023/ptinv.csv")[0]["erptype"] == erptype
    assert read_deck(result.folder / "smoke/2023").sources[0].outlet == outlet
