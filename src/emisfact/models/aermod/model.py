"""AERMOD behind the models' protocol.

Every command imports this, and a project without a run of the user's needs only to plan and write.
So the methods that read, update or verify import their own modules.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.progress import track
from emisfact.core.deck import Deck, ModelSource, no_receptors
from emisfact.core.plan import ModelPlan, StandardRun
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.standards import StandardRates
from emisfact.core.standards import Standard
from emisfact.models.aermod.settings import AermodSettings
from emisfact.models.aermod.syntax import source_types
from emisfact.models.aermod.syntax.flags import WIND_BOUNDS
from emisfact.models.aermod.syntax.ids import GROUP_WIDTH, ID_WIDTH
from emisfact.models.aermod.update.user_runs import UserRun, check_copy_settings, find_runs
from emisfact.models.aermod.write import cards
from emisfact.models.aermod.write.plan import announce_large_files, check_scheme, make_plan
from emisfact.models.protocol import ModelContext, Resemblance, UpdatedRun
from emisfact.models.trial import Check, Trial

if TYPE_CHECKING:
    from emisfact.models.aermod.standards.runs import BaseRun
    from emisfact.models.aermod.update.plan import CopyPlan

_SOURCE_CARD = re.compile(
    r"^[ \t]*(?:(?:CO|SO)[ \t]+STARTING"
    r"|(?:SO)?[ \t]*(?:LOCATION|SRCPARAM|EMISFACT|INCLUDED|SRCGROUP)[ \t]+\S)",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True)
class Aermod:
    """The members are described in `protocol.Model`. `runs` are those named under 'deck'.

    `base_runs` are those from which the runs of each standard are made.
    """

    name = section = "aermod"
    title = "AERMOD"
    settings_type = AermodSettings
    tolerance = 1e-6
    is_default = has_horizontal_outlets = True
    utc_offset = None
    id_width = ID_WIDTH
    group_width = GROUP_WIDTH
    versions = ("aermod",)
    stands_for: ClassVar[Mapping[str, str]] = {"NO2": "NOX"}

    settings: AermodSettings = field(default_factory=AermodSettings)
    runs: tuple[UserRun, ...] = ()
    base_runs: Mapping[Standard, "BaseRun"] = field(default_factory=dict, compare=False)

    @property
    def standards(self) -> Sequence[Standard]:
        return list(self.base_runs)

    @property
    def has_run(self) -> bool:
        return bool(self.runs or self.base_runs)

    @property
    def unit_rates(self) -> bool:
        return self.settings.unit_rates

    def configured(self, settings: AermodSettings, context: ModelContext) -> Self:
        with context.problems.catch(context.where("scheme")):
            check_scheme(settings.scheme, context.calendar)
        check_copy_settings(settings, context)
        runs = find_runs(settings, context)
        base_runs: Mapping[Standard, BaseRun] = {}
        if context.standards:
            from emisfact.models.aermod.standards.runs import find_base_runs

            base_runs = find_base_runs(settings, runs, context)
        if runs or base_runs:  # A copy must find its sources under their own ids.
            settings = settings.model_copy(update={"keep_ids": True})
        return replace(self, settings=settings, runs=runs, base_runs=base_runs)

    def receptors(self) -> Floats:
        from emisfact.models.aermod.read.run import RunReader

        found = [no_receptors()]
        for path in {run.path for run in (*self.runs, *(b.run for b in self.base_runs.values()))}:
            reader = RunReader(path)
            reader.read_cards()
            found.append(reader.deck.receptors())
        return np.unique(np.concatenate(found), axis=0)

    def run_files(self, settings: AermodSettings) -> list[str]:
        deck = settings.deck
        return list(deck.values()) if isinstance(deck, dict) else [deck] if deck else []

    def plan(self, emissions: Emissions) -> ModelPlan:
        return make_plan(emissions, self.settings, emissions.pollutants, WIND_BOUNDS)

    def write(self, folder: Path, emissions: Emissions, plan: ModelPlan, title: str) -> list[Path]:
        announce_large_files(emissions, plan)
        return cards.write(folder, emissions, plan, title)

    def update(
        self, folder: Path, final_folder: Path, emissions: Emissions, plan: ModelPlan
    ) -> list[UpdatedRun]:
        from emisfact.models.aermod.update.copies import RunCopier, pollutant_targets

        updates, planned = [], self._plan_copies(emissions, plan)
        is_only_copy = sum(len(copies.plan.names) for copies in planned.values()) == 1
        for run, copies in planned.items():
            paths = RunCopier(run, copies, self.settings, folder, final_folder, is_only_copy).write(
                pollutant_targets(copies)
            )
            decks = [
                self.read(path, [final_folder])
                for path in track(paths, "Checking AERMOD", len(paths))
            ]
            updates.append(self._updated(copies, decks))
        return updates

    def write_runs(
        self, folder: Path, final_folder: Path, rates: StandardRates, title: str
    ) -> Iterator[tuple[StandardRun, UpdatedRun]]:
        from emisfact.models.aermod.read.run import RunReader
        from emisfact.models.aermod.standards.confirmation import wrong_controls
        from emisfact.models.aermod.standards.runs import plan_runs, write_run

        base = self.base_runs[rates.standard]
        for run in plan_runs(base, rates, self.settings, title):
            path = write_run(base, run, self.settings, folder, final_folder)
            reader = RunReader(path, [final_folder])
            update = self._updated(run.copies, [reader.read()])
            faults = list(wrong_controls(reader, run.controls))
            yield (
                run.controls.as_run(rates),
                replace(update, emissions=run.emissions, faults=faults),
            )

    def _updated(self, copies: "CopyPlan", decks: Sequence[Deck]) -> UpdatedRun:
        # POLLUTID may have had to differ from the pollutant's name.
        for deck, name in zip(decks, copies.plan.names.values(), strict=True):
            deck.keep_only(deck.pollutants[0], name)
        original, parameters = copies.original.reader.deck, self.settings.parameters or "undecided"
        return UpdatedRun(original, decks, copies.match, copies.plan, copies.emissions, parameters)

    def verify(self, trial: Trial) -> list[Check]:
        from emisfact.models.aermod.standards.runs import plan_runs
        from emisfact.models.aermod.verify.checks import verify_files, verify_run

        if rates := trial.standard_rates:
            runs = plan_runs(self.base_runs[rates.standard], rates, self.settings)
            return [check for run in runs for check in verify_run(trial, run)]
        return verify_files(trial, list(self._plan_copies(trial.emissions, trial.plan).values()))

    def _plan_copies(self, emissions: Emissions, plan: ModelPlan) -> dict[UserRun, "CopyPlan"]:
        from emisfact.models.aermod.update.plan import plan_copies, read_original

        runs = (run for run in self.runs if plan.names.keys() & run.pollutants)
        return {
            run: plan_copies(
                read_original(run.path), emissions, run.pollutants, self.settings, plan
            )
            for run in runs
        }

    def resemblance(self, text: str) -> Resemblance:
        from emisfact.models.aermod.listing.reader import is_listing

        if is_listing(text):
            return Resemblance.CERTAIN
        # Its keywords are ordinary words, which may also start a comment in another model's file.
        return Resemblance.LIKELY if _SOURCE_CARD.search(text) else Resemblance.NONE

    def read(self, path: Path, also_in: Sequence[Path] = ()) -> Deck:
        from emisfact.models.aermod.listing.reader import read_run_or_listing

        return read_run_or_listing(path, also_in)

    def read_written(self, path: Path, final_folder: Path) -> Deck:
        from emisfact.models.aermod.read.run import RunReader

        return RunReader(path, [final_folder], followed_by=path.with_name(cards.GROUPS_FILE)).read()

    def release(self, source: ModelSource) -> dict[str, float]:
        return source_types.release(source)
