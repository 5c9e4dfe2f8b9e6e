"""One pollutant's cards never reach another's copy unasked."""

import re

import numpy as np
import pytest
from support import aermod
from support.files import ROOT, problems
from support.small_runs import build, cards_of, stack, write_run

from emisfact.models.aermod.syntax.cards import KEYWORDS
from emisfact.models.aermod.update.pollutants import FAMILIES

PARTICLES = "SO PARTDIAM S1 10 30\nSO MASSFRAX S1 0.3 0.7\nSO PARTDENS S1 2.6 2.6\n"
BACKGROUND = {"cards": "SO BACKGRND ANNUAL 25\n", "groups": {"ALL": "BACKGROUND"}}
RUNS = {
    "background": BACKGROUND,
    "background alone in a group": {
        "cards": "SO BGSECTOR 0 180\nSO BACKGRND SECT1 ANNUAL 5\nSO BACKGRND SECT2 ANNUAL 7\n",
        "groups": {"BG": "BACKGROUND", "ALL": "NOBACKGROUND"},
    },
    "settling": {"cards": PARTICLES},
    "deposition alone": {"cards": "SO METHOD_2 S1 0.5 2\n", "options": "DDEP DRYDPLT"},
    "gas": {
        "cards": "SO GASDEPOS S1 0.1 0.00002 80 72\n",
        "control": "CO GDSEASON 12*1\nCO GDLANUSE 36*3",
        "options": "CONC WDEP",
    },
    "decay": {"control": "CO HALFLIFE 600"},
    "units": {"cards": "SO CONCUNIT 382 GRAMS/SEC PPM\n"},
    "ozone limiting": {
        "label": "NO2 H1H",
        "options": "CONC OLM",
        "control": "CO OZONEVAL 40 PPB\nCO NO2EQUIL 0.9\nCO DEBUGOPT OLM olm.dbg",
        "cards": "SO NO2RATIO S1 0.2\nSO OLMGROUP ALL\n",
    },
    "ambient ratio": {"label": "NO2 H1H", "options": "CONC ARM2", "control": "CO ARMRATIO 0.5 0.9"},
}


def test_the_manual_classes_every_keyword_as_the_code_does():
    page = (ROOT / "docs" / "reference" / "aermod.md").read_text("utf-8")
    rows = {
        whose: {
            word
            for row in page.splitlines()
            if row.startswith(f"| {whose}")
            for word in re.findall(r"`(\w+)`", row.split("|")[3])
        }
        for whose in ("Site", "Pollutant", "Rewritten")
    }
    assert rows["Pollutant"] == {keyword for family in FAMILIES for keyword in family.keywords}
    listed = [keyword for keywords in rows.values() for keyword in keywords]
    assert sorted(listed) == sorted(KEYWORDS["CO"] | KEYWORDS["SO"] | {"MAXDCONT"})


def copies(folder, name):
    """The result, and the name of the run's own copy."""
    folder.mkdir()
    write_run(folder, **RUNS.get(name, {}))
    own = "NOX" if "label" in RUNS.get(name, {}) else "PM10"
    return build(folder, [own, "CO"]), own


@pytest.mark.parametrize("name", RUNS)
def test_another_pollutants_copy_is_that_of_a_plain_run(tmp_path, name):
    (result, own), (plain, _) = copies(tmp_path / "a", name), copies(tmp_path / "b", "plain")
    found, expected = ([sorted(c.split()) for c in cards_of(r, "CO")] for r in (result, plain))
    assert found == expected
    given = "\n".join(RUNS[name].get(key, "") for key in ("cards", "control"))
    keywords = [line.split()[1] for line in given.splitlines() if line]
    assert set(keywords) <= {card.split()[0] for card in cards_of(result, own)}
    assert result.assumptions == ()


@aermod.needs_aermod
@pytest.mark.parametrize("name", RUNS)
def test_aermod_gives_another_pollutant_the_results_of_a_plain_run(tmp_path, name):
    (result, own), (plain, _) = copies(tmp_path / "a", name), copies(tmp_path / "b", "plain")
    folder, reference = result.folder / "aermod", plain.folder / "aermod"
    for path in (folder / f"{own}.inp", folder / "CO.inp", reference / "CO.inp"):
        assert not aermod.execute(path)
    expected = aermod.concentration(reference, "CO_ALL")
    assert expected.max() > 0
    np.testing.assert_array_equal(aermod.concentration(folder, "CO_ALL"), expected)


@pytest.mark.parametrize(
    ("label", "pollutants", "settings", "keeps", "assumptions"),
    [
        ("PM10", ["PM10", "PM2.5"], "", ["PM10"], 1),
        ("PM10", ["PM10", "PM2.5"], "keep_cards = []", ["PM10"], 0),
        ("PM10", ["PM10", "PM2.5"], 'keep_cards = "pm2.5"', ["PM10", "PM25"], 0),
        ("PM-10", ["PM10", "CO"], "", ["PM10"], 0),
        ("OTHER", ["PM10"], "", ["PM10"], 0),
        ("OTHER", ["PM10", "CO"], "", [], 1),
        ("OTHER", ["PM10", "CO"], 'keep_cards = ["PM10"]', ["PM10"], 0),
        ("PM10", ["CO"], "", [], 0),
    ],
)
def test_whose_cards_they_are(tmp_path, label, pollutants, settings, keeps, assumptions):
    write_run(tmp_path, PARTICLES, label=label)
    result = build(tmp_path, pollutants, settings=settings)
    names = [name.replace(".", "") for name in pollutants]
    assert [name for name in names if "PARTDIAM S1 10 30" in cards_of(result, name)] == keeps
    assert len(result.assumptions) == assumptions


def test_a_background_that_is_asked_for_keeps_its_unit(tmp_path):
    write_run(tmp_path, **BACKGROUND)
    result = build(tmp_path, ["CO"], settings='keep_cards = ["CO"]')
    assert {"BACKUNIT UG/M3", "BACKGRND ANNUAL 25"} <= set(cards_of(result, "CO"))


def test_a_background_in_ppb_cannot_serve_dust(tmp_path):
    write_run(tmp_path, label="SO2 H1H", **BACKGROUND)
    (problem,) = problems(build, tmp_path, settings='keep_cards = ["PM10"]')
    assert problem.cause.startswith("This card takes its meaning from the name SO2")


def test_a_run_for_each_pollutant(tmp_path):
    write_run(tmp_path, PARTICLES, label="OTHER")
    write_run(tmp_path, name="no2.inp", **RUNS["ambient ratio"])
    deck = '{ PM2.5 = "run.inp", NO2 = "no2.inp" }'
    result = build(tmp_path, ["PM2.5", "NOx", "CO"], deck=deck)
    assert {path.stem for path in result.folder.glob("aermod/*.inp")} == {"PM25", "NOX"}
    assert "PARTDIAM S1 10 30" in cards_of(result, "PM25")
    assert {"POLLUTID NO2 H1H", "ARMRATIO 0.5 0.9"} <= set(cards_of(result, "NOX"))
    copied = result.balance[result.balance["model"] == "aermod-deck"]
    assert sorted(copied["pollutant"]) == ["NOx", "PM2.5"]
    assert result.assumptions == ()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"deck": '{ PM1 = "run.inp" }'}, "The project has no pollutant 'PM1'."),
        ({"deck": '{ PM10 = "run.inp", pm-10 = "run.inp" }'}, "PM10 is given two runs."),
        ({"deck": '["run.inp"]'}, "'deck' is neither a file nor a file for each pollutant."),
        ({"settings": 'keep_cards = ["SO2"]'}, "The project has no pollutant 'SO2'."),
        ({"settings": 'like = { G9 = "S1" }'}, "The project has no group or source 'G9'."),
    ],
)
def test_bad_settings(tmp_path, settings, cause):
    write_run(tmp_path)
    (problem,) = problems(build, tmp_path, **settings)
    assert (problem.cause, problem.where[:18]) == (cause, "project.toml, line")


@pytest.mark.parametrize(
    ("pollutants", "settings", "assumptions"),
    [(["PM10"], "", 0), (["PM10", "CO"], "", 1), (["PM10", "CO"], "keep_other_sources = true", 0)],
)
def test_other_sources_rates_are_an_assumption_for_another_pollutant(
    tmp_path, pollutants, settings, assumptions
):
    write_run(tmp_path, stack("NEXTDOOR", 9))
    result = build(tmp_path, pollutants, settings=settings)
    assert ["NEXTDOOR" in each.cause for each in result.assumptions] == [True] * assumptions


def test_each_copy_has_results_of_its_own(tmp_path):
    outputs = (
        'OU RECTABLE 1 FIRST\nOU PLOTFILE 1 ALL FIRST "plots\\a b.plt"\nOU SUMMFILE ../a.sum\n'
        "OU RANKFILE 1 5 C:\\old\\a.sum 77"
    )
    write_run(tmp_path, outputs=outputs, control="CO ERRORFIL")
    result = build(tmp_path, ["PM10", "CO"])
    for name in ("PM10", "CO"):
        assert {
            f"ERRORFIL {name}_ERRORS.LST",
            f"POSTFILE 1 ALL UNFORM {name}_ALL.post",
            f'PLOTFILE 1 ALL FIRST "plots\\{name}_a b.plt"',
            f"SUMMFILE {name}_a.sum",
            f"RANKFILE 1 5 {name}_2_a.sum 77",
        } <= set(cards_of(result, name))
    assert (result.folder / "aermod" / "plots").is_dir()
    assert "POSTFILE 1 ALL UNFORM ALL.post" in cards_of(build(tmp_path), "PM10")


def design_values(folder):
    outputs = (
        "OU RECTABLE 1 1-4\nOU MAXDAILY ALL daily.txt\nOU MAXDCONT ALL 1 4 parts.txt\n"
        "OU NOHEADER MAXDAILY"
    )
    write_run(folder, label="SO2", outputs=outputs, days=366)
    return build(folder, ["SO2", "CO"])


def test_design_value_outputs_stay_with_their_pollutant(tmp_path):
    result = design_values(tmp_path)
    found = {name: {card.split()[0] for card in cards_of(result, name)} for name in ("SO2", "CO")}
    assert found["SO2"] - found["CO"] == {"MAXDAILY", "MAXDCONT", "NOHEADER"}


@aermod.needs_aermod
def test_aermod_runs_a_copy_without_its_design_values(tmp_path):
    assert not aermod.execute(design_values(tmp_path).folder / "aermod" / "CO.inp")


def test_so2_keeps_its_name_in_a_part_year(tmp_path):
    write_run(tmp_path)
    assert "POLLUTID SO2 H1H" in cards_of(build(tmp_path, ["SO2"]), "SO2")


def test_earlier_results_stay_with_their_pollutant_and_are_noted(tmp_path):
    (tmp_path / "old.sav").touch()
    write_run(tmp_path, control="CO INITFILE old.sav")
    result = build(tmp_path, ["PM10", "CO"], settings='keep_cards = ["CO"]')
    assert "INITFILE ../../old.sav" in cards_of(result, "PM10")
    assert not [card for card in cards_of(result, "CO") if "INITFILE" in card]
    assert "The copy carries on from the results in 'old.sav'." in [
        w.cause for w in result.warnings
    ]
