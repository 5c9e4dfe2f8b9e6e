"""Each standard's runs: which of the user's runs they come from, their years, and their files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from emisfact.common.arrays import Times
from emisfact.common.messages import Assumption, Problem, bad_input, counted, join_names
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.standards import StandardRates
from emisfact.core.standards import Standard, file_stem
from emisfact.core.time.calendar import Calendar, are_among
from emisfact.models.aermod.settings import AermodSettings
from emisfact.models.aermod.standards.controls import RunControls, average_word, check_form
from emisfact.models.aermod.standards.years import WeatherYears, weather_years, years_label
from emisfact.models.aermod.update.copies import CopyTarget, RunCopier
from emisfact.models.aermod.update.edits import RunEditor
from emisfact.models.aermod.update.plan import CopyPlan, OriginalRun, plan_copies, read_original
from emisfact.models.aermod.update.pollutants import (
    BACKGROUND,
    EARLIER_RESULTS,
    families_in,
    remove_families,
)
from emisfact.models.aermod.update.user_runs import UserRun, find_run, substance
from emisfact.models.protocol import ModelContext

_LONGEST_UNIT = 40


@dataclass(frozen=True, eq=False)
class BaseRun:
    """The user's run from which a standard's runs are made, and its weather."""

    run: UserRun
    original: OriginalRun
    years: WeatherYears


@dataclass(frozen=True, eq=False)
class PlannedRun:
    """One run to write. `emissions` are on its own hours, which may be one year of `copies`."""

    controls: RunControls
    copies: CopyPlan
    emissions: Emissions
    hourly_file: str


def find_base_runs(
    settings: AermodSettings, runs: Sequence[UserRun], context: ModelContext
) -> Mapping[Standard, BaseRun]:
    """Return the run for each standard, and report any whose weather cannot serve it."""
    found: dict[Standard, BaseRun] = {}
    read: dict[Path, tuple[OriginalRun, WeatherYears]] = {}
    if context.standards and settings.unit_rates:
        context.problems.error(
            context.where("unit_rates"),
            "A standard is held against the true rates, so its runs cannot be at 1 g/s.",
            "Keep the runs at unit rates in a project file of their own, without 'standards'.",
            code="standards-at-unit-rates",
        )
    for standard in context.standards:
        with context.problems.catch(context.standards_where):
            check_form(standard)
            if (run := _run_for(standard, runs, context)) is None:
                continue
            if run.path not in read:
                original = read_original(run.path)
                read[run.path] = original, _weather_of(original, context)
            base = BaseRun(run, *read[run.path])
            _check_weather(standard, base, context)
            found[standard] = base
    return found


def _run_for(standard: Standard, runs: Sequence[UserRun], context: ModelContext) -> UserRun | None:
    """Return the standard's own run, or else its pollutant's. None means that it was refused."""
    if standard.deck:
        return UserRun(find_run(context, standard.deck), (standard.pollutant,), is_named=True)
    run = next((run for run in runs if standard.pollutant in run.pollutants), None)
    if run is None and not context.problems.errors:
        raise bad_input(
            f"'{standard.title}' is made from a run of your own, and none is named for it.",
            "Name one with your receptors and weather: 'deck' under [aermod], or in the standard.",
            code="standard-without-run",
        )
    return run


def _weather_of(original: OriginalRun, context: ModelContext) -> WeatherYears:
    """Return the years that a run models, which must all be the project's."""
    reader, calendar, hours = original.reader, context.calendar, original.modeled
    for path in reader.deck.files:  # The ranks and dates of the runs depend on them.
        context.folder.note_checksum(path)
    for card in original.edits.find("DAYRANGE", "SCIMBYHR"):
        raise bad_input(
            f"With {card.keyword}, AERMOD skips some of the weather, and a standard needs all.",
            "Name a copy of your run without this card.",
            card.where,
            code="standard-on-sampled-weather",
        )
    in_project = calendar.time[calendar.in_period] if calendar.time is not None else None
    if hours is None:
        surface = reader.controls.get("SURFFILE")
        where, remedy = (
            surface.where if surface else reader.deck.name,
            "Put the surface file where the run names it.",
        )
        if in_project is None:
            cause = "The run's weather cannot be read, and the standards need its years."
            raise bad_input(cause, remedy, where, code="standard-without-weather")
        cause = (
            f"The run's weather cannot be read, so it is taken to cover {calendar.describe()}. "
            "The ranks and years of the standards' runs follow from that."
        )
        context.problems.assume(where, cause, remedy, code="standard-weather-assumed")
        return weather_years(in_project)
    if in_project is None or not are_among(hours, in_project).all():
        raise bad_input(
            f"The run covers {Calendar.covering(hours).describe()}, "
            f"and the project {calendar.describe()}.",
            "Remove 'years', or set 'surface_file' to the run's weather.",
            reader.deck.name,
            code="aermod-run-outside-project-period",
        )
    return weather_years(hours)


def _check_weather(standard: Standard, base: BaseRun, context: ModelContext) -> None:
    """Refuse weather with a gap or no whole year, and note any hours that the runs will not use."""
    years, name = base.years, base.run.path.name
    if not standard.needs_whole_year:
        return
    if years.has_gap or not years.whole:
        alike = [own.title for own in context.standards if own.deck == standard.deck]
        has = "lacks hours within" if years.has_gap else "has only"
        raise bad_input(
            f"The run's weather {has} {Calendar.covering(years.rest).describe()}. "
            f"Whole years are needed for {join_names(alike)} (E480).",
            "Give the run at least one whole year of weather, with a record for every hour.",
            name,
            code="weather-too-short",
        )
    if len(years.rest):
        context.problems.assume(
            name,
            f"The last {counted(len(years.rest), 'hour')} of the weather make no whole year. "
            "A standard that averages the years, or takes the worst, leaves them out (W481).",
            "End the weather, or the run's STARTEND, with a whole year.",
            code="weather-ends-in-part-year",
        )


def plan_runs(
    base: BaseRun, rates: StandardRates, settings: AermodSettings, title: str = ""
) -> Iterator[PlannedRun]:
    """Yield the run for these rates, or one for each year where the worst year counts."""
    standard, years = rates.standard, base.years
    if settings.base is None and standard.period != "annual":
        settings = settings.model_copy(update={"base": "peak"})
    parts = [standard.title, *[rates.unit] * bool(rates.unit)]
    stem = file_stem(standard.title, *_unit_names(standard).get(rates.unit, ()))

    def planned(original: OriginalRun, hours: Times) -> CopyPlan:
        emissions = rates.emissions.within(hours)
        return plan_copies(original, emissions, [standard.pollutant], settings)

    def controls(hours: Times, count: int, year: str = "") -> RunControls:
        heading = f"{', '.join(filter(None, [*parts, year]))}: {title}"
        return RunControls(standard, file_stem(stem, year), heading, hours, count, bool(year))

    whole = planned(base.original, years.hours)
    if standard.years != "worst" or len(years.whole) + bool(len(years.rest)) == 1:
        only = controls(years.hours, len(years.whole))
        yield PlannedRun(only, whole, whole.emissions, f"{stem}.hourly")
        return
    # Exact factors and records hold in every year, so all the years can share one hourly file.
    is_exact = all(fit.is_exact for fit in whole.plan.fits.values())
    for hours in years.whole:
        one = controls(hours, 1, years_label(hours))
        if is_exact:
            yield PlannedRun(one, whole, whole.emissions.within(hours), f"{stem}.hourly")
        else:
            copies = planned(replace(base.original, modeled=hours), hours)
            yield PlannedRun(one, copies, copies.emissions, f"{one.stem}.hourly")


def _unit_names(standard: Standard) -> dict[str, list[str]]:
    """Return the words that tell each unit's files apart, with a number where names are alike."""
    stems = {unit: file_stem(unit)[:_LONGEST_UNIT] for unit in standard.one_at_a_time}
    keys = [stem.upper() for stem in stems.values()]
    is_clear = all(keys) and len(set(keys)) == len(keys)
    return {
        unit: [stem] if is_clear else [str(number), stem]
        for number, (unit, stem) in enumerate(stems.items(), 1)
    }


def write_run(
    base: BaseRun, run: PlannedRun, settings: AermodSettings, folder: Path, final_folder: Path
) -> Path:
    """Write one run in `folder`, to be run in `final_folder`, and return its path."""
    standard = run.controls.standard

    def set_controls(edits: RunEditor, is_own: bool) -> list[Problem]:
        notes = list(_leave_out_others(edits, base, run, settings, is_own))
        return [*notes, *run.controls.apply(edits, is_own)]

    target = CopyTarget(standard.pollutant, run.controls.stem, run.hourly_file, set_controls)
    copier = RunCopier(base.run, run.copies, settings, folder, final_folder, is_only_copy=False)
    return copier.write([target])[0]


def _leave_out_others(
    edits: RunEditor, base: BaseRun, run: PlannedRun, settings: AermodSettings, is_own: bool
) -> Iterator[Problem]:
    """Remove what the run holds that is no part of this standard, and yield what stays in doubt.

    `is_own` says that the run was made for the standard's pollutant.
    """
    standard, name, present = run.controls.standard, base.run.path.name, families_in(edits)
    if EARLIER_RESULTS in present:
        remove_families(edits, [EARLIER_RESULTS])
        yield Assumption(
            name,
            "The run carries results from one year's run to the next. The standards' runs do not: "
            f"they cover only its own weather, {years_label(base.years.hours)}.",
            "Name a run whose surface file holds all the years, without MULTYEAR or INITFILE.",
            code="standard-from-chained-run",
        )
    averages = base.original.reader.options.averages
    has_average = average_word(standard) in averages or (
        standard.period == "annual" and "PERIOD" in averages
    )
    is_kept = substance(standard.pollutant) in map(substance, settings.keep_cards or ())
    if BACKGROUND in present and standard.test != "standard":
        remove_families(edits, [BACKGROUND])
    elif BACKGROUND in present and not (has_average or standard.deck or is_kept):
        yield Assumption(
            edits.find(*BACKGROUND.keywords)[0].where,
            f"The run has no {standard.period} average, so its background may not be that of "
            f"'{standard.title}'. It is used all the same.",
            "Give that standard a 'deck' with its own background. If this one is right, name this "
            "run there.",
            code="background-of-other-average",
            about=standard.title,
        )
    others = run.copies.match.others
    if not others or standard.deck or settings.keep_other_sources:
        return
    if standard.test != "standard":
        yield Assumption(
            name,
            f"The project does not have {join_names(others)}, which count in "
            f"'{standard.title}' all the same.",
            "Give that standard a 'deck' with just the sources that the test covers.",
            code="other-sources-in-test",
            about=standard.title,
        )
    elif is_own and not has_average:  # Another pollutant's copy has an assumption of its own.
        yield Assumption(
            name,
            f"The run has no {standard.period} average, so its rates for {join_names(others)} may "
            f"not be those of '{standard.title}'. They are used all the same.",
            "Add those sources to the project, or give that standard a 'deck' with its own rates. "
            "If these hold, set keep_other_sources = true under [aermod].",
            code="other-sources-of-other-average",
            about=standard.title,
        )
