"""The sources that a control file takes from external files, checked against the run."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from pathlib import Path

import numpy as np

from emisfact.common.messages import bad_input, join_names
from emisfact.core.deck import Deck, ModelSource, SourceEmission
from emisfact.models.calpuff.external.reader import ExternalFile, RunFacts, read_file
from emisfact.models.calpuff.source import CalpuffSource, own
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.external_formats import FILE_KINDS, FileKind
from emisfact.models.calpuff.syntax.file_entries import FileEntries, file_entries
from emisfact.models.calpuff.syntax.run_period import HOUR_S
from emisfact.models.calpuff.syntax.source_groups import KINDS
from emisfact.models.text import find_file, readable

_DAY_HOURS = 24


def read_external(
    control: ControlFile, run: RunFacts, also_in: Sequence[Path]
) -> list[ExternalFile]:
    """Add their sources to the deck. Where the run has no dates, they give it its period."""
    deck, entries = control.deck, file_entries(control)
    files: list[ExternalFile] = []
    earlier = len(deck.stops)
    for block in entries.blocks:
        control.sorter.check_repeats(block)
    is_garbled = len(deck.stops) > earlier
    for kind in FILE_KINDS.values():
        if kind.type not in control.sections:
            continue
        where, found = control.sections[kind.type].counts.where, []
        stops = len(deck.stops)
        with deck.refusing(where):
            entries.check(kind)
            for path in _paths(control, entries, kind, [control.path.parent, *also_in]):
                deck.files.append(path)
                found.append(read_file(path, kind, run))
            _check_together(control, kind, found)
        is_refused = any(stop.where.startswith(deck.name) for stop in deck.stops[stops:])
        sources = [source for file in found for source in file.head.sources]
        for file in found:
            with deck.refusing(file.path.name):
                _check_against_run(control, run, file)
        for source in sources if is_refused or is_garbled else ():
            source.doubt("the model refuses its file")
        deck.sources += sources
        if (count := control.external_count(kind.type)) > len(sources):
            deck.sources.append(_stand_in(deck, kind, count, where))
        files += found
    if files:
        _check_names(deck)
    spans = [file.times for file in files if file.is_sound]
    if deck.period is None and spans and len(common := reduce(np.intersect1d, spans)):
        deck.period = common
    return files


def _paths(
    control: ControlFile, entries: FileEntries, kind: FileKind, folders: Sequence[Path]
) -> list[Path]:
    deck, named, setting = control.deck, entries.named(kind), KINDS[kind.type].external
    if not control.external_count(kind.type):
        if entries.listed(kind) and kind.type not in ("ROAD", "LINE"):
            raise bad_input(f"{setting} is 0, but {kind.counter} is not.", "Make them agree.")
        for entry in named:
            cause = f"{setting} is 0, so CALPUFF ignores {entry.word}."
            deck.report("silent", entry.where, cause, f"Set {setting} to its number of sources.")
        return []
    if kind.type == "ROAD" and control.is_whole and not entries.listed(kind):
        raise bad_input(f"{setting} is set, but no file is.", "Set NRDDAT, and add an RDDAT block.")
    paths = []
    default = [(kind.file_name, control.sections[kind.type].counts.where)]
    for name, where in [(entry.value.strip(), entry.where) for entry in named] or default:
        if path := find_file(name, folders):
            paths.append(path)
        else:
            deck.report(
                "stops" if control.is_whole else "note",
                where,
                f"The {kind.name} file '{readable(name)}' cannot be found.",
                "Put it beside the run, or correct the name.",
            )
            return []
    return paths


def _check_together(control: ControlFile, kind: FileKind, files: Sequence[ExternalFile]) -> None:
    if not files:
        return
    setting, count = KINDS[kind.type].external, sum(len(file.head.sources) for file in files)
    if count != control.external_count(kind.type):
        raise bad_input(
            f"{setting} is {control.external_count(kind.type)}, "
            f"but its {kind.name} files have {count} sources.",
            "Make them agree.",
        )
    heads = [file.head for file in files]
    if len({(*head.species, *head.weights, head.zone * head.is_version_5) for head in heads}) > 1:
        raise bad_input(
            f"The {kind.name} files differ in their species, weights or UTM zone.",
            "Give all of them the same, in one order.",
        )
    if kind.type == "ROAD" and len(files) > 1:
        control.deck.report(
            "silent",
            files[1].path.name,
            "With several RDEMARB files, CALPUFF emits roads again for each file.",
            "Put all roads in one file.",
        )
        for source in (source for head in heads for source in head.sources):
            source.doubt("CALPUFF garbles several files of roads")


def _check_against_run(control: ControlFile, run: RunFacts, file: ExternalFile) -> None:
    deck, head, name = run.deck, file.head, file.path.name
    if head.map and run.map and head.map != run.map:
        deck.report(
            "silent",
            head.map.where,
            f"The file is in {head.map.describe()} on {head.map.datum}, and the run in "
            f"{run.map.describe()} on {run.map.datum}, so CALPUFF moves its sources.",
            "Check that both are meant. Positions are shown as the file gives them.",
        )
    if shift := run.shift(head):
        cause = (
            f"The file has another time zone, so CALPUFF shifts it by {shift // HOUR_S:+} hours."
        )
        deck.report("note", name, cause, "Check that both zones are meant.")
    if head.by_hour_ends and len(file.times) >= _DAY_HOURS:
        _check_hour_labels(run, file)
    if capped := [source.id for source in head.sources if source.outlet != "vertical"]:
        cause = f"The momentum factor of {join_names(capped)} is 0, so there is no momentum rise."
        deck.report("note", name, cause, "That is right for a cap or a horizontal outlet only.")
    if fault := _mismatch(control, run, file):
        for source in head.sources:
            source.doubt("the model refuses its file")
        raise bad_input(*fault)


def _mismatch(control: ControlFile, run: RunFacts, file: ExternalFile) -> tuple[str, str] | None:
    head, emitted = file.head, control.emitted_species()
    count = control.number("NSE", 3) if control.is_whole else 0
    if not set(head.species) <= set(run.deck.pollutants) or (
        count and sorted(head.species) != sorted(emitted)
    ):
        return (
            f"The file has {join_names(head.species)}, and the run emits {join_names(emitted)}.",
            "List exactly the species that are flagged as emitted, in upper case.",
        )
    if count and count != len(emitted):
        return f"NSE is {count:g}, but {len(emitted)} species are emitted.", "Correct NSE."
    if head.period and run.window:
        start, end = (seconds + run.shift(head) for seconds in head.period[:2])
        if not start <= run.window.start <= run.window.end <= end:
            return (
                f"The header's period does not hold the run's, {run.window.describe()}.",
                "Cover the whole run.",
            )
    return None


def _check_hour_labels(run: RunFacts, file: ExternalFile) -> None:
    """Hours 0 to 23 look like a day, but run from 23:00 to 23:00."""
    hours = file.times[[0, -1]].astype(np.int64) - run.shift(file.head) // HOUR_S
    if (hours % _DAY_HOURS).tolist() == [23, 22]:
        starts_with_run = run.window is not None and run.window.hours()[0] == file.times[0]
        run.deck.report(
            "note" if starts_with_run else "silent",
            file.path.name,
            "The file runs from hour 0 to hour 23. If it names hours by their starts, "
            "everything is emitted an hour early.",
            "Name each hour by its end: 00:00-01:00 is hour 1, and midnight is 0 of the next day.",
        )


def _check_names(deck: Deck) -> None:
    counts = Counter(source.id for source in deck.sources if not own(source).file)
    for source in deck.sources:
        if own(source).file and counts[source.id]:
            deck.report(
                "silent",
                source.where,
                f"{source.id} is in the control file too, and both emit.",
                "If they are one source, delete one.",
            )


def _stand_in(deck: Deck, kind: FileKind, count: int, where: str) -> ModelSource:
    """For sources whose file cannot be read, so that no total looks complete."""
    emissions = {
        name: SourceEmission(0.0, unknown="its external file cannot be read", label="external")
        for name in deck.pollutants
    }
    name = f"({KINDS[kind.type].external} = {count})"
    return CalpuffSource(name, kind.type, where, emissions=emissions, file=kind.file_name)
