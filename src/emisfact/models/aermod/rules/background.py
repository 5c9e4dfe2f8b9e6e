"""Background concentrations: BACKGRND, its sectors and its unit."""

from dataclasses import dataclass
from itertools import pairwise

from emisfact.common.messages import bad_input
from emisfact.models.aermod.rules.facts import RunFacts, fields_of
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.flags import FLAGS, WIND_CLASSES, WIND_FLAG
from emisfact.models.aermod.syntax.numbers import parse_numbers, parse_repeated
from emisfact.models.text import readable

_SIZES = {"ANNUAL": 1, WIND_FLAG: WIND_CLASSES} | {name: s.size for name, s in FLAGS.items()}
_NARROWEST_SECTOR = 30


@dataclass
class _Sector:
    """What the BACKGRND cards have given one wind sector so far. `count` counts its values."""

    flag: str = ""
    count: int = 0
    has_file: bool = False


def check(facts: RunFacts) -> None:
    names = [""]
    for card in facts.cards("BGSECTOR")[:1]:
        names = [f"SECT{n + 1}" for n in range(len(card.words))]
        with facts.refusing(card):
            _check_directions(card)
    sectors = {name: _Sector() for name in names}
    for card in facts.cards("BACKGRND"):
        with facts.refusing(card):
            _read(card, sectors)
    if facts.knows_all_cards and (cards := facts.cards("BACKGRND")):
        for name, sector in sectors.items():
            if sector.count < _SIZES.get(sector.flag, 0 if sector.has_file else 1):
                facts.stop(
                    cards[0],
                    f"The background{name and ' of '}{name} has too few values (E238).",
                    "Count the values on its BACKGRND cards.",
                    code="aermod-too-few-background-values",
                    about=name,
                )
    for card in facts.cards("BACKUNIT"):
        with facts.refusing(card):
            (unit,) = fields_of(card, 1, 1, "one unit")
            if unit in ("PPM", "PPB") and facts.options.pollutant not in ("", "NO2", "SO2", "CO"):
                raise bad_input(
                    f"{unit} is only for NO2, SO2 and CO (E203).",
                    "Use UG/M3.",
                    code="aermod-background-unit",
                    about=unit,
                )


def _check_directions(card: Card) -> None:
    starts = parse_numbers(" ".join(fields_of(card, 2, 6, "the starts of two to six sectors")))
    widths = [end - start for start, end in pairwise((*starts, starts[0] + 360))]
    if min(starts) < 0 or max(starts) > 360 or min(widths) < _NARROWEST_SECTOR:
        raise bad_input(
            "The sectors are out of order or too narrow (E222, E227, E380).",
            f"Give rising directions from 0 to 360, at least {_NARROWEST_SECTOR} apart.",
            code="aermod-invalid-sectors",
        )


def _read(card: Card, sectors: dict[str, _Sector]) -> None:
    """Add a BACKGRND card to its sector. A run without BGSECTOR has one sector, named ""."""
    has_sectors = "" not in sectors
    fields = fields_of(card, 2 + has_sectors, None, "a flag and its values, after any sector")
    name, flag, *values = fields if has_sectors else ["", *fields]
    if flag.startswith("SECT") and not has_sectors:
        raise bad_input(
            "The run has no BGSECTOR card (E171).",
            "Add one, or delete the sector.",
            code="aermod-missing-bgsector",
        )
    if name not in sectors:
        raise bad_input(
            f"There is no sector '{readable(name[:30])}' (E203).",
            "Correct it.",
            code="aermod-unknown-sector",
            about=name,
        )
    sector = sectors[name]
    if flag == "HOURLY":
        if sector.has_file:
            raise bad_input(
                "The background has two hourly files (E168).",
                "Delete one.",
                code="aermod-two-background-files",
            )
        sector.has_file = True
        return
    if flag not in _SIZES:
        raise bad_input(
            f"'{readable(flag[:30])}' is not a BACKGRND flag (E203).",
            f"Use one of {', '.join(_SIZES)} or HOURLY.",
            code="aermod-unknown-flag",
            about=(card.keyword, flag),
        )
    if sector.flag not in ("", flag):
        raise bad_input(
            f"The background has flags {sector.flag} and {flag} (E165).",
            "Keep one.",
            code="aermod-conflicting-background-flags",
            about=(sector.flag, flag),
        )
    numbers = parse_repeated(" ".join(values))
    sector.flag, sector.count = flag, sector.count + len(numbers)
    if sector.count > _SIZES[flag]:
        raise bad_input(
            f"The background has more than the {_SIZES[flag]:,} values of {flag} (E231).",
            "Count the values on its BACKGRND cards.",
            code="aermod-too-many-background-values",
            about=flag,
        )
    if min(numbers, default=0) < 0:
        raise bad_input(
            "The background has a negative value (E209).",
            "Correct it.",
            code="aermod-negative-value",
        )
