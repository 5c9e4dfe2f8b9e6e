"""A fix as data: what it may be, and what an answer does to the settings."""

import pytest
from support.files import problems
from support.tables import tons, write

from emisfact.common.fixes import BLANK, Blank, Fix, Option

YES = Option("Yes", {"split": True})
UNIT = Option("Other", {"columns": {f"CO ({BLANK})": "A", "CO": None}}, Blank("the unit"))


@pytest.mark.parametrize(
    ("options", "question"), [((YES, YES), ""), ((UNIT,), ""), ((YES,), "Is it?"), ((), "")]
)
def test_a_fix_is_sure_or_a_real_choice(options, question):
    with pytest.raises(ValueError, match="one sure option"):
        Fix("calpuff", options, question)


def test_an_answer_changes_only_its_own_table():
    fix = Fix.choice("inputs.inventory", "Which?", UNIT).of_entry(1)
    before = {"inputs": {"inventory": ["a.csv", {"file": "b.csv", "columns": {"CO": "A"}}]}}
    after = fix.applied(UNIT.filled(" kg/yr "), before)
    assert after["inputs"]["inventory"] == [
        "a.csv",
        {"file": "b.csv", "columns": {"CO (kg/yr)": "A"}},
    ]
    assert before["inputs"]["inventory"][1]["columns"] == {"CO": "A"}


def test_a_blank_cannot_be_left_unfilled(tmp_path):
    with pytest.raises(ValueError, match="not filled"):
        Fix.choice("inputs.inventory", "Which?", UNIT).applied(UNIT, {})
    write(tmp_path, "Plant,CO\nA,1\n", f'values = {{ emitter = "{BLANK}" }}')
    assert [problem.code for problem in problems(tons, tmp_path)] == ["blank-not-filled"]
