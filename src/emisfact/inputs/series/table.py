"""The series table: an emitter's emissions or relative activity in each hour, and its exhaust.

The values go to disk chunk by chunk, so that memory does not grow with the length of a series.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from emisfact.common.arrays import Floats, Ints, Mask, Times, sums
from emisfact.common.fixes import BLANK, Blank, Option
from emisfact.common.hourly_store import HourlyStore, ScratchFile
from emisfact.common.messages import Fix, bad_input, join_names
from emisfact.common.names import name_key, pollutant_key
from emisfact.common.units import convert, is_unit, same_dimension, with_slash
from emisfact.core.time.calendar import Calendar, are_among
from emisfact.core.time.series import ACTIVITY, EXHAUST, Channel, ChannelFile
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inputs.formats.delimited import Chunk
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.series import campd
from emisfact.inputs.series.clock import SeriesClock
from emisfact.inputs.table.headings import EMITTER_HEADINGS, GROUP_HEADINGS, Heading, TableLayout
from emisfact.inputs.table.long_table import LongTable, distinct, open_grid, read_long_table
from emisfact.inputs.table.settings import SeriesFile
from emisfact.inputs.table.stated_units import check_unit_columns
from emisfact.inputs.table.table import USUAL_UNITS, Table

_RECORD = np.dtype([("emitter", np.int32), ("hour", np.int32), ("row", np.int32)])
_BLOCK_BYTES = 50_000 * _RECORD.itemsize
LAYOUT = TableLayout(
    "series",
    text={
        "emitter": f"{EMITTER_HEADINGS}, unit id, unit, name",
        "group": GROUP_HEADINGS,
        "facility": "facility id",
        "date": "time, datetime, date time, timestamp, date and time",
        "hour": "time of day, hr, time",
    },
    numeric={
        "year": "",
        "month": "",
        "day": "",
        ACTIVITY: "relative activity, weight, load, factor",
        "temperature": "exit temperature, stack temperature, temp",
        "velocity": "exit velocity, stack velocity",
        "operating_time": "",
    },
    needs=[["emitter"], ["date", "year"]],
    open_ended=True,
    unused_matter=True,
    checks_own_totals=True,
)
_COLDEST_EXHAUST_K = 200
_MISSING_CODES = (-9, -99, -999, -9999, -99999, -99.9, -999.9, -9999.9)
_HIGH_CODES = tuple(10**digits - 1 for digits in range(4, 10))
_FAR_ABOVE = 5  # Nines are a code if they are more than this many times any other value.
_AS_A_GAP = (
    'If it stands for a missing value, give the series the option gaps = "zero", "previous", '
    '"mean" or "maximum".'
)
_FILLINGS = {
    "zero": "Nothing",
    "previous": "The value of the hour before",
    "mean": "The mean of the series",
    "maximum": "The highest value of the series",
}
_STRAY_DAYS, _FAR_DAYS = 2, 31  # So few days are strays, if so many lie between them and the rest.


@dataclass(frozen=True)
class EmitterSeries:
    """What a series gives for one emitter.

    `channels` are by pollutant (in g/hr), `activity`, `temperature` (K) or `velocity` (m/s).
    `unreported` are the pollutants that the table has, but with no value while this emitter
    operates.

    If the file `is_campd`, its activity is the heat input, which the user did not ask to have used.
    `substituted` are the grams of each pollutant in the modeled period that such a file marks as
    not measured. `strays` are the place and day of rows that are dated far from all the others,
    outside the modeled hours. `position` is the file's among several.
    """

    emitter: str
    group: str
    where: str
    channels: dict[str, Channel]
    unreported: tuple[str, ...]
    is_campd: bool
    substituted: Mapping[str, float]
    strays: tuple[tuple[str, str], ...] = ()
    position: int | None = None


def ask_filling(position: int | None) -> Fix:
    """Return the question of how to fill the gaps of the series file at this position."""
    options = (Option(label, {"gaps": filling}) for filling, label in _FILLINGS.items())
    return Fix.choice("inputs.series", "What does a missing hour have?", *options).of_entry(
        position
    )


def read_series(folder: InputFolder, entry: SeriesFile, calendar: Calendar) -> list[EmitterSeries]:
    """Return the series of each emitter in a file, in the order of their first rows."""
    with open_grid(folder, entry, LAYOUT) as (grid, stream):
        as_campd = campd.as_campd(entry, grid)
        entry = as_campd or entry
        long_table = read_long_table(folder, entry, LAYOUT, grid, stream)
        clock = SeriesClock(long_table, entry, calendar, month_first=bool(as_campd))
        clock.check()
        table, columns = long_table.table, _value_columns(long_table.table)
        flags = campd.measure_flags(table) if as_campd else {}
        collector = _SeriesCollector(
            long_table, entry, calendar, columns, bool(as_campd), flags, _RowIndex(grid.name)
        )
        headings = [column.heading for column in columns]
        for chunk in long_table.chunks([*headings, *chain(*flags.values())]):
            emitters = collector.emitters_of(chunk)
            collector.add(chunk, emitters, clock.times(chunk, emitters))
    clock.check_is_hourly()
    if collector.gap_codes:
        table.problems.warn(
            grid.name,
            f"Cells that say {join_names(list(collector.gap_codes))} count as gaps.",
            code="cells-read-as-gaps",
        )
    first_rows = collector.rows.first_of_each_day()
    return [
        collector.series(number, first_rows[number]) for number in range(len(collector.emitters))
    ]


@dataclass(frozen=True)
class _ValueColumn:
    """A column of values. `value * scale + offset` is in g/hr, K or m/s, or is an activity."""

    name: str
    heading: Heading
    scale: float = 1.0
    offset: float = 0.0


def _value_columns(table: Table) -> list[_ValueColumn]:
    """Return the columns of activity, of each pollutant and of exhaust that the table has."""
    found = [_ValueColumn(ACTIVITY, table.fields[ACTIVITY])] if ACTIVITY in table.fields else []
    masses = [heading for heading in table.others if _grams_an_hour(heading)]
    for heading in masses:
        name = check_pollutant_name(heading.name)
        if twins := [c.heading for c in found if pollutant_key(c.name) == pollutant_key(name)]:
            fix = table.ask(
                "Which should be read?",
                table.leaving_out(heading, f"'{twins[0].label}'"),
                table.leaving_out(twins[0], f"'{heading.label}'"),
            )
            remedy = str(fix)
            raise bad_input(
                f"There are two columns for {name}.",
                remedy,
                table.where(heading),
                code="duplicate-column",
                about=name,
                fix=fix,
            )
        found.append(_ValueColumn(name, heading, _grams_an_hour(heading)))
        table.explain(heading, f"{name} in each hour")
    rest = [heading for heading in table.others if heading not in masses]
    if not found and table.fields.keys().isdisjoint(EXHAUST):
        what = Blank("activity, or a pollutant with its unit, as in NOx (lb/hr)")
        options = [table.option(table.fixes.shown(h), {BLANK: h}, blank=what) for h in rest]
        example = table.ask("Which column holds the values?", *options) if rest else None
        raise bad_input(
            "The series has no column 'activity', and no pollutant with a unit of mass.",
            f"Give the unit in the heading, as in NOx (lb/hr). {example or ''}",
            table.where(),
            code="series-without-values",
            fix=example,
        )
    check_unit_columns(table, {h: (h.name, h.unit or "") for h in masses})
    table.ignore(rest)
    for name, unit in zip(EXHAUST, ("K", "m/s"), strict=True):
        if name in table.fields:
            found.append(_exhaust(table, name, table.fields[name], unit))
    return found


def _grams_an_hour(heading: Heading) -> float:
    """Return the g/hr in one of a heading's unit, or 0 if that is no mass and no mass rate.

    A plain mass is that of the row's hour.
    """
    unit = heading.unit
    if not unit or not is_unit(unit):
        return 0.0
    return next((convert(1.0, unit, to) for to in ("g", "g/hr") if same_dimension(unit, to)), 0.0)


def _exhaust(table: Table, name: str, heading: Heading, unit: str) -> _ValueColumn:
    """Return the column of exit temperature or velocity, with its conversion to `unit`."""
    if not heading.unit:
        fix = table.ask_unit(name, heading, USUAL_UNITS[unit])
        remedy = str(fix)
        cause = f"'{heading.text}' has no unit, and is read in {unit}."
        table.problems.assume(
            table.where(heading), cause, remedy, code="assumed-unit", about=name, fix=fix
        )
    with table.problems.catch(table.where(heading)):
        given = with_slash(heading.unit or unit, "m/s")
        zero, one = (convert(value, given, unit) for value in (0.0, 1.0))
        table.explain(heading, unit=given)
        return _ValueColumn(name, heading, one - zero, zero)
    return _ValueColumn(name, heading)


@dataclass(eq=False)
class _RowIndex:
    """Which row named which emitter and hour. It is on disk, and is read only for a message."""

    name: str
    _file: ScratchFile = field(default_factory=ScratchFile, init=False)

    def add(self, emitters: Ints, times: Times, rows: Ints) -> None:
        records = np.empty(len(rows), _RECORD)
        records["emitter"], records["hour"], records["row"] = emitters, times.astype(np.int32), rows
        self._file.append(records.tobytes())

    def places(self, emitter: int, time: np.datetime64) -> list[str]:
        """Return the places of the emitter's rows for that hour, as a message names them."""
        rows: list[int] = []
        for records in self._blocks():
            is_wanted = (records["emitter"] == emitter) & (records["hour"] == time.astype(np.int32))
            rows += records["row"][is_wanted].tolist()
        return [f"{self.name}, row {row}" for row in rows]

    def first_of_each_day(self) -> dict[int, dict[int, int]]:
        """Return, for each emitter, its first row on each day, by the days since 1970."""
        firsts: dict[int, dict[int, int]] = defaultdict(dict)
        for records in self._blocks():
            days = records["hour"] // 24
            _, new = np.unique(
                records["emitter"].astype(np.int64) * 2**32 + days, return_index=True
            )
            for emitter, hour, row in records[new].tolist():
                firsts[emitter].setdefault(hour // 24, row)
        return firsts

    def _blocks(self) -> Iterator[Any]:
        start = 0
        while block := self._file.read(start, _BLOCK_BYTES):
            start += len(block)
            yield np.frombuffer(block, _RECORD)


@dataclass
class _EmitterSeen:
    """What the rows so far have shown of one emitter.

    `labels` are its group and facility. `has_value` and `has_blank` hold the names of columns; a
    blank counts only while the emitter operates.
    """

    name: str
    where: str
    labels: dict[str, str] = field(default_factory=dict)
    has_value: set[str] = field(default_factory=set)
    has_blank: set[str] = field(default_factory=set)
    substituted: dict[str, float] = field(default_factory=lambda: defaultdict(float))


@dataclass
class _SeriesCollector:
    """Puts the values of each emitter and column in the hourly store, chunk by chunk.

    `gap_codes` are the cells, such as -999 or OOC, that were read as gaps.
    """

    long_table: LongTable
    entry: SeriesFile
    calendar: Calendar
    columns: Sequence[_ValueColumn]
    is_campd: bool
    flags: Mapping[str, Sequence[Heading]]
    rows: _RowIndex
    gap_codes: dict[str, None] = field(default_factory=dict)
    hourly_store: HourlyStore = field(default_factory=HourlyStore)
    emitters: list[_EmitterSeen] = field(default_factory=list)
    _numbers: dict[str, int] = field(default_factory=dict)

    def _store_index(self, emitter: Any, position: int) -> Any:
        """Return the store's index for an emitter's column. The next index counts its rows."""
        return 2 * (emitter * len(self.columns) + position)

    def emitters_of(self, chunk: Chunk) -> Ints:
        """Return each row's index in `emitters`, to which new emitters are added."""
        fields = self.long_table.table.fields
        cells, which = distinct(chunk.cells[fields["emitter"].column])
        numbers = []
        for position, name in enumerate(map(cell_text, cells)):
            own = chunk.only(which == position)
            where = self.long_table.where(own.row_numbers[0])
            if not name:
                raise bad_input(
                    "The emitter is missing.",
                    "Fill it in, or delete the row.",
                    where,
                    code="missing-value",
                )
            numbers.append(self._numbers.setdefault(name_key(name), len(self.emitters)))
            if numbers[-1] == len(self.emitters):
                self.emitters.append(_EmitterSeen(name, where))
            for label in ("group", "facility"):
                if label in fields:
                    self._check_label(self.emitters[numbers[-1]], label, own)
        return np.array(numbers, np.intp)[which]

    def _check_label(self, emitter: _EmitterSeen, label: str, rows: Chunk) -> None:
        """Refuse an emitter whose rows name two groups, or two facilities."""
        table = self.long_table.table
        heading = table.fields[label]
        for text in filter(None, map(cell_text, distinct(rows.cells[heading.column])[0])):
            first = emitter.labels.setdefault(label, text)
            if name_key(first) != name_key(text):
                column = table.fixes.reference(heading)
                both = [column, *map(table.fixes.reference, table.fields["emitter"].in_file)]
                fix = table.ask(
                    "Which rows count?",
                    *(
                        table.option(f"Those of {own}", where={column: own})
                        for own in (first, text)
                    ),
                    table.option(
                        "Those of another", blank=Blank(f"the {label}"), where={column: BLANK}
                    ),
                    Option(
                        f"All, with the {label} before each name", {"columns": {"emitter": both}}
                    ),
                )
                raise bad_input(
                    f"'{emitter.name}' is in the {label} '{first}', and also in '{text}'.",
                    str(fix),
                    table.where(heading),
                    code="emitter-in-two-places",
                    about=(emitter.name, label),
                    fix=fix,
                )

    def add(self, chunk: Chunk, emitters: Ints, times: Times) -> None:
        """Store a chunk's values. A blank mass or activity is 0 if the operating time is 0."""
        self.rows.add(emitters, times, chunk.row_numbers)
        operating = self.long_table.table.fields.get("operating_time")
        is_idle = np.zeros(len(times), bool)
        if operating:
            is_idle = self.long_table.numbers(chunk, operating) == 0
        for position, column in enumerate(self.columns):
            values = self._values(chunk, column)
            is_blank = np.isnan(values)
            for number in np.unique(emitters[~is_blank]).tolist():
                self.emitters[number].has_value.add(column.name)
            for number in np.unique(emitters[is_blank & ~is_idle]).tolist():
                self.emitters[number].has_blank.add(column.name)
            is_known: Mask = ~is_blank if column.name in EXHAUST else ~is_blank | is_idle
            index = self._store_index(emitters[is_known], position)
            self.hourly_store.add(index, times[is_known], np.nan_to_num(values[is_known]))
            self.hourly_store.add(index + 1, times[is_known], np.ones(len(index)))
            rows = campd.is_substitute(chunk, self.flags.get(column.name, ())) & ~is_blank
            if rows.any():
                self._add_substitutes(column.name, emitters[rows], times[rows], values[rows])

    def _add_substitutes(self, name: str, emitters: Ints, times: Times, grams: Floats) -> None:
        assert self.calendar.time is not None
        is_modeled = are_among(times, self.calendar.time[self.calendar.in_period])
        totals = sums(emitters, grams * is_modeled, len(self.emitters))
        for emitter, total in zip(self.emitters, totals.tolist(), strict=True):
            emitter.substituted[name] += total

    def _values(self, chunk: Chunk, column: _ValueColumn) -> Floats:
        """Return a column's values in g/hr, K or m/s, or as activity, with NaN for a gap."""
        given = self.long_table.numbers(chunk, column.heading, self._number)
        if self.is_campd:
            given = np.where(given == campd.MISSING, np.nan, given)
        is_high_code = _is_high_code(given) & (not self.is_campd)
        if self.entry.gaps:
            is_code = np.isin(given, _MISSING_CODES) | is_high_code
            self.gap_codes |= dict.fromkeys(f"{code:.10g}" for code in np.unique(given[is_code]))
            given = np.where(is_code, np.nan, given)
        elif is_high_code.any():
            row = int(is_high_code.argmax())
            raise bad_input(
                f"{given[row]:.10g} looks like a code, and is far above the other values.",
                f"{_AS_A_GAP} If it is real, write {given[row] + 1:.10g}.",
                self.long_table.where(chunk.row_numbers[row], column.heading),
                code="missing-value-code",
                fix=ask_filling(self.entry.position),
            )
        if column.name == "temperature":  # A monitor that is off reads 0, in any unit.
            given = np.where(given == 0, np.nan, given)
        values = given * column.scale + column.offset
        least = _COLDEST_EXHAUST_K if column.name == "temperature" else 0
        if (values < least).any():
            row = int((values < least).argmax())
            may_be_gap = given[row] in _MISSING_CODES
            raise bad_input(
                f"{given[row]:g} is too low to be a real {column.name} value.",
                _AS_A_GAP if may_be_gap else "Check it, and its heading's unit.",
                self.long_table.where(chunk.row_numbers[row], column.heading),
                code="value-too-low",
                fix=ask_filling(self.entry.position) if may_be_gap else None,
            )
        return values

    def _number(self, cell: Any) -> float:
        """Return a cell's number, or NaN for a word such as OOC, which marks an invalid hour."""
        if not isinstance(cell, str) or any(map(str.isdigit, cell)):
            return self.long_table.table.number(cell)
        if not self.entry.gaps:
            raise bad_input(
                f"'{cell}' is not a number.",
                _AS_A_GAP,
                code="not-a-number",
                fix=ask_filling(self.entry.position),
            )
        self.gap_codes[f"'{cell}'"] = None
        return np.nan

    def series(self, number: int, first_rows: Mapping[int, int]) -> EmitterSeries:
        """Return the series of the emitter with this index, once all chunks are added."""
        emitter, places = self.emitters[number], partial(self.rows.places, number)
        unreported = emitter.has_blank - emitter.has_value
        channels = {
            column.name: Channel(
                stores=(
                    ChannelFile(self.hourly_store, self._store_index(number, position), places),
                ),
                where=self.long_table.table.grid.name,
                utc_offset=self.calendar.utc_offset,
                gaps=self.entry.gaps,
                repeats=self.entry.repeats,
                is_additive=column.name not in EXHAUST,
            )
            for position, column in enumerate(self.columns)
            if column.name not in unreported
        }
        return EmitterSeries(
            emitter=emitter.name,
            group=emitter.labels.get("group", ""),
            where=emitter.where,
            channels=channels,
            unreported=tuple(sorted(unreported - {ACTIVITY, *EXHAUST})),
            is_campd=self.is_campd,
            substituted=dict(emitter.substituted),
            strays=tuple(self._strays(first_rows)),
            position=self.entry.position,
        )

    def _strays(self, first_rows: Mapping[int, int]) -> Iterator[tuple[str, str]]:
        """Yield the place and day of rows that a mistyped date may have put out of the period."""
        assert self.calendar.time is not None
        days = np.array(sorted(first_rows))
        runs = np.split(days, np.flatnonzero(np.diff(days) > _FAR_DAYS) + 1)
        first, last = self.calendar.time[[0, -1]].astype("M8[D]").astype(np.int64)
        for day in chain(*(run.tolist() for run in runs if runs[1:] and len(run) <= _STRAY_DAYS)):
            if not first <= day <= last:
                yield self.long_table.where(first_rows[day]), str(np.datetime64(day, "D"))


def _is_high_code(values: Floats) -> Mask:
    """Return which values are all nines, such as 9999, and far above every real value."""
    is_nines = np.isin(values, _HIGH_CODES)
    others = values[~is_nines & (values > 0)]
    return is_nines & (values > _FAR_ABOVE * others.max(initial=0)) & bool(others.size)
