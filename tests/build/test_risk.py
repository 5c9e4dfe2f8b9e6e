"""Unit rates and the tables for a risk model. The expected figures are worked on paper."""

import datetime as dt

import numpy as np
import pytest
from support.aermod import concentration, execute, needs_aermod, run_text, write_weather
from support.files import rows
from support.projects import DAY_SHIFT, JOB, POUND, project

import emisfact
from emisfact.build.risk import phases_by_year
from emisfact.inventory.pollutant_codes import built_in_codes
from emisfact.models.detect import read_deck

UNIT_RATES = {"unit_rates": True}
BOTH = {"averaging": ["annual", "1-hour"], "aermod": UNIT_RATES}
# Grading has 45 weekdays in 2027. Building has 22 in that year and 21 in the next, of 8 hours.
TABLES = {
    "phases.csv": "emitter,phase,start,end,schedule\n"
    "*,Grading,2027-03-01,2027-04-30,Mon-Fri 7am-3pm\n"
    "*,Building,2027-12-02,2028-01-31,Mon-Fri 7am-3pm\n",
    "dpm.csv": "emitter,phase,DPM (lb),DPM (lb/hr)\n"
    "Heavy equipment,Building,86,0.5\nHeavy equipment,Grading,90,0.75\nTrucks,Grading,9,0.05\n",
    "sources.csv": "id,group,wkt,elevation,height,sigma_z,width\n"
    'SITE,Heavy equipment,"POLYGON ((508400 4405400, 508550 4405400, 508550 4405500, '
    '508400 4405400))",0,5,1.4,\n'
    'ROUTE,Trucks,"LINESTRING (508550 4405450, 508800 4405450)",0,3,3,9\n',
}


def job(folder, top='project_year = "each"\naveraging = ["annual", "1-hour"]', aermod=None):
    folder.mkdir(exist_ok=True)
    for name, text in TABLES.items():
        (folder / name).write_text(text, "utf-8")
    (folder / "project.toml").write_text(
        f'crs = "EPSG:26913"\nmodels = ["aermod"]\n{top}\n'
        + ("" if "years" in top else "years = 2023\n")
        + '[inputs]\ninventory = "dpm.csv"\nactivity = "phases.csv"\nsources = "sources.csv"\n'
        f"[aermod]\n{'unit_rates = true' if aermod is None else aermod}\n",
        "utf-8",
    )
    return folder


def risk(folder, *columns):
    def cell(row, name):
        return float(row[name]) if name[:4] in ("annu", "max_") and row[name] else row[name]

    return [tuple(cell(row, name) for name in columns) for row in rows(folder / "risk.csv")]


def test_one_file_has_every_year_of_a_job(tmp_path):
    emisfact.build_scenarios(job(tmp_path), only=["aermod"], strict=True)
    out = tmp_path / "out"
    assert risk(out, "year", "folder", "model_group", "code", "annual_lb_yr", "max_lb_hr") == [
        ("2027", "2027", "HEAVYEQU", "9901", pytest.approx(134), pytest.approx(0.75)),
        ("2027", "2027", "TRUCKS", "9901", pytest.approx(9), pytest.approx(0.05)),
        ("2028", "2028", "HEAVYEQU", "9901", pytest.approx(42), pytest.approx(0.5)),
    ]
    assert risk(out, "annual_g_s", "max_g_s")[2] == pytest.approx(
        (42 * POUND / 8760 / 3600, 0.5 * POUND / 3600)
    )


def test_a_year_that_is_not_built_keeps_the_rows_of_its_files(tmp_path):
    emisfact.build_scenarios(job(tmp_path), only=["aermod"])
    (tmp_path / "dpm.csv").write_text(TABLES["dpm.csv"].replace(",86,", ",43,"), "utf-8")
    emisfact.build_scenarios(tmp_path, only=["aermod"], scenario="2028")
    assert [mass for (mass,) in risk(tmp_path / "out", "annual_lb_yr")] == pytest.approx(
        [134, 9, 21]
    )


def test_a_mean_year_has_no_highest_hour_and_says_how_to_get_one(tmp_path):
    (result,) = emisfact.build_scenarios(job(tmp_path, 'project_year = "mean"'), only=["aermod"])
    found = risk(tmp_path / "out", "year", "annual_lb_yr", "max_lb_hr")
    assert found[0] == ("mean of 2027-2028", pytest.approx(88), "")
    assert "unit-rates-not-acute" in [note.code for note in result.warnings]


def test_true_rates_get_no_file_for_a_risk_model(tmp_path):
    emisfact.build_scenarios(job(tmp_path, aermod=""), only=["aermod"])
    assert not (tmp_path / "out" / "risk.csv").exists()


@pytest.mark.parametrize(
    "top", ['project_year = "each"', 'project_year = "mean"', 'years = "2027-2028"']
)
def test_phases_by_year_are_the_same_however_the_job_is_modeled(tmp_path, top):
    table = phases_by_year(emisfact.load_scenarios(job(tmp_path, top)), "lb")
    assert table.caption == "Phases by year (lb)"
    assert table.headings == ["Phase", "Pollutant", "Start", "End", "2027", "2028", "All years"]
    assert [row[:4] for row in table.rows] == [
        ["Grading", "DPM", "2027-03-01", "2027-04-30"],
        ["Building", "DPM", "2027-12-02", "2028-01-31"],
        ["Total", "DPM", None, None],
    ]
    expected = [[99, 0, 99], [44, 42, 86], [143, 42, 185]]
    np.testing.assert_allclose([row[4:] for row in table.rows], expected)


def test_undated_work_has_no_phases_by_year():
    assert not phases_by_year([project({"NOx (tpy)": 4})], "lb").rows


def test_the_cards_average_1_for_the_year_and_peak_at_1_for_the_hour(tmp_path):
    site = project({"Benzene (lb/yr)": 2920, "Benzene (lb/hr)": 3}, {"hours": "7am-3pm"}, **BOTH)
    assert emisfact.build_project(site, tmp_path, ["aermod"]).passed
    for folder, factor in ((tmp_path, 3), (tmp_path / "1-hour", 1)):
        (source,) = read_deck(folder / "aermod" / "BENZENE.inc").sources
        (emission,) = source.emissions.values()
        assert emission.rate == pytest.approx(1)
        np.testing.assert_allclose(emission.timing.values, [0] * 7 + [factor] * 8 + [0] * 9)
    (row,) = rows(tmp_path / "1-hour" / "aermod" / "unit_rates.csv")
    assert float(row["mean_rate_g_s"]) == float(row["peak_rate_g_s"])
    assert float(row["peak_rate_g_s"]) == pytest.approx(3 * POUND / 3600)


def test_unit_rates_average_1_over_weather_from_july_to_june(tmp_path):
    write_weather(tmp_path, dt.date(2021, 7, 1), 365)
    work = DAY_SHIFT | {"start": "2021-11-01", "end": "2022-01-31"}
    site = project(
        {"DPM (lb)": 876}, work, (), surface_file=str(tmp_path / "w.sfc"), aermod=UNIT_RATES
    )
    emisfact.build_project(site, tmp_path / "out", ["aermod"])
    assert risk(tmp_path / "out", "annual_lb_yr", "annual_g_s") == [
        pytest.approx((876, 0.1 * POUND / 3600))
    ]


def test_a_run_serves_the_pollutants_with_its_timing(tmp_path):
    masses = [
        {"emitter": "Day", "Toluene (lb/yr)": 1, "Benzene (lb/yr)": 2, "Lead (lb/yr)": 3},
        {"emitter": "Night", "Toluene (lb/yr)": 0, "Benzene (lb/yr)": 0, "Lead (lb/yr)": 5},
    ]
    times = [{"emitter": "Day", "hours": "7am-3pm"}, {"emitter": "Night", "hours": "1am-3am"}]
    emisfact.build_project(project(masses, times, aermod=UNIT_RATES), tmp_path, ["aermod"])
    assert risk(tmp_path, "pollutant", "code", "run") == [
        ("Toluene", "108883", "TOLUENE"),
        ("Benzene", "71432", "TOLUENE"),
        ("Lead", "7439921", "LEAD"),
    ]


def test_the_settings_code_comes_first_then_the_inventorys_then_the_built_in_one(tmp_path):
    stated = {
        "Benzene": "n/a",
        "Lead": "1128",
        "Propylene": "115-07-1",
        "Nickel": "7440-02-0",
        "50000": "",
        "PAH": "",
    }
    masses = [
        {"pollutant": name, "CAS No.": code, "mass (lb/yr)": 1} for name, code in stated.items()
    ]
    site = project(masses, aermod=UNIT_RATES, codes={"nickel": 1146})
    emisfact.build_project(site, tmp_path, ["aermod"], strict=True)
    assert [code for (code,) in risk(tmp_path, "code")] == [
        "71432",
        "1128",
        "115071",
        "1146",
        "50000",
        "",
    ]


def test_a_pollutant_with_two_codes_gets_neither(tmp_path):
    masses = [
        {"emitter": name, "pollutant": "Xylene", "CAS": code, "mass (lb/yr)": 1}
        for name, code in (("A", "95-47-6"), ("B", "108-38-3"))
    ]
    site = project(masses, DAY_SHIFT | {"emitter": "*"}, aermod=UNIT_RATES)
    result = emisfact.build_project(site, tmp_path, ["aermod"])
    assert "several-pollutant-codes" in [note.code for note in result.warnings]
    assert risk(tmp_path, "code") == [("",)]


def test_a_code_for_no_pollutant_is_refused():
    with pytest.raises(emisfact.InputError, match="no pollutant 'Benzine'"):
        project({"Benzene (lb/yr)": 1}, codes={"Benzine": 71432})


def test_the_report_names_the_phases(tmp_path):
    emisfact.build_scenarios(job(tmp_path), only=["aermod", "report"])
    assert "Phases by year (" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_every_built_in_cas_number_has_its_check_digit():
    for code in set(built_in_codes().values()) - {"9901"}:
        *digits, check = map(int, code)
        assert sum(n * digit for n, digit in enumerate(reversed(digits), 1)) % 10 == check, code


@pytest.mark.parametrize(
    ("days", "flag"),
    [("Mon-Sun", "HROFDY"), ("Mon-Fri", "HRDOW"), ("Mon-Thu", "HRDOW7")],
)
def test_large_hourly_files_of_dated_work_offer_a_weekly_table(monkeypatch, days, flag):
    monkeypatch.setattr("emisfact.models.aermod.write.plan._LARGE_BYTES", 1)
    work = JOB | {"days": days, "start": "2027-11-10", "end": "2027-12-20"}
    (note,) = project({"DPM (lb)": 10}, work, 2027).plan("aermod").notes
    assert note.code == "aermod-large-hourly-files"
    assert f'usually given scheme = "{flag}"' in note.remedy
    if flag == "HROFDY":  # 41 days of 365 keep their part of the mass.
        assert (
            "88.8% of a group's mass moves to other hours, and a peak falls to 11%" in note.remedy
        )


@needs_aermod
def test_aermod_at_unit_rates_times_the_table_is_aermod_at_true_rates(tmp_path):
    def results(folder, group):
        cards = (folder / "DPM.inc").read_text("ascii") + (folder / "groups.inc").read_text("ascii")
        text = run_text(cards, {}, 2023, (509000, 4405450))
        post = f"OU POSTFILE 1 {group} UNFORM {group}.post\nOU FINISHED"
        (folder / "run.inp").write_text(text.replace("OU FINISHED", post), "ascii")
        write_weather(folder, dt.date(2023, 1, 1), 365)
        assert not execute(folder / "run.inp")
        return concentration(folder, group)

    for name, is_on in (("unit", "true"), ("true", "false")):
        site = job(tmp_path / name, aermod=f"unit_rates = {is_on}")
        emisfact.build_scenarios(site, only=["aermod"])
    columns = "folder", "model_group", "annual_lb_yr", "max_lb_hr"
    for year, group, mass, rate in risk(tmp_path / "unit" / "out", *columns)[:2]:
        for folder, statistic, pounds_an_hour in (
            ("", np.mean, mass / 8760),
            ("1-hour", max, rate),
        ):
            unit, true = (
                statistic(results(tmp_path / name / "out" / year / folder / "aermod", group))
                for name in ("unit", "true")
            )
            assert true > 0
            assert unit * pounds_an_hour * POUND / 3600 == pytest.approx(true, rel=1e-5)
