"""The table for industrial wind erosion: one event between each two disturbances."""

import numpy as np

from emisfact.core.amounts import Estimate, Term
from emisfact.core.arrays import Floats
from emisfact.core.errors import bad_input
from emisfact.inputs.tables.calculators import site_weather
from emisfact.inputs.tables.calculators.controls import control_of
from emisfact.inputs.tables.calculators.dust_inputs import POLLUTANTS, constant
from emisfact.inputs.tables.calculators.worksheet import TYPICAL, Worksheet, layout, working
from emisfact.inventory import open_dust
from emisfact.inventory.quantities import divisor, fraction, magnitude, quantity

WIND_EROSION = layout(
    "wind_erosion",
    text={"material": "", "shape": ""},
    numeric={
        "area": "acres",
        "threshold": "threshold friction velocity",
        "disturbances": "disturbances per year",
        "fastest_mile": "",
        "gust_factor": "",
        "control": "control efficiency",
    },
)


def estimate_erosion(sheet: Worksheet) -> list[Estimate]:
    area, disturbances = sheet.required("area"), sheet.required("disturbances")
    count, threshold = divisor(disturbances, "", "disturbances"), _threshold(sheet)
    if not sheet.has("shape"):
        sheet.assume(
            "shape",
            "The surface is taken to be flat. A tall pile erodes in lighter wind.",
            f"Write flat, cone or oval. {sheet.filling('shape', 'flat')}",
        )
    shape = sheet.key("shape") or "flat"
    gusts, source = _fastest_miles(sheet, count)
    potentials = open_dust.erosion_potentials(gusts, threshold, shape)
    how = f"{shape}, with {working(threshold)} and {source}"
    mean = Term(
        "potential", float(potentials.mean()), "g/m2", f"the mean for a surface that is {how}"
    )
    if not mean.value:
        cause = f"Nothing erodes: the highest fastest mile, {gusts.max():.3g} m/s, is too weak."
        sheet.note(None, cause)
    estimates = []
    for pollutant in POLLUTANTS:
        k, control = constant(sheet, "erosion k", pollutant), control_of(sheet, pollutant)
        square_metres = magnitude(area, "m2", "area") * k.value * (1 - fraction(control, "control"))
        estimate = sheet.estimate(
            pollutant,
            quantity(square_metres * count * mean.value, "g"),
            "area × disturbances × k × potential × (1 − control)",
            *(area, disturbances, k, mean, threshold, control),
        )
        worst = square_metres * float(potentials.max())
        event = f"the worst event: area × k × {potentials.max():.6g} g/m2 × (1 − control)"
        in_a_day = max(count / 365, 1)
        daily = worst * in_a_day, f"{event} × {in_a_day:.6g} a day"
        estimates.append(estimate.with_rate("hour", worst, event).with_rate("day", *daily))
    return estimates


def _threshold(sheet: Worksheet) -> Term:
    if sheet.has("threshold") or not sheet.has("material"):
        return sheet.required("threshold")
    entry = sheet.catalog.get("erodible surface", sheet.word("material"), "threshold")
    return sheet.cite(entry, "threshold")


def _fastest_miles(sheet: Worksheet, disturbances: float) -> tuple[Floats, str]:
    """Each period's highest, in m/s, and where they came from."""
    if site_weather.is_typed(sheet, "fastest_mile"):
        gust = sheet.required("fastest_mile")
        if sheet.key("gust_factor") not in ("", TYPICAL):
            sheet.assume(
                "gust_factor",
                "'gust_factor' is not used, as 'fastest_mile' is a gust already.",
                "Clear it. If that speed is an hour's mean, multiply it by the factor.",
            )
        return np.array([magnitude(gust, "m/s", "fastest_mile")]), working(gust)
    winds = site_weather.highest_winds(sheet, disturbances)
    ratio = sheet.or_default("gust_factor", "fastest mile")
    if magnitude(ratio, "", "gust_factor") < 1:
        raise bad_input("'gust_factor' is below 1.", "Give the fastest mile over the hour's mean.")
    offset = 0.0
    if ratio.source:  # The catalog's relation has a constant too.
        cited = sheet.catalog.get("default", "fastest mile", "gust offset").term()
        offset = magnitude(cited, "m/s", "gust offset")
    source = f"fastest miles of {offset:g} m/s + {ratio.value:g} × {winds.source}; {ratio.source}"
    return ratio.value * winds.speeds + offset, source.rstrip("; ")
