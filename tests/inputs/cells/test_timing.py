import datetime as dt

import pytest
from support.files import problems

from emisfact.inputs.cells.clock_ranges import parse_hours, parse_hours_ending
from emisfact.inputs.cells.dates import parse_date, parse_days, parse_months


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("May-Aug", {5, 6, 7, 8}),
        ("OCT – apr", {10, 11, 12, 1, 2, 3, 4}),
        ("Jan, Mar", {1, 3}),
        ("summer and Sept.", {6, 7, 8, 9}),
        ("November to January; 4-5", {11, 12, 1, 4, 5}),
        ("all", set(range(1, 13))),
    ],
)
def test_months(text, months):
    assert {month + 1 for month in parse_months(text)} == months


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon-Fri", {0, 1, 2, 3, 4}),
        ("M-F", {0, 1, 2, 3, 4}),
        ("weekends", {5, 6}),
        ("Sat-Mon, Thurs", {5, 6, 0, 3}),
    ],
)
def test_days(text, days):
    assert parse_days(text) == days


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("07:00-17:00", [(7, 17)]),
        ("7am-5pm", [(7, 17)]),
        ("7:30 a.m. to 12 pm", [(7.5, 12)]),
        ("7:00 - 3:30 PM", [(7, 15.5)]),
        ("7-5pm", [(7, 17)]),
        ("12-5pm", [(12, 17)]),
        ("0700-1700", [(7, 17)]),
        ("06:00-08:00, 16:00-18:00", [(6, 8), (16, 18)]),
        ("22:00-06:00", [(22, 30)]),
        ("6pm-midnight", [(18, 24)]),
        ("00:00-24:00", [(0, 24)]),
    ],
)
def test_hours(text, hours):
    assert [(start / 60, end / 60) for start, end in parse_hours(text)] == hours


def test_hours_ending():
    assert parse_hours_ending("8-17, 20") == ((7 * 60, 17 * 60), (19 * 60, 20 * 60))
    assert parse_hours_ending("23-6") == parse_hours("22:00-06:00")


def test_bare_hours_are_refused_with_both_spellings():
    (problem,) = problems(parse_hours, "8-17")
    assert problem.remedy == (
        "Write 08:00-17:00 for clock time. For numbered hours write 07:00-17:00, "
        "or put 8-17 in a column 'hours_ending'."
    )


@pytest.mark.parametrize(
    ("parse", "cell"),
    [
        *(
            (parse_hours, text)
            for text in ("1-5pm", "1:00-5pm", "25:00-26:00", "07:00", "06:00-06:00", "7:00-5:00", 8)
        ),
        (parse_hours, "7:00-12:00, 1:00-5:00"),
        (parse_months, "spring-fall"),
        (parse_hours, dt.datetime(2024, 8, 17)),
        (parse_hours_ending, "0-7"),
        (parse_months, "Mai"),
        (parse_months, "12"),
        (parse_months, ","),
        (parse_days, "5"),
        (parse_days, "T"),
        (parse_date, "03/04/2024"),
        (parse_date, "2023-02-29"),
        (parse_date, 45000),
    ],
)
def test_what_is_unclear_is_refused(parse, cell):
    assert problems(parse, cell)[0].remedy


@pytest.mark.parametrize(
    "text",
    [
        "2024-07-15",
        "15-Jul-24",
        "7/15/24",
        "7/15/2024",
        "15.07.2024",
        "15 Jul 2024",
        "July 15th, 2024",
    ],
)
def test_dates(text):
    assert parse_date(text) == dt.date(2024, 7, 15)


@pytest.mark.parametrize(
    ("parse", "word", "hint"),
    [
        (parse_months, "Febuary", "Did you mean 'February'?"),
        (parse_days, "Thrusday", "Did you mean 'Thursday'?"),
        *((parse_months, word, "Write it like") for word in ("manual", "varies", "dry", "Maybe")),
        *((parse_days, word, "Write it like") for word in ("monthly", "weekly", "as needed")),
    ],
)
def test_a_hint_is_only_for_a_slip(parse, word, hint):
    assert problems(parse, word)[0].remedy.startswith(hint)
