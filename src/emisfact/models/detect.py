"""Which model a file is for, told from its content."""

from pathlib import Path

from emisfact import models
from emisfact.common.messages import bad_input
from emisfact.common.progress import step
from emisfact.core.deck import Deck
from emisfact.inputs.formats.ff10 import ff10_header, head_of
from emisfact.models.protocol import Model
from emisfact.models.text import BYTE_ORDER_MARK, read_text


@step("Reading the run")
def read_deck(path: Path) -> Deck:
    """Read any model's input: a file, or a folder of SMOKE's files.

    AERMOD's hourly file is read too, although it is no run, and `model_of` does not know it.
    """
    from emisfact.models.aermod.hourly import alone

    if path.is_file() and alone.is_hourly_file(head_of(path)):
        return alone.read_hourly_file(path)
    if model := model_of(path):
        return model.read(path)
    from emisfact.models.smoke.read.file_sets import role_of

    if role_of(head_of(path)):
        return models.named("smoke").read(path)
    raise bad_input(
        "This is neither AERMOD nor CALPUFF input, nor a file of SMOKE's.",
        "Give an AERMOD run, include or hourly file, a CALPUFF control file, or an FF10 inventory.",
        path.name,
        code="not-model-input",
    )


def model_of(path: Path) -> Model | None:
    """Return a model that can read the file, or None.

    The versions of a model share a reader, so this may be any of them.
    """
    # SMOKE alone has its input in a folder, and an inventory may be too large to hold.
    if path.is_dir() or ff10_header(head_of(path)):
        return models.named("smoke")
    text = read_text(path)[0].removeprefix(BYTE_ORDER_MARK)
    resemblances = {model.name: model.resemblance(text) for model in models.every()}
    best = max(resemblances, key=resemblances.__getitem__)
    return models.named(best) if resemblances[best] else None


def model_for(deck: Deck) -> Model:
    """Return the model whose plan suits a file that has been read."""
    return next(model for model in models.every() if deck.model in model.versions)
