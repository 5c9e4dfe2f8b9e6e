"""Listings: those of the real model, and one written here in its layout."""

import datetime as dt
import math

import pytest
from support import aermod
from support.aermod_cases import DAY
from support.aermod_listing import ECHO, PAGE, TABLES
from support.aermod_runs import RUNS, write
from support.files import problems

from emisfact import audit_file
from emisfact.models.aermod.syntax.flags import FLAGS


def masses(audit):
    return {
        row.source: None
        if math.isnan(row.mass)
        else pytest.approx(row.mass, rel=audit.deck.precision)
        for row in audit.sources.itertuples()
    }


def audited(folder, text):
    (folder / "run.out").write_bytes(text.replace("\n", "\r\n").encode())
    audit = audit_file(folder / "run.out", unit="g")
    audit.deck.findings = [f for f in audit.deck.findings if f.code != "source-in-no-group"]
    return audit


def test_tables_give_the_mass_of_the_hours_processed(tmp_path):
    audit = audited(tmp_path, "NO ECHO\n" + TABLES)
    # One day of February at a factor of 2, and two of March at 0.5.
    assert masses(audit) == {"K1": 30 * DAY, "A1": 0.4 * 3 * DAY, "P1": None, "W1": None}
    assert audit.groups.set_index("group")["mass"].dropna().to_dict() == pytest.approx(
        {"PLANT": 31.2 * DAY}
    )
    assert (audit.findings, audit.deck.pollutants) == ([], ["PM10"])
    assert audit.sources["type"].tolist()[:3] == ["POINTCAP", "AREA", "AREAPOLY"]


def test_echoed_vertices_complete_a_printed_polygon(tmp_path):
    audit = audited(tmp_path, ECHO + TABLES)
    assert (masses(audit)["P1"], audit.findings) == (0.15 * 3 * DAY, [])


@pytest.mark.parametrize(
    ("kind", "row", "value", "grams_per_second"),
    [
        ("AREACIRC", "0.0  80.0  0.0  1.00  10.00  20  0.00", " 20 ", 1e-3 * math.pi * 100),
        ("LINE", "0.0  80.0  70.0  80.0  0.0  1.00  10.00  0.00", " 70.0 ", 1e-3 * 700),
    ],
)
def test_a_size_printed_as_stars_leaves_the_mass_unknown(
    tmp_path, kind, row, value, grams_per_second
):
    def mass(printed):
        title = f"{PAGE}    *** {kind} SOURCE DATA ***\n"
        listing = TABLES.replace(
            PAGE, f"{title} W1    0   0.10000E-02  {printed}  NO  NO\n{PAGE}", 1
        )
        return masses(audited(tmp_path, listing))["W1"]

    assert mass(row) == grams_per_second * 3 * DAY
    assert mass(row.replace(value, " ***** ")) is None


def test_rounded_factors_are_pointed_out(tmp_path):
    (finding,) = audited(tmp_path, TABLES.replace("0.500E+00", "0.333E+00")).findings
    assert (
        finding.cause
        == "The listing rounds the figures of K1, so a mass may be off by up to 0.51%."
    )


def test_other_units_leave_the_mass_unknown(tmp_path):
    assert set(audited(tmp_path, TABLES.replace("GRAMS/SEC", "OU/S")).sources["mass"].isna()) == {
        True
    }


def test_the_models_own_errors_are_the_stops(tmp_path):
    message = (
        " MX E455       5       HRLOOP: Date/time Mismatch:  Hourly Emission File, KURDAT = 2202\n"
    )
    (finding,) = audited(tmp_path, TABLES + message * 2).findings
    assert (finding.severity, "E455" in finding.cause) == ("stops", True)


def test_a_file_that_is_missing_beside_a_listing_is_a_note_without_an_error_number(tmp_path):
    failure = " *** SETUP Finishes UN-successfully ***\n SO E242      9    SRCQA: No particles\n"
    note, stop = audited(tmp_path, "SO STARTING\nSO INCLUDED lost.so\n" + failure).deck.findings
    assert (note.severity, note.code) == ("note", "aermod-missing-include")
    assert note.cause == "The included file 'lost.so' cannot be found."
    assert stop.code == "aermod-reported-error"


def test_a_summary_is_refused(tmp_path):
    (problem,) = problems(audited, tmp_path, PAGE)
    assert "no table of sources" in problem.cause


@aermod.needs_aermod
@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("echo", ["", "NO ECHO\n"])
def test_a_listing_has_the_masses_of_its_input(tmp_path, name, echo):
    run = write(tmp_path, echo + RUNS[name])
    assert not aermod.execute(run)
    expected = audit_file(run, unit="g").sources.set_index("source")["mass"].to_dict()
    audit = audit_file(tmp_path / "run.out", unit="g")
    unprinted = {"shapes": "P1", "hourly": "S1 S2 V1 A1", "buoyant": "B1 B2", "research": "V1 W1"}
    expected |= dict.fromkeys(unprinted.get(name, "").split() if echo else ())
    assert masses(audit) == expected
    assert {finding.code for finding in audit.findings} <= {"source-in-no-group"}


@aermod.needs_aermod
@pytest.mark.parametrize("flag", FLAGS)
def test_every_table_of_factors_and_the_days_selected(tmp_path, flag):
    factors = "".join(f"SO EMISFACT S1 {flag} {n % 97}\n" for n in range(FLAGS[flag].size))
    text = RUNS["cities"].replace("SO SRCGROUP", factors + "SO SRCGROUP")
    text = text.replace(
        "STARTEND 24 1 1 1 24 1 1 3", "STARTEND 24 2 27 5 24 3 4 7\nME DAYRANGE 58-60 62-70"
    )
    aermod.write_weather(tmp_path, dt.date(2024, 2, 26), 9)
    assert not aermod.execute(write(tmp_path, "NO ECHO\n" + text))
    expected = audit_file(tmp_path / "run.inp", unit="g").sources
    (tmp_path / "w.sfc").unlink()
    found = audit_file(tmp_path / "run.out", unit="g").sources
    assert found["hours"].tolist() == [20 + 4 * 24 + 7] * 2
    assert found["mass"].tolist() == expected["mass"].tolist()


@aermod.needs_aermod
def test_a_file_that_changed_after_the_run_is_not_believed(tmp_path):
    assert not aermod.execute(write(tmp_path, RUNS["downwash"]))
    write(tmp_path, RUNS["downwash"].replace("S1 1.0 10", "S1 0.1 10"))
    audit = audit_file(tmp_path / "run.out", unit="g")
    assert masses(audit)["S1"] == 3 * 3600
    assert [finding.cause for finding in audit.findings] == [
        "The cards of S1 are not those that were run.",
        "V1 is in no group but ALL.",
    ]


@pytest.mark.parametrize(
    ("options", "elevation", "values", "is_changed"),
    [
        ("CONC", 0.04, "40.004 400 12 2", False),
        ("CONC", 0, "60 400 12 2", True),
        ("CONC", 0, "40 500 12 2", True),
        ("CONC", 0, "40 400 12.5 2", True),
        ("CONC", 0, "40 400 12 1.9", True),
        ("CONC", 30, "40 400 12 2", True),
        ("CONC FLAT", 30, "40 400 12 2", False),  # AERMOD prints PROFBASE then.
    ],
)
def test_a_stack_that_changed_after_the_run_is_taken_from_the_table(
    tmp_path, options, elevation, values, is_changed
):
    (tmp_path / "k.so").write_text(
        f"SO LOCATION K1 POINTCAP 500000 4800000 {elevation}\nSO SRCPARAM K1 10 {values}\n"
        "SO EMISFACT K1 MONTH 1 2 0.5 9*1\n",
        "utf-8",
    )
    echo = f"CO STARTING\nCO MODELOPT {options}\nCO FINISHED\n"
    deck = audited(tmp_path, f"{echo}SO STARTING\nSO INCLUDED k.so\nSO FINISHED\n{TABLES}").deck
    assert [f.code for f in deck.findings] == ["aermod-listing-cards-changed"] * is_changed
    assert deck.sources[0].parameters == pytest.approx((40, 400, 12, 2), abs=0.005)
    assert deck.sources[0].location[-1] == (0 if is_changed else elevation)


@aermod.needs_aermod
@pytest.mark.parametrize("name", RUNS)
def test_the_tables_confirm_every_card_that_was_run(tmp_path, name):
    run = write(tmp_path, RUNS[name])
    assert not aermod.execute(run)
    sources = (audit_file(path).deck.sources for path in (run, tmp_path / "run.out"))
    assert len({tuple(source.where.split()[-1] for source in own) for own in sources}) == 1


@aermod.needs_aermod
def test_a_failed_setup(tmp_path):
    assert aermod.execute(write(tmp_path, RUNS["dust"].replace("SO METHOD_2", "**"))) == {"E242"}
    audit = audit_file(tmp_path / "run.out", unit="g")
    assert [(f.severity, "E242" in f.cause) for f in audit.findings] == [("stops", True)]
    assert masses(audit)["S2"] == 2 * 3 * 3600


def test_bare_carriage_returns(tmp_path):
    (tmp_path / "run.out").write_bytes((ECHO + TABLES).replace("\n", "\r").encode())
    assert masses(audit_file(tmp_path / "run.out", unit="g"))["K1"] == 30 * DAY
