"""The activity table, which says when each emitter works, and the profiles that it names.

Read in this order:

- `table`: the table's headings, and `read_activity`, which makes shifts of its rows.
- `times`: what the cells of one row say about time. The words are parsed in `inputs.cells`.
- `time_columns`: columns headed by a month, a day or an hour.
- `profiles`: named weights for months, days and hours, from tables or SMOKE's files.
- `checks`: what can be checked only once the calendar and the site are known.

A limit on the hours is read in `table`, and applied in `project.allocate.hour_limits`.

A new column, or a new heading for one, goes in `table.LAYOUT`; if it speaks of time, it is read in
`times.RowTimeReader`. A new check of a schedule against the calendar goes in `checks`.
"""
