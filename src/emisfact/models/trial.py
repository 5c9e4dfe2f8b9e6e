"""What a model needs to have the user's own executable confirm its files."""

import shutil
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from emisfact.common.messages import bad_input
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions


@dataclass(frozen=True)
class Check:
    """One thing that the executable confirmed or refuted. `detail` has the figures or its words."""

    subject: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Trial:
    """`written` is the model's folder in the output, which a trial must leave as it is.

    `scratch` is an empty folder to work in. `sample` holds the pieces whose hourly rates are to be
    measured. `deadline` is on the clock of `time.monotonic`.
    """

    executable: Path
    written: Path
    scratch: Path
    emissions: Emissions
    plan: ModelPlan
    sample: Sequence[Piece]
    deadline: float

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
            ) from error
        except OSError as error:
            raise bad_input(
                f"The program cannot be started ({error.strerror}).",
                "Give the model's executable for this operating system.",
                self.executable.name,
            ) from error
        return done.stdout.decode("latin-1")


def link_or_copy(file: Path, target: Path) -> None:
    """For a file that the model only reads, and that may be very large."""
    try:
        target.hardlink_to(file)
    except OSError:
        shutil.copyfile(file, target)
