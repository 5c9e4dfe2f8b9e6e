"""Copies of a user's run, one for each pollutant, with the project's emissions in them.

- `user_runs` finds the runs that the project names, and the pollutants of each.
- `plan` settles which of a run's sources are the project's, and the hours of any records.
- `copies` writes each copy. It is the main entry, and uses the rest.
- `edits` changes cards and file names, and leaves every other byte as it is.
- `pollutants` removes the cards that belong to another pollutant, and sets POLLUTID.
- `parameters` puts the project's stack data in place of the run's.
- `added_sources` gives new sources the cards that the run's options demand.
- `hourly_file` merges the project's hourly records with the run's.

A keyword that holds for one pollutant only is entered in `pollutants.FAMILIES`, and one that names
a file in `syntax.file_fields`. "Ours" are the project's sources; "theirs" are the run's.
"""
