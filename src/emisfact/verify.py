"""The written files, confirmed by the user's own model executables."""

import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from emisfact.common.messages import bad_input, counted
from emisfact.common.progress import announce
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.models.protocol import Verifiable
from emisfact.models.trial import Check, Trial
from emisfact.project import Project


@dataclass(frozen=True)
class Outcome:
    """One model's checks of one set of files."""

    heading: str
    checks: Sequence[Check]


def find_executable(name: str) -> Path:
    """A path, or a program on the PATH."""
    found = name if Path(name).is_file() else shutil.which(name)
    if found is None:
        raise bad_input(
            f"There is no program '{name}'.", "Give the path of the model's executable."
        )
    return Path(found).absolute()


def verify_files(
    folders: Mapping[Project, Path], executables: Mapping[str, Path], most: int, seconds: float
) -> Iterator[Outcome]:
    """`folders` hold each project's output. At most `most` model sources of each are measured."""
    deadline = time.monotonic() + seconds
    for project, folder in folders.items():
        for name, executable in executables.items():
            model = project.models[name]
            assert isinstance(model, Verifiable)
            emissions = project.emissions_for(model)
            plan = model.plan(emissions)
            sample = choose_sample(emissions, plan, most)
            announce(f"Running {executable.name} on {folder / name} ...")
            with tempfile.TemporaryDirectory(prefix="emisfact-") as scratch:
                trial = Trial(
                    executable=executable,
                    written=(folder / name).absolute(),
                    scratch=Path(scratch),
                    emissions=emissions,
                    plan=plan,
                    sample=sample,
                    deadline=deadline,
                )
                checks = model.verify(trial)
            groups = {emissions.sources[piece.source].group for piece in sample}
            scope = f"all {counted(len(sample), 'model source')}"
            if len(sample) < len(plan.pieces):
                scope = (
                    f"a sample of {len(sample):,} of {len(plan.pieces):,} model sources, "
                    f"from {len(groups):,} of {counted(len(emissions.groups), 'group')}"
                )
            yield Outcome(f"{project.title}, {model.title}: {scope}", checks)


def choose_sample(emissions: Emissions, plan: ModelPlan, most: int) -> list[Piece]:
    """One piece of each group and type in turn, from the group with the most mass down.

    A group's sources share their factors, so a second piece tells less than another group's first.
    """
    totals = emissions.period_mass.sum(axis=0)
    importance = (emissions.period_mass / (totals + (totals == 0))).max(axis=1)
    kinds: dict[tuple[int, str], list[int]] = {}
    for index, piece in enumerate(plan.pieces):
        kinds.setdefault((emissions.group_index[piece.source], piece.model.type), []).append(index)
    ranked = [kinds[kind] for kind in sorted(kinds, key=lambda kind: -importance[kind[0]])]
    in_turn = [index for turn in zip_longest(*ranked) for index in turn if index is not None]
    return [plan.pieces[index] for index in sorted(in_turn[:most])]
