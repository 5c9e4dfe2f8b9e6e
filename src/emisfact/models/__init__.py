"""The models that emisfact writes and reads input for, behind one protocol.

Read `protocol` first: it is all that the rest of emisfact may ask of a model. Then read one of the
packages `aermod`, `calpuff` and `smoke`, which do not know each other. They share these:

- `detect` tells which model a file is for.
- `run_files` tells the runs and listings in a folder from its other files.
- `matching` pairs a project's sources with those of a user's run.
- `text` reads and writes model input byte for byte, and formats numbers and comments.
- `surface_file` reads AERMET's weather.
- `rings` measures small polygons.
- `trial` holds what is needed to run a model's executable on the written files.

A new model gets a package with a tuple `MODELS`, and an entry in `_PACKAGES` and `ModelSections`
below, which are the only lists of models. A package is imported when it is first asked for, so that
the command line starts at once.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypedDict

if TYPE_CHECKING:
    from emisfact.models.protocol import Model

_PACKAGES = {"aermod": "aermod", "calpuff5": "calpuff", "calpuff7": "calpuff", "smoke": "smoke"}
NAMES = tuple(_PACKAGES)
# The models whose executable can confirm the written files.
VERIFIABLE = ("aermod", "calpuff5", "calpuff7")


class ModelSections(TypedDict, total=False):
    """The models' sections of project.toml, as keywords of `make_project`."""

    aermod: Mapping[str, Any]
    calpuff: Mapping[str, Any]
    smoke: Mapping[str, Any]


def named(name: str) -> "Model":
    """Return the model that has this one of `NAMES`, with its default settings."""
    package = import_module(f"{__name__}.{_PACKAGES[name]}")
    return next(model for model in package.MODELS if model.name == name)


def every() -> "list[Model]":
    """Return all the models, in the order of `NAMES`."""
    return [named(name) for name in NAMES]
