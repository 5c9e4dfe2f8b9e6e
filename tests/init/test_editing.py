"""An answer changes the settings of project.toml, and leaves the rest as the user wrote it."""

import codecs
import random
import re
import tomllib

import pytest

from emisfact.common.fixes import Fix, Option, joined, merged
from emisfact.init.editing import read_settings, with_settings, write_settings
from emisfact.project.settings.file import load_joined

LAYOUTS = {
    "bare names": """\
# c1
name = "Plant"  # c2

[inputs]  # c3
inventory = "i.csv"  # c4
# c5
sources = ["a.csv", "b.csv"]  # c6

# c7
[aermod]
scheme = "auto"  # c8
""",
    "sections out of order": """\
[inputs.inventory]  # c1
file = "i.csv"  # c2
ignore = "Notes"  # c3

[aermod]  # c4

[inputs]
sources = [
  "a.csv",  # c5
  { file = "b.csv", columns = { id = "EPN" } },  # c6
]

# c7
[inputs.inventory.columns]
emitter = "EPN"  # c8""",
    "dotted keys": """\
inputs.inventory = "i.csv"  # c1
name = "Plant"
inputs.sources = ["a.csv", "b.csv"]  # c2
aermod.scheme = "auto"  # c3
""",
    "inline": """\
inputs = { inventory = { file = "i.csv" }, sources = ["a.csv", "b.csv"] }  # c1
""",
    "arrays of sections": """\
[[inputs.inventory]]  # c1
file = "i.csv"

# c2
[[inputs.sources]]
file = "a.csv"  # c3
[inputs.sources.columns]
id = "EPN"  # c4

[[inputs.sources]]  # c5
file = "b.csv"
""",
    "pasted twice": """\
[inputs]
inventory = "i.csv"  # c1
sources = ["a.csv", "b.csv"]

[inputs.inventory]  # c2
ignore = ["Notes"]

[inputs.inventory]
ignore = ["Fuel"]  # c3
""",
}
ANSWERS = [
    ("", None, {"crs": "EPSG:32613"}),
    ("inputs", None, {"unit": "kg/yr"}),
    ("inputs", None, {"activity": {"file": "w.csv", "columns": {"emitter": "Tag"}}}),
    ("inputs.inventory", None, {"repeats": "sum"}),
    ("inputs.inventory", None, {"ignore": ['A "quoted" # one', "Größe\\1"]}),
    ("inputs.inventory", None, {"columns": {"PM2.5 (kg/yr)": "Fine", "emitter": ["A", "B"]}}),
    ("inputs.inventory", None, {"columns": {"PM2.5 (kg/yr)": None, "PM2.5 (lb/yr)": "Fine"}}),
    ("inputs.inventory", None, {"where": {"Año": ["2023"]}}),
    ("inputs.sources", 0, {"values": {"height (m)": 10.5}}),
    ("inputs.sources", 1, {"columns": {"height (ft)": "H"}}),
    ("groups.Pit 1.5", None, {"allocate": "equal"}),
    ("aermod", None, {"scheme": "hourly"}),
]


def comments(text):
    return sorted(re.findall(r"# c\d", text))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(8))
def test_any_answers_give_valid_toml_with_every_comment(layout, seed):
    text = LAYOUTS[layout]
    settings = load_joined(text)
    for section, entry, written in random.Random(seed).sample(ANSWERS, 8):
        option = Option("", written)
        settings = Fix(section, (option,), entry=entry).applied(option, settings)
        text = with_settings(text, settings)
        assert tomllib.loads(text) == settings
        assert comments(text) == comments(LAYOUTS[layout])


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "arrays of sections"])
def test_a_second_table_joins_the_first_and_can_be_taken_out_again(layout):
    settings = load_joined(LAYOUTS[layout])
    first = settings["inputs"]["inventory"]
    two = merged(settings, {"inputs": {"inventory": [first, {"file": "j.csv"}]}})
    text = with_settings(LAYOUTS[layout], two)
    assert tomllib.loads(text) == two
    assert comments(text) == comments(LAYOUTS[layout])
    one = merged(settings, {"inputs": {"inventory": [{"file": "j.csv"}]}})
    assert tomllib.loads(with_settings(text, one)) == one


def test_a_comment_stays_above_its_section():
    text = LAYOUTS["bare names"]
    settings = merged(tomllib.loads(text), {"inputs": {"unit": "kg/yr"}, "years": 2024})
    assert '# c6\nunit = "kg/yr"\n\n# c7\n[aermod]' in with_settings(text, settings)


def test_only_the_answers_line_changes():
    text = LAYOUTS["bare names"]
    settings = merged(tomllib.loads(text), {"aermod": {"scheme": "hourly"}})
    assert with_settings(text, settings) == text.replace('"auto"', '"hourly"')


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_line_ends_and_the_letters_stay(tmp_path, end, encoding):
    path = tmp_path / "project.toml"
    path.write_bytes(f'# Météo{end}name = "Año"{end}'.encode(encoding))
    write_settings(path, merged(read_settings(path), {"years": 2024}))
    data = path.read_bytes()
    assert data.decode("utf-8-sig") == f'# Météo{end}name = "Año"{end}years = 2024{end}'
    assert data.startswith(codecs.BOM_UTF8) == (encoding == "utf-8-sig")
    assert [file.name for file in tmp_path.iterdir()] == ["project.toml"]


def test_options_that_combine_become_one_answer():
    site, stack = (Option(h, {"columns": {"emitter": h}}, combine=True) for h in ("Site", "Stack"))
    assert joined([site, stack]).settings == {"columns": {"emitter": ["Site", "Stack"]}}
    with pytest.raises(ValueError, match="together"):
        joined([site, Option("", {"repeats": "sum"})])
