"""File formats: from bytes to a `Grid` of cells, with no knowledge of what a table means.

Read `grid` first, which every format becomes. Then read `folder`, which finds a project's files
and picks the reader for each:

- `delimited`: CSV and other text, with its encoding, either whole or streamed.
- `spreadsheets` and `opendocument`: workbooks.
- `gis` and `kml`: layers of features.
- `archives`: zip files and XML, for the readers above.

`readings` records how each table was read. `ff10` and the `smoke_` modules read the lines of
SMOKE's own files, which are not grids.

A new format is a module that returns a `Grid`. Call it from `InputFolder.grid`, or from
`gis.read_layers` if it has geometry.
"""
