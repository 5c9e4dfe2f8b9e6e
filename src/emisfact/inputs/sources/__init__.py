"""The sources table or GIS layer, read as `core.sources.Source`s in metres, seconds and kelvin.

Read in this order:

- `table`: the table's headings, and `read_sources`, which makes a source of each row.
- `geometry`: coordinates and WKT, converted to the project's system and checked.
- `source_types`: whether a row is a point, volume, area or line, and an area's outline.
- `release`: the release parameters of each type, given or derived from others.
- `parameters`: one parameter's value in SI, from the row or else from its group.
- `settings`: the sections [groups.NAME] of project.toml, which hold a group's defaults.

A new release parameter needs its headings in `table.LAYOUT`, its unit in `parameters._PARAMETERS`,
its types in `release.NEEDED` or `release.OPTIONAL`, and a field in `settings` and in `Source`.
A new source type starts in `core.sources`. Here it needs its words and dimension in `source_types`,
its parameters in `release`, and a choice of `type` in `settings`; then each model must write it.
"""
