import datetime as dt

import pytest
from support import calpuff
from support.calpuff_cases import CASES, DAY, SCALED, SPECIES, ivary, points, table

from emisfact import audit_file

START = dt.datetime(2024, 1, 31)


def audit(folder, version, groups, change=str):
    text = calpuff.control_file(version, calpuff.source_groups(version, **groups), SPECIES, START)
    (folder / "run.inp").write_text(change(text), "utf-8")
    return audit_file(folder / "run.inp", unit="g")


@pytest.mark.parametrize(
    ("name", "version"), [(n, v) for n, case in CASES.items() for v in case.versions]
)
def test_audit(tmp_path, name, version):
    case = CASES[name]
    found = audit(tmp_path, version, case.groups)
    if case.grams:
        assert found.groups["mass"].tolist() == pytest.approx(case.grams, rel=1e-5)
    elif not case.stops:
        assert found.groups["mass"].isna().any()
    severity = "stops" if case.stops else "silent"
    matching = [f for f in found.findings if f.severity == severity and case.finding in f.cause]
    assert matching[0].where.startswith("run.inp, line ") if case.finding else not found.findings
    assert all(finding.code for finding in found.findings)
    assert all(stop.about is not None for stop in found.deck.stops)


def test_a_table_that_replaces_one_by_weather_makes_the_mass_known(tmp_path):
    source = calpuff.block("SRCNAM = P; X = 583., 4815., 40., 9., 2., 12., 400., 0., 1., 1.")
    tables = (
        calpuff.block("NSFTAB = 2")
        + calpuff.block("FACTORNAME = WIND; FACTORTYPE = WSP6; FACTORTABLE = 6*1.")
        + calpuff.block("FACTORNAME = WEEK; FACTORTYPE = DAY7; FACTORTABLE = 7*2.")
    )

    def is_unknown(*names):
        factors = "".join(calpuff.block(f"SCALEFACTOR = P, {SPECIES[0]}, {n}") for n in names)
        groups = {"points": calpuff.block("NPT1 = 1; NSPT1 = 2") + source + factors}
        return audit(tmp_path, 7, groups | {"tables": tables}).deck.sources[0].is_unknown

    assert not is_unknown("WIND", "WEEK")
    assert is_unknown("WEEK", "WIND")


@pytest.mark.parametrize("version", calpuff.VERSIONS)
def test_real_model(tmp_path, version, subtests):
    # An all-zero list makes the model read past its arrays, so nothing can be expected of it.
    for name, case in (
        (n, c) for n, c in CASES.items() if version in c.versions and (c.grams or c.stops)
    ):
        with subtests.test(name):
            (folder := tmp_path / name).mkdir()
            hourly = calpuff.emitted(
                version, folder, calpuff.source_groups(version, **case.groups), SPECIES, START
            )
            totals = hourly and [hourly[species].sum() for species in SPECIES]
            assert totals == (None if case.stops else pytest.approx(case.grams, rel=1e-5))


def test_version_6_has_ivary_without_the_month_end_hour(tmp_path):
    def as_version_6(text):
        return text.replace("     7.0", "     2.0").replace(
            "! NFL2 = 0 !\n!END!\n! NRD1 = 0 !\n!END!\n! NSFTAB = 0 !\n!END!\n", ""
        )

    found = audit(tmp_path, 7, ivary("IVARY = 2; SO2 = 1., 25., 10*1."), as_version_6)
    assert (found.deck.model, found.findings) == ("calpuff6", [])
    assert found.groups["mass"].tolist() == [DAY, DAY]


@pytest.mark.parametrize(
    ("version", "groups", "known"),
    [
        (5, ivary("IVARY = 5; SO2 = 12*1."), [False, True]),
        (7, SCALED | table("WSP6", "6*1."), [False, True]),
        (5, points("1., 1.", unit=5), [False, False]),
        (5, points("1."), [True, False]),
        (5, points("10000000000, 1."), [False, True]),
        (5, {"points": calpuff.block("NPT1 = 0; NPT2 = 3")}, [False, False]),
    ],
)
def test_what_cannot_be_known(tmp_path, version, groups, known):
    assert audit(tmp_path, version, groups).groups["mass"].notna().tolist() == known


def test_a_count_block_may_be_a_bare_end(tmp_path):
    found = audit(tmp_path, 7, points("1., 2.") | {"areas": "!END!\n", "roads": "!END!\n"})
    assert (found.groups["mass"].tolist(), found.findings) == ([DAY, 2 * DAY], [])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("SO2 = 1, 1", "SO2 = 1, 0", "flagged as not emitted"),
        ("! IPTU = 1 !\n", "! IPTU = 1 ! ", "only as a line's first assignment"),
        ("! NREC", "!END!\n! NREC", "so the run has none"),
        ("! NREC", "! NSVL1 = 0 !\n! NREC", "among the receptors' counts"),
        ("CALPUFF.INP", "\ufeffCALPUFF.INP", "byte-order mark"),
        ("1., 1. !\n!END!", "1.,\n1. ! !END!", "ignores the rest of the line"),
    ],
)
def test_findings(tmp_path, old, new, words):
    found = audit(
        tmp_path, 7, SCALED | table("CONSTANT1", "2."), lambda text: text.replace(old, new)
    )
    assert any(words in finding.cause for finding in found.findings)


def half_past(folder, step):
    def change(text):
        text = text.replace("IBMIN = 0", "IBMIN = 30").replace("NSECDT = 3600", f"NSECDT = {step}")
        return text.replace("IEMO = 2", "IEMO = 1").replace(
            "IEDY = 1 !\n! IEHR = 0", "IEDY = 31 !\n! IEHR = 4"
        )

    return audit(folder, 7, points("1., 0."), change)


@pytest.mark.parametrize(("step", "grams"), [(1800, 12600), (3600, 10800)])
def test_a_run_from_half_past_takes_its_whole_steps(tmp_path, step, grams):
    found = half_past(tmp_path, step)
    assert found.groups["mass"].tolist() == [grams, 0]
    assert ["ends at 2024-01-31 03:30" in f.cause for f in found.findings] == [True] * (
        step == 3600
    )


@pytest.mark.parametrize("version", calpuff.VERSIONS[1:])
@pytest.mark.parametrize(("step", "grams"), [(1800, 12600), (3600, 10800)])
def test_calpuff_from_half_past(tmp_path, version, step, grams):
    half_past(tmp_path, step)
    calpuff.write_weather(tmp_path, START, 24)
    assert calpuff.execute(version, tmp_path / "run.inp", SPECIES)["SO2"].sum() == grams
