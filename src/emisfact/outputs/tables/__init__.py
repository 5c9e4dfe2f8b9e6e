"""The tables for people. Each is an `OutputTable`, which `common.output_table` defines.

Read it in this order:

- `units`, `source_rows`: a report's units, and which sources share a row.
- `emissions`, `releases`, `schedules`, `runs`, `cards`: the tables for an application.
- `project`: the inventory, its calculations and the balance.
- `readings`: how each input table was read.
- `reconciliation`: from the stated figures to what the files emit.
- `models`: what each model was given, and what the proof found.
- `risk`: each phase by year, and the figures that scale a run at unit rates.
- `columns`: rows that are worked out on demand, for tables with a row for each source.
- `rates`: such columns of each set's rates, for the GIS files.
- `scenarios`: one table from those of several scenarios.
- `workbook`: writing any of them to Excel.

A new table is a function in the module of its subject. To show it in a build's report and workbook,
return it from `build.application` or `build.evidence`.
"""
