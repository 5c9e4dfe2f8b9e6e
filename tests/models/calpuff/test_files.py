"""The reader of CALPUFF's external files."""

import os
import random
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from support import calpuff
from support.calpuff_files import CASES, HOURS, STEPS, Case, external, write_run

from emisfact import audit_file
from emisfact.core.deck import RateEvaluator
from emisfact.models.calpuff.external import records as record_reader
from emisfact.models.detect import read_deck


def hourly(deck):
    """g/s of all sources in each hour of the run."""
    evaluator = RateEvaluator(deck.own_calendar())
    emissions = [source.emissions["SO2"] for source in deck.sources]
    rates = sum((e.rate * evaluator.shape(e.timing) for e in emissions), np.zeros(8784))
    return rates[:HOURS].tolist()


@pytest.mark.parametrize("name", CASES)
def test_audit(tmp_path, name):
    case = CASES[name]
    found = audit_file(write_run(tmp_path, case), unit="g")
    if case.rates:
        assert hourly(found.deck) == pytest.approx(case.rates)
        assert found.groups["mass"].tolist() == pytest.approx([sum(case.rates) * 3600])
    elif name != "count of 0":
        assert found.groups["mass"].isna().all()
    matching = [f for f in found.findings if f.severity == case.severity]
    if case.finding:
        assert any(case.finding in f"{f.cause} {f.remedy}" for f in matching)
        assert bool(found.deck.stops) == (case.severity == "stops")
    else:
        assert found.findings == []


@pytest.mark.parametrize("version", calpuff.VERSIONS)
def test_real_model(tmp_path, version, subtests):
    for name, case in CASES.items():
        if case.model == version and (case.rates or case.severity == "stops"):
            with subtests.test(name):
                (folder := tmp_path / name).mkdir()
                grams = calpuff.execute(version, write_run(folder, case), ["SO2"])
                rates = grams and (grams["SO2"] / 3600).tolist()
                assert rates == (case.rates and pytest.approx(case.rates, rel=1e-5))


def test_a_source_has_the_values_of_its_first_record_and_its_hourly_exhaust(tmp_path):
    text = external("PTEMARB", "2.1").replace("400. 8. 0. 0. 2.", "500. 9. 0. 0. 2.")
    (stack,) = read_deck(write_run(tmp_path, Case(7, "PTEMARB", (text,)))).sources
    assert stack.points == ((583250, 4815250),)
    assert stack.release_parameters() == {
        "height": 30,
        "elevation": 0,
        "diameter": 1.5,
        "velocity": 8,
        "temperature": 400,
    }
    assert stack.exhaust["temperature"].values().tolist() == [400, 500, 500, 500]
    assert stack.exhaust["velocity"].values().tolist() == [8, 9, 9, 9]


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name].severity == "stops"])
def test_a_stop_keeps_its_topic_when_lines_move_and_files_are_renamed(tmp_path, name):
    run = write_run(tmp_path, CASES[name])
    topics = [stop.topic for stop in read_deck(run).stops]
    assert all(code and about is not None for code, about in topics)
    (copy := tmp_path / "copy").mkdir()
    for path in tmp_path.glob("file*.dat"):
        path.rename(copy / f"new{path.name}")
    text = run.read_text("utf-8").replace("!END!\n", "!END!\n\n")
    for path in copy.glob("newfile*.dat"):
        text = text.replace(path.name.removeprefix("new"), path.name)
    (copy / "copy.inp").write_text(text, "utf-8")
    assert [stop.topic for stop in read_deck(copy / "copy.inp").stops] == topics


def test_a_fault_in_many_batches_of_records_is_reported_once(tmp_path, monkeypatch):
    monkeypatch.setattr(record_reader, "_LINES_AT_ONCE", 2)
    text = external("VOLEMARB", "2.1", [(hour, hour + 1, "-1.") for hour in range(HOURS)])
    deck = read_deck(write_run(tmp_path, Case(7, "VOLEMARB", (text,))))
    assert [finding.code for finding in deck.findings] == ["calpuff-negative-rate"]


def test_the_sources_of_a_missing_file_have_a_stand_in(tmp_path):
    run = write_run(tmp_path, Case(7, "VOLEMARB", (external("VOLEMARB", "2.1"),)))
    assert [source.is_stand_in for source in read_deck(run).sources] == [False]
    (tmp_path / "file0.dat").unlink()
    assert [source.is_stand_in for source in read_deck(run).sources] == [True]


def test_a_line_that_a_record_leaves_out_emits_nothing_in_it(tmp_path):
    text = external("LNEMARB", "2.1", STEPS[:1], names="ST") + (
        "2024 1 1 0 2024 1 4 0\n1\n1 100. 15. 20. 3. 10. 500.\n"
        "'T' 582.5 4815. 582.6 4815. 15. 0. 5.\n"
    )
    run = write_run(tmp_path, Case(7, "LNEMARB", (text,), change=("NLN2 = 1", "NLN2 = 2")))
    assert audit_file(run, unit="g").sources["mass"].tolist() == [3600, 16 * 3600]


def test_blocks_of_plain_and_odd_records_read_alike(tmp_path, monkeypatch):
    monkeypatch.setattr(record_reader, "_LINES_AT_ONCE", 6)
    rng = np.random.default_rng(5)
    rates = rng.uniform(0, 9, 16).round(3)
    spellings = ["{}", "{}", "\n{}", "{}D0", "{} a remark", "1*{}\n"]
    records = [(n / 4, (n + 1) / 4, rng.choice(spellings).format(r)) for n, r in enumerate(rates)]
    text = external("VOLEMARB", "2.1", records, names="ST")
    deck = read_deck(
        write_run(tmp_path, Case(7, "VOLEMARB", (text,), change=("NVL2 = 1", "NVL2 = 2")))
    )
    assert hourly(deck) == pytest.approx(2 * rates.reshape(4, 4).mean(axis=1))
    assert deck.findings == []


def test_memory_does_not_grow_with_the_length_of_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(record_reader, "_LINES_AT_ONCE", 2000)
    monkeypatch.setattr("emisfact.common.hourly_store._BATCH", 2000)
    names = [f"V{n}" for n in range(50)]
    head = external("VOLEMARB", "2.1", (), names)
    entries = "".join(f"'{name}' 582.75 4814.75 5. 0. 4. 2. 1.\n" for name in names)

    def peak(days):
        times = [f"2024 {1 + n // 24} {n % 24} 0" for n in range(days * 24 + 1)]
        text = head + "".join(f"{a} {b}\n{entries}" for a, b in pairwise(times))
        run = write_run(tmp_path, Case(7, "VOLEMARB", (text,), change=("NVL2 = 1", "NVL2 = 50")))
        tracemalloc.start()
        deck = read_deck(run)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert deck.sources[-1].emissions["SO2"].timing.values().sum() == days * 24
        return most

    short = peak(10)
    assert peak(80) < 1.5 * short


def test_a_damaged_file_gives_findings_and_no_traceback(tmp_path):
    rng, cases = random.Random(11), list(CASES.values())
    scraps = ["", "\n", "'", "/", "*", ",", "nan", "1e99", "-", "9" * 12, "\0", "é", " 0 ", "99*"]
    stopped = 0
    for _ in range(rounds := int(os.environ.get("FUZZ_ROUNDS", 150))):
        case = rng.choice(cases)
        text = case.files[0]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) or 1)
            text = text[:at] + rng.choice(scraps) + text[at + rng.choice([0, 1, 4, 40]) :]
        found = audit_file(write_run(tmp_path, case._replace(files=(text, *case.files[1:]))))
        assert len(found.sources) >= 1 or found.findings
        stopped += bool(found.deck.stops)
    assert 0 < stopped < rounds
