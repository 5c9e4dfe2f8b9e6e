"""AERMOD's source pathway. Codes such as E208 are the model's own, from version 24142."""

from emisfact.models.aermod.planning import make_plan
from emisfact.models.aermod.reader import read
from emisfact.models.aermod.surface import read_surface_hours
from emisfact.models.aermod.update import update_run
from emisfact.models.aermod.writer import write

__all__ = ["make_plan", "read", "read_surface_hours", "update_run", "write"]
