"""One figure of an audited file beside what a project or a permit says, and the verdict on many."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from emisfact.audit.causes import LikelyCause
from emisfact.common.messages import Problem, bad_input, join_names
from emisfact.common.names import pollutant_key, substance_key
from emisfact.core.deck import Deck
from emisfact.core.rates.comparison import Side
from emisfact.models.detect import model_for

ANNUAL_MASS, HIGHEST_DAY, HIGHEST_HOUR = "annual mass", "highest day", "highest hour"
HOURS_A_DAY, HOURS_A_YEAR = "hours a day", "hours a year"
POSITION = "position"
_SIDES: dict[str, Side] = {
    **dict.fromkeys(("above", "higher", "over", "more"), "above"),
    **dict.fromkeys(("below", "lower", "under", "less"), "below"),
}


class DisplayUnit(NamedTuple):
    """A unit to show a figure in.

    `size` is one of it, and `zero` is where its scale starts, both in the figure's own unit.
    """

    name: str
    size: float
    zero: float = 0.0

    def show(self, value: float) -> float:
        """Return a value in this unit. A temperature of 0 K stands for ambient air, and stays 0."""
        return value and (value - self.zero) / self.size


@dataclass(frozen=True)
class Tolerance:
    """What still agrees: a `relative` or an `absolute` difference, and any on an allowed side."""

    relative: float
    allowed_sides: frozenset[Side] = frozenset()
    absolute: float = 0.0

    def allowing(self, *sides: Side) -> "Tolerance":
        return replace(self, allowed_sides=self.allowed_sides.union(sides))


@dataclass(frozen=True)
class Difference:
    """What the file gives for a source or group, beside what was expected.

    `figure` says in words what is compared. `expected` and `found` are in grams, g/s, hours or SI,
    and `found` is NaN if it cannot be known. A figure without a `unit` is a mass, which is shown in
    the audit's unit. Hours and release parameters have no `pollutant`.

    `where` is the place of the expected value, and `stated_unit` its unit there, if that is not
    `unit`. It `is_missing` if the file has no such source.
    """

    name: str
    pollutant: str
    expected: float
    found: float
    tolerance: Tolerance
    figure: str = ANNUAL_MASS
    unit: DisplayUnit | None = None
    cause: LikelyCause | None = None
    where: str = ""
    stated_unit: DisplayUnit | None = None
    is_missing: bool = False

    @property
    def relative_error(self) -> float:
        """Infinite if the file has mass where none is expected, and NaN if that is unknown."""
        if self.expected:
            return self.found / self.expected - 1
        return self.found * math.inf if self.found else 0.0

    @property
    def direction(self) -> str:
        """Where the file lies: "above", "below" or "unknown"; empty within the tolerance."""
        error, gap = self.relative_error, self.found - self.expected
        if math.isnan(error):
            return "unknown"
        if abs(error) <= self.tolerance.relative or abs(gap) <= self.tolerance.absolute:
            return ""
        return "above" if gap > 0 else "below"

    @property
    def agrees(self) -> bool:
        """An allowed side excuses neither a known mistake, nor mass where none is expected."""
        is_allowed = self.direction in self.tolerance.allowed_sides
        is_mistake = bool(self.cause and self.cause.is_mistake)
        return not self.direction or (
            is_allowed and math.isfinite(self.relative_error) and not is_mistake
        )

    @property
    def is_of_release(self) -> bool:
        return not self.pollutant and self.figure not in (HOURS_A_DAY, HOURS_A_YEAR)

    @property
    def subject(self) -> str:
        return ", ".join(filter(None, [self.name, self.pollutant, self.figure]))

    def describe(self, mass_unit: DisplayUnit) -> str:
        """Return a sentence with both values, and one on the likely cause if that is known."""
        unit = self.unit or mass_unit
        if self.direction == "unknown":
            return f"{self.subject}: unknown."
        if self.figure == POSITION:
            return f"{self.subject}: the file's is {self.found:,.1f} m from the one expected."
        found, expected = self.in_words(unit)
        cause = f" Likely cause: {self.cause.words}." if self.cause else ""
        return (
            f"{self.subject}: the file's {found} is {self.direction} "
            f"the {expected.removesuffix(f' {unit.name}')} expected.{cause}"
        )

    def in_words(self, unit: DisplayUnit) -> tuple[str, str]:
        """Return what was found and what was expected, each with the unit."""
        digits = 4 if abs(self.relative_error) > 0.002 else 8
        found, expected = (
            "ambient"
            if self.figure == "temperature" and not value
            else f"{float(f'{unit.show(value):.{digits}g}'):,.12g} {unit.name}".rstrip()
            for value in (self.found, self.expected)
        )
        return found, expected


def parse_side(word: str | None) -> frozenset[Side]:
    """Return the sides that the option `allow` names: one, or none."""
    if word is None:
        return frozenset()
    if word.lower() not in _SIDES:
        raise bad_input(
            f"'{word}' is not a direction to allow.",
            "Write above or below.",
            code="unknown-direction",
        )
    return frozenset([_SIDES[word.lower()]])


def verdict_on(differences: Sequence[Difference], mass_unit: DisplayUnit) -> str:
    """Return a sentence on whether all the figures agree, and one on the worst if they do not."""
    count = len(differences)
    noun = "figures" if any(difference.unit for difference in differences) else "masses"
    limit = f"{min(d.tolerance.relative for d in differences) * 100:.3g}%"
    failed = [difference for difference in differences if not difference.agrees]
    if not failed:
        allowed = _count_by_direction(
            [difference for difference in differences if difference.direction]
        )
        if count == 1:
            if allowed:
                return (
                    f"The one figure differs in an allowed direction ({differences[0].direction})."
                )
            return f"The one figure agrees within {limit}."
        rest = f", or differ in an allowed direction ({allowed})" if allowed else ""
        return f"All {count:,} {noun} agree within {limit}{rest}."
    worst = max(failed, key=lambda d: -1 if d.direction == "unknown" else abs(d.relative_error))
    return (
        f"MISMATCH: {len(failed):,} of {count:,} {noun} are unknown or differ by more than {limit} "
        f"({_count_by_direction(failed)}). {worst.describe(mass_unit)}"
    )


def _count_by_direction(differences: Sequence[Difference]) -> str:
    counts = Counter(difference.direction for difference in differences)
    return ", ".join(f"{count:,} {direction}" for direction, count in sorted(counts.items()))


def notes_on_more_hours(differences: Iterable[Difference]) -> Iterator[Problem]:
    """Yield one note on all the sources that have more hours a day than permitted, and a year."""
    longer = [each for each in differences if has_more_hours(each)]
    for figure in (HOURS_A_DAY, HOURS_A_YEAR):
        most = {d.name: d for d in sorted(longer, key=lambda d: d.found) if d.figure == figure}
        values = [f"{d.name} ({d.found:,.0f}, not {d.expected:,g})" for d in most.values()]
        if values:
            yield Problem(
                next(iter(most.values())).where,
                f"More {figure} are modeled than permitted: {join_names(values, 4)}.",
                code="more-hours-than-permitted",
                about=figure,
            )


def has_more_hours(difference: Difference) -> bool:
    is_of_hours = difference.figure in (HOURS_A_DAY, HOURS_A_YEAR)
    return is_of_hours and difference.direction == "above" and difference.agrees


def names_in_file(deck: Deck, names: Sequence[str]) -> dict[str, str]:
    """Return the file's name for each of these pollutants that it has.

    A run may be given one pollutant's mass under another's name, as an NO2 run is that of NOx.
    """
    in_file = {pollutant_key(name): name for name in deck.pollutants}
    wanted = {name: pollutant_key(name) for name in names}
    for modeled, emitted in model_for(deck).stands_for.items():
        if modeled in in_file and modeled not in wanted.values():
            in_file.setdefault(emitted, in_file[modeled])
    found = {name: in_file[key] for name, key in wanted.items() if key in in_file}
    others = {substance_key(own): own for own in deck.pollutants if own not in found.values()}
    for name in names:
        if name not in found and substance_key(name) in others:
            found[name] = others.pop(substance_key(name))
    return found


def shared_pollutants(deck: Deck, names: Sequence[str], reference: str) -> dict[str, str]:
    """Return the file's name for each of these pollutants that it has. Raise if it has none."""
    if found := names_in_file(deck, names):
        return found
    raise bad_input(
        f"{deck.name} is for {join_names(deck.pollutants)}, "
        f"and {reference} has only {join_names(list(names))}.",
        "Say which pollutant the file is for, with --pollutant.",
        code="no-shared-pollutant",
    )
