"""On random submittals, a right one gets no finding, and a planted mistake is named first."""

import os

import pytest
from support.submittals import MISTAKES, Submittal

from emisfact import audit_folder

FIRST = int(os.environ.get("RANDOM_SEED", "0"))
SEEDS = range(FIRST, FIRST + int(os.environ.get("RANDOM_SUBMITTALS", "3")))


def review(submittal, folder, **options):
    runs, permit = submittal.write(folder)
    return audit_folder(runs, against=permit, intermittent="GEN1", **options)


@pytest.mark.parametrize("seed", range(FIRST, FIRST + 3 * len(SEEDS)))
def test_a_right_submittal_gets_no_finding(tmp_path, seed):
    submittal = Submittal(seed)
    found = review(submittal, tmp_path)
    assert found.passed, found.serious_findings()
    allowed = {"more-hours-than-permitted", "permit-sheet-not-read", "permit-pollutant-not-in-file"}
    allowed.add("limit-without-run")  # Not every pollutant has a run for each averaging time.
    assert {finding.code for finding in found.findings} <= allowed
    assert found.runs["run"].tolist() == [run.name for run in submittal.runs]
    assert found.runs["listing"].astype(bool).all() == submittal.has_listings
    alone = audit_folder(tmp_path / "submittal", intermittent="GEN1")
    assert alone.passed, alone.serious_findings()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_planted_mistake_is_named_first(tmp_path, mistake, seed):
    submittal = Submittal(f"{mistake} {seed}")
    run, source, code, cause = submittal.plant(mistake)
    # A mistake that has a name is found in the allowed direction too.
    allow = cause and ("below" if mistake == "an annual mean" else "above")
    found = review(submittal, tmp_path, allow=allow or None)
    first = next(f for f in found.findings if allow != "below" or f.likely_cause == cause)
    assert (first.runs, first.source.replace("-", ""), first.code) == ((run,), source, code)
    assert cause in first.likely_cause
    if allow != "below":
        blamed = {(each.runs, each.source) for each in found.serious_findings()}
        assert blamed == {(first.runs, first.source)}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("mistake", ["feet for metres", "a taller stack", "a stale listing"])
def test_the_other_runs_show_a_mistake_without_any_permit(tmp_path, mistake, seed):
    submittal = Submittal(f"{mistake} {seed}")
    run, source, _, cause = submittal.plant(mistake)
    (finding,) = audit_folder(submittal.write(tmp_path)[0], intermittent="GEN1").serious_findings()
    assert (finding.runs, finding.source, finding.likely_cause) == ((run,), source, cause)
