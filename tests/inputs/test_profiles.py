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
        (tmp_path / name).write_text(text)
    row = {"month_profile": 262, "day_profile": 7, "hour_profile": "24"}
    factor = one_emitter([row], years=2023, profiles=[tmp_path / name for name in texts]).cube()[
        "factor"
    ][0, 0]
    relative = factor / factor.sel(month=2, dow=1, hour=24)
    assert float(relative.sel(month=1, dow=0, hour=24)) == pytest.approx(6)
    assert not relative.sel(hour=slice(1, 23)).any()
    assert not relative.sel(dow=[5, 6]).any()


def test_a_short_smoke_line_and_an_unknown_profile(tmp_path):
    (tmp_path / "w.txt").write_text("week,1,1,1,1,1,1,1\nshort,1,1,1\n")
    short, unknown = problems(one_emitter, [{"day_profile": "wek"}], profiles=tmp_path / "w.txt")
    assert (short.where, unknown.remedy) == ("w.txt, line 2", "Did you mean 'week'?")
