"""FF10 files as a project's inventory and sources, and the cross-reference as its activity."""

import hashlib
import math

import pandas as pd
import pytest
import shapely
from support import ff10
from support.ff10 import AREA, FUGITIVE, STACK, weights
from support.files import one_emitter, problems
from support.reference import TON

import emisfact
from emisfact.inputs.formats import ff10 as ff10_format

ALWAYS = pd.DataFrame({"emitter": ["*"], "months": ["all"]})
FIELD = {"id": "A", "group": "Field", "height": 1, "elevation": 0}
FIELD |= {"wkt": shapely.box(583e3, 4815e3, 584e3, 4816e3)}


@pytest.fixture
def nearby(tmp_path):
    def project(*rows, settings=(), **options):
        path = tmp_path / "nei.csv"
        path.write_text(ff10.text("POINT", rows), "utf-8")
        entry = {"file": path, "values": {"elevation": 0}} | options
        settings = {"activity": ALWAYS, "inventory": entry} | dict(settings)
        return emisfact.make_project(crs="EPSG:32613", years=2023, **settings)

    return project


def tons(project):
    emissions = project.emissions
    masses = emissions.by_source(emissions.annual_mass) / TON
    return {
        (source.id, pollutant): pytest.approx(mass)
        for source, own in zip(emissions.sources, masses, strict=True)
        for pollutant, mass in zip(emissions.pollutants, own, strict=True)
        if mass
    }


def test_a_stack_in_si_units(nearby):
    project = nearby(STACK, STACK | {7: "P2", 14: 20}, STACK | {13: "PM25-PRI", 14: 3})
    (source,) = project.emissions.sources
    values = source.height, source.diameter, source.temperature, source.velocity
    assert values == pytest.approx((30.48, 3.048, 373.15, 15.24))
    assert source.geometry.x == pytest.approx(500_000)
    assert tons(project) == {("F1_R1", "NOx"): 120, ("F1_R1", "PM2.5"): 3}
    assert not project.assumptions


def test_the_file_may_be_named_as_sources_too(nearby, tmp_path):
    project = nearby(STACK, settings={"sources": tmp_path / "nei.csv"})
    assert tons(project) == {("F1_R1", "NOx"): 100}


@pytest.mark.parametrize(
    ("code", "outlet"),
    [("02", "vertical"), ("3", "horizontal"), ("5", "capped"), ("6", "horizontal")],
)
def test_release_types(nearby, code, outlet):
    assert nearby(STACK | {17: code}).emissions.sources[0].outlet == outlet


def test_doubtful_release_types_are_the_users(nearby):
    assert "gooseneck" in nearby(STACK | {17: "4"}).assumptions[0].cause
    assert "release_types = { blank" in problems(nearby, STACK | {17: ""})[0].remedy
    project = nearby(STACK | {17: "4"}, release_types={"4": "capped"})
    assert (project.emissions.sources[0].outlet, project.assumptions) == ("capped", ())


def test_flow_gives_a_missing_velocity(nearby):
    (source,) = nearby(STACK | {21: 250 * math.pi, 22: -9}).emissions.sources
    assert source.velocity == pytest.approx(3.048)


def test_a_fugitive_turns_clockwise_about_its_corner(nearby):
    (source,) = nearby(FUGITIVE | {47: 43 / 0.3048, 50: 90}).emissions.sources
    y = nearby(STACK).emissions.sources[0].geometry.y
    assert source.geometry.bounds == pytest.approx((500_000, y - 30.48, 500_060.96, y), abs=1e-3)
    assert (source.height, source.sigma_z) == pytest.approx((43, 10))


def test_a_fugitive_reaches_aermod_as_a_rectangle(nearby, tmp_path):
    project = nearby(FUGITIVE | {50: 30}, STACK | {6: "R2"})
    assert not project.assumptions
    assert emisfact.build_project(project, tmp_path / "out", ["aermod"]).passed
    cards = [
        line.split() for line in (tmp_path / "out/aermod/NOX.inc").read_text("utf-8").splitlines()
    ]
    location, parameters = (card[3:] for card in cards if card[:1] + card[2:3] == ["SO", "F1_R1"])
    assert location[0] == "AREA"
    assert list(map(float, parameters[1:5])) == pytest.approx([3.048, 30.48, 60.96, 30])


@pytest.mark.parametrize("angle", [-90, 270, 630])
def test_a_groups_sides_beat_the_files_defaults(nearby, angle):
    settings = {"groups": {"F1_R1": {"x_length": 7}}}
    project = nearby(FUGITIVE | {48: "", 50: angle}, fugitive={"x_side": 3}, settings=settings)
    west, south, east, north = project.emissions.sources[0].geometry.bounds
    assert (west, east, north - south) == pytest.approx((500_000 - 60.96, 500_000, 7), abs=1e-3)


def test_missing_values_take_the_users_defaults_and_no_others(nearby):
    rows = STACK | {18: -9}, STACK | {6: "R2", 18: ""}, STACK | {6: "R3"}
    (problem,) = problems(nearby, *rows)
    assert (problem.where, "2 release points" in problem.cause) == ("nei.csv, line 4", True)
    settings = {"groups": {"F1_R2": {"height": 7}}}
    project = nearby(*rows, stack={"height": "10 ft"}, settings=settings)
    assert [s.height for s in project.emissions.sources] == pytest.approx([3.048, 7, 30.48])


def test_a_radius_pollutants_and_where(nearby):
    # A hundredth of a degree of latitude is 1,111 m here.
    rows = [STACK | {4: f"F{n}", 25: 43.5 + n / 100} for n in range(4)]
    rows += [STACK | {13: code} for code in ("PM10-PRI", "PM10-FIL", "71432")]
    circle = {"centre": {"lon": -105, "lat": 43.5}, "radius": "2.3 km"}
    project = nearby(*rows, pollutants=["NOx"], **circle)
    assert list(tons(project)) == [("F0_R1", "NOx"), ("F1_R1", "NOx"), ("F2_R1", "NOx")]
    project = nearby(*rows, pollutants="PM10", where={"region_cd": "46*"})
    assert tons(project) == {("F1_R1", "PM10"): 100}
    assert nearby(*rows, pollutants={"Dust": "PM10-FIL"}).emissions.pollutants == ("Dust",)


@pytest.mark.parametrize(
    ("row", "options", "words"),
    [
        (STACK, {"pollutants": "SO2"}, "No row has the pollutant"),
        (STACK, {"radius": 1000, "centre": {"lon": 105, "lat": 43.5}}, "None of its 1 rows"),
        (STACK, {"radius": 1000}, "go together"),
        (STACK, {"where": {"county": "46033"}}, "no field 'county'"),
        (STACK, {"range": "A1:B2"}, "cannot apply"),
        (STACK | {14: "lots"}, {}, "not a number"),
        (STACK | {12: "1.02E+07"}, {}, "is no SCC"),
        (STACK | {2: "Total"}, {}, "no county code"),
        (STACK | {1: "country_cd", 24: "latitude"}, {}, "field 25 in FF10"),
        (STACK | {14: -1}, {}, "no annual value"),
        (STACK | {24: ""}, {}, "no longitude"),
        ({n: STACK[n] for n in (1, 2, 4, 13, 14)}, {}, "ends early"),
    ],
)
def test_faults(nearby, row, options, words):
    (problem,) = problems(nearby, row, **options)
    assert words in problem.cause


@pytest.mark.parametrize(
    ("rows", "option"),
    [
        ([STACK, STACK], {"repeats": "sum"}),
        ([STACK | {2: "46777"}], {"portable": "keep"}),
        ([STACK | {53: 100}], {"monthly_values": "ignore"}),
        ([FUGITIVE | {50: ""}], {"fugitive": {"angle": 0}}),
    ],
)
def test_each_assumption_has_a_setting(nearby, rows, option):
    (assumption,) = nearby(*rows).assumptions
    assert next(iter(option)) in assumption.remedy
    assert not nearby(*rows, **option).assumptions


def test_a_file_is_streamed_in_blocks(nearby, monkeypatch, tmp_path):
    monkeypatch.setattr(ff10_format, "_BLOCK_BYTES", 333)
    rows = [STACK | {7: f"P{n}", 14: n, 16: "Café"} for n in range(50)]
    project = nearby(*rows)
    assert tons(project) == {("F1_R1", "NOx"): 1225}
    digest = hashlib.sha256((tmp_path / "nei.csv").read_bytes()).hexdigest()
    assert list(project.checksums.values()) == [digest]
    assert problems(nearby, *rows, STACK | {14: "x"})[0].where == "nei.csv, line 54"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_as_a_spreadsheet_saves_it(tmp_path, separator, encoding):
    lines = ["#FORMAT=FF10_NONPOINT,,,", "US,1001,,,,2311020000,Café au lait,NOX,100", ",,,"]
    text = "\r\n".join(lines).replace(",", separator)
    (tmp_path / "area.csv").write_bytes(text.encode(encoding))
    project = emisfact.make_project(
        crs="EPSG:26913",
        inventory=tmp_path / "area.csv",
        apportionment=pd.DataFrame({"emitter": ["01001/2311*"], "group": ["Field"], "share": [1]}),
        activity=ALWAYS,
        sources=pd.DataFrame([FIELD]),
    )
    assert tons(project) == {("A", "NOx"): 100}


def test_the_options_need_an_ff10_file(project):
    (project / "project.toml").write_text(
        (project / "project.toml")
        .read_text("utf-8")
        .replace('"inventory.csv"', '{ file = "inventory.csv", radius = 5 }'),
        "utf-8",
    )
    assert "no FF10 file" in problems(emisfact.load_project, project)[0].cause


PROFILES = {
    "monthly.csv": weights("FLAT", [1] * 12) + weights("JUNE", [0] * 5 + [1] + [0] * 6),
    "weekly.csv": weights("FLAT", [1] * 7) + weights("WEEKEND", [0] * 5 + [1, 1]),
    "daily.csv": weights("FOURTH", [6, 0, 0, 0, 1] + [0] * 26),
    "hourly.csv": weights("FLAT", [1] * 24) + weights("NOON", [0] * 12 + [5] + [0] * 11),
}
DEFAULTS = "".join(f"0,0,,,,,0,{kind},FLAT\n" for kind in ("MONTHLY", "WEEKLY", "ALLDAY"))


@pytest.fixture
def timed(tmp_path):
    for name, text in PROFILES.items():
        (tmp_path / name).write_text(text, "utf-8")

    def settings(references):
        (tmp_path / "tref.csv").write_text(references, "utf-8")
        profiles = [tmp_path / name for name in PROFILES]
        return {"profiles": profiles, "cross_reference": tmp_path / "tref.csv", "years": 2023}

    return settings


def working_hours(project):
    rates = project.hourly_rates()[0, 0].to_series()
    return rates[rates > 0] * 3600 / TON


def nonpoint(tmp_path, *rows, **settings):
    (tmp_path / "area.csv").write_text(ff10.text("NONPOINT", rows), "utf-8")
    entry = {"file": tmp_path / "area.csv", "values": {"group": "Field"}}
    sources = pd.DataFrame([FIELD])
    return emisfact.make_project(crs="EPSG:26913", inventory=entry, sources=sources, **settings)


@pytest.mark.parametrize(
    ("entries", "hours"),
    [
        ("", 8760),
        ("2311020000,,,,,,,MONTHLY,JUNE\n", 720),
        ("2311020000,046000,,,,,,MONTHLY,FLAT\n2311020000,,,,,,,MONTHLY,JUNE\n", 8760),
        ("2311020000,046047,,,,,,MONTHLY,JUNE\n", 8760),
        ("2311020000,,,,,,NOX,MONTHLY,JUNE\n2311020000,046033,,,,,,MONTHLY,FLAT\n", 720),
        ("2311020000,,,,,,,MONTHLY,JUNE\n2311020000,,,,,,,WEEKLY,WEEKEND\n", 8 * 24),
        ("2311020000,,,,,,,WEEKEND,NOON\n", 260 * 24 + 105),
        ("2311020000,,,,,,,MONTHLY,JUNE\n2311020000,,,,,,,DAILY,FOURTH\n", 24),
    ],
)
def test_a_cross_reference_times_a_nonpoint_and_keeps_its_mass(tmp_path, timed, entries, hours):
    shapes = AREA | {5: "1", 9: 60}, AREA | {5: "2", 9: 40}
    project = nonpoint(tmp_path, *shapes, **timed(DEFAULTS + entries))
    found = working_hours(project)
    assert (len(found), found.sum(), project.assumptions) == (hours, pytest.approx(100), ())


def test_a_row_of_activity_beats_the_cross_reference(tmp_path, timed):
    settings = timed(DEFAULTS + "2311020000,,,,,,,MONTHLY,JUNE\n")
    for emitter, hours in (("46033/*", 744), ("*", 720)):
        activity = pd.DataFrame({"emitter": [emitter], "months": ["Jan"]})
        assert len(working_hours(nonpoint(tmp_path, AREA, activity=activity, **settings))) == hours


def test_other_emitters_take_the_scc_of_their_group(timed):
    settings = timed(DEFAULTS + "10200000,,,,,,,MONTHLY,JUNE\n")
    activity = [{"emitter": "*", "months": "all"}]
    project = one_emitter(activity, groups={"G": {"scc": "10200602"}}, **settings)
    assert len(working_hours(project)) == 720


def test_a_group_in_which_only_some_sources_have_an_entry(timed):
    settings = timed("10200602,,,,,,,MONTHLY,JUNE\n10200602,,,,,,,WEEKLY,WEEKEND\n")
    sources = [FIELD | {"group": "G", "scc": "10200602"}]
    sources.append(sources[0] | {"id": "B", "scc": "30500205"})
    sources[1]["wkt"] = shapely.box(585e3, 4815e3, 586e3, 4816e3)
    project = one_emitter([{"emitter": "*", "months": "all"}], sources, **settings)
    assert [each.code for each in project.assumptions] == ["smoke-differing-profiles"]


def test_a_pollutant_may_have_profiles_of_its_own(tmp_path, timed):
    settings = timed(DEFAULTS + "2311020000,,,,,,PM2_5,MONTHLY,JUNE\n")
    project = nonpoint(tmp_path, AREA, AREA | {8: "PM25-PRI"}, **settings)
    assert (project.hourly_rates() > 0).sum("time").values.ravel().tolist() == [8760, 720]
    assert not project.assumptions
    settings |= {"groups": {"G": {"scc": "2311020000"}}}
    derived = {"pollutant": "PM2.5", "of": "NOx", "ratio": 1}
    activity = [{"emitter": "*", "months": "all"}]
    (assumption,) = one_emitter(activity, derived=derived, **settings).assumptions
    assert assumption.where == "tref.csv, line 4"


def test_a_missing_profile_is_reported_at_its_entry(tmp_path, timed):
    settings = timed(DEFAULTS + "2311020000,,,,,,,MONTHLY,JUN\n")
    (problem,) = problems(nonpoint, tmp_path, AREA, **settings)
    assert (problem.where, problem.remedy) == ("tref.csv, line 4", "Did you mean 'JUNE'?")


def test_the_old_cross_reference_with_packets(tmp_path):
    (tmp_path / "tpro.txt").write_text(
        f"/MONTHLY/\n    1{'   0' * 11}1000 1000\n/END/\n/WEEKLY/\n    1{' 143' * 7}  1001\n/END/\n"
        f"/DIURNAL WEEKDAY/\n    1{' 417' * 24}10008\n/END/\n",
        "utf-8",
    )
    (tmp_path / "tref.txt").write_text(
        "/POINT DEFN/  4 4\n2311020000  1  1  1  -9  46033 ! note\n", "utf-8"
    )
    files = {"profiles": tmp_path / "tpro.txt", "cross_reference": tmp_path / "tref.txt"}
    found = working_hours(nonpoint(tmp_path, AREA, years=2023, **files))
    assert (set(found.index.month), found.max()) == ({12}, pytest.approx(100 / 744))
