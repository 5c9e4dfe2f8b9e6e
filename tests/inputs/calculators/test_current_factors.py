"""Engines by tier, stationary sources and crushed stone, against their sources' own figures."""

import pytest
from support.calculators import LB, assumptions, grams, notes, write
from support.files import problems

from emisfact import inventory

ENGINE = "emitter,equipment,tier,power,hours,load,life_used,displacement,model_year,sulfur\n"


def per_hour(tmp_path, equipment, tier, power, rest="0,,,"):
    return grams(write(tmp_path, "engines", f"{ENGINE}E,{equipment},{tier},{power},1,1,{rest}"))


# EXHNOX.EMF and EXHPM.EMF, code 2270002069, 175 to 300 hp.
@pytest.mark.parametrize(
    ("tier", "nox", "pm"),
    [
        ("0", 7.94, 0.49),
        ("Tier 1", 5.28, 0.31),
        ("T2", 3.79, 0.16),
        ("3.0", 2.61, 0.22),
        ("4i", 2.50, 0.0092),
        ("Tier 4 Final", 0.28, 0.0092),
    ],
)
def test_nonroads_dozer(tmp_path, tier, nox, pm):
    found = per_hour(tmp_path, "diesel dozer", tier, "300 hp")
    assert [found["NOx"], found["PM10"]] == pytest.approx([300 * nox, 300 * pm])
    assert assumptions(tmp_path) == ()


@pytest.mark.parametrize(
    ("equipment", "tier", "hp", "nox"),
    [
        ("Excavators", "1", 175, 5.36),
        ("excavator", "1", 301, 5.70),
        ("excavator", "4 final", 40, 3.00),
        ("excavator", "4 final", 800, 2.39),
        ("Generator Sets", "4 final", 800, 0.46),
        ("generator", "4 interim", 1500, 0.46),
    ],
)
def test_nonroads_bands(tmp_path, equipment, tier, hp, nox):
    found = per_hour(tmp_path, equipment, tier, f"{hp} hp", "0,,,")
    assert found["NOx"] == pytest.approx(hp * nox)


def test_a_diesels_load_age_and_fuel(tmp_path):
    table = f"{ENGINE}E,diesel grader,3,200 hp,10,typical,50%,,,15 ppm"
    found, work = grams(write(tmp_path, "engines", table)), 200 * 10 * 0.59
    assert found["PM10"] == pytest.approx(work * 0.22 * 1.2365)
    assert found["SO2"] == pytest.approx(work * 0.371 * LB * 30e-6)
    assert found["CO2"] == pytest.approx(work * (0.371 * LB - 0.19) * 0.87 * 44 / 12)


def test_a_stored_row_keeps_its_factors_though_it_has_a_tier(tmp_path):
    write(tmp_path, "engines", "emitter,equipment,tier,hp,hours\nE,crane,4,100,1")
    assert grams(tmp_path)["NOx"] == pytest.approx(100 * 4.41e-6 * 2000 * LB)
    assert "'diesel crane'" in assumptions(tmp_path)[0].remedy


def test_stationary_diesels(tmp_path):
    small = per_hour(tmp_path, "stationary diesel", "", "600 hp", ",,,")
    assert [small["NOx"], small["SO2"]] == pytest.approx([18.6 * LB, 1.23 * LB])
    large = per_hour(tmp_path, "stationary diesel", "", "1000 kW", ",,,15 ppm")
    # As others have converted Table 3.4-1: g/kWh, and g/hp-hr for SO2.
    assert [round(large["NOx"] / 1000, 1), round(large["PM10"] / 1000, 2)] == [14.6, 0.43]
    assert round(large["SO2"] / 1341.02, 3) == 0.006


@pytest.mark.parametrize(
    ("equipment", "tier", "power", "rest", "nox", "pm"),
    [
        ("marine standard", 3, "500 kW", ",2 L/cyl,2015,", 5.6, 0.11),
        ("marine standard", 3, "500 kW", ",3.5,2018,", 5.8, 0.10),
        ("marine standard", 3, "1500 kW", ",17,2018,", 7.0, 0.34),
        ("marine standard", 4, "1000 kW", ",,,", 1.8, 0.04),
        ("line haul locomotive", 4, "4400 hp", ",,,", 1.3, 0.03),
        ("switch locomotive", 0, "2000 hp", ",,,", 11.8, 0.26),
    ],
)
def test_federal_limits(tmp_path, equipment, tier, power, rest, nox, pm):
    found, size = per_hour(tmp_path, equipment, tier, power, rest), float(power.split()[0])
    assert [found["NOx"] / size, found["PM10"] / size] == pytest.approx([nox, pm])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("excavator,3,30 hp,1,1,0,,,", "'tier' cannot be tier 3 for 30 hp"),
        ("excavator,3,800 hp,1,1,0,,,", "'tier' cannot be tier 3 for 800 hp"),
        ("excavator,5,80 hp,1,1,0,,,", "'tier' cannot be '5'"),
        ("diesel excavator,,80 hp,1,1,0,,,", "'tier' is missing"),
        ("marine standard,3,500 kW,1,1,,,,", "'displacement' is missing"),
        ("marine standard,4,500 kW,1,1,,,,", "The catalog has no marine standard"),
        ("marine,,500 kW,1,typical,,,2000,", "'load' is missing"),
    ],
)
def test_bad_engines(tmp_path, row, cause):
    (problem,) = problems(grams, write(tmp_path, "engines", f"{ENGINE}E,{row}"))
    assert problem.cause.startswith(cause)


@pytest.mark.parametrize("gas", ["2e6 scf", "2 MMscf", "2040 MMBtu"])
def test_a_gas_boiler(tmp_path, gas):
    table = f'emitter,catalog_entry,activity,heating_value\nB,"gas boiler, low NOx",{gas},typical'
    pounds = {name: mass / LB for name, mass in grams(write(tmp_path, "other", table)).items()}
    assert pounds == pytest.approx({"NOx": 100, "CO": 168, "PM10": 15.2, "PM2.5": 15.2, "SO2": 1.2})


def test_bay_areas_boiler_sulfur():
    """Gas with five times the sulfur gives 2.94e-3 lb/MMBtu."""
    catalog = inventory.built_in_catalog()
    heat = catalog.get("default", "natural gas", "heating value").value
    assert round(5 * catalog.get("process", "gas boiler", "SO2").value / heat, 5) == 2.94e-3


@pytest.mark.parametrize(
    ("entry", "tonnes", "published"),
    [
        ("stone crushing, wet", 260_000, {"TSP": 0.156, "PM10": 0.070, "PM2.5": 0.013}),
        ("stone screening, wet", 260_000, {"TSP": 0.286, "PM10": 0.096}),
        ("stone fines screening, wet", 260_000, {"TSP": 0.468, "PM10": 0.286}),
        ("stone transfer, dry", 1_300_000, {"TSP": 1.950, "PM10": 0.715}),
    ],
)
def test_taltals_table_4_10(tmp_path, entry, tonnes, published):
    write(tmp_path, "other", f'emitter,catalog_entry,throughput (tonne)\nC,"{entry}",{tonnes}')
    assert {name: round(mass / 1e6, 3) for name, mass in grams(tmp_path).items()} == published
    assert len(notes(tmp_path)) == ("PM2.5" not in published)


@pytest.mark.parametrize(("report", "expected"), [("AR4", 323), ("ar5", 293), ("AR6", 300.9)])
def test_warming_potentials_by_report(report, expected):
    found = inventory.co2_equivalent({"CH4": "1 g", "N2O": "1 g"}, report)
    assert found.magnitude == pytest.approx(expected)


def test_a_project_names_the_report_for_its_co2e(tmp_path):
    table = "emitter,activity (hr),CO2 (g/hr),CH4 (g/hr)\nA,1,1000,10"
    write(tmp_path, "other", table, top='warming_potentials = "AR5"')
    assert grams(tmp_path)["CO2e"] == pytest.approx(1280)
