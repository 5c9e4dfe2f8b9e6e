import json
import os
import subprocess
import sys
import threading

import pytest
from support import site
from support.files import contents, edit

from emisfact.cli import progress_bars
from emisfact.common import progress


def test_help_loads_no_heavy_library():
    script = (
        "import sys, emisfact.cli; print(*sorted({'numpy', 'pandas', 'pydantic', "
        "'pint'} & set(sys.modules)))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout
        == "\n"
    )


def test_check_shows_how_schedules_and_shares_were_understood(project, run):
    outcome = run("check", project)
    lines = {" ".join(line.split()) for line in outcome.out.splitlines()}
    assert "Loader Pit 75.00% 748 May-Aug, Mon-Fri, 07:30-16:00" in lines
    assert "Truck Road 100.00% 240 Oct-Apr, Fri, 22:00-06:00 (ends next day)" in lines
    assert outcome.status == 0
    assert not (project / "out").exists()


def test_a_finding_in_json_has_its_code(project, run):
    run("build", project, "--only", "aermod")
    path = next((project / "out" / "aermod").glob("PM*.inc"))
    path.write_text(path.read_text("utf-8") + "SO SRCPARAM NOWHERE 1.0 1.0 1.0 1.0\n", "utf-8")
    findings = json.loads(run("audit", path, "--format", "json").out)["findings"]
    assert list(findings[0]) == ["where", "cause", "remedy", "severity", "code"]


def test_init_overwrites_nothing(project, run):
    before = contents(project)
    assert run("init", project).status == 2
    assert contents(project) == before
    assert run("init", project / "new", "--example", "dewy-burdock").err.endswith(
        "Did you mean 'dewey-burdock'?\n"
    )


@pytest.mark.parametrize(
    "arguments", [["--only", "aermd"], ["--scenario", "x"], ["-o", "project.toml"]]
)
def test_bad_options(project, run, monkeypatch, arguments):
    monkeypatch.chdir(project)
    assert run("build", ".", *arguments).status == 2


@pytest.mark.parametrize(
    "command", [["check"], ["inventory"], ["build", "--only", "aermod,report"]]
)
def test_a_console_and_locale_without_unicode(tmp_path, command):
    project = site.write(tmp_path / "site")
    for name in site.TABLES:
        (project / name).write_text(
            (project / name).read_text("utf-8").replace("Pit", "坑").replace("Loader", "Lädér"),
            "utf-8",
        )
    environment = os.environ | {
        "PYTHONIOENCODING": "ascii",
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
    }
    done = subprocess.run(
        [sys.executable, "-m", "emisfact", command[0], project, *command[1:]],
        capture_output=True,
        env=environment,
    )
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False)


@pytest.fixture
def terminal(monkeypatch, capsys):
    """Makes standard error a terminal, and returns the timers that are started, to fire by hand."""
    timers = []
    monkeypatch.setattr(threading.Timer, "start", lambda timer: timers.append(timer))
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True)
    monkeypatch.setenv("TERM", "xterm")
    return timers


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(project, run, monkeypatch, is_terminal):
    edit(project / "project.toml", "[inputs]", '[aermod]\nscheme = "hourly"\n[inputs]')
    monkeypatch.setattr(threading.Timer, "start", lambda timer: timer.function(*timer.args))
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    shown = run("build", project).err
    for step in ("Reading the project", "Writing AERMOD", "Writing the report"):
        assert (step in shown) == is_terminal


def test_only_a_step_that_outlasts_its_timer_gets_a_bar_and_an_error_ends_it(terminal, capsys):
    stream = sys.stderr
    with progress.shown_by(progress_bars.ProgressBars()):
        with progress.step("Quick"):
            pass
        with pytest.raises(KeyError), progress.step("Slow"):
            for timer in terminal:
                timer.function(*timer.args)
            raise KeyError
    shown = capsys.readouterr().err
    assert ("Quick" in shown, "Slow" in shown) == (False, True)
    assert sys.stderr is stream
