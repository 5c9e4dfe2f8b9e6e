import numpy as np
import pytest
from support.files import one_emitter
from support.reference import hours_of

from emisfact.core.time.calendar import Calendar
from emisfact.models.aermod.syntax.flags import FLAGS
from emisfact.models.calpuff.syntax.factor_tables import IVARY, TABLES

# Positions as the models were seen to use them: h hour, m month, s season, d day from Monday.
POSITIONS = {
    "SEASON": lambda h, m, s, d, kind: s,
    "MONTH": lambda h, m, s, d, kind: m,
    "HROFDY": lambda h, m, s, d, kind: h,
    "HRDOW": lambda h, m, s, d, kind: h + 24 * kind,
    "SEASHR": lambda h, m, s, d, kind: h + 24 * s,
    "HRDOW7": lambda h, m, s, d, kind: h + 24 * d,
    "SHRDOW": lambda h, m, s, d, kind: h + 24 * s + 96 * kind,
    "SHRDOW7": lambda h, m, s, d, kind: h + 24 * s + 96 * d,
    "MHRDOW": lambda h, m, s, d, kind: h + 24 * m + 288 * kind,
    "MHRDOW7": lambda h, m, s, d, kind: h + 24 * m + 288 * d,
    "CONSTANT1": lambda h, m, s, d, kind: 0,
    "MONTH12": lambda h, m, s, d, kind: m,
    "DAY7": lambda h, m, s, d, kind: (d + 1) % 7,
    "HOUR24": lambda h, m, s, d, kind: h,
    "HOUR24_DAY7": lambda h, m, s, d, kind: h + 24 * ((d + 1) % 7),
    "HOUR24_MONTH12": lambda h, m, s, d, kind: h + 24 * m,
}


def fit(model, rows, **settings):
    return one_emitter(rows, **settings).plan(model).fits["G", "NOx"]


@pytest.mark.parametrize("name", POSITIONS)
def test_positions(name):
    expected = [
        POSITIONS[name](
            t.hour, t.month - 1, t.month % 12 // 3, t.weekday(), max(t.weekday() - 4, 0)
        )
        for t in hours_of(2024)
    ]
    assert (FLAGS | TABLES)[name].positions(Calendar.real([2024])).tolist() == expected


def test_version_5_takes_the_month_from_the_end_of_the_hour():
    months = IVARY[2].positions(Calendar.real([2023]))
    assert months[[31 * 24 - 2, 31 * 24 - 1, 8758, 8759]].tolist() == [0, 1, 11, 0]


@pytest.mark.parametrize(
    ("months", "days", "hours", "expected"),
    [
        ("all", "all", "all", "constant"),
        ("summer", "all", "all", "SEASON"),
        ("May", "all", "all", "MONTH"),
        ("all", "all", "7am-5pm", "HROFDY"),
        ("all", "Mon-Fri", "7am-5pm", "HRDOW"),
        ("winter", "all", "7am-5pm", "SEASHR"),
        ("all", "Mon-Fri", "22:00-06:00", "HRDOW7"),
        ("summer", "Sat", "all", "SHRDOW"),
        ("summer", "Tue", "all", "SHRDOW7"),
        ("May-Aug", "Mon-Fri", "7am-5pm", "MHRDOW"),
        ("May", "Tue", "all", "MHRDOW7"),
    ],
)
def test_auto_takes_the_smallest_flag_that_loses_nothing(months, days, hours, expected):
    found = fit("aermod", [{"months": months, "days": days, "hours": hours}], years=2024)
    assert (found.scheme.name, found.is_exact) == (expected, True)


def test_auto_takes_the_table_that_loses_least():
    # Without months two thirds of this mass would move; without weekdays, two sevenths.
    found = fit("calpuff7", [{"months": "May-Aug", "days": "Mon-Fri", "hours": "7am-5pm"}])
    assert (found.scheme.name, found.misplaced) == ("HOUR24_MONTH12", pytest.approx(2 / 7))


def test_version_5_lowers_a_weekday_peak_to_five_sevenths():
    project = one_emitter([{"days": "Mon-Fri", "hours": "7am-5pm"}])
    plan = project.plan("calpuff5")
    found = plan.fits["G", "NOx"]
    assert (found.peak_ratio, found.mass_ratio) == pytest.approx((5 / 7, 1))
    assert found.values.tolist() == pytest.approx([0] * 7 + [2.4] * 10 + [0] * 7)
    assert plan.costs() == [
        "CALPUFF 5, G: the scheme (IVARY1) cannot follow the differences between days of the week. "
        "The mass is kept, but up to 28.6% of it moves to other hours, and the peak falls to 71% "
        'of the true one (G). For short-term standards, set fit = "peak". '
        'For every hour exact, set scheme = "hourly" under [calpuff].'
    ]


def test_a_peak_fit_keeps_the_peak_and_adds_two_fifths():
    found = fit("calpuff5", [{"days": "Mon-Fri", "hours": "7am-5pm"}], calpuff={"fit": "peak"})
    assert (found.peak_ratio, found.mass_ratio) == pytest.approx((1, 7 / 5))


@pytest.mark.parametrize("flag", FLAGS)
def test_every_flag_keeps_the_mass_or_covers_the_peak(flag):
    rows = [{"months": "Feb-Jun", "days": "Tue-Sat", "hours": "21:30-04:00"}]
    for mode in ("mass", "peak"):
        project = one_emitter(rows, years=[2023, 2024], aermod={"scheme": flag, "fit": mode})
        true = project.emissions.factors("G")[0]
        written = project.plan("aermod").fits["G", "NOx"].applied(true, project.emissions.calendar)
        assert (
            written.sum() == pytest.approx(true.sum())
            if mode == "mass"
            else np.all(written >= true)
        )
