"""Changes to a control file that leave every other byte as it is, and to the paths in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from emisfact.common.messages import Problem
from emisfact.models.calpuff.syntax.blocks import LINE_LENGTH, Assignment, Block, find_or_end
from emisfact.models.calpuff.syntax.control_file import SCANNED_AHEAD, ControlFile
from emisfact.models.calpuff.syntax.external_formats import ExternalFileType
from emisfact.models.calpuff.syntax.file_entries import INPUTS, OUTPUTS, FileEntries, is_input
from emisfact.models.text import (
    can_open,
    decode_path,
    find_file,
    is_absolute,
    not_beside_run,
    path_from,
    readable,
)


class ControlFileEditor:
    """Collects changes to a control file, by their offsets in the original text."""

    def __init__(self, control: ControlFile) -> None:
        self.control = control
        # The start and end of each replaced span in the original, and its new text.
        self._edits: list[tuple[int, int, str]] = []

    def text(self) -> str:
        """Return the changed text, with the original's line endings."""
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
        """Replace an assignment's value, keeping the blanks around it.

        The assignment moves to a line of its own if the model would miss it on its present line.
        """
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
        """Set a name in a block, and add the assignment if the block has none."""
        if name in block.named:
            self.set_value(block.named[name], value)
        else:
            self.replace(block.closing, block.closing, f"\n! {name} = {value} !\n")

    def set_count(self, block: Block, name: str, count: int) -> None:
        """Set a count if it differs. An empty `name` is a count that the group does not have."""
        if name and self.control.number(name, 0, block) != count:
            self.assign(block, name, str(count))

    def insert_after(self, block: Block, text: str, subgroup: str = "") -> None:
        """Insert text on the line after a block, or below the heading of a `subgroup` (13b)."""
        at = self._place_after(block, subgroup) if subgroup else self._line_end(block.end)
        starts_line = self.control.text[at - 1] == "\n"
        self.replace(at, at, text if starts_line else f"\n{text}")

    def _line_end(self, offset: int) -> int:
        return self.control.text.find("\n", offset) + 1 or len(self.control.text)

    def _place_after(self, block: Block, subgroup: str) -> int:
        """Return the offset below a subgroup's heading, if that comes before the next block.

        Without such a heading, it is the offset after `block` and any blocks already inserted
        there.
        """
        text, at = self.control.text, self._line_end(block.end)
        stop = find_or_end(text, "!", at)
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
class PathUpdater:
    """Makes the file names in a copy of the run work from `folder`, where it will lie."""

    editor: ControlFileEditor
    entries: FileEntries
    folder: Path
    notes: list[Problem]

    def repoint(self, is_split: bool) -> None:
        """Change the paths of all files but the external ones.

        Split runs must not write to one place, so even their absolute output paths become plain
        names.
        """
        control = self.editor.control
        for found in self.entries.assignments():
            name = found.value.strip()
            if is_input(found.name):
                self.editor.set_value(found, self.path_to(name, found.where))
            elif found.name in OUTPUTS and (is_split or not is_absolute(name)):
                # A folder that the run writes to is not beside the copy.
                self.editor.set_value(found, PureWindowsPath(name).name)
        named = {found.name.rstrip("0123456789") for found in self.entries.assignments()}
        for setting, name in INPUTS.items():
            if setting not in named and find_file(name, [control.path.parent]):
                path = self.path_to(name, control.path.name)
                self.editor.assign(self.entries.blocks[0], setting, path)

    def path_to(self, name: str, where: str) -> str:
        """Return the copy's path to a file that the run names.

        A file that cannot be found keeps its name, since that path did not resolve before either.
        """
        path = find_file(name, [self.editor.control.path.parent])
        if path is None:
            if not is_absolute(name):
                self.notes.append(not_beside_run(where, readable(name)))
            return name
        new = path_from(self.folder, path, name, where)
        if is_absolute(name) and new == name:
            return name
        if note := check_folded_path(self.entries, new, self.folder, where):
            self.notes.append(note)
        return new

    def name_files(self, file_type: ExternalFileType, names: Sequence[str]) -> None:
        """Make these the run's external files of one type."""
        entries, group = self.entries, self.entries.blocks[0]
        before = entries.named(file_type)
        if len(before) == len(names):
            for found, name in zip(before, names, strict=True):
                self.editor.set_value(found, name)
            return
        for block in entries.listed(file_type):
            self.editor.remove(block)
        if found_inside := group.named.get(file_type.entry):
            self.editor.replace(found_inside.start, found_inside.end, "")
        if file_type.type == "LINE" and names:  # Version 5 has no list of them.
            self.editor.replace(
                group.closing, group.closing, f"\n! {file_type.entry} = {names[0]} !\n"
            )
            return
        self.editor.set_count(group, file_type.counter, len(names))
        blocks = "".join(f"! {file_type.entry} = {name} !\n!END!\n" for name in names)
        self.editor.insert_after(entries.last_before(file_type), blocks)


def check_folded_path(entries: FileEntries, name: str, folder: Path, where: str) -> Problem | None:
    """Return a note if a path works here, but no longer once CALPUFF has folded its case."""
    folded = entries.folded(name)
    if can_open(folded, folder) or not can_open(name, folder):
        return None
    case = "lower" if entries.is_lower_case else "upper"
    if decode_path(folded).casefold() != decode_path(name).casefold():
        # The second byte of a Chinese or Japanese character can be that of a letter.
        return Problem(
            where,
            f"CALPUFF folds each byte of a path to {case} case, which turns "
            f"'{readable(name)}' into '{readable(folded)}', so its copy would stop.",
            "Give that file and its folders names in ASCII.",
            code="calpuff-path-garbled",
            about=name,
        )
    return Problem(
        where,
        f"CALPUFF folds paths to {case} case, so on this computer its copy would look for "
        f"'{readable(folded)}' and stop. Windows ignores the case.",
        f"Spell that file and its folders in {case} case, or build into the run's folder.",
        code="calpuff-path-case-folded",
        about=name,
    )
