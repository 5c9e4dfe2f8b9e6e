"""The user's files, turned into validated values, with a place for every message.

Each layer uses only those above it in this list, which is also the order to read them in:

- `formats`: the bytes of a file to a `Grid` of cells.
- `cells`: one cell to one value, such as a number, a date or a schedule.
- `table`: a `Grid` and its options in project.toml to a `Table` of known columns and data rows.
- What each kind of table means: `sources`, `activity`, `series`, `apportionment` and `scenarios`;
  then `inventory`, `ff10` and `calculators`.

A new file format goes in `formats`, a new way to write a value in `cells`, and an option for all
tables in `table`. A new kind of table gets a module here, with a `TableLayout` and a function that
takes the `Table`; its key goes in `table.settings.Inputs`, and `project.read` calls it.
"""
