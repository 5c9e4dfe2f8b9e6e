"""Where earlier releases kept `init_project`, for the programs that import it from here."""

from emisfact.init.start import init_project

__all__ = ["init_project"]
