"""The series table: an emitter's emissions or relative activity in each hour, and its exhaust.

What each column of a series measures, and in which unit.

Which row of a series named which hour, so that a message can point to it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from emisfact.common.arrays import Floats, Ints, Mask, Times, sums
from emisfact.common.hourly_store import HourlyStore, ScratchFile
from emisfact.common.messages import bad_input, join_names
from emisfact.common.names import name_key, pollutant_key
from emisfact.common.units import convert, measures
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.series import ACTIVITY, EXHAUST, Channel, ChannelFile
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inputs.formats.delimited import Chunk
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.series import campd
from emisfact.inputs.series.clock import SeriesClock
from emisfact.inputs.table.headings import EMITTER, GROUP, Heading, TableLayout, is_unit
from emisfact.inputs.table.long_table import LongTable, distinct, open_grid, read_long_table
from emisfact.inputs.table.settings import SeriesFile
from emisfact.inputs.table.table import Table

_RECORD = np.dtype([("emitter", np.int32), ("hour", np.int32), ("row", np.int32)])
_BLOCK_BYTES = 50_000 * _RECORD.itemsize


@dataclass(eq=False)
class RowIndex:
    """It is on disk, and is read only when something is wrong."""

    name: str
    _file: ScratchFile = field(default_factory=ScratchFile, init=False)

    def add(self, emitters: Ints, times: Times, rows: Ints) -> None:
        records = np.empty(len(rows), _RECORD)
        records["emitter"], records["hour"], records["row"] = emitters, times.astype(np.int32), rows
        self._file.append(records.tobytes())

    def places(self, emitter: int, time: np.datetime64) -> list[str]:
        """The emitter's rows for that hour, as a message names them."""
        rows: list[int] = []
        start = 0
        while block := self._file.read(start, _BLOCK_BYTES):
            start += len(block)
            records = np.frombuffer(block, _RECORD)
            is_wanted = (records["emitter"] == emitter) & (records["hour"] == time.astype(np.int32))
            rows += records["row"][is_wanted].tolist()
        return [f"{self.name}, row {row}" for row in rows]


@dataclass(frozen=True)
class Quantity:
    """A column, and the line that turns its values into grams an hour, K or m/s."""

    name: str
    heading: Heading
    scale: float = 1.0
    offset: float = 0.0


def read_quantities(table: Table) -> list[Quantity]:
    found = [Quantity(ACTIVITY, table.fields[ACTIVITY])] if ACTIVITY in table.fields else []
    masses = [heading for heading in table.others if _grams_an_hour(heading)]
    for heading in masses:
        name = check_pollutant_name(heading.name)
        if any(pollutant_key(name) == pollutant_key(other.name) for other in found):
            remedy = f"Leave one of them out. {table.paste(ignore=[heading])}"
            raise bad_input(f"There are two columns for {name}.", remedy, table.where(heading))
        found.append(Quantity(name, heading, _grams_an_hour(heading)))
        table.explain(heading, f"{name} in each hour")
    rest = [heading for heading in table.others if heading not in masses]
    if not found and table.fields.keys().isdisjoint(EXHAUST):
        example = rest[-1] if rest else None
        raise bad_input(
            "The series has no column 'activity', and no pollutant with a unit of mass.",
            "Give the unit in the heading, as in NOx (lb/hr). "
            + (str(table.mapping(f"{example.name} (lb/hr)", example)) if example else ""),
            table.where(),
        )
    table.ignore(rest)
    for name, unit in zip(EXHAUST, ("K", "m/s"), strict=True):
        if name in table.fields:
            found.append(_exhaust(table, name, table.fields[name], unit))
    return found


def _grams_an_hour(heading: Heading) -> float:
    """A plain mass is that of the row's hour. 0 for a heading with any other unit, or none."""
    unit = heading.unit
    if not unit or not is_unit(unit):
        return 0.0
    return next((convert(1.0, unit, to) for to in ("g", "g/hr") if measures(unit, to)), 0.0)


def _exhaust(table: Table, name: str, heading: Heading, unit: str) -> Quantity:
    if not heading.unit:
        remedy = f"Say which unit it has. {table.mapping(f'{name} ({unit})', heading)}"
        cause = f"'{heading.text}' has no unit, and is read in {unit}."
        table.problems.assume(table.where(heading), cause, remedy)
    with table.problems.catch(table.where(heading)):
        zero, one = (convert(value, heading.unit or unit, unit) for value in (0.0, 1.0))
        table.explain(heading, unit=heading.unit or unit)
        return Quantity(name, heading, one - zero, zero)
    return Quantity(name, heading)


LAYOUT = TableLayout(
    "series",
    text={
        "emitter": f"{EMITTER}, unit id, unit, name",
        "group": GROUP,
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
)
_COLDEST_EXHAUST_K = 200
_MISSING_CODES = (-9, -99, -999, -9999, -99999, -99.9, -999.9, -9999.9)
_HIGH_CODES = tuple(10**digits - 1 for digits in range(4, 10))
_FAR_ABOVE = 5
_AS_A_GAP = (
    'If it stands for a missing value, give the series the option gaps = "zero", "previous", '
    '"mean" or "maximum".'
)


@dataclass(frozen=True)
class EmitterSeries:
    """`channels` are by pollutant, `activity`, `temperature` or `velocity`.

    `unreported` are the pollutants that the table has, but with no value while this emitter
    operates. A CAMPD file's activity is its heat input, which nobody asked to have used.
    `substituted` are the grams in the modeled period that such a file marks as not measured.
    """

    emitter: str
    group: str
    where: str
    channels: dict[str, Channel]
    unreported: tuple[str, ...]
    is_campd: bool
    substituted: Mapping[str, float]


@dataclass
class _Emitter:
    name: str
    where: str
    labels: dict[str, str] = field(default_factory=dict)
    has_value: set[str] = field(default_factory=set)
    has_blank: set[str] = field(default_factory=set)
    substituted: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def read_series(folder: InputFolder, entry: SeriesFile, calendar: Calendar) -> list[EmitterSeries]:
    with open_grid(folder, entry, LAYOUT) as (grid, path):
        as_campd = campd.as_campd(entry, grid)
        entry = as_campd or entry
        source = read_long_table(folder, entry, LAYOUT, grid, path)
        clock = SeriesClock(source, entry, calendar, month_first=bool(as_campd))
        clock.check()
        table, quantities = source.table, read_quantities(source.table)
        flags = campd.measure_flags(table) if as_campd else {}
        tally = _Tally(
            source, entry, calendar, quantities, bool(as_campd), flags, RowIndex(grid.name)
        )
        headings = [*table.fields.values(), *(quantity.heading for quantity in quantities)]
        for chunk in source.chunks([*headings, *chain(*flags.values())]):
            emitters = tally.emitters_of(chunk)
            tally.add(chunk, emitters, clock.times(chunk, emitters))
    clock.check_is_hourly()
    if tally.codes:
        table.problems.warn(
            grid.name, f"Cells that say {join_names(list(tally.codes))} count as gaps."
        )
    return [tally.series(number) for number in range(len(tally.emitters))]


@dataclass
class _Tally:
    """Puts each emitter's values of each quantity in the spool, and beside them their counts.

    `codes` are the cells that were read as gaps.
    """

    source: LongTable
    entry: SeriesFile
    calendar: Calendar
    quantities: Sequence[Quantity]
    is_campd: bool
    flags: Mapping[str, Sequence[Heading]]
    rows: RowIndex
    codes: dict[str, None] = field(default_factory=dict)
    hourly_store: HourlyStore = field(default_factory=HourlyStore)
    emitters: list[_Emitter] = field(default_factory=list)
    _numbers: dict[str, int] = field(default_factory=dict)

    def index(self, emitter: Any, position: int) -> Any:
        return 2 * (emitter * len(self.quantities) + position)

    def emitters_of(self, chunk: Chunk) -> Ints:
        fields = self.source.table.fields
        cells, which = distinct(chunk.cells[fields["emitter"].column])
        numbers = []
        for position, name in enumerate(map(cell_text, cells)):
            own = chunk.only(which == position)
            where = self.source.where(own.numbers[0])
            if not name:
                raise bad_input("The emitter is missing.", "Fill it in, or delete the row.", where)
            numbers.append(self._numbers.setdefault(name_key(name), len(self.emitters)))
            if numbers[-1] == len(self.emitters):
                self.emitters.append(_Emitter(name, where))
            for label in (label for label in ("group", "facility") if label in fields):
                self._check_label(self.emitters[numbers[-1]], label, own)
        return np.array(numbers, np.intp)[which]

    def _check_label(self, emitter: _Emitter, label: str, rows: Chunk) -> None:
        table = self.source.table
        heading = table.fields[label]
        for text in filter(None, map(cell_text, distinct(rows.cells[heading.column])[0])):
            first = emitter.labels.setdefault(label, text)
            if name_key(first) != name_key(text):
                raise bad_input(
                    f"'{emitter.name}' is in the {label} '{first}', and also in '{text}'.",
                    f"Keep the rows of one. {table.paste(where={heading.text: first})}",
                    table.where(heading),
                )

    def add(self, chunk: Chunk, emitters: Ints, times: Times) -> None:
        self.rows.add(emitters, times, chunk.numbers)
        operating = self.source.table.fields.get("operating_time")
        is_idle = np.zeros(len(times), bool)
        if operating:
            is_idle = self.source.numbers(chunk, operating) == 0
        for position, quantity in enumerate(self.quantities):
            values = self._values(chunk, quantity)
            is_blank = np.isnan(values)
            for number in np.unique(emitters[~is_blank]).tolist():
                self.emitters[number].has_value.add(quantity.name)
            for number in np.unique(emitters[is_blank & ~is_idle]).tolist():
                self.emitters[number].has_blank.add(quantity.name)
            is_known: Mask = ~is_blank if quantity.name in EXHAUST else ~is_blank | is_idle
            index = self.index(emitters[is_known], position)
            self.hourly_store.add(index, times[is_known], np.nan_to_num(values[is_known]))
            self.hourly_store.add(index + 1, times[is_known], np.ones(len(index)))
            rows = campd.is_substitute(chunk, self.flags.get(quantity.name, ())) & ~is_blank
            if rows.any():
                self._add_substitutes(quantity.name, emitters[rows], times[rows], values[rows])

    def _add_substitutes(self, name: str, emitters: Ints, times: Times, grams: Floats) -> None:
        assert self.calendar.time is not None
        is_modeled = np.isin(times, self.calendar.time[self.calendar.in_period])
        totals = sums(emitters, grams * is_modeled, len(self.emitters))
        for emitter, total in zip(self.emitters, totals.tolist(), strict=True):
            emitter.substituted[name] += total

    def _values(self, chunk: Chunk, quantity: Quantity) -> Floats:
        given = self.source.numbers(chunk, quantity.heading, self._number)
        if self.is_campd:
            given = np.where(given == campd.MISSING, np.nan, given)
        is_high_code = _is_high_code(given) & (not self.is_campd)
        if self.entry.gaps:
            is_code = np.isin(given, _MISSING_CODES) | is_high_code
            self.codes |= dict.fromkeys(f"{code:.10g}" for code in np.unique(given[is_code]))
            given = np.where(is_code, np.nan, given)
        elif is_high_code.any():
            row = int(is_high_code.argmax())
            raise bad_input(
                f"{given[row]:.10g} looks like a code, and is far above the other values.",
                f"{_AS_A_GAP} If it is real, write {given[row] + 1:.10g}.",
                self.source.where(chunk.numbers[row], quantity.heading),
            )
        if quantity.name == "temperature":  # A monitor that is off reads 0, in any unit.
            given = np.where(given == 0, np.nan, given)
        values = given * quantity.scale + quantity.offset
        least = _COLDEST_EXHAUST_K if quantity.name == "temperature" else 0
        if (values < least).any():
            row = int((values < least).argmax())
            raise bad_input(
                f"{given[row]:g} is too low to be a real {quantity.name} value.",
                _AS_A_GAP if given[row] in _MISSING_CODES else "Check it, and its heading's unit.",
                self.source.where(chunk.numbers[row], quantity.heading),
            )
        return values

    def _number(self, cell: Any) -> float:
        """Monitors write a word, such as OOC or Down, in an hour with no valid reading."""
        if not isinstance(cell, str) or any(map(str.isdigit, cell)):
            return self.source.table.number(cell)
        if not self.entry.gaps:
            raise bad_input(f"'{cell}' is not a number.", _AS_A_GAP)
        self.codes[f"'{cell}'"] = None
        return np.nan

    def series(self, number: int) -> EmitterSeries:
        emitter, places = self.emitters[number], partial(self.rows.places, number)
        unreported = emitter.has_blank - emitter.has_value
        channels = {
            quantity.name: Channel(
                stores=(ChannelFile(self.hourly_store, self.index(number, position), places),),
                where=self.source.table.grid.name,
                utc_offset=self.calendar.utc_offset,
                gaps=self.entry.gaps,
                repeats=self.entry.repeats,
                is_additive=quantity.name not in EXHAUST,
            )
            for position, quantity in enumerate(self.quantities)
            if quantity.name not in unreported
        }
        return EmitterSeries(
            emitter=emitter.name,
            group=emitter.labels.get("group", ""),
            where=emitter.where,
            channels=channels,
            unreported=tuple(sorted(unreported - {ACTIVITY, *EXHAUST})),
            is_campd=self.is_campd,
            substituted=dict(emitter.substituted),
        )


def _is_high_code(values: Floats) -> Mask:
    """A row of nines, where no real value comes near it."""
    is_nines = np.isin(values, _HIGH_CODES)
    others = values[~is_nines & (values > 0)]
    return is_nines & (values > _FAR_ABOVE * others.max(initial=0)) & bool(others.size)
