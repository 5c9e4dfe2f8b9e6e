"""A project: its inputs read, checked against each other, and ready to compute."""

from emisfact.project.load import load_inventories, load_project, load_scenarios, make_project
from emisfact.project.model import Project

__all__ = ["Project", "load_inventories", "load_project", "load_scenarios", "make_project"]
