"""What a run's comments say of its sources: their descriptions, and the roads that they make up.

AERMOD View writes `** DESCRSRC text` after a LOCATION card, and BREEZE `** SRCDESCR text`. AERMOD
View puts a road's LOCATION cards between `** LINE VOLUME Source ID = name` and `** End of` the
same, with the road's description before the first. emisfact names a source above each of its
pieces.
"""

import re
from collections.abc import Iterable, Mapping, Sequence

from emisfact.core.deck import ModelSource
from emisfact.models.aermod.syntax.cards import RunFile
from emisfact.models.aermod.syntax.source_cards import SourceDraft
from emisfact.models.text import readable

_DESCRIPTION = re.compile(r"(?:DESCRSRC|SRCDESCR)\b(.*)", re.IGNORECASE)
_ROAD = re.compile(r"(End of +)?R?LINE[A-Z ]{0,20} Source ID *= *(\S.*)", re.IGNORECASE)
_PIECE = re.compile(r"(.+), (\d{1,3}\.\d\d)% of its mass")
_ANY_FORM = re.compile("|".join(p.pattern for p in (_DESCRIPTION, _ROAD, _PIECE)), re.IGNORECASE)


def read_comments(drafts: Iterable[SourceDraft]) -> None:
    """Give each source the `description` and `road` that the comments around it state."""
    by_file: dict[RunFile, dict[int, ModelSource]] = {}
    for draft in drafts:
        by_file.setdefault(draft.file, {})[draft.line] = draft.source
    for file, sources in by_file.items():
        _read_file(file.lines, sources)


def _read_file(lines: Sequence[str], sources: Mapping[int, ModelSource]) -> None:
    """Apply one file's comments to its `sources`, which are keyed by the line of their LOCATION."""
    # A road's closing comment follows its last source, and factors by the million may follow that.
    comments = {
        number: text
        for number, line in enumerate(lines[: max(sources) + 100])
        if "**" in line and line.lstrip(" ").startswith("**")
        if _ANY_FORM.match(text := line.strip("* \t\r"))
    }
    if not comments:
        return
    latest: ModelSource | None = None
    road, road_description, members = "", "", []
    for number in sorted([*sources, *comments]):
        if number in sources:
            latest = sources[number]
            members.append(latest)
            continue
        text = comments[number]
        if described := _DESCRIPTION.match(text):
            description = readable(" ".join(described[1].split()).strip('"'))
            if latest:
                latest.description = latest.description or description
            else:
                road_description = description
        elif marker := _ROAD.match(text):
            name = readable(marker[2]).upper()
            # The opening comment recurs above the SRCPARAM cards, so only a closed road counts.
            if marker[1] and name == road:
                for source in members:
                    source.road, source.description = road, source.description or road_description
            road, road_description, members, latest = "" if marker[1] else name, "", [], None
        elif number + 1 in sources and (piece := _PIECE.fullmatch(text)) and piece[2] != "100.00":
            sources[number + 1].road = readable(piece[1])
