"""What else AERMOD demands of a run, each rule beside the error code that enforces it.

These cards change no mass, so they are checked after the sources have been read.
"""

from emisfact.models.aermod.rules import background as background_rules
from emisfact.models.aermod.rules import (
    buoyant_lines,
    memberships,
    pathway_order,
    source_needs,
    structures,
)
from emisfact.models.aermod.rules import control as control_rules
from emisfact.models.aermod.rules import deposition as deposition_rules
from emisfact.models.aermod.rules.facts import RunFacts

_CHECKS = (
    pathway_order.check,
    control_rules.check,
    source_needs.check,
    structures.check,
    deposition_rules.check,
    background_rules.check,
    memberships.check,
    buoyant_lines.check,
)


def check_run(facts: RunFacts) -> None:
    """Report to the deck what stops the model, and give the deck its groups."""
    for check in _CHECKS:
        check(facts)
