import csv
from types import SimpleNamespace

import pytest
from support.files import EXAMPLES, MODELS, model_files, rows
from support.reference import TON

import emisfact
from emisfact.init.start import example_names

# Powertech, Dewey-Burdock Emissions Inventory, Table B-3: PM10, PM2.5, NOx, SO2 and CO in ton/yr.
TABLE_B3 = {
    "Disturbed": [257.78, 27.81, 16.62, 2.15, 11.67],
    "AccessRdSat": [17.44, 1.78, 0.72, 0.21, 0.61],
    "AccessRdCPP": [34.99, 3.56, 1.45, 0.43, 1.24],
    "NewWells": [115.04, 14.10, 51.85, 8.11, 61.71],
    "FacilitiesCPP": [9.00, 1.18, 4.62, 0.36, 1.27],
    "FacilitiesSat": [4.50, 0.59, 2.24, 0.17, 0.55],
    "HaulRd": [10.10, 1.04, 0.59, 0.18, 0.51],
    "OperWells": [32.30, 3.32, 1.96, 0.61, 1.70],
    "DecomWells": [69.50, 7.18, 7.30, 1.59, 4.49],
    "LandAPDewey": [5.35, 0.80, 0, 0, 0],
    "LandAPBurdock": [4.57, 0.68, 0, 0, 0],
    "AccessRdPublic": [181.48, 18.29, 2.78, 0.42, 2.00],
}
# USACE, Missouri River Commercial Dredging EIS, Appendix D: percent, in these scenarios.
SCENARIOS = ["proposed action", "no action", "alternative A", "alternative B", "alternative C"]
TABLE_D5 = {  # It misprints -79.69 as -79.96, and 165.83 as 165.81.
    "St. Joseph": [251.76, -100, 7.06, 163.05, 0.94],
    "Kansas City": [52.70, -100, -79.69, -53.74, 0.04],
    "Waverly": [48.32, -100, -26.25, 68.14, 0.30],
    "Jefferson City": [74.18, -100, -72.77, -37.93, 0.07],
    "St. Charles": [165.83, -100, -77.57, -49.07, 0.04],
}
TABLE_D6 = {
    "Master's dredge Penny": [0, -100, -86.70, -69.70, -26.85],
    "Shore Rau crane": [0, -100, -91.56, -80.84, -62.37],
}
TABLE_D7 = {
    "Capital Sand tug Tarkio": {
        "Waverly": [16.85, 42.98, 43.01, 21.11],
        "Jefferson City": [56.96, 45.69, 45.70, 60.63],
        "St. Charles": [26.19, 11.34, 11.30, 18.26],
    },
    "Hermann Sand tug Kathryn": {
        "Jefferson City": [45.46, 60.69, 60.79, 55.99],
        "St. Charles": [54.55, 39.31, 39.22, 44.01],
    },
    "Holliday Sand tug Sibley": {
        "St. Joseph": [25.28, 37.80, 39.59, 11.79],
        "Kansas City": [67.26, 43.95, 42.67, 79.99],
        "Waverly": [7.47, 18.26, 17.74, 8.22],
    },
}


@pytest.fixture(scope="module")
def missouri():
    projects = emisfact.load_scenarios(EXAMPLES / "missouri-river")
    return {
        p.scenario: {
            (r.emitter, r.group): SimpleNamespace(
                emitter=r.emitter, share=r.share, mass=p.emissions.annual_mass_of(r)
            )
            for r in p.emissions.emitter_rates
        }
        for p in projects
    }


@pytest.mark.parametrize("name", example_names())
def test_every_scenario_passes_the_mass_check_within_calpuffs_limits(tmp_path, name):
    emisfact.init_project(tmp_path, example=name)
    results = emisfact.build_scenarios(tmp_path, only=MODELS)
    assert [result.passed for result in results] == [True] * (6 if name == "missouri-river" else 1)
    assert not [
        w
        for result in results
        for w in result.warnings
        if "stock" in w.cause or "not used" in w.cause
    ]


def test_an_example_as_a_workbook(tmp_path):
    for folder, excel in (("csv", False), ("book", True)):
        emisfact.init_project(tmp_path / folder, example="rail-barge-farm", excel=excel)
    assert model_files(tmp_path / "book") == model_files(tmp_path / "csv")


@pytest.mark.parametrize("model", MODELS)
def test_dewey_burdock_writes_table_b3(tmp_path, model):
    balance = emisfact.build_project(EXAMPLES / "dewey-burdock", tmp_path, [model]).balance
    totals = (
        balance.groupby(["group", "pollutant"], sort=False)["written"].sum().unstack(sort=False)
    )
    for group, tons in TABLE_B3.items():
        assert totals.loc[group, ["PM10", "PM2.5", "NOx", "SO2", "CO"]].tolist() == pytest.approx(
            tons, abs=0.03
        )


def test_table_d5(missouri):
    for segment, changes in TABLE_D5.items():
        key = next(key for key in missouri["existing"] if key[1] == segment and "Sand" in key[0])
        whole = {name: work[key].mass[0] / work[key].share for name, work in missouri.items()}
        assert [100 * (whole[name] / whole["existing"] - 1) for name in SCENARIOS] == pytest.approx(
            changes, abs=0.0051
        )


def test_table_d6(missouri):
    for emitter, changes in TABLE_D6.items():
        mass = {
            name: sum(w.mass[0] for w in work.values() if w.emitter == emitter)
            for name, work in missouri.items()
        }
        assert [
            100 * (mass[name] / mass["proposed action"] - 1) for name in SCENARIOS
        ] == pytest.approx(changes, abs=0.0051)
        assert mass["existing"] == 0


def test_table_d7(missouri):
    for emitter, segments in TABLE_D7.items():
        for segment, percents in segments.items():
            found = [
                100 * missouri[name][emitter, segment].share
                for name in SCENARIOS
                if name != "no action"
            ]
            assert found == pytest.approx(percents, abs=0.01)


def test_a_dredge_and_a_tug_on_paper(missouri):
    def nox(emitter):
        return sum(
            work.mass[1] for work in missouri["existing"].values() if work.emitter == emitter
        )

    assert nox("Capital Sand dredge Kathy Lee") == pytest.approx(
        1150 * 0.7457 * 1920 * 0.8 * 13.2, rel=1e-5
    )
    loaded_hours = 0.5 * 373 + 0.6 * 435 + 0.4 * 216 + 0.6 * 250
    assert nox("Capital Sand tug Allison Marie") == pytest.approx(
        3 * 600 * 0.7457 * loaded_hours * 9.8, rel=1e-5
    )


def test_one_scenario_leaves_the_others_and_the_comparison(tmp_path, run):
    project = EXAMPLES / "missouri-river"
    for name in ("existing", "Alternative A"):
        assert (
            run("build", project, "-o", tmp_path, "--only", "calpuff7", "--scenario", name).status
            == 0
        )
    totals = next(
        r
        for r in rows(tmp_path / "scenarios.csv")
        if (r["pollutant"], r["group"]) == ("NOx", "Total")
    )
    for folder, name in (("existing", "existing"), ("alternative-a", "alternative A")):
        written = sum(
            float(r["written"])
            for r in rows(tmp_path / folder / "balance.csv")
            if r["pollutant"] == "NOx"
        )
        assert written == pytest.approx(float(totals[name]))


def test_solution_mining_in_the_spr_example():
    cube = emisfact.load_project(EXAMPLES / "spr-construction").cube("POND")
    assert float(cube["annual_mass"].sel(pollutant="NMHC")[0]) / TON == pytest.approx(
        19.9, abs=0.05
    )


@pytest.mark.parametrize("name", ["missouri-river", "rail-barge-farm", "spr-construction"])
def test_the_calculators_examples_assume_nothing(name):
    assert emisfact.load_scenarios(EXAMPLES / name, strict=True)


def test_the_tonnage_of_alternative_a_follows_from_the_proposed_action(missouri):
    printed = {
        "Capital Sand tug Tarkio": {
            "Waverly": 330_947,
            "Jefferson City": 351_818,
            "St. Charles": 87_293,
        },
        "Hermann Sand tug Kathryn": {"Jefferson City": 78_182, "St. Charles": 50_634},
        "Holliday Sand tug Sibley": {
            "St. Joseph": 350_000,
            "Kansas City": 406_995,
            "Waverly": 169_053,
        },
    }
    work, proposed = missouri["alternative A"], missouri["proposed action"]
    for emitter, segments in printed.items():
        found = {name: work[emitter, name].share * sum(segments.values()) for name in segments}
        assert found == pytest.approx(segments, abs=1)
    for key, asked, tons in (
        (("Master's dredge Penny", "Kansas City"), 1_000_000, 133_005),
        (("Shore Rau crane", "Rau plant"), 100_000, 8_439),
    ):
        assert round(asked * work[key].mass[0] / proposed[key].mass[0]) == tons


def test_the_boats_reach_smoke_in_two_counties(tmp_path):
    """60 outboards for 137.79 hours, 25 inboards for 32.86, and 15 jets for 32.86."""
    assert emisfact.build_project(EXAMPLES / "rail-barge-farm", tmp_path, ["smoke"]).passed
    lines = (tmp_path / "smoke" / "2023" / "arinv.csv").read_text("utf-8").splitlines()
    boats = [r for r in csv.reader(lines) if r[5:6] == ["2282000000"] and r[7] == "NOX"]
    assert {record[1] for record in boats} == {"19103", "19139"}
    outboard_hours = (0.5 * 92 + 2.5 * 92 + 0.5 * 91) * 3 / 7
    work = 60 * 70 * outboard_hours * 1.34 + (25 * 220 * 5.35 + 15 * 110 * 5.98) * 230 / 7
    assert sum(float(record[8]) for record in boats) == pytest.approx(0.21 * work / TON, rel=1e-5)
