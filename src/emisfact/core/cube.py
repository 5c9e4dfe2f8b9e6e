"""The method's results as labelled arrays."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from emisfact.core.arrays import Floats
from emisfact.core.calendar import DAYS
from emisfact.core.emissions import Emissions
from emisfact.core.errors import bad_input
from emisfact.core.units import convert

CUBE_DIMS = ("pollutant", "source", "month", "hour", "dow")
SI_SIGMA = "g/s/m2"
FACTOR_ATTRS = {"long_name": "variable rate factor f", "units": "1"}
SIGMA_ATTRS = {
    "long_name": "emission rate per area, sigma",
    "units": "g s-1 m-2",
    "comment": "Missing for points and volumes, which have no area: use mean_rate * factor.",
}


def block_factors(emissions: Emissions, group: str) -> Floats:
    """f on (pollutant, month, hour, dow)."""
    return np.array([emissions.calendar.block_means(f) for f in emissions.factors(group)])


def source_table(emissions: Emissions) -> xr.Dataset:
    """All of the cube but `factor` and `sigma`, the two variables that can be large."""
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
                {"long_name": "inventory mass of a year in which it works", "units": "g"},
            ),
            "tau": (
                CUBE_DIMS[2:],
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
    """σ and f of the sources at `indices`, with all that is needed to check their mass."""
    scale = convert(1.0, SI_SIGMA, sigma_unit)
    dataset = source_table(emissions).isel(source=list(indices))
    groups, rows = np.unique(emissions.group_index[list(indices)], return_inverse=True)
    factor = np.stack([block_factors(emissions, emissions.groups[g]) for g in groups], axis=1)[
        :, rows
    ]
    dataset["factor"] = (CUBE_DIMS, factor, FACTOR_ATTRS)
    sigma = dataset["factor"] * (dataset["mean_rate"] / dataset["area"] * scale)
    unit = {} if sigma_unit == SI_SIGMA else {"units": sigma_unit}
    dataset["sigma"] = (CUBE_DIMS, sigma.to_numpy(), SIGMA_ATTRS | unit)
    return dataset


def hourly_rates(emissions: Emissions, indices: Sequence[int]) -> xr.DataArray:
    """g/s on (pollutant, source, time), for each modeled hour by its start in standard time."""
    calendar = emissions.calendar
    if calendar.time is None:
        raise bad_input(
            "Hourly rates need real dates, and this project uses the average year.",
            "Set 'years' in the project.",
        )
    sources = [emissions.sources[index] for index in indices]
    time = calendar.time[calendar.in_period]
    rows: dict[str, list[int]] = {}
    for row, source in enumerate(sources):
        rows.setdefault(source.group, []).append(row)
    values = np.empty((len(emissions.pollutants), len(sources), len(time)))
    for group, members in rows.items():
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
