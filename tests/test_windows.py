"""What users meet on Windows: files that Excel holds, other drives, and long paths."""

import ctypes
import errno
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import pytest
from support import aermod, small_runs
from support.files import contents, edit, problems

import emisfact
from emisfact.cli.wildcards import expanded
from emisfact.outputs import publish

OTHER_DRIVES = [path for path in os.environ.get("OTHER_DRIVES", "").split(";") if path]
windows_only = pytest.mark.skipif(os.name != "nt", reason="needs Windows")


def write_project(folder):
    folder.mkdir(parents=True)
    small_runs.write_run(folder, small_runs.stack("S2", 1) + "SO HOUREMIS h.hre S2")
    small_runs.write_records(folder, {"S2": lambda hour: "1 400 8"})
    return small_runs.write_project(folder)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_project(Path("site"))
    return tmp_path


@contextmanager
def held_by_windows(path, lets_read):
    from ctypes.wintypes import DWORD, HANDLE

    kernel, read_and_write, open_existing = ctypes.WinDLL("kernel32"), DWORD(0xC000_0000), 3
    kernel.CreateFileW.restype = HANDLE
    handle = kernel.CreateFileW(str(path), read_and_write, lets_read, None, open_existing, 0, None)
    assert handle != HANDLE(-1).value
    try:
        yield
    finally:
        kernel.CloseHandle(HANDLE(handle))


@contextmanager
def held_by_imitation(path, lets_read):
    def refusing(method):
        def call(self, *arguments, **keywords):
            if self.resolve() == Path(path).resolve():
                raise PermissionError(errno.EACCES, "Permission denied", str(self))
            return method(self, *arguments, **keywords)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ["replace"] if lets_read else ["replace", "open"]:
            patch.setattr(Path, name, refusing(getattr(Path, name)))
        yield


held = held_by_windows if os.name == "nt" else held_by_imitation


@pytest.mark.parametrize(
    ("name", "command"),
    [
        *(
            (name, "build site --only aermod")
            for name in ("project.toml", "inventory.csv", "run.inp", "w.sfc", "h.hre")
        ),
        ("h.hre", "audit site/run.inp"),
        ("w.sfc", "audit site/run.inp --report review.html"),
        ("inventory.csv", "audit site/run.inp --against site/inventory.csv"),
        ("inventory.csv", "init draft --from site/inventory.csv"),
    ],
)
def test_an_input_that_is_held_is_named(folder, run, name, command):
    before = contents(folder)
    with held(Path("site", name), lets_read=False):
        outcome = run(*command.split())
    assert (outcome.status, contents(folder)) == (2, before)
    assert f"error: {name}: The file cannot be read" in outcome.err


def test_a_cube_that_is_held_is_not_called_damaged():
    emisfact.build_project("site", "out", ["cube"])
    with held("out/cube.nc", lets_read=False):
        (problem,) = problems(emisfact.plots.save, "out/cube.nc", "plots")
    assert problem.code == "unreadable-file"


@pytest.mark.parametrize("lets_read", [False, True])
@pytest.mark.parametrize("name", ["balance.csv", "source_ids.csv", "cube.nc"])
def test_an_output_that_is_held_leaves_the_earlier_build_whole(run, name, lets_read):
    emisfact.build_project("site", "out", ["aermod", "cube"])
    edit(Path("site/activity.csv"), "06:00", "07:00")
    before = contents(Path("out"))
    with held(Path("out", name), lets_read):
        outcome = run("build", "site", "-o", "out", "--only", "aermod")
    assert (outcome.status, contents(Path("out"))) == (2, before)
    assert f"{name}: " in outcome.err
    assert "Close it" in outcome.err


def test_a_workbook_that_is_open_in_excel_is_read_and_its_owner_file_is_not(run):
    emisfact.init_project("quarry", excel=True)
    owner = Path("quarry/~$project.xlsx")
    owner.write_bytes(b"\x04Jane".ljust(165))
    with held("quarry/project.xlsx", lets_read=True), held(owner, lets_read=False):
        assert run("check", "quarry").status == 0
        assert list(map(Path, expanded(["quarry/*.xlsx"]))) == [Path("quarry/project.xlsx")]


@pytest.mark.parametrize("command", ["audit smoke", "plot smoke -o plots --kind profiles"])
def test_an_owner_file_among_smokes_files_is_passed_over(run, command):
    Path("smoke").mkdir()
    rows = "#FORMAT=FF10_NONPOINT\n#COUNTRY=US\n#YEAR=2024\nUS,46033,,,,2311020000,,NOX,100\n"
    Path("smoke/arinv.csv").write_text(rows, "ascii")
    alone = run(*command.split())
    Path("smoke/~$notes.xlsx").touch()
    with held("smoke/~$notes.xlsx", lets_read=False):
        assert run(*command.split()) == alone
    assert alone.status != 2


def test_a_backslash_that_toml_takes_for_an_escape_is_explained():
    edit(Path("site/project.toml"), '"w.sfc"', r'"C:\temp\new.sfc"')
    (problem,) = problems(emisfact.load_project, "site")
    assert r"'C:\temp\new.sfc'" in problem.cause
    assert "Write / instead" in problem.remedy


@pytest.fixture(params=["extended", *OTHER_DRIVES])
def elsewhere(request, folder):
    """A folder to which no relative path leads."""
    if request.param == "extended":
        yield Path(rf"\\?\{folder}\elsewhere")
    else:
        with tempfile.TemporaryDirectory(dir=request.param) as path:
            yield Path(path)


@windows_only
@pytest.mark.parametrize("moved", ["site", "out", "met data"])
def test_a_project_its_output_or_its_weather_on_another_drive(folder, elsewhere, run, moved):
    site, out, weather = (
        (elsewhere if name == moved else folder / "here") / name
        for name in ("site", "out", "met data")
    )
    write_project(site)
    weather.mkdir(parents=True)
    aermod.write_weather(weather, small_runs.FIRST_DAY, 2)
    (site / "w.sfc").unlink()
    edit(site / "run.inp", "w.sfc", f'"{weather / "w.sfc"}"')
    edit(site / "project.toml", '"w.sfc"', f"'{weather / 'w.sfc'}'")
    assert emisfact.build_project(site, out, ["aermod", "cube", "gis"]).passed
    copy = out / "aermod" / "PM10.inp"
    for keyword, file in (("SURFFILE", weather / "w.sfc"), ("PROFFILE", site / "w.pfl")):
        name = copy.read_text("ascii").partition(keyword)[2].splitlines()[0].strip(' "')
        assert (copy.parent / name).samefile(file)
    assert run("audit", copy, "--against", site).status == 0
    if "AERMOD_EXE" in os.environ and out.drive.endswith(":"):  # Wine starts nothing on a share.
        assert aermod.execute(copy) == set()


def folder_of_length(parent, length):
    while length - len(str(parent)) > 60:
        parent /= "d" * 50
    return parent / ("d" * (length - len(str(parent)) - 1))


def test_a_project_near_the_longest_path_builds(folder):
    site = write_project(folder_of_length(folder, 200))
    assert emisfact.build_project(site, only=["aermod", "cube", "gis"]).passed


def test_a_path_that_is_too_long_only_with_the_work_folder_is_explained(folder, monkeypatch):
    out, mkdir = folder_of_length(folder, 230), os.mkdir

    def limited(path, *arguments):
        """As on Windows without long paths, which Wine does not imitate."""
        if len(str(path)) > 247:
            raise FileNotFoundError(errno.ENOENT, "The filename is too long", str(path))
        mkdir(path, *arguments)

    monkeypatch.setattr(os, "mkdir", limited)
    if os.name != "nt":
        monkeypatch.setattr(publish, "_LONGEST_PATH", 247)
    (problem,) = problems(emisfact.build_project, "site", out, ["aermod"])
    assert (problem.code, problem.where, out.exists()) == ("cannot-write", str(out), False)
    assert "a shorter path" in problem.remedy


@windows_only
def test_a_cube_that_was_made_in_memory_can_be_read_but_not_added_to():
    Path("cube.nc").write_bytes(b"mine")  # The file in memory has this name too.
    emisfact.build_project("site", "José", ["cube"])
    assert Path("cube.nc").read_bytes() == b"mine"
    Path("José/cube.nc").replace("cube.nc")
    with netCDF4.Dataset("cube.nc") as cube:
        assert cube.format_version == 1
    with pytest.raises(OSError, match="Can't write file"):
        netCDF4.Dataset("cube.nc", "a")
