"""What else AERMOD demands of a run, each rule beside the number of the error that enforces it.

These cards change no mass, so they are checked after the sources have been read. Read `facts`
first: it is the run as the rules see it. Every other module has a `check` for one subject, and
`_CHECKS` lists them in the order of their findings.

A new finding goes in the module of its subject, as a call of `facts.stop` or `facts.stop_sources`
with a code of its own. Each of AERMOD's errors that it cites needs a case in
tests/support/aermod_rule_cases.py, which is also put to the real model. A finding about a source's
mass or hours goes where those are read: in `syntax.source_cards`, `read` or `hourly.reader`.
"""

from emisfact.models.aermod.rules import (
    background,
    buoyant_lines,
    control,
    deposition,
    memberships,
    pathway_order,
    source_needs,
    structures,
)
from emisfact.models.aermod.rules.facts import RunFacts

_CHECKS = (
    pathway_order.check,
    control.check,
    source_needs.check,
    structures.check,
    deposition.check,
    background.check,
    memberships.check,
    buoyant_lines.check,
)


def check_run(facts: RunFacts) -> None:
    """Report to the deck what stops the model, and give the deck its groups."""
    for check in _CHECKS:
        check(facts)
