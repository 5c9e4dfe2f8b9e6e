"""What a HOUREMIS file emits, read without the run that names it.

The file does not say what its sources are. The number of values in a record narrows that down,
and a stack is known by its temperature.
"""

import re
from pathlib import Path

import numpy as np

from emisfact.common import limits
from emisfact.common.messages import bad_input, join_names
from emisfact.core.deck import Deck, ModelSource, SourceEmission
from emisfact.models.aermod.hourly.reader import COLDEST_K, ENGINE_VALUES, collect_records
from emisfact.models.aermod.hourly.records import MOST_VALUES, column_shift, read_ids, read_records
from emisfact.models.aermod.syntax.cards import RunFile
from emisfact.models.aermod.syntax.error_numbers import with_error_numbers
from emisfact.models.aermod.syntax.source_cards import SourceDraft
from emisfact.models.text import BYTE_ORDER_MARK

_FIRST_RECORD = re.compile(
    r"(?:[ \t\r]*(?:\*\*.*)?\n)*+ {0,3}(?:SO|  ) HOUREMIS(?: +\d{1,4}){4} +\S", re.IGNORECASE
)
# By the number of values after the id. Three are a stack's too, and one may be an area's.
_TYPES = {1: "VOLUME", 2: "BUOYLINE", 3: "AREA", 4: "VOLUME"}
_UNKNOWN_TYPE = "UNKNOWN"


def is_hourly_file(head: str) -> bool:
    """Return whether a file that starts with this text holds hourly records."""
    return bool(_FIRST_RECORD.match(head.removeprefix(BYTE_ORDER_MARK)))


def read_hourly_file(path: Path) -> Deck:
    """Return the file's sources, which have no place, with their rates taken to be in g/s."""
    limits.enforce(path.stat().st_size, limits.HOURLY_BYTES, "bytes in the file", path.name)
    pollutant, shift = path.stem.upper(), column_shift(path)
    deck = Deck("aermod", "AERMOD", path.name, [pollutant], files=[path])
    if not (ids := read_ids(path, shift)):
        raise bad_input(
            "No record of this hourly file has a valid date and an id.",
            "Give year, month, day, hour 1-24, id and rate from column 13.",
            path.name,
            code="aermod-hourly-no-records",
        )
    drafts, doubtful = _drafts(path, shift, ids)
    for draft in drafts:
        draft.source.emissions[pollutant] = SourceEmission(0.0, label="hourly")
        deck.sources.append(draft.source)
    deck.period = collect_records(deck, path, drafts, read_records(path, shift, ids))
    deck.findings = list(map(with_error_numbers, deck.findings))
    for source in deck.sources if deck.period is None else ():
        source.mark_unknown("the file has no usable records")
    for source in doubtful:
        source.type = _UNKNOWN_TYPE
    if doubtful:
        deck.report(
            "note",
            path.name,
            f"The rates of {join_names([source.id for source in doubtful])} are taken to be in "
            "g/s. Those of an area or a line would be for each m², and its mass far greater.",
            "Audit the run that names this file, which gives each source's type and size.",
            code="aermod-hourly-types-unknown",
        )
    return deck


def _drafts(path: Path, shift: int, ids: list[str]) -> tuple[list[SourceDraft], list[ModelSource]]:
    """Return a source of a type that suits each id's records, and those whose type is not sure."""
    forms = np.zeros((len(ids), MOST_VALUES + 1), np.intp)
    has_temperature, first_lines = np.zeros(len(ids), bool), np.full(len(ids), np.iinfo(int).max)
    for records in read_records(path, shift, ids):
        listed = records.source >= 0
        np.add.at(forms, (records.source[listed], records.values[listed]), 1)
        np.minimum.at(first_lines, records.source[listed], records.line[listed])
        if records.extras.size:
            # No release is as high in metres as a stack is hot in K, and none is below the ground.
            is_temperature = (records.extras[:, 0] >= COLDEST_K) | (records.extras[:, 0] < 0)
            has_temperature[records.source[listed & is_temperature]] = True
    drafts, doubtful, file = [], [], RunFile(path, [], path.name)
    for number, name in enumerate(ids):
        usual_count = int(forms[number, 1:].argmax()) + 1
        is_aircraft = usual_count > ENGINE_VALUES
        count = usual_count - ENGINE_VALUES * is_aircraft
        is_stack = usual_count == 3 and has_temperature[number]
        kind = "POINT" if is_stack else _TYPES.get(count, "VOLUME")
        source = ModelSource(name, kind, file.place(int(first_lines[number]) - 1))
        drafts.append(SourceDraft(source, number, file, is_aircraft=is_aircraft))
        if count in (1, 3) and not is_stack:
            doubtful.append(source)
    return drafts, doubtful
