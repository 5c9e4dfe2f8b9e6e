"""The fixes that set a table's options, as data and as lines of TOML."""

import datetime as dt
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from emisfact.common.fixes import BLANK, ColumnSample, Fix, Option, merged
from emisfact.inputs.formats.grid import Grid, cell_text, column_letters
from emisfact.inputs.table.headings import Heading, HeadingRows, TableLayout
from emisfact.inputs.table.settings import TableEntry

_SAMPLED_ROWS = 500
_SAMPLED_VALUES = 3
_LONGEST_VALUE = 30
_MOST_PRINTED = 12


@dataclass(frozen=True)
class TableFixes:
    """Makes the fixes of one table. The text of each can end a remedy."""

    entry: TableEntry
    layout: TableLayout
    grid: Grid
    headings: HeadingRows

    def sure(self, settings: Mapping[str, Any]) -> Fix:
        """Return the fix of giving the table options that are right whatever the user meant."""
        present = self.entry.options
        whole = merged(present, settings)
        if not self._section:
            where, lines = "In a TOML file that describes the table", _section_lines("", whole)
        elif self.entry.position is not None:
            where = f"In project.toml, make the entry for {self.entry.file} say"
            lines = [_toml_value(whole)]
        elif len(present) == 1:  # So far, project.toml only names the file.
            where = f"At the end of project.toml, in place of the line that names {self.entry.file}"
            lines = _section_lines(self._section, whole)
        else:
            where = "In project.toml, among the table's options"
            changed = {key: (settings if key == "columns" else whole)[key] for key in settings}
            lines = _section_lines(self._section, changed)
        return self._fix([Option("", settings)], "", "\n    ".join([f"{where}:", *lines]))

    def choice(self, question: str, options: Sequence[Option]) -> Fix:
        """Return a question. Its options are numbered, so that together they are not TOML."""
        file = _toml_value(self.entry.file)
        if not self._section:
            where = "in a TOML file that describes the table"
        elif self.entry.position is not None:
            where = f"in project.toml, in the entry with file = {file}"
        elif len(self.entry.options) == 1:
            where = f"at the end of project.toml, under [{self._section}] with file = {file}"
        else:
            where = f"in project.toml, under [{self._section}]"
        lines = [f"({n}) {self._worded(o)}" for n, o in enumerate(options, 1)]
        if len(lines) > _MOST_PRINTED:
            rest = len(lines) - _MOST_PRINTED + 2
            lines[_MOST_PRINTED - 3 : -1] = [f"... and {rest} more like these"]
        text = "\n    ".join([f"{question} Write your answer {where}:", *lines])
        return self._fix(options, question, text)

    def shown(self, heading: Heading) -> str:
        """Return a heading with its first values, as in 'Year' (2021, 2022)."""
        name = f"'{heading.label}'" if heading.text else f"column {column_letters(heading.column)}"
        values = self._first_values(heading.column)
        return f"{name} ({', '.join(values) or 'empty'})"

    @cached_property
    def _section(self) -> str:
        layout = self.layout
        return f"inputs.{layout.name}" if layout.section is None else layout.section

    @cached_property
    def _samples(self) -> tuple[ColumnSample, ...]:
        samples = (
            ColumnSample(column_letters(h.column), h.label, self._first_values(h.column))
            for h in self.headings.all
        )
        return tuple(sample for sample in samples if sample.heading or sample.values)

    def _first_values(self, column: int) -> tuple[str, ...]:
        first = self.headings.last_row + 1
        texts: dict[str, None] = {}
        for cells in self.grid.rows[first : first + _SAMPLED_ROWS]:
            if column < len(cells) and cells[column] is not None:
                text = " ".join(cell_text(cells[column]).split())
                texts[text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."] = None
                if len(texts) == _SAMPLED_VALUES:
                    break
        return tuple(texts)

    def _fix(self, options: Sequence[Option], question: str, text: str) -> Fix:
        position = self.entry.position
        return Fix(self._section, tuple(options), question, position, self._samples, text)

    def _worded(self, option: Option) -> str:
        """Return an option's label and settings on one line."""
        present = self.entry.options
        whole, parts = merged(present, option.settings), []
        for key, value in option.settings.items():
            if value is None:
                parts.append(f"remove '{key}'")
            elif key == "columns" and key in present:  # These may be many, so show only the change.
                changes = (
                    f"remove {_toml_value(name)}" if column is None else toml_line(name, column)
                    for name, column in value.items()
                )
                parts.append(f"among its columns, {' and '.join(changes)}")
            else:
                parts.append(toml_line(key, whole[key]))
        blank = f", where {BLANK} is {option.blank.prompt}" if option.blank else ""
        return f"{option.label}: {' and '.join(parts)}{blank}" if parts else option.label


def toml_line(key: str, value: Any) -> str:
    """Return `key = value` in TOML, with the key in quotes if it needs them."""
    is_bare = re.fullmatch(r"[A-Za-z0-9_-]+", key)
    return f"{key if is_bare else _toml_value(key)} = {_toml_value(value)}"


def _toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(toml_line(*item) for item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml_value, value))}]"
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def _section_lines(section: str, options: Mapping[str, Any]) -> list[str]:
    """Return the lines of a section, with its `columns` in a section of their own."""
    own = [toml_line(key, value) for key, value in options.items() if key != "columns"]
    lines = [f"[{section}]", *own] if own and section else own
    if columns := options.get("columns"):
        lines.append(f"[{section}.columns]" if section else "[columns]")
        lines += [toml_line(*item) for item in columns.items()]
    return lines
