import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import reference, site
from support.files import STACK, one_emitter, problems

import emisfact

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def field(name, width, **more):
    return {
        "id": name,
        "geometry": shapely.box(583000, 4815000, 583000 + width, 4815100),
        "height": 1,
    } | more


def test_commuters_have_the_factor_8_4():
    # 168 hours in a week over the 20 that they drive.
    cube = one_emitter([{"days": "Mon-Fri", "hours": "06:00-08:00, 16:00-18:00"}]).cube()
    monday = cube["factor"].sel(pollutant="NOx", source="S", month=3, dow=0)
    assert monday["hour"][monday > 0].values.tolist() == [7, 8, 17, 18]
    assert float(monday.max()) == pytest.approx(8.4)


def test_sigma_in_the_studys_unit():
    # 4.38 tons all year is 1 lb/hr; the field is 10,000 m2, or 107,639.1 ft2.
    project = one_emitter(sources=[field("F", 100)], grams=4.38 * reference.TON)
    assert project.cube(sigma_unit="lb/hr/ft²")["sigma"].values == pytest.approx(1 / 107_639.1)


def test_mass_is_shared_by_area_unless_there_are_weights():
    by_area = one_emitter(sources=[field("A", 100), field("B", 300)]).cube()
    assert by_area["mean_rate"].values[0] == pytest.approx([0.25, 0.75])
    weighted = one_emitter(
        sources=[field("A", 100, weight=4), {"id": "B", "weight": 1} | STACK]
    ).cube()
    assert weighted["mean_rate"].values[0] == pytest.approx([0.8, 0.2])
    assert np.isnan(weighted["sigma"].sel(source="B")).all()


@pytest.mark.parametrize(
    "sources",
    [
        [field("A", 100), {"id": "B"} | STACK],
        [field("A", 100, weight=1), field("B", 100)],
        [field("A", 100, weight=0)],
    ],
)
def test_groups_that_cannot_be_shared_out(sources):
    assert len(problems(one_emitter, sources=sources)) == 1


@pytest.mark.parametrize("real", [False, True])
def test_hourly_rates_match_the_slow_reference(tmp_path, real):
    changes = {"top": site.REAL_CALENDAR, "activity": site.DATED_ACTIVITY} if real else {}
    rates = emisfact.load_project(site.write(tmp_path, **changes)).hourly_rates()
    for source in site.SHARES:
        for pollutant in site.TONS:
            expected = site.source_rates(source, pollutant, real)
            np.testing.assert_allclose(
                rates.sel(source=source, pollutant=pollutant), expected, rtol=1e-9
            )


@st.composite
def shifts(draw):
    month, day, start = draw(st.integers(0, 11)), draw(st.integers(0, 6)), draw(st.integers(0, 95))
    months = [(month + n) % 12 for n in range(draw(st.integers(1, 12)))]
    days = [(day + n) % 7 for n in range(draw(st.integers(1, 7)))]
    end, weight = start + draw(st.integers(1, 95)), draw(st.sampled_from([None, None, 0.5, 3]))
    row = {
        "months": f"{MONTHS[months[0]]}-{MONTHS[months[-1]]}",
        "days": f"{DAYS[days[0]]}-{DAYS[days[-1]]}",
        "hours": "-".join(
            f"{quarter // 4 % 24:02}:{quarter % 4 * 15:02}" for quarter in (start, end)
        ),
        "weight": weight,
    }
    return row, reference.Work(
        tuple(m + 1 for m in months), tuple(days), ((start / 4, end / 4),), weight
    )


@given(st.lists(shifts(), min_size=1, max_size=3), st.sampled_from([2023, 2024]))
def test_any_schedule_matches_the_slow_reference(pairs, year):
    rows, works = zip(*pairs, strict=True)
    project = one_emitter(rows, grams=reference.TON, years=year)
    np.testing.assert_allclose(
        project.hourly_rates()[0, 0], reference.rates(1, works, year), rtol=1e-9
    )


@given(
    st.lists(shifts(), min_size=1, max_size=3), st.sampled_from([[], [2024], [2021, 2022, 2023]])
)
def test_the_cube_holds_the_inventory(pairs, years):
    cube = one_emitter(
        [row for row, _ in pairs], [field("A", 70), field("B", 230)], 1000, years=years
    ).cube()
    assert float((cube["sigma"] * cube["area"] * cube["tau"]).sum()) * 3600 == pytest.approx(1000)
