"""Every build that passes runs in AERMOD. RANDOM_BUILDS raises the number of builds."""

import os
import shutil
from collections import Counter
from itertools import count
from pathlib import Path

from support import aermod, random_runs

import emisfact
from emisfact.verify import WrittenFolder, verify_files

BUILDS = int(os.environ.get("RANDOM_BUILDS", 8))


def outcome(folder):
    if aermod.execute(folder / "run.inp"):
        return "the run itself stops"
    try:
        result = emisfact.build_project(folder, only=["aermod"])
    except emisfact.InputError as error:
        assert all(problem.where and problem.remedy for problem in error.problems)
        return "refused"
    assert result.passed, result.warnings
    for copy in (result.folder / "aermod").glob("*.inp"):
        assert not aermod.execute(copy), copy
    # A whole year takes a second for each file, so those are only set up.
    is_short = "years" not in (folder / "project.toml").read_text("utf-8")
    executables = {"aermod": Path(os.environ["AERMOD_EXE"])}
    (verified,) = verify_files(
        [WrittenFolder(result.project, "aermod", result.folder / "aermod")],
        executables,
        8 * is_short,
        600,
    )
    failed = tuple(check for check in verified.checks if not check.passed)
    assert not failed, failed
    return "passed"


@aermod.needs_aermod
def test_a_build_that_passes_runs(tmp_path):
    outcomes, seeds = Counter(), count()
    while outcomes["passed"] < BUILDS:
        folder = random_runs.write(tmp_path / str(seed := next(seeds)), seed)
        outcomes[outcome(folder)] += 1
        shutil.rmtree(folder)
        assert outcomes.total() < 2 * BUILDS + 10, outcomes
    print(dict(outcomes))
