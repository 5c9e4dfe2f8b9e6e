"""project.toml. `sections` declares the settings, and `file` reads them and places their faults.

A new top-level setting is a field of `Settings`, and a keyword of `make_project`. An option of a
table belongs in `inputs.table.settings`, and one of a model in that model's package.
"""
