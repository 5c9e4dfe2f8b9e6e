"""Generate seeded projects, and print speed and memory as ratios measured in this run.

The floor is the time that Python takes to import xarray, shapely, pyproj and netCDF4.
"""

import argparse
import importlib.util
import os
import platform
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from monitors import generate_monitors
from national import generate_national
from projects import generate
from stages import STAGES
from timing import emisfact, floor, run_python
from workbook import generate_workbook

HERE = Path(__file__).parent
MODEL_TARGETS = {"aermod": 5, "calpuff5": 8, "calpuff7": 8}
_FLAT = 1.25


class Row(NamedTuple):
    """`is_met` is None where nothing could be measured."""

    work: str
    measured: str
    target: str
    is_met: bool | None


def at_most(
    work: str, ratio: float, of: str, target: float, memory: tuple[float, float] | None = None
) -> Row:
    """`memory` is the gigabytes used, and the most that are allowed."""
    measured, wanted, is_met = f"{ratio:.3g} x {of}", f"{target:g} x", ratio <= target
    if memory:
        used, allowed = memory
        measured, wanted = f"{measured}, {used:.2f} GB", f"{wanted}, {allowed:g} GB"
        is_met = is_met and not used > allowed
    return Row(work, measured, wanted, is_met)


def seconds_of(job: str, project: Path) -> float:
    return float(run_python(HERE / "calls.py", job, project).output.split()[-1])


def against_peer(work: str, job: str, peer: str, project: Path) -> Row:
    if importlib.util.find_spec(peer) is None:
        return Row(work, f"{peer} is not installed", "10 x", None)
    ours, theirs = (seconds_of(f"{who}_{job}", project) for who in ("our", peer))
    return Row(work, f"{theirs / ours:.3g} x as fast as {peer}", "10 x", theirs / ours >= 10)


def against_bare(work: str, job: str, bare: str, project: Path) -> Row:
    ours, theirs = (seconds_of(f"{who}_{job}", project) for who in ("our", "bare"))
    return at_most(work, ours / theirs, bare, 5)


def flat_memory(work: str, one_year: Path, five_years: Path) -> Row:
    short, long = (
        emisfact("build", project, "--only", "aermod", repeats=1).gigabytes
        for project in (one_year, five_years)
    )
    return at_most(work, long / short, f"one year's {short:.2f} GB", _FLAT)


def small_projects(scratch: Path) -> Iterator[Row]:
    yield at_most("emisfact --help", emisfact("--help").floors, "floor", 0.5)
    example, models = HERE.parent / "examples" / "dewey-burdock", "aermod,calpuff5,calpuff7"
    cost = emisfact("build", example, "-o", scratch / "out", "--only", models)
    yield at_most("Dewey-Burdock, three models", cost.floors, "floor", 2.5)
    book, draft = generate_workbook(scratch / "agency.xlsx"), scratch / "draft"
    cost = emisfact("init", draft, "--from", book, fresh=draft)
    yield at_most("init --from, nine sheets and 6,000 rows", cost.floors, "floor", 6)


def polygons(scratch: Path, quick: bool) -> Iterator[Row]:
    port = generate(scratch / "port", 10_000, 200, 1000)
    for model, target in MODEL_TARGETS.items():
        cost = emisfact("build", port, "--only", model)
        yield at_most(f"10,000 polygons, {model}", cost.floors, "floor", target)
    yield at_most("10,000 polygons, check", emisfact("check", port).floors, "floor", 4)
    base = emisfact("build", port, repeats=3)
    yield at_most(
        "10,000 polygons, every default output", base.floors, "floor", 20, (base.gigabytes, 1)
    )
    if not quick:
        large = emisfact("build", generate(scratch / "region", 100_000, 200, 1000), repeats=1)
        work, ratio = "100,000 polygons, every default output", large.seconds / base.seconds
        yield at_most(work, ratio, "the time of 10,000", 12, (large.gigabytes, 2))


def hourly_data(scratch: Path) -> Iterator[Row]:
    year, five = (generate(scratch / f"hourly{n}", 200, 200, 400, 1, n, "hourly") for n in (1, 5))
    yield against_peer("AERMOD hourly file, 200 sources, a year", "file", "pyaermod", year)
    yield flat_memory("Memory to write and prove five years of that", year, five)
    audit = emisfact("audit", year / "out" / "aermod" / "PM10.inc")
    yield at_most("Auditing one year of that", audit.floors, "floor", 5)

    hourly = 'utc_offset = -7\ncalpuff.scheme = "hourly"'
    areas = generate(scratch / "areas", 200, 200, 1000, 5, 1, more_settings=hourly, corners=(4, 4))
    yield against_bare("CALPUFF hourly files, 200 areas, a year", "calpuff", "a bare write", areas)

    monitors = (generate_monitors(scratch / f"monitors{n}", 20, n) for n in (1, 5))
    yield flat_memory("Memory for five years of CAMPD data, 20 units", *monitors)
    series = generate(scratch / "series", 2000, 1, 4, 1, 1)
    yield against_peer("Hourly series, 2,000 sources x 4 emitters", "series", "emiproc", series)
    national = generate_national(scratch / "national", 1_000_000)
    yield against_bare("FF10, a million rows", "ff10", "a bare read", national)


def print_profiles(port: Path) -> None:
    print(f"\n| 10,000 polygons | {' | '.join(STAGES)} | other |\n|{'---|' * (len(STAGES) + 2)}")
    commands = {model: ("build", port, "--only", model) for model in MODEL_TARGETS}
    commands |= {"check": ("check", port), "every default output": ("build", port)}
    for work, arguments in commands.items():
        print(f"| {work} | {run_python(HERE / 'stages.py', *arguments).output.strip()} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out 100,000 polygons")
    quick = parser.parse_args().quick
    print(
        f"Floor {statistics.median(floor(9)):.2f} s on {os.cpu_count()} {platform.machine()} "
        f"cores, Python {platform.python_version()}\n"
    )
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for rows in (small_projects(scratch), polygons(scratch, quick), hourly_data(scratch)):
            for *cells, is_met in rows:
                met = {True: "yes", False: "NO", None: ""}[is_met]
                print(f"| {' | '.join(cells)} | {met} |", flush=True)
        print_profiles(scratch / "port")


if __name__ == "__main__":
    main()
