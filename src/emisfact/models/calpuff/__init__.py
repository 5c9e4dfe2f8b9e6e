"""CALPUFF 5.8.5 and 7.2.1: reading, writing and updating the sources of a run.

A source is either in the control file (calpuff.inp), with constant rates and optional factors, or
in an external file (PTEMARB, BAEMARB and so on), with rates that change from record to record.

Read `model` first, which is all that the rest of emisfact sees. Then read from the bottom up, since
each of these imports only those before it:

- `geometry`: map projections, and areas and lengths in the model's single precision.
- `source`: a source and its release parameters.
- `syntax`: the control file's blocks and input groups, and the layouts of external files.
- `external`: reading one external file.
- `read`: a whole run as a `Deck`, with findings.
- `write`: the project's sources as sources.inp and external files.
- `update`: a copy of the user's run with the project's emissions in it.
- `verify`: running the user's executable on the written files.

A new setting of [calpuff] goes in `model.CalpuffSettings`, and reaches the writers through
`write.options`. A new source type needs its parameters in `source`, its input group in
`syntax.source_groups`, and a shape in `write.shapes`. A new finding goes in `read`.
"""

from emisfact.models.calpuff.model import Calpuff
from emisfact.models.protocol import Model

MODELS: tuple[Model, ...] = (
    Calpuff("calpuff5", versions=("calpuff5", "calpuff6")),
    Calpuff("calpuff7", versions=("calpuff7",)),
)
