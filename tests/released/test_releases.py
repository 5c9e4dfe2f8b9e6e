"""What a release stored or ran must keep giving the results that it gave.

Everything in a release's folder was made with that release. Never regenerate it.

A project's results may be only some of its files. A project with none is too large to store, and a
program prints its sums. Figures that a later release corrects are left out.
"""

import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support.files import MODELS, rows

import emisfact
from emisfact import plots

HERE = Path(__file__).parent
# Each release, and the project that its cube.nc was made from.
RELEASES = {"0.1.0": "workbook", "0.2.0": "calendar"}
# Digits in quotes are a code, such as an SCC, and so a word.
NUMBER = re.compile(r"(?<![\w.\"])-?\d+\.?\d*(?:[eE][-+]?\d+)?(?![\w.])")


def stored_as(pattern):
    return [
        (release, path.stem)
        for release in RELEASES
        for path in sorted((HERE / release).glob(pattern))
    ]


def assert_same(found, expected):
    """The words exactly, and the numbers but for the rounding of their last digit."""
    assert NUMBER.sub("#", found).split() == NUMBER.sub("#", expected).split()
    ours, theirs = ([float(n) for n in NUMBER.findall(text)] for text in (found, expected))
    np.testing.assert_allclose(ours, theirs, rtol=2e-7)


def what_the_model_reads(path, release):
    text = path.read_text("latin-1")
    if path.parent.name == "aermod":
        return re.sub(r"(?m)^\*\*.*\n", "", text)
    if path.parent.parent.name == "smoke":
        return re.sub(r"(?m)^# .*\n", "", text)
    if path.suffix == ".dat":
        if path.parent.name == "calpuff5":
            return text
        # Version 7's files begin with their format, a title, and a counted number of comments.
        first, comments, *lines = text.splitlines()
        return "\n".join([*first.split()[:2], *lines[int(comments) :]])
    if release == "0.1.0":
        # A correction: 0.1.0 gave a capped stack the momentum rise of an open one.
        text = text.replace("! FMFAC = 0.0 !", "")
    return "\n".join(re.findall(r"![^!]*!", text))


def is_model_input(path):
    if path.parent.name in MODELS:
        return path.suffix != ".csv"
    return path.parent.parent.name == "smoke"


@pytest.mark.parametrize(("release", "name"), stored_as("results/*"))
def test_a_stored_project_gives_the_same_model_input(release, name, tmp_path):
    stored = HERE / release / "results" / name
    files = [path for path in stored.rglob("*") if path.is_file()]
    folders = {part for path in files for part in path.relative_to(stored).parts}
    models = [model for model in [*MODELS, "smoke"] if model in folders]

    shutil.copytree(HERE / release / "projects" / name, tmp_path / "site")
    results = emisfact.build_scenarios(tmp_path / "site", tmp_path / "out", only=models)
    assert all(result.passed for result in results)

    assert sum(map(is_model_input, files)) >= 4
    for path in files:
        built = tmp_path / "out" / path.relative_to(stored)
        if is_model_input(path):
            assert_same(what_the_model_reads(built, release), what_the_model_reads(path, release))
            continue
        for ours, theirs in zip(rows(built), rows(path), strict=True):
            columns = [column for column in theirs if column != "relative_error"]
            assert_same(*(" ".join(row[column] for column in columns) for row in (ours, theirs)))


@pytest.mark.parametrize(("release", "name"), stored_as("programs/*.py"))
def test_a_program_prints_the_same(release, name, tmp_path, monkeypatch, capsys):
    programs = HERE / release / "programs"
    shutil.copytree(HERE / release / "projects", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(programs / f"{name}.py")
    assert_same(capsys.readouterr().out, (programs / f"{name}.txt").read_text("utf-8"))


@pytest.mark.parametrize(("release", "name"), RELEASES.items())
def test_a_stored_cube_is_plotted_as_its_project_is(release, name):
    project = emisfact.load_project(HERE / release / "projects" / name)
    stored, fresh = (
        plots.heatmap(data, pollutant="PM10", ax=Figure().subplots()).collections[0].get_array()
        for data in (HERE / release / "cube.nc", project)
    )
    assert stored.max() > 0
    np.testing.assert_allclose(stored.filled(0), fresh.filled(0), rtol=1e-12)


@pytest.mark.parametrize(("release", "name"), RELEASES.items())
def test_a_new_cube_holds_all_that_a_stored_one_does(release, name, tmp_path):
    project = emisfact.load_project(HERE / release / "projects" / name)
    emisfact.build_project(project, tmp_path, only=["cube"])
    with (
        xr.open_dataset(HERE / release / "cube.nc", decode_timedelta=False) as stored,
        xr.open_dataset(tmp_path / "cube.nc", decode_timedelta=False) as fresh,
    ):
        xr.testing.assert_allclose(fresh[list(stored.data_vars)], stored, rtol=1e-12, atol=0)
        for key, variable in project.cube().data_vars.items():
            np.testing.assert_allclose(variable, stored[key], rtol=1e-12)
