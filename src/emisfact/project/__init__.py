"""A project: its inputs read, checked against each other, and turned into rates.

Start with `stages`, which lists the steps in order. They use `settings` (project.toml), then `read`
(each input by itself), then `allocate` (the tables joined, for each scenario). The result is a
`Project`, in `project`. `load` and `in_memory` are the ways in, from files and from DataFrames.
"""

from emisfact.project.in_memory import make_project
from emisfact.project.load import load_inventories, load_project, load_scenarios
from emisfact.project.project import Project

__all__ = ["Project", "load_inventories", "load_project", "load_scenarios", "make_project"]
