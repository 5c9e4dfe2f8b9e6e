"""A project of one inventory table, and what is read from it."""

import pytest

from emisfact.common.messages import assumptions_among
from emisfact.project.load import open_project
from emisfact.project.read.inventory import read_inventory
from support.reference import TON


def write(folder, data, options="", inputs='unit = "ton/yr"', file="i.csv"):
    if data is not None:
        (folder / file).write_text(data, "utf-8")
    table = (
        f'[inputs.inventory]\nfile = "{file}"\n{options}' if options else f'inventory = "{file}"'
    )
    (folder / "project.toml").write_text(f"[inputs]\n{inputs}\n{table}\n", "utf-8")
    return folder


def _read(folder):
    project_files = open_project(folder)
    inventory = read_inventory(project_files)
    project_files.problems.raise_errors()
    for estimate in inventory.estimates:  # As `allocate` does, if the schedule settles nothing.
        if estimate.mass and estimate.mass.assumption:
            project_files.problems.once(estimate.mass.assumption)
    return inventory.estimates, project_files.problems.warnings


def estimates(folder):
    return _read(folder)[0]


def tons(folder):
    return {
        (e.emitter, e.pollutant): pytest.approx(e.grams / TON) for e in estimates(folder) if e.grams
    }


def assumptions(folder):
    return assumptions_among(_read(folder)[1])
