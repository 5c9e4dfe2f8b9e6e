import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import site
from support.files import MODELS, contents, edit, model_files, problems, rows
from support.reference import TON

import emisfact
from emisfact.models.aermod.write import cards as card_writer
from emisfact.models.calpuff.write import blocks as block_writer
from emisfact.outputs import publish


def test_a_build_writes_everything(project, run):
    assert run("build", project).status == 0
    assert set(contents(project / "out")) == {
        *(f"aermod/{name}.inc" for name in ("NOX", "PM25", "groups")),
        *("calpuff5/sources.inp", "calpuff7/sources.inp", "balance.csv", "source_ids.csv"),
        *("cube.nc", "report.html", "report.xlsx", publish.MANIFEST),
    }
    balance = rows(project / "out" / "balance.csv")
    assert (
        ",".join(balance[0])
        == "model,pollutant,group,source,unit,inventory,written,relative_error,peak_ratio"
    )
    for row in balance:
        tons = site.source_rates(row["source"], row["pollutant"]).sum() * 3600 / TON
        assert (float(row["inventory"]), float(row["written"]), row["unit"]) == (
            pytest.approx(tons),
            pytest.approx(tons),
            "ton/yr",
        )
    assert len(balance) == 3 * 2 * len(site.SHARES)


def test_the_same_input_gives_the_same_bytes_in_another_process(project, tmp_path):
    ours = model_files(project)
    command = [
        sys.executable,
        "-m",
        "emisfact",
        "build",
        project,
        "-o",
        tmp_path / "again",
        "--only",
        ",".join(MODELS),
    ]
    subprocess.run(
        command, check=True, capture_output=True, env=os.environ | {"PYTHONHASHSEED": "1"}
    )
    assert contents(tmp_path / "again").items() >= ours.items()


def test_cube_file(project):
    path = emisfact.build_project(project, only=["cube"]).folder / "cube.nc"
    with xr.open_dataset(path) as cube:
        assert (
            cube["factor"].dims
            == cube["sigma"].dims
            == ("pollutant", "source", "month", "hour", "dow")
        )
        assert (
            cube.attrs["format_version"],
            cube["crs_definition"].attrs["grid_mapping_name"],
        ) == (1, "transverse_mercator")
        tons = (
            (cube["mean_rate"] * cube["factor"] * cube["tau"]).sum(
                ["source", "month", "hour", "dow"]
            )
            * 3600
            / TON
        )
        assert tons.to_series().to_dict() == pytest.approx(site.TONS)
        ring = cube.sel(source="RING", pollutant="NOx")
        # 1 July 2024 was a Monday, and hour 10 starts at 09:00.
        expected = site.source_rates("RING", "NOx")[182 * 24 + 9] / 15_000
        assert (float(ring["sigma"].sel(month=7, dow=0, hour=10)), ring["group"]) == (
            pytest.approx(expected),
            "Pit",
        )
        np.testing.assert_allclose(cube["sigma"], emisfact.load_project(project).cube()["sigma"])


def tamper(monkeypatch, name, old, new):
    """Change a file after it is written and before it is read back."""
    model = card_writer if name.startswith("aermod") else block_writer
    write = model.write

    def write_then_change(folder, *arguments):
        paths = write(folder, *arguments)
        if folder.name == name.split("/")[0]:
            edit(folder.parent / name, old, new)
        return paths

    monkeypatch.setattr(model, "write", write_then_change)


@pytest.mark.parametrize(
    ("name", "old", "new", "source"),
    [
        ("aermod/NOX.inc", "10*3.35", "10*3.36", "SHED"),
        ("aermod/NOX.inc", "STACK1       0.28", "STACK1       0.29", "STACK1"),
        ("aermod/NOX.inc", "582860 4815000", "582860.01 4815000", "PATCHES"),
        ("aermod/NOX.inc", "HRDOW 48*0", "HRDOW 47*0", "SHED"),
        ("aermod/NOX.inc", "STACK1       0.28", "STACK1       0,28", "STACK1"),
        ("calpuff5/sources.inp", "10*2.4", "10*2.41", "SHED"),
        ("calpuff5/sources.inp", "0.2868", "0.2869", "STACK1"),
        ("calpuff5/sources.inp", "582.859985", "582.861", "PATCHES"),
        ("calpuff7/sources.inp", "582.560", "582.561", "SPUR"),
        ("calpuff7/sources.inp", "10*3.35", "10*3.45", "SHED"),
    ],
)
def test_the_check_fails_when_a_written_factor_rate_or_vertex_is_altered(
    project, run, monkeypatch, name, old, new, source
):
    run("build", project, "--only", "aermod")
    before = contents(project / "out")
    tamper(monkeypatch, name, old, new)
    assert run("build", project, "--only", ",".join(MODELS)).status == 1
    failed = rows(project / "out" / "failed" / "balance.csv")
    assert {
        row["source"] for row in failed if not abs(float(row["relative_error"] or "nan")) < 1e-6
    } == {source}
    del before[publish.MANIFEST]
    assert contents(project / "out").items() >= before.items()
    monkeypatch.undo()
    assert run("build", project, "--only", "aermod").status == 0
    assert not (project / "out" / "failed").exists()


def test_a_failed_build_leaves_no_report_that_says_passed(project, run, monkeypatch):
    edit(project / "project.toml", "crs =", 'averaging = ["annual", "1-hour"]\ncrs =')
    write = card_writer.write

    def spoil_the_annual_set(folder, *arguments):
        paths = write(folder, *arguments)
        if folder.parent.name != "1-hour":
            edit(folder / "NOX.inc", "10*3.35", "10*3.36")
        return paths

    monkeypatch.setattr(card_writer, "write", spoil_the_annual_set)
    assert run("build", project, "--only", "aermod,report").status == 1
    kept = {"balance.csv", "1-hour/balance.csv", "report.html", "report.xlsx"}
    assert set(contents(project / "out" / "failed")) == kept


def test_the_check_fails_on_a_wrong_count_or_a_stray_source(project, monkeypatch):
    tamper(monkeypatch, "calpuff5/sources.inp", "NPT1 = 2", "NPT1 = 3")
    tamper(
        monkeypatch,
        "aermod/NOX.inc",
        "SO LOCATION",
        "SO LOCATION X VOLUME 0 0 0\nSO SRCPARAM X 1 1 1 1\nSO LOCATION",
    )
    assert [
        balance.passed for balance in emisfact.build_project(project, only=MODELS).balances
    ] == [False, False, True]


def test_a_peak_fit_reports_its_excess_and_fails_only_on_a_shortfall(project, monkeypatch):
    site.write(project, bottom='[calpuff]\nfit = "peak"')
    result = emisfact.build_project(project, only=["calpuff5"])
    shed = result.balance.query("source == 'SHED'").iloc[0]
    assert (result.passed, shed["relative_error"], shed["peak_ratio"]) == (
        True,
        pytest.approx(366 / 262 - 1),
        pytest.approx(1),
    )
    tamper(monkeypatch, "calpuff5/sources.inp", "10*3.35", "10*1.35")
    assert not emisfact.build_project(project, only=["calpuff5"]).passed


def test_a_rebuild_removes_its_stale_files_and_none_of_the_users(project):
    out = emisfact.build_project(project, only=MODELS).folder
    (out / "aermod" / "CO.inc").write_text("mine", "utf-8")
    (out / "calpuff5" / "sources.inp").write_text("ours, since edited", "utf-8")
    edit(project / "inventory.csv", "PM2.5", "PM10")
    emisfact.build_project(project, only=["aermod"])
    left = {name for name in contents(out) if "/" in name}
    assert left == {
        "aermod/NOX.inc",
        "aermod/PM10.inc",
        "aermod/groups.inc",
        "aermod/CO.inc",
        "calpuff5/sources.inp",
    }
    assert not (out / "calpuff7").exists()


def test_a_users_file_in_the_way_is_not_overwritten(project):
    (project / "balance.csv").write_text("mine", "utf-8")
    before = contents(project)
    assert problems(emisfact.build_project, project, project, ["aermod"])[0].where == str(
        project / "balance.csv"
    )
    assert contents(project) == before


@pytest.fixture
def rebuilt(project):
    """A project whose next build changes, adds and removes files; and its output now."""
    emisfact.build_project(project, only=["aermod"])
    edit(project / "inventory.csv", "NOx,PM2.5\nLoader,12", "NOx,PM10\nLoader,13")
    return contents(project / "out")


@pytest.mark.parametrize("move", range(13))
@pytest.mark.parametrize("error", [KeyboardInterrupt, PermissionError])
def test_a_failure_at_any_move_leaves_the_earlier_output_whole(
    project, rebuilt, monkeypatch, move, error
):
    replace, moves = Path.replace, iter(range(99))

    def failing(self, target):
        if next(moves) == move:
            raise error
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises((KeyboardInterrupt, emisfact.InputError)):
        emisfact.build_project(project, only=["aermod", "calpuff5"])
    assert contents(project / "out") == rebuilt


def test_a_file_locked_by_excel(project, rebuilt, run, monkeypatch):
    replace = Path.replace

    def locked(self, target):
        if self == project / "out" / "balance.csv":
            raise PermissionError(errno.EACCES, "Permission denied", str(self))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    outcome = run("build", project, "--only", "aermod")
    assert (outcome.status, contents(project / "out")) == (2, rebuilt)
    assert outcome.err.startswith(f"error: {project / 'out' / 'balance.csv'}: It cannot be written")


@pytest.mark.parametrize("only", ["aermod", "cube", "report"])
def test_a_full_disk(project, rebuilt, only):
    resource = pytest.importorskip("resource", reason="Windows has no limit on a file's size")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "emisfact", "build", project, "--only", only],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, contents(project / "out")) == (2, rebuilt)
    assert "Check that the disk is not full" in done.stderr


def test_a_swap_cut_short_by_a_kill_is_undone_by_the_next_build(project, rebuilt):
    script = (
        "import os, pathlib, sys, emisfact; moves = iter(range(99)); "
        "replace = pathlib.Path.replace\n"
        "pathlib.Path.replace = lambda a, b: os._exit(9) if next(moves) == 9 else replace(a, b)\n"
        "emisfact.build_project(sys.argv[1], only=['aermod'])"
    )
    assert subprocess.run([sys.executable, "-c", script, project]).returncode == 9
    with publish.publication(project / "out"):
        pass
    assert contents(project / "out") == rebuilt
