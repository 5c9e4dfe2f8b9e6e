"""One estimate for each piece of work, from figures that stand in several rows or tables.

A second row may add a figure that the first lacks, and a row for one scenario takes the place of
the figures that hold in all.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from emisfact.common.messages import Problems
from emisfact.common.names import name_key, pollutant_key
from emisfact.core.amounts import Amount, Estimate
from emisfact.inputs.inventory.multipliers import check_multipliers
from emisfact.inputs.inventory.row_masses import sum_estimates

_KINDS = {"mass": "mass", "daily": "daily mass", "hourly": "hourly rate"}
# Two tables may round one figure to different digits.
_SAME_FIGURE = 0.02


def _figures(estimate: Estimate) -> dict[str, Amount]:
    """Return the amounts that its row gives, without a mass that only fills a gap."""
    amounts = {kind: getattr(estimate, kind) for kind in _KINDS}
    return {kind: own for kind, own in amounts.items() if own and not own.is_stand_in}


def _agree(first: Amount, second: Amount) -> bool:
    return math.isclose(first.grams, second.grams, rel_tol=_SAME_FIGURE)


def _subject(estimate: Estimate) -> tuple[str, str, str]:
    emitter, scenario = name_key(estimate.emitter), name_key(estimate.scenario)
    return emitter, pollutant_key(estimate.pollutant), scenario


def _fits(row: Estimate, parts: Sequence[Estimate]) -> bool:
    """Return whether the row's figures are those of each of the `parts` that it overlaps.

    They are if it is for the same work, or has only rates for parts that follow each other.
    """
    first = parts[0]
    if any((p.group, name_key(p.phase)) != (first.group, name_key(row.phase)) for p in parts):
        return False
    if len(parts) == 1 and first.dates == row.dates:
        return True
    spans = sorted(part.dates for part in parts if part.dates)
    follow = len(spans) == len(parts) and all(a[1] < b[0] for a, b in pairwise(spans))
    return follow and not row.dates and "mass" not in _figures(row)


def _completed(estimate: Estimate, other: Estimate) -> Estimate:
    """Return the estimate, with each figure that it lacks taken from the other."""
    figures = _figures(other) | _figures(estimate)
    mass = estimate.mass
    if "mass" in figures:
        mass = figures["mass"]
    elif name_key(estimate.scenario) == name_key(other.scenario):
        # As in one row: an operating rate has no mass, and a daily figure is the nearer to one.
        emitting = sorted((e for e in (estimate, other) if e.emits), key=lambda e: not e.daily)
        masses = [each.mass for each in emitting] or [mass]
        mass = None if None in masses else masses[0]
    return replace(
        estimate,
        group=estimate.group or other.group,
        mass=mass,
        daily=figures.get("daily"),
        hourly=figures.get("hourly"),
    )


def _report_twice(row: Estimate, earlier: Estimate, problems: Problems) -> None:
    both = [kind for kind in _figures(row) if kind in _figures(earlier)]
    if bool(row.phase) != bool(earlier.phase):
        remedy = "A row with no phase is for all the work. Name the phase of each, such as normal."
    elif row.scenario != earlier.scenario or not both:
        remedy = "Give the two rows the same groups, phases and dates."
    else:
        remedy = (
            f"Both give its {_KINDS[both[0]]} of {row.pollutant}. Leave one out with 'ignore' or "
            "'where'. If they are alternatives, give each a 'scenario'; if they add up, two names."
        )
    problems.error(
        row.where,
        f"The emitter '{row.emitter}' is given twice, first at {earlier.where}.",
        remedy,
        code="emitter-given-twice",
    )


def join_figures(
    given: Sequence[Estimate], computed: Sequence[Estimate], problems: Problems
) -> list[Estimate]:
    """Return the `given` estimates with those of the same work joined, and then the `computed`.

    A figure that is given twice is an error, unless the two agree and the emitter gains another.
    Only the rows of the calculators' tables add up.
    """
    joined: dict[int, Estimate] = {}
    places: dict[tuple[str, str, str], dict[str, list[int]]] = {}

    def overlapping(row: Estimate) -> list[int]:
        by_group, group = places.get(_subject(row), {}), name_key(row.group)
        groups = (group, "") if group else by_group
        return [
            at
            for name in groups
            for at in by_group.get(name, ())
            if joined[at].shares_work_with(row)
        ]

    gained: set[str] = set()
    clashes: list[tuple[Estimate, Estimate, bool]] = []
    # The rows with a mass come first, since they say what the pieces of work are.
    for place, row in sorted(enumerate(given), key=lambda item: "mass" not in _figures(item[1])):
        earlier = overlapping(row)
        if not earlier:
            joined[place] = row
            places.setdefault(_subject(row), {}).setdefault(name_key(row.group), []).append(place)
        elif not _fits(row, [joined[at] for at in earlier]):
            clashes += [(row, joined[earlier[0]], False)] if _figures(row) else []
        else:
            for at in earlier:
                first, second = _figures(joined[at]), _figures(row)
                if first and second and first.keys() != second.keys():
                    gained.add(name_key(row.emitter))
                    check_multipliers(row, joined[at], problems)
                if both := first.keys() & second:
                    clashes.append(
                        (row, joined[at], all(_agree(first[k], second[k]) for k in both))
                    )
                joined[at] = _completed(joined[at], row)
    for row in computed:
        clashes += [(row, joined[at], False) for at in overlapping(row) if joined[at].grams]
    reported: set[str] = set()
    for row, earlier_row, agree in clashes:
        if row.where not in reported and not (agree and name_key(row.emitter) in gained):
            reported.add(row.where)
            _report_twice(row, earlier_row, problems)
    return [*(joined[place] for place in sorted(joined)), *computed]


def complete_scenarios(estimates: Sequence[Estimate], problems: Problems) -> list[Estimate]:
    """Return the estimates, with each emitter's general ones copied into the scenarios it names.

    A scenario's own figures replace them there. In any other scenario the general ones hold.
    """
    by_emitter: dict[str, dict[str, list[Estimate]]] = {}
    for estimate in estimates:
        scenarios = by_emitter.setdefault(name_key(estimate.emitter), {"": []})
        scenarios.setdefault(name_key(estimate.scenario), []).append(estimate)
    names = {name for scenarios in by_emitter.values() for name in scenarios if name}
    _check_separate_sets(by_emitter, problems)
    found = []
    for scenarios in by_emitter.values():
        general = scenarios.pop("")
        own = [list(_in_scenario(rows, general, problems)) for rows in scenarios.values()]
        in_any = [estimate for rows in own for estimate in rows]
        rivals = in_any if scenarios.keys() == names else [*general, *in_any]
        found += [*general, *(replace(e, is_part_load=_is_part_load(e, rivals)) for e in in_any)]
        if scenarios.keys() == names:
            _check_replaced(general, own, problems)
    return found


def _is_part_load(estimate: Estimate, rivals: Sequence[Estimate]) -> bool:
    """Return whether another scenario has the very same mass, with a higher rate."""

    def rates(each: Estimate) -> list[float]:
        return [rate.grams if rate else 0.0 for rate in (each.hourly, each.daily)]

    sharing = (rival for rival in rivals if estimate.mass and rival.mass == estimate.mass)
    return any(r.pollutant == estimate.pollutant and rates(r) > rates(estimate) for r in sharing)


def _in_scenario(
    rows: Sequence[Estimate], general: Sequence[Estimate], problems: Problems
) -> Iterator[Estimate]:
    """Yield an emitter's estimates in the scenario of its `rows`.

    Their figures replace those of its `general` rows, and the rest hold. A row whose figures are
    all 0 turns the pollutant off.
    """
    scenario, kept = rows[0].scenario, list(general)
    for row in rows:
        parts = [
            e for e in general if _subject(e)[1] == _subject(row)[1] and e.shares_work_with(row)
        ]
        parts = [part for part in parts if _figures(part)]
        if parts and not _figures(row):
            continue
        is_taken = any(part not in kept for part in parts)
        kept = [estimate for estimate in kept if estimate not in parts]
        if len({(part.group, part.phase, part.dates) for part in parts}) == 1:
            parts = [sum_estimates(parts)]  # A calculator may have several rows.
        if not parts or (not row.emits and not (row.phase or row.dates)):
            yield row
        elif is_taken or not _fits(row, parts):
            _report_twice(row, parts[0], problems)
        else:
            if _figures(parts[0]).keys() - _figures(row) or parts[0].multiplier:
                check_multipliers(row, parts[0], problems)
            for part in parts:
                yield replace(_completed(row, part) if row.emits else row, dates=part.dates)
    yield from (replace(estimate, scenario=scenario) for estimate in kept)


def _check_replaced(
    general: Sequence[Estimate], scenarios: Sequence[Sequence[Estimate]], problems: Problems
) -> None:
    """Make an assumption if every scenario replaces a general figure, so it is never modeled."""
    for row in general:
        alike = [e for own in scenarios for e in own if _subject(e)[1] == _subject(row)[1]]
        for kind, figure in _figures(row).items():
            rivals = (_figures(estimate).get(kind) for estimate in alike)
            is_used = any(rival and _agree(rival, figure) for rival in rivals)
            if figure.grams and figure.origin == "stated" and not is_used:
                problems.assume(
                    row.where,
                    f"This {_KINDS[kind]} of {row.pollutant} is never modeled: every scenario has "
                    f"another for '{row.emitter}'.",
                    "If the row is a case of its own, give it a scenario. If not, leave it out.",
                    code="figure-replaced-in-every-scenario",
                )
                return


def _check_separate_sets(
    by_emitter: dict[str, dict[str, list[Estimate]]], problems: Problems
) -> None:
    """Make an assumption if two emitters each have alternatives, and no scenario has both."""
    sets: dict[frozenset[str], Estimate] = {}
    for scenarios in by_emitter.values():
        if not scenarios[""] and len(scenarios) > 2:
            first = next(rows[0] for rows in scenarios.values() if rows)
            sets.setdefault(frozenset(filter(None, scenarios)), first)
    pairs = ((sets[a], sets[b]) for a in sets for b in sets if a.isdisjoint(b))
    if pair := next(pairs, None):
        first, second = pair
        problems.assume(
            second.where,
            f"'{first.emitter}' and '{second.emitter}' have no scenario in common, so they never "
            f"emit together: '{first.scenario}' has nothing from '{second.emitter}'.",
            "Give each a row with no scenario, which holds in the other's; or a row in every "
            "scenario, with 0 where it is off.",
            code="scenarios-never-together",
        )
