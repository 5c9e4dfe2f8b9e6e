"""Generate seeded projects, and print speed and memory as ratios measured in this run.

The floor is the time that Python takes to import xarray, shapely, pyproj and netCDF4.
"""

import argparse
import importlib.util
import math
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from projects import generate

HERE = Path(__file__).parent
Row = tuple[str, str, str, bool | None]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def measure(*arguments: object, repeats: int = 5) -> Cost:
    """The fastest of some runs of Python. Peak memory is NaN on Windows."""
    costs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile("w+") as output:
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
            costs.append(Cost(seconds, peak, output.read()))
        if process.returncode:
            sys.exit(f"{arguments} failed:\n{costs[-1].output}")
    return min(costs)


def emisfact(*arguments: object, repeats: int = 5) -> Cost:
    return measure("-m", "emisfact", *arguments, repeats=repeats)


def against(
    work: str, cost: Cost, base: float, name: str, target: float, gigabytes: float | None = None
) -> Row:
    measured, goal = f"{cost.seconds / base:.2f} x {name}", f"{target:g} x"
    if gigabytes:
        measured, goal = f"{measured}, {cost.gigabytes:.2f} GB", f"{goal}, {gigabytes:g} GB"
    return (
        work,
        measured,
        goal,
        cost.seconds / base <= target and not cost.gigabytes > (gigabytes or math.inf),
    )


def against_peer(work: str, job: str, peer: str, project: Path) -> Row:
    if importlib.util.find_spec(peer) is None:
        return work, f"{peer} is not installed", "10 x", None
    ours, theirs = (
        float(measure(HERE / "hourly.py", f"{who}_{job}", project, repeats=1).output.split()[-1])
        for who in ("our", peer)
    )
    return work, f"{theirs / ours:.1f} x faster than {peer}", "10 x", theirs / ours >= 10


def rows(scratch: Path, floor: float, quick: bool) -> Iterator[Row]:
    yield against("emisfact --help", emisfact("--help"), floor, "floor", 0.5)
    example = emisfact(
        "build",
        HERE.parent / "examples" / "dewey-burdock",
        "-o",
        scratch / "out",
        "--only",
        "aermod,calpuff5,calpuff7",
    )
    yield against("Dewey-Burdock, three models", example, floor, "floor", 2.5)

    port = generate(scratch / "port", 10_000, 200, 1000)
    base = emisfact("build", port, "--only", "aermod", repeats=3)
    yield against("10,000 polygons, AERMOD", base, floor, "floor", 8, 1)
    if not quick:
        region = generate(scratch / "region", 100_000, 200, 1000)
        large = emisfact("build", region, "--only", "aermod", repeats=1)
        yield against("100,000 polygons, AERMOD", large, base.seconds, "10,000", 12, 2)
        for name, project, limit in (("10,000", port, 1), ("100,000", region, 2)):
            cube = emisfact("build", project, "--only", "cube", repeats=1)
            yield (
                f"{name} polygons, cube.nc",
                f"{cube.seconds / floor:.0f} x floor, {cube.gigabytes:.2f} GB",
                f"{limit} GB",
                not cube.gigabytes > limit,
            )

    year, five = (generate(scratch / f"hourly{n}", 200, 200, 400, 1, n, "hourly") for n in (1, 5))
    yield against_peer("HOUREMIS, 200 sources x 8,760 hours", "file", "pyaermod", year)
    short, long = (
        emisfact("build", p, "--only", "aermod", repeats=1).gigabytes for p in (year, five)
    )
    yield (
        "Memory to write and check 5 years",
        f"{long / short:.2f} x 1 year ({short:.2f} GB)",
        "flat",
        not long / short > 1.25,
    )
    yield against(
        "Auditing one year of that",
        emisfact("audit", year / "out" / "aermod" / "PM10.inc"),
        floor,
        "floor",
        5,
    )
    yield against_peer(
        "Hourly series, 2,000 sources x 4 emitters",
        "series",
        "emiproc",
        generate(scratch / "series", 2000, 1, 4, 1, 1),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="leave out 100,000 polygons and the cubes"
    )
    quick = parser.parse_args().quick
    floor = measure("-c", "import xarray, shapely, pyproj, netCDF4", repeats=9).seconds
    print(
        f"Floor {floor:.2f} s on {os.cpu_count()} {platform.machine()} cores, "
        f"Python {platform.python_version()}\n"
    )
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for *cells, met in rows(Path(scratch), floor, quick):
            print(
                f"| {' | '.join(cells)} | {'' if met is None else 'yes' if met else 'NO'} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
