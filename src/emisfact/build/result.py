"""What a build gives back."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from emisfact.build.changes import BuildChanges
from emisfact.build.model_files import WrittenModel
from emisfact.build.runs import WrittenRuns
from emisfact.common.messages import Assumption, Problem, assumptions_among
from emisfact.core.balance import MassBalance
from emisfact.core.sources import Source
from emisfact.outputs.tables.project import balance_table
from emisfact.outputs.tables.runs import run_table
from emisfact.project import Project

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False)
class BuildResult:
    """What a build wrote and found.

    Attributes
    ----------
    project : Project
    folder : Path
        Where the output is. After a failed check it holds only the evidence, and earlier output
        is untouched.
    passed : bool
        Whether the rates follow from the stated figures, and every model's files from the rates.
    balance : pandas.DataFrame
        The rows of balance.csv: each source's mass in the inventory and as written.
    sets : dict of BuildResult
        Those of the short-term sets, by averaging time.
    runs : pandas.DataFrame
        The rows of runs.csv: each run for the `standards`, and the result to read from it.
    changes : BuildChanges
        What the whole build changed in the folder, and which results are out of date.
    costs : list of str
        What each scheme that is coarser than the activity loses.
    warnings : list of Problem
        All that was found doubtful or wrong, assumptions included.
    assumptions : tuple of Assumption
        The readings that the input does not settle, and that could change a number.

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> result = emisfact.build_project("quarry", only=["aermod"])
    >>> result.passed, result.balance["unit"][0]
    (True, 'ton/yr')
    """

    project: Project
    folder: Path
    balances: list[MassBalance] = field(default_factory=list)
    costs: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    changes: BuildChanges = field(default_factory=BuildChanges)
    written: list[WrittenModel] = field(default_factory=list)
    sets: "dict[str, BuildResult]" = field(default_factory=dict)
    written_runs: WrittenRuns = field(default_factory=WrittenRuns)

    def __repr__(self) -> str:
        return f"<BuildResult in {self.folder}: {'passed' if self.passed else 'FAILED'}>"

    @property
    def passed(self) -> bool:
        balances = (balance for result in self.with_sets for balance in result.balances)
        return not self.project.proof.faults and all(balance.passed for balance in balances)

    @property
    def with_sets(self) -> "list[BuildResult]":
        """This result, followed by those of its short-term sets."""
        return [self, *self.sets.values()]

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        return assumptions_among(self.warnings)

    @property
    def balance(self) -> "pd.DataFrame":
        """The rows of balance.csv."""
        return balance_table(self.project.emissions, self.balances, self.project.unit).frame()

    @property
    def runs(self) -> "pd.DataFrame":
        """The rows of runs.csv."""
        return run_table([written.run for written in self.written_runs.runs]).frame()

    @property
    def modeled_sources(self) -> dict[int, Source]:
        """The sources that the copies of the user's runs model otherwise, by their index."""
        found = dict(self.written_runs.sources)
        for result in self.with_sets:
            for files in result.written:
                found = files.sources | found
        return found

    @property
    def as_modeled(self) -> Project:
        """The project with the sources that its runs have, for people to read."""
        project, modeled = self.project, self.modeled_sources
        if not modeled:
            return project
        sources = [modeled.get(index, own) for index, own in enumerate(project.emissions.sources)]
        sets = {name: replace(own, sources=sources) for name, own in project.short_term.items()}
        return replace(
            project, emissions=replace(project.emissions, sources=sources), short_term=sets
        )
