"""Reading project.toml: each fault with its line, and a remedy."""

import datetime as dt
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import ValidationError

from emisfact.common.fixes import Option
from emisfact.common.messages import Fix, InputError, Problems, bad_input, closest, suggest
from emisfact.common.setting_types import Section, listed
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.table.settings import Inputs, TableEntry
from emisfact.project.settings.sections import MODEL_SECTIONS, ProjectSettings, Settings

_SECTION_START = re.compile(r"^(?=[ \t]*\[(?:inputs|calculators)\.)", re.MULTILINE)
_TABLE_SECTIONS = ("inputs", "calculators")


class SettingsFile:
    """The text of a project file, which can tell the line of a setting."""

    def __init__(self, name: str, text: str = "") -> None:
        # Text pasted from a web page or a mail brings spaces and line ends that TOML refuses.
        self.name, self.text = name, re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")

    def where(self, *keys: str | int) -> str:
        """Return the place of a setting, with its line if the file has it."""
        names = [key for key in keys if isinstance(key, str)]
        table: list[str] = []
        best, line_number = 0, 0
        for number, line in enumerate(self.text.splitlines(), 1):
            if heading := re.match(r"\s*\[+([^\]]+)\]", line):
                table = path = _dotted(heading[1])
            elif assignment := re.match(r"\s*([^=#]+?)\s*=", line):
                path = table + _dotted(assignment[1])
            else:
                continue
            if path == names[: len(path)] and len(path) > best:
                best, line_number = len(path), number
        line = f", line {line_number}" if line_number else ""
        return f"{self.name}{line}, setting '{'.'.join(names)}'"

    def parse(self, problems: Problems) -> Settings:
        try:
            values = load_joined(self.text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            remedy = "Put text in straight double quotes, and write paths with / in place of \\."
            if re.search("overwrite|twice|immutable|redefine", str(error)):
                remedy = (
                    "Give each setting and [section] once. A table that has a section of its own "
                    "needs no line under [inputs]."
                )
            raise bad_input(
                f"The file is not valid TOML: {error}.", remedy, self.name, code="invalid-toml"
            ) from error
        return self.validate(values, problems)

    def validate(self, values: Mapping[str, Any], problems: Problems) -> Settings:
        """Return the settings. Unknown ones are reported and left out, so tables are still read."""
        try:
            return ProjectSettings.model_validate(values)
        except ValidationError as error:
            faults = error.errors()
        for fault in faults:
            keys = _setting_keys(fault["loc"], values, fault["type"])
            cause = fault.get("ctx", {}).get("error")
            if isinstance(cause, InputError):
                problems.absorb(cause, self.where(*keys))
            else:
                problems.absorb(_explain(fault, keys), self.where(*keys))
        harmless = [fault["loc"] for fault in faults if _can_do_without(fault)]
        if len(harmless) < len(faults):
            problems.raise_errors()
        return ProjectSettings.model_validate(_without(values, harmless))


@dataclass(frozen=True)
class ProjectFiles:
    """A project's settings, the file that holds them, and the folder of the files they name."""

    settings: Settings
    file: SettingsFile
    folder: InputFolder

    @property
    def problems(self) -> Problems:
        return self.folder.problems


def _dotted(key: str) -> list[str]:
    return [a or b or c for a, b, c in re.findall(r"\"([^\"]*)\"|'([^']*)'|([^.\s]+)", key)]


def _setting_keys(location: Sequence[str | int], values: Any, kind: str) -> list[str]:
    """Return the keys of a fault, without the list positions and types that pydantic adds."""
    keys = []
    for key in location:
        if isinstance(key, int):
            values = values[key] if isinstance(values, list) and key < len(values) else values
        elif isinstance(values, Mapping) and (key in values or kind == "missing"):
            keys.append(key)
            values = values.get(key)
    return keys


def _can_do_without(fault: Any) -> bool:
    location = fault["loc"]
    optional = fault["type"] == "extra_forbidden" or location[0] in MODEL_SECTIONS
    return optional and len(location) <= 2 and fault["type"] != "missing"


def _without(values: Mapping[str, Any], locations: Sequence[tuple[Any, ...]]) -> dict[str, Any]:
    return {
        key: _without(value, [at[1:] for at in locations if at[0] == key and at[1:]])
        if isinstance(value, Mapping)
        else value
        for key, value in values.items()
        if (key,) not in locations
    }


def _explain(fault: Any, keys: Sequence[str]) -> InputError:
    """Return one of pydantic's faults as an error in the user's terms."""
    name, given = keys[-1], fault["input"]
    if fault["type"] == "missing":
        return bad_input(f"'{name}' is missing.", "Add it.", code="missing-setting")
    if fault["type"] == "extra_forbidden":
        return _unknown_setting(keys)
    shown = given.isoformat() if isinstance(given, dt.date) else repr(given)
    if fault["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        fix = _choice_of(fault["loc"], keys, choices)
        remedy = suggest(str(given), choices)
        return bad_input(f"{shown} is not a choice here.", remedy, code="bad-choice", fix=fix)
    remedy = f"{fault['msg'].replace('Input', 'It')}."
    return bad_input(f"{shown} cannot be used.", remedy, code="bad-setting")


def _choice_of(
    location: Sequence[str | int], keys: Sequence[str], values: Sequence[str]
) -> Fix | None:
    """Return the choice of a setting's value, unless it is an item of a list or lies deeper."""
    if location[-1] != keys[-1] or len(keys) > 3:
        return None
    options = [Option(value, {keys[-1]: value}) for value in values]
    options.append(Option("None: remove the setting", {keys[-1]: None}))
    fix = Fix.choice(".".join(keys[:-1]), f"Which value should '{keys[-1]}' have?", *options)
    return fix.of_entry(next((at for at in location if isinstance(at, int)), None))


def _unknown_setting(keys: Sequence[str]) -> InputError:
    name, siblings = keys[-1], _section(keys[:-1]).model_fields
    if name in ProjectSettings.model_fields and len(keys) > 1:
        cause = f"'{name}' does not belong under [{keys[0]}]."
        remedy = "Move it above the first [section]."
    elif name in TableEntry.model_fields and keys[:-1] == ["inputs"]:
        cause = f"'{name}' is an option of one table."
        remedy = "Move it under [inputs.inventory] or the like."
    elif name in Inputs.model_fields and not closest(name, siblings, cutoff=0.8):
        cause, remedy = f"'{name}' does not belong here.", "Move it under [inputs]."
    else:
        cause = f"'{name}' is not a known setting."
        return bad_input(cause, suggest(name, siblings), code="unknown-setting")
    return bad_input(cause, remedy, code="misplaced-setting")


def _section(keys: Sequence[str]) -> type[Section]:
    section: type[Section] = ProjectSettings
    for key in keys:
        candidates = [section.model_fields[key].annotation] if key in section.model_fields else []
        for candidate in candidates:
            if (
                isinstance(candidate, type)
                and not get_args(candidate)
                and issubclass(candidate, Section)
            ):
                section = candidate
            candidates += get_args(candidate)
    return section


class _ConflictError(Exception):
    """Two lines give one setting different values."""


def load_joined(text: str) -> dict[str, Any]:
    """Return the settings as `tomllib.loads` does, but let a table's section come again.

    TOML allows a section once, but people add lines for a table at the end of the file.
    """
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        values: dict[str, Any] = {}
        try:
            for part in valid_parts(text):
                values = _joined(values, tomllib.loads(part), ())
        except _ConflictError:
            raise error from None
        return values


def valid_parts(text: str) -> list[str]:
    """Return the text cut before each table's section that clashes with the lines above it."""
    parts = [""]
    for section in _SECTION_START.split(text):
        if _is_toml(parts[-1] + section):
            parts[-1] += section
        elif _is_toml(section):
            parts.append(section)
        else:  # The fault is its own. The blank lines keep its number right.
            tomllib.loads("\n" * "".join(parts).count("\n") + section)
    return parts


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _joined(earlier: Any, later: Any, keys: tuple[str, ...]) -> Any:
    if keys and keys[0] not in _TABLE_SECTIONS:
        raise _ConflictError
    if len(keys) == 2:
        earlier = earlier[0] if isinstance(earlier, list) and len(earlier) == 1 else earlier
        earlier = {"file": earlier} if isinstance(earlier, str) else earlier
    if isinstance(earlier, dict) and isinstance(later, dict):
        shared = earlier.keys() & later.keys()
        return earlier | later | {k: _joined(earlier[k], later[k], (*keys, k)) for k in shared}
    if keys[2:] == ("ignore",):
        return [*listed(earlier), *(h for h in listed(later) if h not in listed(earlier))]
    if earlier != later:
        raise _ConflictError
    return later
