"""A path in a model's file is in the encoding that the model will open it with."""

import os

import pytest
from support import aermod, calpuff, site, small_runs
from support.files import contents, edit, problems

import emisfact
from emisfact.models import text
from emisfact.models.calpuff.verify.runs import write_setup_only

RUN = """\
CO STARTING
   TITLEONE Paths
   MODELOPT CONC FLAT
   AVERTIME PERIOD
   POLLUTID NOX
   RUNORNOT RUN
CO FINISHED
SO STARTING
   LOCATION OTHER VOLUME 583000 4815000 0
   SRCPARAM OTHER 1 5 4 2
   SRCGROUP ALL
SO FINISHED
RE STARTING
   INCLUDED {receptors}
RE FINISHED
"""


@pytest.mark.parametrize(
    ("code_page", "name", "spelling"),
    [
        ("cp1252", "Météo", b"M\xe9t\xe9o"),
        ("utf-8", "Météo", b"M\xc3\xa9t\xc3\xa9o"),
        ("cp936", "砂石", b"\xc9\xb0\xca\xaf"),
        ("cp932", "表", b"\x95\\"),  # Its second byte is a backslash.
    ],
)
def test_a_path_is_spelled_in_the_code_page(monkeypatch, tmp_path, code_page, name, spelling):
    monkeypatch.setattr(text, "PATH_ENCODING", code_page)
    (tmp_path / name).mkdir()
    (tmp_path / "out").mkdir()
    target = tmp_path / name / "site.sfc"
    target.touch()
    written = text.path_from(tmp_path / "out", target, "site.sfc", "run.inp")
    assert written.encode("latin-1") == b"../" + spelling + b"/site.sfc"
    assert text.can_open(written, tmp_path / "out")
    assert text.find_file(written, [tmp_path / "out"]) == target


def test_a_path_in_another_encoding_is_found_by_us_but_not_by_the_model(monkeypatch, tmp_path):
    monkeypatch.setattr(text, "PATH_ENCODING", "cp1252")
    (tmp_path / "Météo.sfc").touch()
    in_utf8 = "Météo.sfc".encode().decode("latin-1")
    assert text.find_file(in_utf8, [tmp_path]) == tmp_path / "Météo.sfc"
    assert not text.can_open(in_utf8, tmp_path)


def test_a_path_outside_the_code_page_is_refused_before_anything_is_written(monkeypatch, tmp_path):
    monkeypatch.setattr(text, "PATH_ENCODING", "cp1252")
    project = site.write(tmp_path / "砂石", bottom='[aermod]\ndeck = "run.inp"')
    (project / "run.inp").write_text(RUN.format(receptors="points.rou"), "ascii")
    (project / "points.rou").write_text("RE DISCCART 0 0\n", "ascii")
    before = contents(tmp_path)
    (problem,) = problems(emisfact.build_project, project, tmp_path / "elsewhere", ["aermod"])
    assert (problem.code, contents(tmp_path)) == ("path-not-in-code-page", before)
    # The remedy works: from beside the run, the path has no need of that folder's name.
    emisfact.build_project(project, only=["aermod"])
    copies = [data for name, data in contents(project / "out").items() if name.endswith(".inp")]
    assert copies and all(b"../../points.rou" in data for data in copies)


@aermod.needs_aermod
def test_verify_fails_a_copy_just_when_its_encoding_stops_aermod(tmp_path, run):
    (tmp_path / "Météo").mkdir()
    small_runs.write_run(tmp_path / "Météo")
    small_runs.write_project(tmp_path / "Météo")
    copy = tmp_path / "out/aermod/PM10.inp"
    verify = "verify", tmp_path / "Météo", "-o", tmp_path / "out", "--aermod"
    assert run(*verify, os.environ["AERMOD_EXE"]).status == 0
    assert aermod.execute(copy) == set()

    other = "cp1252" if text.PATH_ENCODING == "utf-8" else "utf-8"
    edit(copy, *("Météo".encode(name).decode("latin-1") for name in (text.PATH_ENCODING, other)))
    assert aermod.execute(copy) == {"E500"}
    outcome = run(*verify, os.environ["AERMOD_EXE"])
    assert outcome.status == 1
    assert "E500" in outcome.out


@pytest.mark.parametrize(
    ("code_page", "name", "spelling", "codes"),
    [
        ("cp1252", "météo", b"m\xe9t\xe9o", []),
        ("cp1252", "météo", b"m\xc3\xa9t\xc3\xa9o", ["calpuff-path-does-not-open"]),
        ("cp932", "チ", b"\x83a", []),
        ("cp932", "ア", b"\x83A", ["calpuff-path-garbled"]),  # In lower case it is the one above.
    ],
)
def test_verify_finds_a_path_that_calpuff_would_not_open(
    monkeypatch, tmp_path, code_page, name, spelling, codes
):
    monkeypatch.setattr(text, "PATH_ENCODING", code_page)
    control = calpuff.control_file(7, calpuff.source_groups(7), ["NOX"]).encode()
    (tmp_path / "run.inp").write_bytes(control.replace(b"station", spelling))
    (tmp_path / f"{name}.txt").touch()
    (tmp_path / "trial").mkdir()
    faults = write_setup_only(tmp_path / "run.inp", tmp_path / "trial")
    assert [fault.code for fault in faults] == codes


def test_a_build_warns_of_a_path_that_calpuff_would_garble(monkeypatch, tmp_path):
    monkeypatch.setattr(text, "PATH_ENCODING", "cp932")
    project = site.write(tmp_path / "ア", bottom='[calpuff]\ndeck = "run.inp"')
    control = calpuff.control_file(7, calpuff.source_groups(7), ["NOX", "PM2.5"], hours=8784)
    (project / "run.inp").write_text(control, "ascii")
    (project / "station.txt").touch()
    result = emisfact.build_project(project, tmp_path / "out", ["calpuff7"])
    assert "calpuff-path-garbled" in [warning.code for warning in result.warnings]
