"""The source cards: a file for each pollutant, and one for the groups, for a run to include."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import chain, groupby, islice
from pathlib import Path

import numpy as np

from emisfact.common.files import template
from emisfact.common.names import unique_ids
from emisfact.common.progress import track
from emisfact.core.deck import ModelSource
from emisfact.core.plan import ModelPlan, Piece, piece_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import CONSTANT, HOURLY, Fit
from emisfact.models.aermod.hourly.writer import write_hourly
from emisfact.models.aermod.syntax.ids import (
    GROUP_WIDTH,
    ID_WIDTH,
    IdIndex,
    address,
    as_ranges,
    inseparable_ids_error,
)
from emisfact.models.aermod.syntax.numbers import format_number, format_numbers
from emisfact.models.aermod.syntax.source_types import SOURCE_TYPES
from emisfact.models.text import calendar_note, comment, with_repeat_counts, wrap

GROUPS_FILE = "groups.inc"
_WIDTH = 90
_REPEATED_WIDTH = 400
_PAIRS_A_CARD = 4
_LINES_AT_ONCE = 200
RATE_DIGITS = 9
_FACTOR_DIGITS = 8


@dataclass
class CardWriter:
    """Writes the cards of some pieces.

    `everything` holds all the ids of the file, since a range must not cover another source.
    `always_hourly` lists the ids that have hourly records whatever the plan says.
    """

    emissions: Emissions
    plan: ModelPlan
    pieces: Sequence[Piece]
    everything: IdIndex
    always_hourly: Collection[str] = ()
    _around_rate: dict[str, tuple[str, str]] = field(default_factory=dict)
    _hourly: dict[frozenset[str], list[Piece]] = field(default_factory=dict)

    @cached_property
    def by_group(self) -> dict[str, list[Piece]]:
        found: dict[str, list[Piece]] = {}
        for piece in self.pieces:
            found.setdefault(self.emissions.sources[piece.source].group, []).append(piece)
        return found

    @cached_property
    def _targets(self) -> dict[str, list[str]]:
        """The ids and ranges that name each group's pieces."""
        return {
            group: as_ranges([p.model.id for p in members], self.everything)
            for group, members in self.by_group.items()
        }

    @cached_property
    def _entangled(self) -> dict[str, list[str]]:
        """In each group, the ids that no factor card can name without a source outside it."""
        found = {}
        for group, members in self.by_group.items():
            ids = {piece.model.id for piece in members}
            hyphened = (name for name in ids if "-" in name)
            found[group] = [n for n in hyphened if set(self.everything.covered(address(n))) - ids]
        return found

    def sources(
        self,
        pollutant: str,
        only: Sequence[Piece] | None = None,
        metres_per_elevation_unit: float = 1.0,
    ) -> Iterator[str]:
        """Yield LOCATION, SRCPARAM and AREAVERT for all pieces, or `only` for some.

        An item may hold several lines.
        """
        emissions, pieces = self.emissions, self.pieces if only is None else only
        column = emissions.pollutants.index(pollutant)
        mean_rates = dict(zip(emissions.groups, emissions.mean_rate[:, column], strict=True))
        group, rate_text = None, cache(partial(format_number, digits=RATE_DIGITS))
        for piece, rate in zip(
            pieces, piece_rates(emissions, self.plan, pieces)[:, column].tolist(), strict=True
        ):
            source, model = emissions.sources[piece.source], piece.model
            if source.group != group:
                group = source.group
                yield f"**\n** Group {comment(group)}: {mean_rates[group]:.6g} g/s on average"
            if model.id not in self._around_rate:
                named = ""
                if not model.id.endswith(source.id.upper()):
                    named = f"** {comment(source.id)}, {piece.share:.2%} of its mass\n"
                before, after = source_cards(model, metres_per_elevation_unit)
                self._around_rate[model.id] = named + before, after
            before, after = self._around_rate[model.id]
            yield f"{before}{rate_text(rate)}{after}"

    def hourly_pieces(self, pollutant: str) -> list[Piece]:
        """Return the pieces that need hourly records for a pollutant."""
        wanted = set(self.always_hourly)
        for group, members in self.by_group.items():
            scheme = self.plan.fits[group, pollutant].scheme
            if scheme is HOURLY:
                wanted.update(piece.model.id for piece in members)
            elif scheme is not CONSTANT:
                wanted.update(self._entangled[group])
        if (key := frozenset(wanted)) not in self._hourly:
            self._hourly[key] = self._with_twins(wanted)
        return self._hourly[key]

    def _with_twins(self, wanted: set[str]) -> list[Piece]:
        """Return the pieces with the `wanted` ids, and any that HOUREMIS cannot tell from those.

        A range compares numbers by value, so a card that names S1 also names S01.
        """
        ours = {piece.model.id: piece for piece in self.pieces}
        waiting = sorted(wanted & ours.keys())
        while waiting:
            name = waiting.pop()
            twins = [n for n in self.everything.covered(address(name)) if n not in wanted]
            if others := [twin for twin in twins if twin not in ours]:
                raise inseparable_ids_error(name, others, ours[name].model.where)
            wanted.update(twins)
            waiting += twins
        return [piece for piece in self.pieces if piece.model.id in wanted]

    def factors(self, pollutant: str) -> Iterator[str]:
        """Yield the EMISFACT cards of each group that has a flag."""
        hourly = {piece.model.id for piece in self.hourly_pieces(pollutant)}
        for group, targets in self._targets.items():
            fit = self.plan.fits[group, pollutant]
            if fit.scheme in (CONSTANT, HOURLY):
                continue
            if hourly:
                targets = as_ranges(
                    [p.model.id for p in self.by_group[group] if p.model.id not in hourly],
                    self.everything,
                )
            if targets:
                yield f"**\n** Factors of group {comment(group)}"
                values = fit.values / self.plan.base(group, pollutant)
                yield from _factor_cards(replace(fit, values=values), targets)

    def hourly(self, file_name: str, ids: Sequence[str]) -> Iterator[str]:
        """Yield the HOUREMIS cards that give these sources the hourly file."""
        if ids:
            yield "**\n** These sources take their rates from the hourly file."
            yield from wrapped_cards(f"SO HOUREMIS {file_name}", as_ranges(ids, self.everything))

    def groups(self, reserved: Iterable[str] = ()) -> Iterator[str]:
        """Yield the SRCGROUP cards, under ids that are not `reserved`."""
        ids = group_ids(list(self._targets), reserved)
        for group, targets in self._targets.items():
            yield f"** {comment(group)}"
            yield from wrapped_cards(f"SO SRCGROUP {ids[group]:8}", targets)


def write(folder: Path, emissions: Emissions, plan: ModelPlan, project_name: str) -> list[Path]:
    """Write all the files in `folder`, and return those that hold the sources."""
    cards = card_writer_for(emissions, plan)
    kinds = sorted({piece.model.type for piece in plan.pieces})
    paths = []
    for pollutant, name in track(plan.names.items(), "Writing AERMOD", len(plan.names)):
        hourly = cards.hourly_pieces(pollutant)
        heading = template("aermod.inc.jinja").render(
            project=comment(project_name),
            pollutant=name,
            calendar=calendar_note(emissions.calendar),
            mode=plan.mode,
            base="highest" if plan.bases else "mean",
            legends={kind: SOURCE_TYPES[kind].legend for kind in kinds},
            has_hourly=bool(hourly),
        )
        paths.append(folder / f"{name}.inc")
        hourly_ids = [piece.model.id for piece in hourly]
        sections = (
            cards.sources(pollutant),
            cards.factors(pollutant),
            cards.hourly(f"{name}.hourly", hourly_ids),
        )
        _write_lines(paths[-1], [heading.rstrip("\n")], *sections)
        if hourly:
            write_hourly(folder / f"{name}.hourly", emissions, plan, pollutant, hourly)
    first = "** Source groups. Include this after all other source cards."
    _write_lines(folder / GROUPS_FILE, [first], cards.groups(), ["SO SRCGROUP ALL"])
    return paths


def card_writer_for(emissions: Emissions, plan: ModelPlan) -> "CardWriter":
    """Return the writer of cards for files that hold only the plan's own sources."""
    return CardWriter(
        emissions, plan, plan.pieces, IdIndex(piece.model.id for piece in plan.pieces)
    )


def _write_lines(path: Path, *sections: Iterable[str]) -> None:
    lines = chain(*sections)
    with path.open("w", encoding="ascii", newline="\n") as file:
        while batch := list(islice(lines, _LINES_AT_ONCE)):
            file.write("\n".join([*batch, ""]))


def wrapped_cards(start: str, fields: Sequence[str]) -> list[str]:
    """Return as many cards as `fields` need, each of which begins with `start`."""
    return [f"{start} {' '.join(line)}" for line in wrap(fields, _WIDTH)]


def group_ids(groups: Sequence[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    """Return a legal and distinct SRCGROUP id for each group."""
    ids = unique_ids(groups, [1] * len(groups), GROUP_WIDTH, ("ALL", *reserved))
    return {group: name for group, (name,) in zip(groups, ids, strict=True)}


def source_cards(model: ModelSource, metres_per_elevation_unit: float) -> tuple[str, str]:
    """Return the text of a source's cards before its rate, and that after it."""
    name, (*position, elevation) = model.id.ljust(ID_WIDTH), model.location
    location = " ".join(format_numbers((*position, elevation / metres_per_elevation_unit)))
    after = " " + " ".join(format_numbers(model.parameters))
    if model.type == "AREAPOLY":
        numbers = iter(format_numbers(tuple(chain.from_iterable(model.points))))
        pairs = list(map(" ".join, zip(numbers, numbers, strict=True)))
        for first in range(0, len(pairs), _PAIRS_A_CARD):
            after += f"\nSO AREAVERT {name} {'  '.join(pairs[first : first + _PAIRS_A_CARD])}"
    return f"SO LOCATION {name} {model.type:8} {location}\nSO SRCPARAM {name} ", after


def _factor_cards(fit: Fit, targets: Sequence[str]) -> Iterator[str]:
    """Yield a group's EMISFACT cards: with labels for the first target, and packed for the rest."""
    flag = fit.scheme.name
    labelled = _labelled_rows(fit, partial(format_number, digits=_FACTOR_DIGITS))
    start = f"\nSO EMISFACT {targets[0]} {flag} "
    row_cards = cache(lambda row, count: start + start.join(_row_lines(row, count)))
    yield "\n".join([f"** {label}{row_cards(row, count)}" for label, row, count in labelled])
    if targets[1:]:
        yield "** The same factors for the rest of the group"
        flat = [value for _, row, count in labelled for value in row * count]
        packed = [" ".join(line) for line in wrap(with_repeat_counts(flat), _REPEATED_WIDTH)]
        for target in targets[1:]:
            start = f"SO EMISFACT {target} {flag} "
            yield start + f"\n{start}".join(packed)


def _row_lines(row: tuple[str, ...], count: int) -> list[str]:
    """Return the fields of the cards for `count` equal rows of factors."""
    items = with_repeat_counts(row)
    if len(items) == 1:
        return with_repeat_counts(row * count)
    if len(text := " ".join(items)) < _WIDTH:
        most = (_WIDTH + 1) // (len(text) + 2) or 1
        return ["  ".join([text] * min(most, left)) for left in range(count, 0, -most)]
    return [" ".join(line) for line in wrap(items, _WIDTH)] * count


def _labelled_rows(
    fit: Fit, number: Callable[[float], str]
) -> list[tuple[str, tuple[str, ...], int]]:
    """Return the factors as (label, row, count), where equal neighbouring rows share a label."""
    *outer, inner = fit.scheme.axes
    rows = np.ascontiguousarray(fit.values, float).reshape(-1, len(inner.labels))
    text = cache(number)
    if not outer:
        label = "hours from midnight" if inner.dimension == "hour" else _span(inner.labels)
        return [(label, tuple(map(text, rows[0].tolist())), 1)]
    middle = outer[-1].labels
    prefixes = [f"{label}, " for label in outer[0].labels] if outer[1:] else [""]
    keys = rows.view(f"V{rows[0].nbytes}").ravel().tolist()  # Each row's bytes.
    texts = {key: tuple(map(text, np.frombuffer(key).tolist())) for key in set(keys)}
    result = []
    for block, prefix in enumerate(prefixes):
        first = 0
        for key, run in groupby(keys[block * len(middle) : (block + 1) * len(middle)]):
            count = len(list(run))
            result.append((prefix + _span(middle[first : first + count]), texts[key], count))
            first += count
    return result


def _span(labels: Sequence[str]) -> str:
    return labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"
