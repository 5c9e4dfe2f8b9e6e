"""The manual's commands, code, settings and links work as written."""

import datetime as dt
import re
import shlex
import shutil

import openpyxl
import pytest
from support import aermod
from support.files import ROOT

import emisfact
from emisfact.common.messages import Problems
from emisfact.common.setting_types import Section
from emisfact.project.settings.file import SettingsFile

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
STEP = re.compile(
    r"(?:`(?P<file>[\w.]+)`:\n\n)?```(?P<language>\w+)\n(?P<text>.*?)```"
    r"|sheet\s`(?P<sheet>\w+)`,\stype:\n\n[^\n]*\n[^\n]*\n\|(?P<row>[^\n]*)\|",
    re.DOTALL,
)


def squeezed(text):
    return [" ".join(line.replace("\\", "/").split()) for line in text.splitlines()]


def run_console(text, run):
    """Each line shown under a command is the start of a line that it prints."""
    for command, *shown in (part.splitlines() for part in text.split("$ emisfact ")[1:]):
        outcome = run(*shlex.split(command))
        printed = outcome.out + outcome.err
        assert outcome.status == any(line.startswith("MISMATCH") for line in shown), printed
        for line in shown:
            assert any(each.startswith(line) for each in squeezed(printed)), printed


def follow(page, folder, run):
    """Do all that a page says. Returns how many steps that was."""
    names, steps = {}, list(STEP.finditer(page.read_text("utf-8")))
    for step in steps:
        if step["sheet"]:
            (path,) = folder.glob("*/project.xlsx")
            book = openpyxl.load_workbook(path)
            book[step["sheet"]].append([cell.strip() for cell in step["row"].split("|")])
            book.save(path)
        elif step["file"]:
            (folder / step["file"]).write_text(step["text"], "utf-8")
        elif step["language"] == "console":
            run_console(step["text"], run)
        elif step["language"] == "python":
            exec(step["text"], names)
        elif step["language"] == "toml":
            problems = Problems()
            SettingsFile(page.name, step["text"]).parse(problems)
            problems.raise_errors()
    return len(steps)


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(console|python|toml)", p.read_text("utf-8"))],
    ids=lambda p: p.name,
)
def test_page(page, tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    assert follow(page, tmp_path, run) >= page.read_text("utf-8").count("```") // 2


def test_the_readme_shows_what_its_command_prints_and_writes(tmp_path, monkeypatch, run):
    def lines(text):
        return sorted(squeezed(re.sub(r"error \S+", "", text)))

    monkeypatch.chdir(tmp_path)
    example = "examples/asphalt-plant"
    shutil.copytree(ROOT / example, example, ignore=shutil.ignore_patterns("out"))
    shown = dict(re.findall(r"```(\w+)\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL))
    outcome = run("build", example)
    assert lines(outcome.out + outcome.err) == lines(shown["text"])
    cards = (tmp_path / example / "out" / "aermod" / "PM10.inc").read_text("utf-8").splitlines()
    assert [card for card in cards if re.match(r"SO \w+ DRYER", card)] == shown[
        "aermod"
    ].splitlines()


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\((docs/[\w/-]+\.md)\)", PAGES[0].read_text("utf-8")))
    assert linked == {page.relative_to(ROOT).as_posix() for page in PAGES[1:]}


@pytest.mark.parametrize(
    "guide", [page for page in PAGES if page.parent.name == "guides"], ids=lambda page: page.name
)
def test_a_guide_needs_at_most_three_other_pages(guide):
    # A link to another guide leads to another job, so only those that leave the folder count.
    assert len(set(re.findall(r"\]\(\.\./([^)#]+)", guide.read_text("utf-8")))) <= 3


@aermod.needs_aermod
def test_the_tutorials_run_in_aermod(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    follow(ROOT / "docs" / "guides" / "tutorial.md", tmp_path, run)
    for name in ("PM10.inc", "groups.inc"):
        shutil.copy(tmp_path / "quarry" / "out" / "aermod" / name, tmp_path)
    aermod.write_weather(tmp_path, dt.date(2024, 7, 1), 1)
    text = aermod.run_text("SO INCLUDED PM10.inc\nSO INCLUDED groups.inc", {"ALL": ""})
    (tmp_path / "run.inp").write_text(text.replace("SO SRCGROUP ALL \n", ""), "utf-8")
    assert not aermod.execute(tmp_path / "run.inp")


@aermod.needs_aermod
def test_the_permit_guides_runs_run_in_aermod(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    follow(ROOT / "docs" / "guides" / "permit.md", tmp_path, run)
    assert [aermod.execute(path) for path in tmp_path.glob("out/*/runs/*.inp")] == [set()] * 12


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8").lower())
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    broken = []
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((name, anchor))
    assert broken == []


def test_the_manual_names_every_setting():
    def sections(parent):
        return [each for child in parent.__subclasses__() for each in (child, *sections(child))]

    words = set(re.findall(r"\w+", " ".join(page.read_text("utf-8") for page in PAGES)))
    settings = {
        field.alias or name
        for section in sections(Section)
        for name, field in section.model_fields.items()
    }
    assert settings - words == set()


def test_the_api_page_has_every_public_name():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    public = {*emisfact.__all__, *emisfact.plots.__all__, *emisfact.inventory.__all__}
    assert public - words == {"__version__"}
