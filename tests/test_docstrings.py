"""Each public name says what it takes and gives, and has an example that works."""

import doctest
import inspect
import sys

import matplotlib.pyplot as plt
import pytest

import emisfact
from emisfact.inputs.table.settings import Inputs
from emisfact.models import ModelSections
from emisfact.project.settings.sections import ProjectSettings

PUBLIC = [
    *(getattr(emisfact, name) for name in emisfact.__all__ if name != "__version__"),
    *(getattr(emisfact.plots, name) for name in emisfact.plots.__all__),
    *(getattr(emisfact.inventory, name) for name in emisfact.inventory.__all__),
    emisfact.Project.cube,
    emisfact.Project.hourly_rates,
    emisfact.Audit.write_report,
]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__qualname__)
def test_the_example_works(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = dict(vars(sys.modules[thing.__module__]))
    test = doctest.DocTestParser().get_doctest(thing.__doc__, names, thing.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    plt.close("all")
    assert attempted
    assert not failed


@pytest.mark.parametrize(
    "function", [p for p in PUBLIC if not inspect.isclass(p)], ids=lambda f: f.__qualname__
)
def test_every_parameter_and_the_result_are_described(function):
    signature, lines = inspect.signature(function), inspect.getdoc(function).splitlines()
    described = {name.strip(" *") for line in lines for name in line.partition(" : ")[0].split(",")}
    assert signature.parameters.keys() - described <= {"self"}
    assert signature.return_annotation is None or "Returns" in lines


def test_make_project_has_a_keyword_for_every_setting():
    keywords = {
        *inspect.signature(emisfact.make_project).parameters,
        *ModelSections.__annotations__,
    }
    # A draft is a state of a project file.
    assert {*ProjectSettings.model_fields, *Inputs.model_fields} - {"draft"} <= keywords
