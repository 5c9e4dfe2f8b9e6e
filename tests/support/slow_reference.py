"""Every rate of an invented project, worked out a day and a minute at a time.

It follows the pages of docs/reference on the method, schedules, short-term rates, jobs, scenarios,
weather and series, and imports nothing from emisfact. Masses are in pounds, and rates in lb/hr.
"""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

HOUR, DAY = dt.timedelta(hours=1), dt.timedelta(days=1)
SETS = ("annual", "24-hour", "1-hour")


class Refused(Exception):
    """The manual says that this project is an error."""


@dataclass(frozen=True)
class Row:
    """An activity row. Months count from 1, days from Monday as 0, and minutes may pass 1,440."""

    months: tuple = tuple(range(1, 13))
    days: tuple = tuple(range(7))
    minutes: tuple = (0, 1440)
    closed: bool = False
    start: dt.date | None = None
    end: dt.date | None = None
    season: tuple | None = None  # ((month, day), (month, day)), in every year
    weight: float | None = None
    month_rates: tuple | None = None
    month_shares: tuple | None = None
    day_weights: tuple | None = None
    windy: bool = False
    group: str = ""
    phase: str = ""

    @property
    def is_weighted(self):
        return bool(self.weight or self.month_rates or self.month_shares or self.day_weights)

    def has_date(self, date):
        if self.season:
            first, last = self.season
            today = (date.month, date.day)
            return first <= today <= last if first <= last else not last < today < first
        return (self.start or date) <= date <= (self.end or date)


@dataclass(frozen=True)
class Figures:
    """An inventory's figures for one pollutant. `per` is "year" or "job"."""

    pollutant: str
    mass: float | None = None
    per: str = "year"
    hourly: float | None = None
    daily: float | None = None
    phase: str = ""
    dates: tuple | None = None
    scenario: str = ""
    multiplier: float | None = None


@dataclass(frozen=True)
class Emitter:
    """`series` has a value for each modeled hour: an activity, or with `measured` pounds of it."""

    name: str
    shares: dict
    figures: tuple
    rows: tuple = ()
    series: tuple | None = None
    measured: str | None = None
    multipliers: dict = field(default_factory=dict)  # by group, in the second scenario
    intermittent: bool = False
    max_hours_per_day: float | None = None
    max_hours_per_year: float | None = None


@dataclass(frozen=True, eq=False)
class Site:
    """`winds` are those of each hour from `first_day`, and then give the modeled period."""

    years: tuple
    emitters: tuple
    zone: str | None = None
    utc_offset: int = 0
    holidays: tuple = ()  # (month, day)
    first_day: dt.date | None = None
    winds: tuple | None = None
    threshold: float = 5.0
    project_year: int | str | None = None
    splits_tables: bool = False  # The daily masses stand in a second table.
    other_velocity: float | None = None  # That of the first stack in the second scenario.

    def modeled_hours(self):
        if self.winds is None:
            return hours_of(self.years)
        start = dt.datetime.combine(self.first_day, dt.time())
        return [start + number * HOUR for number in range(len(self.winds))]


@cache
def hours_of(years, margin=0):
    first, end = dt.datetime(years[0], 1, 1), dt.datetime(years[-1] + 1, 1, 1)
    count = (end - first).days * 24
    return [first + number * HOUR for number in range(-margin, count + margin)]


class Hours:
    """Each hour of some years, and of four days on either side, on both clocks."""

    def __init__(self, years, zone, utc_offset):
        self.years, self.standard = years, hours_of(years, 96)
        self.local = self.standard
        if zone:
            fixed, zone = dt.timezone(utc_offset * HOUR), ZoneInfo(zone)
            self.local = [
                t.replace(tzinfo=fixed).astimezone(zone).replace(tzinfo=None) for t in self.standard
            ]
        self.number = {time: number for number, time in enumerate(self.standard)}
        self.year = np.array([t.year for t in self.standard])
        self.local_year = np.array([t.year for t in self.local])
        self.month = np.array([t.month for t in self.local])
        self.hour = np.array([t.hour for t in self.local])
        self.ordinal = np.array([t.toordinal() for t in self.local])
        self.dates = [dt.date.fromordinal(n) for n in range(self.ordinal[0], self.ordinal[-1] + 1)]
        self.day = self.ordinal - self.ordinal[0]


every_hour = cache(Hours)


def hours_for(site, years):
    return every_hour(tuple(range(min(years), max(years) + 1)), site.zone, site.utc_offset)


@dataclass
class Work:
    """In each hour: activity without and with the weather rule, and the minutes that are worked."""

    plain: np.ndarray
    windy: np.ndarray
    today: np.ndarray
    from_yesterday: np.ndarray

    @property
    def total(self):
        return self.plain + self.windy

    @property
    def minutes(self):
        return self.today | self.from_yesterday

    def working_day(self, hours):
        return hours.ordinal - (self.from_yesterday.any(axis=1) & ~self.today.any(axis=1))

    def map(self, change):
        return Work(*(change(part) for part in vars(self).values()))


def same_day_in(year, date):
    try:
        return date.replace(year=year)
    except ValueError:
        return dt.date(year, 2, 28)


def reading_of_days(site, hours, year=None, own_weekdays=False, leap_day=False):
    """For each day: the date that the rows see, its weekday, and that of the day before."""

    def weekday(date):
        return 6 if (date.month, date.day) in site.holidays else date.weekday()

    days = []
    for real in hours.dates:
        date = same_day_in(year, real) if year else real
        if leap_day:
            date = date + DAY if (date.month, date.day) == (2, 28) else None
        if own_weekdays and date:
            days.append((date, date.weekday(), (date - DAY).weekday()))
        else:
            days.append((date, weekday(real), weekday(real - DAY)))
    return days


def row_minutes(row, closures, hours, days):
    """On (hour, minute): worked by the shift of the day itself, and by that of the day before."""
    pattern = np.zeros(2880, bool)
    pattern[slice(*row.minutes)] = True
    pattern = pattern.reshape(2, 24, 60)

    def works(real, date, weekday, days_back):
        if date is None or real.month not in row.months or weekday not in row.days:
            return False
        began = date - days_back * DAY
        return row.has_date(date) and not any(
            began.month in c.months and weekday in c.days and c.has_date(began) for c in closures
        )

    pairs = list(zip(hours.dates, days, strict=True))
    today = np.array([works(real, date, day, 0) for real, (date, day, _) in pairs])
    before = np.array([works(real, date, day, 1) for real, (date, _, day) in pairs])
    own = pattern[0][hours.hour] & today[hours.day, None]
    return own, pattern[1][hours.hour] & before[hours.day, None] & ~own


def around_1(weights):
    return np.array(weights) / np.mean(weights)


def weighted_activity(row, closures, hours, days, is_job):
    def unshared(row):
        own, carried = row_minutes(row, closures, hours, days)
        weights = around_1(row.day_weights or [1.0] * 7)
        today, before = (np.array([day[n] for day in days])[hours.day] for n in (1, 2))
        level = own.mean(axis=1) * weights[today] + carried.mean(axis=1) * weights[before]
        return level * around_1(row.month_rates or [1.0] * 12)[hours.month - 1]

    level = unshared(row)
    if row.month_shares:
        # A share is that of a whole month: of each one in a job, else of all of that name.
        whole = unshared(replace(row, start=None, end=None))
        is_counted = np.isin(hours.local_year if is_job else hours.year, hours.years)
        year = np.clip(hours.local_year, hours.years[0], hours.years[-1]) * is_job
        months = {(y, m): (year == y) & (hours.month == m) for y in set(year) for m in range(1, 13)}
        totals = {key: whole[within & is_counted].sum() for key, within in months.items()}
        shares = {key: row.month_shares[key[1] - 1] for key, total in totals.items() if total}
        scale = np.zeros(len(level))
        for key, share in shares.items() if any(shares.values()) else ():
            scale[months[key]] = share / sum(shares.values()) * sum(totals.values()) / totals[key]
        level = level * scale
    return level * (row.weight or 1.0)


@dataclass(frozen=True, eq=False)
class Activity:
    """The rows or the series that time a mass in one group, within the inventory's dates."""

    site: Site
    rows: tuple
    series: tuple | None
    dates: tuple | None

    def spans(self):
        first, last = self.dates or (dt.date.min, dt.date.max)
        spans = [(r.start or first, r.end or last) for r in self.rows if not r.closed]
        clipped = [(max(a, first), min(b, last)) for a, b in spans or [(first, last)]]
        return [(a, b) for a, b in clipped if a <= b] or [(first, last)]

    def work(self, hours, days=None):
        days = days or reading_of_days(self.site, hours)
        work = self._from_series(hours) if self.series else self._from_rows(hours, days)
        first, last = self.dates or (dt.date.min, dt.date.max)
        within = np.array([bool(day[0]) and first <= day[0] <= last for day in days])[hours.day]
        return work.map(lambda values: (values.T * within).T)

    def _from_series(self, hours):
        level = np.full(len(hours.standard), np.mean(self.series))
        for time, value in zip(self.site.modeled_hours(), self.series, strict=True):
            if time in hours.number:
                level[hours.number[time]] = value
        minutes = np.repeat((level > 0)[:, None], 60, axis=1)
        return Work(level, level * 0, minutes, minutes & False)

    def _from_rows(self, hours, days):
        closures, size = [row for row in self.rows if row.closed], len(hours.standard)
        levels, once = np.zeros((2, size)), np.zeros((2, size, 60), bool)
        today, from_yesterday = np.zeros((2, size, 60), bool)
        for row in (row for row in self.rows if not row.closed):
            own, carried = row_minutes(row, closures, hours, days)
            if row.is_weighted:
                level = weighted_activity(row, closures, hours, days, is_job(self.spans()))
                levels[int(row.windy)] += level
                own, carried = own & (level > 0)[:, None], carried & (level > 0)[:, None]
            else:
                once[int(row.windy)] |= own | carried
            today |= own
            from_yesterday |= carried
        plain = levels[0] + (once[0] & ~once[1]).mean(axis=1)
        return Work(plain, levels[1] + once[1].mean(axis=1), today, from_yesterday)

    def all_year(self, spans):
        """For work with only a start or only an end: the rows that go on, without their dates."""
        has_start = min(first for first, _ in spans) > dt.date.min
        has_end = max(last for _, last in spans) < dt.date.max
        if has_start == has_end:
            return self
        lasting = [
            row if row.closed else replace(row, start=None, end=None)
            for row in self.rows
            if row.closed or not (row.end if has_start else row.start)
        ]
        return replace(self, rows=tuple(lasting))


def is_job(spans):
    return all(first > dt.date.min and last < dt.date.max for first, last in spans)


def years_reached(spans, years):
    return [y for y in years if any(first.year <= y <= last.year for first, last in spans)]


def named_years(spans):
    named = [day.year for span in spans for day in span if day not in (dt.date.min, dt.date.max)]
    return list(range(min(named), max(named) + 1)) if named else []


def is_moved(activity, project_years):
    closed = [(r.start or dt.date.min, r.end or dt.date.max) for r in activity.rows if r.closed]
    dated = [span for span in closed if named_years([span])]
    return bool(project_years) and bool(
        named_years(activity.spans()) or years_reached(dated, project_years)
    )


def on_the_weather(activity, year):
    """The work of a project year in each year of the run, each of which adds up to 1."""
    site = activity.site
    hours = hours_for(site, site.years)
    nearest = np.clip(hours.local_year, site.years[0], site.years[-1])
    readings = [{}, {"own_weekdays": True}, {"own_weekdays": True, "leap_day": True}]
    found = activity.work(hours).map(np.zeros_like)
    for weather_year in site.years:
        for reading in readings:
            work = activity.work(hours, reading_of_days(site, hours, year, **reading))
            if total := work.total[hours.local_year == weather_year].sum():
                break
        else:
            raise Refused("no hour in a year of the weather")
        work.plain, work.windy = work.plain / total, work.windy / total
        for name, values in vars(work).items():
            getattr(found, name)[nearest == weather_year] = values[nearest == weather_year]
    return found


def on_the_run(work, hours, site):
    run = hours_for(site, site.years)
    rows = np.array([hours.number.get(time, -1) for time in run.standard])
    return work.map(lambda values: (values[rows].T * (rows >= 0)).T)


def with_wind(work, site):
    """The activity in each hour, after the rule has moved that of its rows."""
    windy = work.windy.copy()
    if windy.any():
        hours = hours_for(site, site.years)
        rows = [hours.number[time] for time in site.modeled_hours()]
        weighted = windy[rows] * [wind**3 * (wind > site.threshold) for wind in site.winds]
        if windy[rows].any():
            if not weighted.any():
                raise Refused("the rule leaves no hour")
            windy[rows] = weighted * windy[rows].sum() / weighted.sum()
    return work.plain + windy


def period_of(spans, site, project_year):
    """The hours around a mass's period, those in it, and the number of its years."""
    if is_job(spans):
        hours = hours_for(site, named_years(spans))
        return hours, np.ones(len(hours.standard), bool), years_reached(spans, hours.years)
    scope = [project_year] if project_year else site.years
    years = years_reached(spans, scope) or named_years(spans)[:1]
    hours = hours_for(site, scope if years[0] in scope else years)
    return hours, np.isin(hours.local_year if project_year else hours.year, years), years


def within_daily_limit(worked, most, works, hours):
    """The hours of work in each hour, lowered so that no working day has more than the most."""
    if most is None:
        return worked
    days, limited = defaultdict(list), worked.copy()
    readings = [(work.total, work.working_day(hours)) for work in works]
    for number in np.flatnonzero(worked):
        days[next(day[number] for level, day in readings if level[number])].append(number)
    for numbers in days.values():
        limited[numbers] *= min(1, most / worked[numbers].sum())
    return limited


def mass_of(figures, emitter, activities, project_year):
    """The stated mass, or what an operating rate amounts to; and what it is the mass of."""
    if figures.mass is not None:
        return figures.mass, figures.per
    spans = [span for activity in activities for span in activity.spans()]
    hours, within, years = period_of(spans, activities[0].site, project_year)
    works = [activity.all_year(spans).work(hours) for activity in activities]
    paces = [w.total / np.maximum(w.minutes.mean(axis=1), 1e-9) for w in works]
    busiest = np.max([pace / (pace[within].max() or 1) for pace in paces], axis=0)
    worked = np.any([work.minutes for work in works], axis=0).mean(axis=1)
    day_parts = defaultdict(float)
    for work in works:
        # A working day that reaches over the period's edge counts by its hours within it.
        day, is_on = work.working_day(hours), work.total > 0
        for number in set(day[is_on & within]):
            own = slice(*np.searchsorted(hours.ordinal, [number, number + 2]))
            part = within[own][(day[own] == number) & is_on[own]].mean()
            day_parts[number] = max(day_parts[number], part)
    year = hours.local_year if is_job(spans) or project_year else hours.year
    limited = within_daily_limit(busiest * worked, emitter.max_hours_per_day, works, hours)
    most = emitter.max_hours_per_year or np.inf
    ways = [(figures.hourly, sum(min(limited[within & (year == y)].sum(), most) for y in years))]
    ways += [(figures.daily, sum(day_parts.values()))]
    total = min(rate * count for rate, count in ways if rate is not None)
    return (total, "job") if is_job(spans) else (total / len(years), "year")


def spread(activity, per, project_year):
    """The part of a mass in each hour of the run, and the work behind it; or None for no part."""
    site, spans = activity.site, activity.spans()
    hours, within, years = period_of(spans, site, project_year)
    work, count = activity.work(hours), len(years)
    if is_job(spans) and per == "job":
        count = 1
    elif is_job(spans) and not project_year:
        in_run = [year for year in years if year in site.years]
        if work.total[np.isin(hours.local_year, in_run)].any():
            within, count = np.isin(hours.local_year, in_run), len(in_run)
    if not (total := activity.all_year(spans).work(hours).total[within].sum()):
        raise Refused("no active hour")
    if project_year:
        part = work.total[hours.local_year == project_year].sum() * count / total
        if not part or project_year not in hours.years:
            return None
        moved = on_the_weather(activity, project_year)
        return with_wind(moved, site) * part, moved
    in_years = hours.local_year if is_job(spans) else hours.year
    reaches = years_reached(spans, site.years) and work.total[np.isin(in_years, site.years)].any()
    if not reaches and not activity.dates:
        raise Refused("no work in the years")
    work = on_the_run(work, hours, site)
    return with_wind(work, site) * count / total, work


def activities_of(site, emitter, figures):
    found = {}
    for group in emitter.shares:
        rows = [row for row in emitter.rows if row.phase == figures.phase]
        rows = [row for row in rows if row.group == group] or [r for r in rows if not r.group]
        found[group] = Activity(site, tuple(rows), emitter.series, figures.dates)
    return found


def annual_rates(site, emitter, figures, project_years):
    """By group: lb/hr in each hour, and the work of the last project year that has any."""
    activities, rates, works = activities_of(site, emitter, figures), {}, {}
    for group, activity in activities.items():
        rates[group] = np.zeros(len(hours_for(site, site.years).standard))
        years = project_years if is_moved(activity, project_years) else [None]
        for year in years:
            mass, per = mass_of(figures, emitter, list(activities.values()), year)
            if found := spread(activity, per, year):
                rates[group] += mass * emitter.shares[group] * found[0] / len(years)
                works[group] = found[1]
    return rates, works


def hourly_parts(site, emitter, works, other_phases):
    """By group: its part of the emitter's hourly rate in each hour."""
    shares = {g: emitter.shares[g] * (with_wind(work, site) > 0) for g, work in works.items()}
    own = np.any([work.minutes for work in works.values()], axis=0)
    any_phase = np.any([own, *(work.minutes for work in other_phases)], axis=0)
    weight = own.sum(axis=1) / np.maximum(any_phase.sum(axis=1), 1)
    return {
        g: share / np.maximum(sum(shares.values()), 1e-300) * weight for g, share in shares.items()
    }


def daily_rates(site, emitter, figures, works, parts):
    """By group: each working day's mass over its hours, but no hour above the hourly rate."""
    hours, days = hours_for(site, site.years), {}
    levels = {group: with_wind(work, site) for group, work in works.items()}
    for group, work in works.items():
        days[group] = defaultdict(list)
        for number, day in enumerate(work.working_day(hours).tolist()):
            if levels[group][number]:
                days[group][day].append(number)
    rates = {}
    for group, level in levels.items():
        rates[group] = np.zeros(len(level))
        most = np.full(len(level), np.inf)
        if figures.hourly is not None:
            most = figures.hourly * parts[group]
        for day, numbers in days[group].items():
            working = sum(emitter.shares[other] for other in works if day in days[other])
            left = figures.daily * emitter.shares[group] / working
            # The hour that the clocks skip in spring counts, so that the rate does not rise.
            lengths = {
                n: 1 + (level[n - 1] > 0 and hours.local[n] - hours.local[n - 1] > HOUR)
                for n in numbers
            }
            weight = sum(level[n] * lengths[n] for n in numbers)
            for n in sorted(numbers, key=lambda n: most[n] / level[n]):
                rates[group][n] = min(most[n], left * level[n] / weight)
                left, weight = left - rates[group][n] * lengths[n], weight - level[n] * lengths[n]
    return rates


def emitter_rates(site, emitter, project_years):
    """For each of its figures: lb/hr by set and group, before any scenario."""
    annual = {f: annual_rates(site, emitter, f, project_years) for f in emitter.figures}
    found = {}
    for figures, (rates, works) in annual.items():
        found[figures] = dict.fromkeys(SETS, rates)
        has_rate = figures.hourly is not None or figures.daily is not None
        if figures.hourly and figures.daily is None and emitter.max_hours_per_day:
            figures_of_day = replace(figures, daily=figures.hourly * emitter.max_hours_per_day)
        else:
            figures_of_day = figures
        if emitter.intermittent or not has_rate or not works or len(project_years) > 1:
            continue
        others = [
            work
            for other, (_, own) in annual.items()
            if other.pollutant == figures.pollutant and other.phase != figures.phase
            for work in own.values()
        ]
        parts = hourly_parts(site, emitter, works, others)
        by_hour = figures.hourly and {g: figures.hourly * part for g, part in parts.items()}
        by_day = figures_of_day.daily and daily_rates(site, emitter, figures_of_day, works, parts)
        found[figures] |= {"1-hour": by_hour or by_day, "24-hour": by_day or by_hour}
    return found


def in_scenario(site, scenario):
    """The site with each row times its multiplier, and a scenario's figures in place of others."""

    def given(figures):
        amounts = {name: getattr(figures, name) for name in ("mass", "hourly", "daily")}
        times = figures.multiplier or 1
        return {name: value * times for name, value in amounts.items() if value is not None}

    def held(figures, emitter):
        amounts = given(figures)
        for own in emitter.figures:
            is_same_work = all(
                getattr(own, name) == getattr(figures, name)
                for name in ("pollutant", "phase", "dates")
            )
            if own.scenario == scenario and is_same_work:
                amounts |= given(own)
        return replace(figures, multiplier=None, **amounts)

    emitters = (
        replace(e, figures=tuple(held(f, e) for f in e.figures if not f.scenario))
        for e in site.emitters
    )
    return replace(site, emitters=tuple(emitters))


def project_years_of(site):
    """For each build, the years of work that it puts on the weather."""
    if site.project_year is None:
        return [[]]
    activities = [
        activity
        for emitter in site.emitters
        for figures in emitter.figures
        for activity in activities_of(site, emitter, figures).values()
    ]
    closed = [(r.start, r.end) for a in activities for r in a.rows if r.closed and r.start]
    years = named_years([span for a in activities for span in a.spans()]) or named_years(closed)
    if not years:
        raise Refused("nothing to move")
    if isinstance(site.project_year, int):
        dated = [a.spans() for a in activities if named_years(a.spans())]
        if site.project_year not in years and all(map(is_job, dated)):
            raise Refused("the work is in other years")
        return [[site.project_year]]
    return [[year] for year in years] if site.project_year == "each" else [years]


def site_rates(site, project_years):
    """lb/hr in each modeled hour, by (is the second scenario, set, pollutant, group)."""
    hours = hours_for(site, site.years)
    modeled = [hours.number[time] for time in site.modeled_hours()]
    totals = defaultdict(lambda: np.zeros(len(modeled)))

    def add(emitter, name, pollutant, group, rates):
        totals[False, name, pollutant, group] += rates
        totals[True, name, pollutant, group] += rates * emitter.multipliers.get(group, 1)

    for emitter in site.emitters:
        for name in SETS if emitter.measured else ():
            for group, share in emitter.shares.items():
                add(emitter, name, emitter.measured, group, np.array(emitter.series) * share)
        for figures, sets in emitter_rates(site, emitter, project_years).items():
            for name, by_group in sets.items():
                for group, rates in by_group.items():
                    add(emitter, name, figures.pollutant, group, rates[modeled])
    return totals
