"""The external files of a copy of the user's run.

"Theirs" are the user's files and sources, and "ours" are the project's. A file of theirs that has
none of our sources is only pointed to. One that has some, or that must take them because the run
can have no more files, is written anew with both. Our other sources get a file of their own.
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
from emisfact.models.calpuff.external.header import ExternalHeader, read_header
from emisfact.models.calpuff.external.reader import ExternalFile, RunSetup
from emisfact.models.calpuff.external.records import RecordReader
from emisfact.models.calpuff.geometry.precision import model_areas
from emisfact.models.calpuff.read.control import ParsedRun
from emisfact.models.calpuff.source import as_calpuff_source
from emisfact.models.calpuff.syntax.external_formats import (
    EXTERNAL_FILE_TYPES,
    ExternalFileType,
    corners_of,
    time_lines,
)
from emisfact.models.calpuff.syntax.file_entries import most_files
from emisfact.models.calpuff.syntax.list_input import ListInput, quoted
from emisfact.models.calpuff.syntax.run_period import HOUR_S, TimeSpan
from emisfact.models.calpuff.syntax.source_groups import INPUT_GROUPS
from emisfact.models.calpuff.update.edits import PathUpdater
from emisfact.models.calpuff.write.external import (
    ExternalFileSpec,
    RecordFormatter,
    covered_period,
    external_file_spec,
    header_text,
    hourly_values,
    write_file,
)
from emisfact.models.calpuff.write.options import CalpuffOptions
from emisfact.models.calpuff.write.split import RunSources

T = TypeVar("T")


@dataclass
class ExternalFileUpdater:
    """Writes one copy's external files in `folder`, and sets their names and counts in it.

    Of split runs, only the first `keeps_theirs`.
    """

    original: ParsedRun
    emissions: Emissions
    plan: ModelPlan
    options: CalpuffOptions
    paths: PathUpdater
    folder: Path
    keeps_theirs: bool

    @cached_property
    def spec(self) -> ExternalFileSpec:
        setup = self.original.setup
        return external_file_spec(self.emissions, self.options, setup.is_version_5, setup.period)

    def write(self, run: RunSources) -> None:
        control, editor, by_type = self.original.control, self.paths.editor, run.external_by_type()
        for piece in run.external:
            self._check_movable(piece)
        for file_type in EXTERNAL_FILE_TYPES.values():
            if file_type.type not in control.sections:
                continue
            pieces, theirs = by_type.get(file_type.type, []), control.external_count(file_type.type)
            if not (pieces or theirs):
                continue
            added = sum(not as_calpuff_source(piece.model).file for piece in pieces)
            count = added + (theirs if self.keeps_theirs else 0)
            editor.set_count(
                control.sections[file_type.type].counts,
                INPUT_GROUPS[file_type.type].external,
                count,
            )
            self.paths.name_files(file_type, self._files(file_type, pieces))
        if run.external:  # A wrong NSE is harmless until there are files.
            settings = control.blocks[len(self.paths.entries.blocks)]  # input group 1
            editor.set_count(settings, "NSE", len(self.spec.species))

    def _files(self, file_type: ExternalFileType, pieces: Sequence[Piece]) -> list[str]:
        """Write the files of one type that are needed, and return the names of all of them."""
        entries = self._their_entries(file_type)
        files = [file for file in self.original.files if file.header.file_type is file_type][
            : len(entries)
        ]
        if not pieces:
            return [self.paths.path_to(*entry) for entry in entries]
        if len(files) < len(entries):
            raise bad_input(
                f"The project's sources must join the run's {file_type.name}, "
                "which cannot be read.",
                "Correct that; 'emisfact audit' shows the run's findings.",
                entries[len(files)][1],
                code="calpuff-cannot-merge-unreadable-file",
                about=file_type.name,
            )
        added = [piece for piece in pieces if not as_calpuff_source(piece.model).file]
        is_full = len(files) >= most_files(file_type, self.original.setup.is_version_5)
        names: list[str] = []
        for file, entry in zip(files, entries, strict=True):
            held = set(map(id, file.header.sources))
            inside = [piece for piece in pieces if id(piece.model) in held]
            if is_full:
                inside, added = inside + added, []
            if inside:
                path, setup = self._new_path(file_type, len(names)), self.original.setup
                self.paths.notes += _write_merged(
                    path, self.spec, file, setup, self.emissions, self.plan, inside
                )
            names.append(path.name if inside else self.paths.path_to(*entry))
        if added:
            path = self._new_path(file_type, len(names))
            spec = self.spec.matching(files[0].header) if files else self.spec
            write_file(path, spec, self.emissions, self.plan, added)
            names.append(path.name)
        return names

    def _their_entries(self, file_type: ExternalFileType) -> list[tuple[str, str]]:
        """Return the name and place of each of their files that stays in this copy."""
        control = self.original.control
        if not (self.keeps_theirs and control.external_count(file_type.type)):
            return []
        named = [
            (found.value.strip(), found.where) for found in self.paths.entries.named(file_type)
        ]
        return named or [(file_type.file_name, control.path.name)]

    def _new_path(self, file_type: ExternalFileType, position: int) -> Path:
        """Return a path that differs from those of the files of sources.inp beside it."""
        number = str(position + 1) if position else ""
        return self.folder / self.paths.entries.folded(f"deck_{file_type.name}{number}.dat")

    def _check_movable(self, piece: Piece) -> None:
        """Refuse a source that would lose something in an external file."""
        source, ours = piece.model, self.plan.names.values()
        if source.type == "LINE":
            raise bad_input(
                f"{source.id} is a buoyant line, for which emisfact writes no hourly file.",
                "Give it constant activity in the control file, or make it another type.",
                source.where,
                code="calpuff-hourly-buoyant-line",
                about=source.id,
            )
        others = {name: e for name, e in source.emissions.items() if name not in ours}
        if unknown := [(name, e.unknown) for name, e in others.items() if e.unknown]:
            species, reason = unknown[0]
            raise bad_input(
                f"{source.id} must go in an hourly file, "
                f"which cannot keep its {species}: {reason}.",
                "Add that species to the inventory, or give it a source of its own in the run.",
                source.where,
                code="calpuff-cannot-keep-species",
                about=source.id,
            )
        if lost := [n for n, e in others.items() if e.rate and n not in self.spec.species]:
            raise bad_input(
                f"{source.id} emits {join_names(lost)}, which the run does not flag as emitted, "
                "so an hourly file cannot hold it.",
                "Set its second flag in input group 3 to 1, or its rate to 0.",
                source.where,
                code="calpuff-species-not-flagged",
                about=source.id,
            )


class _Record(NamedTuple, Generic[T]):
    """The `values` that hold from `begin` to `end`, in seconds on the run's clock."""

    begin: int
    end: int
    values: T


def _write_merged(
    path: Path,
    spec: ExternalFileSpec,
    theirs: ExternalFile,
    run: RunSetup,
    emissions: Emissions,
    plan: ModelPlan,
    pieces: Sequence[Piece],
) -> list[Problem]:
    """Write their file anew with our rates, and return what the user should know.

    `pieces` are sources of their file, whose rates are replaced, or new ones, which are appended.
    """
    header = theirs.header
    row_of = {id(source): row for row, source in enumerate(header.sources)}
    matched = [piece for piece in pieces if id(piece.model) in row_of]
    added = [piece for piece in pieces if id(piece.model) not in row_of]
    _check_mergeable(theirs, run, has_new=bool(added))
    spec = spec.matching(header)
    if header.map:
        spec = replace(spec, map=header.map)
    ours = covered_period(spec, emissions)
    first, last = theirs.times[[0, -1]].astype(np.intp).tolist()
    period = TimeSpan(min(ours.start, first * HOUR_S), max(ours.end, (last + 1) * HOUR_S))
    sources = [*header.sources, *(as_calpuff_source(piece.model) for piece in added)]
    names = [*header.names, *(piece.model.id for piece in added)]
    rows, species = [row_of[id(piece.model)] for piece in matched], len(header.species)
    formatter = RecordFormatter(sources[len(header.sources) :], species)

    def idle_theirs(table: Floats) -> Floats:
        return np.hstack([table[:, :-species], np.zeros((len(table), species))])

    def idle_ours(values: Floats) -> Floats:
        return np.where((np.arange(values.shape[1]) < species) & ~np.isnan(values), 0.0, values)

    streams = (
        _filled(_their_records(theirs, run), period, idle_theirs),
        _filled(_our_records(spec, emissions, plan, matched + added), period, idle_ours),
    )
    with path.open("wb") as file:
        file.write(header_text(spec, sources, names, period))
        for begin, end, (table, values) in _cut_together(*streams):
            when = time_lines(np.array([begin]), np.array([end]), spec.is_version_5)
            table = _with_ours(header, table, rows, values[: len(rows)])
            lines = map(_entry_line, header.names, map(tuple, table.tolist()))
            file.write("".join([*when, *lines]).encode("latin-1"))
            if added:
                file.write(formatter.records(when, values[None, len(rows) :])["entries"].tobytes())
    if period == ours and len(theirs.times) * HOUR_S == period.end - period.start:
        return []
    # Without dates in the run, it is not known whether the run reaches those hours.
    note_type = Problem if run.period else Assumption
    return [
        note_type(
            theirs.path.name,
            f"It covers other hours than the project. In its copy, {path.name}, each source "
            "emits nothing in the hours that it lacks.",
            "Keep the run's dates (METRUN = 0) within both periods.",
            code="calpuff-merged-periods-differ",
            about=header.identity,
        )
    ]


def _check_mergeable(theirs: ExternalFile, run: RunSetup, has_new: bool) -> None:
    header, name = theirs.header, theirs.path.name
    if not theirs.is_sound or any(source.is_unknown for source in header.sources):
        raise bad_input(
            "The project's sources must go in a copy of this file, but it is faulty.",
            "Correct it; 'emisfact audit' shows the run's findings.",
            name,
            code="calpuff-cannot-merge-faulty-file",
            about=header.identity,
        )
    if has_new and header.map and header.map != run.map:
        raise bad_input(
            "The project's sources must join this file, but it has not the run's projection "
            "and datum.",
            "Convert it to the run's.",
            name,
            code="calpuff-cannot-merge-other-projection",
            about=header.identity,
        )


def _their_records(theirs: ExternalFile, run: RunSetup) -> Iterator[_Record[Floats]]:
    """Yield their records, each with a table on (source, value)."""
    with theirs.path.open("rb") as file:
        text = ListInput(file, theirs.path.name)
        header = read_header(
            text, theirs.header.file_type, run.is_version_5, run.building_list_count
        )
        shift = run.clock_shift(header)
        for batch in RecordReader(text, header, lambda *_: None).batches():
            for begin, end, rows in zip(batch.begin, batch.end, batch.rows, strict=True):
                yield _Record(int(begin) + shift, int(end) + shift, batch.table[rows])


def _our_records(
    spec: ExternalFileSpec, emissions: Emissions, plan: ModelPlan, pieces: Sequence[Piece]
) -> Iterator[_Record[Floats]]:
    values = hourly_values(emissions, plan, pieces, spec.species)
    for begin, end, batch in values.records(spec.steps, values.record_starts(spec.steps)):
        yield from map(_Record, begin.tolist(), end.tolist(), batch)


def _filled(
    records: Iterable[_Record[Floats]], period: TimeSpan, idle: Callable[[Floats], Floats]
) -> Iterator[_Record[Floats]]:
    """Yield the records without overlap, and fill gaps in `period` with `idle` values."""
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
    """Yield both streams' values, in a new record wherever either stream begins one."""
    first: _Record[Floats] | None = next(theirs)
    second: _Record[Floats] | None = next(ours)
    while first and second:
        end = min(first.end, second.end)
        yield _Record(max(first.begin, second.begin), end, (first.values, second.values))
        first = first if first.end > end else next(theirs, None)
        second = second if second.end > end else next(ours, None)


def _with_ours(
    header: ExternalHeader, table: Floats, rows: Sequence[int], values: Floats
) -> Floats:
    """Return one of their records with our `values` in these `rows`. NaN keeps theirs."""
    if not rows:
        return table
    first_rate, table = len(header.file_type.columns), table.copy()
    exhaust = header.file_type.exhaust_columns.values()
    columns = [*range(first_rate, table.shape[1]), *exhaust][: values.shape[1]]
    if any(per_area := [header.sources[row].per_area for row in rows]):
        values = values / np.where(per_area, model_areas(corners_of(table[rows])), 1.0)[:, None]
    cells = np.ix_(rows, columns)
    table[cells] = np.where(np.isnan(values), table[cells], values)
    return table


@lru_cache(maxsize=4096)
def _entry_line(name: str, values: tuple[float, ...]) -> str:
    """Return a source's line of a record, with every digit kept."""
    return f"{quoted(name)} {' '.join(map(repr, values))}\n"
