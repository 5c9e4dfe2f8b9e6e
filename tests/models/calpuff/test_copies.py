"""Updated copies of a user's CALPUFF control file."""

import re

import pytest
from support import calpuff, site
from support.calpuff import block
from support.calpuff_cases import buoyant_line
from support.files import changed_lines, edit, problems, rows
from support.reference import TON

import emisfact

SPECIES = ["SO2", "PM2.5", "NOX"]


def calpuff_run(folder, version):
    factors = (
        ["SCALEFACTOR = STACK1, NOX, T", "SCALEFACTOR = STACK1, SO2, T"]
        if version == 7
        else [f"SRCNAM = STACK1; IVARY = 1; {s} = 24*2." for s in ("NOX", "SO2")]
    )
    points = block("NPT1 = 2; IPTU = 2; NSPT1 = 2") + "Caf\xe9's stacks\n"
    points += (
        "! SRCNAM = STACK1 ! ! X = 583.25, 4815.25, 30.0, 0.0, 1.5, 8.0, 400.0, 0.0, "
        "3*3.6 ! !END!\n"
    )
    points += block(
        "SRCNAM = OLD; X = 583., 4815., 10., 0., 1., 5., 400., 0., 3.6, 0., 0."
    ) + "".join(map(block, factors))
    tables = block("NSFTAB = 1") + block("FACTORNAME = T; FACTORTYPE = CONSTANT1; FACTORTABLE = 2.")
    groups = calpuff.source_groups(
        version, points, areas=block("NAR1 = 0; IARU = 7"), volumes="!END!\n", tables=tables
    )
    site.write(folder, bottom='[calpuff]\ndeck = "run.inp"')
    calpuff.write_weather(folder, calpuff.NEW_YEAR, 8784)
    (folder / "run.inp").write_bytes(
        calpuff.control_file(version, groups, SPECIES, hours=8784)
        .replace("\n", "\r\n")
        .encode("latin-1")
    )
    return folder


@pytest.mark.parametrize("version", [5, 7])
def test_a_control_file_keeps_all_but_our_rates_factors_and_counts(tmp_path, version):
    result = emisfact.build_project(calpuff_run(tmp_path, version), only=["calpuff5", "calpuff7"])
    copy = result.folder / f"calpuff{version}" / "calpuff.inp"
    assert {row["model"] for row in rows(result.folder / "balance.csv")} == {
        "calpuff5",
        "calpuff7",
        f"calpuff{version}-deck",
    }
    names = {
        name
        for line in changed_lines(tmp_path / "run.inp", copy)
        for name in re.findall(r"(\w+) =", line)
    }
    assert names <= {
        "ISCDAT",
        "NPT1",
        "NSPT1",
        "NAR1",
        "NRD1",
        "NSFTAB",
        "SRCNAM",
        "X",
        "SCALEFACTOR",
        "IVARY",
        "NOX",
    }
    assert b"Caf\xe9's stacks\r\n" in copy.read_bytes()
    audit = emisfact.audit_file(copy)
    assert audit.findings == []
    assert audit.groups["mass"].tolist() == pytest.approx(
        [3 * 8784 * 3600 / TON, 14.5, 42], rel=1e-6
    )


@pytest.mark.parametrize("version", calpuff.VERSIONS)
def test_calpuff_runs_the_copy_where_it_lies(tmp_path, version):
    folder = emisfact.build_project(
        calpuff_run(tmp_path, version), only=[f"calpuff{version}"]
    ).folder
    hourly = calpuff.execute(version, folder / f"calpuff{version}" / "calpuff.inp", SPECIES)
    assert [grams.sum() / TON for grams in hourly.values()] == pytest.approx(
        [3 * 8784 * 3600 / TON, 14.5, 42], rel=1e-5
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("IUTMZN = 13", "IUTMZN = 14", "The run is in UTM zone 14N"),
        ("PMAP = UTM", "PMAP = LCC", "The run is in a LCC projection"),
        ("XORIGKM = 581.0", "XORIGKM = 583.0", "Outside the run's computational grid"),
        ("IPTU = 2", "IPTU = 5", "IPTU = 5 is not a unit of mass"),
    ],
)
def test_a_control_file_that_does_not_suit_the_project(tmp_path, run, old, new, cause):
    edit(calpuff_run(tmp_path, 7) / "run.inp", old, new)
    assert problems(emisfact.build_project, tmp_path, only=["calpuff7"])[0].cause.startswith(cause)
    assert run("check", tmp_path).status == 2


def test_the_same_projection_by_its_parameters_and_another_datum(tmp_path):
    edit(
        calpuff_run(tmp_path, 7) / "run.inp",
        "PMAP = UTM",
        "PMAP = LCC ! ! RLAT0 = 40N ! ! RLON0 = 97W ! ! XLAT1 = 33N ! ! XLAT2 = 45N !\n"
        "! FEAST = 583. ! ! FNORTH = 4815.",
    )
    edit(
        tmp_path / "project.toml",
        "EPSG:26913",
        "+proj=lcc +lat_0=40 +lon_0=-97 +lat_1=33 +lat_2=45 +x_0=583000 +y_0=4815000 +datum=NAD27",
    )
    warnings = emisfact.load_project(tmp_path).assumptions
    assert any(w.cause.startswith("The run's datum, NAR-C, may not be") for w in warnings)


def warnings_of(folder):
    result = emisfact.build_project(folder, only=["calpuff7"])
    assert result.passed
    return " ".join(map(str, result.warnings))


def test_a_path_that_calpuff_would_fold_out_of_reach_is_reported(tmp_path):
    assert "folds paths" not in warnings_of(calpuff_run(tmp_path, 7))
    (tmp_path / "Runs").mkdir()
    for name in ("run.inp", "station.txt"):
        (tmp_path / name).rename(tmp_path / "Runs" / name)
    edit(tmp_path / "project.toml", "run.inp", "Runs/run.inp")
    tells_case = not (tmp_path / "runs").exists()
    assert ("look for '../../runs/station.txt'" in warnings_of(tmp_path)) == tells_case


def test_a_copy_names_a_default_file_and_writes_beside_itself(tmp_path):
    run = calpuff_run(tmp_path, 7) / "run.inp"
    edit(run, "! ISCDAT = station.txt !", "")
    edit(run, "list.txt", "results/list.txt")
    (tmp_path / "station.txt").rename(tmp_path / "iscmet.dat")
    warnings_of(tmp_path)
    text = (tmp_path / "out" / "calpuff7" / "calpuff.inp").read_text("latin-1")
    assert "! ISCDAT = ../../iscmet.dat !" in text
    assert "! PUFLST = list.txt !" in text


def test_a_count_that_version_7_scans_for_gets_a_line_of_its_own(tmp_path):
    edit(calpuff_run(tmp_path, 7) / "run.inp", "! NRD1 = 0 !", "! NRD2 = 0 ! ! NRD1 = 0 !")
    warnings_of(tmp_path)
    assert emisfact.audit_file(tmp_path / "out" / "calpuff7" / "calpuff.inp").findings == []


def stack_project(folder, version=7, more="", groups=None, change=("", ""), **tables):
    """One source K1, of 24 g a day in the year, whose run is on UTC and lasts a day."""
    stack = block("NPT1 = 1") + block(
        "SRCNAM = K1; X = 583., 4815., 40., 0., 2., 12., 400., 0., 1."
    )
    text = calpuff.source_groups(version, **(groups or {"points": stack}))
    text = calpuff.control_file(version, text, ["SO2"]).replace(*change)
    (folder / "run.inp").write_text(
        text.replace("UTC-0700", "UTC+0000").replace("= 7.", "= 0."), "utf-8"
    )
    calpuff.write_weather(folder, calpuff.NEW_YEAR, 24)
    site.write(
        folder,
        more,
        '[calpuff]\ndeck = "run.inp"',
        inventory=tables.get("inventory", "emitter,group,SO2\nE,K1,1\n"),
        activity="emitter,hours\nE,07:00-17:00\n",
    )
    edit(folder / "project.toml", 'apportionment = "apportionment.csv"\n', "")
    edit(folder / "project.toml", "sources.csv", "run.inp")
    return folder


@pytest.mark.parametrize("version", calpuff.VERSIONS)
def test_calpuff_emits_local_work_at_the_hours_of_its_own_clock(tmp_path, version):
    stack_project(tmp_path, version, 'timezone = "America/Phoenix"')
    out = emisfact.build_project(tmp_path, only=[f"calpuff{version}"]).folder
    grams = calpuff.execute(version, out / f"calpuff{version}" / "calpuff.inp", ["SO2"])["SO2"]
    assert grams.nonzero()[0].tolist() == list(range(14, 24))


def test_factors_for_a_buoyant_line_are_refused_in_version_7(tmp_path):
    line = {"lines": buoyant_line()["lines"].replace("1., 0. !", "1. !")}
    stack_project(tmp_path, 7, groups=line, inventory="emitter,group,SO2\nE,L,1\n")
    (problem,) = problems(emisfact.build_project, tmp_path, only=["calpuff7"])
    assert problem.cause == "L is a buoyant line, and any scale factor on one stops CALPUFF 7."


def test_sources_from_a_run_must_be_in_the_projects_map(tmp_path):
    stack_project(tmp_path, change=("IUTMZN = 13", "IUTMZN = 14"))
    edit(tmp_path / "project.toml", 'deck = "run.inp"', "")
    assert "UTM zone 14N" in problems(emisfact.load_project, tmp_path)[0].cause


def test_the_datum_setting_settles_another_datum(tmp_path):
    stack_project(tmp_path, more='timezone = "UTC"', change=("NAR-C", "NAS-C"))
    assert len(emisfact.load_project(tmp_path).assumptions) == 1
    edit(tmp_path / "project.toml", "[calpuff]", '[calpuff]\ndatum = "NAS-C"')
    assert emisfact.load_project(tmp_path).assumptions == ()
