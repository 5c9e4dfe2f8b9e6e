"""SMOKE's inventories and temporal files. Its rules are those of version 5.2.1.

1. `model` is what the rest of emisfact calls.
2. `settings` is the section [smoke]. A new setting goes there, and is used in `write.plan`.
3. `write` makes SMOKE's files from a project, and `read` finds what any such files emit.
4. `release` and `temporal` hold the rules that both need: stacks, and the arithmetic of profiles.

The syntax of the files is in `inputs.formats`, because a project may have them as input too.
"""

from emisfact.models.protocol import Model
from emisfact.models.smoke.model import Smoke

MODELS: tuple[Model, ...] = (Smoke(),)
