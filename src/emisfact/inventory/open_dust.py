"""Dust from roads, handling and wind: the equations of AP-42 section 13.2, and that for piles.

The constants that depend on the particle size are the catalog's entries of the kind "dust".
"""

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import bad_input, suggest
from emisfact.inventory.catalog import Catalog, built_in_catalog
from emisfact.inventory.fugitive import dry_fraction
from emisfact.inventory.quantities import (
    Quantity,
    QuantityLike,
    divisor,
    fraction,
    magnitude,
    quantity,
)

# For each shape, the share of its surface at each ratio of friction velocity to the fastest mile:
# AP-42 13.2.5, equation 4 for flat ground, and equations 6 and 7 with Table 13.2.5-3 for piles.
# The oval has its side to the wind, which is its worst.
_SURFACES = {
    "flat": {0.053: 1.0},
    "cone": {0.02: 0.40, 0.06: 0.48, 0.09: 0.12},
    "oval": {0.02: 0.28, 0.06: 0.54, 0.09: 0.14, 0.11: 0.04},
}


def _constant(name: str, pollutant: str, catalog: Catalog | None, unit: str = "") -> float:
    factor = (catalog or built_in_catalog()).get("dust", name, pollutant)
    return magnitude(factor.term(), unit, name)


def _percent(amount: QuantityLike, name: str) -> float:
    return 100 * fraction(amount, name)


def _moisture_percent(moisture: QuantityLike) -> float:
    return divisor(_percent(moisture, "moisture"), "", "moisture")


def unpaved_road_factor(
    silt: QuantityLike,
    vehicle_weight: QuantityLike,
    pollutant: str = "PM10",
    *,
    catalog: Catalog | None = None,
) -> Quantity:
    """An industrial unpaved road: k (s/12)^a (W/3)^b, on a dry day.

    Parameters
    ----------
    silt : amount
        s, the silt content, as a fraction or a percentage.
    vehicle_weight : amount
        W, the mean of all vehicles on the road, such as ton or tonne.
    pollutant : {"TSP", "PM10", "PM2.5"}, optional
        The size class.
    catalog : Catalog, optional
        Where the constants come from; by default the built-in one.

    Returns
    -------
    pint.Quantity
        Mass per vehicle distance, in lb/mi.

    References
    ----------
    US EPA, AP-42 section 13.2.2 (2006), equation 1a.

    Examples
    --------
    >>> factor = unpaved_road_factor("10%", "18 ton")
    >>> round(factor.m_as("kg/km"), 3)
    0.804
    """
    k = _constant("industrial road k", pollutant, catalog, "lb/mi")
    a, b = (_constant(f"industrial road {name}", pollutant, catalog) for name in "ab")
    tons = magnitude(vehicle_weight, "ton", "vehicle_weight")
    return quantity(k * (_percent(silt, "silt") / 12) ** a * (tons / 3) ** b, "lb/mi")


def public_road_factor(
    silt: QuantityLike,
    speed: QuantityLike,
    moisture: QuantityLike,
    pollutant: str,
    *,
    catalog: Catalog | None = None,
) -> Quantity:
    """Return the lb/mi of an unpaved road with light vehicles. AP-42 13.2.2, equation 1b."""
    k = _constant("public road k", pollutant, catalog, "lb/mi")
    exhaust = _constant("public road exhaust", pollutant, catalog, "lb/mi")
    c, d = (_constant(f"public road {name}", pollutant, catalog) for name in "cd")
    dust = k * _percent(silt, "silt") / 12 * (magnitude(speed, "mph", "speed") / 30) ** d
    return quantity(max(dust / (_moisture_percent(moisture) / 0.5) ** c - exhaust, 0.0), "lb/mi")


def paved_road_factor(
    silt_loading: QuantityLike,
    vehicle_weight: QuantityLike,
    pollutant: str = "PM10",
    *,
    catalog: Catalog | None = None,
    us_form: bool = False,
) -> Quantity:
    """A paved road: k sL^0.91 W^1.02, on a dry day.

    Parameters
    ----------
    silt_loading : amount
        sL, mass per area, such as g/m2.
    vehicle_weight : amount
        W, the mean of all vehicles on the road, such as ton or tonne.
    pollutant : {"TSP", "PM10", "PM2.5"}, optional
        The size class.
    catalog : Catalog, optional
        Where the constants come from; by default the built-in one.
    us_form : bool, optional
        Take k as printed in lb/VMT, not in g/VKT. They differ by up to 4%.

    Returns
    -------
    pint.Quantity
        Mass per vehicle distance, in g/km.

    References
    ----------
    US EPA, AP-42 section 13.2.1 (2011), equation 1.

    Examples
    --------
    >>> factor = paved_road_factor("0.3 g/m2", "8 tonne")
    >>> round(factor.m_as("g/km"), 3)
    1.909
    """
    k = _constant(paved_entry(us_form), pollutant, catalog, "g/km")
    loading = magnitude(silt_loading, "g/m2", "silt_loading")
    tons = magnitude(vehicle_weight, "ton", "vehicle_weight")
    return quantity(k * loading**0.91 * tons**1.02, "g/km")


def paved_entry(us_form: bool) -> str:
    """Return the name of the catalog's entry for a paved road's k."""
    return f"paved road k, {'US' if us_form else 'metric'}"


def paved_dry_fraction(wet_days: QuantityLike) -> float:
    """Return 1 − P / 4N, as a wet day has a quarter less dust. AP-42 13.2.1, equation 2."""
    return 1 - (1 - dry_fraction(wet_days)) / 4


def handling_factor(
    wind_speed: QuantityLike,
    moisture: QuantityLike,
    pollutant: str = "PM10",
    *,
    catalog: Catalog | None = None,
    us_form: bool = False,
) -> Quantity:
    """One drop of aggregate: k 0.0016 (U/2.2)^1.3 / (M/2)^1.4.

    Parameters
    ----------
    wind_speed : amount
        U, the mean speed, such as m/s or mph.
    moisture : amount
        M, the material's moisture, as a fraction or a percentage.
    pollutant : {"TSP", "PM10", "PM2.5"}, optional
        The size class.
    catalog : Catalog, optional
        Where the constants come from; by default the built-in one.
    us_form : bool, optional
        Use the form printed for mph and lb/ton, which gives 2% less.

    Returns
    -------
    pint.Quantity
        Mass per mass handled, in kg/tonne, or lb/ton for the US form.

    References
    ----------
    US EPA, AP-42 section 13.2.4 (2006), equation 1.

    Examples
    --------
    >>> factor = handling_factor("2.2 m/s", "4%")
    >>> round(factor.m_as("kg/tonne"), 5)
    0.00021
    """
    size = _constant("handling k", pollutant, catalog)
    dryness = (_moisture_percent(moisture) / 2) ** -1.4
    if us_form:
        wind = magnitude(wind_speed, "mph", "wind_speed") / 5
        return quantity(size * 0.0032 * wind**1.3 * dryness, "lb/ton")
    wind = magnitude(wind_speed, "m/s", "wind_speed") / 2.2
    return quantity(size * 0.0016 * wind**1.3 * dryness, "kg/tonne")


def storage_pile_factor(
    silt: QuantityLike,
    wet_days: QuantityLike,
    windy_time: QuantityLike,
    pollutant: str = "PM10",
    *,
    catalog: Catalog | None = None,
) -> Quantity:
    """Wind on an active pile: k 1.7 (s/1.5) ((365 − p)/235) (f/15).

    Parameters
    ----------
    silt : amount
        s, the silt content, as a fraction or a percentage.
    wet_days : amount
        p, the days a year with at least 0.254 mm of rain.
    windy_time : amount
        f, the fraction or percentage of the time with wind above 12 mph.
    pollutant : {"TSP", "PM10", "PM2.5"}, optional
        The size class.
    catalog : Catalog, optional
        Where the constants come from; by default the built-in one.

    Returns
    -------
    pint.Quantity
        Mass per area and time, in lb/acre·day.

    References
    ----------
    Mojave Desert AQMD, Emissions Inventory Guidance: Mineral Handling and Processing (2013),
    section VI.G.

    Examples
    --------
    >>> factor = storage_pile_factor("10%", 20, "15%", "TSP")
    >>> round(factor.m_as("ton/acre/yr"), 2)
    3.04
    """
    dry_days = 365 * dry_fraction(wet_days)
    total = 1.7 * _percent(silt, "silt") / 1.5 * dry_days / 235
    total *= _percent(windy_time, "windy_time") / 15
    return quantity(_constant("storage pile k", pollutant, catalog) * total, "lb/acre-day")


def erosion_potential(
    fastest_mile: QuantityLike, threshold: QuantityLike, shape: str = "flat"
) -> Quantity:
    """The dust that wind takes between two disturbances: 58 (u* − ut)² + 25 (u* − ut).

    Parameters
    ----------
    fastest_mile : amount
        The period's highest, at 10 m, such as m/s or mph.
    threshold : amount
        ut, the surface's threshold friction velocity, such as m/s.
    shape : {"flat", "cone", "oval"}, optional
        A pile counts as flat unless its height is above a fifth of its base.

    Returns
    -------
    pint.Quantity
        TSP per area of surface, in g/m².

    References
    ----------
    US EPA, AP-42 section 13.2.5 (2006), equations 3, 4, 6 and 7.

    Examples
    --------
    >>> potential = erosion_potential("20 m/s", "0.56 m/s")
    >>> round(potential.m_as("g/m**2"), 1)
    27.0
    """
    gusts = np.array([magnitude(fastest_mile, "m/s", "fastest_mile")])
    return quantity(float(erosion_potentials(gusts, threshold, shape)[0]), "g/m2")


def erosion_potentials(fastest_miles: Floats, threshold: QuantityLike, shape: str) -> Floats:
    """Return `erosion_potential` in g/m², for many speeds in m/s."""
    if shape not in _SURFACES:
        raise bad_input(
            f"'{shape}' is not a shape.",
            suggest(shape, _SURFACES),
            code="unknown-pile-shape",
            about=("shape", shape),
        )
    least = magnitude(threshold, "m/s", "threshold")
    potentials = np.zeros(len(fastest_miles))
    for friction_per_gust, share in _SURFACES[shape].items():
        excess = np.maximum(friction_per_gust * fastest_miles - least, 0)
        potentials += share * (58 * excess**2 + 25 * excess)
    return potentials
