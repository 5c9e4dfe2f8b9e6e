"""The sources that a control file takes from external files, checked against the run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from pathlib import Path, PureWindowsPath

import numpy as np

from emisfact.common.messages import InputError, bad_input, join_names
from emisfact.core.deck import Deck, SourceEmission
from emisfact.models.calpuff.external.reader import ExternalFile, RunSetup, read_file
from emisfact.models.calpuff.source import CalpuffSource, as_calpuff_source
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.external_formats import EXTERNAL_FILE_TYPES, ExternalFileType
from emisfact.models.calpuff.syntax.file_entries import FileEntries, file_entries
from emisfact.models.calpuff.syntax.run_period import HOUR_S
from emisfact.models.calpuff.syntax.source_groups import INPUT_GROUPS
from emisfact.models.text import find_file, readable

_DAY_HOURS = 24


def read_external(
    control: ControlFile, run: RunSetup, also_in: Sequence[Path]
) -> list[ExternalFile]:
    """Return the run's external files, and add their sources to the deck.

    Files are looked for beside the run and `also_in` these folders. If the run has no dates, its
    period becomes the hours that all of them cover.
    """
    deck, entries = control.deck, file_entries(control)
    folders = [control.path.parent, *also_in]
    stop_count = len(deck.stops)
    for block in entries.blocks:
        control.sorter.check_repeats(block)
    entries_refused = len(deck.stops) > stop_count
    files: list[ExternalFile] = []
    for file_type in EXTERNAL_FILE_TYPES.values():
        if file_type.type not in control.sections:
            continue
        found = _read_files(control, run, entries, file_type, folders)
        sources = [source for file in found for source in file.header.sources]
        if entries_refused:
            _mark_refused(found)
        deck.sources += sources
        if (count := control.external_count(file_type.type)) > len(sources):
            deck.sources.append(_stand_in(control, file_type, count))
        files += found
    if files:
        _check_names(deck)
    spans = [file.times for file in files if file.is_sound]
    if deck.period is None and spans and len(common := reduce(np.intersect1d, spans)):
        deck.period = common
    return files


def _read_files(
    control: ControlFile,
    run: RunSetup,
    entries: FileEntries,
    file_type: ExternalFileType,
    folders: Sequence[Path],
) -> list[ExternalFile]:
    """Return the files of one type, up to the first whose header the model refuses."""
    deck = control.deck
    files: list[ExternalFile] = []
    with deck.refusing(control.sections[file_type.type].counts.where):
        entries.check(file_type)
        for path in _paths(control, entries, file_type, folders):
            deck.files.append(path)
            files.append(read_file(path, file_type, run))
        with _refused_on_error(files):
            _check_together(control, file_type, files)
    for file in files:
        with deck.refusing(file.path.name):
            _check_against_run(control, run, file)
    return files


def _paths(
    control: ControlFile, entries: FileEntries, file_type: ExternalFileType, folders: Sequence[Path]
) -> list[Path]:
    """Return the files of one type that the run reads, or none if one cannot be found."""
    deck, named, setting = (
        control.deck,
        entries.named(file_type),
        INPUT_GROUPS[file_type.type].external,
    )
    if not control.external_count(file_type.type):
        if entries.listed(file_type) and file_type.type not in ("ROAD", "LINE"):
            raise bad_input(
                f"{setting} is 0, but {file_type.counter} is not.",
                "Make them agree.",
                code="calpuff-files-without-sources",
                about=setting,
            )
        for entry in named:
            cause = f"{setting} is 0, so CALPUFF ignores {entry.word}."
            deck.report(
                "silent",
                entry.where,
                cause,
                f"Set {setting} to its number of sources.",
                code="calpuff-file-ignored",
                about=entry.word,
            )
        return []
    if file_type.type == "ROAD" and control.is_whole and not entries.listed(file_type):
        raise bad_input(
            f"{setting} is set, but no file is.",
            "Set NRDDAT, and add an RDDAT block.",
            code="calpuff-sources-without-file",
            about=setting,
        )
    paths = []
    default = [(file_type.file_name, control.sections[file_type.type].counts.where)]
    for name, where in [(entry.value.strip(), entry.where) for entry in named] or default:
        if path := find_file(name, folders):
            paths.append(path)
        else:
            deck.report(
                "stops" if control.is_whole else "note",
                where,
                f"The {file_type.name} file '{readable(name)}' cannot be found.",
                "Put it beside the run, or correct the name.",
                code="calpuff-file-not-found",
                about=(file_type.name, PureWindowsPath(name).name),
            )
            return []
    return paths


def _check_together(
    control: ControlFile, file_type: ExternalFileType, files: Sequence[ExternalFile]
) -> None:
    """Refuse files of one type that disagree with each other, or with the run's count."""
    if not files:
        return
    setting, count = (
        INPUT_GROUPS[file_type.type].external,
        sum(len(file.header.sources) for file in files),
    )
    if count != control.external_count(file_type.type):
        raise bad_input(
            f"{setting} is {control.external_count(file_type.type)}, "
            f"but its {file_type.name} files have {count} sources.",
            "Make them agree.",
            code="calpuff-count-differs",
            about=setting,
        )
    headers = [file.header for file in files]
    variants = {
        (*header.species, *header.weights, header.zone if header.is_version_5 else 0)
        for header in headers
    }
    if len(variants) > 1:
        raise bad_input(
            f"The {file_type.name} files differ in their species, weights or UTM zone.",
            "Give all of them the same, in one order.",
            code="calpuff-files-disagree",
            about=file_type.name,
        )
    if file_type.type == "ROAD" and len(files) > 1:
        control.deck.report(
            "silent",
            files[1].path.name,
            "With several RDEMARB files, CALPUFF emits roads again for each file.",
            "Put all roads in one file.",
            code="calpuff-several-road-files",
        )
        for header in headers:
            for source in header.sources:
                source.mark_unknown("CALPUFF garbles several files of roads")


def _check_against_run(control: ControlFile, run: RunSetup, file: ExternalFile) -> None:
    deck, header, name = run.deck, file.header, file.path.name
    if header.map and run.map and header.map != run.map:
        deck.report(
            "silent",
            header.map.where,
            f"The file is in {header.map.describe()} on {header.map.datum}, and the run in "
            f"{run.map.describe()} on {run.map.datum}, so CALPUFF moves its sources.",
            "Check that both are meant. Positions are shown as the file gives them.",
            code="calpuff-file-projection-differs",
            about=header.identity,
        )
    if shift := run.clock_shift(header):
        cause = (
            f"The file has another time zone, so CALPUFF shifts it by {shift // HOUR_S:+} hours."
        )
        deck.report(
            "note",
            name,
            cause,
            "Check that both zones are meant.",
            code="calpuff-file-time-zone-differs",
            about=header.identity,
        )
    if header.by_hour_ends and len(file.times) >= _DAY_HOURS:
        _check_hour_labels(run, file)
    if capped := [source.id for source in header.sources if source.outlet != "vertical"]:
        cause = f"The momentum factor of {join_names(capped)} is 0, so there is no momentum rise."
        deck.report(
            "note",
            name,
            cause,
            "That is right for a cap or a horizontal outlet only.",
            code="calpuff-no-momentum-rise",
            about=header.identity,
        )
    with _refused_on_error([file]):
        _check_species_and_period(control, run, file)


def _check_species_and_period(control: ControlFile, run: RunSetup, file: ExternalFile) -> None:
    header, emitted = file.header, control.emitted_species()
    count = control.number("NSE", 3) if control.is_whole else 0
    has_other_species = not set(header.species) <= set(run.deck.pollutants)
    if has_other_species or (count and sorted(header.species) != sorted(emitted)):
        raise bad_input(
            f"The file has {join_names(header.species)}, and the run emits {join_names(emitted)}.",
            "List exactly the species that are flagged as emitted, in upper case.",
            code="calpuff-file-species-differ",
            about=tuple(header.species),
        )
    if count and count != len(emitted):
        raise bad_input(
            f"NSE is {count:g}, but {len(emitted)} species are emitted.",
            "Correct NSE.",
            code="calpuff-species-count-differs",
            about="NSE",
        )
    if header.period and run.period:
        shift = run.clock_shift(header)
        start, end = header.period.start + shift, header.period.end + shift
        if not start <= run.period.start <= run.period.end <= end:
            raise bad_input(
                f"The header's period does not hold the run's, {run.period.describe()}.",
                "Cover the whole run.",
                code="calpuff-header-period-too-short",
                about=header.identity,
            )


def _check_hour_labels(run: RunSetup, file: ExternalFile) -> None:
    """Warn of hours 0 to 23, which look like a day but run from 23:00 to 23:00."""
    hours = file.times[[0, -1]].astype(np.int64) - run.clock_shift(file.header) // HOUR_S
    if (hours % _DAY_HOURS).tolist() == [23, 22]:
        starts_with_run = run.period is not None and run.period.hours()[0] == file.times[0]
        run.deck.report(
            "note" if starts_with_run else "silent",
            file.path.name,
            "The file runs from hour 0 to hour 23. If it names hours by their starts, "
            "everything is emitted an hour early.",
            "Name each hour by its end: 00:00-01:00 is hour 1, and midnight is 0 of the next day.",
            code="calpuff-hours-named-by-start",
            about=file.header.identity,
        )


def _check_names(deck: Deck) -> None:
    """Warn of a source that is both in the control file and in an external file."""
    counts = Counter(source.id for source in deck.sources if not as_calpuff_source(source).file)
    for source in deck.sources:
        if as_calpuff_source(source).file and counts[source.id]:
            deck.report(
                "silent",
                source.where,
                f"{source.id} is in the control file too, and both emit.",
                "If they are one source, delete one.",
                code="calpuff-source-also-in-file",
                about=source.id,
            )


def _stand_in(control: ControlFile, file_type: ExternalFileType, count: int) -> CalpuffSource:
    """Return one source of unknown mass for those whose file cannot be read.

    Without it, the run's totals would look complete.
    """
    emissions = {
        name: SourceEmission(0.0, unknown="its external file cannot be read", label="external")
        for name in control.deck.pollutants
    }
    return CalpuffSource(
        f"({INPUT_GROUPS[file_type.type].external} = {count})",
        file_type.type,
        control.sections[file_type.type].counts.where,
        emissions=emissions,
        is_stand_in=True,
        file=file_type.file_name,
    )


def _mark_refused(files: Sequence[ExternalFile]) -> None:
    for file in files:
        for source in file.header.sources:
            source.mark_unknown("the model refuses its file")


@contextmanager
def _refused_on_error(files: Sequence[ExternalFile]) -> Iterator[None]:
    """Mark the masses of these files as unknown if the block raises an `InputError`."""
    try:
        yield
    except InputError:
        _mark_refused(files)
        raise
