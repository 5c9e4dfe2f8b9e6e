"""The source groups of a CALPUFF control file, as versions 5.8.5 and 7.2.1 read them."""

from emisfact.models.calpuff.planning import Options, make_plan
from emisfact.models.calpuff.reader import read
from emisfact.models.calpuff.update import update_run
from emisfact.models.calpuff.writer import write

__all__ = ["Options", "make_plan", "read", "update_run", "write"]
