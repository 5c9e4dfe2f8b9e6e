"""The questions that a table's options answer, as data and in words."""

import datetime as dt
import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from emisfact.common.fixes import BLANK, ColumnSample, Fix, Option, merged
from emisfact.inputs.formats.grid import Grid, cell_text, column_letters
from emisfact.inputs.table.headings import Heading, HeadingRows, TableLayout, is_figure
from emisfact.inputs.table.settings import OTHERS, TableEntry

_SAMPLED_VALUES = 3
_LONGEST_VALUE = 30
_MOST_PRINTED = 12


@dataclass(frozen=True)
class TableFixes:
    """Makes the questions about one table. The text of each can end a remedy."""

    entry: TableEntry
    layout: TableLayout
    grid: Grid
    headings: HeadingRows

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
            lines[_MOST_PRINTED - 3 : -1] = [
                f"... and {rest} more, which `emisfact check --ask` lists"
            ]
        text = "\n    ".join([f"{question} Write your answer {where}:", *lines])
        position = self.entry.position
        return Fix(self._section, tuple(options), question, position, self.samples, text)

    def reference(self, heading: Heading) -> str:
        """Return how project.toml can name just this column: by its text, or else as `$letter`."""
        own = self.headings.all[heading.column]
        is_plain = own.text and self._times_written[own.text] == 1 and own.text != OTHERS
        return own.text if is_plain and "$" not in own.text else f"${column_letters(own.column)}"

    def has_figures(self, heading: Heading) -> bool:
        """Return whether any of a column's first values is a number."""
        return any(map(is_figure, self._first_values[heading.column]))

    def shown(self, heading: Heading) -> str:
        """Return a heading with its first values, as in 'Year' (2021, 2022)."""
        if heading.in_file != (heading,):
            return f"'{heading.text}'"
        heading = self.headings.all[heading.column]
        name = f"'{heading.label}'" if heading.text else f"column {column_letters(heading.column)}"
        values = self._first_values[heading.column]
        more = ", ..." if values[_SAMPLED_VALUES:] else ""
        return f"{name} ({', '.join(values[:_SAMPLED_VALUES]) or 'empty'}{more})"

    @cached_property
    def _section(self) -> str:
        layout = self.layout
        return f"inputs.{layout.name}" if layout.section is None else layout.section

    @cached_property
    def _times_written(self) -> Counter[str]:
        """How many columns each text could name."""
        return Counter(text for heading in self.headings.all for text in set(heading.wordings))

    @cached_property
    def samples(self) -> tuple[ColumnSample, ...]:
        samples = (
            ColumnSample(column_letters(h.column), h.label, values[:_SAMPLED_VALUES])
            for h, values in zip(self.headings.all, self._first_values, strict=True)
        )
        return tuple(sample for sample in samples if sample.heading or sample.values)

    @cached_property
    def _first_values(self) -> list[tuple[str, ...]]:
        return [self._sample(heading.column) for heading in self.headings.all]

    def _sample(self, column: int) -> tuple[str, ...]:
        first = self.headings.last_row + 1
        texts: dict[str, None] = {}
        last = None
        for cells in islice(self.grid.rows, first, None):
            if column < len(cells) and cells[column] is not None and cells[column] != last:
                last, text = cells[column], cell_text(cells[column])
                texts[text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."] = None
                if len(texts) > _SAMPLED_VALUES:  # One more shows that there are more.
                    break
        return tuple(texts)

    def _worded(self, option: Option) -> str:
        """Return an option's label and settings on one line."""
        present = self.entry.options
        whole, parts = merged(present, option.settings), []
        for key, value in option.settings.items():
            if value is None:
                parts.append(f"remove '{key}'")
            elif key == "columns" and key in present:  # These may be many, so show only the change.
                new = [toml_line(name, column) for name, column in value.items() if column]
                old = [_toml_value(name) for name, column in value.items() if column is None]
                change = " and ".join(new) or "nothing"
                change += f" in place of {' and '.join(old)}" if old else ""
                parts.append(f"among its columns, {change}")
            else:
                parts.append(toml_line(key, whole[key]))
        blank = f", where {BLANK} is {option.blank.prompt}" if option.blank else ""
        return f"{option.label}: {'; '.join(parts)}{blank}" if parts else option.label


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
