"""Release parameters: when two values agree, and the values that no real source has."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from emisfact.audit.causes import parameter_cause
from emisfact.audit.differences import POSITION, Difference, DisplayUnit, Tolerance
from emisfact.audit.totals import AuditTotals
from emisfact.common.messages import join_names
from emisfact.comparison.change import Change
from emisfact.comparison.runs import compare_runs
from emisfact.core.deck import Deck, ModelSource
from emisfact.core.sources import ROOM_TEMPERATURES
from emisfact.models.detect import model_for

RELEASE_TOLERANCE = 0.01
# What rounding explains, in SI: half a foot, half a foot a second, or half a tenth of a foot. An
# elevation comes from a terrain file, and a position from a map.
_ROUNDING = {
    "height": 0.16,
    "velocity": 0.16,
    "diameter": 0.016,
    "sigma_y": 0.05,
    "sigma_z": 0.05,
    "elevation": 1.0,
    POSITION: 2.0,
}
# Above these, a value is far likelier to be in another unit: the limit, its unit, and that other.
_HIGHEST = {
    "height": (420, "m", "feet"),
    "diameter": (20, "m", "inches or feet"),
    "velocity": (150, "m/s", "ft/s or ft/min"),
    "temperature": (1500, "K", "°F or °R"),
    "elevation": (5500, "m", "feet"),
}
_COLDEST_EXHAUST_K = 250
# A stack that is wider than this, in metres, and twice as wide as it is high, is no stack.
_WIDE_OUTLET = 3
# An area that emits more g/s than this in all, and more than this g/s from each m², is in doubt.
_LARGE_AREA_RATE, _LARGE_FLUX = 200, 1e-3


def release_difference(
    name: str,
    figure: str,
    expected: float,
    found: float,
    unit: DisplayUnit,
    relative: float = RELEASE_TOLERANCE,
    where: str = "",
) -> Difference | None:
    """Return a parameter in SI beside the expected one, or None if the two cannot be compared.

    No side is allowed: a higher stack, unlike a higher rate, is not the cautious choice.
    """
    lower, higher = sorted((expected, found))
    # AERMOD reads 0 K as the air's temperature, and -10 K as ten degrees above that.
    is_as_air = not lower and ROOM_TEMPERATURES[0] <= higher <= ROOM_TEMPERATURES[1]
    if figure == "temperature" and (lower < 0 or is_as_air):
        return None
    tolerance = Tolerance(relative, absolute=_ROUNDING.get(figure, 0.0))
    difference = Difference(name, "", expected, found, tolerance, figure, unit, where=where)
    cause = parameter_cause(figure, expected, found) if difference.direction else None
    return replace(difference, cause=cause)


def release_changes(
    old: Deck, before: Sequence[ModelSource], new: Deck, after: Sequence[ModelSource]
) -> list[Change]:
    """Return how these sources of two decks differ in place, release and buildings."""

    def only(deck: Deck, sources: Sequence[ModelSource]) -> Deck:
        part = Deck(deck.model, deck.title, deck.name, precision=deck.precision)
        part.sources = [replace(source, exhaust=None) for source in sources]
        if "building" in deck.options:
            ids = {source.id for source in sources}
            part.options["building"] = [o for o in deck.options["building"] if o.source in ids]
        return part

    return compare_runs(only(old, before), only(new, after)).of("moved", "parameter", "building")


def as_difference(change: Change, relative: float, where: str = "") -> Difference | None:
    """Return a move or a changed number as a `Difference`, in which the old value is expected."""
    unit, source = DisplayUnit(change.unit, 1), change.source
    if change.distance is not None:
        return release_difference(source, POSITION, 0, change.distance, unit, relative, where)
    if isinstance(change.old, float) and isinstance(change.new, float):
        figure = change.name.replace("sigma ", "sigma_")
        return release_difference(source, figure, change.old, change.new, unit, relative, where)
    return None


def note_unreal_sources(deck: Deck, totals: AuditTotals) -> None:
    """Report the values that no real source has. A note is `about` the names of its sources."""
    model = model_for(deck)
    by_figure: dict[str, dict[str, tuple[str, str, str]]] = {}
    for source in deck.sources:
        if source.points and source.parameters:
            doubts = (*_unreal_parameters(model.release(source)), *_unreal_flux(source, totals))
            for figure, what, remedy in doubts:
                named = by_figure.setdefault(figure, {})
                named.setdefault(source.road or source.id, (source.where, what, remedy))
    for named in by_figure.values():
        first, *others = named
        where, what, remedy = named[first]
        likewise = f" See also {join_names(others)}." if others else ""
        cause = f"{first} has {what}, which hardly any real source has.{likewise}"
        deck.report("note", where, cause, remedy, code="unreal-parameter", about=frozenset(named))


def _unreal_parameters(release: Mapping[str, float]) -> Iterator[tuple[str, str, str]]:
    """Yield the name of each unreal parameter, its value in words, and what to check."""
    for name, (highest, unit, other_unit) in _HIGHEST.items():
        if (value := release.get(name, 0.0)) > highest:
            article = "an" if name == "elevation" else "a"
            what = f"{article} {name} of {value:,g} {unit}"
            yield name, what, f"Check whether it is in {other_unit}."
    if 0 < (kelvin := release.get("temperature", 0.0)) < _COLDEST_EXHAUST_K:
        yield "temperature", f"a temperature of {kelvin:g} K", "Check whether it is in °F or °C."
    height, diameter = release.get("height", 0.0), release.get("diameter", 0.0)
    if max(_WIDE_OUTLET, 2 * height) < diameter <= _HIGHEST["diameter"][0]:
        what = f"a diameter of {diameter:g} m on a stack of {height:g} m"
        yield "diameter", what, "Check whether it is in inches or feet."


def _unreal_flux(source: ModelSource, totals: AuditTotals) -> Iterator[tuple[str, str, str]]:
    for emission in source.emissions.values() if source.area > 0 else ():
        peak = totals.source(emission).peak
        if peak > max(_LARGE_AREA_RATE, _LARGE_FLUX * source.area):
            what = (
                f"{peak / source.area:.3g} g/s on each of {source.area:,.0f} m², or {peak:,.0f} g/s"
            )
            yield "rate", what, "Check that its rate was divided by its area."
