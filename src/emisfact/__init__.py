"""From an annual emission inventory to AERMOD and CALPUFF input, with the mass proved.

The public API is the names below, `emisfact.plots` and `emisfact.inventory`. The packages, each of
which uses only those under it:

cli        The command line.
audit, build, explain, init, plots, verify
           The use cases, one for each command.
project    Reads a project's tables, checks them against each other, and computes its rates.
proof      Checks the rates against the stated figures, and the written files against the rates.
models     Writes and reads each model's input.
outputs    Tables, the report, pictures, GIS files and cube.nc.
inputs     Turns people's files into values.
inventory  The calculators and their catalog of factors.
core       The method, which touches no file.
common     Helpers that know nothing of emissions.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from emisfact._version import __version__

if TYPE_CHECKING:
    from emisfact.audit import Audit, Finding, Review, audit_file, audit_folder
    from emisfact.build.result import BuildResult
    from emisfact.build.scenarios import build_project, build_scenarios
    from emisfact.common.messages import Assumption, InputError, Problem
    from emisfact.core.method import rate_factors
    from emisfact.explain import explain_factor
    from emisfact.init.start import init_project
    from emisfact.project import Project, load_project, load_scenarios, make_project

__all__ = [
    "Assumption",
    "Audit",
    "BuildResult",
    "Finding",
    "InputError",
    "Problem",
    "Project",
    "Review",
    "__version__",
    "audit_file",
    "audit_folder",
    "build_project",
    "build_scenarios",
    "explain_factor",
    "init_project",
    "load_project",
    "load_scenarios",
    "make_project",
    "rate_factors",
]

# Imported on first use, so that the command line starts at once.
_MODULES = {
    "audit": ("Audit", "Finding", "Review", "audit_file", "audit_folder"),
    "build": ("BuildResult", "build_project", "build_scenarios"),
    "common.messages": ("Assumption", "InputError", "Problem"),
    "core.method": ("rate_factors",),
    "explain": ("explain_factor",),
    "project": ("Project", "load_project", "load_scenarios", "make_project"),
    "init.start": ("init_project",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"emisfact.{module}"), name)
    if name in ("inventory", "plots"):
        return import_module(f"emisfact.{name}")
    raise AttributeError(f"module 'emisfact' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "inventory", "plots"]
