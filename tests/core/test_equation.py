"""`rate_factors` against paper, and the writers' step-by-step path against it."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import site
from support.files import STACK, one_emitter

import emisfact
from emisfact.core.cube import block_factors


def test_two_emitters_in_two_groups_worked_on_paper():
    result = emisfact.rate_factors(
        E=xr.DataArray([7200.0, 3600.0], dims="emitter"),
        alpha=xr.DataArray(
            [[0.5, 0.5], [1, 0]], dims=("emitter", "group"), coords={"group": ["Pit", "Stack"]}
        ),
        beta=xr.DataArray(
            [0.25, 0.75, 1], dims="source", coords={"group": ("source", ["Pit", "Pit", "Stack"])}
        ),
        rho=xr.DataArray([[1, 0], [1, 1]], dims=("emitter", "block")),
        tau=xr.DataArray([1, 3], dims="block"),
        S=xr.DataArray([10, 30, np.nan], dims="source"),
    )
    # The pit gets 1 g/s for one hour and 0.25 g/s for all four, on 40 m².
    np.testing.assert_allclose(result.sigma[:2], [[1.25 / 40, 0.25 / 40]] * 2)
    np.testing.assert_allclose(result.R, [0.5 / 40, 0.5 / 40, np.nan])
    np.testing.assert_allclose(result.f, [[2.5, 0.5], [2.5, 0.5], [4, 0]])


def assert_the_writers_path_gives_the_cube(project):
    cube, emissions = project.cube(), project.emissions
    mean_rates = emissions.by_source(emissions.mean_rate)
    for index, source in enumerate(emissions.sources):
        factors = block_factors(emissions, source.group)
        np.testing.assert_allclose(cube.factor[:, index], factors, rtol=1e-10)
        sigma = (factors.T * mean_rates[index] / source.area).T
        np.testing.assert_allclose(cube.sigma[:, index], sigma, rtol=1e-10)


@pytest.mark.parametrize("years", ["[]", "[2024]", "[2023, 2024]"])
def test_the_writers_path_on_a_site_with_every_kind_of_source(tmp_path, years):
    real = {} if years == "[]" else {"top": site.REAL_CALENDAR, "activity": site.DATED_ACTIVITY}
    settings = site.write(tmp_path, **real) / "project.toml"
    settings.write_text(settings.read_text("utf-8").replace("[2024]", years), "utf-8")
    assert_the_writers_path_gives_the_cube(emisfact.load_project(tmp_path))


SHIFTS = st.fixed_dictionaries(
    {
        "months": st.sampled_from(["all", "Oct-Apr", "Jun"]),
        "days": st.sampled_from(["all", "Mon-Fri", "Sun"]),
        "hours": st.sampled_from(["all", "07:30-16:00", "22:00-06:00"]),
        "weight": st.floats(0.1, 10),
    }
)


@given(st.lists(SHIFTS, min_size=1, max_size=3), st.sampled_from([[], [2024]]))
def test_the_writers_path_on_any_schedule(shifts, years):
    sources = [{"id": "A", "weight": 1} | STACK, {"id": "B", "weight": 0} | STACK]
    assert_the_writers_path_gives_the_cube(one_emitter(shifts, sources, years=years))
