"""Dust from construction and farms, gas from brine, and the plain activity × factor."""

from emisfact.common.messages import bad_input
from emisfact.inventory.quantities import (
    Quantity,
    QuantityLike,
    fraction,
    hours_in_year,
    magnitude,
    quantity,
)


def dry_fraction(wet_days: QuantityLike) -> float:
    """(365 − wet days) / 365: the part of the dust that rain leaves.

    Parameters
    ----------
    wet_days : amount
        Days a year with at least 0.254 mm of rain.

    Returns
    -------
    float
        From 0 to 1.

    References
    ----------
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, section A.4.

    Examples
    --------
    >>> dry_fraction(73)
    0.8
    """
    days = magnitude(wet_days, "", "wet_days")
    if days > 365:
        raise bad_input(
            f"There are {days:g} wet days, more than a year has.",
            "Give 0 to 365.",
            code="too-many-wet-days",
        )
    return (365 - days) / 365


def area_dust(
    area: QuantityLike, duration: QuantityLike, factor: QuantityLike, wet_days: QuantityLike = 0.0
) -> Quantity:
    """Construction dust: area × duration × factor, less the wet days.

    Parameters
    ----------
    area : amount
        The disturbed area, such as acre.
    duration : amount
        The time of work in a year, such as month.
    factor : amount
        Mass per area and time, such as ton/acre-month.
    wet_days : amount, optional
        Days a year with at least 0.254 mm of rain.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, Table A.4-1.

    Examples
    --------
    >>> mass = area_dust("10 acre", "2 month", "0.11 ton/acre-month", wet_days=73)
    >>> round(mass.m_as("ton"), 2)
    1.76
    """
    exposure = magnitude(area, "acre", "area") * hours_in_year(duration, "duration")
    return quantity(
        exposure * magnitude(factor, "g/acre-hr", "factor") * dry_fraction(wet_days), "g"
    )


def earthwork_dust(
    volume: QuantityLike, factor: QuantityLike, wet_days: QuantityLike = 0.0
) -> Quantity:
    """Dust of cut and fill: volume × factor, less the wet days.

    Parameters
    ----------
    volume : amount
        The earth moved, such as yd3.
    factor : amount
        Mass per volume, such as ton/yd3.
    wet_days : amount, optional
        Days a year with at least 0.254 mm of rain.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, Table A.4-1.

    Examples
    --------
    >>> mass = earthwork_dust("30000 yd3", "0.059e-3 ton/yd3")
    >>> round(mass.m_as("ton"), 2)
    1.77
    """
    moved = magnitude(volume, "yd3", "volume")
    return quantity(moved * magnitude(factor, "g/yd3", "factor") * dry_fraction(wet_days), "g")


def haulage_dust(
    hours: QuantityLike, factor: QuantityLike, wet_days: QuantityLike = 0.0
) -> Quantity:
    """Dust of scrapers or trucks: hours × factor, less the wet days.

    Parameters
    ----------
    hours : amount
        The time of all of them together, such as hr.
    factor : amount
        Mass per time, such as lb/hr.
    wet_days : amount, optional
        Days a year with at least 0.254 mm of rain.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, Table A.4-1.

    Examples
    --------
    >>> mass = haulage_dust("20 hr", "49 lb/hr")
    >>> round(mass.m_as("lb"), 1)
    980.0
    """
    hauling = magnitude(hours, "hr", "hours")
    return quantity(hauling * magnitude(factor, "g/hr", "factor") * dry_fraction(wet_days), "g")


def tilling_dust(
    area: QuantityLike,
    silt: QuantityLike,
    passes: QuantityLike,
    constant: QuantityLike,
    size_multiplier: QuantityLike,
) -> Quantity:
    """E = c k s^0.6 p a, with the silt content s in percent.

    Parameters
    ----------
    area : amount
        a, such as acre.
    silt : amount
        s, as a fraction or a percentage.
    passes : amount
        p, the tillings in a year.
    constant : amount
        c, mass per area, such as lb/acre.
    size_multiplier : amount
        k, the fraction in the size class.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    Sonoma Technology for CENRAP, 2002 inventory of mobile sources and agricultural dust, section
    7.2.

    Examples
    --------
    >>> mass = tilling_dust("100 acre", "32%", 3, "4.8 lb/acre", 0.21)
    >>> round(mass.m_as("lb"), 1)
    2419.2
    """
    per_acre = magnitude(constant, "g/acre", "constant") * fraction(
        size_multiplier, "size_multiplier"
    )
    tilled = magnitude(area, "acre", "area") * magnitude(passes, "", "passes")
    return quantity(per_acre * (100 * fraction(silt, "silt")) ** 0.6 * tilled, "g")


def livestock_dust(
    head: QuantityLike, factor: QuantityLike, days: QuantityLike = "365 day"
) -> Quantity:
    """head × days × factor.

    Parameters
    ----------
    head : amount
        The mean number of animals.
    factor : amount
        One animal's mass per time, such as lb/day.
    days : amount, optional
        Their time in the pens in a year, such as day.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    Sonoma Technology for CENRAP, 2002 inventory of mobile sources and agricultural dust, section
    7.3.

    Examples
    --------
    >>> mass = livestock_dust(1000, "0.024 lb/day")
    >>> round(mass.m_as("ton"), 2)
    4.38
    """
    presence = magnitude(head, "", "head") * hours_in_year(days, "days")
    return quantity(presence * magnitude(factor, "g/hr", "factor"), "g")


def brine_gas_rate(
    concentration: QuantityLike,
    flow: QuantityLike,
    density: QuantityLike,
    released: QuantityLike = 1.0,
) -> Quantity:
    """Gas from brine: concentration × flow × density × the part released.

    Parameters
    ----------
    concentration : amount
        The gas in the brine by mass, such as ppm.
    flow : amount
        Volume per time, such as bbl/day.
    density : amount
        The brine's mass per volume, such as lb/gal.
    released : amount, optional
        The fraction that escapes.

    Returns
    -------
    pint.Quantity
        The rate, in g/s.

    References
    ----------
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, section A.6.

    Examples
    --------
    >>> rate = brine_gas_rate("0.26 ppm", "1e6 bbl/day", "10 lb/gal")
    >>> round(rate.m_as("g/s"), 2)
    0.57
    """
    brine = magnitude(flow, "gal/s", "flow") * magnitude(density, "g/gal", "density")
    return quantity(
        brine * fraction(concentration, "concentration") * fraction(released, "released"), "g/s"
    )


def activity_emissions(
    activity: QuantityLike, factor: QuantityLike, unit: str, control: QuantityLike = 0.0
) -> Quantity:
    """activity × factor × (1 − control).

    Parameters
    ----------
    activity : amount
        A year's activity, in a unit that converts to `unit`.
    factor : amount
        Mass per `unit`.
    unit : str
        A unit of the activity, such as "ton", or "" for a count.
    control : amount, optional
        The fraction that is removed.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    US EPA, AP-42, Introduction: the general equation.

    Examples
    --------
    >>> mass = activity_emissions("100 ton", "2 lb/ton", "ton", control="75%")
    >>> round(mass.m_as("lb"), 1)
    50.0
    """
    per_unit = magnitude(factor, f"g/{unit}" if unit else "g", "factor")
    return quantity(
        magnitude(activity, unit, "activity") * per_unit * (1 - fraction(control, "control")), "g"
    )
