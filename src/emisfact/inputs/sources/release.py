"""Release parameters, as they are given or as they follow from a flow, a size or traffic."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from emisfact.common.fixes import Option
from emisfact.common.messages import Fix, InputError
from emisfact.core.sources import WIDTH_PER_SIGMA, Kind, Outlet, Source
from emisfact.inputs.cells.numbers import YES_OR_NO
from emisfact.inputs.formats.readings import NOT_USED
from emisfact.inputs.sources.parameters import SourceCells
from emisfact.inputs.sources.source_types import read_sides
from emisfact.inputs.table.table import Table
from emisfact.inventory.release import road_plume

# Values in SI, by the name of their field in `Source`.
ReleaseParameters = dict[str, float]

# The parameters that each type of source must have, and those that it may have.
NEEDED = {
    "point": ("height", "temperature", "velocity", "diameter"),
    "volume": ("height", "sigma_y", "sigma_z"),
    "area": ("height",),
    "line": ("height", "width"),
}
OPTIONAL = {
    "point": ("elevation",),
    "volume": ("elevation",),
    "area": ("elevation", "sigma_z"),
    "line": ("elevation", "sigma_y", "sigma_z", "vehicle_height", "plume_margin"),
}
SUBSTITUTES = {"velocity": ["flow"], "sigma_y": ["side"], "sigma_z": ["vertical_size"]}
_COLDEST_EXHAUST_K = 200  # AERMOD refuses less, E320
_LAND_ELEVATIONS_M = (-500, 9000)
_NARROWEST_LINE_M = 1  # AERMOD refuses less, E320
# A diameter that is rounded to two figures moves the velocity by up to about this.
_FLOW_TOLERANCE = 0.05
_MOUNTINGS = {
    **dict.fromkeys(("surface", "ground", "surface-based", "surface based"), "surface"),
    **dict.fromkeys(("building", "on building", "on a building", "roof"), "building"),
    "elevated": "elevated",
}
_ANSWERS = YES_OR_NO | {"none": False}
_YES_OR_NO_OUTLETS: tuple[Outlet, ...] = ("capped", "horizontal")
_MOST_OUTLET_WORDS = 12
_DOWNWARD = re.compile(r"down|goose")
_NOT_CAPPED = re.compile(r"\b(?:un-?|non-?|no |not |without (?:a )?|w/o )(?:rain ?)?cap\w*")
# In order of precedence: a cap on a horizontal outlet changes nothing.
_OUTLET_WORDS: dict[Outlet, str] = {
    "horizontal": r"\bhor|pointhor|^h$",
    "capped": r"cap(?:ped)?\b|^c$",
    "vertical": r"\bvert|^up|^v$|unobstructed|default|^$",
}


def release_parameters(cells: SourceCells, kind: Kind) -> ReleaseParameters:
    """Return a source's parameters in SI, and report those that are missing or impossible.

    The row's own values come first, then its group's, and then those that follow from others.
    """
    values: ReleaseParameters = {}
    for name in NEEDED[kind] + OPTIONAL[kind]:
        value = _temperature(cells) if name == "temperature" else cells.value(name)
        if value is not None:
            values[name] = value
    margin = values.pop("plume_margin", None)
    if kind == "point":
        values = _from_flow(cells, values) | values
    elif kind == "volume":
        values = _from_size(cells, values) | values
    elif (vehicle_height := values.pop("vehicle_height", None)) and "width" in values:
        plume = road_plume(vehicle_height, values["width"])
        if cells.is_given("plume_margin"):
            del plume["sigma_y"]  # It follows from the plume's width, below.
        elif "sigma_y" not in values:
            _assume_two_widths(cells, values["width"], plume["sigma_y"] * WIDTH_PER_SIGMA)
        values = plume | values
    if margin and "width" in values:
        values["width"] += margin
    for name in NEEDED[kind]:
        if name not in values:
            cells.report_missing(
                name, kind, "".join(f" or '{own}'" for own in SUBSTITUTES.get(name, ()))
            )
    _check_limits(cells, values)
    if "width" in values:
        values.setdefault("sigma_y", values["width"] / WIDTH_PER_SIGMA)
    return values


def _assume_two_widths(cells: SourceCells, road: float, plume: float) -> None:
    """Report that the haul-road rule widens only those sources that take a sigma_y."""
    margin = round(plume - road, 6)
    cells.assume(
        "width",
        f"The haul-road rule makes this road's plume {margin:g} m wider than the road. It is "
        f"{plume:.4g} m wide as volumes and in CALPUFF 7, but {road:.4g} m as a line in AERMOD "
        "and in CALPUFF 5.",
        f"For one width in every model, set plume_margin = {margin:g} under "
        f'[groups."{cells.group}"], '
        "or 0 if 'width' is the plume's already. Or give a column 'plume_margin (m)'.",
        code="road-width-differs-by-model",
        fix=Fix.setting(f"groups.{cells.group}", "plume_margin", margin, 0),
    )


def _temperature(cells: SourceCells) -> float | None:
    """Return the exit temperature in K. As in AERMOD, 0 K (or -460 °F) stands for ambient air."""
    typed = cells.row.text("temperature")
    if typed.lower().rstrip(".") in ("ambient", "amb"):
        return 0.0
    kelvin = cells.value("temperature")
    if kelvin and typed in ("0", "0.0", "0.00"):
        cells.assume(
            "temperature",
            f"A temperature of 0 is read in its column's unit, as {kelvin:.0f} K, not as ambient.",
            "Write ambient, or write the unit in the cell, as in 0 F.",
            code="zero-temperature-not-ambient",
        )
    return 0.0 if kelvin is not None and abs(kelvin) < 0.5 else kelvin


def _from_flow(cells: SourceCells, given: ReleaseParameters) -> ReleaseParameters:
    """Return a stack's diameter and velocity, where they follow from its sides and its flow.

    A rectangular outlet has the diameter of a round one of the same area.
    """
    derived: ReleaseParameters = {}
    if "diameter" not in given and (lengths := read_sides(cells)):
        derived["diameter"] = 2 * math.sqrt(math.prod(lengths) / math.pi)
    if not cells.is_given("flow"):
        return derived
    area = math.pi / 4 * (derived | given).get("diameter", 0.0) ** 2
    if cells.is_given("velocity"):
        if area and "velocity" in given:
            _compare_flow(cells, area, given["velocity"])
        return derived
    flow = cells.value("flow") or 0.0
    if given.get("diameter") == 0:
        cells.row.fail(
            "diameter",
            "A flow needs a diameter above 0.",
            "Give the outlet's size.",
            code="flow-without-diameter",
        )
    return derived | {"velocity": flow / area if area else 0.0}


def _compare_flow(cells: SourceCells, area: float, velocity: float) -> None:
    """Report a flow that disagrees with the velocity through an outlet of this area, in m².

    A flow that cannot be read, such as one at standard conditions, is not compared.
    """
    row, table = cells.row, cells.row.table
    flow, remedy = cells.defaults.flow, "Correct one of the three, or give no flow."
    fix = None
    if (heading := table.fields.get("flow")) and row.raw(heading) is not None:
        fix = table.ask(
            "Which is right?",
            table.leaving_out(heading, "The velocity"),
            *(
                [table.leaving_out(own, "The flow")]
                if (own := table.fields.get("velocity"))
                else []
            ),
            Option("Neither: correct the row", {}),
        )
        flow, remedy = None, f"{remedy} {fix}"
        unit = cells.reader.stated_unit("flow")
        with suppress(InputError):
            flow = table.quantity(row.raw(heading), unit, "m3/s")
            cells.reader.use("flow")
            table.explain(heading, remark="checks the velocity")
    if flow and not math.isclose(flow / area, velocity, rel_tol=_FLOW_TOLERANCE):
        table.problems.assume(
            row.where("flow"),
            f"The flow and the diameter give {flow / area:.4g} m/s, "
            f"but the velocity is {velocity:.4g} m/s. The velocity is used.",
            remedy,
            code="flow-differs-from-velocity",
            fix=fix,
        )


def _from_size(cells: SourceCells, given: ReleaseParameters) -> ReleaseParameters:
    """Return a volume's sigmas, and perhaps its height, as they follow from its size.

    The rules are those of EPA's screening procedures (EPA-454/R-92-019).
    """
    derived: ReleaseParameters = {}
    if "sigma_y" not in given and (lengths := read_sides(cells)):
        derived["sigma_y"] = math.sqrt(math.prod(lengths)) / (2 * WIDTH_PER_SIGMA)
    if "sigma_z" in given:
        return derived
    building, size = cells.value("building_height"), cells.value("vertical_size")
    if not (size := size or building):
        return derived
    mounting = _mounting(cells, size, given.get("height"), is_on_building=bool(building))
    if mounting == "surface":
        return derived | {"sigma_z": size / WIDTH_PER_SIGMA, "height": size / 2}
    if mounting == "building":
        return derived | {"sigma_z": (building or size) / WIDTH_PER_SIGMA}
    return derived | {"sigma_z": size / (2 * WIDTH_PER_SIGMA)}


def _mounting(cells: SourceCells, size: float, height: float | None, is_on_building: bool) -> str:
    """Return where a volume stands: "surface", "building" or "elevated". It sets sigma_z."""
    if word := cells.word("mounting"):
        if word not in _MOUNTINGS:
            cause = f"'{word}' is not a mounting."
            cells.row.fail(
                "mounting", cause, "Write surface, building or elevated.", code="unknown-mounting"
            )
        return _MOUNTINGS.get(word, "surface")
    if is_on_building:
        return "building"
    remedy = "Give it a 'mounting', in its row or its group: surface, building or elevated."
    if height is None:
        cause = "A volume with no height is taken to stand on the ground and emit at its middle."
        cells.assume("vertical_size", cause, remedy, code="mounting-assumed")
    elif height > 1.01 * size / 2:
        cause = (
            "A volume that is clear of the ground is taken to be clear of buildings too, "
            "so its sigma_z is its vertical size / 4.3. "
            "At a building it is that one's height / 2.15."
        )
        cells.assume("vertical_size", cause, remedy, code="mounting-assumed")
        return "elevated"
    return "surface"


def _check_limits(cells: SourceCells, values: ReleaseParameters) -> None:
    row, temperature = cells.row, values.get("temperature", 0)
    if temperature < 0 and not row.table.fields["temperature"].unit:
        row.fail(
            "temperature",
            f"'{row.text('temperature')}' is negative.",
            "Give the exhaust's own temperature, or write ambient.",
            code="negative-temperature",
        )
    elif temperature and temperature < _COLDEST_EXHAUST_K:
        row.fail(
            "temperature",
            f"A temperature of {temperature:g} K is too cold to be real.",
            "Name its unit in the heading, as 'temperature (C)', or write 0 for ambient air.",
            code="temperature-too-low",
        )
    if not _LAND_ELEVATIONS_M[0] <= values.get("elevation", 0) <= _LAND_ELEVATIONS_M[1]:
        row.fail(
            "elevation",
            f"No land lies at {values['elevation']:g} m.",
            "Replace a code for missing data, or name the unit in the heading: 'elevation (ft)'.",
            code="impossible-elevation",
        )
    if values.get("width", math.inf) < _NARROWEST_LINE_M:
        row.fail(
            "width",
            "AERMOD refuses a line narrower than 1 m.",
            "Give a width of 1 m or more.",
            code="line-too-narrow",
        )


def read_outlet(cells: SourceCells) -> Outlet:
    """Return a stack's outlet, from its type, its column `outlet` and any columns of yes or no.

    The group's outlet holds unless the row names another, or answers no to it.
    """
    by_type = outlet_of_type(cells)
    said = {by_type, _stated_outlet(cells)}
    default = None if by_type or cells.is_in_row("outlet") else cells.defaults.outlet
    for outlet in _YES_OR_NO_OUTLETS:
        if not (answer := cells.word(outlet)):
            continue
        named: Outlet | None
        if answer in _ANSWERS:
            named = outlet if _ANSWERS[answer] else None
        elif not (named := _outlet_named(answer)):  # Such as "Rain Cap" or "Uncapped".
            cause, remedy = f"'{answer}' is read as no.", "Write yes or no."
            cells.assume(outlet, cause, remedy, code="answer-read-as-no", word=answer)
        said.add(named)
        if default == outlet and named != outlet:
            default = None
    return next((outlet for outlet in _OUTLET_WORDS if outlet in {*said, default}), "vertical")


def outlet_of_type(cells: SourceCells) -> Outlet | None:
    """Return "capped" or "horizontal" if the source's type says so, as POINTCAP does."""
    outlet = _outlet_named(cells.word("type"))
    return None if outlet == "vertical" else outlet


def _stated_outlet(cells: SourceCells) -> Outlet | None:
    """Return the outlet in the row's column `outlet`, or None if it is blank or unknown."""
    word, remedy = cells.word("outlet"), "Write vertical, capped or horizontal."
    if not cells.is_in_row("outlet"):
        return None
    if _DOWNWARD.search(word):
        cause = f"'{word}' is read as horizontal, since no model has a downward outlet."
        cells.assume(
            "outlet",
            cause,
            f"{remedy} Neither of the last two has upward momentum.",
            code="downward-outlet",
            word=word,
        )
        return "horizontal"
    outlet = _outlet_named(word)
    if outlet is None:
        cause = f"'{word}' is not a known outlet, so the stack is taken to be vertical."
        table, heading = cells.row.table, cells.row.table.fields["outlet"]
        fix = table.ask(
            "Does the column describe the outlets?",
            Option("Yes: write vertical, capped or horizontal in each cell", {}),
            table.leaving_out(heading, "No, and all stacks are vertical"),
        )
        cells.assume("outlet", cause, str(fix), code="unknown-outlet", word=word, fix=fix)
    return outlet


def check_unread_outlets(table: Table, sources: Sequence[Source]) -> None:
    """Report an unread column whose values are outlets, if one is not that of an open stack."""
    has_stacks = any(source.kind == "point" for source in sources)
    if "outlet" in table.fields or table.ignores_others or not has_stacks:
        return
    for heading in table.unused:
        if table.reading.columns[heading.column].meaning != NOT_USED:
            continue
        words = [text.lower() for text in table.texts(heading)[:_MOST_OUTLET_WORDS]]
        outlets = ["horizontal" if _DOWNWARD.search(w) else _outlet_named(w) for w in words]
        unlike = [o for w, o in zip(words, outlets, strict=True) if o != "vertical" and w[1:]]
        if any(unlike) and 2 * sum(map(bool, outlets)) >= len(outlets):
            fix = table.ask_if_field("outlet", heading)
            table.set_aside(heading, "may hold the outlet")
            table.problems.assume(
                table.where(heading),
                f"The column '{heading.text}' is not used, though it may hold the outlet.",
                str(fix),
                code="unused-parameter-column",
                about=heading.text,
                fix=fix,
            )


@lru_cache(maxsize=64)
def _outlet_named(word: str) -> Outlet | None:
    word = _NOT_CAPPED.sub("", word).strip(" ,;()")
    return next((kind for kind, signs in _OUTLET_WORDS.items() if re.search(signs, word)), None)
