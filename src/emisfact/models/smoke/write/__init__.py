"""SMOKE's input for a project: a folder of files for each year.

1. `plan` turns the project's sources into SMOKE's, and checks their codes.
2. `counties` finds the county or counties of each source.
3. `ff10` writes the inventories, cross-references, profiles and hourly data.
4. `profiles` finds the profiles that give a year's hours exactly, if there are any.
5. `surrogates` spreads the nonpoints over a grid, and writes the files for that.

A check on the project goes in `plan`, so that it is made before anything is written. A new field
of a row goes in `ff10`.
"""
