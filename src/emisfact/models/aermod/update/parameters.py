"""The project's positions and release parameters, in place of those that the run has.

An area or a road keeps the run's outline, since its rate and its other cards depend on that.
"""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from emisfact.common.messages import Assumption, Problem, join_names
from emisfact.core.deck import ModelSource
from emisfact.core.plan import Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import Source
from emisfact.models.aermod.hourly.writer import has_own_exhaust
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.numbers import format_number
from emisfact.models.aermod.syntax.source_types import (
    EXHAUST_NAMES,
    STACK_TYPES,
    fixed_exhaust,
    is_stack,
    location_of,
    parameters_of,
    release,
)
from emisfact.models.aermod.update.edits import RunEditor
from emisfact.models.matching import SourceMatch

# A source that the project leaves at 0 in one of these keeps the run's value.
_MAY_BE_LEFT_OUT = ("elevation", "sigma_y", "sigma_z")
_SAME_M = 0.1


def take_parameters(
    match: SourceMatch,
    emissions: Emissions,
    of_all: bool,
    on_flat_ground: Collection[str],
    with_hourly_sigmas: Collection[str],
) -> None:
    """Give the run's sources the project's values, and note what must follow from that.

    Unless `of_all`, only those are changed that have values of their own in this scenario. The ids
    `on_flat_ground` have FLAT for their elevation, and keep it. Those `with_hourly_sigmas` have a
    height and sigmas in the run's hourly file.
    """
    counts = Counter(piece.source for piece in match.existing)
    shifted: list[ModelSource] = []
    hourly_exhaust: list[ModelSource] = []
    hourly_sigmas: list[ModelSource] = []
    for index, piece in enumerate(match.existing):
        old, source = piece.model, emissions.sources[piece.source]
        if not (of_all or source.scenario):
            continue
        if old.id in on_flat_ground:
            source = replace(source, elevation=0.0)
        new = _with_parameters(old, source, may_move=counts[piece.source] == 1)
        match.existing[index] = Piece(piece.source, piece.share, new)
        if is_stack(old) and math.dist(_top(old), _top(new)) > _SAME_M:
            shifted.append(old)
        if is_stack(old) and new.exhaust and fixed_exhaust(old) != fixed_exhaust(new):
            hourly_exhaust.append(old)
        if old.id in with_hourly_sigmas and _height_and_sigmas(old) != _height_and_sigmas(new):
            hourly_sigmas.append(old)
    if shifted:
        match.notes.append(
            Problem(
                shifted[0].where,
                "Downwash must be computed again, since these stacks move or change height: "
                f"{join_names([stack.id for stack in shifted], len(shifted))}. "
                "The copies have the run's building dimensions, if any.",
                "Run BPIP with the new stacks, put its cards in your run, and build again.",
                code="downwash-out-of-date",
            )
        )
    if hourly_exhaust:
        what = " and ".join(EXHAUST_NAMES)
        match.notes.append(
            _overridden(hourly_exhaust, what, code="hourly-exhaust-overrides-project")
        )
    if hourly_sigmas:
        what = "release height and sigmas"
        match.notes.append(_overridden(hourly_sigmas, what, code="hourly-sigmas-override-project"))


def _overridden(sources: list[ModelSource], what: str, *, code: str) -> Assumption:
    """Return the assumption that these sources' hourly records win over their new SRCPARAM."""
    return Assumption(
        sources[0].where,
        f"The run's hourly file gives the {what} of "
        f"{join_names([source.id for source in sources])}, so the project's are not used.",
        "Correct the hourly file, or take those sources off HOUREMIS in the run.",
        code=code,
    )


def _height_and_sigmas(source: ModelSource) -> list[float | None]:
    values = release(source)
    return [values.get(name) for name in ("height", "sigma_y", "sigma_z")]


def _top(stack: ModelSource) -> tuple[float, ...]:
    values = release(stack)
    return (*stack.points[0], values["elevation"], values["height"])


def _with_parameters(old: ModelSource, source: Source, may_move: bool) -> ModelSource:
    """Return the run's source with the project's values, rounded as the cards will have them."""
    is_alike = is_stack(old) == (source.kind == "point") and old.type != "SWPOINT"
    if not is_alike:
        return old
    wanted = {
        name: float(format_number(value))
        for name in release(old).keys() - {"width"}
        if (value := getattr(source, name)) or name not in _MAY_BE_LEFT_OUT
    }
    new = replace(old, exhaust=old.exhaust if has_own_exhaust(old) else None)
    if may_move and old.shape == "point" and source.kind in ("point", "volume"):
        wanted |= {"x": round(source.geometry.x, 3), "y": round(source.geometry.y, 3)}
        new.points = ((wanted["x"], wanted["y"]),)
    if is_stack(old):
        new.type, new.outlet = STACK_TYPES[source.outlet], source.outlet
    if old.type == "RLINEXT":
        wanted["end_height"] = wanted["height"]
    location: dict[str, float] = location_of(old)._asdict()
    parameters: dict[str, float] = parameters_of(old)._asdict()
    new.location = tuple(wanted.get(name, value) for name, value in location.items())
    values = tuple(wanted.get(name, value) for name, value in parameters.items())
    if values != tuple(parameters.values()):
        new.parameters = values
    return new


def write_parameters(
    edits: RunEditor, card: Card, old: ModelSource, new: ModelSource, metres_per_unit: float
) -> None:
    """Change on a LOCATION or SRCPARAM card just the values that differ."""
    before, after = old.parameters, new.parameters
    if card.keyword == "LOCATION":
        if new.type != old.type:
            edits.replace(card, 1, new.type)
        before, after = old.location, new.location
        if after[-1] != before[-1]:
            before, after = before[:-1], (*after[:-1], after[-1] / metres_per_unit)
    for position, value in enumerate(after):
        if before[position : position + 1] != (value,):
            edits.replace(card, position + 2, format_number(value))
