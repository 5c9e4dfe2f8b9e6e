"""scheme = "hourly": the external files, with sources.inp and with a copy of the user's run."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pytest
from support import calpuff, site
from support.calpuff import block
from support.calpuff_files import external
from support.files import STACK, contents, edit, one_emitter, problems
from support.reference import Work, rates

import emisfact
from emisfact.core.deck import RateEvaluator
from emisfact.core.time.calendar import Calendar
from emisfact.models.detect import read_deck
from emisfact.proof.model_files import prove_files

HOURLY = {"scheme": "hourly"}
CLOCK = {"years": 2024, "utc_offset": -7}
# No table has months, weekdays and hours.
SUMMER_SHIFTS = [{"months": "Jan, Jun", "days": "Mon-Fri", "hours": "01:00-03:00"}]
# With dates for the boiler too, so that no table holds any group.
ACTIVITY = site.DATED_ACTIVITY.replace(
    "Mar-Nov,all,all,1,,", "Mar-Nov,all,all,1,2024-03-05,2024-12-31"
)
SHAPES = {
    "point": STACK,
    "area": {
        "height": 2,
        "sigma_z": 1,
        "wkt": "POLYGON ((583000 4815000, 583125 4815000, 583125 4815125, 583000 4815000))",
    },
    "volume": {"type": "volume", "x": 583000, "y": 4815000, "height": 5}
    | {"sigma_y": 4, "sigma_z": 2},
    "line": {"height": 1, "width": 8, "wkt": "LINESTRING (583000 4815125, 583250 4815125)"},
}


def build(project, version, out=None):
    result = emisfact.build_project(project, out, only=[f"calpuff{version}"])
    assert result.passed, result.warnings
    return result.folder / f"calpuff{version}"


def dated_site(folder, more=""):
    settings = f'[calpuff]\nscheme = "hourly"\n{more}'
    return site.write(folder, site.REAL_CALENDAR, settings, activity=ACTIVITY)


def reference(source):
    """g/s of NOx in each hour."""
    group, share = site.SHARES[source]
    if group != "Stacks":
        return site.source_rates(source, "NOx", real_calendar=True)
    spring = Work(tuple(range(3, 12)), weight=1, dates=(dt.date(2024, 3, 5), dt.date(2024, 12, 31)))
    return share * rates(
        20, [Work((12, 1, 2), weight=3), spring], 2024, zone=("America/Denver", -7)
    )


def series(deck, name, species):
    """g/s of a source's pieces in each hour of 2024."""
    evaluator = RateEvaluator(Calendar.real([2024]))
    own = [s.emissions[species] for s in deck.sources if s.id.startswith(name)]
    return sum(emission.rate * evaluator.shape(emission.timing) for emission in own)


@pytest.mark.parametrize("version", [5, 7])
def test_the_files_hold_the_reference_in_every_hour(tmp_path, version):
    result = emisfact.build_project(dated_site(tmp_path), only=[f"calpuff{version}"])
    folder = result.folder / f"calpuff{version}"
    assert (result.passed, result.costs) == (True, [])
    assert set(contents(folder)) == {"sources.inp", "files.inp"} | {
        f"{name}emarb.dat" for name in ("pt", "ba", "vol", "rd")[: 3 + (version == 7)]
    }
    deck = read_deck(folder / "sources.inp")
    assert deck.findings == []
    for name in site.SHARES:
        np.testing.assert_allclose(series(deck, name, "NOX"), reference(name), rtol=1e-6)


@pytest.mark.parametrize("version", calpuff.VERSIONS)
def test_calpuff_emits_the_reference_in_every_hour_for_every_type(tmp_path, version):
    """Each emitter has a species of its own, so that the model's totals tell them apart."""
    emitters = {"Boiler": "Stacks", "Crusher": "Shed", "Loader": "Pit", "Truck": "Road"}
    folder = dated_site(tmp_path, "grid = { xorigkm = 581, yorigkm = 4813, dgridkm = 0.5 }")
    (folder / "inventory.csv").write_text(
        "emitter,group,pollutant,mass\nBoiler,Stacks,STACKS,20\nCrusher,Shed,SHED,2\n"
        "Loader,Pit,PIT,9\nLoader,Road,ROAD,3\nTruck,Road,ROAD,8\nWind,Pit,PIT,0\n",
        "utf-8",
    )
    edit(folder / "project.toml", 'apportionment = "apportionment.csv"\n', "")
    out, species = build(folder, version), [group.upper() for group in emitters.values()]
    grams = calpuff.emitted(
        version, out, (out / "sources.inp").read_text("utf-8"), species, hours=8784
    )
    for group in emitters.values():
        expected = sum(reference(name) for name, (own, _) in site.SHARES.items() if own == group)
        np.testing.assert_allclose(grams[group.upper()] / 3600, expected, rtol=1e-5)


@pytest.mark.parametrize("version", calpuff.VERSIONS)
@pytest.mark.parametrize("shape", [*SHAPES, "capped"])
def test_a_source_gives_the_same_concentrations_by_either_route(tmp_path, version, shape):
    """Both work through the first day at one rate, but no table can hold the dates."""
    source = {"id": "S"} | SHAPES.get(shape, STACK)
    found = []
    for name, work, days in (("table", {}, 366), ("file", {"end": "2024-01-02"}, 2)):
        work = [{"hours": "all", "start": "2024-01-01", "end": "2024-12-31"} | work]
        grid = {"grid": {"xorigkm": 581, "yorigkm": 4813, "dgridkm": 0.5}}
        project = one_emitter(work, [source], days * 86400, **CLOCK, calpuff=HOURLY | grid)
        project.emissions.sources[0].outlet = "capped" if shape == "capped" else "vertical"
        out = build(project, version, tmp_path / name)
        assert (out / "files.inp").exists() == (name == "file")
        calpuff.emitted(version, out, (out / "sources.inp").read_text("utf-8"), ["NOX"], hours=4)
        found.append(calpuff.concentrations(version, out / "calpuff.inp"))
    assert found[0].min() > 0
    # The model rounds a file's coordinates once more, which moves the strip's edge by a few cm.
    np.testing.assert_allclose(*found, rtol=1e-3 if (shape, version) == ("line", 5) else 1e-4)


@pytest.mark.parametrize(
    ("version", "work", "is_external"),
    [
        (7, {"days": "Mon-Fri", "hours": "07:00-17:00"}, False),
        (5, {"days": "Mon-Fri", "hours": "07:00-17:00"}, True),
        (5, {"months": "summer", "hours": "07:00-17:00"}, False),
        # Version 5's table would give the last hour of May the factor of June.
        (5, {"months": "summer"}, True),
        (7, {"months": "summer"}, False),
    ],
)
def test_a_group_that_a_table_holds_stays_in_the_control_file(tmp_path, version, work, is_external):
    out = build(one_emitter([work], **CLOCK, calpuff=HOURLY), version, tmp_path)
    assert (out / "ptemarb.dat").exists() == is_external
    assert f"! NPT2 = {is_external:d} !" in (out / "sources.inp").read_text("utf-8")


@pytest.mark.parametrize(
    ("version", "times"),
    [
        (5, ["2024001 1 2024060 0", "2024060 1 2024061 0", "2024061 1 2025001 0"]),
        (7, ["2024 1 0 0 2024 60 0 0", "2024 60 0 0 2024 61 0 0", "2024 61 0 0 2025 1 0 0"]),
    ],
)
def test_a_record_lasts_as_long_as_nothing_changes(tmp_path, version, times):
    work = [{"start": "2024-02-29", "end": "2024-02-29"}]
    out = build(one_emitter(work, grams=86400, **CLOCK, calpuff=HOURLY), version, tmp_path)
    lines = [
        " ".join(line.split()) for line in (out / "ptemarb.dat").read_text("utf-8").splitlines()
    ]
    assert lines[-6::2] == times
    assert lines[-3] == "'S' 400.0 5.0 0.0 0.0 1.0000000E+00"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "need real dates"),
        ({"years": 2024}, "the model's clock is not known"),
        ({"years": 2024, "utc_offset": 5.5}, "only in whole hours"),
    ],
)
def test_what_is_missing_is_said(settings, words):
    def plan():
        one_emitter(SUMMER_SHIFTS, calpuff=HOURLY, **settings).plan("calpuff7")

    assert words in problems(plan)[0].cause


@pytest.mark.parametrize(
    ("crs", "lines"),
    [
        ("EPSG:32613", "UTM\n  13N\nWGS-84\n"),
        ("EPSG:26713", "UTM\n  13N\nNAS-C\n"),
        ("EPSG:32755", "UTM\n  55S\nWGS-84\n"),
        (
            "+proj=lcc +lat_0=43 +lon_0=-104 +lat_1=42 +lat_2=45 +x_0=583000 +y_0=4815000 "
            "+R=6370000",
            f"LCC\n{'43.0N':16}{'104.0W':16}{'42.0N':16}{'45.0N':16}\n583.0 4815.0\nNWS-84\n",
        ),
    ],
)
def test_a_file_states_the_projects_map(tmp_path, crs, lines):
    edit(dated_site(tmp_path) / "project.toml", "EPSG:26913", crs)
    assert lines in (build(tmp_path, 7) / "ptemarb.dat").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("ptemarb.dat", "UTC-0700", "UTC-0600"),
        ("ptemarb.dat", "'STACK1' 400.0", "'STACK1' 410.0"),
        ("ptemarb.dat", "0.0 1.0 0.0 ", "0.0 0.0 0.0 "),
        ("baemarb.dat", "'NOX' 'PM25'", "'PM25' 'NOX'"),
        ("volemarb.dat", "582.75", "582.85"),
        ("files.inp", "volemarb.dat", "baemarb.dat"),
        ("sources.inp", "NRD2 = 2", "NRD2 = 0"),
    ],
)
def test_the_proof_fails_when_a_file_is_altered(tmp_path, name, old, new):
    project = emisfact.load_project(dated_site(tmp_path))
    model, emissions = project.models["calpuff7"], project.emissions
    plan = model.plan(emissions)
    (path,) = model.write(tmp_path, emissions, plan, "Test")
    edit(tmp_path / name, old, new)
    assert not prove_files(emissions, plan, model, [model.read(path)]).passed


def test_a_coarser_table_offers_the_exact_setting():
    (cost,) = one_emitter(SUMMER_SHIFTS).plan("calpuff7").costs()
    assert 'scheme = "hourly"' in cost


@dataclass(frozen=True)
class Measured:
    """The second hour is hotter, and only the third has a measured velocity."""

    gauges = ("temperature", "velocity")

    def values(self, name, calendar):
        step = np.arange(len(calendar.hours))
        if name == "temperature":
            return np.where(step == 1, 500.0, 450.0)
        return np.where(step == 2, 7.0, np.nan)


@pytest.mark.parametrize("version", [5, 7])
@pytest.mark.parametrize("scheme", ["hourly", "auto"])
def test_measured_exhaust_goes_to_the_file_or_its_loss_is_said(tmp_path, version, scheme):
    project = one_emitter(**CLOCK, calpuff={"scheme": scheme})
    own, model = project.emissions, project.models[f"calpuff{version}"]
    emissions = replace(own, exhausts={"G": Measured()})
    plan = model.plan(emissions)
    (deck,) = map(model.read, model.write(tmp_path, emissions, plan, "Test"))
    assert prove_files(emissions, plan, model, [deck]).passed
    if scheme == "auto":
        assert "measured temperatures and velocities of G are left out" in plan.notes[0].cause
    else:
        exhaust = deck.sources[0].exhaust
        assert exhaust["temperature"].values()[:4].tolist() == [450, 500, 450, 450]
        assert exhaust["velocity"].values()[:4].tolist() == [5, 5, 7, 5]


STACK1 = "SRCNAM = STACK1; X = 583.25, 4815.25, 30., 0., 1.5, 8., 400., 1., 3.6, 7.2, 0."
SPECIES = ["SO2", "NOX", "PM2.5"]


def users_run(folder, version, theirs="OLD", scheme="hourly"):
    """STACK1 has downwash and its own SO2, at 1 g/s times 2. One point and one volume are in
    files, at 1 g/s of each species. The run and those files cover the first hours of 2024."""
    factor = (
        "SCALEFACTOR = STACK1, SO2, T"
        if version == 7
        else "SRCNAM = STACK1; IVARY = 1; SO2 = 24*2."
    )
    groups = calpuff.source_groups(
        version,
        points=block("NPT1 = 1; IPTU = 2; NSPT1 = 1; NPT2 = 1")
        + block(f"{STACK1}; SIGYZI = 1.5, 2.5")
        + block("SRCNAM = STACK1; HEIGHT = 36*25.; WIDTH = 18*30., 18*40.")
        + block(factor),
        volumes=block("NVL2 = 1"),
        tables=block("NSFTAB = 1")
        + block("FACTORNAME = T; FACTORTYPE = CONSTANT1; FACTORTABLE = 2."),
    )
    site.write(
        folder,
        site.REAL_CALENDAR,
        f'[calpuff]\nscheme = "{scheme}"\ndeck = "run.inp"',
        activity=ACTIVITY,
    )
    records, dataset = [(0, 2, "1. 1. 1."), (2, 9, "1. 1. 1.")], "2.1" if version == 7 else "5.4"
    for kind, name in (("PTEMARB", theirs), ("VOLEMARB", "HALL")):
        text = external(kind, dataset, records, [name], "'PM2.5' 'SO2' 'NOX'")
        (folder / f"{kind.lower()}.dat").write_text(text, "utf-8")
    calpuff.write_weather(folder, calpuff.NEW_YEAR, 9)
    entries = block("PTDAT = ptemarb.dat")  # The volumes' file has its default name.
    text = calpuff.control_file(version, groups, SPECIES, hours=9, entries=entries)
    (folder / "run.inp").write_text(text, "utf-8")
    return folder


@pytest.mark.parametrize("version", [5, 7])
def test_a_copy_moves_a_stack_with_its_downwash_and_keeps_the_users_files(tmp_path, version):
    out = build(users_run(tmp_path, version), version)
    copy = read_deck(out / "calpuff.inp")
    assert copy.findings == []
    by_id = {source.id: source for source in copy.sources}
    assert len(by_id) == len(copy.sources)
    assert "STACK1" not in (out / "calpuff.inp").read_text("utf-8")
    assert by_id["STACK1"].stack_details.buildings == ((25,) * 36, (30,) * 18 + (40,) * 18)
    assert by_id["STACK1"].stack_details.sigmas == (1.5, 2.5)
    assert by_id["STACK1"].emissions["SO2"].timing.values() == pytest.approx(2, rel=1e-6)
    assert by_id["HALL"].file == "volemarb.dat"
    assert by_id["OLD"].file == ("deck_ptemarb.dat" if version == 7 else "ptemarb.dat")
    assert "VOLDAT = ../../volemarb.dat" in (out / "calpuff.inp").read_text("utf-8")


@pytest.mark.parametrize("version", calpuff.VERSIONS)
@pytest.mark.parametrize(("theirs", "others"), [("OLD", 2), ("STACK2", 1)])
def test_calpuff_runs_the_copy_and_no_source_emits_twice(tmp_path, version, theirs, others):
    out = build(users_run(tmp_path, version, theirs), version)
    grams = calpuff.execute(version, out / "calpuff.inp", SPECIES)
    np.testing.assert_allclose(grams["SO2"] / 3600, 4, rtol=1e-5)
    np.testing.assert_allclose(
        grams["NOX"] / 3600, sum(map(reference, site.SHARES))[:9] + others, rtol=1e-5
    )


@pytest.mark.parametrize("version", calpuff.VERSIONS)
def test_a_moved_stack_gives_the_concentrations_that_it_gave(tmp_path, version):
    """SO2 is not in the inventory, so all of it must stay as it was."""
    copy = build(users_run(tmp_path, version), version) / "calpuff.inp"
    before, after = (calpuff.concentrations(version, p) for p in (tmp_path / "run.inp", copy))
    assert before.min() > 0
    np.testing.assert_allclose(after, before, rtol=1e-4)


@pytest.mark.parametrize("scheme", ["hourly", "auto"])
def test_a_source_in_the_users_file_gets_its_rates_there(tmp_path, scheme):
    copy = read_deck(build(users_run(tmp_path, 7, "STACK2", scheme), 7) / "calpuff.inp")
    (stack,) = [source for source in copy.sources if source.id == "STACK2"]
    assert stack.emissions["SO2"].timing.values()[:9].tolist() == [1] * 9
    expected = reference("STACK2")[:9]
    assert stack.emissions["NOX"].timing.values()[:9] == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("run.inp", "CONSTANT1", "WSP6", "cannot keep its SO2"),
        ("run.inp", "NOX = 1, 1", "NOX = 1, 0", "does not flag as emitted"),
        ("run.inp", "IBYR = 2024", "IBYR = 2023", "The run covers 2023-01-01 00:00"),
        ("run.inp", "= ptemarb.dat", "= lost.dat", "which cannot be read"),
        ("ptemarb.dat", "NAR-C", "NAS-C", "has not the run's projection"),
        ("ptemarb.dat", "2024 1 2 0 2024", "2024 1 5 0 2024", "it is faulty"),
    ],
)
def test_a_copy_that_cannot_be_right_is_refused(tmp_path, name, old, new, words):
    edit(users_run(tmp_path, 7) / name, old, new)
    if name == "run.inp" and "IBYR" in old:
        edit(tmp_path / "ptemarb.dat", "2024 1 0 0", "2023 1 0 0")
    assert words in problems(build, tmp_path, 7)[0].cause


def test_a_run_in_upper_case_gets_files_in_upper_case(tmp_path):
    edit(users_run(tmp_path, 7) / "run.inp", "LCFILES = T", "LCFILES = F")
    out = build(tmp_path, 7)
    named = re.findall(r"DAT = (DECK\S+)", (out / "calpuff.inp").read_text("utf-8"))
    assert len(named) == 4
    assert set(named) <= set(contents(out))
