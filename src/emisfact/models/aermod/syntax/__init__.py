"""AERMOD's input language, as version 24142 reads it.

- `cards` turns the lines of a run into cards. A new keyword is entered there.
- `numbers` and `ids` read and write the fields of a card.
- `flags` lists the EMISFACT flags.
- `source_types` names the values of each source type, and measures a source.
- `source_cards` applies the cards that set a source's mass.
- `error_numbers` holds AERMOD's numbers for the stops that a listing may report as notes.

A new source type gets an entry in `source_types.SOURCE_TYPES`, and a case in `measure`.
"""
