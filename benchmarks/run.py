"""Generate seeded projects, and print speed and memory as ratios measured in this run.

The floor is the time that Python takes to import xarray, shapely, pyproj and netCDF4.
"""

import argparse
import importlib.util
import os
import platform
import shutil
import statistics
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from monitors import generate_monitors
from national import generate_national
from permit import generate_permit
from projects import generate
from stages import STAGES
from timing import Cost, emisfact, floor, run_python
from workbook import generate_workbook

HERE = Path(__file__).parent
_FLAT = 1.25
_LARGEST = "region"
_PROFILES = "profiles"


class Result(NamedTuple):
    """`is_met` is None where there is no target, or nothing could be measured."""

    measured: str
    target: str
    is_met: bool | None


class Row(NamedTuple):
    work: str
    measure: Callable[[], Result]


def at_most(
    ratio: float, of: str, target: float, memory: tuple[float, float] | None = None
) -> Result:
    """`memory` is the gigabytes used, and the most that are allowed."""
    measured, wanted, is_met = f"{ratio:.3g} x {of}", f"{target:g} x", ratio <= target
    if memory:
        used, allowed = memory
        measured, wanted = f"{measured}, {used:.2f} GB", f"{wanted}, {allowed:g} GB"
        is_met = is_met and not used > allowed
    return Result(measured, wanted, is_met)


def floors(
    target: float, *arguments: object, repeats: int = 5, fresh: Path | None = None
) -> Result:
    return at_most(emisfact(*arguments, repeats=repeats, fresh=fresh).floors, "floor", target)


def seconds_of(job: str, project: Path) -> float:
    return float(run_python(HERE / "calls.py", job, project).output.split()[-1])


def against_peer(job: str, peer: str, project: Path) -> Result:
    if importlib.util.find_spec(peer) is None:
        return Result(f"{peer} is not installed", "10 x", None)
    ours, theirs = (seconds_of(f"{who}_{job}", project) for who in ("our", peer))
    return Result(f"{theirs / ours:.3g} x as fast as {peer}", "10 x", theirs / ours >= 10)


def against_bare(job: str, bare: str, project: Path) -> Result:
    ours, theirs = (seconds_of(f"{who}_{job}", project) for who in ("our", "bare"))
    return at_most(ours / theirs, bare, 5)


def flat_memory(one_year: Path, five_years: Path) -> Result:
    short, long = (
        emisfact("build", project, "--only", "aermod", repeats=1).gigabytes
        for project in (one_year, five_years)
    )
    return at_most(long / short, f"one year's {short:.2f} GB", _FLAT)


def built(project: Path) -> Path:
    """Return the folder of a project's AERMOD files, which are built if no earlier row did so."""
    if not (project / "out").exists():
        run_python("-m", "emisfact", "build", project, "--only", "aermod")
    return project / "out"


@dataclass
class Benchmark:
    """Each row, and the projects that several share, which are generated when first needed."""

    scratch: Path

    def rows(self) -> dict[str, Row]:
        """Return the rows by their names on the command line."""
        return {
            "init": Row("init --from, nine sheets and 6,000 rows", self.draft),
            "quarry": Row("check of the quarry", self.check_quarry),
            "permit": Row("A permit of 40 runs on five years of weather", self.build_permit),
            "permit-hourly": Row("The same, with hourly files", self.build_hourly_permit),
            "permit-large": Row("The same, with 150 sources on many schedules", self.large_permit),
            "review": Row("Reviewing a folder of 40 runs", self.review),
            "aermod": Row("10,000 polygons, AERMOD", partial(self.one_model, "aermod", 5)),
            "default": Row("10,000 polygons, every default output", self.every_output),
            _LARGEST: Row("100,000 polygons, every default output", self.region),
            "calpuff5": Row("10,000 polygons, CALPUFF 5", partial(self.one_model, "calpuff5", 8)),
            "calpuff7": Row("10,000 polygons, CALPUFF 7", partial(self.one_model, "calpuff7", 8)),
            "check": Row("10,000 polygons, check", lambda: floors(4, "check", self.port)),
            "help": Row("emisfact --help", lambda: floors(0.5, "--help")),
            "dewey": Row("Dewey-Burdock, three models", self.dewey_burdock),
            "pyaermod": Row("AERMOD hourly file, 200 sources, a year", self.pyaermod),
            "five-years": Row("Memory to write and prove five years of that", self.five_years),
            "audit": Row("Auditing one year of that", self.audit),
            "areas": Row("CALPUFF hourly files, 200 areas, a year", self.areas),
            "campd": Row("Memory for five years of CAMPD data, 20 units", self.campd),
            "emiproc": Row("Hourly series, 2,000 sources x 4 emitters", self.emiproc),
            "ff10": Row("FF10, a million rows", self.ff10),
        }

    @cached_property
    def permit(self) -> Path:
        return generate_permit(self.scratch / "permit")

    @cached_property
    def hourly_permit(self) -> Path:
        return generate_permit(self.scratch / "hourly permit", has_summer_time=True)

    @cached_property
    def quarry(self) -> Path:
        run_python("-m", "emisfact", "init", self.scratch / "quarry")
        return self.scratch / "quarry"

    @cached_property
    def port(self) -> Path:
        return generate(self.scratch / "port", 10_000, 200, 1000)

    @cached_property
    def port_cost(self) -> Cost:
        return emisfact("build", self.port, repeats=3, fresh=self.port / "out")

    @cached_property
    def hourly_year(self) -> Path:
        return generate(self.scratch / "hourly1", 200, 200, 400, 1, 1, "hourly")

    def draft(self) -> Result:
        book, draft = generate_workbook(self.scratch / "agency.xlsx"), self.scratch / "draft"
        return floors(6, "init", draft, "--from", book, fresh=draft)

    def check_quarry(self) -> Result:
        return floors(1.5, "check", self.quarry)

    def build_permit(self) -> Result:
        return floors(8, "build", self.permit, repeats=3, fresh=self.permit / "out")

    def build_hourly_permit(self) -> Result:
        result = floors(8, "build", self.hourly_permit, repeats=1)
        shutil.rmtree(self.hourly_permit / "out")  # Its files take 0.7 GB.
        return result

    def large_permit(self) -> Result:
        permit = generate_permit(self.scratch / "large permit", is_large=True)
        cost = emisfact("build", permit, repeats=3, fresh=permit / "out")
        return Result(f"{cost.floors:.3g} x floor", "none", None)

    def review(self) -> Result:
        return floors(6, "audit", built(self.permit) / "runs")

    def one_model(self, model: str, target: float) -> Result:
        return floors(target, "build", self.port, "--only", model, fresh=self.port / "out")

    def every_output(self) -> Result:
        return at_most(self.port_cost.floors, "floor", 16, (self.port_cost.gigabytes, 1))

    def region(self) -> Result:
        cost = emisfact("build", generate(self.scratch / "region", 100_000, 200, 1000), repeats=1)
        ratio = cost.seconds / self.port_cost.seconds
        return at_most(ratio, "the time of 10,000", 12, (cost.gigabytes, 2))

    def dewey_burdock(self) -> Result:
        example, models = HERE.parent / "examples" / "dewey-burdock", "aermod,calpuff5,calpuff7"
        return floors(2.5, "build", example, "-o", self.scratch / "out", "--only", models)

    def pyaermod(self) -> Result:
        return against_peer("file", "pyaermod", self.hourly_year)

    def five_years(self) -> Result:
        five = generate(self.scratch / "hourly5", 200, 200, 400, 1, 5, "hourly")
        return flat_memory(self.hourly_year, five)

    def audit(self) -> Result:
        return floors(5, "audit", built(self.hourly_year) / "aermod" / "PM10.inc")

    def areas(self) -> Result:
        hourly, folder = 'utc_offset = -7\ncalpuff.scheme = "hourly"', self.scratch / "areas"
        areas = generate(folder, 200, 200, 1000, 5, 1, more_settings=hourly, corners=(4, 4))
        return against_bare("calpuff", "a bare write", areas)

    def campd(self) -> Result:
        return flat_memory(*(generate_monitors(self.scratch / f"campd{n}", 20, n) for n in (1, 5)))

    def emiproc(self) -> Result:
        return against_peer(
            "series", "emiproc", generate(self.scratch / "series", 2000, 1, 4, 1, 1)
        )

    def ff10(self) -> Result:
        national = generate_national(self.scratch / "national", 1_000_000)
        return against_bare("ff10", "a bare read", national)

    def print_profiles(self) -> None:
        print(f"\n| Work | {' | '.join(STAGES)} | other |\n|{'---|' * (len(STAGES) + 2)}")
        commands = {
            "check of the quarry": ("check", self.quarry),
            "A permit of 40 runs": ("build", self.permit),
            "The same, with hourly files": ("build", self.hourly_permit),
            **{
                f"10,000 polygons, {model}": ("build", self.port, "--only", model)
                for model in ("aermod", "calpuff5", "calpuff7")
            },
            "10,000 polygons, check": ("check", self.port),
            "10,000 polygons, every default output": ("build", self.port),
        }
        for work, arguments in commands.items():
            shutil.rmtree(arguments[1] / "out", ignore_errors=True)
            print(f"| {work} | {run_python(HERE / 'stages.py', *arguments).output.strip()} |")


def chosen_names(known: list[str]) -> list[str]:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"some of {', '.join(known)}; default: all")
    parser.add_argument("--quick", action="store_true", help="leave out 100,000 polygons")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in known]:
        parser.error(f"there is no row {unknown[0]}; choose from {', '.join(known)}")
    names = dict.fromkeys(arguments.rows or known)
    return [name for name in names if not (arguments.quick and name == _LARGEST)]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        benchmark = Benchmark(Path(scratch))
        rows = benchmark.rows()
        names = chosen_names([*rows, _PROFILES])
        print(
            f"Floor {statistics.median(floor(9)):.2f} s on {os.cpu_count()} {platform.machine()} "
            f"cores, Python {platform.python_version()}\n"
        )
        print("| Work | Measured | Target | Met |\n|---|---|---|---|")
        for row in (rows[name] for name in names if name in rows):
            measured, target, is_met = row.measure()
            met = {True: "yes", False: "NO", None: ""}[is_met]
            print(f"| {row.work} | {measured} | {target} | {met} |", flush=True)
        if _PROFILES in names:
            benchmark.print_profiles()


if __name__ == "__main__":
    main()
