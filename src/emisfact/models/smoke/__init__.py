"""SMOKE's inventories and temporal files. Its rules are those of version 5.2.1."""

from emisfact.models.protocol import Model
from emisfact.models.smoke.model import Smoke

MODELS: tuple[Model, ...] = (Smoke(),)
