"""Output in a console, a pipe and a file, and the end of a command that runs out of memory."""

import codecs
import errno
import json
import os
import re
import subprocess
import sys

import pytest
from support import site
from support.files import ROOT

from emisfact.cli.streams import spelled
from emisfact.cli.wildcards import expanded
from emisfact.common.messages import bad_input
from emisfact.common.output_table import OutputTable, as_text

NAME = "José 砂石"
AS_ON_WINDOWS = """
from emisfact.cli import streams
streams._is_windows = lambda: True
streams._console_code_page = lambda: {}
"""
NOISY_LIBRARY = """
import logging, warnings, emisfact.cli
def noisy():
    warnings.simplefilter("always")
    warnings.warn("overflow", RuntimeWarning)
    logging.getLogger("matplotlib").warning("Building the font cache")
emisfact.cli.main = noisy
"""


def start(*arguments, before="", options=(), stdout=subprocess.PIPE, **variables):
    code = f"{before}\nfrom emisfact.__main__ import main\nmain()"
    unset = ("PYTHONIOENCODING", "PYTHONUTF8", "PYTHONWARNINGS")
    environment = {k: v for k, v in os.environ.items() if k not in unset} | variables
    command = [sys.executable, *options, "-c", code, *map(str, arguments)]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=environment)


@pytest.fixture
def named(tmp_path):
    folder = site.write(tmp_path / "site")
    for path in (folder / name for name in site.TABLES):
        path.write_text(path.read_text("utf-8").replace("Loader", NAME), "utf-8")
    return folder


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("σ 2 m² 20 °C", "cp437", "σ 2 m² 20 °C"),
        ("σ 2 m² 20 °C", "cp1252", "sigma 2 m² 20 °C"),
        ("σ 2 m² 20 °C", "ascii", "sigma 2 m^2 20 degC"),
        ("3 × 10⁻² − 10¹²", "cp437", "3 x 10^-2 - 10^12"),
        ("José São 砂", "cp437", r"José Sao \u7802"),
        ("a ≠ 1½", "ascii", r"a \u2260 1\xbd"),
        ("砂石 σ", "cp936", "砂石 σ"),
    ],
)
def test_stand_ins(text, encoding, expected):
    assert spelled(text, encoding) == expected


def test_columns_line_up():
    table = OutputTable("", ["name", "t"], [["砂石", 1], ["Jose\u0301", 2]])
    assert as_text(table).splitlines()[2:] == ["砂石  1", "Jose\u0301  2"]


@pytest.mark.parametrize(
    ("page", "encoding", "shown"), [(437, "cp437", r"José \u7802\u77f3"), (65001, "utf-8", NAME)]
)
def test_a_windows_pipe_is_in_the_consoles_code_page(named, page, encoding, shown):
    text = start("inventory", named, before=AS_ON_WINDOWS.format(page)).stdout.decode(encoding)
    assert shown in text
    if page == 437:
        assert len({line.index("ton/yr") for line in text.splitlines() if "ton/yr" in line}) == 1


def test_a_chosen_encoding_is_kept():
    done = start("check", "é", before=AS_ON_WINDOWS.format(437), PYTHONIOENCODING="utf-8")
    assert "é".encode() in done.stderr


@pytest.mark.parametrize(("kind", "marks"), [("table", 0), ("csv", 1)])
def test_a_windows_file_is_utf_8_and_only_csv_starts_with_a_mark(named, kind, marks):
    path = named / "printed.txt"
    for _ in range(2):
        with path.open("ab") as file:
            before = AS_ON_WINDOWS.format(437)
            start("inventory", named, "--format", kind, before=before, stdout=file)
    data = path.read_bytes()
    assert NAME.encode() in data
    assert data.count(codecs.BOM_UTF8) == data.startswith(codecs.BOM_UTF8) == marks


def test_json_loses_nothing(named):
    done = start("inventory", named, "--format", "json", PYTHONIOENCODING="cp437")
    assert NAME in {row["emitter"] for row in json.loads(done.stdout.decode("ascii"))}


def test_a_reader_that_has_left_changes_no_status():
    reader, writer = os.pipe()
    os.close(reader)
    done = start("--version", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_stream_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    with (tmp_path / "file").open("rb") as file:
        done = start("--version", stdout=file)
    assert done.returncode == 2
    assert done.stderr.startswith(b"error: Standard output: It cannot be written")


def test_libraries_are_quiet_unless_asked():
    assert start(before=NOISY_LIBRARY).stderr == b""
    shown = start(before=NOISY_LIBRARY, options=["-W", "default"]).stderr
    assert b"overflow" in shown and b"font cache" in shown


def test_the_next_step_is_spelled_as_the_user_started_us(tmp_path):
    command = [sys.executable, "-m", "emisfact", "init", tmp_path / "new"]
    assert b"with: python -m emisfact build" in subprocess.run(command, capture_output=True).stdout


def blamed_on_the_file():
    error = bad_input("The workbook is damaged.", "Save it again.", code="damaged-file")
    error.__cause__ = MemoryError()
    return error


def fail_with(error, monkeypatch):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("emisfact.build.scenarios.build_scenarios", fail)


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "No room"),
        RuntimeError("can't start new thread"),
        RuntimeError("std::bad_alloc"),
        ImportError("libgdal.so: failed to map segment from shared object"),
        blamed_on_the_file(),
    ],
    ids=repr,
)
def test_too_little_memory(error, run, monkeypatch):
    fail_with(error, monkeypatch)
    outcome = run("build", ".")
    assert outcome.status == 2
    assert outcome.err.startswith("error: emisfact build: There is not enough memory to finish.\n")


def test_other_errors_are_not_blamed_on_memory(run, monkeypatch):
    fail_with(bad_input("No source 'Out of memory'.", "Add it.", code="unknown"), monkeypatch)
    assert "No source" in run("build", ".").err
    fail_with(RuntimeError("a bug"), monkeypatch)
    with pytest.raises(RuntimeError, match="a bug"):
        run("build", ".")


def test_the_manuals_commands_need_no_one_shell():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            assert not re.search(r"&&|\|\||[;'$]|\\\n", block), page.name
            if page.name == "README.md":
                assert all(line.startswith("python -m ") for line in block.splitlines())


def test_wildcards_on_windows_stand_only_for_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("haul.csv", "pit.csv", "Site 2"):
        (tmp_path / name).touch()
    assert list(expanded(["--from", "*.csv"])) == ["--from", "haul.csv", "pit.csv"]
    as_typed = [
        "inventory",
        "Site [2]",
        "--emitter",
        "haul*",
        "--intermittent",
        "pit*",
        "--unit",
        "*.none",
    ]
    assert list(expanded(as_typed)) == as_typed
