"""2025 starts on a Wednesday: it has 261 weekdays, and 52 Saturdays and Sundays."""

import datetime as dt
import re
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import reference
from support.files import one_emitter, problems
from support.typed import assumptions, typed_project

from emisfact import InputError
from emisfact.common.messages import Problems
from emisfact.inputs.cells.holidays import describe_days_off, read_holidays
from emisfact.inputs.cells.schedule_phrases import parse_phrase


def activity_of(project):
    return project.emissions.values(project.emissions.emitter_rates[0].pattern)


def table(headings, *rows):
    """Cells are separated by bars."""
    lines = [f"Emitter|{headings}", *(f"E|{row}" for row in rows)]
    return "\n".join(",".join(f'"{cell}"' for cell in line.split("|")) for line in lines)


@pytest.mark.parametrize(
    ("hours", "headings", "rows"),
    [
        *(
            (8760, "Hours", [words])
            for words in ("24/7", "8760", "8,760 hrs/yr", "24 hrs", "24", "24 x 7 x 365", "24/7/52")
        ),
        (8760, "Months|Days|Hours", ["Annual|24/7|8760"]),
        (8760, "Months|Days|Hours", ["12 months|7 days/week|24 hours per day"]),
        (8760, "Schedule", ["24 hr/day, 7 days/wk, 52 wk/yr"]),
        (8760, "Hours/Day|Days/Week|Weeks/Year", ["24|7|52"]),
        (8760, "Annual Hours", ["8760"]),
        *((365 / 3, "Start Time|Hours/Day", [f"7am|{cell}"]) for cell in ("20 min", "20 min/day")),
        *((365 * 8, "Start Time|Hours/Day", [f"7am|8 {words}"]) for words in ("hrs", "a day")),
        (365 / 3, "Start Time|Hours (min/day)", ["7am|20"]),
        (154 * 24, "Months|Days|Hours", ["April 1 - October 31|Weekdays only|24 hrs"]),
        (365 * 8.5, "Hours", ["7:00 - 3:30 PM"]),
        (1540, "Operating Season|Days|Hours", ["April 1 - October 31|M-F|7am-5pm"]),
        (1540, "Months|Days|Hours", ["4/1-10/31|M-F|between 7 a.m. and 5 p.m."]),
        (1540, "Schedule", ["Apr through Oct, Monday to Friday, 7am until 5pm"]),
        (1540, "Start|End|Days|Hours", ["Apr 2025|October 2025|M-F|7am-5pm"]),
        (1540, "Start|End|Days|Hours", ["April|Oct|M-F|7am-5pm"]),
        (14 * 24, "Months", ["July 1-14"]),
        ((47 + 74) * 24, "Months", ["Nov 15 to March 15"]),
        ((16 + 10) * 24, "Dates", ["15 Apr - 30 Apr; Sept. 1st - Sept. 10th, 2025"]),
        (183 * 24, "Months", ["Q2-Q3"]),
        (313 * 10, "Days|Hours", ["daily except Sunday|7am-5pm"]),
        (2610, "Days|Hours", ["M-F|7am-5pm", "Sun|--"]),
        (2610, "Days|Hours", ["M-F|7am-5pm", "Sat, Sun|N/A"]),
        (2610, "Days|Start|End", ["M-F|7:00|17:00", "Sat|-|-"]),
        (2610, "Days|Hours", ["all|7am-5pm", "weekends|Closed"]),
        ((261 - 23) * 10, "Months|Days|Hours", ["all|M-F|7am-5pm", "Dec||shutdown"]),
        (2818, "Days|Hours", ["Mon-Fri; Sat|7am-5pm; 8am-12pm"]),
        (2818, "Days|Hours", ["Mon-Fri\nSat|7am-5pm\n8am-12pm"]),
        (2818, "Days|Hours", ["Mon-Fri; Sat; Sun|7am-5pm; 8am-noon; closed"]),
        (2818, "Hours", ["Mon-Fri 7am-5pm, Sat 8am-12pm, Sun closed"]),
        (2818, "Schedule", ["7am-5pm (M-F); 8am-12pm (Sat)"]),
        (183 * 14 + 182 * 9, "Months|Hours", ["Apr-Sep; Oct-Mar|6am-8pm; 8am-5pm"]),
        (261 * 8, "Days|Start|Hours/Day", ["M-F|07:00|8"]),
        (261 * 8, "Days|Start time|Hours", ["M-F|10pm|8 hrs"]),
        (261 * 8, "Days|Hours|hr/day|days/wk|wk/yr|hr/yr", ["M-F|7am-3pm|8|5|52|2080"]),
        (2818, "Days|Hours|Hours/Day|Hours/Year", ["M-F|7am-5pm|10|2818", "Sat|8am-noon|4|"]),
        (2610, "Days|Start|Hours/Day", ["M-F|7am|10", "Sat||0"]),
        (30 * 24, "Month number", ["9"]),
    ],
)
def test_what_is_certain(tmp_path, hours, headings, rows):
    project = typed_project(tmp_path, table(headings, *rows))
    assert activity_of(project).sum() == pytest.approx(hours)
    assert not project.warnings


@pytest.mark.parametrize(
    ("hours", "headings", "rows", "cause"),
    [
        (220, "Months|Days|Hours", ["9|M-F|7am-5pm"], "may be a count of months"),
        (93 * 24, "Start|End", ["Mar-25|Jun-25"], "25 Mar of every year, but it may be a month"),
        (261 * 24, "Days|Hours", ["M-F|--"], "'--' is read as all hours"),
        (3650, "Days|Hours", ["--|7am-5pm"], "'--' is read as all days"),
        (2610 + 52 * 24, "Days|Hours", ["M-F|7am-5pm", "Sun|"], "A blank is read as all hours"),
        (313 * 9, "Days|Hours", ["M-F; Sat|7am-noon; 1pm-5pm"], "are not paired"),
        (2818, "Days|Hours", ["M-F, Sat|7am-5pm, 8am-noon"], "are paired"),
        (
            209 * 10 + 52 * 6,
            "Days|Hours",
            ["Mon-Thu / Fri|06:00-16:00 / 06:00-12:00"],
            "are paired",
        ),
        (209 * 10 + 52 * 6, "Days|Hours", ["Mon-Thu/Fri|6am-4pm/6am-noon"], "are paired"),
        (209 * 10 + 52 * 6, "Days|Hours Ending", ["Mon-Thu, Fri|7-16, 7-12"], "are paired"),
        (104 * 10 + 52 * 6, "Days|Hours", ["Mon, Tue / Fri|6am-4pm / 6am-noon"], "are paired"),
        (104 * 4, "Days|Hours", ["Sat, Sun|06:00-08:00, 16:00-18:00"], "are not paired"),
        (2610, "Days|Hours|Hours/Day", ["M-F|7am-5pm|8"], "8 hours a day, .* has 10 hours a day"),
        (2610, "Days|Hours|Weeks/Year", ["M-F|7am-5pm|40"], "has 52.1 weeks a year"),
        (8760, "Hours|Hours/Year", ["all|500"], "500 hours a year, .* has 8,760"),
        (261 * 24, "Days|Hours", ["M-F|24/7"], "7 days a week, but its schedule has 5"),
        (261 * 24, "Days|Hours/Day", ["M-F|8"], "has 24 hours a day"),
        (2610, "Hours|Days/Week", ["7am-5pm|5"], "5 are Mon-Fri"),
        (2610, "Days|Hours|Open", ["M-F|7am-5pm|May 15 - Sep 15"], "holds times such as"),
        (2610, "Days|Hours|Operating Season", ["M-F|7am-5pm|Peak"], "Such cells .* are not used"),
        (310, "Months|Hours|Operating Season", ["Jan|7am-5pm|Summer only"], "two ways .* not used"),
        (313 * 16, "Days|Hours", ["M-F; Sat|06:00-14:00; 13:00-22:00"], "are not paired"),
        (920, "Months|Hours", ["summer|7am-5pm", "winter|-"], "'-' is read as closed"),
        (61 * 24, "Months", ["Apr 5"], "may be one day"),
        (2610, "Days|Hours|Load", ["M-F|7am-5pm|0.5"], "'Load' .* is not used"),
    ],
)
def test_what_is_assumed(tmp_path, hours, headings, rows, cause):
    project = typed_project(tmp_path, table(headings, *rows))
    assert activity_of(project).sum() == pytest.approx(hours)
    (assumption,) = assumptions(project)
    assert re.search(cause, assumption.cause)


@pytest.mark.parametrize(
    ("headings", "rows", "cause"),
    [
        (
            "Hours/Day|Days/Week|Weeks/Year",
            ["8|5|50"] * 3,
            "'Hours/Day', 'Days/Week', 'Weeks/Year'",
        ),
        ("Days|Hours", ["M-F|8 hrs"], "but not when"),
        ("Days|Hours", ["5 days/week|7am-5pm"], "but not when"),
        ("Operating Hours (hr/yr)", ["24"], "but not when"),
        ("Hours", ["26 hr/day"], "No day has 26 hours"),
        ("Hours", ["day shift"], "is not a range of clock times"),
        ("Days", ["Mon-Sat except holidays"], "they count as Sundays"),
        ("Dates", ["4/1-10/1"], "either number may be the month"),
        ("Months", ["Feb 30 - Mar 5"], "is not a date"),
        ("Days|Hours", ["Sat|Mon-Fri 7am-5pm"], "The days are given in two ways"),
        ("Schedule", ["Apr-Oct Mon-Fri 7am-5pm, Sat 8am-noon"], "belong together"),
        ("Months|Days|Hours", ["all|Sat, Sun|closed", "Jun|Sat|8am-noon"], "days that are closed"),
    ],
)
def test_what_is_refused_once(tmp_path, headings, rows, cause):
    found = problems(typed_project, tmp_path, table(headings, *rows))
    assert [cause in p.cause for p in found if "no active hour" not in p.cause] == [True]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("group,days\n,all\n,Mon-Fri\n,Sat", "The emitter is missing"),
        ("emitter,Betriebszeit\nE,tagsüber", "(1) 'Betriebszeit'"),
    ],
)
def test_a_missing_column_is_the_only_error(tmp_path, text, said):
    (problem,) = problems(typed_project, tmp_path, text)
    assert said in str(problem)


def test_a_closure_that_would_reach_no_row_is_refused(tmp_path):
    (problem,) = problems(typed_project, tmp_path, "emitter,days,hours\nE,all,all\n*,Sun,closed")
    assert problem.cause.startswith("The row closes nothing")


@pytest.mark.parametrize(
    ("text", "options", "hours"),
    [
        (
            table("Hours/Day|Days/Week", "8|5"),
            {"values": {"start_time": "07:00", "days": "Mon-Fri"}},
            2088,
        ),
        (table("Months", "9"), {"columns": {"month_number": "Months"}}, 720),
        (table("Days|Open", "all|May 15 - Sep 15"), {"columns": {"schedule": "Open"}}, 124 * 24),
        (table("Hours|Hours/Year", "all|500"), {"ignore": ["Hours/Year"]}, 8760),
    ],
)
def test_the_remedy_settles_it(tmp_path, text, options, hours):
    project = typed_project(tmp_path, text, options=options, strict=True)
    assert activity_of(project).sum() == hours


def test_a_night_shift_runs_into_a_closed_day(tmp_path):
    project = typed_project(tmp_path, table("Days|Hours", "all|22:00-06:00", "Sun|closed"))
    work = reference.Work(days=tuple(range(6)), hours=((22, 30),))
    np.testing.assert_array_equal(activity_of(project), reference.activity([work], 2025))


def test_a_season_of_whole_months_needs_no_years(tmp_path):
    project = typed_project(tmp_path, table("Months", "April 1 - October 31"), years=None)
    assert activity_of(project) @ project.emissions.calendar.hours == pytest.approx(7 * 730)


def test_months_that_a_spreadsheet_stores_as_days(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Emitter", "Start", "End"])
    book.active.append(["E", dt.date(2025, 3, 1), dt.date(2025, 6, 1)])
    book.save(tmp_path / "a.xlsx")
    (found,) = assumptions(typed_project(tmp_path, options={"file": str(tmp_path / "a.xlsx")}))
    assert found.cause.startswith("The work ends on 2025-06-01.")


WORDS = [
    "24/7",
    "8760",
    "7",
    "31",
    "2025",
    "4/1",
    "hrs",
    "days",
    "/",
    "week",
    "per",
    "-",
    "to",
    "Apr",
    "Feb",
    "Mon",
    "Sat",
    "7am",
    "5:00",
    "noon",
    "sunset",
    "sunrise",
    "closed",
    "except",
    ";",
    ",",
    "q1",
    "summer",
    "all",
    "night",
    "(",
    "0",
    "2025-02-30",
    "29",
    "and",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=6), st.sampled_from(["days", None]))
def test_any_words_give_shifts_or_an_error(words, topic):
    with suppress(InputError):
        shifts = parse_phrase(" ".join(words), topic).shifts
        assert shifts
        assert all(0 <= a < b <= 2880 for when in shifts for a, b in when.spans or ())


def days_off(*entries, year=2026):
    found = Problems()
    days = read_holidays(entries, [year], "here", found)
    return [f"{day:%m-%d}" for day in days if day.year == year], [*found.errors, *found.warnings]


@pytest.mark.parametrize(
    ("entries", "in_july"),
    [
        (["US observed"], ["07-03"]),
        (["US actual"], ["07-04"]),
        (["us both"], ["07-03", "07-04"]),
        (["US", "not 3 Jul"], ["07-04"]),
        (["US", "not Independence Day", "Jul-24"], ["07-24"]),
    ],
)
def test_a_holiday_on_a_saturday(entries, in_july):
    days, said = days_off(*entries)
    assert [day for day in days if day.startswith("07")] == in_july
    assert not said


def test_taking_off_two_days_for_one_is_an_assumption():
    days, (assumption,) = days_off("US")
    assert len(days) == 12
    assert "4 Jul 2026 and 3 Jul (Independence Day)" in assumption.cause
    assert not days_off("US", year=2023)[1][
        1:
    ]  # New Year's Day is a Sunday, and 11 Nov a Saturday.
    assert not days_off("US", year=2025)[1]


def test_regions_with_numbers():
    assert "10-26" in days_off("AT-9")[0]  # Austria's national day
    assert "06-13" in set(days_off("PT-11")[0]) - set(days_off("PT")[0])  # Lisbon's St Anthony
    assert "AT-9" in days_off("AT-77")[1][0].remedy
    assert "Columbus Day" in days_off("US both", "not Colombus Day")[1][0].remedy


def test_the_days_off_are_listed():
    days = [dt.date(2025, 12, 25), dt.date(2026, 1, 1), dt.date(2026, 7, 3)]
    assert describe_days_off(days, [2026]) == ["Days off in 2026: 1 Jan, 3 Jul."]


@pytest.mark.parametrize("season", ["4/1-10/1", "1/4-1/10"])
def test_a_season_in_figures_spans_months_as_an_assumption(tmp_path, season):
    project = typed_project(tmp_path, f"emitter,months\nE,{season}")
    assert np.count_nonzero(project.hourly_rates()) == 184 * 24  # 1 April to 1 October
    (assumption,) = project.assumptions
    assert "Apr 1 - Oct 1" in assumption.remedy


def week(**row):
    """The hours worked on each day from Monday, 6 January 2025; and the project's assumptions."""
    project = one_emitter([row], years=2025)
    rates = project.hourly_rates().sel(time=slice("2025-01-06", "2025-01-12")).to_numpy()
    return (rates.reshape(7, 24) / rates.max()).sum(axis=1).tolist(), project.assumptions


@pytest.mark.parametrize(
    ("row", "hours"),
    [
        ({"schedule": "Mon 6am - Fri 6pm"}, [18, 24, 24, 24, 18, 0, 0]),
        ({"schedule": "Fri 18:00 to Mon 06:30"}, [6.5, 0, 0, 0, 6, 24, 24]),
        ({"schedule": "Mon-Fri 24 hrs, Sat 8am-noon"}, [24] * 5 + [4, 0]),
        ({"schedule": "weekdays 24 hrs, weekends closed"}, [24] * 5 + [0, 0]),
        ({"schedule": "24/7 except Sundays"}, [24] * 6 + [0]),
        ({"hours": "24-7"}, [24] * 7),
        ({"hours": "12:00 AM - 11:59 PM", "days": "business days"}, [24] * 5 + [0, 0]),
        ({"hours": "7h-17h", "days": "MWF"}, [10, 0, 10, 0, 10, 0, 0]),
    ],
)
def test_the_hours_of_each_day_of_a_week(row, hours):
    found, assumed = week(**row)
    assert found == pytest.approx(hours)
    assert not assumed


@pytest.mark.parametrize(
    ("row", "hint"),
    [
        ({"hours": "9-5"}, "9am-5pm"),
        ({"hours": "12-8"}, "12pm-8pm"),
        ({"days": "1-5"}, "Mon-Fri"),
        ({"days": "weekdays except holidays"}, "set 'holidays'"),
        ({"hours": "7am-5pm except noon-1pm"}, "7am-noon, 1pm-5pm"),
        ({"hours": "none"}, "rows are closed"),
        ({"schedule": "Mon 6am - Fri midnight"}, "Fri 24:00"),
    ],
)
def test_a_hint_fits_what_was_typed(row, hint):
    assert hint in problems(week, **row)[0].remedy


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Hours/Day", "20 hr/wk"),
        ("Hours/Day", "20 hr/month"),
        ("Days/Week", "5 hr"),
        ("Max Hours/Year", "500 gal"),
        ("Max Hours/Day (hr/wk)", "20"),
    ],
)
def test_a_working_time_in_another_unit_than_its_column_is_refused(tmp_path, heading, cell):
    found = problems(typed_project, tmp_path, table(heading, cell))
    assert [problem.code for problem in found] == ["working-time-in-other-unit"]
