"""One call, by emisfact or by what it is compared with, in a process of its own.

Only the call itself is timed, and its median seconds are printed. Usage: calls.py JOB PROJECT
"""

import csv
import logging
import statistics
import sys
import timeit
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np

import emisfact
from emisfact.models.aermod.hourly.writer import write_hourly

Job = Callable[[], object]


def our_file(project: emisfact.Project) -> Job:
    plan, path = project.plan("aermod"), project.folder / "ours.hourly"
    return lambda: write_hourly(path, project.emissions, plan, project.pollutants[0], plan.pieces)


def pyaermod_file(project: emisfact.Project) -> Job:
    """It is handed the finished rates, while our time includes computing them."""
    from pyaermod.hourly_emissions import write_hourly_emissions

    series = project.hourly_rates()[0]
    hours = [(t.year, t.month, t.day, t.hour + 1) for t in series.indexes["time"]]
    rates = dict(zip(series["source"].values.tolist(), series.values.tolist(), strict=True))
    return lambda: write_hourly_emissions(project.folder / "peer.hourly", hours, rates)


def our_series(project: emisfact.Project) -> Job:
    return project.hourly_rates


def emiproc_series(project: emisfact.Project) -> Job:
    """The same sources, emitters and hours. It keeps the emitters apart; we add them up."""
    import geopandas
    import pandas as pd
    import xarray as xr
    from emiproc.exports.utils import get_temporally_scaled_array
    from emiproc.inventories import Inventory
    from emiproc.profiles.temporal.profiles import DailyProfile, MounthsProfile, WeeklyProfile

    logging.disable(logging.WARNING)
    emissions, rng = project.emissions, np.random.default_rng(7)
    emitters = [rate.emitter for rate in emissions.emitter_rates]
    masses = {
        (rate.emitter, "PM10"): emissions.annual_mass_of(rate)[0] * emissions.beta
        for rate in emissions.emitter_rates
    }
    geometry = [source.geometry for source in emissions.sources]
    inventory = Inventory.from_gdf(
        geopandas.GeoDataFrame(masses, geometry=geometry, crs=project.crs)
    )
    kinds = ((DailyProfile, 24), (WeeklyProfile, 7), (MounthsProfile, 12))
    profiles = [
        [kind(ratios=rng.dirichlet(np.ones(size))) for kind, size in kinds] for _ in emitters
    ]
    inventory.set_profiles(
        profiles, xr.DataArray(np.arange(len(emitters)), coords={"category": emitters})
    )
    hours = pd.DatetimeIndex(emissions.calendar.time.astype("M8[ns]"))
    return lambda: get_temporally_scaled_array(inventory, hours, sum_over_cells=False)


def our_calpuff(project: emisfact.Project) -> Job:
    model, folder = project.models["calpuff7"], project.folder / "calpuff7"
    plan = model.plan(project.emissions)
    folder.mkdir(exist_ok=True)
    return lambda: model.write(folder, project.emissions, plan, project.title)


def bare_calpuff(project: emisfact.Project) -> Job:
    """The files of `our_calpuff`, from bytes that are ready in memory."""
    files = {path: path.read_bytes() for path in (project.folder / "calpuff7").iterdir()}
    return lambda: [path.write_bytes(data) for path, data in files.items()]


def our_ff10(project: emisfact.Project) -> Job:
    return lambda: emisfact.load_project(project.folder)


def bare_ff10(project: emisfact.Project) -> Job:
    """Every row split into its fields by Python's csv module, and dropped."""

    def read() -> None:
        with (project.folder / "national.csv").open(newline="", encoding="utf-8") as file:
            deque(csv.reader(file), maxlen=0)

    return read


if __name__ == "__main__":
    job = globals()[sys.argv[1]](emisfact.load_project(Path(sys.argv[2])))
    print(statistics.median(timeit.repeat(job, number=1, repeat=3)))
