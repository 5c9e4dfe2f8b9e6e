"""What the plots and the report's charts draw, made from a project, a model's input or a cube."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from emisfact.common.arrays import Floats, Mask
from emisfact.common.messages import bad_input, join_names, suggest
from emisfact.common.names import name_key, pollutant_key
from emisfact.common.units import SECONDS_PER_HOUR
from emisfact.core.deck import (
    Deck,
    FactorTable,
    HourlyRecords,
    ModelSource,
    RateEvaluator,
    no_receptors,
)
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import Scheme
from emisfact.core.sources import Kind
from emisfact.core.time.calendar import Calendar

_SHORT_TERM_NOTE = "These are short-term rates, so a mean of them is no estimate of emissions."


class RateComponent(NamedTuple):
    """One term of a rate, such as an emitter's part in a group.

    Its g/s of a pollutant at each step are `amounts[pollutant] * plot_data.shape(shape)`.
    """

    label: str
    shape: Hashable
    amounts: Floats


class Footprint(NamedTuple):
    """A source or piece on a map.

    `area` is in m², and NaN for a source that has none. `rates` are mean g/s by pollutant, and NaN
    where they cannot be known. A cube does not know the `kind`.
    """

    geometry: Any
    area: float
    rates: Floats
    kind: Kind | None = None


@dataclass
class PlotData:
    """Sources and their rates over time, in one form wherever they came from.

    Sources are referred to by their indices in `sources`, and a pollutant by its `column`.
    `components` returns the terms of some sources' rates, and `shape` returns a term's value at
    each step. Only a project has `emissions`.

    `is_known` marks the steps at which the rates are known, and is None if all are. `unknown`
    marks, on (source, pollutant), the masses that are left out. `follows_wind` says whether any
    rate depends on the wind, and `wind_bounds` are the tops of a file's wind classes in m/s.
    """

    title: str
    pollutants: Sequence[str]
    calendar: Calendar
    groups: Mapping[str, Sequence[int]]
    sources: Sequence[str]
    components: Callable[[Sequence[int]], list[RateComponent]]
    shape: Callable[[Any], Floats]
    footprints: Callable[[], list[Footprint]]
    note: str = ""
    emissions: Emissions | None = field(default=None, repr=False)
    is_known: Mask | None = None
    unknown: Mask | None = None
    follows_wind: bool = False
    wind_bounds: tuple[float, ...] = ()
    receptors: Callable[[], Floats] = no_receptors

    def pollutant_column(self, pollutant: str | None, indices: Sequence[int]) -> int:
        """Return the index of the pollutant named, or else of the first that the sources emit."""
        if pollutant is None:
            amounts = sum(
                (component.amounts for component in self.components(indices)),
                np.zeros(len(self.pollutants)),
            )
            return int((amounts != 0).argmax())
        keys = [pollutant_key(name) for name in self.pollutants]
        if pollutant_key(pollutant) not in keys:
            raise bad_input(
                f"There is no pollutant '{pollutant}'.",
                suggest(pollutant, self.pollutants),
                code="unknown-pollutant",
                about=pollutant,
            )
        return keys.index(pollutant_key(pollutant))

    def select(self, source: str | None, group: str | None) -> tuple[str, Sequence[int]]:
        """Return the name and the source indices of one source, of one group, or of all."""
        if source and group:
            raise bad_input(
                "Both a source and a group are named.",
                "Choose one of them.",
                code="source-and-group-named",
            )
        if not source and not group:
            return "all sources", range(len(self.sources))
        wanted = source or group or ""
        choices = {name: [n] for n, name in enumerate(self.sources)} if source else self.groups
        name = (
            wanted
            if wanted in choices
            else next((c for c in choices if name_key(c) == name_key(wanted)), None)
        )
        if name is None:
            raise bad_input(
                f"There is no {'source' if source else 'group'} '{wanted}'.",
                suggest(wanted, choices),
                code="unknown-source-or-group",
                about=wanted,
            )
        return name, choices[name]

    def has_figures(self, indices: Sequence[int], column: int) -> bool:
        """Return False if some of these sources' mass is unknown, and the others emit none."""
        if self.unknown is None or not self.unknown[list(indices), column].any():
            return True
        return any(component.amounts[column] for component in self.components(indices))

    def layers(self, indices: Sequence[int], column: int) -> dict[str, Floats]:
        """Return g/s at each step by the components' labels, and NaN where it is not known."""
        layers: dict[str, Floats] = {}
        for component in self.components(indices):
            if component.amounts[column]:
                rates = component.amounts[column] * self.shape(component.shape)
                layers[component.label] = layers.get(component.label, 0) + rates
        if self.is_known is None:
            return layers
        return {label: np.where(self.is_known, rates, np.nan) for label, rates in layers.items()}


def project_plot_data(
    emissions: Emissions, title: str, receptors: Callable[[], Floats] = no_receptors
) -> PlotData:
    """Return the plot data of a project, with a component for each emitter in each group."""

    def components(indices: Sequence[int]) -> list[RateComponent]:
        weights = group_weights(emissions, indices)
        return [
            RateComponent(rate.emitter, rate.pattern, rate.base_rate * weight)
            for group, weight in weights.items()
            for rate in emissions.rates_in[group]
            if emissions.grams_by_year(rate).any()
        ]

    def footprints() -> list[Footprint]:
        rates = emissions.by_source(emissions.mean_rate)
        return [
            Footprint(s.geometry, s.area, rate, s.kind)
            for s, rate in zip(emissions.sources, rates, strict=True)
        ]

    ids = [source.id for source in emissions.sources]
    return PlotData(
        title,
        emissions.pollutants,
        emissions.calendar,
        emissions.members,
        ids,
        components,
        emissions.values,
        footprints,
        _SHORT_TERM_NOTE if emissions.is_short_term else "",
        emissions=emissions,
        follows_wind=any(rate.follows_wind for rate in emissions.emitter_rates),
        receptors=receptors,
    )


def deck_plot_data(deck: Deck, calendar: Calendar) -> PlotData:
    """Return the plot data of a model's input, with a component for each source and pollutant.

    Sources whose mass is unknown are left out, and the note says so.
    """
    evaluator, count = RateEvaluator(calendar), len(deck.pollutants)
    by_source: list[list[RateComponent]] = []
    means = np.zeros((len(deck.sources), count))
    timings: set[FactorTable | HourlyRecords] = set()
    for index, source in enumerate(deck.sources):
        by_source.append([])
        for column, emission in enumerate(source.emissions.values()):
            totals = evaluator.totals(emission)
            if totals is None:
                means[index, column] = np.nan
            elif emission.rate:
                timings.add(emission.timing)
                by_source[-1].append(
                    RateComponent(source.id, emission.timing, np.eye(count)[column] * emission.rate)
                )
                means[index, column] = totals.mass / calendar.period_hours.sum() / SECONDS_PER_HOUR

    def footprints() -> list[Footprint]:
        return [
            Footprint(shape, source.area, rates, _kind_of(source))
            for source, shape, rates in zip(
                deck.sources, outlines(deck.sources), means, strict=True
            )
        ]

    unknown = [s.id for s, row in zip(deck.sources, means, strict=True) if np.isnan(row).any()]
    bounds = wind_bounds(timing.scheme for timing in timings)
    # Factors hold all year, but records and the weather only for the hours of the run.
    has_records = any(isinstance(timing, HourlyRecords) for timing in timings)
    position = {source.id: index for index, source in enumerate(deck.sources)}
    return PlotData(
        deck.name,
        deck.pollutants,
        calendar,
        {
            name: [position[member] for member in dict.fromkeys(members)]
            for name, members in deck.groups.items()
        },
        [source.id for source in deck.sources],
        lambda indices: [component for index in indices for component in by_source[index]],
        evaluator.shape,  # type: ignore[arg-type]
        footprints,
        f"Left out, as their mass is unknown: {join_names(unknown)}." if unknown else "",
        is_known=calendar.in_period if has_records or bounds else None,
        unknown=np.isnan(means),
        follows_wind=bool(bounds),
        wind_bounds=bounds,
        receptors=deck.receptors,
    )


def cube_plot_data(cube: Any) -> PlotData:
    """Return the plot data of a cube, with a component for each group and pollutant.

    A cube knows groups but not emitters, and each block's mean but not single days.
    """
    years = [int(year) for year in cube.attrs.get("years", "").split()]
    calendar = Calendar.real(years) if years else Calendar.average()
    group_of = [str(name) for name in cube["group"].to_numpy()]
    rates = cube["mean_rate"].to_numpy().T
    groups: dict[str, list[int]] = {}
    for index, group in enumerate(group_of):
        groups.setdefault(group, []).append(index)
    firsts = {group: members[0] for group, members in groups.items()}
    factors = {group: cube["factor"][:, index].to_numpy() for group, index in firsts.items()}

    def components(indices: Sequence[int]) -> list[RateComponent]:
        totals: dict[str, Floats] = {}
        for index in indices:
            totals[group_of[index]] = totals.get(group_of[index], 0) + rates[index]
        return [
            RateComponent(group, (group, n), row)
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
    return PlotData(
        str(cube.attrs.get("title", "")),
        [str(name) for name in cube["pollutant"].to_numpy()],
        calendar,
        groups,
        [str(name) for name in cube["source"].to_numpy()],
        components,
        lambda key: factors[key[0]][key[1]].ravel()[calendar.standard.block],
        lambda: footprints,
        "From a cube, which averages holidays and dated work into their months." if years else "",
    )


def group_weights(emissions: Emissions, indices: Sequence[int]) -> dict[str, float]:
    """Return the fraction of each group's mass that the sources at `indices` hold."""
    chosen = np.asarray(indices, np.intp)
    sums = np.bincount(emissions.group_index[chosen], emissions.beta[chosen], len(emissions.groups))
    return {
        group: weight
        for group, weight in zip(emissions.groups, sums.tolist(), strict=True)
        if weight
    }


def wind_bounds(schemes: Iterable[Scheme]) -> tuple[float, ...]:
    """Return the tops of the wind classes in m/s, from the first scheme that has any."""
    return next((axis.bounds for scheme in schemes for axis in scheme.axes if axis.bounds), ())


def plan_footprints(
    emissions: Emissions, plan: ModelPlan, indices: Iterable[int]
) -> list[Footprint]:
    """Return the pieces that a model gets for the sources at `indices`."""
    rates, wanted = emissions.by_source(emissions.mean_rate), set(indices)
    pieces = [piece for piece in plan.pieces if piece.source in wanted]
    shapes = outlines([piece.model for piece in pieces])
    return [
        Footprint(
            shape,
            emissions.sources[piece.source].area * piece.share
            if piece.model.shape != "point"
            else np.nan,
            rates[piece.source] * piece.share,
            _kind_of(piece.model),
        )
        for piece, shape in zip(pieces, shapes, strict=True)
    ]


def _kind_of(source: ModelSource) -> Kind:
    return "volume" if source.shape == "point" and "VOLUME" in source.type else source.shape


def outlines(sources: Sequence[ModelSource]) -> Any:
    """Return an array of the sources' shapely geometries, with None for one without coordinates."""
    alike: dict[tuple[bool, int], list[int]] = {}
    for index, source in enumerate(sources):
        if source.points:
            alike.setdefault((source.shape == "area", len(source.points)), []).append(index)
    shapes = np.full(len(sources), None, object)
    for (is_area, count), indices in alike.items():
        points = np.array([sources[index].points for index in indices])
        if is_area and count > 2:
            shapes[indices] = shapely.polygons(points)
        elif count > 1:
            shapes[indices] = shapely.linestrings(points)
        else:
            shapes[indices] = shapely.points(points[:, 0])
    return shapes
