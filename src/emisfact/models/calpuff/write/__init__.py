"""The project's sources as CALPUFF input.

- `options`: the settings that the other modules follow, and the names of species.
- `plan`: the entry, `make_plan`, which chooses the model's sources and their factors.
- `shapes`: the project's geometry as points, volumes, quadrilaterals and roads.
- `split`: which sources go in which run, and which in external files.
- `blocks`: the entry, `write`, and the text of sources.inp.
- `external`: the external files.

A new type of source gets its shape in `shapes` and its text in `blocks`. A new note on what the
model cannot be given goes in `plan`.
"""
