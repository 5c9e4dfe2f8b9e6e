"""What a build's report says, as its workbook holds it. Rates come from paper or the reference."""

import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import permit, plant, site
from support.files import STACK, rows
from support.reference import TON

import emisfact
from emisfact.build.report import build_report
from emisfact.common.messages import Problem
from emisfact.common.output_table import Grams, OutputTable
from emisfact.models.aermod.write import cards as card_writer
from emisfact.outputs.tables.scenarios import join_tables

POUND, FOOT = 453.59237, 0.3048
LB_HR = POUND / 3600  # g/s
OUTPUTS = ["aermod", "report"]
SETS = ["annual", "24-hour", "1-hour"]


def sheet(folder, name):
    return pd.read_excel(folder / "report.xlsx", name, header=2, index_col=0)


def generator(**settings):
    """It works 261 days of 8 hours in 2025."""
    emitter = {"emitter": "Generator"}
    masses = {"NOx (tpy)": 1, "NOx (lb/day)": 20, "NOx (lb/hr)": 7}
    return emisfact.make_project(
        crs="EPSG:26913",
        years=2025,
        inventory=pd.DataFrame([emitter | masses]),
        apportionment=pd.DataFrame([emitter | {"group": "G", "share": 1}]),
        activity=pd.DataFrame([emitter | {"days": "Mon-Fri", "hours": "07:00-15:00"}]),
        sources=pd.DataFrame([{"id": "Generator stack 1", "group": "G"} | STACK]),
        **{"models": ["aermod"]} | settings,
    )


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = site.write(tmp_path_factory.mktemp("site"), top='models = ["aermod"]')
    return emisfact.build_project(folder, only=["aermod", "report"])


@pytest.fixture(scope="module")
def three_sets(tmp_path_factory):
    out = tmp_path_factory.mktemp("sets") / "out"
    return emisfact.build_project(generator(averaging=SETS), out, [*OUTPUTS, "cube", "gis"]).folder


def report_of(result, plan=None, **changes):
    """With a changed plan or balance."""
    files = replace(result.written[0], plan=plan or result.written[0].plan)
    balances = [replace(result.balances[0], **changes)]
    return build_report([replace(result, written=[files], balances=balances)])


def sheet_names(folder):
    return openpyxl.load_workbook(folder / "report.xlsx").sheetnames


def table_of(report, name):
    return next(table for table in report.workbook_tables if name in table.title)


def test_each_source_has_the_highest_hour_and_the_mass_of_the_reference(built):
    table = sheet(built.folder, "Emissions")
    for pollutant in site.TONS:
        expected = {source: site.source_rates(source, pollutant) for source in site.SHARES}
        for source, rates in (expected | {"Total": sum(expected.values())}).items():
            found = table.loc[source, [f"{pollutant} (lb/hr)", f"{pollutant} (ton/yr)"]]
            assert found.tolist() == pytest.approx([rates.max() / LB_HR, rates.sum() * 3600 / TON])
    assert table["Description"]["SHED"] == "Crusher"


def test_each_kind_of_source_has_its_own_parameters_and_no_others(built):
    names = {"Stacks": "STACK1", "Area sources": "RING", "Line sources": "HAUL"}
    stack, ring, haul = (sheet(built.folder, kind).loc[name] for kind, name in names.items())
    # 8 m/s through 1.767 m² is 14.14 m³/s, and 1 m³/s is 2,118.88 ft³/min.
    assert stack["Flow (acfm)"] == pytest.approx(29_955, 1e-4)
    assert ring[["Easting (m)", "Northing (m)", "Area (m²)"]].tolist() == [583100, 4815050, 15_000]
    ends = ["Easting (m)", "End easting (m)", "Length (m)", "Width (ft)"]
    assert haul[ends].tolist() == pytest.approx([582900.3, 583500.3, 800, 3 / FOOT])
    assert "Sigma z (m)" not in stack and "Temperature (K)" not in ring


def test_the_cards_have_the_rates_that_stand_in_the_file(built):
    written = dict(
        re.findall(r"SRCPARAM (\S+) +(\S+)", (built.folder / "aermod/NOX.inc").read_text("utf-8"))
    )
    table = sheet(built.folder, "Rates in AERMOD")
    for source, model_id in {"STACK1": "STACK1", "SHED": "SHED", "HAUL": "HAUL_2"}.items():
        assert table.loc[source, "NOx (on card)"] == pytest.approx(float(written[model_id]))
        peak = site.source_rates(source, "NOx").max() / LB_HR
        assert table.loc[source, "NOx (peak, lb/hr)"] == pytest.approx(peak)
    assert table["Unit"][["STACK1", "RING", "HAUL"]].tolist() == ["g/s", "g/s/m²", "g/s/m²"]
    assert table["Model ids"]["HAUL"] == "HAUL_1, HAUL_2"


def test_a_road_of_calpuff_7_has_its_rate_per_metre(built, tmp_path):
    folder = emisfact.build_project(site.write(tmp_path), only=["calpuff7", "report"]).folder
    haul = sheet(folder, "Rates in CALPUFF 7").loc["HAUL"]
    mean = site.source_rates("HAUL", "NOx").mean()
    assert [haul["Unit"], haul["NOx (on card)"]] == ["g/s/m", pytest.approx(mean / 800, 1e-3)]


def test_the_schedules_are_in_words_with_their_hours(built):
    crusher = sheet(built.folder, "Schedules").loc["Crusher"].dropna()
    # 2024 has 262 weekdays.
    assert crusher.tolist() == ["SHED", "All year, Mon-Fri, 07:00-17:00", 2620]


def test_the_sets_have_rates_and_only_the_check_has_their_sums(three_sets):
    row = sheet(three_sets, "Emissions").iloc[0]
    assert row[["NOx (lb/hr)", "NOx (lb/day)", "NOx (ton/yr)"]].tolist() == pytest.approx(
        [7, 20, 1]
    )
    cards = sheet(three_sets, "Rates in AERMOD").iloc[0]
    peaks = [cards[f"NOx, {name} (peak, lb/hr)"] for name in SETS]
    assert peaks == pytest.approx([2000 / (261 * 8), 20 / 8, 7])
    check = sheet(three_sets, "Balance")
    assert check["Figure"].tolist() == ["mass, ton/yr", *["check sum, g/s × hours"] * 2]
    sums = [1, 20 * 261 * LB_HR, 7 * 261 * 8 * LB_HR]
    assert check["Written"].tolist() == pytest.approx(sums, 1e-6)
    cells = [
        c for s in openpyxl.load_workbook(three_sets / "report.xlsx") for r in s.values for c in r
    ]
    for tons in (20 * 261 / 2000, 7 * 261 * 8 / 2000):
        assert pytest.approx(tons, 1e-3) not in cells


def test_no_other_output_calls_a_sets_sum_a_mass(three_sets):
    import pyogrio
    import xarray as xr

    assert {row["figure"] for row in rows(three_sets / "1-hour/balance.csv")} == {"check sum"}
    assert "figure" not in rows(three_sets / "balance.csv")[0]
    fields = pyogrio.read_info(three_sets / "sources.gpkg", "sources_points")["fields"]
    assert {name.split("_mass_")[0] for name in fields if "_mass_" in name} == {"NOx_annual"}
    with xr.open_dataset(three_sets / "1-hour/cube.nc", decode_timedelta=False) as cube:
        assert cube["annual_mass"].long_name.startswith("check sum")
    when = {"hour": 9, "month": "Jul", "day": "Mon", "averaging": "1-hour"}
    parts = emisfact.explain_factor(generator(averaging=SETS), "Generator stack 1", "NOx", **when)
    assert (parts.columns[1], parts.iloc[0, 1]) == ("Highest rate (g/s)", pytest.approx(7 * LB_HR))


def test_each_sets_folder_has_the_one_report(three_sets):
    for name in ("report.html", "report.xlsx"):
        assert (three_sets / "1-hour" / name).read_bytes() == (three_sets / name).read_bytes()


def test_a_set_that_is_built_alone_has_rates_and_no_mass(tmp_path):
    alone = generator(averaging=SETS).sets["1-hour"]
    folder = emisfact.build_project(alone, tmp_path, OUTPUTS).folder
    assert sheet(folder, "Emissions").loc["Total"].dropna().to_dict() == {
        "NOx (lb/hr)": pytest.approx(7)
    }


def test_an_intermittent_source_keeps_its_own_rate_among_the_emissions(tmp_path):
    project = generator(averaging=["1-hour"], intermittent=["Generator"])
    folder = emisfact.build_project(project, tmp_path, OUTPUTS).folder
    assert sheet(folder, "Emissions").iloc[0, 1:].tolist() == pytest.approx([7, 1])
    assert sheet(folder, "Rates in AERMOD")["NOx (peak, lb/hr)"].item() == pytest.approx(
        2000 / 2088
    )
    assert "at the annual rate: Generator." in sheet(folder, "Model files")["Rates"].item()


def test_a_models_peak_is_that_of_its_scheme(tmp_path):
    folder = emisfact.build_project(
        generator(aermod={"scheme": "HROFDY"}), tmp_path, OUTPUTS
    ).folder
    # The mass is spread over eight hours of every day.
    peak = sheet(folder, "Rates in AERMOD")["NOx (peak, lb/hr)"].item()
    assert peak == pytest.approx(2000 / (365 * 8))


def test_in_si_no_table_has_a_us_unit(tmp_path):
    project = generator(averaging=SETS, report={"units": "SI"})
    folder = emisfact.build_project(project, tmp_path, OUTPUTS).folder
    expected = {"NOx (g/s)": 7 * LB_HR, "NOx (kg/day)": 0.02 * POUND, "NOx (tonne/yr)": TON / 1e6}
    assert sheet(folder, "Emissions").loc["Total"].dropna().to_dict() == pytest.approx(expected)
    for each in openpyxl.load_workbook(folder / "report.xlsx"):
        headings = " ".join(cell.value or "" for cell in (*each[1], *each[3]))
        assert not re.search(r"\b(lb|ton|ft|acfm)\b|°F", headings)


def test_the_appendix_can_be_left_out(tmp_path):
    folder = emisfact.build_project(generator(report={"appendix": False}), tmp_path, OUTPUTS).folder
    tables = ["Emissions", "Stacks", "Schedules", "Model files", "Rates in AERMOD"]
    assert sheet_names(folder) == ["Verdict", *tables]
    page = (folder / "report.html").read_text("utf-8")
    assert "Mass check passed" in page
    assert not re.search("Appendix|SHA-256|<script", page)


def test_each_standard_has_its_runs_and_the_rates_on_their_cards(tmp_path):
    standards = '{ name = "NO2 1-hour", one_at_a_time = ["GEN*"] }, "PM10 24-hour"'
    folder = permit.build(tmp_path, standards, days=366, only=OUTPUTS).folder
    runs = sheet(folder, "Runs")
    assert runs["Runs"].tolist() == ["NO2_1-hour_GEN1.inp, NO2_1-hour_GEN2.inp", "PM10_24-hour.inp"]
    assert runs["Rates"]["NO2 1-hour"].endswith("with the others off: GEN1, GEN2.")
    cards = sheet(folder, "Rates in AERMOD")
    assert cards["NO2 1-hour (on card)"].tolist() == pytest.approx(
        [22 * LB_HR, 10.6 * LB_HR, 5.3 * LB_HR]
    )
    assert cards["PM10 24-hour (on card)"]["DRUM"] == pytest.approx(92 / 16 * LB_HR)
    assert sheet(folder, "Emissions")["PM10 (lb/day)"]["DRUM"] == pytest.approx(92)


def test_the_stack_is_shown_as_modeled_with_each_difference_but_rounding(tmp_path):
    stacks = plant.STACKS.replace("DRUM,", "DRUM1,").replace("GEN,", "GEN1,")
    plant.write(
        tmp_path,
        inputs='[aermod]\ndeck = "site.inp"\nparameters = "run"',
        inventory="emitter,NOx (tpy)\nDRUM1,10\nGEN1,1\n",
        sources=stacks.replace("0,10,400,", "0,12,400.1,"),
    )
    folder = emisfact.build_project(tmp_path, only=OUTPUTS).folder
    assert sheet(folder, "Stacks")["Height (m)"]["DRUM1"] == 10
    differences = sheet(folder, "Differences from the project")
    assert differences.reset_index().values.tolist() == [["DRUM1", "Height (ft)", 39.4, 32.8]]


ROAD = """** LINE VOLUME Source ID = HAUL
** DESCRSRC Road to the pit
   LOCATION L1 VOLUME 583200 4815000 0
   LOCATION L2 VOLUME 583210 4815000 3
** End of LINE VOLUME Source ID = HAUL
   SRCPARAM L1 1 2 4 2
   SRCPARAM L2 1 2 4 2
"""


def test_a_road_is_one_row_whose_peak_is_that_of_its_pieces_together(tmp_path):
    plant.write(
        tmp_path,
        inputs='sources = "road.inp"',
        inventory="emitter,NOx (lb/hr),NOx (tpy)\nL1,2,1\nL2,3,0.5\n",
        activity="emitter,hours\nL1,06:00-12:00\nL2,12:00-18:00\n",
    )
    run = plant.RUN.replace("   SRCGROUP", f"{ROAD}   SRCGROUP")
    (tmp_path / "road.inp").write_text(run, "utf-8")
    folder = emisfact.build_project(tmp_path, only=OUTPUTS).folder
    road = sheet(folder, "Emissions").loc["HAUL"]
    assert road.tolist() == ["Road to the pit", pytest.approx(3), pytest.approx(1.5)]
    release = sheet(folder, "Volume sources").loc["HAUL"]
    assert release["Remarks"] == "2 pieces, which differ in elevation"
    assert sheet(folder, "Pieces")["Elevation (m)"].to_dict() == {"L1": 0, "L2": 3}


def test_a_crowd_of_like_sources_is_one_row_but_each_stack_has_its_own(tmp_path):
    lines = ["id,group,type,x,y,elevation,height,temperature (K),velocity,diameter,sigma_y,sigma_z"]
    lines += [f"V{n},Road,volume,{583000 + 9 * n},4815000,0,2,,,,4,2" for n in range(6)]
    lines += [f"S{n},Vents,point,{583000 + 9 * n},4815100,0,9,300,5,1,," for n in range(6)]
    inventory = "emitter,Description,NOx (tpy)\nRoad,Haul road¹,3\nVents,,6\n"
    plant.write(tmp_path, inventory=inventory, sources="\n".join(lines))
    table = sheet(emisfact.build_project(tmp_path, only=OUTPUTS).folder, "Emissions")
    expected = {"Road": 3} | {f"S{n}": 1 for n in range(6)} | {"Total": 9}
    assert table["NOx (ton/yr)"].to_dict() == pytest.approx(expected)
    assert table["Description"][["Road", "S0"]].tolist() == ["Haul road", "Vents"]


def test_one_report_covers_all_loads_and_is_not_left_stale(tmp_path):
    inventory = "emitter,scenario,NOx (lb/hr),NOx (tpy)\nDRUM,Full,20,10\nDRUM,Half,8,4\nGEN,,5,1\n"
    emisfact.build_scenarios(plant.write(tmp_path, inventory=inventory), only=OUTPUTS)
    out = tmp_path / "out"
    assert sorted(sheet(out, "Emissions").round(9).reset_index().values.tolist()) == [
        ["DRUM", "Full", 20, 10],
        ["DRUM", "Half", 8, 4],
        ["GEN", "all", 5, 1],
        ["Total", "Full", 25, 11],
        ["Total", "Half", 13, 5],
    ]
    assert "Scenario" not in sheet(out, "Stacks")
    assert sheet(out / "half", "Emissions")["NOx (ton/yr)"]["Total"] == pytest.approx(5)
    emisfact.build_scenarios(tmp_path, only=OUTPUTS, scenario="Half")
    assert not (out / "report.html").exists() and (out / "full/report.html").exists()


def test_a_scenario_that_fails_fails_the_report_on_them_all(tmp_path, monkeypatch):
    write = card_writer.write

    def spoil_half(folder, *arguments):
        paths = write(folder, *arguments)
        if folder.parent.name == "half":
            text = paths[0].read_text("utf-8")
            paths[0].write_text(re.sub(r"(SRCPARAM DRUM +)\S+", r"\g<1>9", text), "utf-8")
        return paths

    monkeypatch.setattr(card_writer, "write", spoil_half)
    inventory = "emitter,scenario,NOx (tpy)\nDRUM,Full,10\nDRUM,Half,4\nGEN,,1\n"
    emisfact.build_scenarios(plant.write(tmp_path, inventory=inventory), only=OUTPUTS)
    failed = tmp_path / "out" / "failed"
    assert sheet(failed, "Verdict").index[0].startswith("Mass check FAILED")
    assert sheet(failed, "Sources that fail")[["Scenario", "Source"]].values.tolist() == [
        ["Half", "DRUM"]
    ]
    assert not (failed / "full" / "report.html").exists()


JOB = {
    "inventory": "emitter,phase,DPM (lb),CO (lb)\nDRUM,Grading,100,1\nDRUM,Paving,40,0\n"
    "GEN,Paving,20,0\n",
    "activity": "emitter,phase,start,end,hours\n*,Grading,2027-06-01,2027-06-10,08:00-18:00\n"
    "*,Paving,2028-06-01,2028-06-10,08:00-18:00\n",
}


@pytest.mark.parametrize("year", ["each", "mean"])
def test_a_job_at_unit_rates_has_its_phases_and_its_true_rates(tmp_path, year):
    plant.write(tmp_path, f'project_year = "{year}"', "[aermod]\nunit_rates = true", **JOB)
    emisfact.build_scenarios(tmp_path, only=OUTPUTS)
    out = tmp_path / "out"
    phases = sheet(out, "Phases by year")
    assert list(
        zip(phases.index, phases["Year"].astype(str), phases["DPM"] * 2000, strict=True)
    ) == [
        ("Grading", "2027", pytest.approx(100)),
        ("Paving", "2028", pytest.approx(60)),
        ("Total", "2027", pytest.approx(100)),
        ("Total", "2028", pytest.approx(60)),
        ("Total", "All years", pytest.approx(160)),
    ]
    # Grading has 100 lb in 100 hours. A mean of the two years would blend it with the paving.
    assert sheet(out, "Emissions")["DPM (lb/hr)"].max() == pytest.approx(1)
    risk = sheet(out, "Risk model").query("Pollutant == 'DPM'").loc[["DRUM"], "Annual (lb/yr)"]
    assert risk.tolist() == pytest.approx([100, 40] if year == "each" else [70])


_ROWS = st.lists(st.tuples(st.sampled_from("AB"), st.sampled_from([1.0, 2.0])), max_size=4)


@given(st.fixed_dictionaries({"x": _ROWS, "y": _ROWS, "z": _ROWS}))
def test_each_scenario_can_be_read_back_from_a_joined_table(own):
    tables = {name: [OutputTable("T", ["Source", "Rate"], cells)] for name, cells in own.items()}
    records = [record for table in join_tables(tables) for record in table.records()]
    for name, expected in own.items():
        its = (r for r in records if {name, "all"} & set(r.get("Scenario", "all").split("; ")))
        assert sorted((record["Source"], record["Rate"]) for record in its) == sorted(expected)


def test_the_verdict_says_what_a_peak_fit_adds(tmp_path):
    project = generator(aermod={"scheme": "HROFDY", "fit": "peak"})
    report = report_of(emisfact.build_project(project, tmp_path, ["aermod"]))
    assert "at least the inventory" in report.verdict
    assert report.details[-1].endswith(f"by up to {365 / 261 - 1:.1%}.")


def test_unit_rates_are_not_called_the_inventory(tmp_path):
    result = emisfact.build_project(generator(aermod={"unit_rates": True}), tmp_path, ["aermod"])
    report = report_of(result)
    assert report.verdict.endswith("scaled to 1 g/s for each group in AERMOD.")
    assert report.totals.rows[0][-1] == pytest.approx(1)
    assert table_of(report, "Balance").records()[0]["Figure"].startswith("check sum")
    assert "Differences by model" not in [table.name for table in report.workbook_tables]


def test_a_report_says_nothing_of_a_model_that_it_does_not_cover(built):
    assert "calpuff" not in (built.folder / "report.html").read_text("utf-8").lower()
    book = openpyxl.load_workbook(built.folder / "report.xlsx")
    assert "calpuff" not in str([list(sheet.values) for sheet in book]).lower()


def test_a_run_that_will_not_run_has_not_passed(built):
    report = report_of(built, inherited_stops=2)
    assert report.passed is False
    assert "WILL NOT RUN" in report.verdict and "passed" not in report.verdict
    assert {row[-1] for row in table_of(report, "Balance").rows} == {"will not run"}


def test_a_fault_fails_the_report_even_where_every_mass_is_right(built):
    report = report_of(built, faults=(Problem("NOX.inc, line 3", "RING lies 90 m away."),))
    assert (report.passed, report.verdict[:17]) == (False, "Mass check FAILED")
    assert "RING lies 90 m away." in report.details[-1]
    assert table_of(report, "Faults").title == "Table 2. Faults"
    assert "passed" not in {row[-1] for row in table_of(report, "Balance").rows}


def test_a_models_own_table_has_its_masses_in_the_projects_unit(built):
    added = OutputTable("By county", ["County", "NOx"], [["46033", Grams(3 * TON)]])
    report = report_of(built, replace(built.written[0].plan, tables=[added]))
    table = table_of(report, "By county (ton/yr)")
    assert table.rows == [["46033", pytest.approx(3)]]


def test_the_same_input_gives_the_same_bytes(built, tmp_path):
    again = emisfact.build_project(built.project.folder, tmp_path, ["aermod", "report"])
    for name in ("report.html", "report.xlsx"):
        assert (again.folder / name).read_bytes() == (built.folder / name).read_bytes()
