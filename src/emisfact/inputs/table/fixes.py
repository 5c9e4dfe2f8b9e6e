"""A table's options as lines of TOML, for a message to offer or for `init` to write."""

import datetime as dt
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from emisfact.common.messages import Fix
from emisfact.inputs.table.headings import TableLayout
from emisfact.inputs.table.settings import TableEntry


def lines_to_paste(entry: TableEntry, layout: TableLayout, options: Mapping[str, Any]) -> Fix:
    """Return the fix of adding `options` to those of the table, with the lines to paste."""
    section = f"inputs.{layout.name}" if layout.section is None else layout.section
    present = entry.options
    changed = {key: _joined(present.get(key), value) for key, value in options.items()}
    if not section:
        where = "In a TOML file that describes the table"
        lines = _section_lines("", present | changed)
    elif entry.is_one_of_several:
        where = f"In project.toml, make the entry for {entry.file} say"
        lines = [_toml_value(present | changed)]
    elif len(present) == 1:  # So far, project.toml only names the file.
        where = f"At the end of project.toml, in place of the line that names {entry.file}"
        lines = _section_lines(section, present | changed)
    else:
        where = "In project.toml, among the table's options"
        new_columns = {"columns": options["columns"]} if "columns" in options else {}
        lines = _section_lines(section, changed | new_columns)
    return Fix(section, (options,), "\n    ".join([f"{where}:", *lines]))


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


def _joined(present: Any, added: Any) -> Any:
    """Return an option's new value: a mapping or a list is added to, and any other replaced."""
    if isinstance(present, Mapping):
        return {**present, **added}
    if isinstance(present, list) and isinstance(added, Sequence):
        return [*present, *([added] if isinstance(added, str) else added)]
    return added
