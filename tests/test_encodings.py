"""Python's default encoding differs on Windows, so no text file may be opened with it.

Ruff's PLW1514 says so too, but only where it can tell that an object is a path.
"""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def lacks_an_encoding(call):
    if {keyword.arg for keyword in call.keywords} & {"encoding", None}:
        return False
    match getattr(call.func, "attr", ""), call.args:
        case ("read_text" | "open", []) | ("write_text", [_]):
            return True
        case "open", [ast.Constant(value=mode)]:
            return set(mode) <= set("rwaxt+")
    return False


def lines_without_an_encoding(code):
    calls = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
    return [call.lineno for call in calls if lacks_an_encoding(call)]


def test_the_rule_tells_text_files_from_others():
    code = "p.read_text()\np.write_text(t)\np.open('a')\np.open('rb')\np.write_text(t, 'ascii')"
    assert lines_without_an_encoding(code) == [1, 2, 3]


@pytest.mark.parametrize("folder", ["src", "tests", "benchmarks"])
def test_every_text_file_is_opened_with_an_encoding(folder):
    found = [
        f"{path}:{line}"
        for path in (ROOT / folder).rglob("*.py")
        if "released" not in path.parent.parent.parts[len(ROOT.parts) :]  # They are frozen.
        for line in lines_without_an_encoding(path.read_text("utf-8"))
    ]
    assert found == []
