"""The tables for people. Each is an `OutputTable`, which `common.output_table` defines.

Read it in this order:

- `project`: the inventory, its apportionment, the schedules and the balance.
- `readings`: how each input table was read.
- `reconciliation`: from the stated figures to what the files emit.
- `models`: what each model was given, and what the proof found.
- `risk`: each phase by year, and the figures that scale a run at unit rates.
- `columns`: rows that are worked out on demand, for tables with a row for each source.
- `releases`, `rates`: such tables, of release parameters and of emission rates.
- `workbook`: writing any of them to Excel.

A new table is a function in the module of its subject. To show it in a build's report and workbook,
add it to a section in `build.report`.
"""
