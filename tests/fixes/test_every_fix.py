"""Every message that offers a fix is raised, and each of its options is applied."""

import ast
import tomllib
from collections import Counter
from pathlib import Path

import pytest
from support.fix_cases import CASES
from support.fixes import messages, option_labelled, read_settings, write_settings
from support.reference import TON

import emisfact
from emisfact.project.load import load_inventories

# An option that leads to one of these has written something that cannot be meant.
BROKEN_SETTINGS = {
    *("invalid-toml", "bad-setting", "bad-choice", "unknown-setting", "misplaced-setting"),
    *("field-given-twice", "no-such-column", "ambiguous-column", "unknown-field", "invalid-range"),
    *("conflicting-column-unit", "where-value-not-found", "blank-not-filled"),
}
# The interview of `init` makes these questions, and tests/init answers them.
ASKED_ONLY_BY_INIT = {"undecided-sheets", "table-options"}


def name_of(call):
    return getattr(call.func, "attr", getattr(call.func, "id", ""))


def makes_a_fix(function):
    """Whether a function that is given a message's code supplies its fix."""
    given = {argument.arg for argument in ast.walk(function.args) if isinstance(argument, ast.arg)}
    if "fix" in given or given.isdisjoint({"code", "details"}):
        return False
    return any(getattr(node, "id", None) == "fix" for node in ast.walk(function))


def codes_with_a_fix():
    trees = [ast.parse(p.read_text("utf-8")) for p in Path(emisfact.__file__).parent.rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    helpers = {n.name for n in nodes if isinstance(n, ast.FunctionDef) and makes_a_fix(n)}
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        if "code" in keywords and ("fix" in keywords or name_of(call) in helpers):
            constants = (n for n in ast.walk(keywords["code"]) if isinstance(n, ast.Constant))
            yield from (constant.value for constant in constants)


def test_every_code_with_a_fix_has_a_case():
    codes = set(codes_with_a_fix())
    assert {"series-gap", "threshold-row", "new-engine-assumed", "repeated-emitter"} <= codes
    assert codes - ASKED_ONLY_BY_INIT - {case.code for case in CASES} == set()


def measure(case, folder):
    """The figure that the case's `result` is compared with."""
    if case.stage == "inventory":
        estimates = next(iter(load_inventories(folder)[0].values()))
    else:
        project = emisfact.load_scenarios(folder)[0]
        if case.stage == "build":
            assert emisfact.build_project(
                project, folder / "out", only=project.settings.models
            ).passed
        if case.of == "source":
            return {name: getattr(project.emissions.sources[0], name) for name in case.result or ()}
        if case.of in ("hours", "pounds"):
            rates = project.hourly_rates().sum(["source", "pollutant"]).to_numpy()
            return (rates > 0).sum() if case.of == "hours" else rates.sum() * 3600 / (TON / 2000)
        estimates = project.estimates
    tons = Counter()
    for estimate in estimates:
        tons[estimate.pollutant] += estimate.grams / TON
    return dict(tons)


def filled(option, typed):
    if not option.blank:
        return option
    return option.filled(typed if isinstance(typed, str) else typed[option.label.split()[0]])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.code)
def test_each_option_settles_its_message_and_the_right_one_gives_the_result(
    case, tmp_path, monkeypatch
):
    if case.patch:
        monkeypatch.setattr(*case.patch)
    case.write(tmp_path)
    before, found = read_settings(tmp_path), messages(tmp_path, case.stage)
    problem = next((p for p in found if p.code == case.code and p.fix), None)
    assert problem, list(map(str, found))
    fix, chosen = problem.fix, option_labelled(problem.fix, case.label)

    if fix.question and str(fix):
        assert problem.remedy.endswith(str(fix))
        with pytest.raises(tomllib.TOMLDecodeError):
            tomllib.loads(str(fix).partition("\n")[2])
    for option in filter(lambda option: option.settings, fix.options[:12]):
        write_settings(tmp_path, fix.applied(filled(option, case.typed), before))
        after = messages(tmp_path, case.stage)
        assert not {message.code for message in after} & BROKEN_SETTINGS, (option, after)
        again = [
            p.cause for p in after if p.fix and (p.topic, p.where) == (problem.topic, problem.where)
        ]
        assert problem.cause not in again or "range" in option.settings, option

    write_settings(tmp_path, fix.applied(filled(chosen, case.typed), before))
    result = measure(case, tmp_path)
    assert case.result is None or result == pytest.approx(case.result)
