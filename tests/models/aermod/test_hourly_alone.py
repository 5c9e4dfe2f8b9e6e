"""An hourly file that is audited without its run. The records are illustrative."""

import math

import pytest
from support.files import problems

from emisfact import audit_file
from emisfact.models.detect import model_of


def audit(folder, values, edit=lambda lines: lines, newline="\n"):
    lines = [
        f"SO HOUREMIS 23 1 1 {hour} {name} {rest}\n"
        for hour in range(1, 25)
        for name, rest in values.items()
    ]
    (folder / "site.emi").write_text("".join(edit(lines)), "utf-8", newline=newline)
    return audit_file(folder / "site.emi", unit="kg")


def masses(result):
    return result.sources.set_index("source")["mass"].to_dict()


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_stacks_and_volumes_have_their_mass(tmp_path, newline):
    values = {"S2": "5.0 400 10", "S1": "1.0 -10 10", "V": "0.5 3 4 5"}
    result = audit(tmp_path, values, newline=newline)
    assert masses(result) == pytest.approx({"S2": 432, "S1": 86.4, "V": 43.2})
    assert [source.type for source in result.deck.sources] == ["POINT", "POINT", "VOLUME"]
    assert (result.findings, len(result.deck.period)) == ([], 24)
    assert model_of(tmp_path / "site.emi") is None  # It is no run.


@pytest.mark.parametrize("rest", ["0.5", "0.5 3 2"])
def test_a_rate_that_may_be_for_each_square_metre_is_noted(tmp_path, rest):
    result = audit(tmp_path, {"A": rest})
    assert masses(result) == pytest.approx({"A": 43.2})
    assert [finding.code for finding in result.findings] == ["aermod-hourly-types-unknown"]


def test_a_source_that_lacks_the_first_hour_is_not_overlooked(tmp_path):
    values = dict.fromkeys("AB", "5.0 400 10")
    result = audit(tmp_path, values, lambda lines: lines[:1] + lines[2:])
    assert math.isnan(masses(result)["B"])
    assert "aermod-hourly-order" in [stop.code for stop in result.deck.stops]


def test_a_file_without_a_valid_date_is_refused(tmp_path):
    (tmp_path / "h.emi").write_text("SO HOUREMIS 23 13 1 1 A 1.0\n", "utf-8")
    assert problems(audit_file, tmp_path / "h.emi")[0].code == "aermod-hourly-no-records"
