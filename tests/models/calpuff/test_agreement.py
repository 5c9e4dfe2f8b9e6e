"""The audit and the proof against the real model, on seeded random runs and projects.

FUZZ_ROUNDS sets how many; with `-s` the tallies are printed.
"""

import os
import random
from collections import Counter

import numpy as np
import pytest
from support import calpuff, calpuff_random
from support.calpuff_random import HOURS, SPECIES

import emisfact
from emisfact.core.deck import RateEvaluator
from emisfact.models.calpuff.syntax.control_file import STOCK_LIMITS
from emisfact.models.detect import read_deck

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 0))
pytestmark = pytest.mark.parametrize("version", calpuff.VERSIONS)


def verdict(version, path):
    """How the audit of a run stands to what the model does with it."""
    deck, grams = read_deck(path), calpuff.execute(version, path, SPECIES)
    if grams is None:
        return "both stop" if deck.stops else "WRONG: a stop is missed"
    if deck.stops:
        return f"WRONG: it runs, despite {deck.stops[0]}"
    evaluator = RateEvaluator(deck.own_calendar())
    if any(source.is_unknown for source in deck.sources):
        return "both run, mass unknown"
    for name in SPECIES:
        emissions = [source.emissions[name] for source in deck.sources]
        rates = sum(
            (e.rate * evaluator.shape(e.timing)[:HOURS] for e in emissions), np.zeros(HOURS)
        )
        if not np.allclose(grams[name], rates * 3600, rtol=1e-4, atol=0):
            return f"WRONG: {name} is {grams[name]}, not {rates * 3600}"
    return "both run, every hour agrees"


def assert_few_wrong(outcomes, allowed=0):
    print(Counter(outcome.partition(":")[0] for outcome in outcomes.values()))
    wrong = [f"{what} -> {outcome}" for what, outcome in outcomes.items() if "WRONG" in outcome]
    assert len(wrong) <= allowed, "\n".join(wrong)


def test_mutated_runs_stop_the_model_when_the_audit_says_so(tmp_path, version):
    outcomes = {}
    for seed in range(ROUNDS or 40):
        (folder := tmp_path / str(seed)).mkdir()
        rng = random.Random(seed)
        path = calpuff_random.write_run(rng, folder, version)
        change = calpuff_random.mutate(rng, folder)
        outcomes[f"{seed}: {change}"] = verdict(version, path)
    # The audit does not know every datum, and calls a source or list with no values a stop.
    assert_few_wrong(outcomes, allowed=len(outcomes) // 200)
    assert {"both stop", "both run, every hour agrees"} <= set(outcomes.values())


def test_every_build_that_passes_runs(tmp_path, version, monkeypatch):
    for kind in ("POINT", "AREA", "VOLUME"):  # so that small projects overflow and split
        monkeypatch.setitem(STOCK_LIMITS[f"calpuff{version}"], kind, 3)
    outcomes = {}
    for seed in range(ROUNDS or 8):
        (folder := tmp_path / str(seed)).mkdir()
        rng = random.Random(seed)
        run = calpuff_random.write_run(rng, folder, version)
        try:
            project = calpuff_random.project(rng, run)
            result = emisfact.build_project(project, folder / "out", [f"calpuff{version}"])
        except emisfact.InputError as error:
            outcomes[seed] = f"refused: {error}"
            continue
        verdicts = {verdict(version, path) for path in result.folder.rglob("calpuff.inp")}
        is_right = result.passed and verdicts == {"both run, every hour agrees"}
        outcomes[seed] = "runs" if is_right else f"WRONG: {verdicts} {result.warnings[-1]}"
    assert_few_wrong(outcomes)
    assert Counter(outcomes.values())["runs"] > len(outcomes) / 2
