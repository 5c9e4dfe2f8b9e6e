"""Copies of the user's own runs."""

import datetime as dt
import re

import numpy as np
import pytest
from support import aermod, site
from support.aermod_cases import ALL_TYPES, SOURCE_TYPES, stacks
from support.files import changed_lines, edit, problems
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


@pytest.fixture
def with_run(tmp_path):
    project = site.write(tmp_path, bottom='[aermod]\ndeck = "run.inp"')
    (project / "site data").mkdir()
    (project / "site data" / "stacks.so").write_text(stacks("STACK1", "STACK2", "STACK3"), "utf-8")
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
        ),
        "utf-8",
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
        *(f"OU POSTFILE 1 {name} UNFORM {name}.post" for name in ("ALL", "OURS", "THEIRS")),
    ]
    assert not re.search(b"[^\r]\n", copy.read_bytes())
    audit = emisfact.audit_file(copy, against=with_run)
    assert all(each.agrees or each.is_of_release for each in audit.differences)
    assert [finding.code for finding in audit.findings] == ["source-in-no-group"]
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
    assert [finding.code for finding in audit.findings] == ["source-in-no-group"]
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
    rates = (
        21 * aermod.concentration(folder, "NOX_OURS") / aermod.concentration(folder, "NOX_THEIRS")
    )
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
    assert audit.deck.files[-1].read_text("utf-8").startswith("  SO HOUREMIS")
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
        == "The output would overwrite this input."
    )
    assert (folder / "NOX.inp").read_bytes() == before


def from_aermod(folder, groups):
    cards = ALL_TYPES + "SO SRCGROUP PITS AREA OPENPIT\nSO SRCGROUP ALL"
    (folder / "run.inp").write_text(aermod.run_text(cards, {}), "utf-8")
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
