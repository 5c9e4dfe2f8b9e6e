"""The inventory table, in which a user states each emitter's masses and rates.

A wide table has a column for each pollutant. A long one has a row for each, with the columns
`pollutant` and `mass`. Read the modules in this order:

1. `table` has the layout and `read_inventory`, which turns the rows into estimates.
2. `mass_columns` finds the columns that hold masses, and their pollutants.
3. `mass_units` says what a unit of mass means, and which one a column without any is in.
4. `row_masses` reads one row's cells as an annual mass and short-term rates.
5. `phases` reads the phase and the dates that a row is for.
6. `multipliers` checks a row's multiplier against other rows and the totals.

A new column of the inventory goes in `table.LAYOUT`. An option that every kind of table has goes in
`emisfact.inputs.table`.
"""
