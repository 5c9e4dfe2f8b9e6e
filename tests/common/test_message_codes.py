"""Programs test a message's code, so each message must have one, in one style."""

import ast
import re
from pathlib import Path

import emisfact

CALLS = [
    (f"{path.name}:{node.lineno}", node)
    for path in Path(emisfact.__file__).parent.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
    if isinstance(node, ast.Call)
]


def test_no_message_is_made_without_a_code():
    """mypy holds this for the helpers. The public classes must accept a message without one."""
    made = {
        place: {keyword.arg for keyword in call.keywords}
        for place, call in CALLS
        if getattr(call.func, "id", "") in ("Problem", "Assumption")
    }
    assert len(made) > 50
    assert [place for place, given in made.items() if not given & {"code", None}] == []


def test_codes_are_lower_case_words_with_hyphens():
    codes = {
        keyword.value.value
        for _, call in CALLS
        for keyword in call.keywords
        if keyword.arg == "code" and isinstance(keyword.value, ast.Constant)
    }
    assert "unknown-unit" in codes
    assert [code for code in codes if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)] == []
