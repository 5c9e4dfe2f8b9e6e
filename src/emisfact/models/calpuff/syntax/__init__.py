"""How CALPUFF's input is laid out, which reading, writing and updating all rely on.

For the control file, read in this order:

- `blocks`: text as blocks of `! NAME = values !`, and the format of numbers.
- `source_groups`: which blocks belong to which of input groups 13 to 19.
- `control_file`: a parsed file and its settings, such as species, grid and projection.
- `run_period`, `file_entries`, `factor_tables`: its dates, its files and its types of factors.

For external files:

- `list_input`: Fortran's free-format input.
- `external_formats`: the six types of file, and the columns and times of their records.

A new input group goes in `source_groups`, a new type of factors in `factor_tables`, and a new type
of external file in `external_formats`.
"""
