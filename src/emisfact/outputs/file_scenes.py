"""The scene of a model's input, and that of a cube."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from emisfact.core.arrays import Floats
from emisfact.core.calendar import Calendar
from emisfact.core.deck import Deck, FactorTable, HourlyRecords
from emisfact.core.errors import listing
from emisfact.core.meter import Meter
from emisfact.core.units import SECONDS_PER_HOUR
from emisfact.outputs.scene import Footprint, Part, Scene, outline, wind_bounds


def deck_scene(deck: Deck, calendar: Calendar) -> Scene:
    """Sources whose mass is unknown are left out, and the note says so."""
    meter, count = Meter(calendar), len(deck.pollutants)
    by_source: list[list[Part]] = []
    means = np.zeros((len(deck.sources), count))
    timings: set[FactorTable | HourlyRecords] = set()
    for index, source in enumerate(deck.sources):
        by_source.append([])
        for column, emission in enumerate(source.emissions.values()):
            totals = meter.totals(emission)
            if totals is None:
                means[index, column] = np.nan
            elif emission.rate:
                timings.add(emission.timing)
                by_source[-1].append(
                    Part(source.id, emission.timing, np.eye(count)[column] * emission.rate)
                )
                means[index, column] = totals.mass / calendar.period_hours.sum() / SECONDS_PER_HOUR

    def footprints() -> list[Footprint]:
        return [
            Footprint(outline(source), source.area, rates)
            for source, rates in zip(deck.sources, means, strict=True)
        ]

    unknown = [s.id for s, row in zip(deck.sources, means, strict=True) if np.isnan(row).any()]
    bounds = wind_bounds(timing.scheme for timing in timings)
    # Factors hold all year, but records and the weather only for the hours of the run.
    has_records = any(isinstance(timing, HourlyRecords) for timing in timings)
    position = {source.id: index for index, source in enumerate(deck.sources)}
    return Scene(
        deck.name,
        deck.pollutants,
        calendar,
        {
            name: [position[member] for member in dict.fromkeys(members)]
            for name, members in deck.groups.items()
        },
        [source.id for source in deck.sources],
        lambda indices: [part for index in indices for part in by_source[index]],
        meter.shape,  # type: ignore[arg-type]
        footprints,
        f"Left out, as their mass is unknown: {listing(unknown)}." if unknown else "",
        is_known=calendar.in_period if has_records or bounds else None,
        unknown=np.isnan(means),
        follows_wind=bool(bounds),
        wind_bounds=bounds,
    )


def cube_scene(cube: Any) -> Scene:
    """A cube knows groups but not emitters, and each block's mean but not single days."""
    years = [int(year) for year in cube.attrs.get("years", "").split()]
    calendar = Calendar.real(years) if years else Calendar.average()
    group_of = [str(name) for name in cube["group"].to_numpy()]
    rates = cube["mean_rate"].to_numpy().T
    groups: dict[str, list[int]] = {}
    for index, group in enumerate(group_of):
        groups.setdefault(group, []).append(index)
    firsts = {group: members[0] for group, members in groups.items()}
    factors = {group: cube["factor"][:, index].to_numpy() for group, index in firsts.items()}

    def parts(indices: Sequence[int]) -> list[Part]:
        totals: dict[str, Floats] = {}
        for index in indices:
            totals[group_of[index]] = totals.get(group_of[index], 0) + rates[index]
        return [
            Part(group, (group, n), row)
            for group, total in totals.items()
            for n, row in enumerate(np.diag(total))
        ]

    centres = (
        shapely.points(cube["x"].to_numpy(), cube["y"].to_numpy())
        if "x" in cube.variables
        else [None] * len(rates)
    )
    # Read now, as the cube's file may be closed before the map is drawn.
    footprints = list(map(Footprint, centres, cube["area"].to_numpy(), rates))
    return Scene(
        str(cube.attrs.get("title", "")),
        [str(name) for name in cube["pollutant"].to_numpy()],
        calendar,
        groups,
        [str(name) for name in cube["source"].to_numpy()],
        parts,
        lambda key: factors[key[0]][key[1]].ravel()[calendar.standard.block],
        lambda: footprints,
        "From a cube, which averages holidays and dated work into their months." if years else "",
    )
