"""`emisfact verify`: the user's own model executables confirm the written files.

The proof relies on our reading of each model's format, and this does not. How a model is run is
in the `verify` package of that model.
"""

import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from emisfact.common.messages import bad_input, counted
from emisfact.common.progress import announce, step
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.models.protocol import Verifiable
from emisfact.models.trial import Check, Trial
from emisfact.project import Project


@dataclass(frozen=True)
class Verification:
    """One model's checks of one set of files."""

    heading: str
    checks: Sequence[Check]


class WrittenFolder(NamedTuple):
    """Where a build has put one model's files for a project."""

    project: Project
    model: str
    path: Path


@step("Running the model")
def verify_files(
    folders: Sequence[WrittenFolder],
    executables: Mapping[str, Path],
    sample_size: int,
    seconds: float,
) -> Iterator[Verification]:
    """Yield the checks of each folder's files by its model's executable, all within `seconds`.

    `executables` are by the model's name. The hourly rates of at most `sample_size` model sources
    are measured in each file.
    """
    deadline = time.monotonic() + seconds
    for project, name, folder in folders:
        model, executable = project.models[name], executables[name]
        announce(f"Running {executable.name} on {folder} ...")
        has_runs = model is project.standards_model
        assert isinstance(model, Verifiable)
        for rates in project.standard_rates if has_runs else [None]:
            emissions = rates.emissions if rates else project.emissions_for(model)
            plan = model.plan(emissions)
            sample = choose_sample(emissions, plan, sample_size)
            with tempfile.TemporaryDirectory(prefix="emisfact-") as scratch:
                trial = Trial(
                    executable=executable,
                    written=folder.absolute(),
                    scratch=Path(scratch),
                    emissions=emissions,
                    plan=plan,
                    sample=sample,
                    deadline=deadline,
                    standard_rates=rates,
                )
                checks = model.verify(trial)
            subject = [project.title, *((rates.standard.title, rates.unit) if rates else ())]
            heading = ", ".join(filter(None, [*subject, model.title]))
            yield Verification(f"{heading}: {_describe_sample(emissions, plan, sample)}", checks)


def find_executable(name: str) -> Path:
    """Return the absolute path of a program, given its path or its name on the PATH."""
    found = name if Path(name).is_file() else shutil.which(name)
    if found is None:
        raise bad_input(
            f"There is no program '{name}'.",
            "Give the path of the model's executable.",
            code="executable-not-found",
        )
    return Path(found).absolute()


def _describe_sample(emissions: Emissions, plan: ModelPlan, sample: Sequence[Piece]) -> str:
    if len(sample) == len(plan.pieces):
        return f"all {counted(len(sample), 'model source')}"
    groups = {emissions.sources[piece.source].group for piece in sample}
    return (
        f"a sample of {len(sample):,} of {len(plan.pieces):,} model sources, "
        f"from {len(groups):,} of {counted(len(emissions.groups), 'group')}"
    )


def choose_sample(emissions: Emissions, plan: ModelPlan, sample_size: int) -> list[Piece]:
    """Return the pieces to measure: one of each group and type in turn, the largest group first.

    A group's sources share their factors, so a second piece tells less than another group's first.
    A group's size is its largest share of any pollutant's mass.
    """
    totals = emissions.period_mass.sum(axis=0)
    importance = (emissions.period_mass / (totals + (totals == 0))).max(axis=1)
    kinds: dict[tuple[int, str], list[int]] = {}
    for index, piece in enumerate(plan.pieces):
        kinds.setdefault((emissions.group_index[piece.source], piece.model.type), []).append(index)
    ranked = [kinds[kind] for kind in sorted(kinds, key=lambda kind: -importance[kind[0]])]
    in_turn = [index for turn in zip_longest(*ranked) for index in turn if index is not None]
    return [plan.pieces[index] for index in sorted(in_turn[:sample_size])]
