"""What a listing says that its run emitted, and in which hours."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Times
from emisfact.common.messages import InputError, Problem, Repeats, bad_input
from emisfact.core.deck import Deck, Option
from emisfact.core.time.calendar import HOUR, are_among, model_hours, year_of
from emisfact.models.aermod.listing.sources import read_tables, reconcile
from emisfact.models.aermod.read.options import set_averaging_times
from emisfact.models.aermod.read.period import RunDates, SelectedDays
from emisfact.models.aermod.read.run import RunReader, is_grams_per_second
from emisfact.models.aermod.read.surface import earliest_year_near
from emisfact.models.aermod.syntax.cards import Runstream
from emisfact.models.aermod.syntax.source_cards import mark_unknown
from emisfact.models.surface_file import full_years, read_surface_file
from emisfact.models.text import BYTE_ORDER_MARK, find_file, read_text, readable

_HOUR_COUNT = re.compile(r"A Total of +(\d{1,9}) Hours Were Processed")
_DATE = r" +(\d{1,4}) +(\d\d?) +(\d\d?) +(\d\d?)"
_START_TO_END = re.compile(rf"BETWEEN START DATE:{_DATE}\s+AND END DATE:{_DATE}")
_WEATHER_TABLE = re.compile(r"hours of scalar data(.{0,6000}?)First hour of profile", re.DOTALL)
# With deposition, the table has no column for the day of the year.
_WEATHER_ROW = re.compile(r"^ *(\d{1,4}) +(\d\d?) +(\d\d?) +(?:\d{1,3} +)?(\d\d?) ", re.MULTILINE)
_YEAR = re.compile(r"^ +Year: +((?:19|20|21)\d\d) ", re.MULTILINE)
_DAYS = re.compile(r"\(1=YES; 0=NO\)([01\s]+)")
_SURFACE_FILE = re.compile(r"Surface file: +(\S.*?) +(?:Met Version|$)", re.MULTILINE)
_MAY_SKIP_HOURS = re.compile(
    r"MODELOPTs:.*(?:NOCHKD|WARNCHKD|SCREEN)|^ .. W4[56][05] ", re.MULTILINE
)

_END_OF_ECHO = re.compile(
    r"(?:^|\r)[ 1\f]{1,3}\*\*\* (?:AERMOD - VERSION|SETUP Finishes|Message Summary For AERMOD)",
    re.MULTILINE,
)
_MISSING_FILE_CODES = ("aermod-missing-include", "aermod-missing-hourly-file")
_END_OF_TABLES = "METEOROLOGICAL DAYS SELECTED"
_FATAL = re.compile(r"^ \w\w (E\d{3}) +(\d+) +\w+ ?: *(.*)", re.MULTILINE)
_POLLUTANT = re.compile(r"Pollutant Type of: +(\S+)")
_TITLE = re.compile(r"\*\*\* AERMOD - VERSION +\S+ +\*\*\* +\*\*\* (.*?) *\*\*\*")
_AVERAGES = re.compile(r"\*\*Model Calculates (.*(?:\n +and Calculates .*)?)")
_AVERAGE = re.compile(r"\d+(?=-HR)|MONTH|PERIOD|ANNUAL")
_SOURCE_COUNT = re.compile(r"Includes: +(\d{1,9}) Source")
_UNIT = re.compile(r"Emission Units = (.*?) *;")
_WIND_BOUNDS = re.compile(r"WIND SPEED CATEGORIES.*\s+\(METERS/SEC\)\s+((?: *\d*\.\d+,){5})")


def read_run_or_listing(path: Path, also_in: Sequence[Path] = ()) -> Deck:
    """Return what a listing says was emitted or, for an input file, what would be."""
    text = read_text(path)[0].removeprefix(BYTE_ORDER_MARK)
    if not is_listing(text):
        return RunReader(path, also_in).read()
    text = re.sub(r"\r+\n?", "\n", text)
    end = _end_of_echo(text) or 0
    echo = text[:end].split("\n")
    while echo and not echo[-1].strip(" *"):
        echo.pop()
    reader = RunReader(path, also_in, echo)
    deck, fatal = reader.deck, _fatal_messages(path, text)
    deck.files.insert(0, path)
    if " SOURCE DATA" in text[end:] or not fatal:
        _read_run(reader, text[end:], text.count("\n", 0, end) + 1)
    else:
        # The setup failed, and AERMOD's own errors say why. Of ours, keep those of missing files.
        reader.read(cite_errors=False)
        deck.findings = [
            _as_note(finding)
            for finding in deck.findings
            if finding.severity != "stops" or finding.code in _MISSING_FILE_CODES
        ]
    deck.findings += fatal
    return deck


def is_listing(text: str) -> bool:
    return _end_of_echo(text) is not None


def _end_of_echo(text: str) -> int | None:
    """Return where the echoed input ends in the text, or None if this is no listing."""
    # This plain search spares input files the slower one.
    if "*** AERMOD - VERSION" not in text and "*** SETUP Finishes" not in text:
        return None
    found = _END_OF_ECHO.search(text)
    return found.start() if found else None


def _read_run(reader: RunReader, text: str, first_line: int) -> None:
    """Fill the deck for a run whose setup succeeded. `text` follows the echo, from `first_line`.

    AERMOD accepted these cards, whatever the rules or the files at hand say now.
    """
    deck, facts = reader.deck, reader.read_cards()
    deck.findings = [finding for finding in deck.findings if finding.severity != "stops"]
    tables = read_tables(text.partition(_END_OF_TABLES)[0].split("\n"), first_line)
    count = _SOURCE_COUNT.search(text)
    if not tables.sources and not reader.cards.drafts:
        raise bad_input(
            "This is a summary or a part of an AERMOD listing, with no table of sources.",
            "Give the whole listing (.out), or the input file.",
            deck.name,
            code="aermod-listing-without-sources",
        )
    if tables.sources or tables.groups:
        has_terrain = facts.options.lacks("FLAT")
        reconcile(reader.cards, tables, int(count[1]) if count else 0, has_terrain)
        reader.run.included.clear()
    _read_summary(deck, text)
    if bounds := _WIND_BOUNDS.search(text):
        reader.wind_bounds = tuple(map(float, bounds[1].split(",")[:-1]))
    if (unit := _UNIT.search(text)) and not is_grams_per_second(unit[1].upper()):
        mark_unknown(facts.drafts, f"its rate is in {readable(unit[1])}")
    if not reader.cards.hourly_cards:
        hourly = (draft for draft in facts.drafts if draft.is_hourly)
        mark_unknown(hourly, "its rates are in an hourly file, which the listing does not name")
    processed = _processed_dates(text, reader.run, reader.dates)
    reader.dates = processed or _requested_dates(text, reader.run, reader.dates)
    reader.read_emissions(facts)
    deck.findings = list(map(_as_note, deck.findings))
    if processed:
        deck.period, deck.period_source = processed.stated, "as its listing reports"


def _read_summary(deck: Deck, text: str) -> None:
    """Take from the listing's first page what its echo may lack: pollutant, averages and title."""
    if name := _POLLUTANT.search(text):
        deck.pollutants = [readable(name[1])]
        deck.options.setdefault("pollutant", [Option("POLLUTID", (deck.pollutants[0],))])
    if not deck.averaging_times and (averages := _AVERAGES.search(text)):
        set_averaging_times(deck, _AVERAGE.findall(averages[1]))
    if not deck.run_title and (title := _TITLE.search(text)):
        deck.run_title = readable(title[1])


def _as_note(finding: Problem) -> Problem:
    """Return a stop as a note: a fault of a file beside the listing did not stop the run."""
    if finding.severity != "stops":
        return finding
    return replace(finding, severity="note", remedy="Ask for the file that was run.")


def _fatal_messages(path: Path, text: str) -> list[Problem]:
    """Return each error that AERMOD reported, once. It prints those of the setup twice."""
    findings = Repeats()
    line, counted_to = 1, 0
    for message in _FATAL.finditer(text):
        line, counted_to = line + text.count("\n", counted_to, message.start()), message.start()
        error_id, line_or_hour = message[1], message[2]
        words = readable(" ".join(message[3].split()))
        findings.add(
            Problem(
                f"{path.name}, line {line}",
                f"AERMOD reported at line or hour {line_or_hour}: {words} ({error_id}).",
                "The results of this run cannot be used.",
                "stops",
                code="aermod-reported-error",
                about=(error_id, line_or_hour, words),
            )
        )
    return list(findings)


def _processed_dates(text: str, run: Runstream, echoed: RunDates) -> RunDates | None:
    """Return dates whose `stated` hours are those processed, or None if the listing does not say.

    It prints only their number and the weather's first 24, so the rest are counted from there.
    """
    earliest_year = echoed.earliest_year
    if echoed.year is None and (year := _YEAR.search(text)):
        earliest_year = earliest_year_near(int(year[1]))
    first, counts = _first_hours(text, earliest_year), _HOUR_COUNT.findall(text)
    if not counts or not len(first):
        return None
    count, dates = int(counts[-1]), _with_weather(text, run, first)
    dates = replace(dates, earliest_year=earliest_year)
    following = first[-1] + np.arange(1, limits.YEARS * 366 * 24) * HOUR
    available = np.append(first, following) if dates.weather is None else dates.weather
    hours = _selected(text, available, echoed.days, earliest_year)[:count]
    hours = hours[year_of(hours) < year_of(hours[:1]) + limits.YEARS]
    may_have_gaps = (np.diff(first) != HOUR).any() or _MAY_SKIP_HOURS.search(text)
    is_guess = dates.weather is None and may_have_gaps and not are_among(hours, first).all()
    if is_guess or len(hours) < count:
        run.deck.report(
            "note",
            run.deck.name,
            f"{count:,} hours were processed, and the weather may have gaps, "
            "so their dates are not certain.",
            "Put the run's surface file beside the listing.",
            code="aermod-listing-uncertain-dates",
        )
    return replace(dates, stated=hours) if len(hours) else None


def _requested_dates(text: str, run: Runstream, echoed: RunDates) -> RunDates:
    """Return the dates that the echoed cards ask for, and report that those are used."""
    run.deck.report(
        "note",
        run.deck.name,
        "The listing reports no processed hours, so the period is the one that was asked for.",
        code="aermod-listing-no-hours",
    )
    year = _YEAR.search(text)
    return replace(echoed, year=echoed.year or (int(year[1]) if year else None))


def _hours(rows: list[tuple[str, ...]], earliest_year: int) -> Times:
    years, *rest = np.array(rows, int).reshape(-1, 4).T
    return model_hours(full_years(years, earliest_year), *rest)


def _first_hours(text: str, earliest_year: int) -> Times:
    """Return the hours of the weather that the listing prints, which are the first 24."""
    table = _WEATHER_TABLE.search(text)
    hours = _hours(_WEATHER_ROW.findall(table[1]) if table else [], earliest_year)
    return np.unique(hours[~np.isnat(hours)])


def _with_weather(text: str, run: Runstream, first: Times) -> RunDates:
    """Return the surface file and its hours, if it is at hand and starts with the hours `first`."""
    name = _SURFACE_FILE.search(text)
    if not (name and (path := find_file(name[1].strip(), run.folders))):
        return RunDates()
    try:
        hours = read_surface_file(path, int(year_of(first)[0])).hours
    except InputError:
        return RunDates()
    run.deck.files.append(path)
    return (
        RunDates(surface=path, weather=hours)
        if np.array_equal(hours[: len(first)], first)
        else RunDates()
    )


def _selected(text: str, hours: Times, days: SelectedDays | None, earliest_year: int) -> Times:
    """Return those of the hours that the listing's period and its selected days leave in."""
    if dates := _START_TO_END.search(text):
        start, end = _hours([dates.groups()[:4], dates.groups()[4:]], earliest_year)
        hours = hours[~(hours < start) & ~(hours > end)]  # An end that is not set is NaT.
    if days is None and (flags := _DAYS.search(text)) and "0" in flags[1]:
        chosen = np.resize(np.array(["0", *flags[1].split(), "0", "0"]) == "1", 367)
        days = SelectedDays(chosen, chosen)
    return hours if days is None or not len(hours) else hours[days.holds(hours)]
