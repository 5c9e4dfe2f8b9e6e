"""What the run's options demand of each source."""

from emisfact.models.aermod.rules.facts import (
    DEPOSITION_OUTPUTS,
    OZONE_METHODS,
    RunFacts,
    fields_of,
    fraction,
)
from emisfact.models.aermod.syntax.source_cards import SourceDraft


def check(facts: RunFacts) -> None:
    _check_types(facts)
    _check_no2(facts)
    for card in facts.cards("DISCPOLR"):
        with facts.refusing(card):
            facts.source(card, fields_of(card, 3, None, "a source, distance and direction")[0])


def _check_types(facts: RunFacts) -> None:
    options, main = facts.options, facts.sources.run.main
    if options.lacks("ALPHA"):
        # AERMOD forgets to ask this of an RLINEXT in an included file.
        facts.stop_sources(
            (
                draft
                for draft in facts.drafts
                if draft.source.type == "SWPOINT"
                or (draft.source.type == "RLINEXT" and draft.file is main)
            ),
            "The type of {} needs ALPHA on MODELOPT (E198).",
            "Add the option in place of DFAULT, or use another type.",
            code="aermod-type-needs-alpha",
        )
    if options.lacks("FLAT") or options.lacks("ELEV") or options.has("DFAULT"):
        facts.stop_sources(
            facts.sources.on_flat_ground,
            "FLAT is no elevation for {} (E208).",
            "Give a number, or put both FLAT and ELEV on MODELOPT.",
            code="aermod-flat-not-allowed",
        )
    if options.has(*DEPOSITION_OUTPUTS):
        facts.stop_sources(
            (d for d in facts.drafts if d.source.type in ("RLINE", "RLINEXT", "BUOYLINE")),
            "AERMOD computes no deposition for the type of {} (E251).",
            "Use another type, or ask only for CONC.",
            code="aermod-type-without-deposition",
        )


def _check_no2(facts: RunFacts) -> None:
    with_ratio: set[SourceDraft] = set()
    for card in facts.cards("NO2RATIO"):
        with facts.refusing(card):
            target, ratio = fields_of(card, 2, 2, "a source and its ratio")
            with_ratio.update(facts.named(card, target))
            fraction(ratio, "NO2 ratio", "E336")
    if not facts.options.has(*OZONE_METHODS):
        return
    facts.stop_sources(
        (draft for draft in facts.drafts if (draft.rate or 0) < 0),
        "The conversion to NO2 allows no negative rate, as for {} (E338).",
        "Model the credit in a run of its own.",
        code="aermod-negative-rate-with-no2",
    )
    if facts.knows_all_cards and not facts.cards("NO2STACK"):
        facts.stop_sources(
            (draft for draft in facts.drafts if draft not in with_ratio),
            "There is no NO2 ratio for {} (E336).",
            "Add NO2RATIO cards, or NO2STACK for all sources.",
            code="aermod-missing-no2-ratio",
        )
