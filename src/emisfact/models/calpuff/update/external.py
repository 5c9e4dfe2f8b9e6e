"""The external files of a copy of the user's run: theirs, ours, and theirs with ours in them.

A user's external file written anew, with our rates for some sources, and with others added.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import Assumption, Problem, bad_input, join_names
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.models.calpuff.external.header import Head, read_head
from emisfact.models.calpuff.external.reader import ExternalFile, RunFacts
from emisfact.models.calpuff.external.records import RecordReader
from emisfact.models.calpuff.geometry.precision import model_areas
from emisfact.models.calpuff.read.control import Reading
from emisfact.models.calpuff.source import own
from emisfact.models.calpuff.syntax.external_formats import (
    EXHAUST_COLUMNS,
    FILE_KINDS,
    FileKind,
    corners_of,
    time_lines,
)
from emisfact.models.calpuff.syntax.file_entries import most_files
from emisfact.models.calpuff.syntax.list_input import ListInput, quoted
from emisfact.models.calpuff.syntax.run_period import HOUR_S, Window
from emisfact.models.calpuff.syntax.source_groups import KINDS
from emisfact.models.calpuff.update.edits import CopyPaths
from emisfact.models.calpuff.write.external import (
    Entries,
    FileFormat,
    file_format,
    head_text,
    hourly_values,
    span,
    write_file,
)
from emisfact.models.calpuff.write.options import Options
from emisfact.models.calpuff.write.split import Run

T = TypeVar("T")


class _Record(NamedTuple, Generic[T]):
    begin: int
    end: int
    values: T


def write_merged(
    path: Path,
    form: FileFormat,
    theirs: ExternalFile,
    run: RunFacts,
    emissions: Emissions,
    plan: ModelPlan,
    pieces: Sequence[Piece],
) -> list[Problem]:
    """`pieces` are sources of their file, or new to it. Returns what the user should know."""
    head = theirs.head
    row_of = {id(source): row for row, source in enumerate(head.sources)}
    matched = [piece for piece in pieces if id(piece.model) in row_of]
    added = [piece for piece in pieces if id(piece.model) not in row_of]
    _check(theirs, run, has_new=bool(added))
    form = replace(form.like(head), map=head.map) if head.map else form.like(head)
    ours = span(form, emissions)
    first, last = theirs.times[[0, -1]].astype(np.intp).tolist()
    period = Window(min(ours.start, first * HOUR_S), max(ours.end, (last + 1) * HOUR_S))
    sources = [*head.sources, *(own(piece.model) for piece in added)]
    names = [*head.names, *(piece.model.id for piece in added)]
    rows, species = [row_of[id(piece.model)] for piece in matched], len(head.species)
    entries = Entries(sources[len(head.sources) :], species)

    def idle_theirs(table: Floats) -> Floats:
        return np.hstack([table[:, :-species], np.zeros((len(table), species))])

    def idle_ours(values: Floats) -> Floats:
        return np.where((np.arange(values.shape[1]) < species) & ~np.isnan(values), 0.0, values)

    streams = (
        _filled(_their_records(theirs, run), period, idle_theirs),
        _filled(_our_records(form, emissions, plan, matched + added), period, idle_ours),
    )
    with path.open("wb") as file:
        file.write(head_text(form, sources, names, period))
        for begin, end, (table, values) in _cut_together(*streams):
            when = time_lines(np.array([begin]), np.array([end]), form.is_version_5)
            table = _with_ours(head, table, rows, values[: len(rows)])
            lines = map(_entry, head.names, map(tuple, table.tolist()))
            file.write("".join([*when, *lines]).encode("latin-1"))
            if added:
                file.write(entries.records(when, values[None, len(rows) :])["entries"].tobytes())
    if period == ours and len(theirs.times) * HOUR_S == period.end - period.start:
        return []
    return [
        (Problem if run.window else Assumption)(
            theirs.path.name,
            f"It covers other hours than the project. In its copy, {path.name}, each source "
            "emits nothing in the hours that it lacks.",
            "Keep the run's dates (METRUN = 0) within both periods.",
        )
    ]


def _check(theirs: ExternalFile, run: RunFacts, has_new: bool) -> None:
    head, name = theirs.head, theirs.path.name
    if not theirs.is_sound or any(source.is_unknown for source in head.sources):
        raise bad_input(
            "The project's sources must go in a copy of this file, but it is faulty.",
            "Correct it; 'emisfact audit' shows the run's findings.",
            name,
        )
    if has_new and head.map and head.map != run.map:
        raise bad_input(
            "The project's sources must join this file, but it has not the run's projection "
            "and datum.",
            "Convert it to the run's.",
            name,
        )


def _their_records(theirs: ExternalFile, run: RunFacts) -> Iterator[_Record[Floats]]:
    """On the run's clock."""
    with theirs.path.open("rb") as file:
        text = ListInput(file, theirs.path.name)
        head = read_head(text, theirs.head.kind, run.is_version_5, run.building_lists)
        shift = run.shift(head)
        for block in RecordReader(text, head, lambda *_: None).blocks():
            for begin, end, rows in zip(block.begin, block.end, block.rows, strict=True):
                yield _Record(int(begin) + shift, int(end) + shift, block.table[rows])


def _our_records(
    form: FileFormat, emissions: Emissions, plan: ModelPlan, pieces: Sequence[Piece]
) -> Iterator[_Record[Floats]]:
    values = hourly_values(emissions, plan, pieces, form.species)
    for begin, end, block in values.records(form.steps, values.record_starts(form.steps)):
        yield from map(_Record, begin.tolist(), end.tolist(), block)


def _filled(
    records: Iterable[_Record[Floats]], period: Window, idle: Callable[[Floats], Floats]
) -> Iterator[_Record[Floats]]:
    """Without overlap, and with records of no emission in every gap."""
    reached, values = period.start, np.empty(0)
    for begin, end, values in records:
        if begin > reached:
            yield _Record(reached, begin, idle(values))
        if end > (begin := max(begin, reached)):
            yield _Record(begin, end, values)
        reached = max(begin, end)
    if reached < period.end:
        yield _Record(reached, period.end, idle(values))


def _cut_together(
    theirs: Iterator[_Record[Floats]], ours: Iterator[_Record[Floats]]
) -> Iterator[_Record[tuple[Floats, Floats]]]:
    """A new record begins wherever one of either does."""
    first: _Record[Floats] | None = next(theirs)
    second: _Record[Floats] | None = next(ours)
    while first and second:
        end = min(first.end, second.end)
        yield _Record(max(first.begin, second.begin), end, (first.values, second.values))
        first = first if first.end > end else next(theirs, None)
        second = second if second.end > end else next(ours, None)


def _with_ours(head: Head, table: Floats, rows: Sequence[int], values: Floats) -> Floats:
    if not rows:
        return table
    first_rate, table = head.kind.values, table.copy()
    exhaust = EXHAUST_COLUMNS.get(head.kind.type, {}).values()
    columns = [*range(first_rate, table.shape[1]), *exhaust][: values.shape[1]]
    if any(per_area := [head.sources[row].per_area for row in rows]):
        values = values / np.where(per_area, model_areas(corners_of(table[rows])), 1.0)[:, None]
    cells = np.ix_(rows, columns)
    table[cells] = np.where(np.isnan(values), table[cells], values)
    return table


@lru_cache(maxsize=4096)
def _entry(name: str, values: tuple[float, ...]) -> str:
    """Every digit is kept."""
    return f"{quoted(name)} {' '.join(map(repr, values))}\n"


@dataclass
class CopyExternal:
    """Writes in `folder`. Only the first of split runs `keeps_theirs`."""

    original: Reading
    emissions: Emissions
    plan: ModelPlan
    options: Options
    paths: CopyPaths
    folder: Path
    keeps_theirs: bool

    @cached_property
    def form(self) -> FileFormat:
        facts = self.original.facts
        return file_format(self.emissions, self.options, facts.is_version_5, facts.window)

    def write(self, run: Run) -> None:
        control, edits, by_type = self.original.control, self.paths.edits, run.external_by_type()
        for piece in run.external:
            self._check_movable(piece)
        for kind in (kind for kind in FILE_KINDS.values() if kind.type in control.sections):
            pieces, theirs = by_type.get(kind.type, []), control.external_count(kind.type)
            if not (pieces or theirs):
                continue
            added = sum(not own(piece.model).file for piece in pieces)
            count = added + theirs * self.keeps_theirs
            edits.set_count(control.sections[kind.type].counts, KINDS[kind.type].external, count)
            self.paths.name_files(kind, self._files(kind, pieces))
        if run.external:  # A wrong NSE is harmless until there are files.
            settings = control.blocks[len(self.paths.entries.blocks)]  # input group 1
            edits.set_count(settings, "NSE", len(self.form.species))

    def _files(self, kind: FileKind, pieces: Sequence[Piece]) -> list[str]:
        """Write those that are needed, and return the names of all."""
        entries = self._their_entries(kind)
        files = [file for file in self.original.files if file.head.kind is kind][: len(entries)]
        if not pieces:
            return [self.paths.path_to(*entry) for entry in entries]
        if len(files) < len(entries):
            raise bad_input(
                f"The project's sources must join the run's {kind.name}, which cannot be read.",
                "Correct that; 'emisfact audit' shows the run's findings.",
                entries[len(files)][1],
            )
        added = [piece for piece in pieces if not own(piece.model).file]
        is_full = len(files) >= most_files(kind, self.original.facts.is_version_5)
        names: list[str] = []
        for file, entry in zip(files, entries, strict=True):
            held = set(map(id, file.head.sources))
            inside = [piece for piece in pieces if id(piece.model) in held]
            if is_full:
                inside, added = inside + added, []
            if inside:
                path, facts = self._new_path(kind, len(names)), self.original.facts
                self.paths.notes += write_merged(
                    path, self.form, file, facts, self.emissions, self.plan, inside
                )
            names.append(path.name if inside else self.paths.path_to(*entry))
        if added:
            path = self._new_path(kind, len(names))
            form = self.form.like(files[0].head) if files else self.form
            write_file(path, form, self.emissions, self.plan, added)
            names.append(path.name)
        return names

    def _their_entries(self, kind: FileKind) -> list[tuple[str, str]]:
        """The name and place of each of their files that stays."""
        control = self.original.control
        if not (self.keeps_theirs and control.external_count(kind.type)):
            return []
        named = [(found.value.strip(), found.where) for found in self.paths.entries.named(kind)]
        return named or [(kind.file_name, control.path.name)]

    def _new_path(self, kind: FileKind, position: int) -> Path:
        """Beside the files of sources.inp, which have the project's geometry and not the run's."""
        number = str(position + 1) if position else ""
        return self.folder / self.paths.entries.folded(f"deck_{kind.name}{number}.dat")

    def _check_movable(self, piece: Piece) -> None:
        source, ours = piece.model, self.plan.names.values()
        if source.type == "LINE":
            raise bad_input(
                f"{source.id} is a buoyant line, for which emisfact writes no hourly file.",
                "Give it constant activity in the control file, or make it another type.",
                source.where,
            )
        others = {name: e for name, e in source.emissions.items() if name not in ours}
        if unknown := [(name, e.unknown) for name, e in others.items() if e.unknown]:
            raise bad_input(
                f"{source.id} must go in an hourly file, which cannot keep its {unknown[0][0]}: "
                f"{unknown[0][1]}.",
                "Add that species to the inventory, or give it a source of its own in the run.",
                source.where,
            )
        if lost := [n for n, e in others.items() if e.rate and n not in self.form.species]:
            raise bad_input(
                f"{source.id} emits {join_names(lost)}, which the run does not flag as emitted, "
                "so an hourly file cannot hold it.",
                "Set its second flag in input group 3 to 1, or its rate to 0.",
                source.where,
            )
