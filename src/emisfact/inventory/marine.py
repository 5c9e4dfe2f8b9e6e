"""Which entry of the catalog a marine engine takes."""

from emisfact.core.errors import bad_input
from emisfact.inventory.quantities import QuantityLike, magnitude

_MARINE_BANDS_KW = (37, 75, 130, 225, 450, 560, 1000)
_CATEGORY_2_ABOVE_HP = 1000
_TIER_3_BANDS_L = (0, 0.9, 1.2, 3.5, 7, 15, 20, 25)


def marine_entry(
    power: QuantityLike, model_year: int | None = None, category: int | None = None
) -> str:
    """The name of a marine engine's entry in the catalog.

    Parameters
    ----------
    power : amount
        Its rated power, such as hp or kW.
    model_year : int, optional
        An engine of unknown age is Tier 0, and all after 2003 are Tier 2.
    category : {1, 2}, optional
        By default 2 above 1,000 hp, and otherwise 1.

    Returns
    -------
    str
        An entry of the kind "marine".

    References
    ----------
    US Army Corps of Engineers, Missouri River Commercial Dredging EIS, Appendix D, Table D-4.

    Examples
    --------
    >>> marine_entry("600 hp", 2002)
    'tier 1, 225 kW'
    """
    tier = 0 if model_year is None or model_year < 2000 else 1 if model_year <= 2003 else 2
    if category not in (None, 1, 2):
        raise bad_input(
            f"The catalog has no marine engines of category {category}.",
            "Use 1 or 2, or give the row its own factors.",
        )
    is_large = magnitude(power, "hp", "power") > _CATEGORY_2_ABOVE_HP * (1 + 1e-12)
    if category == 2 or (category is None and is_large):
        return f"tier {tier}, category 2"
    bands = [band for band in _MARINE_BANDS_KW if band <= magnitude(power, "kW", "power")]
    if not bands:
        raise bad_input(
            "The catalog has no marine engines below 37 kW.", "Give the row its own factors."
        )
    return f"tier {tier}, {bands[-1]} kW"


def marine_standard_entry(
    tier: str, power: QuantityLike, displacement: "QuantityLike | None", model_year: int | None
) -> str:
    """The entry of a commercial marine engine under 40 CFR 1042.101."""
    kilowatts = magnitude(power, "kW", "power")
    if tier == "tier 4" and kilowatts >= 600:
        return f"tier 4, {3700 if kilowatts > 3700 else 600} kW"
    if tier == "tier 3" and 75 <= kilowatts < 2000:
        if displacement is None:
            raise bad_input("'displacement' is missing.", "Give the litres of one cylinder.")
        if (litres := round(magnitude(displacement, "l", "displacement"), 6)) < 30:
            band = max(bound for bound in _TIER_3_BANDS_L if bound <= litres)
            is_tightened = 1.2 <= litres < 7 and kilowatts < 600 and (model_year or 0) >= 2018
            return f"tier 3, {band} L{', below 600 kW from 2018' if is_tightened else ''}"
    raise bad_input(
        f"The catalog has no marine standard for this engine of {tier}.",
        "It has tier 3 from 75 to 2,000 kW, below 30 litres a cylinder, and tier 4 from 600 kW. "
        "Give the row its own factors.",
    )
