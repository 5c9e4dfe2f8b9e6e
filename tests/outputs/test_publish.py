"""No command harms a file of the user's, leaves half a result, or loses another's work."""

import errno
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

import openpyxl
import pytest
from matplotlib.figure import Figure
from support import site
from support.files import contents, problems
from support.reference import TON

import emisfact
from emisfact.outputs import publish
from emisfact.outputs.netcdf import open_cube

RUN = "SO LOCATION S1 VOLUME 0 0 0\nSO SRCPARAM S1 1 5 4 2\n"
# Each command's arguments, and the last of the files that it writes without their being named.
COMMANDS = {
    "build": ("build site -o here --only aermod", "here/source_ids.csv"),
    "audit": ("audit NOX.inc --report here/review.html", "here/review.xlsx"),
    "audit into a folder": ("audit NOX.inc --report here", "here/report.html"),
    "plot": ("plot NOX.inc -o here --kind profiles,heatmap", "here/NOX_heatmap.png"),
    "init": ("init here", "here/sources.csv"),
    "init --excel": ("init here --excel", "here/project.xlsx"),
    "init --from": ("init here --from site/inventory.csv", "here/project.toml"),
}
every_command = pytest.mark.parametrize(("command", "file"), COMMANDS.values(), ids=COMMANDS)
every_repeatable_command = pytest.mark.parametrize(
    ("command", "file"), [case for name, case in COMMANDS.items() if "init" not in name]
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    site.write(tmp_path / "site")
    (tmp_path / "NOX.inc").write_text(RUN, "ascii")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@every_command
def test_a_users_file_in_the_way_stops_the_command(folder, run, command, file):
    Path("here").mkdir()
    Path(file).write_bytes(b"mine")
    before = contents(folder)
    outcome = run(*command.split())
    assert (outcome.status, contents(folder)) == (2, before)
    assert f"error: {Path(file)}:" in outcome.err


@every_command
def test_a_file_that_cannot_be_written_leaves_none_of_the_others(
    folder, run, monkeypatch, command, file
):
    before, replace = contents(folder), Path.replace

    def refusing(self, target):
        if Path(target).resolve() == Path(file).resolve():
            raise PermissionError(errno.EACCES, "Permission denied", str(target))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refusing)
    assert (run(*command.split()).status, contents(folder)) == (2, before)
    assert not Path("here").exists()


@every_repeatable_command
def test_our_own_file_is_replaced_and_keeps_its_mode(folder, run, command, file):
    assert run(*command.split()).status == 0
    names = set(contents(folder))
    Path(file).chmod(0o600)
    os.utime(file, (0, 0))
    mode = Path(file).stat().st_mode
    assert run(*command.split()).status == 0
    assert Path(file).stat().st_mtime > 0
    assert (Path(file).stat().st_mode, set(contents(folder))) == (mode, names)


@every_repeatable_command
def test_a_read_only_file_stays(folder, run, command, file):
    run(*command.split())
    Path(file).chmod(stat.S_IREAD)
    before, mode = contents(folder), Path(file).stat().st_mode
    assert "is read-only" in run(*command.split()).err
    assert (contents(folder), Path(file).stat().st_mode) == (before, mode)


def test_a_report_does_not_replace_the_permit_it_was_compared_with(folder, run):
    book = openpyxl.Workbook()
    book.active.append(["source", "NOx (lb/hr)"])
    book.active.append(["S1", 10])
    book.save("permit.xlsx")
    before = contents(folder)
    outcome = run("audit", "NOX.inc", "--against", "permit.xlsx", "--report", "permit.html")
    assert (outcome.status, contents(folder)) == (2, before)
    assert "permit.xlsx: The output would overwrite this input." in outcome.err


@pytest.mark.parametrize("name", ["run.html", "run.png"])
def test_an_input_stays_even_if_it_is_named_as_the_output_through_a_link(name):
    os.link("NOX.inc", name)
    write = {
        "run.html": lambda: emisfact.audit_file("NOX.inc").write_report(name),
        "run.png": lambda: emisfact.plots.save("NOX.inc", name, kinds=["profiles"]),
    }[name]
    assert [problem.code for problem in problems(write)] == ["output-overwrites-input"]
    assert Path(name).read_text("ascii") == RUN


def test_a_file_that_is_named_as_the_output_is_replaced():
    for name in ("page.html", "picture.png"):
        Path(name).write_bytes(b"mine")
    emisfact.audit_file("NOX.inc").write_report("page.html")
    emisfact.plots.save("NOX.inc", "picture.png", kinds=["profiles"])
    assert b"Audit of NOX.inc" in Path("page.html").read_bytes()
    assert Path("picture.png").read_bytes().startswith(b"\x89PNG")


def test_a_workbook_of_ours_that_the_user_saved_or_fills_in_is_theirs():
    audit = emisfact.audit_file("NOX.inc")
    audit.write_report("review.html")
    book = openpyxl.load_workbook("review.xlsx")
    book.active["C9"] = "Ask the applicant."
    book.save("review.xlsx")
    emisfact.init_project("starter", excel=True)
    for page in ("review.html", "starter/project.html"):
        assert [p.code for p in problems(audit.write_report, page)] == ["output-in-the-way"]


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_our_pictures_are_told_from_the_users_own(suffix):
    def plot():
        return emisfact.plots.save("NOX.inc", "plots", kinds=["profiles"], format=suffix)

    (path,) = plot()
    assert plot() == [path]
    Figure().savefig(path)
    assert [problem.code for problem in problems(plot)] == ["output-in-the-way"]


def test_a_png_file_as_the_last_release_wrote_it_is_replaced():
    Figure().savefig("NOX_profiles.png", dpi=130)
    (path,) = emisfact.plots.save("NOX.inc", ".", kinds=["profiles"])
    assert b"emisfact" in path.read_bytes()


@pytest.mark.parametrize("suffix", ["svg", "pdf"])
@pytest.mark.parametrize(
    ("width", "title", "is_ours"),
    [(12, "NOX from S1: NOX.inc", True), (12, "NOX by hour", False), (8, "NOX from S1: A", False)],
)
def test_an_unsigned_drawing_is_ours_with_the_last_releases_width_and_title(
    run, suffix, width, title, is_ours
):
    figure, path = Figure((width, 6.5)), Path(f"NOX_profiles.{suffix}")
    figure.suptitle(title, fontweight="bold")
    figure.savefig(path)
    before = path.read_bytes()
    status = run("plot", "NOX.inc", "-o", ".", "--kind", "profiles", "--format", suffix).status
    assert (status, path.read_bytes() != before) == (0 if is_ours else 2, is_ours)


@contextmanager
def another_process_writing(out):
    script = (
        "import pathlib, sys; from emisfact.outputs.publish import publication\n"
        "with publication(pathlib.Path(sys.argv[1])) as output:\n"
        "    (output.staging / 'theirs.txt').write_bytes(b'theirs')\n"
        "    print('ready', flush=True); sys.stdin.readline()\n"
        "    output.swap(['theirs.txt'])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, out], **pipes) as process:
        assert process.stdout.readline().strip() == b"ready"
        yield process


def test_a_second_build_is_refused_and_the_first_is_not_lost(monkeypatch):
    monkeypatch.setattr(publish, "_LOCK_WAIT_SECONDS", 0)
    with another_process_writing("out"):
        (problem,) = problems(emisfact.build_project, "site", "out", ["aermod"])
    assert (problem.code, problem.where) == ("output-folder-busy", "out")
    assert contents(Path("out")) == {"theirs.txt": b"theirs"}


def test_a_second_build_waits_its_turn(monkeypatch):
    is_waiting = Event()
    monkeypatch.setattr(publish, "announce", lambda text: is_waiting.set())
    with ThreadPoolExecutor() as pool, another_process_writing("out"):
        build = pool.submit(emisfact.build_project, "site", "out", ["aermod"])
        assert is_waiting.wait(120)
    assert build.result().passed
    assert {"theirs.txt", "aermod/NOX.inc"} <= set(contents(Path("out")))


def test_a_killed_build_leaves_no_lock_to_remove():
    with another_process_writing("out") as process:
        process.kill()
    assert emisfact.build_project("site", "out", ["aermod"]).passed
    assert [path.name for path in Path("out").glob(".*")] == [publish.MANIFEST]


def test_every_output_can_go_in_a_folder_of_any_name():
    project = emisfact.load_project("site")
    for out in ("plain", "José 砂石"):
        assert emisfact.build_project(project, out, ["aermod", "cube", "report", "gis"]).passed
    with open_cube(Path("plain/cube.nc")) as plain, open_cube(Path("José 砂石/cube.nc")) as other:
        assert other.identical(plain)
        assert float(other.annual_mass.sum()) > TON
