"""Limits by averaging time, hours, stack data and likely causes. Figures are worked on paper."""

import pytest
from support.files import problems
from support.submittals import POUND_AN_HOUR, run_text, stack, write_workbook

from emisfact import audit_file


@pytest.fixture
def audit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def audited(table, cards=None, averaging="24", pollutid="PM10", **options):
        (tmp_path / "run.inp").write_text(run_text(cards or stack(), pollutid, averaging), "utf-8")
        if isinstance(table, dict):
            options["against"] = write_workbook(tmp_path / "permit.xlsx", table)
        elif table:
            (tmp_path / "permit.csv").write_text(table, "utf-8")
            options["against"] = "permit.csv"
        return audit_file("run.inp", **options)

    return audited


def wrong(audit):
    rows = audit.comparison.query("result == 'MISMATCH'")
    return dict(zip(rows["figure"], rows["likely_cause"], strict=True))


def codes(audit):
    return [finding.code for finding in audit.findings]


# 10 lb/hr, 120 lb/day and 8.76 tons, which is a mean of 2 lb/hr.
LIMITS = "source,PM10 (lb/hr),PM10 (lb/day),PM10 (tpy)\nGEN,10,120,8.76\n"
MEAN = "an annual mean in a short-term run"


@pytest.mark.parametrize(
    ("averaging", "pounds", "hours", "mismatches"),
    [
        ("ANNUAL", 2, 24, []),
        ("PERIOD", 4, 12, []),
        ("ANNUAL", 10, 12, ["annual mass"]),
        ("24", 10, 12, []),
        ("24", 5, 24, []),
        ("24", 20, 6, ["highest hour"]),
        ("24", 10, 8, ["highest day"]),
        ("24", 10, 24, ["highest day"]),
        ("1", 10, 24, []),
        ("1", 5, 24, ["highest hour"]),
        ("8 24", 5, 24, ["highest hour"]),
        ("1 24 ANNUAL", 10, 12, []),
        ("24 ANNUAL", 1, 24, ["highest day", "annual mass"]),
    ],
)
def test_a_run_is_held_to_the_limits_of_its_averages(audit, averaging, pounds, hours, mismatches):
    assert list(wrong(audit(LIMITS, stack(pounds=pounds, hours=hours), averaging))) == mismatches


def test_the_option_says_what_a_run_is_for(audit):
    assert not audit(LIMITS, stack(pounds=2), "24").passed
    assert audit_file("run.inp", against="permit.csv", averaging="annual").passed


@pytest.mark.parametrize(("pounds", "passes"), [(500 / 8760, True), (400 / 8760, False), (1, True)])
def test_an_annual_run_with_no_tons_is_held_to_the_permitted_hours(audit, pounds, passes):
    table = "source,PM10 (lb/hr),hr/yr\nGEN,1,500\n"
    assert audit(table, stack(pounds=pounds), "ANNUAL").passed == passes


def test_hours_in_cells_are_limits_and_other_figures_beside_them_are_reported(audit):
    table = "source,PM10 (lb/hr),Conditions\nGEN,1,{}\n"
    plain = audit(table.format("at most 16 hr/day"), stack(pounds=1, hours=12))
    assert (list(wrong(plain)), codes(plain)) == (["hours a day"], [])
    mixed = audit(table.format("16 hr/day; 1.2 tpy"), stack(pounds=1, hours=12))
    assert list(wrong(mixed)) == ["hours a day"]
    assert any("1.2 tpy" in finding.cause for finding in mixed.findings)


def test_hours_in_one_cell_do_not_hide_a_column_of_limits(audit):
    table = "source,PM10 (lb/hr),CO (lb/hr)\nDRUM,22,1\nGEN,5 (max 500 hr/yr),1\n"
    [problem] = problems(audit, table)
    assert problem.where == "permit.csv, row 3, column 'PM10 (lb/hr)'"


@pytest.mark.parametrize("heading", ["PM10 at 500 hr/yr (tpy)", "Annual PM10 at full hours (tpy)"])
def test_a_heading_of_masses_that_mentions_hours_is_no_limit_on_hours(audit, heading):
    result = audit(f"source,PM10 (lb/hr),{heading}\nGEN,1,0.25\n", stack(pounds=1))
    assert "hours a year" not in set(result.comparison["figure"])


def test_tons_alone_are_only_a_floor_in_a_short_term_run(audit):
    table = "source,PM10 (lb/hr),PM10 (tpy)\nGEN,--,4.38\n"
    above = audit(table, stack(pounds=3))
    assert (above.passed, codes(above)) == (True, ["no-short-term-limit"])
    assert not audit(table, stack(pounds=0.5)).passed
    assert not audit(table, stack(pounds=3), allow="below").passed
    assert not audit("source,PM10 (tpy)\nGEN,4.38\n", stack(pounds=3)).passed


@pytest.mark.parametrize(
    ("averaging", "pounds", "names", "passes"),
    [
        ("1", None, "GEN", True),
        ("1", 2, "OTHER,g*", True),
        ("1", 11, "GEN", False),
        ("1", None, "OTHER", False),
        ("1 8", 2, "GEN", False),
        ("24", 2, "GEN", False),
        ("1 ANNUAL", None, "GEN", False),
        ("1 ANNUAL", 2, "GEN", True),
    ],
)
def test_intermittent_sources(audit, averaging, pounds, names, passes):
    cards = stack("OTHER") + (stack(pounds=pounds) if pounds else "")
    table = LIMITS.replace("PM10", "NOx")
    assert audit(table, cards, averaging, "NO2", intermittent=names).passed == passes


def test_an_intermittent_source_that_nothing_has_is_refused(audit):
    (problem,) = problems(audit, LIMITS, intermittent="GENN")
    assert (problem.code, problem.remedy) == ("unknown-intermittent-source", "Did you mean 'GEN'?")


@pytest.mark.parametrize(("pollutid", "heading"), [("LEAD", "Pb"), ("SO2", "SOx"), ("NOX", "NO2")])
def test_other_names_of_a_pollutant(audit, pollutid, heading):
    assert audit(f"source,{heading} (lb/hr)\nGEN,1\n", pollutid=pollutid).passed


@pytest.mark.parametrize(
    ("heading", "cell", "figure", "expected", "found"),
    [
        ("Operating Limit (hr/day)", 16, "hours a day", 16, 10),
        ("Limit (hours/day)", 16, "hours a day", 16, 10),
        ("max_hours_per_day", 16, "hours a day", 16, 10),
        ("Daily operating hours", 16, "hours a day", 16, 10),
        ("Annual (hrs/yr)", '"4,000"', "hours a year", 4000, 3650),
        ("Hours of operation per year", 4000, "hours a year", 4000, 3650),
        ("Condition", '"At most 4,000 hours per year"', "hours a year", 4000, 3650),
    ],
)
def test_fewer_hours_than_permitted(audit, heading, cell, figure, expected, found):
    result = audit(f"source,PM10 (lb/hr),{heading}\nGEN,1,{cell}\n", stack(hours=10))
    row = result.comparison.iloc[0]
    assert (row["figure"], row["expected"], row["found"]) == (figure, expected, found)
    assert (result.passed, result.findings) == (False, [])


def test_more_hours_than_permitted_are_a_note(audit):
    result = audit("source,PM10 (lb/hr),PM10 (lb/day),hr/day\nGEN,1,16,16\n")
    assert (result.passed, codes(result)) == (True, ["more-hours-than-permitted"])


def test_hours_in_a_long_table(audit):
    table = "source,pollutant,limit,unit\nGEN,PM10,1,lb/hr\nGEN,Operation,16,hr/day\n"
    assert list(wrong(audit(table, stack(hours=10)))) == ["hours a day"]


def test_a_day_has_at_most_24_hours(audit):
    (problem,) = problems(audit, "source,PM10 (lb/hr),hr/day\nGEN,1,500\n")
    assert problem.code == "permit-too-many-hours"


AREA = "SO LOCATION GEN AREA 0 0 0\nSO SRCPARAM GEN {} 2 20 30\n"


@pytest.mark.parametrize(
    ("cards", "allow", "cause"),
    [
        (stack(pounds=10 / POUND_AN_HOUR), "above", "lb/hr typed as g/s"),
        (stack(pounds=8.76 / POUND_AN_HOUR), "above", "ton/yr typed as g/s"),
        (stack(pounds=10 * POUND_AN_HOUR), "below", "g/s taken for lb/hr, and converted"),
        (stack(pounds=2), "below", MEAN),
        (stack(pounds=4, hours=12), "below", MEAN),
        (AREA.format(1.26), "above", "a rate not divided by its area of 600 m²"),
    ],
)
def test_a_known_mistake_fails_in_an_allowed_direction(audit, cards, allow, cause):
    table = "source,PM10 (lb/hr),PM10 (tpy)\nGEN,10,8.76\n"
    assert wrong(audit(table, cards, allow=allow)) == {"highest hour": cause}


def test_another_ratio_or_another_pollutants_rate_may_be_allowed(audit):
    assert audit(LIMITS, stack(pounds=50), allow="above").passed
    table = "source,PM10 (lb/hr),TSP (lb/hr)\nGEN,1,2.5\n"
    assert wrong(audit(table, stack(pounds=2.5))) == {"highest hour": "the rate of TSP"}
    assert audit(table, stack(pounds=2.5), allow="above").passed


# The run's stack is 7.62 m high and 0.3048 m wide, at 700 K and 30 m/s.
@pytest.mark.parametrize(
    ("heading", "right", "mistaken", "cause"),
    [
        ("Stack Height (ft)", 25, 7.62, "feet typed as metres"),
        ("Rel. Ht (m)", 7.6, 25, "metres taken for feet, and converted"),
        ("stack_height_ft", 25, 30, ""),
        ("Height above ground", "25 ft", "20 ft", ""),
        ("Exit Temp. (°F)", 800, 700, "°F typed as K"),
        ("Exhaust gas temperature (C)", 427, 700, "°C typed as K"),
        ("Temp (K)", 700, "ambient", ""),
        ("Exit Velocity (fps)", 98.4, 30, "ft/s typed as m/s"),
        ("Velocity (ft/min)", 5906, 30, "ft/min typed as m/s"),
        ("Stack ID (in)", 12, 24, "the radius typed as the diameter"),
        ("Flow rate (acfm)", 4640, 5500, ""),
    ],
)
def test_stack_data_in_any_unit(audit, heading, right, mistaken, cause):
    table = f"EPN,PM10 (lb/hr),{heading}\nGEN,1,{{}}\n"
    agreeing = audit(table.format(right))
    assert (agreeing.passed, len(agreeing.comparison), agreeing.findings) == (True, 2, [])
    assert list(wrong(audit(table.format(mistaken), allow="above")).values()) == [cause]


def test_values_are_shown_in_the_permits_unit(audit):
    result = audit("source,Height (ft),Temp (°F)\nGEN,25,600\n", stack(release="25 600 30 0.3"))
    assert result.comparison["found"].round().tolist() == [82, 620]


@pytest.mark.parametrize(("cell", "passes"), [("ambient", True), (70, True), (300, False)])
def test_ambient_air(audit, cell, passes):
    table = f"source,Height (m),Temp (F)\nGEN,5,{cell}\n"
    assert audit(table, stack(release="5 0 9 1")).passed == passes


def test_a_stack_column_with_no_unit_is_an_assumption(audit):
    result = audit("source,PM10 (lb/hr),Stack height\nGEN,1,7.62\n")
    assert (codes(result), "1 assumption" in result.verdict()) == (["si-unit-assumed"], True)


def test_a_stack_that_is_modeled_as_a_volume_is_pointed_out(audit):
    cards = "SO LOCATION GEN VOLUME 0 0 0\nSO SRCPARAM GEN 1 7.62 1 1\n"
    result = audit("source,Height (ft),Diameter (ft)\nGEN,25,1\n", cards)
    assert "permit-stack-of-other-type" in codes(result)


def test_other_heights_and_flows_are_not_the_stacks(audit):
    table = (
        "source,PM10 (lb/hr),Building height (ft),Fuel flow (gal/hr),Flow (dscfm)\nGEN,1,9,9,9\n"
    )
    assert audit(table).passed


@pytest.mark.parametrize(
    ("place", "passes", "notes"),
    [
        ("500001 4400000 0", True, []),
        ("500030 4400040 0", False, []),
        ("0 0 0", True, ["permit-positions-not-compared"]),
    ],
)
def test_positions(audit, place, passes, notes):
    table = "source,PM10 (lb/hr),UTM Easting (km),UTM Northing (km)\nGEN,1,500,4400\n"
    result = audit(table, stack(place=place))
    assert (result.passed, codes(result)) == (passes, notes)


def test_headings_under_bands(audit):
    table = ",Stack,NOx,,PM10,\nEPN,Height (ft),lb/hr,tpy,lb/hr,tpy\nGEN,25,3,9,1,4.38\n"
    result = audit(table, averaging="ANNUAL")
    assert (result.passed, result.comparison["expected"].tolist()) == (True, [4.38, 25])


def test_every_sheet_of_a_workbook_is_read(audit):
    result = audit(
        {
            "Cover": [["Draft permit"], ["Name", "An illustrative plant"]],
            "Stacks": [
                ["Table 2"],
                ["Stack", "Height", "Diameter"],
                [None, "(ft)", "(in)"],
                ["GEN", 30, 12],
            ],
            "NOx": [["EPN", "lb/hr"], ["GEN", 9]],
            "PM10": [["EPN", "lb/hr"], ["GEN", 1]],
            "Empty": [],
        }
    )
    assert (list(wrong(result)), len(result.comparison)) == (["height"], 3)
    assert codes(result) == ["permit-sheet-not-read", "permit-pollutant-not-in-file"]
    assert result.findings[0].cause.endswith("the sheet Cover.")


def test_of_two_sheets_that_disagree_that_of_limits_holds(audit):
    heading = ["EPN", "PM10 (lb/hr)"]
    result = audit({"Actual": [heading, ["GEN", 0.4]], "Limits": [heading, ["GEN", 1]]})
    assert (result.passed, codes(result)) == (True, ["permit-sheets-disagree"])


def test_the_applicants_working_does_not_stop_the_review(audit):
    heading = ["EPN", "PM10 (lb/hr)"]
    result = audit({"Fuels": [heading, ["GEN", 0.4], ["GEN", 1]], "Limits": [heading, ["GEN", 1]]})
    assert (result.passed, codes(result)) == (True, ["permit-masses-not-read"])


def test_a_faulty_cell_on_any_sheet_is_an_error(audit):
    sheets = {
        "A": [["EPN", "PM10 (lb/hr)"], ["GEN", 1]],
        "B": [["EPN", "Height (ft)"], ["GEN", "tall"]],
    }
    (problem,) = problems(audit, sheets)
    assert problem.where.startswith("permit.xlsx#B, row 2")
    assert "If 'B' has none of the permit's terms" in problem.remedy


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        (stack(release="450 400 10 1"), "a height of 450 m"),
        (stack(release="10 220 10 1"), "a temperature of 220 K"),
        (stack(release="10 400 240 1"), "a velocity of 240 m/s"),
        (stack(release="4 400 10 12"), "a diameter of 12 m on a stack of 4 m"),
        (AREA.format(0.5), "300 g/s"),
    ],
)
def test_unreal_values_are_a_note_with_no_table(audit, cards, words):
    result = audit(None, cards)
    assert (result.passed, codes(result)) == (True, ["unreal-parameter"])
    assert words in result.findings[0].cause


def test_a_flare_and_a_power_plant_are_real(audit):
    cards = stack("FLARE", release="60 1273 20 4") + stack("UNIT", 9000, "305 420 35 9")
    assert audit(None, cards).findings == []


def test_a_source_in_no_group_but_all(audit):
    (note,) = audit(None, stack() + stack("B") + "SO SRCGROUP FACILITY GEN").findings
    assert note.cause == "B is in no group but ALL."


ROAD = """\
** LINE VOLUME Source ID = HAUL
** DESCRSRC Haul road
SO LOCATION L0000001 VOLUME 0 0 0
SO LOCATION L0000002 VOLUME 9 0 0
** End of LINE VOLUME Source ID = HAUL
SO SRCPARAM L0000001 0.063 2.55 4.19 2.37
SO SRCPARAM L0000002 0.063 2.55 4.19 2.37
"""


@pytest.mark.parametrize("name", ["HAUL", "Haul Road"])
def test_a_road_is_one_row_under_its_name(audit, name):
    result = audit(f"source,PM10 (lb/hr),Release height (m)\n{name},1,2.55\n", ROAD)
    (row,) = result.sources.itertuples()
    assert (row.source, row.peak_g_s, row.description) == ("HAUL", 0.126, "Haul road")
    assert (result.passed, len(result.comparison), result.findings) == (True, 2, [])
