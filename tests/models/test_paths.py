"""A path in a model's file is in the encoding that the model will open it with."""

import pytest
from support import site
from support.files import contents, problems

import emisfact
from emisfact.models import text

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
