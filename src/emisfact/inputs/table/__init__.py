"""The one table reader: from a `Grid` and its options in project.toml to a `Table`.

Read the modules in this order:

- `settings`: the options that project.toml may give a table (`TableEntry`).
- `headings`: the headings that one kind of table knows (`TableLayout`).
- `reader`: `read_table`, which finds the headings (`heading_rows`), decides which column is
  which (`column_choice`), and then chooses the rows that count.
- `table`: the resulting `Table` and its `Row`s, which give values and report faults.
- `fixes`: the questions that its messages offer.
- `stated_units`, `unread_columns` and `repeats`: the checks of its units, of the columns that are
  not read, and of rows that repeat.
- `long_table`: the same table in chunks of columns, streamed if the file is long.
- `totals`: the check of its rows of totals.

A new table option is a field of `TableEntry`. Apply it in `column_choice` if it chooses columns,
in `reader._choose_rows` and `LongTable.chunks` if it chooses rows, or in `Row` if it changes how a
cell is read. A message offers it with `Table.ask`. FF10 files bypass this reader, and refuse an
option until `project.read.ff10` lists and applies it.
"""
