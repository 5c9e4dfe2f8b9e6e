"""What a user does with a message's fix: choose an option, and read the project again."""

import tomllib

import emisfact
from emisfact.inputs.table.fixes import toml_line
from emisfact.project.load import load_inventories


def option_labelled(fix, label):
    """The one option whose label is these words, or else has them."""
    found = [option for option in fix.options if option.label == label]
    found = found or [option for option in fix.options if label in option.label]
    assert len(found) == 1, f"{label!r} among {[option.label for option in fix.options]}"
    return found[0]


def write_settings(folder, settings):
    lines = [toml_line(*item) for item in settings.items()]
    (folder / "project.toml").write_text("\n".join(lines), "utf-8")


def read_settings(folder):
    return tomllib.loads((folder / "project.toml").read_text("utf-8"))


def answer(folder, problem, label, typed=None):
    """Write the option with this label into the project file, with `typed` in its blank."""
    option = option_labelled(problem.fix, label)
    option = option if typed is None else option.filled(typed)
    write_settings(folder, problem.fix.applied(option, read_settings(folder)))


def messages(folder, stage="project"):
    """The errors, assumptions and notes of the inventory alone, the project, or its build."""
    try:
        if stage == "inventory":
            return list(load_inventories(folder)[2])
        project = emisfact.load_scenarios(folder)[0]
        if stage != "build":
            return list(project.warnings)
        built = emisfact.build_project(project, folder / "out", only=project.settings.models)
        return [*project.warnings, *built.warnings]
    except emisfact.InputError as error:
        return list(error.problems)


def questions(folder, stage="project"):
    return [p for p in messages(folder, stage) if p.fix and p.severity != "note"]


def answer_all(folder, answers, stage="project"):
    """Answer the first question in turn, until none is left. `label=text` fills a blank."""
    for label, _, typed in (text.partition("=") for text in answers):
        answer(folder, questions(folder, stage)[0], label, typed or None)
    assert not questions(folder, stage)
