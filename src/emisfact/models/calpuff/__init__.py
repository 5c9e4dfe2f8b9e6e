"""The source groups of a CALPUFF control file, as versions 5.8.5 and 7.2.1 read them."""

from emisfact.models.calpuff.model import Calpuff
from emisfact.models.protocol import Model

MODELS: tuple[Model, ...] = (
    Calpuff("calpuff5", versions=("calpuff5", "calpuff6")),
    Calpuff("calpuff7", versions=("calpuff7",)),
)
