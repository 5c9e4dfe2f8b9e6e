"""Changes to a control file that leave every other byte as it is.

The file names in a copy of the user's run, which lies in another folder.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from emisfact.common.messages import Problem
from emisfact.models.calpuff.syntax.blocks import LINE_LENGTH, Assignment, Block
from emisfact.models.calpuff.syntax.control_file import SCANNED_AHEAD, ControlFile
from emisfact.models.calpuff.syntax.external_formats import FileKind
from emisfact.models.calpuff.syntax.file_entries import INPUTS, OUTPUTS, FileEntries, is_input
from emisfact.models.text import find_file, is_absolute, not_beside_run, path_from, readable


class Edits:
    """Each is (start, end, new text), by offset in the original."""

    def __init__(self, control: ControlFile) -> None:
        self.control = control
        self._edits: list[tuple[int, int, str]] = []

    def text(self) -> str:
        original, parts, position = self.control.text, [], 0
        ending = "\r\n" if "\r\n" in original[:10_000] else "\n"
        for start, end, new in sorted(self._edits, key=lambda edit: edit[:2]):
            parts += [original[position:start], new.replace("\n", ending)]
            position = end
        return "".join([*parts, original[position:]])

    def replace(self, start: int, end: int, text: str) -> None:
        self._edits.append((start, end, text))

    def remove(self, block: Block) -> None:
        for found in block.assignments:
            self.replace(found.start, found.end, "")
        self.replace(block.closing, block.end, "")

    def set_value(self, found: Assignment, value: str) -> None:
        """It moves to a line of its own where the model would miss it on its present one."""
        text = self.control.text
        padded = re.sub(
            r"\S(.*\S)?", lambda _: value, found.value if found.value.strip() else " 0 "
        )
        new = f"{text[found.start : text.index('=', found.start) + 1]}{padded}!"
        line_start, line_end = text.rfind("\n", 0, found.start) + 1, self._line_end(found.end)
        length = text.rfind("!", 0, line_end) - line_start + len(new) - (found.end - found.start)
        if length >= LINE_LENGTH or (found.name in SCANNED_AHEAD and not found.is_first_on_line):
            new = f"\n! {found.name} = {value} !\n"
        self.replace(found.start, found.end, new)

    def assign(self, block: Block, name: str, value: str) -> None:
        if name in block.named:
            self.set_value(block.named[name], value)
        else:
            self.replace(block.closing, block.closing, f"\n! {name} = {value} !\n")

    def set_count(self, block: Block, name: str, count: int) -> None:
        if name and self.control.number(name, 0, block) != count:
            self.assign(block, name, str(count))

    def insert_after(self, block: Block, text: str, subgroup: str = "") -> None:
        """On the next line; or at the end of the subgroup's heading, if that follows."""
        at = self._place_after(block, subgroup) if subgroup else self._line_end(block.end)
        self.replace(at, at, "\n" * (self.control.text[at - 1] != "\n") + text)

    def _line_end(self, offset: int) -> int:
        return self.control.text.find("\n", offset) + 1 or len(self.control.text)

    def _place_after(self, block: Block, subgroup: str) -> int:
        text, at = self.control.text, self._line_end(block.end)
        stop = text.find("!", at) % (len(text) + 1)
        heading = re.compile(
            rf"^Subgroup \({subgroup}\).*\n(?:.*\n)*?"
            r"(?=-+\s*\n(?:\s*\n)*(?:Subgroup \(|INPUT GROUP))",
            re.MULTILINE,
        ).search(text, at, stop)
        if heading:
            return heading.end()
        added = (start for start, end, new in self._edits if start == end and "!END!" in new)
        return max((start for start in added if at <= start <= stop), default=at)


@dataclass
class CopyPaths:
    """`folder` is where the copy will lie."""

    edits: Edits
    entries: FileEntries
    folder: Path
    notes: list[Problem]

    def repoint(self, is_split: bool) -> None:
        """All but the external files. Split runs must not write to one place."""
        control = self.edits.control
        for found in self.entries.assignments():
            name = found.value.strip()
            if is_input(found.name):
                self.edits.set_value(found, self.path_to(name, found.where))
            elif found.name in OUTPUTS and (is_split or not is_absolute(name)):
                # A folder that the run writes to is not beside the copy.
                self.edits.set_value(found, PureWindowsPath(name).name)
        named = {found.name.rstrip("0123456789") for found in self.entries.assignments()}
        for setting, name in INPUTS.items():
            if setting not in named and find_file(name, [control.path.parent]):
                path = self.path_to(name, control.path.name)
                self.edits.assign(self.entries.blocks[0], setting, path)

    def path_to(self, name: str, where: str) -> str:
        """A file that cannot be found keeps its name: that path did not resolve before, either."""
        if is_absolute(name):
            return name
        path = find_file(name, [self.edits.control.path.parent])
        if path is None:
            self.notes.append(not_beside_run(where, readable(name)))
            return name
        new = path_from(self.folder, path, name)
        if note := folding_fault(self.entries, new, self.folder, where):
            self.notes.append(note)
        return new

    def name_files(self, kind: FileKind, names: Sequence[str]) -> None:
        """Make these the run's external files of a kind."""
        entries, group = self.entries, self.entries.blocks[0]
        before = entries.named(kind)
        if len(before) == len(names):
            for found, name in zip(before, names, strict=True):
                self.edits.set_value(found, name)
            return
        for block in entries.listed(kind):
            self.edits.remove(block)
        if found_inside := group.named.get(kind.entry):
            self.edits.replace(found_inside.start, found_inside.end, "")
        if kind.type == "LINE" and names:  # Version 5 has no list of them.
            self.edits.replace(group.closing, group.closing, f"\n! {kind.entry} = {names[0]} !\n")
            return
        self.edits.set_count(group, kind.counter, len(names))
        blocks = "".join(f"! {kind.entry} = {name} !\n!END!\n" for name in names)
        self.edits.insert_after(entries.last_before(kind), blocks)


def folding_fault(entries: FileEntries, name: str, folder: Path, where: str) -> Problem | None:
    """If this file system tells the path as CALPUFF folds it from the real one."""
    folded = entries.folded(name)
    path = os.fsdecode(folded.encode("latin-1")).replace("\\", "/")
    if os.path.isfile(os.path.normpath(folder.resolve() / path)):  # noqa: PTH113
        return None
    case = "lower" if entries.is_lower_case else "upper"
    return Problem(
        where,
        f"CALPUFF folds paths to {case} case, so on this computer its copy would look for "
        f"'{readable(folded)}' and stop. Windows ignores the case.",
        f"Spell that file and its folders in {case} case, or build into the run's folder.",
    )
