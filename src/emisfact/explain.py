"""Why a factor is what it is: each emitter's part in it."""

import datetime as dt
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from emisfact.common.arrays import Floats, Mask, ratio, sums
from emisfact.common.messages import bad_input
from emisfact.common.output_table import OutputTable, Share
from emisfact.common.units import per_gram
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions, EmitterRate
from emisfact.core.schemes import HOURLY
from emisfact.core.time.calendar import DAYS, MONTHS, Calendar
from emisfact.inputs.cells.dates import parse_clock, parse_date, parse_days, parse_months
from emisfact.project import Project

if TYPE_CHECKING:
    import pandas as pd


def explain_factor(
    project: Project,
    source: str,
    pollutant: str,
    *,
    hour: int | str,
    month: int | str | None = None,
    day: str | None = None,
    date: dt.date | str | None = None,
    averaging: str | None = None,
) -> "pd.DataFrame":
    """Show each emitter's part in one factor.

    Parameters
    ----------
    project : Project
    source, pollutant : str
        Names from the project.
    hour : int or str
        The models' number 1-24, or the hour's start such as "07:00", on the models' clock.
    month : int or str, optional
        Such as 7 or "Jul".
    day : str, optional
        A day of the week, such as "Mon".
    date : date or str, optional
        In place of `month` and `day`.
    averaging : str, optional
        One of the project's short-term sets, such as "1-hour". Default: the annual set.

    Returns
    -------
    pandas.DataFrame
        A row for each emitter and a last one of totals, with the true factor and each model's.

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> project = emisfact.load_project("quarry")
    >>> parts = emisfact.explain_factor(project, "GEN", "PM10", hour=9, month="Jul", day="Mon")
    >>> parts["Emitter"].iloc[-1]
    'Total'
    """
    chosen = project.set_named(averaging)
    return explanation(chosen, source, pollutant, hour, month, day, date).frame()


def explanation(
    project: Project,
    source: str,
    pollutant: str,
    hour: int | str,
    month: int | str | None,
    day: str | None,
    date: dt.date | str | None,
) -> OutputTable:
    """Return the table that `explain_factor` and `emisfact explain` show."""
    emissions, calendar = project.emissions, project.emissions.calendar
    index, pollutant = project.source_index(source), project.pollutant_named(pollutant)
    group, column = emissions.sources[index].group, emissions.pollutants.index(pollutant)
    steps, when = _chosen_steps(calendar, hour, month, day, date)
    mean = emissions.mean_rate[emissions.group_index[index], column]
    rates = [r for r in emissions.rates_in[group] if emissions.grams_by_year(r)[..., column].any()]
    if not rates:
        raise bad_input(
            f"Group '{group}' has no {pollutant}, so its rate is 0 and it has no factor.",
            "Choose another source or pollutant.",
            code="no-factor-to-explain",
            about=(group, pollutant),
        )
    # Each emitter's part of the true factor, on (emitter, step).
    parts = np.array(
        [rate.base_rate[column] * emissions.values(rate.pattern) / mean for rate in rates]
    )
    plans = [
        plan
        for model in project.covered_models
        if pollutant in (plan := project.plan(model.name)).names
    ]
    columns = [
        _weighted_mean(parts, calendar.hours * steps),
        *(_written_parts(parts, plan, group, pollutant, steps, calendar) for plan in plans),
    ]
    has_weather = any(rate.allocation.activity.rules for rate in rates)
    rows: list[list[object]] = []
    for rate, figures in zip(rates, np.transpose(columns).tolist(), strict=True):
        rows.append(
            [
                rate.emitter,
                *_amounts(rate, emissions, column, project.unit),
                *([_weather_multiplier(rate, emissions, steps)] if has_weather else []),
                *figures,
            ]
        )
    blanks = [None] * (4 if has_weather else 3)
    rows.append(["Total", *blanks, *np.sum(columns, axis=1).tolist()])
    schemes = ", ".join(f"{plan.title} {plan.fits[group, pollutant].scheme.name}" for plan in plans)
    adds = "its rate" if emissions.is_short_term else "mass × share / active hours"
    note = (
        f"Each emitter adds {adds} while it works, over the group's mean rate of {mean:.6g} g/s. "
        f"{emissions.sources[index].id} has {emissions.beta[index]:.2%} of the group's mass.\n"
        f"Schemes: {schemes}."
    )
    if has_weather:
        note += f"\n{_describe_weather(calendar, steps)}"
    headings = [
        "Emitter",
        "Highest rate (g/s)" if emissions.is_short_term else f"Mass ({project.unit}/yr)",
        "Share",
        "Active hours",
        *(["Weather multiplier"] if has_weather else []),
        "True factor",
        *(plan.title for plan in plans),
    ]
    return OutputTable(
        f"{pollutant} from {emissions.sources[index].id} (group {group}), {when}",
        headings,
        rows,
        note,
        has_total=True,
    )


def _amounts(rate: EmitterRate, emissions: Emissions, column: int, unit: str) -> list[float | None]:
    """Return an emitter's mass a year, the group's share of it, and its active hours.

    A short-term set has no mass, so there it is the emitter's highest g/s, and there are no hours.
    """
    everywhere = [other for other in emissions.emitter_rates if other.emitter == rate.emitter]
    annual = sum(emissions.annual_mass_of(other)[column] for other in everywhere)
    share = Share(ratio(emissions.annual_mass_of(rate)[column], annual).round(12))
    if not emissions.is_short_term:
        return [float(annual * per_gram(unit)), share, emissions.hours_a_year(rate.pattern)]
    rates = sum(other.base_rate[column] * emissions.values(other.pattern) for other in everywhere)
    return [float(np.max(rates * emissions.calendar.in_period)), share, None]


def _weighted_mean(parts: Floats, hours: Floats) -> Floats:
    return np.asarray(parts @ hours / hours.sum())


def _weather_multiplier(rate: EmitterRate, emissions: Emissions, steps: Mask) -> float | None:
    """Return the activity in these steps over what the schedule alone gives, if that is any."""
    timeline, timing = emissions.timeline, rate.pattern.timing
    plain = timeline.work(timing).level[timeline.steps_of(emissions.calendar)][steps].sum()
    return float(emissions.values(timing)[steps].sum() / plain) if plain else None


def _describe_weather(calendar: Calendar, steps: Mask) -> str:
    """Return a sentence on the wind and rain in these steps."""
    assert calendar.weather is not None
    rows = calendar.weather_rows[steps & (calendar.weather_rows >= 0)]
    speeds = calendar.weather.speed_at_10m[rows]
    if np.isnan(speeds).all():
        return f"{calendar.weather.name} has no wind for this hour."
    wind = f"{np.nanmean(speeds):.1f} m/s at 10 m"
    rain = f"{np.nansum(calendar.weather.precipitation[rows]):.2f} mm of rain"
    if len(rows) > 1:
        return f"These {len(rows)} hours have a mean wind of {wind}, and {rain} in all."
    return f"This hour has a wind of {wind}, and {rain}."


def _written_parts(
    parts: Floats, plan: ModelPlan, group: str, pollutant: str, steps: Mask, calendar: Calendar
) -> Floats:
    """Return each emitter's part of the factor that the model's files hold for these steps."""
    fit = plan.fits[group, pollutant]
    if fit.scheme is HOURLY:
        return _weighted_mean(parts, calendar.hours * steps)
    if any(axis.dimension == "wind" for axis in fit.scheme.axes):
        classes, hours = fit.scheme.positions(calendar), calendar.period_hours
        in_class = [ratio(sums(classes, part * hours), sums(classes, hours)) for part in parts]
        shares = ratio(np.array(in_class), np.sum(in_class, axis=0))
        return _weighted_mean(shares[:, classes] * fit.values[classes], calendar.hours * steps)
    positions = replace(fit.scheme, late_month=False).positions(calendar)
    alike = positions == positions[steps][0]
    hours = (
        calendar.period_hours * alike
        if (calendar.in_period & alike).any()
        else calendar.hours * alike
    )
    if plan.mode == "mass":
        written = _weighted_mean(parts, hours)
    else:  # A peak fit takes the highest of the steps that share the factor.
        written = parts[:, np.where(hours > 0, parts.sum(axis=0) + 1, 0).argmax()]
    if fit.scheme.late_month and written.any():  # These lists are rescaled for a part year.
        written = written * fit.values[positions[steps][0]] / written.sum()
    return written


def _chosen_steps(
    calendar: Calendar,
    hour: int | str,
    month: int | str | None,
    day: str | None,
    date: dt.date | str | None,
) -> tuple[Mask, str]:
    """Return the mask of the steps that the user asks about, and words for them."""
    text, clock = str(hour), calendar.standard
    start = int(text) - 1 if text.isdecimal() else parse_clock(text) // 60
    if not 0 <= start < 24:
        raise bad_input(
            f"There is no hour {hour}.",
            "Give the models' number 1-24, or a start such as 07:00.",
            code="unknown-hour",
        )
    label = f"{start:02}:00-{start + 1:02}:00 standard time (hour {start + 1})"
    if date is not None:
        wanted = parse_date(date)
        steps = (
            (clock.date == np.datetime64(wanted))
            if isinstance(wanted, dt.date) and clock.date is not None
            else np.zeros(1, bool)
        )
        if not steps.any():
            raise bad_input(
                f"{wanted} is not in {calendar.describe()}.",
                "Give a date in the project's years, or a month and day.",
                code="date-not-in-period",
            )
        return steps & (clock.hour == start), f"{wanted}, {label}"
    months = parse_months("Dec" if str(month) == "12" else month) if month else ()
    days = parse_days(day) if day else ()
    if len(months) != 1 or len(days) != 1:
        raise bad_input(
            "One month and one day of the week are needed.",
            "Give them, such as Jul and Mon; or give a date.",
            code="month-and-day-needed",
        )
    (month_index,), (weekday,) = months, days
    steps = (clock.month == month_index) & (clock.dow == weekday) & (clock.hour == start)
    return steps, f"mean of every {DAYS[weekday]} in {MONTHS[month_index]}, {label}"
