"""What a CALPUFF run emits, as a `Deck` with findings.

- `control`: the entry, `read_control`, with the settings, the counts and each source's rates.
- `geometry`: the corners of areas and the points of roads.
- `factors`: IVARY lists and named tables.
- `external_sources`: the sources of external files, checked against the run.

A new finding goes in the module that reads the values concerned. Call `deck.report` if reading can
go on, or raise `bad_input` inside `deck.refusing` if it cannot. Start its code with "calpuff-". If
it stops the model, give it an `about` that is the same in a run and in its copy.
"""
