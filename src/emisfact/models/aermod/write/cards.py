"""Source cards for INCLUDED: one file a pollutant, and the groups apart."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import chain, islice
from pathlib import Path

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
    inseparable,
)
from emisfact.models.aermod.syntax.numbers import format_number, format_numbers
from emisfact.models.aermod.syntax.source_types import SOURCE_TYPES
from emisfact.models.text import calendar_note, comment, labelled_rows, repeats, wrap

_WIDTH = 90
_REPEATED_WIDTH = 400
_PAIRS_A_CARD = 4
_LINES_AT_ONCE = 200
RATE_DIGITS = 9
_FACTOR_DIGITS = 8


def write(folder: Path, emissions: Emissions, plan: ModelPlan, project_name: str) -> list[Path]:
    """Returns the files that hold the sources, one for each pollutant."""
    cards = own_cards(emissions, plan)
    kinds = sorted({piece.model.type for piece in plan.pieces})
    paths = []
    for pollutant, name in track(plan.names.items(), "Writing AERMOD", len(plan.names)):
        hourly = cards.hourly_pieces(pollutant)
        heading = template("aermod.inc.jinja").render(
            project=comment(project_name),
            pollutant=name,
            calendar=calendar_note(emissions.calendar),
            mode=plan.mode,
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
    _write_lines(folder / "groups.inc", [first], cards.groups(), ["SO SRCGROUP ALL"])
    return paths


def _write_lines(path: Path, *sections: Iterable[str]) -> None:
    lines = chain(*sections)
    with path.open("w", encoding="ascii", newline="\n") as file:
        while batch := list(islice(lines, _LINES_AT_ONCE)):
            file.write("\n".join([*batch, ""]))


def own_cards(emissions: Emissions, plan: ModelPlan) -> "Cards":
    return Cards(emissions, plan, plan.pieces, IdIndex(piece.model.id for piece in plan.pieces))


def listing_cards(start: str, fields: Sequence[str]) -> list[str]:
    return [f"{start} {' '.join(line)}" for line in wrap(fields, _WIDTH)]


@dataclass
class Cards:
    """The cards of some pieces. Ranges must respect `everything`, the file's ids.

    `always_hourly` lists those of its ids that have hourly records, whatever the plan says.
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
        return {
            group: as_ranges([p.model.id for p in own], self.everything)
            for group, own in self.by_group.items()
        }

    @cached_property
    def _entangled(self) -> dict[str, list[str]]:
        """In each group, the ids that no factor card can name without a source outside it."""
        found = {}
        for group, own in self.by_group.items():
            ids = {piece.model.id for piece in own}
            hyphened = (name for name in ids if "-" in name)
            found[group] = [n for n in hyphened if set(self.everything.covered(address(n))) - ids]
        return found

    def sources(
        self,
        pollutant: str,
        only: Sequence[Piece] | None = None,
        metres_per_elevation_unit: float = 1.0,
    ) -> Iterator[str]:
        """LOCATION, SRCPARAM and AREAVERT; an item may hold several lines."""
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
        wanted = set(self.always_hourly)
        for group, own in self.by_group.items():
            scheme = self.plan.fits[group, pollutant].scheme
            if scheme is HOURLY:
                wanted.update(piece.model.id for piece in own)
            elif scheme is not CONSTANT:
                wanted.update(self._entangled[group])
        if (key := frozenset(wanted)) not in self._hourly:
            self._hourly[key] = self._with_twins(wanted)
        return self._hourly[key]

    def _with_twins(self, wanted: set[str]) -> list[Piece]:
        """HOUREMIS cannot tell S1 from S01, so such a twin of an hourly source is hourly too."""
        ours = {piece.model.id: piece for piece in self.pieces}
        waiting = sorted(wanted & ours.keys())
        while waiting:
            name = waiting.pop()
            twins = [n for n in self.everything.covered(address(name)) if n not in wanted]
            if others := [twin for twin in twins if twin not in ours]:
                raise inseparable(name, others, ours[name].model.where)
            wanted.update(twins)
            waiting += twins
        return [piece for piece in self.pieces if piece.model.id in wanted]

    def factors(self, pollutant: str) -> Iterator[str]:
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
                yield from _factor_cards(fit, targets)

    def hourly(self, file_name: str, ids: Sequence[str]) -> Iterator[str]:
        if ids:
            yield "**\n** These sources take their rates from the hourly file."
            yield from listing_cards(f"SO HOUREMIS {file_name}", as_ranges(ids, self.everything))

    def groups(self, reserved: Iterable[str] = ()) -> Iterator[str]:
        ids = group_ids(list(self._targets), reserved)
        for group, targets in self._targets.items():
            yield f"** {comment(group)}"
            yield from listing_cards(f"SO SRCGROUP {ids[group]:8}", targets)


def group_ids(groups: Sequence[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    ids = unique_ids(groups, [1] * len(groups), GROUP_WIDTH, ("ALL", *reserved))
    return {group: name for group, (name,) in zip(groups, ids, strict=True)}


def source_cards(model: ModelSource, metres_per_elevation_unit: float) -> tuple[str, str]:
    """The text before the rate, and after it."""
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
    """Labelled for the first target, so that they can be read; packed for the others."""
    flag = fit.scheme.name
    labelled = labelled_rows(fit, partial(format_number, digits=_FACTOR_DIGITS))
    start = f"\nSO EMISFACT {targets[0]} {flag} "
    row_cards = cache(lambda row, count: start + start.join(_row_lines(row, count)))
    yield "\n".join([f"** {label}{row_cards(row, count)}" for label, row, count in labelled])
    if targets[1:]:
        yield "** The same factors for the rest of the group"
        flat = [value for _, row, count in labelled for value in row * count]
        packed = [" ".join(line) for line in wrap(repeats(flat), _REPEATED_WIDTH)]
        for target in targets[1:]:
            start = f"SO EMISFACT {target} {flag} "
            yield start + f"\n{start}".join(packed)


def _row_lines(row: tuple[str, ...], count: int) -> list[str]:
    """The fields of the cards for `count` equal rows."""
    items = repeats(row)
    if len(items) == 1:
        return repeats(row * count)
    if len(text := " ".join(items)) < _WIDTH:
        most = (_WIDTH + 1) // (len(text) + 2) or 1
        return ["  ".join([text] * min(most, left)) for left in range(count, 0, -most)]
    return [" ".join(line) for line in wrap(items, _WIDTH)] * count
