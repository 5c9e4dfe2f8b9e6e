"""Changing the settings in a project file, and nothing else: its comments and layout stay."""

import codecs
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Item, Table

from emisfact.common import limits
from emisfact.common.files import read_bytes
from emisfact.common.messages import Problems, bad_input
from emisfact.inputs.formats.delimited import decode
from emisfact.outputs.publish import write_files
from emisfact.project.settings.file import SettingsFile, load_joined, valid_parts

# These options of a table are short, and read best on one line.
_INLINE = ("where", "values")
_LONGEST_LIST = 80
_COMMENT = re.compile(r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|(#.*)""")  # A # in quotes is none.
# A section's heading, and its lead: the blank lines and comments just above it.
_SECTION = re.compile(
    r"^(?P<lead>(?:[ \t]*(?:#.*)?\n)*)"
    r"(?P<heading>[ \t]*\[\[?(?P<name>[ \t]*[A-Za-z_].*?)\]\]?[ \t]*(?:#.*)?)$",
    re.MULTILINE,
)


def read_settings(path: Path) -> dict[str, Any]:
    """Return the settings of a project file as they are written, without checking them."""
    return load_joined(_text_of(read_bytes(path, limits.SETTINGS_BYTES), path))


def write_settings(path: Path, settings: Mapping[str, Any]) -> None:
    """Make a project file say these settings. It keeps its line ends, and becomes UTF-8."""
    data = read_bytes(path, limits.SETTINGS_BYTES)
    text = with_settings(_text_of(data, path), settings)
    if "\r\n" in decode(data, path.name, Problems()):
        text = text.replace("\n", "\r\n")
    replace_file(path, text.encode("utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"))


def replace_file(path: Path, data: bytes) -> None:
    """Put these bytes in the place of the file, or of the one that it links to."""
    path = path.resolve()
    write_files(path.parent, {path.name: lambda new: new.write_bytes(data)}, may_replace=bool)


def with_settings(text: str, settings: Mapping[str, Any]) -> str:
    """Return the TOML text, changed as little as is needed for it to say these settings."""
    text = _with_each_section_once(text)
    # A new section cannot stand everywhere, as among dotted keys, but an inline table can.
    for may_add_sections in (True, False):
        with suppress(TOMLKitError, ValueError):
            document = tomlkit.parse(_SECTION.sub(r"\g<heading>", text))
            _update(document, tomllib.loads(text), settings, may_add_sections)
            changed = _with_every_comment(_with_leads(tomlkit.dumps(document), text), text)
            if tomllib.loads(changed) == settings:
                return changed
    raise bad_input(
        "The answer cannot be written into the file as it is laid out.",
        "Run 'emisfact check', and write the setting that it shows by hand.",
        "project.toml",
        code="cannot-edit-project",
    )


def _text_of(data: bytes, path: Path) -> str:
    return SettingsFile(path.name, decode(data, path.name, Problems())).text


def _with_each_section_once(text: str) -> str:
    """Return valid TOML for a text with pasted sections. Each that repeats becomes a comment."""
    first, *repeats = valid_parts(text)
    for part in repeats:
        first += "# These lines were joined to those above:\n"
        first += "".join(f"# {line}".rstrip() + "\n" for line in part.splitlines())
    return first if first.endswith("\n") else f"{first}\n"


def _with_leads(changed: str, original: str) -> str:
    """Return the text with each section's lead as it was, and a blank line above a new section.

    tomlkit counts a lead to the section before it, and would add new settings in between.
    """
    leads: dict[str, list[str]] = {}
    for section in _SECTION.finditer(original):
        leads.setdefault(section["name"], []).append(section["lead"])

    def restored(section: re.Match[str]) -> str:
        own = leads.get(section["name"])
        lead = own.pop(0) if own else "\n" if section.start() else ""
        return f"{section['lead'].lstrip()}{lead}{section['heading']}"

    return _SECTION.sub(restored, changed)


def _with_every_comment(changed: str, original: str) -> str:
    """Return the text with the comments of any lines that are gone at its end."""
    before, after = (Counter(_COMMENT.findall(text)) for text in (original, changed))
    lost = [f"{comment}\n" for comment in (before - after).elements() if comment]
    return "".join([changed, "\n" * bool(lost), *lost])


def _update(table: Any, old: Mapping[str, Any], new: Mapping[str, Any], as_sections: bool) -> None:
    """Change one of tomlkit's tables, which says `old`, to say `new`."""
    as_sections = as_sections and not isinstance(table, InlineTable)
    if isinstance(table, Table) and table.is_super_table() and old:
        table.trivia.comment = table.trivia.comment_ws = ""  # tomlkit's copy of its first child's
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key not in old:
            table[key] = _item(value, as_sections and key not in _INLINE)
        elif old[key] != value and not _update_in_place(table[key], old[key], value, as_sections):
            table[key] = _successor(table[key], old[key], value, as_sections)


def _update_in_place(item: Any, old: Any, new: Any, as_sections: bool) -> bool:
    """Change a table or a list from within, and return False if it has to be replaced."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        _update(item, old, new, as_sections)
        return True
    if not (isinstance(old, list) and isinstance(new, list)):
        return False
    is_sections, kept = isinstance(item, AoT), list(old)
    for position in reversed(range(len(old))):
        if len(kept) > len(new) and old[position] not in new:
            del item[position], kept[position]
    for position, value in enumerate(new):
        if position >= len(kept):
            item.append(_item(value, is_sections))
        elif kept[position] != value and not _update_in_place(
            item[position], kept[position], value, as_sections and is_sections
        ):
            item[position] = _item(value, is_sections)
    del item[len(new) :]
    return True


def _successor(item: Any, old: Any, new: Any, as_sections: bool) -> Item:
    """Return what takes the place of a setting, with the comments that it had."""
    if isinstance(item, Table) and isinstance(new, list) and new[:1] == [old]:
        return AoT([item, *(_section(entry) for entry in new[1:])])
    successor = _item(new, as_sections and isinstance(old, str) and isinstance(new, Mapping))
    if isinstance(item, Item) and item.trivia.comment:
        successor.trivia.comment = item.trivia.comment
        successor.trivia.comment_ws = item.trivia.comment_ws
    return successor


def _item(value: Any, as_section: bool) -> Any:
    """Return a value as one of tomlkit's items. A mapping is a [section], or else on one line."""
    if isinstance(value, Mapping):
        if as_section:
            return _section(value)
        inline = tomlkit.inline_table()
        inline.update({key: _item(inner, False) for key, inner in value.items()})
        return inline
    if not isinstance(value, list):
        return tomlkit.item(value)
    if as_section and value and all(isinstance(entry, Mapping) for entry in value):
        return AoT([_section(entry) for entry in value])
    array: Array = tomlkit.array()
    array.extend(_item(entry, False) for entry in value)
    return array.multiline(len(array.as_string()) > _LONGEST_LIST)


def _section(settings: Mapping[str, Any]) -> Table:
    table = tomlkit.table()
    _update(table, {}, settings, as_sections=True)
    return table
