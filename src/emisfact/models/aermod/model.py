"""AERMOD behind the models' protocol."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, Self

from emisfact.common.progress import track
from emisfact.core.deck import Deck, ModelSource
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.models.aermod.listing.reader import is_listing, read_run_or_listing
from emisfact.models.aermod.read.run import RunReader
from emisfact.models.aermod.settings import AermodSettings
from emisfact.models.aermod.syntax import source_types
from emisfact.models.aermod.syntax.flags import WIND_BOUNDS
from emisfact.models.aermod.syntax.ids import GROUP_WIDTH, ID_WIDTH
from emisfact.models.aermod.update.copies import RunCopier
from emisfact.models.aermod.update.plan import CopyPlan, plan_copies, read_original
from emisfact.models.aermod.update.user_runs import UserRun, check_copy_settings, find_runs
from emisfact.models.aermod.verify.checks import verify_files
from emisfact.models.aermod.write import cards
from emisfact.models.aermod.write.plan import announce_large_files, check_scheme, make_plan
from emisfact.models.protocol import ModelContext, Resemblance, UpdatedRun
from emisfact.models.trial import Check, Trial

_SOURCE_CARD = re.compile(
    r"^[ \t]*(?:(?:CO|SO)[ \t]+STARTING"
    r"|(?:SO)?[ \t]*(?:LOCATION|SRCPARAM|EMISFACT|INCLUDED|SRCGROUP)[ \t]+\S)",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True)
class Aermod:
    """The members are described in `protocol.Model`. `runs` are those named under 'deck'."""

    name = section = "aermod"
    title = "AERMOD"
    settings_type = AermodSettings
    tolerance = 1e-6
    is_default = True
    utc_offset = None
    id_width = ID_WIDTH
    group_width = GROUP_WIDTH
    versions = ("aermod",)
    stands_for: ClassVar[Mapping[str, str]] = {"NO2": "NOX"}

    settings: AermodSettings = field(default_factory=AermodSettings)
    runs: tuple[UserRun, ...] = ()

    @property
    def has_run(self) -> bool:
        return bool(self.runs)

    @property
    def unit_rates(self) -> bool:
        return self.settings.unit_rates

    def configured(self, settings: AermodSettings, context: ModelContext) -> Self:
        with context.problems.catch(context.where("scheme")):
            check_scheme(settings.scheme, context.calendar)
        check_copy_settings(settings, context)
        return replace(self, settings=settings, runs=find_runs(settings, context))

    def plan(self, emissions: Emissions, wind_bounds: Sequence[float] = WIND_BOUNDS) -> ModelPlan:
        settings = self.settings
        keep_ids = settings.keep_ids or self.has_run
        mode = emissions.fit_mode(settings.fit)
        return make_plan(emissions, settings.scheme, mode, settings.roads, keep_ids, wind_bounds)

    def write(self, folder: Path, emissions: Emissions, plan: ModelPlan, title: str) -> list[Path]:
        announce_large_files(emissions, plan)
        return cards.write(folder, emissions, plan, title)

    def update(
        self, folder: Path, final_folder: Path, emissions: Emissions, plan: ModelPlan
    ) -> list[UpdatedRun]:
        updates, planned = [], self._plan_copies(emissions, plan)
        is_only_copy = sum(len(copies.plan.names) for copies in planned.values()) == 1
        for run, copies in planned.items():
            paths = RunCopier(
                run, copies, self.settings, folder, final_folder, is_only_copy
            ).write()
            decks = [
                self.read(path, [final_folder])
                for path in track(paths, "Checking AERMOD", len(paths))
            ]
            # POLLUTID may have had to differ from the pollutant's name.
            for deck, name in zip(decks, copies.plan.names.values(), strict=True):
                deck.keep_only(deck.pollutants[0], name)
            original = copies.original.reader.deck
            updates.append(UpdatedRun(original, decks, copies.match, copies.plan, copies.emissions))
        return updates

    def verify(self, trial: Trial) -> list[Check]:
        return verify_files(trial, list(self._plan_copies(trial.emissions, trial.plan).values()))

    def _plan_copies(self, emissions: Emissions, plan: ModelPlan) -> dict[UserRun, CopyPlan]:
        runs = (run for run in self.runs if plan.names.keys() & run.pollutants)
        return {
            run: plan_copies(read_original(run.path), emissions, run.pollutants, plan, self.plan)
            for run in runs
        }

    def resemblance(self, text: str) -> Resemblance:
        if is_listing(text):
            return Resemblance.CERTAIN
        # Its keywords are ordinary words, which may also start a comment in another model's file.
        return Resemblance.LIKELY if _SOURCE_CARD.search(text) else Resemblance.NONE

    def read(self, path: Path, also_in: Sequence[Path] = ()) -> Deck:
        return read_run_or_listing(path, also_in)

    def read_written(self, path: Path, final_folder: Path) -> Deck:
        return RunReader(path, [final_folder], followed_by=path.with_name(cards.GROUPS_FILE)).read()

    def release(self, source: ModelSource) -> dict[str, float]:
        return source_types.release(source)
