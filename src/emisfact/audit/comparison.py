"""One figure of an audited file beside what a project or a permit says, and the verdict on many."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from emisfact.common.messages import bad_input, join_names
from emisfact.common.names import pollutant_key
from emisfact.core.deck import Deck
from emisfact.models.detect import model_for

Side = Literal["above", "below"]
ANNUAL_MASS = "annual mass"
_SIDES: dict[str, Side] = {
    **dict.fromkeys(("above", "higher", "over", "more"), "above"),
    **dict.fromkeys(("below", "lower", "under", "less"), "below"),
}


class ShownUnit(NamedTuple):
    """`size` is that of one of it, in the unit that the figure is held in."""

    name: str
    size: float


@dataclass(frozen=True)
class Leeway:
    """What still agrees: a relative difference, and any amount on an `allowed` side."""

    tolerance: float
    allowed: frozenset[Side] = frozenset()


@dataclass(frozen=True)
class Difference:
    """`figure` says what is compared. A mass is in grams, and has no `unit` of its own."""

    name: str
    pollutant: str
    expected: float
    found: float
    leeway: Leeway
    figure: str = ANNUAL_MASS
    unit: ShownUnit | None = None

    @property
    def relative_error(self) -> float:
        if self.expected:
            return self.found / self.expected - 1
        return self.found * math.inf if self.found else 0.0

    @property
    def direction(self) -> str:
        """Where the file lies: "above", "below" or "unknown"; empty within the tolerance."""
        error = self.relative_error
        if math.isnan(error):
            return "unknown"
        return "" if abs(error) <= self.leeway.tolerance else "above" if error > 0 else "below"

    @property
    def agrees(self) -> bool:
        """Mass where none belongs is never allowed for."""
        is_allowed = self.direction in self.leeway.allowed and math.isfinite(self.relative_error)
        return is_allowed or not self.direction

    def describe(self, mass_unit: ShownUnit) -> str:
        subject, unit = f"{self.name}, {self.pollutant}, {self.figure}", self.unit or mass_unit
        if self.direction == "unknown":
            return f"{subject}: unknown."
        found, expected = self.found / unit.size, self.expected / unit.size
        digits = 4 if abs(self.relative_error) > 0.002 else 8
        return (
            f"{subject}: the file's {found:,.{digits}g} {unit.name} is {self.direction} "
            f"the {expected:,.{digits}g} expected."
        )


def parse_side(word: str | None) -> frozenset[Side]:
    if word is None:
        return frozenset()
    if word.lower() not in _SIDES:
        raise bad_input(f"'{word}' is not a direction to allow.", "Write above or below.")
    return frozenset([_SIDES[word.lower()]])


def verdict_on(differences: Sequence[Difference], mass_unit: ShownUnit) -> str:
    count = len(differences)
    noun = "figures" if any(difference.unit for difference in differences) else "masses"
    limit = f"{min(d.leeway.tolerance for d in differences) * 100:.3g}%"
    failed = [difference for difference in differences if not difference.agrees]
    if not failed:
        allowed = _tally([difference for difference in differences if difference.direction])
        rest = f", or differ in an allowed direction ({allowed})" if allowed else ""
        return f"All {count:,} {noun} agree within {limit}{rest}."
    worst = max(failed, key=lambda d: -1 if d.direction == "unknown" else abs(d.relative_error))
    return (
        f"MISMATCH: {len(failed):,} of {count:,} {noun} are unknown or differ by more than {limit} "
        f"({_tally(failed)}). {worst.describe(mass_unit)}"
    )


def _tally(differences: Sequence[Difference]) -> str:
    counts = Counter(difference.direction for difference in differences)
    return ", ".join(f"{count:,} {direction}" for direction, count in sorted(counts.items()))


def names_in_file(deck: Deck, names: Sequence[str]) -> dict[str, str]:
    """The file's name for each of `names` that it has. An NO2 run is given the mass of NOx."""
    theirs = {pollutant_key(name): name for name in deck.pollutants}
    for own, other in model_for(deck).stands_for.items():
        if own in theirs and own not in map(pollutant_key, names):
            theirs.setdefault(other, theirs[own])
    return {name: theirs[pollutant_key(name)] for name in names if pollutant_key(name) in theirs}


def shared_pollutants(deck: Deck, names: Sequence[str], reference: str) -> dict[str, str]:
    if found := names_in_file(deck, names):
        return found
    raise bad_input(
        f"{deck.name} is for {join_names(deck.pollutants)}, "
        f"and {reference} has only {join_names(list(names))}.",
        "Say which pollutant the file is for, with --pollutant.",
    )
