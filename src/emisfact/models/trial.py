"""What the models share for `emisfact verify`: the trial that they are given, and its checks."""

import os
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, Unpack

from emisfact.common.messages import Details, Problem, bad_input
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.standards import StandardRates


@dataclass(frozen=True)
class Trial:
    """One model's executable, the files for it to confirm, and what they are meant to emit.

    `written` is the model's folder in the output, which a trial must leave as it is. `scratch` is
    an empty folder to work in. `sample` holds the pieces whose hourly rates are to be measured.
    `deadline` is on the clock of `time.monotonic`. With `standard_rates`, the files are the
    runs for those.
    """

    executable: Path
    written: Path
    scratch: Path
    emissions: Emissions
    plan: ModelPlan
    sample: Sequence[Piece]
    deadline: float
    standard_rates: StandardRates | None = None

    def run(self, folder: Path, *arguments: str) -> str:
        """Run the executable in `folder`, and return what it printed."""
        try:
            done = subprocess.run(
                [self.executable, *arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=max(self.deadline - time.monotonic(), 0.001),
                check=False,
            )
        except subprocess.TimeoutExpired as error:
            raise bad_input(
                "The model did not finish within the time limit, so nothing is confirmed.",
                "Raise --time-limit, or lower --sample.",
                self.executable.name,
                code="verify-time-limit",
            ) from error
        except OSError as error:
            raise bad_input(
                f"The program cannot be started ({error.strerror}).",
                "Give the model's executable for this operating system.",
                self.executable.name,
                code="executable-cannot-start",
            ) from error
        return done.stdout.decode("latin-1")


class Refuted(Exception):
    """Ends one check, which has failed. Unlike an `InputError`, it lets the others go on."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = replace(problem, severity="fault")


def refuted(cause: str, **details: Unpack[Details]) -> Refuted:
    """Return the exception for a failed check. It has no place, as the check names its subject."""
    return Refuted(Problem("", cause, **details))


@dataclass(frozen=True)
class Check:
    """What the executable showed of a file or a source: a `confirmation`, or else a `problem`."""

    subject: str
    confirmation: str = ""
    problem: Problem | None = None

    @classmethod
    def of(cls, subject: str, confirm: Callable[[], str]) -> Self:
        """Make a check by calling `confirm`, which returns a confirmation or raises `Refuted`."""
        try:
            return cls(subject, confirm())
        except Refuted as error:
            return cls(subject, problem=error.problem)

    @property
    def passed(self) -> bool:
        return self.problem is None

    @property
    def detail(self) -> str:
        """What to tell the user, whether it passed or not."""
        return self.confirmation if self.problem is None else str(self.problem)


def link_or_copy(file: Path, target: Path) -> None:
    """Put at `target` a file that the model only reads. A link spares copying a large one.

    Windows gets a copy. A link there shares the file's read-only mark and its locks, so it could
    not always be removed without changing the user's file.
    """
    if os.name != "nt":
        with suppress(OSError):
            target.hardlink_to(file)
            return
    try:
        shutil.copyfile(file, target)
    except OSError as error:
        raise bad_input(
            f"The file cannot be copied to the temporary folder ({error.strerror}).",
            "Close any program that has it open, and check that the disk has room.",
            file.name,
            code="verify-cannot-copy",
        ) from error
