"""Copies of the user's own runs."""

import datetime as dt
import difflib
import re

import numpy as np
import pytest
from support import aermod, calpuff, site
from support.aermod_cases import ALL_TYPES, SOURCE_TYPES, stacks
from support.calpuff import block
from support.files import edit, problems, rows
from support.reference import TON

import emisfact

CARDS = """\
SO ELEVUNIT FEET
** Caf\xe9's stacks, with terrain
SO INCLUDED "site data/stacks.so"
SO LOCATION  OLD   POINT  583100.00 4815000.00  12.5
SO SRCPARAM  OLD   7.00   10 400 5 1
SO BUILDHGT  STACK1 36*12.
SO BUILDWID  STACK1 36*12.
SO BUILDLEN  STACK1 36*12.
SO XBADJ     STACK1 36*-6.
SO YBADJ     STACK1 36*0.
SO EMISFACT  STACK1 SEASON 4*9
             OLD SEASON 2*3
             OLD SEASON 2*3
SO EMISFACT  STACK2-STACK3 SEASON 4*5
"""


def changed_lines(before, after):
    """Lines of the original that the copy lacks."""
    a, b = (path.read_bytes().split(b"\n") for path in (before, after))
    matcher = difflib.SequenceMatcher(None, a, b, autojunk=False)
    return [
        " ".join(line.decode("latin-1").split())
        for tag, i, j, *_ in matcher.get_opcodes()
        if tag != "equal"
        for line in a[i:j]
    ]


@pytest.fixture
def with_run(tmp_path):
    project = site.write(tmp_path, bottom='[aermod]\ndeck = "run.inp"')
    (project / "site data").mkdir()
    (project / "site data" / "stacks.so").write_text(stacks("STACK1", "STACK2", "STACK3"))
    aermod.write_weather(project, dt.date(2024, 1, 1), 366)
    text = aermod.run_text(CARDS, {"ALL": "", "OURS": "STACK2", "THEIRS": "OLD"})
    (project / "run.inp").write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    return project


def add_hourly_file(project):
    hours = (dt.datetime(2024, 1, 1) + dt.timedelta(hours=n) for n in range(8784))
    (project / "h.txt").write_text(
        "".join(
            f"SO HOUREMIS {t:%y %m %d} {t.hour + 1} {n} 21. 400 5\n"
            for t in hours
            for n in ("STACK2", "OLD")
        )
    )
    text = (project / "run.inp").read_bytes()
    start, end = text.index(b"SO EMISFACT"), text.index(b"SO SRCGROUP")
    (project / "run.inp").write_bytes(
        text[:start] + b"SO HOUREMIS h.txt STACK2 OLD\r\n" + text[end:]
    )


def test_only_emissions_and_paths_change(with_run):
    before = (with_run / "run.inp").read_bytes()
    result = emisfact.build_project(with_run, only=["aermod"])
    copy = result.folder / "aermod" / "NOX.inp"
    assert result.passed
    assert (with_run / "run.inp").read_bytes() == before
    assert changed_lines(with_run / "run.inp", copy) == [
        "CO POLLUTID OTHER",
        'SO INCLUDED "site data/stacks.so"',
        "SO EMISFACT STACK1 SEASON 4*9",
        "OLD SEASON 2*3",
        "SO EMISFACT STACK2-STACK3 SEASON 4*5",
        "ME SURFFILE w.sfc",
        "ME PROFFILE w.pfl",
    ]
    assert not re.search(b"[^\r]\n", copy.read_bytes())
    audit = emisfact.audit_file(copy, against=with_run)
    assert (audit.passed, audit.findings) == (True, [])
    assert audit.sources.set_index("source")["peak_g_s"][["OLD", "STACK3"]].tolist() == [21, 5]


def test_new_sources_get_the_runs_elevation_unit(with_run):
    edit(with_run / "sources.csv", "4814750,0,", "4814750,304.8,")
    text = (
        emisfact.build_project(with_run, only=["aermod"]).folder / "aermod" / "NOX.inp"
    ).read_text("latin-1")
    assert re.search(r"LOCATION SHED .* (\S+)", text)[1] == "1000"


@pytest.mark.parametrize("scheme", ["auto", "hourly"])
def test_the_runs_own_hourly_records_are_kept(with_run, scheme):
    add_hourly_file(with_run)
    edit(with_run / "project.toml", "[aermod]", f'[aermod]\nscheme = "{scheme}"')
    audit = emisfact.audit_file(
        emisfact.build_project(with_run, only=["aermod"]).folder / "aermod" / "NOX.inp", unit="g"
    )
    assert audit.findings == []
    assert audit.sources.set_index("source")["mass"][["OLD", "STACK2"]].tolist() == pytest.approx(
        [21 * 8784 * 3600, 10 * TON]
    )


@aermod.needs_aermod
@pytest.mark.parametrize("hourly", [False, True])
def test_aermod_runs_the_copy_where_it_lies(with_run, hourly):
    if hourly:
        add_hourly_file(with_run)
        edit(with_run / "project.toml", "[aermod]", '[aermod]\nscheme = "hourly"')
    folder = emisfact.build_project(with_run, only=["aermod"]).folder / "aermod"
    assert not aermod.execute(folder / "PM25.inp")
    assert not aermod.execute(folder / "NOX.inp")
    # OLD emits 21 g/s from a like stack 100 m away.
    rates = 21 * aermod.concentration(folder, "OURS") / aermod.concentration(folder, "THEIRS")
    np.testing.assert_allclose(rates, site.source_rates("STACK2", "NOx"), rtol=0.02)


@pytest.mark.parametrize(
    ("change", "pollutant", "expected"),
    [
        (("AVERTIME 1", "AVERTIME 24"), "PM25", "PM25"),
        (("CONC", "CONC"), "PM25", "PM25_"),
        (("CONC", "CONC ARM2"), "NOX", "NO2"),
        (("POLLUTID OTHER", "POLLUTID NO2"), "NOX", "NO2"),
    ],
)
def test_the_pollutant_name_suits_the_runs_options(with_run, change, pollutant, expected):
    edit(with_run / "run.inp", *change)
    copy = emisfact.build_project(with_run, only=["aermod"]).folder / "aermod" / f"{pollutant}.inp"
    assert re.search(r"POLLUTID (\S+)", copy.read_text("latin-1"))[1] == expected


def indented_copy(project):
    for path in (project / "run.inp", project / "site data" / "stacks.so"):
        path.write_bytes(b"".join(b"  " + line for line in path.read_bytes().splitlines(True)))
    edit(project / "project.toml", "[aermod]", '[aermod]\nscheme = "hourly"')
    return emisfact.build_project(project, only=["aermod"]).folder / "aermod" / "NOX.inp"


def test_an_indented_run_gets_an_indented_hourly_file(with_run):
    audit = emisfact.audit_file(indented_copy(with_run))
    assert audit.deck.files[-1].read_text().startswith("  SO HOUREMIS")
    assert not [finding for finding in audit.findings if finding.severity == "stops"]


@aermod.needs_aermod
def test_aermod_runs_an_indented_copy(with_run):
    assert not aermod.execute(indented_copy(with_run))


def test_the_original_is_never_overwritten(with_run):
    folder = emisfact.build_project(with_run, only=["aermod"]).folder / "aermod"
    before = (folder / "NOX.inp").read_bytes()
    edit(with_run / "project.toml", "run.inp", "out/aermod/NOX.inp")
    assert (
        problems(emisfact.build_project, with_run)[0].cause
        == "The build would overwrite this input of the project."
    )
    assert (folder / "NOX.inp").read_bytes() == before


def from_aermod(folder, groups):
    cards = ALL_TYPES + "SO SRCGROUP PITS AREA OPENPIT\nSO SRCGROUP ALL"
    (folder / "run.inp").write_text(aermod.run_text(cards, {}))
    apportionment = (
        "emitter,group\nLoader,Pits\nTruck,Roads\nBoiler,POINTCAP\nWind,Rest\nCrusher,Rest\n"
    )
    site.write(
        folder, bottom=groups, apportionment=apportionment, activity="emitter,hours\n*,7am-5pm\n"
    )
    edit(folder / "project.toml", "sources.csv", "run.inp")
    return folder


GROUPS = (
    '[groups.Roads]\nids = ["*LINE*"]\n[groups.Rest]\nids = ["VOLUME", "AREAC*", "AREAPOLY"]\n'
    'allocate = "rate"\n[aermod]\ndeck = "run.inp"'
)


def test_sources_from_an_aermod_file_keep_their_types(tmp_path):
    result = emisfact.build_project(from_aermod(tmp_path, GROUPS))
    assert result.passed
    table = emisfact.audit_file(result.folder / "aermod" / "NOX.inc", years=[2024]).sources
    assert table["source"].tolist() == table["type"].tolist()
    tons = {"AREA": 6, "OPENPIT": 6, "POINTCAP": 20} | dict.fromkeys(
        ["LINE", "RLINE", "RLINEXT"], 8 / 3
    )
    assert dict(zip(table["source"], table["mass"], strict=True)) == pytest.approx(
        dict.fromkeys(SOURCE_TYPES, 2 / 3) | tons
    )


def test_allocating_by_rate_counts_the_runs_own_factors(tmp_path):
    folder = from_aermod(tmp_path, GROUPS)
    edit(folder / "run.inp", "SO SRCGROUP", "SO EMISFACT VOLUME HROFDY 24*6\nSO SRCGROUP")
    mass = emisfact.load_project(folder).cube().annual_mass.sel(pollutant="NOx") / TON
    assert mass.sel(source=["VOLUME", "AREAPOLY"]).values == pytest.approx([1.5, 0.25])


def test_a_source_in_two_groups_is_refused(tmp_path):
    (problem,) = problems(
        emisfact.load_project, from_aermod(tmp_path, GROUPS.replace("AREAC*", "AREA*"))
    )
    assert problem.cause.startswith("Source AREA is in both")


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
        "PMAP = LCC ! ! RLAT0 = 40N ! ! RLON0 = 97W ! ! XLAT1 = 33N ! ! XLAT2 = 45N",
    )
    edit(
        tmp_path / "project.toml",
        "EPSG:26913",
        "+proj=lcc +lat_0=40 +lon_0=-97 +lat_1=33 +lat_2=45 +datum=NAD27",
    )
    (warning,) = emisfact.load_project(tmp_path).warnings
    assert warning.cause.startswith("The run's datum, NAR-C, may not be")


def test_a_run_on_another_clock_is_pointed_out(tmp_path):
    project = calpuff_run(tmp_path, 7)
    edit(project / "project.toml", "[inputs]", 'timezone = "Asia/Tokyo"\n[inputs]')
    assert any("are in UTC+9" in note.cause for note in emisfact.load_project(project).warnings)
