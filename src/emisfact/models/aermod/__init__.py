"""AERMOD: writing its source pathway, reading a run or its listing, and updating a user's run.

Start at `model`, which puts the rest behind the models' protocol. Each of these imports only those
above it, and is best read in this order:

- `syntax`: cards, numbers, ids, flags and source types, as AERMOD reads them.
- `settings`: the section [aermod] of project.toml.
- `hourly` and `rules`: HOUREMIS files, and what else AERMOD demands of a run.
- `read` and `write`: from a run to a `Deck`, and from a project to include files.
- `listing`: from AERMOD's .out file to a `Deck`.
- `update`: copies of a user's run, with the project's emissions.
- `standards`: such copies, made to compute the design value of each standard.
- `verify`: the written files, confirmed by the executable.

A new source type starts in `syntax.source_types`, a new finding in `rules`, and a new option in
`settings`. Numbers such as E208 are AERMOD's own errors, from version 24142.
"""

from emisfact.models.aermod.model import Aermod
from emisfact.models.protocol import Model

MODELS: tuple[Model, ...] = (Aermod(),)
