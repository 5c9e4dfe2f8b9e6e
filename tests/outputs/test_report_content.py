"""What a build's report says, as its workbook holds it. Rates come from paper or the reference."""

from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from support import site
from support.files import STACK
from support.reference import TON

import emisfact
from emisfact.build.report import build_report
from emisfact.common.messages import Problem
from emisfact.common.output_table import Grams, OutputTable

POUND, FOOT = 453.59237, 0.3048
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
        models=["aermod"],
        **settings,
    )


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = site.write(tmp_path_factory.mktemp("site"), top='models = ["aermod"]')
    return emisfact.build_project(folder, only=["aermod", "report"])


@pytest.fixture(scope="module")
def three_sets(tmp_path_factory):
    out = tmp_path_factory.mktemp("sets") / "out"
    return emisfact.build_project(generator(averaging=SETS), out, ["aermod", "report"]).folder


def report_of(result, plan=None, **changes):
    """With a changed plan or balance."""
    plans, balances = [plan or result.written[0].plan], [replace(result.balances[0], **changes)]
    return build_report(result.project, {"annual": plans}, {"annual": balances}, [])


def table_of(report, name):
    return next(table for table in report.workbook_tables if name in table.title)


def test_each_sources_rates_are_those_of_the_reference(built):
    table = sheet(built.folder, "Sources and rates")
    for source in site.SHARES:
        for pollutant in site.TONS:
            rates = site.source_rates(source, pollutant)
            expected = {
                "mean (g/s)": rates.mean(),
                "mean (lb/hr)": rates.mean() * 3600 / POUND,
                "highest hour (g/s)": rates.max(),
                "highest hour (lb/hr)": rates.max() * 3600 / POUND,
                "mass (ton/yr)": rates.sum() * 3600 / TON,
                "mass (tonne/yr)": rates.sum() * 3600 / 1e6,
            }
            found = {name: table.loc[source, f"{pollutant}, annual: {name}"] for name in expected}
            assert found == pytest.approx(expected)
    ring, flux = table.loc["RING"], site.source_rates("RING", "NOx").mean() / 15_000
    assert ring["NOx, annual: mean per area (g/s/m²)"] == pytest.approx(flux)
    assert ring["NOx, annual: mean per area (lb/hr/ft²)"] == pytest.approx(
        flux * 3600 / POUND * FOOT**2
    )


def test_each_kind_of_source_has_its_own_parameters_and_no_others(built):
    table = sheet(built.folder, "Sources and rates")
    stack, ring, haul = (table.loc[name].dropna() for name in ("STACK1", "RING", "HAUL"))
    # 8 m/s through 1.767 m² is 14.14 m³/s, and 1 m³/s is 2,118.88 ft³/min.
    assert stack[["Flow (m³/s)", "Flow (acfm)"]].tolist() == pytest.approx([14.137, 29_955], 1e-4)
    assert stack[["Latitude", "Longitude"]].tolist() == pytest.approx([43.486, -103.970], abs=2e-3)
    assert ring[["Easting (m)", "Northing (m)", "Area (m²)"]].tolist() == [583100, 4815050, 15_000]
    ends = ["Easting (m)", "End easting (m)", "Length (m)", "Width (ft)"]
    assert haul[ends].tolist() == pytest.approx([582900.3, 583500.3, 800, 3 / FOOT])
    assert haul["Id in AERMOD"] == "HAUL_1, HAUL_2"
    assert not {"Sigma z (m)", "Id in AERMOD"} & set(stack.index)
    assert "Temperature (K)" not in ring


def test_the_totals_have_the_highest_hour_of_the_sum(built):
    total = sum(site.source_rates(source, "NOx") for source in site.SHARES)
    row = sheet(built.folder, "Totals").loc["NOx"]
    assert row["Annual: mass (ton/yr)"] == pytest.approx(42)
    assert row["Annual: highest hour (g/s)"] == pytest.approx(total.max())


def test_each_averaging_time_has_its_own_rates_and_balance(three_sets):
    row = sheet(three_sets, "Sources and rates").iloc[0]
    expected = {
        "annual: mass (ton/yr)": 1,
        "annual: mean (lb/hr)": 2000 / 8760,
        "annual: highest hour (lb/hr)": 2000 / (261 * 8),
        "24-hour: highest day (lb/day)": 20,
        "24-hour: highest day (lb/hr)": 20 / 24,
        "24-hour: highest hour (lb/hr)": 20 / 8,
        "24-hour: mass (ton/yr)": 20 * 261 / 2000,
        "1-hour: highest hour (g/s)": 7 * POUND / 3600,
        "1-hour: mass (ton/yr)": 7 * 261 * 8 / 2000,
    }
    assert {name: row[f"NOx, {name}"] for name in expected} == pytest.approx(expected)
    balances = [sheet(three_sets, f"Balance{end}") for end in ("", ", 24-hour", ", 1-hour")]
    assert [table["Written"].item() for table in balances] == pytest.approx([1, 2.61, 7.308], 1e-6)


def test_a_sets_own_report_does_not_call_its_mass_the_inventory(three_sets):
    book = openpyxl.load_workbook(three_sets / "1-hour" / "report.xlsx")
    assert (
        book["Verdict"]["A4"].value == "Mass check passed: the model files emit the 1-hour rates."
    )
    assert "Inventory" not in book.sheetnames
    assert list(sheet(three_sets / "1-hour", "Totals").iloc[0]) == pytest.approx(
        [0.881985, 7], 1e-5
    )


def test_a_models_rate_is_shown_where_its_scheme_changes_it(tmp_path):
    project = generator(aermod={"scheme": "HROFDY"})
    folder = emisfact.build_project(project, tmp_path / "out", ["aermod", "report"]).folder
    row = sheet(folder, "Sources and rates").iloc[0]
    # The mass is spread over eight hours of every day.
    expected = TON / (365 * 8 * 3600)
    assert row["NOx, annual: highest hour in AERMOD (g/s)"] == pytest.approx(expected)


def test_the_verdict_says_what_a_peak_fit_adds(tmp_path):
    project = generator(aermod={"scheme": "HROFDY", "fit": "peak"})
    report = report_of(emisfact.build_project(project, tmp_path, ["aermod"]))
    assert "at least the inventory" in report.verdict
    assert report.details[-1].endswith(f"by up to {365 / 261 - 1:.1%}.")


def test_unit_rates_are_not_called_the_inventory(tmp_path):
    result = emisfact.build_project(generator(aermod={"unit_rates": True}), tmp_path, ["aermod"])
    report = report_of(result)
    assert report.verdict.endswith("scaled to 1 g/s for each group in AERMOD.")
    assert report.totals.rows[0][1] == pytest.approx(1)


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
