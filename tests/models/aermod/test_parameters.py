"""Whose stack data the copies of a run get."""

import pytest
from support import aermod, permit, small_runs
from support.files import edit, rows
from support.permit import build, cards

import emisfact

STACKS = """\
id,x,y,elevation (m),height (ft),diameter (m),velocity (m/s),temperature (K),outlet
DRUM,620000,3350000,150,45,1.3716,15,380,vertical
GEN1,620090,3350000,150,14,0.254,52.2,755.4,capped
GEN2,620070,3349960,150,14,0.254,52.2,755.4,vertical
"""
DIFFERENCES = [
    "The height of DRUM is 10.668 m, where the project has 13.716 m.",
    "The temperature of DRUM is 408.15 K, where the project has 380 K.",
    "The velocity of DRUM is 19.8 m/s, where the project has 15 m/s.",
    "GEN1 lies 50 m from 'GEN1'.",
    "The outlet of GEN1 is vertical, not capped.",
]
SETTINGS = {"sources": STACKS, "days": 366, "only": ["aermod", "report"]}


def written(result):
    return cards(result.folder / "runs" / "PM10_24-hour.inp")


def said(result, code):
    return " ".join(problem.cause for problem in result.warnings if problem.code == code)


@pytest.mark.parametrize(("setting", "assumptions"), [("", 2), ('parameters = "run"', 0)])
def test_the_run_keeps_its_own_and_every_difference_is_listed(tmp_path, setting, assumptions):
    result = build(tmp_path, '"PM10 24-hour"', aermod=setting, strict=False, **SETTINGS)
    assert written(result)["SRCPARAM"][0].endswith("10.668 408.15 19.8 1.3716")
    assert len(result.assumptions) == assumptions
    assert [d for d in DIFFERENCES if d not in said(result, "run-differs-from-project")] == []
    drum, generator = (result.modeled_sources[index] for index in (0, 1))
    assert (drum.height, generator.geometry.x, generator.outlet) == (10.668, 620060, "vertical")


def test_the_projects_go_into_the_copies(tmp_path):
    result = build(tmp_path, '"PM10 24-hour"', aermod='parameters = "project"', **SETTINGS)
    found = written(result)
    assert found["SRCPARAM"][0].endswith(" 13.716 380 15 1.3716")
    assert found["LOCATION"][1] == "GEN1 POINTCAP 620090 3350000 150"
    assert [d for d in DIFFERENCES if d not in said(result, "run-takes-project-values")] == []
    assert "height: DRUM, GEN1." in said(result, "downwash-out-of-date")
    assert result.modeled_sources == {}


def test_a_new_exhaust_alone_needs_no_new_downwash(tmp_path):
    stacks = STACKS.replace(",45,", ",35,").replace("620090,3350000", "620060,3349960")
    settings = SETTINGS | {"sources": stacks}
    result = build(tmp_path, '"PM10 24-hour"', aermod='parameters = "project"', **settings)
    assert not said(result, "downwash-out-of-date")


def test_elevations_keep_the_runs_unit(tmp_path):
    permit.write_plant(tmp_path, '"PM10 24-hour"', aermod='parameters = "project"', sources=STACKS)
    edit(tmp_path / "site.inp", "SO STARTING", "SO STARTING\n   ELEVUNIT FEET")
    result = emisfact.build_project(tmp_path, only=["aermod"], strict=True)
    assert result.passed
    assert float(written(result)["LOCATION"][0].split()[-1]) == pytest.approx(150 / 0.3048)


@pytest.mark.parametrize(("records", "kept"), [("408.15 19.8", False), ("500 25", True)])
def test_the_runs_hourly_file_cannot_undo_them_unseen(tmp_path, records, kept):
    hourly = ["HOUREMIS hours.txt DRUM", "SRCGROUP ALL"]
    settings = {"sources": STACKS, "days": 2, "averages": "24", "so": hourly}
    (tmp_path / "hours.txt").write_text(
        "".join(
            f"SO HOUREMIS 20 1 {1 + n // 24} {n % 24 + 1} DRUM 1 {records}\n" for n in range(48)
        ),
        "utf-8",
    )
    result = build(tmp_path, "", "years = 2020", 'parameters = "project"', strict=False, **settings)
    assert bool(said(result, "hourly-exhaust-overrides-project")) == kept
    assert ("HOUREMIS" in cards(result.folder / "aermod" / "PM10.inp")) == kept


@aermod.needs_aermod
def test_real_aermod_takes_them(tmp_path):
    result = build(tmp_path, '"PM10 24-hour"', aermod='parameters = "project"', **SETTINGS)
    path = result.folder / "runs" / "PM10_24-hour.inp"
    assert not aermod.execute(path)
    listing = path.with_name("run.out").read_text("latin-1").splitlines()
    drum = next(line.split() for line in listing if line.startswith(" DRUM ") and "E+" in line)
    assert drum[6:10] == ["13.72", "380.00", "15.00", "1.37"]
    assert rows(result.folder / "source_ids.csv")[0]["model_id"] == "DRUM"


def test_each_load_gets_its_own_exhaust_and_shares_the_annual_mass(tmp_path):
    permit.write_plant(tmp_path, '"NO2 1-hour"', days=366)
    loads = "id,emitter,scenario,NOx (lb/hr),temperature (K)\n"
    loads += "DRUM,DRUM,full,22,410\nDRUM,DRUM,low,2,350\n"
    (tmp_path / "loads.csv").write_text(loads, "utf-8")
    for name in ("rates.csv", "site.inp"):
        edit(tmp_path / "project.toml", f'"{name}"', f'["{name}", "loads.csv"]')
    results = emisfact.build_scenarios(tmp_path, only=["aermod"], strict=True)
    found = [cards(r.folder / "runs" / "NO2_1-hour.inp")["SRCPARAM"][0].split() for r in results]
    assert [float(card[1]) / permit.LB_HR for card in found] == pytest.approx([22, 2])
    assert [card[3] for card in found] == ["410", "350"]
    assert [bool(said(result, "part-load-mass")) for result in results] == [False, True]


def test_an_id_that_differs_only_in_punctuation_is_the_runs_source(tmp_path):
    settings = SETTINGS | {"sources": STACKS.replace("GEN", "GEN-")}
    settings["rates"] = permit.RATES.replace("GEN", "GEN-")
    result = build(tmp_path, '"PM10 24-hour"', aermod='parameters = "project"', **settings)
    assert [card.split()[0] for card in written(result)["SRCPARAM"]] == ["DRUM", "GEN1", "GEN2"]
    assert "GEN-1 is GEN1, GEN-2 is GEN2" in said(result, "matched-without-punctuation")


def one_source(folder, row, setting=""):
    """Build the small run in `folder`, whose source S1 the project describes by this row."""
    small_runs.write_project(folder, hours={"S1": "all"}, new={"S1": ""}, settings=setting)
    cells = {"id": "S1", "group": "G0", "x": 583000, "y": 4815000, "elevation": 0} | row
    table = f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n"
    (folder / "sources.csv").write_text(table, "utf-8")
    result = emisfact.build_project(folder, only=["aermod"])
    assert result.passed, result.warnings
    return result


STACK = {"type": "point", "height": 20, "temperature": 400, "velocity": 8, "diameter": 1}


@pytest.mark.parametrize(
    ("kind", "kelvin", "changes", "difference"),
    [
        ("POINT", 400, {"temperature": "ambient"}, "is 400 K, where the project has ambient air."),
        ("POINT", -30, {"temperature": "ambient"}, "is 30 K above ambient air, where"),
        ("POINT", 0, {}, "is ambient air, where the project has 400 K."),
        ("POINT", 293, {"temperature": "ambient"}, ""),
        ("POINT", 0, {"temperature": "ambient"}, ""),
        ("POINTCAP", 400, {"outlet": "horizontal"}, "is capped, not horizontal."),
        ("POINTHOR", 400, {"outlet": "capped"}, "is horizontal, not capped."),
        ("POINTHOR", 400, {"outlet": "horizontal"}, ""),
    ],
)
def test_ambient_air_and_each_outlet_are_compared(tmp_path, kind, kelvin, changes, difference):
    source = small_runs.stack("S1", values=f"20 {kelvin} 8 1").replace("POINT", kind)
    small_runs.write_run(tmp_path, sources=source)
    result = one_source(tmp_path, STACK | changes)
    assert difference in said(result, "run-differs-from-project")
    assert len(result.assumptions) == bool(difference)


@pytest.mark.parametrize(
    ("record", "height", "is_overridden"),
    [("1 2 3 4", 60, True), ("1 2 3 4", 2, False), ("1", 60, False)],
)
def test_hourly_heights_and_sigmas_cannot_undo_them_unseen(tmp_path, record, height, is_overridden):
    volume = "SO LOCATION S1 VOLUME 583000 4815000 0\nSO SRCPARAM S1 1 2 3 4\n"
    small_runs.write_run(tmp_path, "SO HOUREMIS h.hre S1", sources=volume)
    small_runs.write_records(tmp_path, {"S1": lambda n: record})
    row = {"type": "volume", "height": height, "sigma_y": 3, "sigma_z": 4}
    result = one_source(tmp_path, row, 'parameters = "project"')
    expected = ["hourly-sigmas-override-project"] * is_overridden
    assert [problem.code for problem in result.assumptions] == expected


def test_a_source_on_flat_ground_stays_there(tmp_path):
    source = small_runs.stack("S1").replace("4815000 0", "4815000 FLAT")
    small_runs.write_run(tmp_path, sources=source, options="CONC ELEV")
    result = one_source(tmp_path, STACK | {"elevation": 100, "x": 583020}, 'parameters = "project"')
    assert "LOCATION S1 POINT 583020 4815000 FLAT" in small_runs.cards_of(result, "PM10")
    (assumption,) = result.assumptions
    assert assumption.cause.startswith("The elevation of S1 is 0 m, where the project has 100 m.")
