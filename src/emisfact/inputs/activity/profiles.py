"""Profiles: named weights for months, days of the week, days of the month and hours.

They come from a profiles table or from SMOKE's profile files. The weights are scaled to a mean of
1, except for hour weights that a table gives as rates.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from emisfact.common.arrays import Floats, ratio
from emisfact.common.messages import (
    Assumption,
    Fix,
    InputError,
    Problem,
    Problems,
    bad_input,
    counted,
    suggest,
)
from emisfact.common.names import name_key
from emisfact.core.time.schedule import ALL_DAYS, ALL_MONTHS, Profile
from emisfact.inputs.activity.time_columns import TimeColumns, time_columns
from emisfact.inputs.cells.dates import parse_days, parse_months
from emisfact.inputs.cells.numbers import looks_numeric, parse_number
from emisfact.inputs.formats import spreadsheets
from emisfact.inputs.formats.delimited import decode
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.formats.readings import TableReading
from emisfact.inputs.formats.smoke_lines import numbered_lines
from emisfact.inputs.formats.smoke_profiles import (
    DAY_TYPES,
    ProfileLine,
    has_date_heading,
    has_packets,
    hours_by_weekday,
    read_profile_lines,
)
from emisfact.inputs.formats.smoke_references import is_cross_reference
from emisfact.inputs.table.headings import TableLayout
from emisfact.inputs.table.reader import read_table
from emisfact.inputs.table.settings import TableEntry
from emisfact.inputs.table.table import Row, Table

_LIST_IT = "List its file as 'profiles' under [inputs]."
_SUNDAY_FIRST = re.compile(r"^\W*#.*\bsun(day)?\W+mon(day)?\W+tue", re.I | re.M)
_KIND_WORDS = {"month": "monthly", "day": "weekly", "date": "day-of-month", "hour": "hourly"}
LAYOUT = TableLayout(
    "profiles",
    text={
        "profile": "profile name, profile id, name, id",
        "months": "season, seasons",
        "days": "day type, days of week",
        "basis": "monthly weights",
        "hour_basis": "hourly weights",
    },
    needs=[["profile"]],
    open_ended=True,
)
_SMOKE_HEADING = "PROFILE_ID"
# Hours that add up to one of these are the parts of a day.
_TOTALS_OF_SHARES = (1, 100, 1000, 10_000)
_SEARCHED_LINES = 100


@dataclass
class Profiles:
    """A project's profiles, found by their kind (month, day, date or hour) and name.

    `named` is keyed by kind and `_loose_key`, and then by exact spelling, since 007 and 7 may be
    two profiles. `faults` are raised only when their profile is used, as a national file has
    thousands that are not. `unscaled` holds an assumption for each hour profile whose overall size
    may not be meant, to be reported if that size turns out to matter.
    """

    problems: Problems = field(default_factory=Problems)
    named: dict[tuple[str, str], dict[str, Profile]] = field(default_factory=dict)
    faults: dict[Profile, Problem] = field(default_factory=dict)
    unscaled: dict[Profile, Problem] = field(default_factory=dict)

    def get(self, kind: str, cell: Any) -> Profile:
        """Return the profile of this kind that a cell names."""
        name = cell_text(cell)
        by_spelling = self.named.get((kind, _loose_key(name)))
        if not by_spelling:
            raise bad_input(
                f"There is no {kind} profile '{name}'.",
                suggest(name, self._names(kind), _LIST_IT),
                code="unknown-profile-of-kind",
            )
        profile = by_spelling.get(name_key(name))
        if len(by_spelling) > 1:
            names = " or ".join(f"'{each.name}'" for each in by_spelling.values())
            remedy = "Type its id in full, as text."
            if profile is None:
                raise bad_input(
                    f"'{name}' may be the {kind} profile {names}.",
                    remedy,
                    code="ambiguous-profile-id",
                )
            if not isinstance(cell, str):
                cause = (
                    f"The number {name} is read as profile '{profile.name}', but may be {names}."
                )
                self.problems.assume("profiles", cause, remedy, code="profile-id-read-as-number")
        profile = profile or next(iter(by_spelling.values()))
        if profile in self.faults:
            raise InputError([self.faults[profile]])
        return profile

    def all_named(self, cell: Any) -> dict[str, Profile]:
        """Return the profile of each kind that has the name in a cell."""
        name = cell_text(cell)
        kinds = [kind for kind, key in self.named if key == _loose_key(name)]
        if not kinds:
            raise bad_input(
                f"There is no profile '{name}'.",
                suggest(name, self._names(), _LIST_IT),
                code="unknown-profile",
            )
        # Where some kind has this very spelling, another spelling is another profile.
        exact = [kind for kind in kinds if name_key(name) in self.named[kind, _loose_key(name)]]
        is_ambiguous = any(len(self.named[kind, _loose_key(name)]) > 1 for kind in kinds)
        return {kind: self.get(kind, cell) for kind in (exact if is_ambiguous and exact else kinds)}

    def add(self, kind: str, profile: Profile, where: str) -> None:
        by_spelling = self.named.setdefault((kind, _loose_key(profile.name)), {})
        if by_spelling.setdefault(name_key(profile.name), profile) is not profile:
            cause = f"The {kind} profile '{profile.name}' is given twice."
            self.problems.error(where, cause, "Rename or delete one.", code="duplicate-profile")

    def _names(self, kind: str | None = None) -> dict[str, None]:
        found = (by_spelling for (of, _), by_spelling in self.named.items() if kind in (None, of))
        return {profile.name: None for by_spelling in found for profile in by_spelling.values()}


def read_profiles(
    folder: InputFolder, entries: Sequence[TableEntry], monthly_weights: str | None
) -> Profiles:
    """Return the profiles in all the files.

    `monthly_weights` is the setting of that name: "share", "rate" or None.
    """
    profiles, smoke_months = Profiles(folder.problems), []
    for entry in entries:
        with folder.problems.catch():
            kinds = _read_if_smoke_file(folder, entry, profiles)
            if kinds is None:
                _read_profile_table(read_table(folder, entry, LAYOUT), monthly_weights, profiles)
            elif "month" in kinds:
                smoke_months.append(entry.file)
    if monthly_weights == "share":
        for name in smoke_months:
            folder.problems.assume(
                name,
                "SMOKE's monthly weights are read as daily rates, "
                "though monthly_weights says share.",
                "Remove that setting; a table's rows can say share in a column 'basis'.",
                code="smoke-monthly-weights-are-rates",
            )
    return profiles


def _loose_key(name: str) -> str:
    """Return a key that ignores leading zeros, which a spreadsheet drops from SMOKE's ids."""
    return (
        name.removesuffix(".0").lstrip("0") if re.fullmatch(r"\d+(\.0)?", name) else name_key(name)
    )


def _read_profile_table(table: Table, monthly_weights: str | None, profiles: Profiles) -> None:
    columns = time_columns(table)
    if not columns:
        raise bad_input(
            "The profiles table has no columns of weights.",
            "Head them Jan to Dec, Mon to Sun, or 1 to 24 (hours ending).",
            table.where(),
            code="no-weight-columns",
        )
    table.warn_of_lone_rows()
    hourly: dict[str, list[tuple[Row, Floats]]] = {}
    is_by_day_type = bool({"months", "days"} & table.fields.keys())
    for row in table.rows:
        if not row.require("profile"):
            continue
        name, found = row.text("profile"), _row_weights(row, columns)
        for kind, weights in found.items():
            if kind == "hour":
                key = _loose_key(name) if is_by_day_type else name_key(name)
                hourly.setdefault(key, []).append((row, weights))
            else:
                is_share = _is_share(row, monthly_weights) if kind == "month" else False
                profile = Profile(name, weights / (weights.mean() or 1.0), is_share)
                profiles.add(kind, profile, row.where())
        if found and "hour" not in found and (row.text("months") or row.text("days")):
            table.problems.assume(
                row.where(),
                f"Months and days apply to hour weights alone, so '{name}' holds for all of them.",
                "Clear those cells, and name the months and days in the activity table.",
                code="months-and-days-not-applied",
            )
    for rows in hourly.values():
        _add_hour_profile(rows, profiles)


def _has_smoke_heading(table: Table) -> bool:
    return table.fields["profile"].text == _SMOKE_HEADING and table.fields.keys() == {"profile"}


def _row_weights(row: Row, columns: TimeColumns) -> dict[str, Floats]:
    """Return the weights of each kind for which the row has any."""
    found = {}
    for kind, headings in columns.items():
        if any(row.cell(heading) is not None for heading in headings):
            found[kind] = np.zeros(sum(map(len, headings.values())))
            for heading, positions in headings.items():
                found[kind][list(positions)] = row.number(heading) or 0.0
                if row.raw(heading) is None:
                    cause = "A blank weight is read as 0, here and in any other row."
                    row.table.assume_once(
                        row.where(heading), cause, "Write 0 for none.", code="blank-weight"
                    )
    return found


def _basis(text: str) -> str:
    return name_key(text).removesuffix("s")


def _is_share(row: Row, monthly_weights: str | None) -> bool | None:
    """Return whether a row's monthly weights are shares of the year, or None to follow SMOKE."""
    basis = _basis(row.text("basis") or monthly_weights or "")
    if not basis and _has_smoke_heading(row.table):
        return None
    if basis not in ("share", "rate"):
        row.fail(
            "basis",
            "It is not stated whether these monthly weights are shares of the annual mass "
            "or relative daily rates.",
            "Write share or rate in a column 'basis', or set monthly_weights under [inputs].",
            code="missing-monthly-basis",
            fix=Fix.setting("inputs", "monthly_weights", "share", "rate"),
        )
    return basis == "share"


def _add_hour_profile(rows: Sequence[tuple[Row, Floats]], profiles: Profiles) -> None:
    """Add the hour profile of these rows.

    Shares of a day get a mean of 1, so that they weigh as much as a row with no profile.
    """
    first, weights = rows[0][0], _hour_weights(rows)
    table, name, basis = first.table, first.text("profile"), _basis(first.text("hour_basis"))
    if basis not in ("", "share", "rate"):
        first.fail(
            "hour_basis",
            f"'{first.text('hour_basis')}' is no basis.",
            "Write share or rate.",
            code="unknown-hour-basis",
        )
    sums = np.array([values.sum() for _, values in rows if values.any()] or [24.0])
    # Twenty-four weights of 0 or 1 can add up to 1 too, and they mark the hours that are worked.
    are_parts = (
        any(np.allclose(sums, whole, rtol=0.005) for whole in _TOTALS_OF_SHARES)
        and weights.max() != 1
    )
    is_share = basis == "share" or (not basis and (are_parts or _has_smoke_heading(table)))
    profile = Profile(name, weights * 24 / sums.mean() if is_share else weights)
    profiles.add("hour", profile, first.where())
    is_relative = weights.max() == 1 or abs(weights.mean() - 1) < 0.02
    if not (basis or is_share or is_relative):
        fix = table.ask(
            "What do they give?",
            table.option("Rates against the other rows", values={"hour_basis": "rate"}),
            table.option("Just the shape of a day", values={"hour_basis": "share"}),
        )
        profiles.unscaled[profile] = Assumption(
            first.where(),
            f"The weights of '{name}' average {weights.mean():.3g}, and are read as rates against "
            "the emitter's other rows.",
            str(fix),
            code="hour-weights-read-as-rates",
            about=name,
            fix=fix,
        )


def _hour_weights(rows: Sequence[tuple[Row, Floats]]) -> Floats:
    """Return a profile's weights by month, day of the week and hour.

    A row that names neither months nor days fills what the other rows leave.
    """
    name = rows[0][0].text("profile")
    # The first layer is for the row with no months or days, and the second for the others.
    weights = np.full((2, 12, 7, 24), np.nan)
    for row, values in rows:
        months, days = row.parse("months", parse_months), row.parse("days", parse_days)
        layer = weights[int(bool(months or days))]
        covered = np.ix_(sorted(months or ALL_MONTHS), sorted(days or ALL_DAYS))
        if row.ok and not np.isnan(layer[covered]).all():
            row.fail(
                None,
                f"Profile '{name}' already has hours for some of these months and days.",
                "Make its rows cover different months or days.",
                code="overlapping-profile-rows",
            )
        layer[covered] = values
    merged = np.where(np.isnan(weights[1]), weights[0], weights[1])
    if np.isnan(merged).any() and all(row.ok for row, _ in rows):
        rows[0][0].fail(
            None,
            f"Profile '{name}' has no hours for some months or days.",
            "Add a row with months and days left blank for the rest; its weights may be 0.",
            code="incomplete-hour-profile",
        )
    return np.nan_to_num(merged)


def _read_if_smoke_file(
    folder: InputFolder, entry: TableEntry, profiles: Profiles
) -> set[str] | None:
    """Read a file in SMOKE's format and return its kinds of profile; return None for a table.

    A file whose entry has options is always a table.
    """
    if entry.file in folder.given or entry.options.keys() != {"file"}:
        return None
    path, _ = folder.find(entry.file)
    if spreadsheets.is_workbook(data := folder.read(path)):
        return None
    text = decode(data, path.name, folder.problems, folder.encoding)
    if is_cross_reference(text):
        raise bad_input(
            "This is a cross-reference, and holds no profile.",
            "Name it as 'cross_reference' under [inputs].",
            path.name,
            code="cross-reference-as-profiles",
        )
    lines = (line for _, line in itertools.islice(numbered_lines(text), _SEARCHED_LINES))
    firsts = (re.split(r"[,;\t]| (?=\d)", line.strip())[0].strip('" ') for line in lines)
    if any(map(LAYOUT.is_heading, firsts)) and not (has_packets(text) or has_date_heading(text)):
        return None
    return _add_smoke_profiles(text, path.name, folder, profiles)


def _add_smoke_profiles(
    text: str, name: str, folder: InputFolder, profiles: Profiles
) -> set[str] | None:
    """Add the profiles in the text and return their kinds, or None if it is not SMOKE's format."""
    lines = read_profile_lines(
        text, name, folder.problems, partial(_number_or_nan, folder.decimal or ".")
    )
    if lines is None:
        return None
    by_name: dict[tuple[str, str], list[ProfileLine]] = {}
    for line in lines:
        by_name.setdefault((line.kind, name_key(line.name)), []).append(line)
    for (kind, _), profile_lines in by_name.items():
        is_share = None if kind == "month" else False
        profile = Profile(profile_lines[0].name, _smoke_weights(profile_lines), is_share)
        profiles.add(kind, profile, profile_lines[0].where)
        if fault := _contradiction(profile_lines):
            profiles.faults[profile] = fault
    counts = Counter(kind for kind, _ in by_name)
    if "day" in counts:
        _assume_monday_first(text, name, folder.problems)
    held = (counted(count, f"{_KIND_WORDS[kind]} profile") for kind, count in counts.items())
    folder.readings.add(
        TableReading(name, "profiles", summary=f"SMOKE's format, {', '.join(held)}")
    )
    return set(counts)


def _number_or_nan(decimal: str, text: str) -> float:
    return parse_number(text, decimal) if looks_numeric(text) else math.nan


def _scaled_to_mean_one(weights: Floats) -> Floats:
    return ratio(weights, weights.mean(axis=-1, keepdims=True))


def _smoke_weights(lines: Sequence[ProfileLine]) -> Floats:
    """Return the weights of one profile's lines, in the shape that `Profile` has for its kind."""
    if lines[0].kind == "hour":
        return np.broadcast_to(_scaled_to_mean_one(hours_by_weekday(lines)), (12, 7, 24))
    if lines[0].kind != "date":
        return _scaled_to_mean_one(lines[0].weights)
    weights = np.zeros((12, 31))
    for line in lines:
        weights[line.month, : len(line.weights)] = _scaled_to_mean_one(line.weights)
        if len(line.weights) == 28:  # 29 February takes the weight of the 28th.
            weights[1, 28] = weights[1, 27]
    return weights


def _contradiction(lines: Sequence[ProfileLine]) -> Problem | None:
    """Return the fault of a profile whose lines disagree or leave out a weekday, if it has one.

    EPA's own files repeat a line here and there, which does no harm if the two agree.
    """
    seen: dict[tuple[int, str], ProfileLine] = {}
    for line in lines:
        first = seen.setdefault((line.month, line.days), line)
        if not np.array_equal(first.weights, line.weights):
            cause = f"The profile '{line.name}' is given twice, first at {first.where}."
            return Problem(
                line.where, cause, "Rename or delete one.", code="contradictory-profile-lines"
            )
    covered = {day for line in lines for day in DAY_TYPES[line.days or "ALLDAY"]}
    if not covered >= set(DAY_TYPES["WEEKDAY"]):
        cause = f"The profile '{lines[0].name}' has no hours for some weekdays."
        return Problem(
            lines[0].where,
            cause,
            "Add it to the packet /DIURNAL WEEKDAY/.",
            code="profile-lacks-weekdays",
        )
    return None


def _assume_monday_first(text: str, name: str, problems: Problems) -> None:
    if _SUNDAY_FIRST.search(text):
        problems.assume(
            name,
            "A comment lists the days from Sunday, but the weights are read from Monday.",
            "Correct the comment, or make it a heading row: profile, Sun, Mon and so on.",
            code="weights-read-from-monday",
        )
