import pandas as pd
import pytest
from support.files import one_emitter, problems

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
EVEN = pd.DataFrame([{"profile": "even"} | dict.fromkeys(MONTHS, 1)])


def grams_by(project, unit):
    return (project.hourly_rates()[0, 0].groupby(f"time.{unit}").sum() * 3600).values.tolist()


def hourly(weights, **columns):
    return {"profile": "traffic", **columns} | dict(enumerate(weights, 1))


@pytest.mark.parametrize(("basis", "first_months"), [("share", [365, 365]), ("rate", [372, 336])])
def test_monthly_weights_as_shares_or_as_rates(basis, first_months):
    project = one_emitter(
        [{"month_profile": "even"}], grams=4380, years=2023, profiles=EVEN, monthly_weights=basis
    )
    assert grams_by(project, "month")[:2] == pytest.approx(first_months)


def test_shares_hold_for_weekday_work():
    project = one_emitter(
        [{"profile": "even", "days": "Mon-Fri"}],
        grams=12,
        years=2024,
        profiles=EVEN.assign(basis="share"),
    )
    assert grams_by(project, "month") == pytest.approx([1] * 12)


def test_the_basis_is_never_guessed():
    (problem,) = problems(one_emitter, [{"profile": "even"}], profiles=EVEN)
    assert problem.where == "profiles, row 0"


def test_hours_by_day_type_and_season():
    profiles = pd.DataFrame(
        [hourly([1] * 24), hourly([0] * 23 + [6], days="weekends", months="summer")]
    )
    factor = one_emitter([{"hour_profile": "traffic"}], profiles=profiles).cube()["factor"][0, 0]
    usual = float(factor.sel(month=1, dow=6, hour=24))
    assert (factor.sel(month=7, dow=6) / usual).values.tolist() == pytest.approx([0] * 23 + [6])
    assert (factor.sel(month=7, dow=0) / usual).values.tolist() == pytest.approx([1] * 24)


def test_a_day_profile_has_the_last_word_on_each_days_total():
    days = dict(
        zip(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], [2, 1, *[0] * 5], strict=True)
    )
    hours = [hourly([1] * 10 + [0] * 14, days="Mon"), hourly([1] * 2 + [0] * 22)]
    project = one_emitter(
        [{"day_profile": "week", "hour_profile": "traffic"}],
        grams=52 * 30,
        years=2023,
        profiles=[pd.DataFrame([{"profile": "week"} | days]), pd.DataFrame(hours)],
    )
    grams_an_hour = project.hourly_rates()[0, 0] * 3600
    first_hours = grams_an_hour.sel(time=["2023-01-02T00:00", "2023-01-03T00:00"])
    assert first_hours.values == pytest.approx([2, 5])


def test_hour_profiles_with_gaps_or_overlaps_are_refused():
    for days in (["Mon-Fri"], ["Mon-Fri", "Fri-Sun"]):
        profiles = pd.DataFrame([hourly([1] * 24, days=text) for text in days])
        assert len(problems(one_emitter, [{"profile": "traffic"}], profiles=profiles)) == 1


def test_smoke_files(tmp_path):
    texts = {
        "m.txt": "#FORMAT=monthly\n262,2" + ",1" * 11 + ',"January, doubled"\n',
        "w.txt": "# weekly\n007 3 1 1 1 1 0 0\n",
        "h.txt": '"24",' + "0," * 23 + "10000\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text, "utf-8")
    row = {"month_profile": 262, "day_profile": 7, "hour_profile": "24"}
    factor = one_emitter([row], years=2023, profiles=[tmp_path / name for name in texts]).cube()[
        "factor"
    ][0, 0]
    relative = factor / factor.sel(month=2, dow=1, hour=24)
    assert float(relative.sel(month=1, dow=0, hour=24)) == pytest.approx(6)
    assert not relative.sel(hour=slice(1, 23)).any()
    assert not relative.sel(dow=[5, 6]).any()


def test_a_short_smoke_line_and_an_unknown_profile(tmp_path):
    (tmp_path / "w.txt").write_text("week,1,1,1,1,1,1,1\nshort,1,1,1\n", "utf-8")
    short, unknown = problems(one_emitter, [{"day_profile": "wek"}], profiles=tmp_path / "w.txt")
    assert (short.where, unknown.remedy) == ("w.txt, line 2", "Did you mean 'week'?")


def profiled(tmp_path, text, activity, **settings):
    (tmp_path / "p.txt").write_text(text, "utf-8")
    return one_emitter(activity, profiles=tmp_path / "p.txt", **{"years": 2023} | settings)


WEEK_AND_WEEKEND = [{"days": "Mon-Fri", "hour_profile": "FLAT"}, {"days": "weekends"}]


@pytest.mark.parametrize(
    ("heading", "weight"),
    [("", 0.0416667), ("PROFILE_ID", 0.0416667), ("PROFILE_ID", 3), ("profile", 100 / 24)],
)
def test_a_heading_does_not_change_the_size_of_shares(tmp_path, heading, weight):
    text = heading and heading + "".join(f",HOUR{n}" for n in range(1, 25)) + "\n"
    project = profiled(tmp_path, text + "FLAT" + f",{weight}" * 24, WEEK_AND_WEEKEND)
    assert project.hourly_rates().values.ravel() == pytest.approx(1)
    assert not project.assumptions


def test_the_size_of_other_hour_weights_is_an_assumption_beside_other_rows():
    counts = pd.DataFrame([hourly([300] * 24, profile="FLAT")])
    assert not one_emitter(WEEK_AND_WEEKEND[:1], profiles=counts).assumptions
    assert "hour_basis" in one_emitter(WEEK_AND_WEEKEND, profiles=counts).assumptions[0].remedy
    for basis, ratio in (("rate", 300), ("share", 1)):
        project = one_emitter(
            WEEK_AND_WEEKEND, years=2023, profiles=counts.assign(hour_basis=basis)
        )
        rates = project.hourly_rates()
        assert (float(rates.max() / rates.min()), project.assumptions) == (pytest.approx(ratio), ())


@pytest.mark.parametrize(
    "line",
    [
        "7,3,1,1,1,1,0,0,2005",
        '7,3,1,1,1,1,0,0,"1"',
        "7,3,1,1,1,1,0,0,Mondays; tripled",
        "7 3 1 1 1 1 0 0 Mondays, tripled; see p. 2",
        "7;3;1;1;1;1;0;0;1,5 shifts",
        "7\t3\t1\t1\t1\t1\t0\t0\t! a, b",
    ],
)
def test_comments_and_ids_that_differ_by_zeros(tmp_path, line):
    text = f"007,1,1,1,1,1,1,1\n{line}\n"
    project = profiled(tmp_path, text, [{"day_profile": "7"}], grams=364)
    assert grams_by(project, "dayofweek") == pytest.approx([156, 52, 52, 52, 52, 0, 0])
    assert not project.assumptions
    assert grams_by(profiled(tmp_path, text, [{"day_profile": "007"}]), "dayofweek")[6]
    assert "may be" in problems(profiled, tmp_path, text, [{"day_profile": "07"}])[0].cause


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,1,1,1,1,1,1,1\nb,1,1,1,1,1,1,1,1\n", "8 numbers"),
        ("# id,Sun,Mon,Tue,Wed,Thu,Fri,Sat\na,0,1,1,1,1,1,0\n", "from Sunday"),
        ("profile,Mon,Tue,Wed,Thu,Fri,Sat,Sun\na,1,1,1,1,1,,0\n", "blank weight"),
        ("profile,months,M-F,Sat,Sun\na,Jun,1,1,0\n", "hour weights alone"),
    ],
)
def test_readings_that_are_not_certain(tmp_path, text, words):
    (assumption,) = profiled(tmp_path, text, [{"profile": "a"}]).assumptions
    assert words in assumption.cause


PACKETS = f"""\
/WEEKLY/
   31 100 100 100 100 100 200 200   900
   32 100 100 100 100 100 100 100   700
   32 100 100 100 100 100 100   0   600
/END/
/DIURNAL WEEKDAY/
   31{"   0" * 22}10003000 4000   # the weights touch
/END/
/DIURNAL WEEKEND/
   31{" 417" * 24}10008
/END/
"""


def test_packets(tmp_path):
    rates = profiled(tmp_path, PACKETS, [{"profile": 31}]).hourly_rates()[0, 0].values
    sunday, monday = rates[:48].reshape(2, 24) / rates[0]
    assert (sunday, monday) == (pytest.approx([1] * 24), pytest.approx([0] * 22 + [3, 9]))


def test_a_repeated_id_matters_only_if_it_is_used(tmp_path):
    (problem,) = problems(profiled, tmp_path, PACKETS, [{"profile": 32}])
    assert problem.where == "p.txt, line 4"


def test_day_of_month_profiles(tmp_path):
    (tmp_path / "m.txt").write_text("M,1,3" + ",0" * 10, "utf-8")
    (tmp_path / "d.txt").write_text("D,1,1,1" + ",0" * 29 + "\nD,2" + ",0" * 28 + ",5\n", "utf-8")
    files = [tmp_path / "m.txt", tmp_path / "d.txt"]
    row = {"month_profile": "M", "date_profile": "D"}
    grams = grams_by(one_emitter([row], grams=8, years=2024, profiles=files), "dayofyear")
    assert (grams[0], grams[1], grams[59], sum(grams)) == pytest.approx((1, 1, 6, 8))
    assert "real years" in problems(one_emitter, [row], profiles=files)[0].cause
