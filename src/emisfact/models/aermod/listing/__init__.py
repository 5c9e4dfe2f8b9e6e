"""From AERMOD's listing, the .out file, to the `Deck` of what a run did emit.

Start at `reader`, which reads the echoed input as a run and finds the hours that were processed.
`sources` reads the printed tables, and believes the echo only where they confirm it. The table of a
new source type is entered in `sources._TABLE_TYPES`.
"""
