"""A project: its inputs read, checked against each other, and ready to compute."""

from emisfact.project.in_memory import make_project
from emisfact.project.load import load_inventories, load_project, load_scenarios
from emisfact.project.project import Project

__all__ = ["Project", "load_inventories", "load_project", "load_scenarios", "make_project"]
