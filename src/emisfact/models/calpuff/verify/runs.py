"""Short CALPUFF runs on steady weather, and the mass that the model reports for them.

The written files are prepared for those runs here too: cut down to one source, or made to stop
after the model's setup.
"""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from emisfact.common.arrays import Floats, Points, Times
from emisfact.common.files import template
from emisfact.common.messages import InputError, Problem
from emisfact.core.time.calendar import HOUR
from emisfact.models.calpuff.external.header import read_header
from emisfact.models.calpuff.geometry.precision import ComputationalGrid
from emisfact.models.calpuff.geometry.projection import MapProjection
from emisfact.models.calpuff.source import as_calpuff_source
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.external_formats import ExternalFileType
from emisfact.models.calpuff.syntax.file_entries import (
    OUTPUTS,
    PATH_LENGTH,
    FileEntries,
    file_entries,
)
from emisfact.models.calpuff.syntax.list_input import ListInput
from emisfact.models.calpuff.syntax.run_period import HOUR_S
from emisfact.models.calpuff.update.edits import ControlFileEditor, check_folded_path
from emisfact.models.text import can_open, find_file, path_from, readable, write_text
from emisfact.models.trial import Trial, link_or_copy, refuted

_CONTROL_NAME, _LIST_NAME = "trial.inp", "trial.lst"
_MOST_CELLS = 100
# A strong wind, so that puffs soon leave the grid.
_WEATHER = "  90.0000  15.0000 288.0 4 1000.0 1000.0"
_MESSAGE_LINES = 6


@dataclass(frozen=True)
class SteadyRun:
    """A run without chemistry or deposition, into which any source groups can be put.

    `species` are modeled, and `emitted` are those of them that sources emit. `grid` is the user's.
    """

    trial: Trial
    species: Sequence[str]
    emitted: Sequence[str]
    map: MapProjection
    utc_offset: int
    grid: ComputationalGrid | None

    def rates(
        self, folder: Path, groups: str, entries: str, points: Points, hours: Times
    ) -> Mapping[str, Floats]:
        """Run these source `groups`, and return the g/s of each species in each of the `hours`.

        The hours follow one another. `entries` name the external files, and close input group 0.
        The grid is made to hold `points`.
        """
        is_version_5 = self.trial.plan.model == "calpuff5"
        text = template("calpuff_trial.inp.jinja").render(
            is_version_5=is_version_5,
            start=(hours[0] + HOUR * is_version_5).item(),
            end=(hours[-1] + HOUR).item(),
            hours=len(hours),
            run=self,
            grid=self._grid_settings(points),
            has_prime=any(
                len(as_calpuff_source(p.model).stack_details.buildings) > 2
                for p in self.trial.plan.pieces
            ),
            groups=groups,
            entries=entries or "!END!\n",
        )
        write_text(folder / _CONTROL_NAME, text)
        times = hours.tolist()
        weather = [f"{99999:6d} {times[0]:    %y} {99999:6d} {times[0]:    %y}"]
        weather += [f"{time:%y%m%d}{time.hour + 1:02}{_WEATHER}" for time in times]
        write_text(folder / "weather.dat", "\n".join(weather) + "\n")
        execute(self.trial, folder)
        grams = _emitted_grams((folder / "balance.dat").read_text("latin-1"), is_version_5)
        if len(grams) != len(hours) * len(self.species):
            raise refuted(
                "The model did not report the mass of every hour.", code="calpuff-masses-incomplete"
            )
        return dict(zip(self.species, grams.reshape(len(hours), -1).T / HOUR_S, strict=True))

    def _grid_settings(self, points: Points) -> dict[str, float]:
        """Return the settings of a grid round the points.

        It has the user's cells if they are known, since a road's length depends on them.
        """
        km = np.array(points) / 1000
        if self.grid and (km >= self.grid[:2]).all():
            origin, cell = np.array(self.grid[:2]), self.grid.cell
        else:
            cell = float(np.ceil(np.ptp(km, axis=0).max() / _MOST_CELLS)) or 1.0
            origin = np.floor(km.min(axis=0) - 0.01)
        first = np.maximum((km.min(axis=0) - origin - 0.01) // cell, 0).astype(int) + 1
        last = np.maximum(((km.max(axis=0) - origin + 0.01) // cell).astype(int) + 1, first + 1)
        (west, south), (left, bottom), (right, top) = origin.tolist(), first.tolist(), last.tolist()
        return {
            "XORIGKM": west,
            "YORIGKM": south,
            "DGRIDKM": cell,
            "NX": right,
            "NY": top,
            "IBCOMP": left,
            "JBCOMP": bottom,
            "IECOMP": right,
            "JECOMP": top,
        }


def execute(trial: Trial, folder: Path) -> None:
    """Run the control file in `folder`, and raise `Refuted` in the model's words if it stops.

    CALPUFF's exit status is 0 after most faults, so only its list file tells.
    """
    for path in _list_files(folder):
        path.unlink()
    console = trial.run(folder, _CONTROL_NAME)
    list_text = "".join(path.read_text("latin-1") for path in _list_files(folder))
    if "End of run" in list_text:
        return
    lines = [" ".join(line.split()) for line in list_text.splitlines() if line.strip()]
    first = next((n for n, line in enumerate(lines) if re.search(r"\b(ERROR|FATAL)\b", line)), None)
    if first is None:
        before_trace = re.split("Error termination|Backtrace for", console)[0]
        said = [" ".join(line.split()) for line in before_trace.splitlines() if line.strip()]
        lines, first = said[-_MESSAGE_LINES:], 0
    words = readable(" ".join(lines[first : first + _MESSAGE_LINES]))
    cause = f"The model stopped: {words}" if words else "The model stopped without a word."
    raise refuted(cause, code="calpuff-stopped")


def _list_files(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.name.lower() == _LIST_NAME]


def _emitted_grams(balance: str, is_version_5: bool) -> Floats:
    """Return the grams emitted, from the model's mass balance file, by hour and then by species.

    They are in the column after the species' name. Fortran drops the E from an exponent of three
    digits.
    """
    column = 24 if is_version_5 else 30
    rows = (row for row in balance.splitlines() if re.match(r"\d{4}[ \d]{7} ", row))
    fields = [re.sub(r"(?<=\d)(?=[+-]\d{3})", "E", row[column : column + 13]) for row in rows]
    try:
        return np.array(fields, float)
    except ValueError as error:
        cause = "The model's file of masses cannot be read."
        raise refuted(cause, code="calpuff-masses-unreadable") from error


def groups_with_one_source(control: ControlFile, key: tuple[str, str], is_external: bool) -> str:
    """Return the file's source groups with only the source of this (type, name), and all tables."""
    parts = []
    for section in control.sections.values():
        kind, is_its_type = section.kind, section.kind.name == key[0]
        is_table = kind.name == "TABLE"
        kept = {}
        for subgroup in kind.subgroups:
            named = section.by_source(subgroup) if is_its_type or is_table else ()
            kept[subgroup] = [block for name, block in named if is_table or name == key[1]]
        counts = {
            kind.sources: len(kept["sources"]),
            kind.pairs: len(kept.get("factors", ())),
            kind.external: int(is_its_type and is_external),
        }
        for found in section.counts.assignments:
            parts.append(f"! {found.name} = {counts.get(found.name, found.value)} !")
        parts.append("!END!")
        for blocks in kept.values():
            parts += [control.text[block.start : block.end] for block in blocks]
    return "\n".join(parts) + "\n"


def split_external_file(
    path: Path, kind: ExternalFileType, is_version_5: bool, folders: Mapping[str, Path]
) -> None:
    """Write in the folder of each named source a copy of our external file with it alone."""
    with path.open("rb") as file, ExitStack() as stack:
        head = read_header(ListInput(file, path.name), kind, is_version_5, None)
        if missing := folders.keys() - set(head.names):
            cause = f"{path.name} has no source {min(missing)}."
            raise refuted(cause, code="calpuff-source-not-written", about=min(missing))
        file.seek(0)
        lines = list(islice(file, head.starts[-1] - 1))
        header = lines[: head.starts[0] - 1]
        header[head.count_line - 1] = re.sub(rb"\d+", b"1", header[head.count_line - 1], count=1)
        outputs = {}
        for name, folder in folders.items():
            first, end = head.starts[head.names.index(name) :][:2]
            output = outputs[name.encode()] = stack.enter_context((folder / path.name).open("wb"))
            output.writelines(header + lines[first - 1 : end - 1])
        # A source's record starts with its name in quotes. Every source needs the other lines.
        for line in file:
            if not line.startswith(b"'"):
                for output in outputs.values():
                    output.write(line)
            elif its_output := outputs.get(line[1 : line.find(b"'", 1)]):
                its_output.write(line)


def link_files(names: Collection[str], source: Path, folder: Path) -> None:
    """Make those of these files that `source` has readable in `folder`, by links if possible."""
    for name in names:
        if (source / name).is_file():
            link_or_copy(source / name, folder / name)


def write_setup_only(copy: Path, folder: Path) -> list[Problem]:
    """Write a version of the copy that stops after its setup, and writes only in `folder`.

    Return a problem for each path that would not open where the copy lies.
    """
    control = ControlFile(copy)
    edits, entries, faults = ControlFileEditor(control), file_entries(control), []
    for number, found in enumerate(entries.assignments()):
        name = found.value.strip()
        if found.name in OUTPUTS:
            if found.name != "PUFLST":
                edits.set_value(found, f"{found.name}.out")
        elif path := find_file(name, [copy.parent]):
            faults.append(_check_path(entries, name, copy.parent, found.where))
            edits.set_value(found, _stage_input(entries, path, folder, f"in{number}"))
    edits.assign(entries.blocks[0], "PUFLST", _LIST_NAME)
    edits.assign(control.blocks[len(entries.blocks)], "ITEST", "1")
    write_text(folder / _CONTROL_NAME, edits.text())
    return [fault for fault in faults if fault]


def _check_path(entries: FileEntries, name: str, folder: Path, where: str) -> Problem | None:
    """Return a problem if the model, run in `folder`, would not find a file that is there."""
    if can_open(entries.folded(name), folder):
        return None
    return check_folded_path(entries, name, folder, where) or Problem(
        where,
        f"On this computer CALPUFF cannot open '{readable(name)}', "
        "as its slashes, case or encoding are not those of the file.",
        "Build again on this computer, from a run whose paths work here.",
        code="calpuff-path-does-not-open",
        about=name,
    )


def _stage_input(entries: FileEntries, path: Path, folder: Path, link: str) -> str:
    """Return a path from `folder` that the model can open, whatever the file's own path is.

    Weather files are huge, so a copy named `link` is the last resort.
    """
    link = entries.folded(link)
    with suppress(OSError):  # Windows seldom allows it.
        (folder / link).symlink_to(path.resolve())
    if not (folder / link).is_file():
        with suppress(InputError):
            name = path_from(folder, path, f".{os.sep}", "")
            if len(name) <= PATH_LENGTH and can_open(entries.folded(name), folder):
                return name
        link_or_copy(path, folder / link)
    return link
