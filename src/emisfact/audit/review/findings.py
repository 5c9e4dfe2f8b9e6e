"""The findings of a review: one for each mistake, said once for all the runs that have it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from emisfact.audit.averaging import Averaging
from emisfact.audit.causes import ANNUAL_MEAN
from emisfact.audit.changes import percentage
from emisfact.audit.differences import (
    ANNUAL_MASS,
    HIGHEST_DAY,
    HIGHEST_HOUR,
    HOURS_A_DAY,
    HOURS_A_YEAR,
    POSITION,
    Difference,
    DisplayUnit,
)
from emisfact.audit.result import Audit
from emisfact.common.messages import Problem, details_of, join_names
from emisfact.core.deck import SEVERITY_LABELS

# A wrong figure of a source also makes these of its figures wrong, which then need no finding.
_CONSEQUENCES = {
    HIGHEST_HOUR: {HIGHEST_DAY, ANNUAL_MASS},
    HOURS_A_DAY: {HIGHEST_DAY, HOURS_A_YEAR, ANNUAL_MASS},
    HOURS_A_YEAR: {ANNUAL_MASS},
    HIGHEST_DAY: {ANNUAL_MASS},
    "diameter": {"flow"},
}
# A move of this many metres weighs about as much as a figure that is wrong by a factor of 2.
_LARGE_MOVE = 100
_IF_EXCUSED = "If the agency lets a 1-hour run leave it out or average it, give --intermittent."


@dataclass(frozen=True)
class Finding(Problem):
    """Something that a review found, in one run or in several.

    Attributes
    ----------
    runs : tuple of str
        The runs that it holds for, by their paths from the folder.
    source, pollutant, figure : str
        What it is about, such as "GEN", "PM10" and "highest hour". Each may be empty.
    expected, found : float or None
        The value of the permit, the project or the other runs, and the run's own, both in `unit`.
    relative_error : float or None
        `found` / `expected` - 1. For a temperature, it is that of the two in kelvin.
    likely_cause : str
        Such as "feet typed as metres", where the two values tell it.

    Examples
    --------
    >>> Finding("permit.csv, row 2", "GEN is not in the run.", runs=("pm10.inp",)).runs
    ('pm10.inp',)
    """

    runs: tuple[str, ...] = field(default=(), kw_only=True)
    source: str = field(default="", kw_only=True)
    pollutant: str = field(default="", kw_only=True, repr=False)
    figure: str = field(default="", kw_only=True, repr=False)
    expected: float | None = field(default=None, kw_only=True, repr=False)
    found: float | None = field(default=None, kw_only=True, repr=False)
    unit: str = field(default="", kw_only=True, repr=False)
    relative_error: float | None = field(default=None, kw_only=True, repr=False)
    likely_cause: str = field(default="", kw_only=True, repr=False)
    # Orders the findings of one severity: the logarithm of the factor by which a figure is wrong.
    weight: float = field(default=0.0, kw_only=True, repr=False, compare=False)

    @classmethod
    def of(cls, problem: Problem, *runs: str) -> "Finding":
        cause, remedy = problem.cause, problem.remedy
        return cls(problem.where, cause, remedy, problem.severity, runs=runs, **details_of(problem))


def mismatch(
    difference: Difference,
    unit: DisplayUnit,
    runs: Sequence[str],
    reference: str,
    code: str,
    own: str = "",
) -> Finding:
    """Return the finding for a figure that is not that of `reference`, such as "the permit".

    `own`, such as "in new.inp", follows the run's value where the run needs naming.
    """
    found, expected = difference.in_words(unit)
    error, cause = difference.relative_error, difference.cause
    is_ambient = difference.figure == "temperature" and not difference.found
    has_ratio = math.isfinite(error) and not is_ambient
    if difference.figure == POSITION:
        moved = f"moved {found} {own}".rstrip()
        words = f"{difference.subject}: {moved} from that in {reference}."
        weight = math.log1p(difference.found / _LARGE_MOVE)
    else:
        percent = f" ({percentage(error)})" if has_ratio else ""
        words = (
            f"{difference.subject}: {found} {own or 'modeled'}, {expected} in {reference}{percent}."
        )
        weight = abs(math.log(1 + error)) if has_ratio and error > -1 else math.inf
    return Finding(
        difference.where,
        f"{words} Likely cause: {cause.words}." if cause else words,
        severity="fault",
        code=code,
        runs=tuple(runs),
        source=difference.name,
        pollutant=difference.pollutant,
        figure=difference.figure,
        expected=_rounded(unit.show(difference.expected)),
        found=_rounded(unit.show(difference.found)),
        unit=unit.name,
        relative_error=_rounded(error) if has_ratio else None,
        likely_cause=cause.words if cause else "",
        weight=weight,
    )


def mismatches_of(audit: Audit, run: str) -> Iterator[Finding]:
    """Yield a finding for each mistake behind a run's mismatches with a permit or a project."""
    reference = audit.reference
    failed = [difference for difference in audit.differences or () if not difference.agrees]
    averaging = Averaging.of(audit.deck.averaging_times)
    missing = {difference.name: difference.where for difference in failed if difference.is_missing}
    for name, where in missing.items():
        yield missing_source(name, run, averaging, reference, where)
    failed = [difference for difference in failed if difference.name not in missing]
    if unknown := [each for each in failed if each.direction == "unknown"]:
        names = join_names(list(dict.fromkeys(each.name for each in unknown)))
        yield Finding(
            audit.deck.name,
            f"The emission of {names} cannot be known, so it was not held to {reference}.",
            "Audit the run by itself to see why, and ask for any file that is missing.",
            "fault",
            code="emission-unknown",
            runs=(run,),
        )
    known = [each for each in failed if each.direction != "unknown"]
    by_name: dict[str, list[Difference]] = {}
    for each in known:
        by_name.setdefault(each.name, []).append(each)
    for each in known:
        if not any(_follows(each, other) for other in by_name[each.name]):
            unit = each.stated_unit or each.unit or audit.mass_unit
            finding = mismatch(each, unit, [run], reference, _code(each))
            is_left_out = bool(each.pollutant) and (not each.found or each.cause == ANNUAL_MEAN)
            yield replace(finding, remedy=_IF_EXCUSED * (is_left_out and averaging.is_one_hour))


def _follows(effect: Difference, cause: Difference) -> bool:
    """Return True if one mismatch of a source is explained by another."""
    is_related = effect.figure in _CONSEQUENCES.get(cause.figure, ())
    has_own_mistake = bool(effect.cause and effect.cause.is_mistake and not cause.pollutant)
    return is_related and cause.pollutant in ("", effect.pollutant) and not has_own_mistake


def missing_source(
    name: str, run: str, averaging: Averaging, reference: str, where: str = ""
) -> Finding:
    """Return the finding that a run lacks a source that `reference` has."""
    remedy = "If the run has it under another id, use that one."
    if averaging.is_one_hour:
        remedy += f" {_IF_EXCUSED}"
    return Finding(
        where,
        f"{name} is not modeled, though it is in {reference}.",
        remedy,
        "fault",
        code="source-missing-from-run",
        runs=(run,),
        source=name,
        relative_error=-1.0,
        weight=math.inf,
    )


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    """Return each finding once, with all its runs, and the most serious first."""
    merged: dict[tuple[str, str, str], Finding] = {}
    for finding in findings:
        first = merged.setdefault(key := (finding.severity, finding.code, finding.cause), finding)
        merged[key] = replace(first, runs=tuple(dict.fromkeys((*first.runs, *finding.runs))))
    severities = list(SEVERITY_LABELS)
    return sorted(merged.values(), key=lambda each: (severities.index(each.severity), -each.weight))


def _code(difference: Difference) -> str:
    if difference.pollutant:
        return "emission-differs"
    return "release-differs" if difference.is_of_release else "hours-differ"


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
