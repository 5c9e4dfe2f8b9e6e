"""The runs for the standards: their cards, their rates, and what is refused."""

import datetime as dt

import numpy as np
import pytest
from support import permit
from support.files import edit, problems
from support.permit import LB_HR, build, card_rates, cards, write_plant

import emisfact
from emisfact.models.aermod.standards import controls
from emisfact.models.aermod.standards.years import weather_years

EVERY_POLLUTANT = """\
emitter,NOx (lb/hr),NOx (tpy),SO2 (lb/hr),SO2 (tpy),CO (lb/hr),CO (tpy),PM10 (lb/hr),PM10 (tpy),\
PM2.5 (lb/hr),PM2.5 (tpy),Pb (lb/hr),Pb (tpy),H2S (lb/hr),H2S (tpy)
DRUM,22,13.75,4,2,50,30,9,5,8,4,0.1,0.05,1,0.5
"""
ONE_YEAR = {"days": 366}


def codes(found):
    return [problem.code for problem in found]


def runs(result):
    return result.folder / "runs"


@pytest.mark.parametrize(
    ("entry", "files", "pollutid", "avertime", "rectable"),
    [
        ('"NO2 1-hour"', "NO2_1-hour", "NO2", "1", "1 8TH"),
        ('"nox ANNUAL"', "NO2_annual_2020 NO2_annual_2021", "NO2", "ANNUAL", None),
        ('"1-hr SO2"', "SO2_1-hour", "SO2", "1", "1 4TH"),
        ('"SO2 3-hour"', "SO2_3-hour_2020 SO2_3-hour_2021", "SO2", "3", "3 2ND"),
        ('"CO 8-hour"', "CO_8-hour_2020 CO_8-hour_2021", "CO", "8", "8 2ND"),
        ('"PM10 24-hour"', "PM10_24-hour", "PM10", "24", "24 3RD"),
        ('"PM2.5 24-hour"', "PM25_24-hour", "PM25", "24", "24 8TH"),
        ('"PM25 annual"', "PM25_annual", "PM25", "ANNUAL", None),
        ('"Lead"', "Lead_3-month", "LEAD", "MONTH", "MONTH 1ST"),
        (
            '{ name = "PM2.5 24-hour", test = "increment" }',
            "PM25_24-hour_increment_2020 PM25_24-hour_increment_2021",
            *("PM25 INC", "24", "24 2ND"),
        ),
        (
            '{ name = "PM2.5 24-hour", test = "significance" }',
            *("PM25_24-hour_significance", "PM25", "24", "24 1ST"),
        ),
        (
            '{ name = "CO 1-hour", test = "significance" }',
            *("CO_1-hour_significance", "CO", "1", "1 1ST"),
        ),
        (
            '{ pollutant = "H2S", averaging = "1-hour", rank = 1 }',
            *("H2S_1-hour", "H2S", "1", "1 1ST"),
        ),
        (
            '{ name = "NO2 1-hour state", pollutant = "NO2", averaging = "1-hour", rank = 1 }',
            *("NO2_1-hour_state", "NO2 H1H", "1", "1 1ST"),
        ),
        ('{ name = "NO2 1-hour", rank = 12 }', "NO2_1-hour", "NO2", "1", "1 12"),
    ],
)
def test_each_form(tmp_path, entry, files, pollutid, avertime, rectable):
    result = build(tmp_path, entry, rates=EVERY_POLLUTANT, aermod="keep_other_sources = true")
    names = [f"{name}.inp" for name in files.split()]
    assert sorted(path.name for path in runs(result).iterdir()) == sorted([*names, "runs.csv"])
    assert list(permit.listed_runs(tmp_path)) == list(result.runs["run"]) == names
    assert [path.name for path in result.folder.iterdir() if path.is_dir()] == ["runs"]
    for name in names:
        found = cards(runs(result) / name)
        assert (found["POLLUTID"], found["AVERTIME"]) == ([pollutid], [avertime])
        assert found.get("RECTABLE") == (rectable and [rectable])
        assert "PM10" not in found["TITLEONE"][0] or pollutid == "PM10"
        year = name[-8:-4]
        assert found.get("STARTEND") == ([f"{year} 1 1 1 {year} 12 31 24"] if names[1:] else None)


def test_short_term_runs_have_the_permits_rates_and_factors_of_one(tmp_path):
    result = build(tmp_path, '"NO2 1-hour", "PM10 24-hour", "NO2 annual"', **ONE_YEAR)
    hourly, daily = (runs(result) / f"{name}.inp" for name in ("NO2_1-hour", "PM10_24-hour"))
    expected = {"DRUM": 22 * LB_HR, "GEN1": 10.6 * LB_HR, "GEN2": 5.3 * LB_HR}
    assert card_rates(hourly) == pytest.approx(expected)
    assert cards(hourly)["EMISFACT"][0] == "DRUM HRDOW 5*0 16*1 3*0 5*0 16*1 3*0"
    assert card_rates(daily)["DRUM"] == pytest.approx(92 / 16 * LB_HR)
    mean = 13.75 * 2000 / 8784 * LB_HR
    assert card_rates(runs(result) / "NO2_annual.inp")["DRUM"] == pytest.approx(mean)


def test_base_can_be_set_either_way(tmp_path):
    working_hours = 16 * (366 - 52)
    result = build(tmp_path, '"NO2 1-hour"', aermod='base = "mean"', **ONE_YEAR)
    rate = card_rates(runs(result) / "NO2_1-hour.inp")["DRUM"]
    assert rate == pytest.approx(22 * LB_HR * working_hours / 8784)
    result = build(tmp_path, '"NO2 annual"', aermod='base = "peak"', **ONE_YEAR)
    rate = card_rates(runs(result) / "NO2_annual.inp")["DRUM"]
    assert rate == pytest.approx(13.75 * 2000 / working_hours * LB_HR)


def test_hourly_records_keep_the_true_rates_and_serve_every_year(tmp_path):
    top = 'timezone = "America/Chicago"'
    result = build(tmp_path, '{ name = "PM10 24-hour", test = "increment" }', top)
    assert [path.name for path in runs(result).glob("*.hourly")] == [
        "PM10_24-hour_increment.hourly"
    ]
    path = runs(result) / "PM10_24-hour_increment_2021.inp"
    peak = emisfact.audit_file(path).sources.set_index("source")["peak_g_s"]["DRUM"]
    assert peak == pytest.approx(92 / 16 * LB_HR) == card_rates(path)["DRUM"]


def test_a_coarse_flag_is_fitted_to_each_year(tmp_path):
    result = build(tmp_path, '"NO2 annual"', aermod='scheme = "MONTH"')
    for year, days in ((2020, 366 - 52), (2021, 365 - 52)):
        audit = emisfact.audit_file(runs(result) / f"NO2_annual_{year}.inp")
        tons = audit.sources.set_index("source")["mass"]["DRUM"]
        assert tons == pytest.approx(2 * 13.75 * days / (731 - 104), rel=1e-6)


def test_intermittent_reaches_only_one_hour_no2(tmp_path):
    standards = '"NO2 1-hour", "PM10 24-hour"'
    result = build(tmp_path, standards, 'intermittent = ["GEN1"]', **ONE_YEAR)
    hourly = card_rates(runs(result) / "NO2_1-hour.inp")
    assert hourly["GEN1"] == pytest.approx(0.2756 * 2000 / (262 * 7) * LB_HR)
    assert hourly["GEN2"] == pytest.approx(5.3 * LB_HR)
    daily = card_rates(runs(result) / "PM10_24-hour.inp")
    assert daily["GEN1"] * 7 == pytest.approx(0.33 * LB_HR)
    assert [row["intermittent"] for row in permit.listed_runs(tmp_path).values()] == ["GEN1", ""]


def test_a_standards_own_list_replaces_the_top_one(tmp_path):
    entry = '{ name = "NO2 1-hour", intermittent = ["GEN2"] }'
    result = build(tmp_path, entry, 'intermittent = ["GEN1"]', **ONE_YEAR)
    rates = card_rates(runs(result) / "NO2_1-hour.inp")
    assert rates["GEN1"] == pytest.approx(10.6 * LB_HR)
    assert rates["GEN2"] == pytest.approx(0.1378 * 2000 / (262 * 7) * LB_HR)


def test_one_at_a_time(tmp_path):
    result = build(tmp_path, '{ name = "NO2 1-hour", one_at_a_time = ["GEN*"] }', **ONE_YEAR)
    found = {path.stem: card_rates(path) for path in runs(result).glob("*.inp")}
    assert found == {
        "NO2_1-hour_GEN1": pytest.approx({"DRUM": 22 * LB_HR, "GEN1": 10.6 * LB_HR, "GEN2": 0}),
        "NO2_1-hour_GEN2": pytest.approx({"DRUM": 22 * LB_HR, "GEN1": 0, "GEN2": 5.3 * LB_HR}),
    }


def test_calpuff_gets_the_sets_that_the_standards_need(tmp_path):
    top = 'models = ["aermod", "calpuff7"]\nintermittent = ["GEN1"]'
    standards = '"NO2 1-hour", { pollutant = "PM10", averaging = "8-hour", rank = 1 }'
    result = build(tmp_path, standards, top, only=["aermod", "calpuff7"], **ONE_YEAR)
    folders = {p.relative_to(result.folder).as_posix() for p in result.folder.rglob("*/")}
    assert folders == {"runs", "1-hour", "1-hour/calpuff7"}
    rates = result.project.sets["1-hour"].hourly_rates("GEN1").max("time").squeeze() / LB_HR
    assert rates.to_numpy() == pytest.approx([0.2756 * 2000 / (262 * 7), 0.33])


def test_only_the_rates_that_a_standard_needs_are_missed(tmp_path):
    rates = "emitter,NOx (lb/hr),NOx (tpy),PM10 (tpy)\nDRUM,22,13.75,5.75\n"
    settings = {"rates": rates, "aermod": "keep_other_sources = true", **ONE_YEAR}
    assert not build(tmp_path, '"NO2 1-hour"', **settings).assumptions
    result = build(tmp_path, '"PM10 24-hour"', strict=False, **settings)
    assert codes(result.assumptions) == ["missing-short-term-rate"]


OUTPUTS = (
    *("RECTABLE ALLAVE 1-20", "MAXTABLE 24 50", "DAYTABLE 1 24", "PLOTFILE 1 GENS 1ST gens.plt"),
    *("MAXIFILE 1 ALL 188 over.txt", "POSTFILE 24 ALL PLOT day.pst", "SUMMFILE all.sum"),
)
GROUPS = ("BACKGRND ANNUAL 20", "SRCGROUP GENS GEN1 GEN2", "SRCGROUP ALL BACKGROUND")


def test_outputs_follow_the_average(tmp_path):
    standards = '"NO2 1-hour", "PM10 24-hour", { name = "NO2 annual", test = "increment" }'
    run = {"pollutant": "NOX", "averages": "1 24", "so": GROUPS, "ou": OUTPUTS}
    result = build(tmp_path, standards, **run, **ONE_YEAR)
    hourly, daily, annual = (cards(runs(result) / name) for name in result.runs["run"])
    assert hourly["PLOTFILE"] == ["1 ALL 8TH NO2_1-hour.plt", "1 GENS 8TH NO2_1-hour.GENS.plt"]
    assert hourly["MAXIFILE"] == ["1 ALL 188 NO2_1-hour_over.txt"]
    assert (hourly["DAYTABLE"], hourly["SUMMFILE"]) == (["1"], ["NO2_1-hour_all.sum"])
    # Under the name NO2, the background would be read as ppb.
    assert hourly["BACKUNIT"] == ["UG/M3"]
    assert not {"MAXTABLE", "POSTFILE"} & hourly.keys()
    assert (daily["MAXTABLE"], daily["DAYTABLE"]) == (["24 50"], ["24"])
    assert not {"BACKGRND", "MAXIFILE"} & daily.keys()
    assert not {"BACKGRND", "RECTABLE", "DAYTABLE", "MAXTABLE"} & annual.keys()


def test_a_background_for_another_average_is_an_assumption(tmp_path):
    run = {"pollutant": "NO2", "averages": "1", "so": GROUPS, "ou": ["RECTABLE 1 8TH"], **ONE_YEAR}
    result = build(tmp_path, '"NO2 annual"', strict=False, **run)
    assert codes(result.assumptions) == ["background-of-other-average"]
    assert not build(tmp_path, '{ name = "NO2 annual", deck = "site.inp" }', **run).assumptions


def test_other_sources_rates_for_another_average_are_an_assumption(tmp_path):
    run = {"rates": permit.RATES.partition("GEN1")[0], "pollutant": "NO2", **ONE_YEAR}
    result = build(tmp_path, '"NO2 1-hour", "NO2 annual"', strict=False, **run)
    assert [(problem.code, problem.about) for problem in result.assumptions] == [
        ("other-sources-of-other-average", "NO2 1-hour")
    ]
    assert not build(
        tmp_path, '"NO2 1-hour"', aermod="keep_other_sources = true", **run
    ).assumptions


def test_a_run_without_the_group_all_gets_it(tmp_path):
    result = build(tmp_path, '"PM10 24-hour"', so=["SRCGROUP GENS GEN1 GEN2"], **ONE_YEAR)
    assert cards(runs(result) / "PM10_24-hour.inp")["SRCGROUP"] == ["GENS GEN1 GEN2", "ALL"]


def test_options_that_switch_design_values_off(tmp_path):
    result = build(tmp_path, '"NO2 1-hour"', options="CONC NOCHKD", **ONE_YEAR)
    assert cards(runs(result) / "NO2_1-hour.inp")["MODELOPT"] == ["CONC"]
    write_plant(tmp_path, '"NO2 1-hour"', options="CONC SCREEN", **ONE_YEAR)
    result = emisfact.build_project(tmp_path, only=["aermod"])
    assert not result.passed
    assert "run-misses-standard" in codes(result.warnings)


@pytest.mark.parametrize(
    ("name", "wrong"), [("_rank_word", lambda rank: "1ST"), ("set_pollutant", lambda *_: None)]
)
def test_the_proof_reads_what_the_run_computes(tmp_path, monkeypatch, name, wrong):
    monkeypatch.setattr(controls, name, wrong)
    write_plant(tmp_path, '"NO2 1-hour"', **ONE_YEAR)
    assert not emisfact.build_project(tmp_path, only=["aermod"]).passed
    assert not (tmp_path / "out" / "runs").exists()


@pytest.mark.parametrize(
    ("standards", "settings", "code"),
    [
        ('"NO2 1-hour"', {"days": 365}, "weather-too-short"),  # 2020 has 366.
        ('"PM10 24-hour"', {"me": ["STARTEND 2020 1 1 2020 6 30"]}, "weather-too-short"),
        ('"PM10 24-hour"', {"me": ["DAYRANGE 1-200"]}, "standard-on-sampled-weather"),
        ('"PM10 24-hour"', {"top": "years = 2024"}, "aermod-run-outside-project-period"),
        ('"PM10 24-hour"', {"days": 0}, "standard-without-weather"),
        ('"PM10 24-hour"', {"aermod": "unit_rates = true"}, "standards-at-unit-rates"),
        ('"SO2 1-hour"', {}, "standard-without-pollutant"),
        ('"NO2 2-hour"', {}, "unknown-standard"),
        ('"ozone"', {}, "unknown-standard"),
        ('{ pollutant = "PM10", averaging = "1-hour" }', {}, "unknown-standard"),
        ('"PM10 annual"', {}, "standard-lacks-test"),
        ('{ name = "NO2 1-hour", test = "increment" }', {}, "standard-lacks-test"),
        ('{ name = "NO2 5-hour", rank = 1 }', {}, "unknown-averaging-time"),
        ('{ name = "NO2 annual", one_at_a_time = "GEN*" }', {}, "not-for-annual-standard"),
        ('{ name = "NO2 1-hour", one_at_a_time = "PUMP" }', {}, "unknown-name"),
        ('{ name = "NO2 1-hour", rnak = 2 }', {}, "unknown-setting"),
        ('{ name = "PM10 24-hour", years = "averaged" }', {}, "aermod-cannot-average-years"),
        ('"NO2 1-hour", "NOx 1-hr"', {}, "repeated-standard"),
    ],
)
def test_refused_before_anything_is_written(tmp_path, standards, settings, code):
    write_plant(tmp_path, standards, **ONE_YEAR | settings)
    assert codes(problems(emisfact.build_project, tmp_path)) == [code]
    assert not (tmp_path / "out").exists()


def test_standards_need_a_run(tmp_path):
    write_plant(tmp_path, '"NO2 1-hour"', "years = 2020", days=0)
    edit(tmp_path / "project.toml", 'deck = "site.inp"', "")
    assert codes(problems(emisfact.load_project, tmp_path)) == ["standard-without-run"]


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"days": 400}, "weather-ends-in-part-year"),
        ({"days": 0, "top": "years = 2020"}, "standard-weather-assumed"),
        ({"days": 366, "co": ["MULTYEAR year.sav"]}, "standard-from-chained-run"),
    ],
)
def test_doubtful_weather_is_an_assumption(tmp_path, settings, code):
    result = build(tmp_path, '"PM10 24-hour"', strict=False, **settings)
    assert codes(result.assumptions) == [code]
    assert cards(runs(result) / "PM10_24-hour.inp")["RECTABLE"] == ["24 2ND"]


def test_years_are_counted_from_the_first_hour(tmp_path):
    write_plant(tmp_path, '"NO2 annual"', days=0)
    permit.write_weather(tmp_path, dt.date(2020, 7, 1), 730)
    result = emisfact.build_project(tmp_path, only=["aermod"], strict=True)
    assert list(result.runs["run"]) == ["NO2_annual_2020-2021.inp", "NO2_annual_2021-2022.inp"]
    dates = cards(runs(result) / "NO2_annual_2021-2022.inp")["STARTEND"]
    assert dates == ["2021 7 1 1 2022 6 30 24"]


def test_a_missing_year_is_no_gap_but_a_missing_hour_is():
    first, third = (np.arange(f"{year}", f"{year + 1}", dtype="M8[h]") for year in (2019, 2021))
    years = weather_years(np.concatenate([first, third]))
    assert ([len(year) for year in years.whole], years.has_gap) == ([8760, 8760], False)
    assert weather_years(np.concatenate([first, np.delete(third, 100)])).has_gap


def test_with_averaging_a_lost_rate_and_a_missing_average_are_reported(tmp_path):
    top = 'years = 2020\naveraging = ["annual", "24-hour", "1-hour"]\nintermittent = ["GEN1"]'
    result = build(tmp_path, "", top, strict=False, **ONE_YEAR)
    assert [(p.code, p.about) for p in result.assumptions] == [
        ("run-lacks-average", ("site.inp", "1-hour"))
    ]
    (lost,) = (p for p in result.warnings if p.code == "intermittent-drops-rate")
    assert "PM10 from 'GEN1' in the 24-hour set (0.00936 lb/hr, not 0.0471 lb/hr)" in lost.cause
    assert "NOx from 'GEN1' in the 1-hour set" not in lost.cause
