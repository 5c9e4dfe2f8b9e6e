"""The method's results as labelled arrays."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from emisfact.common.arrays import Floats
from emisfact.common.messages import bad_input
from emisfact.common.units import convert
from emisfact.core.method import rate_factors
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import CUBE_SHAPE, DAYS

_TIME_DIMS = ("month", "hour", "dow")
CUBE_DIMS = ("pollutant", "source", *_TIME_DIMS)
SI_SIGMA = "g/s/m2"
FACTOR_ATTRS = {"long_name": "variable rate factor f", "units": "1"}
SIGMA_ATTRS = {
    "long_name": "emission rate per area, sigma",
    "units": "g s-1 m-2",
    "comment": "Missing for points and volumes, which have no area: use mean_rate * factor.",
}
_MASS = "mean mass of a modeled year"
_CHECK_SUM = "check sum of the short-term rates over a modeled year, which is not an emission"


def block_factors(emissions: Emissions, group: str) -> Floats:
    """Return f on (pollutant, month, hour, dow)."""
    return np.array([emissions.calendar.block_means(f) for f in emissions.factors(group)])


def source_table(emissions: Emissions) -> xr.Dataset:
    """Return all of the cube but `factor` and `sigma`, the two variables that can be large."""
    sources = emissions.sources
    by_source = ("pollutant", "source")
    return xr.Dataset(
        {
            "mean_rate": (
                by_source,
                emissions.by_source(emissions.mean_rate).T,
                {"long_name": "mean emission rate of the whole source", "units": "g s-1"},
            ),
            "annual_mass": (
                by_source,
                emissions.by_source(emissions.annual_mass).T,
                {"long_name": _CHECK_SUM if emissions.is_short_term else _MASS, "units": "g"},
            ),
            "tau": (
                _TIME_DIMS,
                emissions.calendar.tau,
                {"long_name": "hours a year in each block, tau", "units": "h"},
            ),
            "area": (
                "source",
                np.array([source.area for source in sources]),
                {"long_name": "source area S", "units": "m2"},
            ),
            "beta": (
                "source",
                emissions.beta,
                {"long_name": "share of the group's mass, beta", "units": "1"},
            ),
        },
        coords={
            "pollutant": ("pollutant", list(emissions.pollutants), {"long_name": "pollutant"}),
            "source": ("source", [s.id for s in sources], {"long_name": "source id"}),
            "group": ("source", [s.group for s in sources], {"long_name": "source group"}),
            "type": ("source", [s.kind for s in sources], {"long_name": "source type"}),
            "month": _numbered("month", 12, "month of the year"),
            "hour": _numbered("hour", 24, "hour ending, local standard time"),
            "dow": (
                "dow",
                np.arange(7, dtype="i4"),
                {"long_name": "day of week, Monday is 0", "units": "1"},
            ),
            "day_name": ("dow", list(DAYS), {"long_name": "day of week"}),
        },
    )


def _numbered(name: str, size: int, long_name: str) -> xr.Variable:
    return xr.Variable(
        name, np.arange(1, size + 1, dtype="i4"), {"long_name": long_name, "units": "1"}
    )


def cube(emissions: Emissions, indices: Sequence[int], sigma_unit: str = SI_SIGMA) -> xr.Dataset:
    """Return σ and f of the sources at `indices`, with all that is needed to check them."""
    scale = convert(1.0, SI_SIGMA, sigma_unit)
    dataset = source_table(emissions).isel(source=list(indices))
    shape = (len(emissions.pollutants), len(indices), *CUBE_SHAPE)
    factor, sigma = np.empty(shape), np.empty(shape)
    # One group at a time, since ρ on (emitter, group) would be large and nearly all zero.
    for group, rows in _rows_by_group(emissions, indices).items():
        result = _group_cube(emissions, group, [indices[row] for row in rows])
        factor[:, rows], sigma[:, rows] = result["f"], result["sigma"] * scale
    unit = {} if sigma_unit == SI_SIGMA else {"units": sigma_unit}
    dataset["factor"] = (CUBE_DIMS, factor, FACTOR_ATTRS)
    dataset["sigma"] = (CUBE_DIMS, sigma, SIGMA_ATTRS | unit)
    return dataset


def _rows_by_group(emissions: Emissions, indices: Sequence[int]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, index in enumerate(indices):
        rows.setdefault(emissions.sources[index].group, []).append(row)
    return rows


def _group_cube(emissions: Emissions, group: str, indices: list[int]) -> xr.Dataset:
    calendar, rates = emissions.calendar, emissions.rates_in[group]
    alpha = np.array([rate.share or 1.0 for rate in rates])
    # The cube is the mean of the calendar's whole years.
    masses = [emissions.grams_by_year(rate)[0].mean(axis=0) for rate in rates]
    E = np.reshape(masses, (len(rates), len(emissions.pollutants))).T / alpha
    rho = [calendar.block_means(emissions.values(rate.pattern)) for rate in rates]
    return rate_factors(
        E=xr.DataArray(E, dims=("pollutant", "emitter")),
        alpha=xr.DataArray(alpha, dims="emitter"),
        beta=xr.DataArray(emissions.beta[indices], dims="source"),
        rho=xr.DataArray(np.reshape(rho, (-1, *CUBE_SHAPE)), dims=("emitter", *_TIME_DIMS)),
        tau=xr.DataArray(calendar.tau, dims=_TIME_DIMS),
        S=xr.DataArray([emissions.sources[index].area for index in indices], dims="source"),
    )


def hourly_rates(emissions: Emissions, indices: Sequence[int]) -> xr.DataArray:
    """Return g/s on (pollutant, source, time). Each time is the start of a modeled hour."""
    calendar = emissions.calendar
    if calendar.time is None:
        raise bad_input(
            "Hourly rates need real dates, and this project uses the average year.",
            "Set 'years' in the project.",
            code="needs-real-years",
        )
    sources = [emissions.sources[index] for index in indices]
    time = calendar.time[calendar.in_period]
    values = np.empty((len(emissions.pollutants), len(sources), len(time)))
    for group, members in _rows_by_group(emissions, indices).items():
        rates = emissions.rates(group)[:, calendar.in_period]
        for row in members:
            np.multiply(rates, emissions.beta[indices[row]], out=values[:, row])
    return xr.DataArray(
        values,
        dims=("pollutant", "source", "time"),
        coords={
            "pollutant": list(emissions.pollutants),
            "source": [source.id for source in sources],
            "group": ("source", [source.group for source in sources]),
            "time": time.astype("M8[s]"),
        },
        name="rate",
        attrs={"long_name": "emission rate", "units": "g s-1"},
    )
