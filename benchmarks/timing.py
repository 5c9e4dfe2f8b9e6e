"""Commands timed in new processes, with the floor timed between them."""

import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

_FLOOR = ("-c", "import xarray, shapely, pyproj, netCDF4")


class Run(NamedTuple):
    """Peak memory is NaN on Windows."""

    seconds: float
    gigabytes: float
    output: str


class Cost(NamedTuple):
    """The medians of some runs, and of the floors that were timed before, between and after."""

    seconds: float
    gigabytes: float
    floor: float

    @property
    def floors(self) -> float:
        return self.seconds / self.floor


def run_python(*arguments: object) -> Run:
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stdout=output, stderr=output
        )
        if hasattr(os, "wait4"):
            _, process.returncode, usage = os.wait4(process.pid, 0)
            peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
        else:
            peak = math.nan
            process.wait()
        seconds = time.perf_counter() - start
        output.seek(0)
        run = Run(seconds, peak, output.read())
    if process.returncode:
        sys.exit(f"{arguments} failed:\n{run.output}")
    return run


def floor(repeats: int = 1) -> list[float]:
    return [run_python(*_FLOOR).seconds for _ in range(repeats)]


def emisfact(*arguments: object, repeats: int = 5, fresh: Path | None = None) -> Cost:
    """`fresh` is a folder to remove before each run."""
    runs, floors = [], floor()
    for _ in range(repeats):
        if fresh and fresh.exists():
            shutil.rmtree(fresh)
        runs.append(run_python("-m", "emisfact", *arguments))
        floors += floor()
    return Cost(
        seconds=statistics.median(run.seconds for run in runs),
        gigabytes=statistics.median(run.gigabytes for run in runs),
        floor=statistics.median(floors),
    )
