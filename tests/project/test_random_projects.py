"""Random projects against the slow reference, and the eight laws of docs/reference/method.md.

RANDOM_PROJECTS sets how many there are, and RANDOM_SEED the first seed.
"""

import datetime as dt
import os
import pickle
from dataclasses import replace

import numpy as np
import pytest
from support import slow_reference
from support.files import rows
from support.random_projects import GROUPS, has_scenarios, random_site, write_project

import emisfact

POUND = 453.59237
FIRST_SEED = int(os.environ.get("RANDOM_SEED", 0))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("RANDOM_PROJECTS", 48)))


def pounds(project):
    """In each hour, by pollutant and group."""
    rates = project.hourly_rates().to_numpy() * 3600 / POUND
    return {
        (pollutant, group): rates[row, column]
        for row, pollutant in enumerate(project.pollutants)
        for column, group in enumerate(GROUPS)
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_project(seed, tmp_path):
    site = random_site(seed)
    folder = write_project(site, tmp_path / "site")
    try:
        builds = slow_reference.project_years_of(site)
        base = slow_reference.in_scenario(site, "base")
        in_base = [slow_reference.site_rates(base, years) for years in builds]
        expected = [(False, rates) for rates in in_base]
        other = slow_reference.in_scenario(site, "other")
        if other.emitters != base.emitters:
            expected += [(True, slow_reference.site_rates(other, years)) for years in builds]
        elif has_scenarios(site):
            expected += [(True, rates) for rates in in_base]
    except slow_reference.Refused:
        with pytest.raises(emisfact.InputError, match=r"no active hour|no hour|project_year"):
            emisfact.load_scenarios(folder)
        return
    projects = emisfact.load_scenarios(folder)
    for project, (is_other, rates) in zip(projects, expected, strict=True):
        velocities = [source.velocity for source in project.emissions.sources]
        assert velocities == [(is_other and site.other_velocity) or 9, 9, 9]
        for name, own in project.sets.items():
            for (pollutant, group), found in pounds(own).items():
                wanted = rates[is_other, name, pollutant, group]
                np.testing.assert_allclose(found, wanted, 1e-8, 1e-12, err_msg=f"{name} {group}")
        check_every_figure_is_accounted_for(project)

    project = projects[seed % len(projects)]
    check_unit_rates(project)
    check_one_emission(pickle.loads(pickle.dumps(project)), seed % 25 - 12)
    if seed % 4 == 0:
        check_one_figure(project, tmp_path / "out")
    # The other laws are those of one emitter, in one project year.
    alone = replace(other, emitters=(replace(other.emitters[0], multipliers={}),))
    alone = replace(alone, other_velocity=None)
    if site.project_year:
        alone = replace(alone, project_year=builds[0][0])
    if single := load(alone, tmp_path / "alone"):
        check_each_year_has_its_mass(alone, single)
        check_limits_and_order(alone, single)
        check_linear(alone, single, tmp_path / "scaled")
        check_continuous(alone, single, tmp_path / "longer")


def load(site, folder, extra=""):
    """Its only build, or None if the reference refuses it too."""
    try:
        return emisfact.load_project(write_project(site, folder, extra))
    except emisfact.InputError:
        with pytest.raises(slow_reference.Refused):
            slow_reference.site_rates(site, slow_reference.project_years_of(site)[0])
        return None


def site_pounds(project, pollutant):
    return project.hourly_rates().sel(pollutant=pollutant).sum("source").to_series() * 3600 / POUND


def by_year(hourly):
    return hourly.groupby(hourly.index.year).sum()


def check_every_figure_is_accounted_for(project):
    assert not project.proof.faults
    accounts = [own for years in project.proof.reconciliation.values() for own in years.values()]
    written = sum(sum(own.differences.values(), own.stated) for own in accounts)
    emitted = project.hourly_rates().sum(["source", "time"]) * 3600
    np.testing.assert_allclose(written, emitted, 1e-9, 1e-6)


def check_each_year_has_its_mass(site, project):
    (emitter,) = site.emitters
    is_undated = not any(row.start or row.end for row in emitter.rows)
    for figures in emitter.figures:
        is_whole = not (figures.phase or figures.dates) and (is_undated or figures.per == "year")
        if figures.mass and is_whole and not site.project_year:
            hourly = site_pounds(project, figures.pollutant)
            whole_years = hourly.groupby(hourly.index.year).size() >= 8760
            if (abs(by_year(hourly)[whole_years] / figures.mass - 1) > 0.0501).any():
                said = " ".join(problem.cause for problem in project.warnings)
                assert "holds" in said


def check_limits_and_order(site, project):
    (emitter,) = site.emitters
    is_said = any(emitter.name in problem.cause for problem in project.assumptions)
    for pollutant in project.pollutants:
        own = [figures for figures in emitter.figures if figures.pollutant == pollutant]
        sets = {name: site_pounds(each, pollutant) for name, each in project.sets.items()}
        if own and all(figures.hourly for figures in own):
            limit = sum(figures.hourly for figures in own) * 1.0201
            assert is_said or max(hourly.max() for hourly in sets.values()) <= limit
        by_day = site.zone is None and all(row.minutes[1] <= 1440 for row in emitter.rows)
        dailies = [f.daily or (f.hourly or 0) * (emitter.max_hours_per_day or 0) for f in own]
        if own and all(dailies) and by_day:
            limit = sum(dailies) * 1.0501
            days = (sets[name].resample("D").sum().max() for name in ("annual", "24-hour"))
            assert is_said or max(days) <= limit
        if own and all(figures.hourly for figures in own) and emitter.max_hours_per_year:
            limit = sum(figures.hourly for figures in own) * emitter.max_hours_per_year * 1.0501
            assert is_said or by_year(sets["annual"]).max() <= limit
        assert (sets["24-hour"] <= sets["1-hour"] * (1 + 1e-9)).all()
        assert is_said or (sets["annual"] <= sets["1-hour"] * 1.0201).all()


def check_linear(site, project, folder):
    """Three times the figures of one pollutant, with the other left out, and other models."""
    (emitter,), pollutant = site.emitters, project.pollutants[0]

    def tripled(figures):
        given = {name: getattr(figures, name) for name in ("mass", "hourly", "daily")}
        return replace(figures, **{name: value and value * 3 for name, value in given.items()})

    series = emitter.series and tuple(3 * value for value in emitter.series)
    scaled = replace(emitter, figures=tuple(map(tripled, emitter.figures)), series=series)
    extra = f'pollutants = ["{pollutant}"]\nmodels = ["calpuff7"]'
    try:
        other = emisfact.load_project(
            write_project(replace(site, emitters=(scaled,)), folder, extra)
        )
    except emisfact.InputError as error:
        assert "The dated work is in" in str(error)  # Only the other pollutant has that year.
        return
    for name, own in project.sets.items():
        found = site_pounds(other.sets[name], pollutant)
        np.testing.assert_allclose(found, 3 * site_pounds(own, pollutant), 1e-9, 1e-12)


def check_continuous(site, project, folder):
    """One more hour of work, on a day that its dates allow."""
    (emitter,) = site.emitters
    working = [row for row in emitter.rows if not row.closed]
    has_rate_alone = any(figures.mass is None for figures in emitter.figures)
    if not working or (has_rate_alone and any(row.is_weighted for row in working)):
        return  # Beside weights, an hour may become the busiest one, which sets the rate.
    row, dates = working[0], emitter.figures[0].dates
    day = row.start or row.end or (dates[0] if dates else dt.date(site.years[0], 7, 1))
    hour = slow_reference.Row(
        minutes=(180, 240), start=day, end=day, group=row.group, phase=row.phase
    )
    if not (row.start or row.end):
        hour = replace(hour, start=None, end=None, season=((day.month, day.day),) * 2)
    longer = replace(site, emitters=(replace(emitter, rows=(*emitter.rows, hour)),))
    if other := load(longer, folder):
        for pollutant in project.pollutants:
            before, after = (site_pounds(each, pollutant) for each in (project, other))
            # Each year of the run may gain such an hour, and with a daily mass a whole day.
            parts = [whole_years_peak(each, pollutant) for each in (project, other)]
            parts += [f.daily or 0 for f in emitter.figures if f.mass is None]
            most = 2 * (len(site.years) + 1) * max(parts) + 1e-9
            assert abs(by_year(after) - by_year(before)).max() <= most


def whole_years_peak(project, pollutant):
    column = project.pollutants.index(pollutant)
    return project.emissions.site_rates()[column].max() * 3600 / POUND


def check_unit_rates(project):
    """Annual rates average 1 g/s and the others peak at it, in the shape of the true rates."""
    for name, own in project.sets.items():
        true, calendar = own.emissions, own.emissions.calendar
        for group, stands_for in zip(true.groups, true.unit_scale, strict=True):
            rates = true.rates(group)
            if name != "annual":
                scales = rates[:, calendar.in_period].max(axis=1)
            else:
                scales = (rates[:, calendar.in_period] if calendar.period_years else rates).mean(1)
            np.testing.assert_allclose(stands_for, scales, 1e-9)
            product = true.at_unit_rates().rates(group) * scales[:, np.newaxis]
            np.testing.assert_allclose(
                product[:, calendar.in_period], rates[:, calendar.in_period], 1e-9
            )


def check_one_emission(project, hours_ahead):
    """A model whose clock is some hours ahead gets each rate that much later."""
    for own in project.sets.values():
        calendar = own.emissions.calendar
        if calendar.utc_offset is not None:
            shifted = own.emissions.on(calendar.on_clock(calendar.utc_offset + hours_ahead))
            later = np.roll(own.emissions.site_rates(), hours_ahead, axis=1)
            np.testing.assert_array_equal(shifted.site_rates()[:, 24:-24], later[:, 24:-24])


def check_one_figure(project, folder):
    assert emisfact.build_project(project, folder, only=["calpuff7"]).passed
    years = project.emissions.calendar.period_years
    emitted = project.hourly_rates().sum(["source", "time"]) * 3600 / (years or 1)
    per_gram = {"lb": 1 / POUND, "ton": 1 / POUND / 2000}[project.unit]
    for pollutant in project.pollutants:
        grams = float(emitted.sel(pollutant=pollutant))
        balance = [row for row in rows(folder / "balance.csv") if row["pollutant"] == pollutant]
        assert sum(float(row["inventory"]) for row in balance) == pytest.approx(grams * per_gram)
        if years:
            cube = project.cube().sel(pollutant=pollutant)
            assert float(cube.annual_mass.sum()) == pytest.approx(grams)
