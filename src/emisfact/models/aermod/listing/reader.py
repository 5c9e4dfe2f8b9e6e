"""AERMOD's listing, the .out file: what a run did emit, in the hours that it did process.

The hours that a listing says were processed.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Times
from emisfact.common.messages import InputError, Problem, bad_input
from emisfact.core.deck import Deck
from emisfact.core.time.calendar import HOUR, model_hours, year_of
from emisfact.models.aermod.listing.sources import read_tables, reconcile
from emisfact.models.aermod.read import run as run_reader
from emisfact.models.aermod.read.period import RunDates, SelectedDays
from emisfact.models.aermod.read.run import Reader, is_grams_per_second
from emisfact.models.aermod.syntax.cards import Run
from emisfact.models.aermod.syntax.source_cards import doubt
from emisfact.models.surface_file import read_surface_hours
from emisfact.models.text import BYTE_ORDER_MARK, find_file, read_text, readable

_COUNT = re.compile(r"A Total of +(\d{1,9}) Hours Were Processed")
_DATE = r" +(\d{1,4}) +(\d\d?) +(\d\d?) +(\d\d?)"
_START_TO_END = re.compile(rf"BETWEEN START DATE:{_DATE}\s+AND END DATE:{_DATE}")
_WEATHER_TABLE = re.compile(r"hours of scalar data(.{0,6000}?)First hour of profile", re.DOTALL)
# With deposition, the table has no column for the day of the year.
_WEATHER_ROW = re.compile(r"^ *(\d{1,4}) +(\d\d?) +(\d\d?) +(?:\d{1,3} +)?(\d\d?) ", re.MULTILINE)
_YEAR = re.compile(r"^ +Year: +((?:19|20)\d\d) ", re.MULTILINE)
_DAYS = re.compile(r"\(1=YES; 0=NO\)([01\s]+)")
_SURFACE_FILE = re.compile(r"Surface file: +(\S.*?) +(?:Met Version|$)", re.MULTILINE)
_MAY_SKIP_HOURS = re.compile(
    r"MODELOPTs:.*(?:NOCHKD|WARNCHKD|SCREEN)|^ .. W4[56][05] ", re.MULTILINE
)


def processed_dates(text: str, run: Run, echoed: RunDates) -> RunDates | None:
    """With `stated` as the hours processed, if the listing says.

    It prints only their number and the weather's first 24, so the rest are counted from there.
    """
    first, counts = _first_hours(text), _COUNT.findall(text)
    if not counts or not len(first):
        return None
    count, dates = int(counts[-1]), _with_weather(text, run, first)
    following = first[-1] + np.arange(1, limits.YEARS * 366 * 24) * HOUR
    available = np.append(first, following) if dates.weather is None else dates.weather
    hours = _selected(text, available, echoed.days)[:count]
    hours = hours[year_of(hours) < year_of(hours[:1]) + limits.YEARS]
    may_have_gaps = (np.diff(first) != HOUR).any() or _MAY_SKIP_HOURS.search(text)
    is_guess = dates.weather is None and may_have_gaps and not np.isin(hours, first).all()
    if is_guess or len(hours) < count:
        run.deck.report(
            "note",
            run.deck.name,
            f"{count:,} hours were processed, and the weather may have gaps, "
            "so their dates are not certain.",
            "Put the run's surface file beside the listing.",
        )
    return replace(dates, stated=hours) if len(hours) else None


def requested_dates(text: str, run: Run, echoed: RunDates) -> RunDates:
    run.deck.report(
        "note",
        run.deck.name,
        "The listing reports no processed hours, so the period is the one that was asked for.",
    )
    year = _YEAR.search(text)
    return replace(echoed, year=echoed.year or (int(year[1]) if year else None))


def _hours(rows: list[tuple[str, ...]]) -> Times:
    return model_hours(*np.array(rows, int).reshape(-1, 4).T)


def _first_hours(text: str) -> Times:
    table = _WEATHER_TABLE.search(text)
    hours = _hours(_WEATHER_ROW.findall(table[1]) if table else [])
    return np.unique(hours[~np.isnat(hours)])


def _with_weather(text: str, run: Run, first: Times) -> RunDates:
    """Only a surface file that starts as the listing's does."""
    name = _SURFACE_FILE.search(text)
    if not (name and (path := find_file(name[1].strip(), run.folders))):
        return RunDates()
    try:
        hours = read_surface_hours(path)
    except InputError:
        return RunDates()
    run.deck.files.append(path)
    return (
        RunDates(surface=path, weather=hours)
        if np.array_equal(hours[: len(first)], first)
        else RunDates()
    )


def _selected(text: str, hours: Times, days: SelectedDays | None) -> Times:
    if dates := _START_TO_END.search(text):
        start, end = _hours([dates.groups()[:4], dates.groups()[4:]])
        hours = hours[~(hours < start) & ~(hours > end)]  # An end that is not set is NaT.
    if days is None and (flags := _DAYS.search(text)) and "0" in flags[1]:
        chosen = np.resize(np.array(["0", *flags[1].split(), "0", "0"]) == "1", 367)
        days = SelectedDays(chosen, chosen)
    return hours if days is None or not len(hours) else hours[days.holds(hours)]


_END_OF_ECHO = re.compile(
    r"(?:^|\r)[ 1\f]{1,3}\*\*\* (?:AERMOD - VERSION|SETUP Finishes|Message Summary For AERMOD)",
    re.MULTILINE,
)
_END_OF_TABLES = "METEOROLOGICAL DAYS SELECTED"
_FATAL = re.compile(r"^ \w\w (E\d{3}) +(\d+) +\w+ ?: *(.*)", re.MULTILINE)
_POLLUTANT = re.compile(r"Pollutant Type of: +(\S+)")
_SOURCE_COUNT = re.compile(r"Includes: +(\d{1,9}) Source")
_UNIT = re.compile(r"Emission Units = (.*?) *;")
_WIND_BOUNDS = re.compile(r"WIND SPEED CATEGORIES.*\s+\(METERS/SEC\)\s+((?: *\d*\.\d+,){5})")


def is_listing(text: str) -> bool:
    return _end_of_echo(text) is not None


def read(path: Path, also_in: Sequence[Path] = ()) -> Deck:
    """A listing, or else input."""
    text = read_text(path)[0].removeprefix(BYTE_ORDER_MARK)
    if not is_listing(text):
        return run_reader.read(path, also_in)
    text = re.sub(r"\r+\n?", "\n", text)
    end = _end_of_echo(text) or 0
    echo = text[:end].split("\n")
    while echo and not echo[-1].strip(" *"):
        echo.pop()
    reader = Reader(path, also_in, echo)
    deck, fatal = reader.deck, _fatal_messages(path, text)
    deck.files.insert(0, path)
    if " SOURCE DATA" in text[end:] or not fatal:
        _read_run(reader, text[end:], text.count("\n", 0, end) + 1)
    else:
        reader.read()
        deck.findings = [
            _as_note(f) for f in deck.findings if "E500" in f.cause or f.severity != "stops"
        ]
    deck.findings += fatal
    return deck


def _end_of_echo(text: str) -> int | None:
    """The plain search spares input files the slower one."""
    if "*** AERMOD - VERSION" not in text and "*** SETUP Finishes" not in text:
        return None
    found = _END_OF_ECHO.search(text)
    return found.start() if found else None


def _read_run(reader: Reader, text: str, first_line: int) -> None:
    """The model accepted these cards, whatever our rules or the files at hand say now."""
    deck, facts = reader.deck, reader.read_cards()
    deck.findings = [finding for finding in deck.findings if finding.severity != "stops"]
    tables = read_tables(text.partition(_END_OF_TABLES)[0].split("\n"), first_line)
    count = _SOURCE_COUNT.search(text)
    if not tables.sources and not reader.cards.drafts:
        raise bad_input(
            "This is a summary or a part of an AERMOD listing, with no table of sources.",
            "Give the whole listing (.out), or the input file.",
            deck.name,
        )
    if tables.sources or tables.groups:
        reconcile(reader.cards, tables, int(count[1]) if count else 0)
        reader.run.included.clear()
    if name := _POLLUTANT.search(text):
        deck.pollutants = [readable(name[1])]
    if bounds := _WIND_BOUNDS.search(text):
        reader.wind_bounds = tuple(map(float, bounds[1].split(",")[:-1]))
    if (unit := _UNIT.search(text)) and not is_grams_per_second(unit[1].upper()):
        doubt(facts.drafts, f"its rate is in {readable(unit[1])}")
    if not reader.cards.hourly_cards:
        hourly = (draft for draft in facts.drafts if draft.is_hourly)
        doubt(hourly, "its rates are in an hourly file, which the listing does not name")
    processed = processed_dates(text, reader.run, reader.dates)
    reader.dates = processed or requested_dates(text, reader.run, reader.dates)
    reader.weigh(facts)
    deck.findings = list(map(_as_note, deck.findings))
    if processed:
        deck.period, deck.period_source = processed.stated, "as its listing reports"


def _as_note(finding: Problem) -> Problem:
    """A fault of a file beside the listing says nothing of the run that was made."""
    if finding.severity != "stops":
        return finding
    cause = re.sub(r" \(E\d{3}.*?\)", "", finding.cause)
    return replace(finding, severity="note", cause=cause, remedy="Ask for the file that was run.")


def _fatal_messages(path: Path, text: str) -> list[Problem]:
    """Those of the setup are printed twice."""
    findings: dict[str, Problem] = {}
    line, counted_to = 1, 0
    for message in _FATAL.finditer(text):
        line, counted_to = line + text.count("\n", counted_to, message.start()), message.start()
        words = readable(" ".join(message[3].split()))
        cause = f"AERMOD reported at line or hour {message[2]}: {words} ({message[1]})."
        remedy = "The results of this run cannot be used."
        findings.setdefault(cause, Problem(f"{path.name}, line {line}", cause, remedy, "stops"))
    return list(findings.values())
