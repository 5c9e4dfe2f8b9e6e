"""What one model is given: the pieces that stand for each source, and their factors."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import Problem, join_names
from emisfact.common.names import unique_ids
from emisfact.common.output_table import OutputTable
from emisfact.common.progress import track
from emisfact.core.deck import ModelSource
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.standards import StandardRates
from emisfact.core.schemes import HOURLY, NO_FACTORS, SWITCHED_OFF, Fit, FitMode

# A model source that stands for some of a source, with its weight among the others.
WeightedSource = tuple[float, ModelSource]
# A peak ratio below this is worth a mention.
LOWERED_PEAK = 0.9995


@dataclass(slots=True)
class Piece:
    """A model source that carries `share` of the project's source at index `source`."""

    source: int
    share: float
    model: ModelSource


@dataclass
class ModelPlan:
    """`names` gives the model's name for each pollutant that it gets.

    `fits` is keyed by (group, pollutant). `notes` say what had to be changed to suit the model.
    `remedy` says how to lose nothing where a scheme does. `group_ids` are the groups' names in the
    model, if it has any. A plan that cannot carry measured temperatures and velocities has
    `keeps_exhaust` off, and says so in its notes. `bases` say, by (group, pollutant), how many
    times its mean rate stands on the cards, where that is not once. The factors are then divided by
    it. A model that is given masses, and no rates, has `has_cards` off.
    """

    model: str
    title: str
    mode: FitMode
    names: dict[str, str]
    pieces: list[Piece]
    fits: dict[tuple[str, str], Fit]
    notes: list[Problem] = field(default_factory=list)
    remedy: str = ""
    keeps_exhaust: bool = True
    has_cards: bool = True
    group_ids: dict[str, str] = field(default_factory=dict)
    tables: list[OutputTable] = field(default_factory=list)
    bases: dict[tuple[str, str], float] = field(default_factory=dict)

    def base(self, group: str, pollutant: str) -> float:
        """Return the rate on a group's cards, over its mean rate."""
        if self.fits.get((group, pollutant)) is SWITCHED_OFF:
            return 0.0
        return self.bases.get((group, pollutant), 1.0)

    def costs(self) -> list[str]:
        """Return, in plain words, what each scheme that is coarser than the activity loses."""
        lossy: dict[str, list[tuple[str, Fit]]] = {}
        for (group, _), fit in self.fits.items():
            if not fit.is_exact:
                lossy.setdefault(fit.scheme.name, []).append((group, fit))
        return [f"{self._cost(fits)} {self.remedy}".rstrip() for fits in lossy.values()]

    def worst_cost(self) -> str:
        """Return the worst of those losses in one sentence, or "" if nothing is lost."""
        lossy = [fit for fit in self.fits.values() if not fit.is_exact]
        if not lossy:
            return ""
        if self.mode == "peak":
            excess = max(fit.mass_ratio for fit in lossy) - 1
            return (
                f"{self.title}: keeping the peaks overstates a group's mass by up to {excess:.1%}."
            )
        moved = max(*(fit.misplaced for fit in lossy), 0.001)
        peak = min(fit.peak_ratio for fit in lossy)
        fall = f", and a peak falls to {percent_of_peak(peak)}" if peak < LOWERED_PEAK else ""
        return f"{self.title}: up to {moved:.1%} of a group's mass moves to other hours{fall}."

    def _cost(self, fits: Sequence[tuple[str, Fit]]) -> str:
        groups = list(dict.fromkeys(group for group, _ in fits))
        scheme = fits[0][1].scheme
        blind_to = sorted({words for _, fit in fits for words in fit.blind_to}) or ["single hours"]
        text = (
            f"{self.title}, {join_names(groups)}: the scheme ({scheme.name}) cannot follow the "
            f"differences between {' or '.join(blind_to)}. "
        )
        if self.mode == "peak":
            group, worst = max(fits, key=lambda item: item[1].mass_ratio)
            return text + (
                f"Peaks are kept, so the mass is overstated on purpose, by up to "
                f"{worst.mass_ratio - 1:.1%} ({group})."
            )
        group, worst = min(fits, key=lambda item: item[1].peak_ratio)
        moved = max(fit.misplaced for _, fit in fits)
        text += f"The mass is kept, but up to {max(moved, 0.001):.1%} of it moves to other hours"
        if worst.peak_ratio >= LOWERED_PEAK:
            return text + "."
        return text + (
            f", and the peak falls to {percent_of_peak(worst.peak_ratio)} of the true one "
            f"({group}). "
            'For short-term standards, set fit = "peak".'
        )


@dataclass(frozen=True, eq=False)
class WrittenRates:
    """What some `files` were written from. The `pieces` are their own model sources."""

    files: Sequence[str]
    emissions: Emissions
    plan: ModelPlan
    pieces: Sequence[Piece]


@dataclass(frozen=True)
class StandardRun:
    """A run that was written for a standard, and the `result` to read from it, in words.

    `weather` names its years. `group` is the source group of the result, and `result_file` the
    file in which the model writes it for each receptor. An annual mean has no `rank`.
    """

    file: str
    rates: StandardRates
    weather: str
    rank: int | None
    group: str
    result: str
    result_file: str


def percent_of_peak(ratio: float) -> str:
    """Return the ratio in percent, with a decimal where it would otherwise read 100%."""
    return f"{ratio:.0%}" if ratio < 0.995 else f"{ratio:.1%}"


def fit_groups(
    emissions: Emissions, pollutants: Collection[str], fit: Callable[[Floats], Fit]
) -> dict[tuple[str, str], Fit]:
    """Return the fit of each (group, pollutant). One with no mass gets no factors."""
    columns = [column for column, name in enumerate(emissions.pollutants) if name in pollutants]
    fits, by_mix = {}, {}
    for group in track(emissions.groups, "Fitting factors", len(emissions.groups)):
        for column in columns:
            if (mix := emissions.pattern_mix(group, column)) not in by_mix:
                factors = emissions.pollutant_factors(group, column)
                by_mix[mix] = fit(factors) if factors.any() else NO_FACTORS
            fits[group, emissions.pollutants[column]] = by_mix[mix]
    return fits


def peak_bases(emissions: Emissions, plan: ModelPlan) -> dict[tuple[str, str], float]:
    """Return the `bases` that put each group's highest rate on its cards: no factor is above 1."""
    bases = {}
    for (group, pollutant), fit in plan.fits.items():
        factors = fit.values
        if fit.scheme is HOURLY:
            column = emissions.pollutants.index(pollutant)
            factors = emissions.pollutant_factors(group, column) * emissions.calendar.in_period
        bases[group, pollutant] = float(factors.max()) or 1.0
    return bases


def name_pieces(
    emissions: Emissions,
    parts: Sequence[Sequence[WeightedSource]],
    width: int,
    reserved: Iterable[str] = (),
) -> list[Piece]:
    """Return the pieces group by group, with ids, from each source's weighted model sources."""
    names = [source.id for source in emissions.sources]
    ids = unique_ids(names, [len(own) for own in parts], width, reserved)
    pieces = []
    for members in emissions.members.values():
        for index in members:
            total = sum(weight for weight, _ in parts[index])
            for model_id, (weight, part) in zip(ids[index], parts[index], strict=True):
                part.id = part.id or model_id
                pieces.append(Piece(index, weight / total, part))
    return pieces


def piece_rates(emissions: Emissions, plan: ModelPlan, pieces: Sequence[Piece]) -> Floats:
    """Return the rate to write before factors, in the model's unit, on (piece, pollutant)."""
    bases = [[plan.base(group, p) for p in emissions.pollutants] for group in emissions.groups]
    source_rates = emissions.by_source(emissions.mean_rate * bases)
    owners = [piece.source for piece in pieces]
    share_per_size = np.array([piece.share / piece.model.size for piece in pieces])
    return source_rates[owners] * share_per_size[:, np.newaxis]


def intended_rates(emissions: Emissions, plan: ModelPlan, group: str, pollutant: str) -> Floats:
    """Return a group's g/s at each step: the true rates, or the coarser fit that is announced."""
    column, fit = emissions.pollutants.index(pollutant), plan.fits[group, pollutant]
    if fit.is_exact and not fit.scheme.late_month:
        return emissions.pollutant_rates(group, column)
    mean_rate = emissions.mean_rate[emissions.group_row[group], column]
    return mean_rate * fit.values[fit.scheme.positions(emissions.calendar)]
