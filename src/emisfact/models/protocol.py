"""What the rest of emisfact may ask of a model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any, Literal, Protocol, Self, runtime_checkable

import pyproj

from emisfact.common.arrays import Floats
from emisfact.common.messages import Problem, Problems
from emisfact.common.setting_types import Section
from emisfact.core.deck import Deck, ModelSource
from emisfact.core.plan import ModelPlan, StandardRun
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.standards import StandardRates
from emisfact.core.sources import Source
from emisfact.core.standards import Standard
from emisfact.core.time.calendar import Calendar
from emisfact.inputs.formats.folder import InputFolder
from emisfact.models.matching import SourceMatch
from emisfact.models.trial import Check, Trial


@dataclass(frozen=True)
class ModelContext:
    """The parts of a project that a model checks its settings against.

    Faults are reported to `problems`. `where(key)` gives the place of a setting in the model's
    section. `find_run(name)` gives the file of one of the user's runs, and refuses one that is for
    another model. `folder` opens any other file of the project. `standards` are those that the
    model is to have runs for, and `standards_where` is the place of that setting.
    """

    calendar: Calendar
    pollutants: Sequence[str]
    crs: pyproj.CRS | None
    sources: Sequence[Source]
    problems: Problems
    where: Callable[[str], str]
    find_run: Callable[[str], Path]
    folder: InputFolder
    standards: Sequence[Standard] = ()
    standards_where: str = ""


@dataclass(frozen=True)
class UpdatedRun:
    """A run of the user's, and its copies as read back from disk.

    `match` tells which of their sources are ours. `plan` holds the pollutants and the fits that
    the copies were written with. A copy's `pollutants` stand in the order of the original's.
    `emissions` are on the run's own hours, where the copies cannot cover the project's period.
    `parameters` is the user's choice of whose release parameters they get, if the model offers one.
    `faults` are what the model itself finds wrong with them.
    """

    original: Deck
    copies: Sequence[Deck]
    match: SourceMatch
    plan: ModelPlan
    emissions: Emissions | None = None
    parameters: Literal["project", "run", "undecided"] | None = None
    faults: Sequence[Problem] = ()


class Resemblance(IntEnum):
    """How sure a model is that a text is its input."""

    NONE = 0
    LIKELY = 1
    CERTAIN = 2


@runtime_checkable
class Verifiable(Protocol):
    """A model whose executable can be asked to confirm the written files."""

    def verify(self, trial: Trial) -> list[Check]: ...


class Model(Protocol):
    """One version of one model. `configured` gives the one that serves a particular project."""

    @property
    def name(self) -> str:
        """Its folder in the output, and its word in `--only`."""

    @property
    def title(self) -> str:
        """Its name in messages."""

    @property
    def section(self) -> str:
        """Its section of project.toml, which several versions may share."""

    @property
    def settings_type(self) -> type[Section]:
        """What that section may hold."""

    @property
    def tolerance(self) -> float:
        """The relative error that its files' precision allows."""

    @property
    def id_width(self) -> int:
        """The most characters in a source's id."""

    @property
    def group_width(self) -> int:
        """The most characters in a group's id."""

    @property
    def versions(self) -> Sequence[str]:
        """Each `Deck.model` that takes this model's plan."""

    @property
    def stands_for(self) -> Mapping[str, str]:
        """Pollutant names under which its runs are given another pollutant's mass."""

    @property
    def has_horizontal_outlets(self) -> bool:
        """Whether its input tells a horizontal outlet from a capped one."""

    @property
    def is_default(self) -> bool:
        """Whether a project gets it without asking."""

    @property
    def utc_offset(self) -> float | None:
        """The clock of the user's run, in hours ahead of UTC, if that states one."""

    @property
    def has_run(self) -> bool:
        """Whether the project names a run of the user's for it to update."""

    @property
    def unit_rates(self) -> bool:
        """Whether each group is written at 1 g/s: as a mean, or as a short-term set's peak."""

    def configured(self, settings: Any, context: ModelContext, /) -> Self:
        """Return the model with a project's settings. Faults go to `context.problems`."""

    def plan(self, emissions: Emissions) -> ModelPlan:
        """Return the pieces that stand for each source, and the factors of each group."""

    def write(self, folder: Path, emissions: Emissions, plan: ModelPlan, title: str) -> list[Path]:
        """Write its input in `folder`, and return the files to read back."""

    def update(
        self, folder: Path, final_folder: Path, emissions: Emissions, plan: ModelPlan
    ) -> list[UpdatedRun]:
        """Write in `folder` copies of the user's runs that will work in `final_folder`."""

    def resemblance(self, text: str) -> Resemblance:
        """Return how likely it is that a file with this text is its input."""

    def read(self, path: Path, also_in: Sequence[Path] = ()) -> Deck:
        """Return what a file makes it emit. Files that this one names may lie in `also_in`."""

    def read_written(self, path: Path, final_folder: Path) -> Deck:
        """Return what a file of `write` makes it emit, with every other that a run reads too."""

    def release(self, source: ModelSource) -> dict[str, float]:
        """Return the release parameters of a source that it has read, named as in `Source`."""


@runtime_checkable
class StandardsModel(Model, Protocol):
    """A model that can compute design values. With `standards`, it gets runs in place of sets."""

    @property
    def standards(self) -> Sequence[Standard]:
        """Those that it has been configured for."""

    def receptors(self) -> Floats:
        """Return the receptors of all the user's runs, in metres on (receptor, 2)."""

    def run_files(self, settings: Any, /) -> list[str]:
        """Return the user's runs that its section of project.toml names."""

    def write_runs(
        self, folder: Path, final_folder: Path, rates: StandardRates, title: str
    ) -> Iterator[tuple[StandardRun, UpdatedRun]]:
        """Write the runs for these rates, as `update` does, and yield each as it was read back."""
