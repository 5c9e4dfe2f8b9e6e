"""AERMOD's source pathway. Codes such as E208 are the model's own, from version 24142."""

from emisfact.models.aermod.model import Aermod
from emisfact.models.protocol import Model

MODELS: tuple[Model, ...] = (Aermod(),)
