"""The runs for random standards of random projects, read from disk, against the slow reference."""

import os
import random
from dataclasses import replace

import numpy as np
import pytest
from support import slow_reference
from support.files import edit
from support.random_projects import GROUPS, random_site, write_project
from support.weather import write_surface

import emisfact
from emisfact.core.deck import RateEvaluator
from emisfact.models.aermod.read.run import read

POUND = 453.59237
FIRST_SEED = int(os.environ.get("RANDOM_SEED", 0))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("RANDOM_PROJECTS", 48)) // 4)
SET_OF = {"1-hour": "1-hour", "8-hour": "1-hour", "24-hour": "24-hour", "annual": "annual"}
HEIGHT = 10  # m, in the project. The run has another.


def site_with_whole_years(seed):
    """The first site from this seed on that can have standards, and that the reference accepts."""
    for attempt in range(100):
        site = random_site(1000 * seed + attempt)
        if site.project_year in ("each", "mean") or (site.winds and len(site.winds) < 8760):
            continue
        try:
            for scenario in ("base", "other"):
                own = slow_reference.in_scenario(site, scenario)
                slow_reference.site_rates(own, slow_reference.project_years_of(site)[0])
        except slow_reference.Refused:
            continue
        return site
    raise AssertionError


def write_run(site, folder):
    hours = site.modeled_hours()
    if not site.winds:
        write_surface(folder / "site.sfc", [3.0] * len(hours), first_day=hours[0].date())
    sources = "".join(
        f"SO LOCATION {name} POINT {583000 + 100 * number} 4815000 0\n"
        f"SO SRCPARAM {name} 1 30 400 9 1\n"
        for number, name in enumerate(GROUPS[:2])
    )
    (folder / "site.inp").write_text(
        "CO STARTING\nCO TITLEONE Site\nCO MODELOPT CONC FLAT\nCO AVERTIME 1\nCO POLLUTID OTHER\n"
        f"CO RUNORNOT RUN\nCO FINISHED\nSO STARTING\n{sources}SO SRCGROUP ALL\nSO FINISHED\n"
        "RE STARTING\nRE DISCCART 584000 4815000\nRE FINISHED\nME STARTING\nME SURFFILE site.sfc\n"
        f"ME PROFFILE site.pfl\nME SURFDATA 9 {site.years[0]}\nME UAIRDATA 9 {site.years[0]}\n"
        "ME PROFBASE 0\nME FINISHED\nOU STARTING\nOU RECTABLE 1 1\nOU FINISHED\n",
        "utf-8",
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_standard(seed, tmp_path):
    chance, site = random.Random(seed), site_with_whole_years(seed)
    names = [emitter.name for emitter in site.emitters]
    pollutant = chance.choice(emisfact.load_project(write_project(site, tmp_path)).pollutants)
    period, years = chance.choice(list(SET_OF)), chance.choice(["worst", "pooled"])
    intermittent = [name for name in names if chance.random() < 0.3]
    alone = [name for name in names if period != "annual" and chance.random() < 0.7]
    base = chance.choice(["peak", "mean"])
    standard = f'pollutant = "{pollutant}", averaging = "{period}", years = "{years}"'
    standard += f", intermittent = {intermittent}, one_at_a_time = {alone}"
    standard += ", rank = 2" * (period != "annual")
    write_project(site, tmp_path, f"standards = [{{ {standard} }}]")
    settings = f'[aermod]\ndeck = "site.inp"\nparameters = "project"\nbase = "{base}"\n[inputs]'
    edit(tmp_path / "project.toml", "[inputs]", settings)
    write_run(site, tmp_path)

    result = emisfact.build_project(tmp_path, only=["aermod"])
    assert result.passed
    site, all_hours = slow_reference.in_scenario(site, "base"), site.modeled_hours()
    project_years, covered = slow_reference.project_years_of(site)[0], {}
    for run in result.runs.itertuples():
        running = [
            replace(emitter, intermittent=emitter.name in intermittent)
            for emitter in site.emitters
            if emitter.name not in alone or emitter.name == run.running_alone
        ]
        expected = slow_reference.site_rates(replace(site, emitters=tuple(running)), project_years)
        deck = read(result.folder / "runs" / run.run)
        covered.setdefault(run.running_alone, []).extend(deck.period.tolist())
        evaluator = RateEvaluator(deck.own_calendar())
        in_run = np.isin(np.array(all_hours, "M8[h]"), deck.period)
        for source, group in zip(deck.sources, GROUPS, strict=True):
            (emission,) = source.emissions.values()
            rates = emission.rate * evaluator.shape(emission.timing) * 3600 / POUND
            wanted = expected[False, SET_OF[period], pollutant, group][in_run]
            np.testing.assert_allclose(rates[evaluator.calendar.in_period], wanted, 2e-6, 1e-9)
            assert source.parameters[0] == HEIGHT
    assert list(covered.values()) == [all_hours] * len(covered)
    # Each unit that emits the pollutant at all has its own runs.
    for emitter in (emitter for emitter in site.emitters if emitter.name in alone):
        rates = slow_reference.site_rates(replace(site, emitters=(emitter,)), project_years)
        emits = any(rates[False, SET_OF[period], pollutant, group].any() for group in GROUPS)
        assert emitter.name in covered or not emits
