"""Real AERMOD runs each standard's file on two years, and gives what a run typed by hand does."""

import os

import numpy as np
import pytest
from support import aermod, permit
from support.aermod import needs_aermod
from support.files import edit
from support.permit import LB_HR, build

pytestmark = needs_aermod

POLLUTANTS = ("NOx", "SO2", "CO", "PM10", "PM2.5", "Pb")
POUNDS = {"DRUM": 22, "GEN1": 10.6, "GEN2": 5.3}  # an hour, of each pollutant
TONS = {"DRUM": 13.75, "GEN1": 0.2756, "GEN2": 0.1378}
RATES = "\n".join(
    [
        "emitter," + ",".join(f"{name} (lb/hr),{name} (tpy)" for name in POLLUTANTS),
        *(name + f",{POUNDS[name]},{TONS[name]}" * len(POLLUTANTS) for name in POUNDS),
    ]
)
# 2020 and 2021 have 104 Saturdays and 104 Sundays.
HOURS_A_YEAR = {"DRUM": 16 * (731 - 104) / 2} | dict.fromkeys(["GEN1", "GEN2"], 7 * (731 - 208) / 2)
HOURLY = {name: pounds * LB_HR for name, pounds in POUNDS.items()}
ANNUAL = {name: tons * 2000 / HOURS_A_YEAR[name] * LB_HR for name, tons in TONS.items()}
FACTORS = [
    "EMISFACT DRUM HRDOW 5*0 16*1 3*0 5*0 16*1 3*0 24*0",
    "EMISFACT GEN1-GEN2 HRDOW 9*0 7*1 8*0 48*0",
    "SRCGROUP ALL",
]
STANDARDS = """
"NO2 1-hour", "NO2 annual", "SO2 1-hour", "SO2 3-hour", "SO2 annual", "CO 1-hour", "CO 8-hour",
"PM10 24-hour", "PM2.5 24-hour", "PM2.5 annual", "Lead",
{ name = "PM2.5 24-hour", test = "increment" }, { name = "PM2.5 annual", test = "increment" },
{ name = "SO2 24-hour", test = "increment" }, { name = "PM10 annual", test = "increment" },
{ name = "SO2 1-hour", test = "significance" },
{ name = "NO2 1-hour state", pollutant = "NO2", averaging = "1-hour", rank = 1 },
{ name = "NO2 1-hour ARM2", pollutant = "NO2", averaging = "1-hour", deck = "no2.inp",\
  one_at_a_time = "GEN*" },
"""
BY_HAND = {  # POLLUTID, AVERTIME, rank and rates
    "NO2_1-hour": ("NO2", "1", "8TH", HOURLY),
    "NO2_annual_*": ("NO2", "ANNUAL", "", ANNUAL),
    "SO2_1-hour": ("SO2", "1", "4TH", HOURLY),
    "SO2_3-hour_*": ("SO2", "3", "2ND", HOURLY),
    "SO2_annual_*": ("SO2", "ANNUAL", "", ANNUAL),
    "CO_1-hour_*": ("CO", "1", "2ND", HOURLY),
    "CO_8-hour_*": ("CO", "8", "2ND", HOURLY),
    "PM10_24-hour": ("PM10", "24", "3RD", HOURLY),
    "PM25_24-hour": ("PM25", "24", "8TH", HOURLY),
    "PM25_annual": ("PM25", "ANNUAL", "", ANNUAL),
    "Lead_3-month": ("LEAD", "MONTH", "1ST", HOURLY),
    "PM25_24-hour_increment_*": ("OTHER", "24", "2ND", HOURLY),
    "PM25_annual_increment_*": ("OTHER", "ANNUAL", "", ANNUAL),
    "SO2_24-hour_increment_*": ("SO2", "24", "2ND", HOURLY),
    "PM10_annual_increment_*": ("PM10", "ANNUAL", "", ANNUAL),
    "SO2_1-hour_significance": ("SO2", "1", "1ST", HOURLY),
    "NO2_1-hour_state": ("OTHER", "1", "1ST", HOURLY),
    "NO2_1-hour_ARM2_GEN1": ("NO2", "1", "8TH", HOURLY | {"GEN2": 0}),
    "NO2_1-hour_ARM2_GEN2": ("NO2", "1", "8TH", HOURLY | {"GEN1": 0}),
}
RUNS = {
    name.replace("*", str(y)): (y * ("*" in name), *own)
    for name, own in BY_HAND.items()
    for y in (2020, 2021)
}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    outputs = ["RECTABLE 1 8-20", "MAXDCONT ALL 8 THRESH 1 parts.txt", "MAXDAILY ALL days.txt"]
    chemistry = permit.run_text("NO2", "1", "DFAULT CONC ARM2", ou=outputs)
    (folder / "no2.inp").write_text(chemistry, "utf-8")
    outputs = ["RECTABLE ALLAVE 1ST 6TH", "MAXTABLE ALLAVE 10", "PLOTFILE ANNUAL ALL year.plt"]
    build(folder, STANDARDS, rates=RATES, ou=[*outputs, "SUMMFILE all.sum"])
    assert sorted(permit.listed_runs(folder)) == sorted(f"{name}.inp" for name in RUNS)
    return folder


def value_in(path):
    (line,) = (line for line in path.read_text("utf-8").splitlines() if not line.startswith("*"))
    return float(line.split()[2])


def run_by_hand(folder, year, pollutant, average, rank, rates, options="DFAULT CONC"):
    """A year by itself gets a weather file of its own, and no STARTEND."""
    for suffix in ("sfc", "pfl"):
        lines = (folder / f"w.{suffix}").read_text("utf-8").splitlines(keepends=True)
        kept = [line for line in lines if not year or line[:2] in ("  ", str(year)[2:])]
        (folder / f"hand.{suffix}").write_text("".join(kept), "utf-8")
    outputs = [f"RECTABLE {average} {rank}"] * bool(rank) + [
        f"PLOTFILE {average} ALL {rank} hand.plt"
    ]
    text = permit.run_text(
        pollutant, average, options, rates, so=FACTORS, ou=outputs, weather="hand"
    )
    (folder / "hand.inp").write_text(text, "utf-8")
    assert not aermod.execute(folder / "hand.inp")
    return value_in(folder / "hand.plt")


@pytest.mark.parametrize("name", RUNS)
def test_the_design_value_is_that_of_a_run_typed_by_hand(plant, name):
    path = plant / "out" / "runs" / f"{name}.inp"
    assert not aermod.execute(path)
    options = "DFAULT CONC" + " ARM2" * ("ARM2" in name)
    expected = run_by_hand(plant, *RUNS[name], options)
    assert expected > 0.01
    assert value_in(path.with_suffix(".plt")) == pytest.approx(expected, abs=2e-5)
    assert path.with_name(permit.listed_runs(plant)[path.name]["result_file"]).is_file()


def test_one_hour_no2_is_the_mean_of_each_years_eighth_highest_day(plant):
    outputs = ["POSTFILE 1 ALL UNFORM ALL.post"]
    text = permit.run_text("OTHER", "1", rates=HOURLY, so=FACTORS, ou=outputs)
    (plant / "hours.inp").write_text(text, "utf-8")
    assert not aermod.execute(plant / "hours.inp")
    days = aermod.concentration(plant, "ALL").reshape(-1, 24).max(axis=1)
    expected = np.mean([np.sort(year)[-8] for year in (days[:366], days[366:])])
    path = plant / "out" / "runs" / "NO2_1-hour.inp"
    assert not aermod.execute(path)
    assert value_in(path.with_suffix(".plt")) == pytest.approx(expected, abs=2e-5)


def test_verify_measures_each_year_and_finds_an_edited_rank(tmp_path, run):
    top = 'timezone = "America/Chicago"'
    build(tmp_path, '"NO2 1-hour", { name = "PM10 24-hour", test = "increment" }', top)
    command = "verify", tmp_path, "--aermod", os.environ["AERMOD_EXE"]
    outcome = run(*command)
    assert (outcome.status, "confirmed 6 checks" in outcome.out) == (0, True), outcome.out
    assert "3 sources in 8,760 hours" in outcome.out
    assert not aermod.execute(tmp_path / "out" / "runs" / "PM10_24-hour_increment_2021.inp")
    edit(tmp_path / "out" / "runs" / "NO2_1-hour.inp", "POLLUTID NO2", "POLLUTID NOX")
    assert run(*command).status == 1
