"""Each input of a project, read by itself and checked against the settings.

In the order of `project.stages`: `ff10` turns FF10 files into tables; then come `calendar`,
`series`, `inventory` with `figures`, `work` (apportionment, activity and scenarios), `sources` with
`deck_sources`, `cross_reference`, `weather_rules` and `models`. `names` resolves the names by which
one table refers to another, and `scenarios` those in a column `scenario`. `draft` stops a project
that still has open questions.
"""
