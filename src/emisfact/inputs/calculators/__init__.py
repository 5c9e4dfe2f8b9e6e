"""The tables under [calculators], whose rows of activity data become emission estimates.

The equations themselves are in `emisfact.inventory`. Read the modules in this order:

1. `calculate` lists the calculators, and runs each on its tables.
2. `calculator_row` has `CalculatorRow`, through which a calculator reads cells and cites factors.
3. `short_term` turns a mass into an hourly and a daily rate.
4. `vehicles` is a small calculator. The others are `engines` with `engine_factors`, `locomotives`,
   `rivers`, `boats`, `dust` with `site_weather`, `construction`, `farms`, `brine` and `other`.
5. `catalog` reads a project's own factors.

A new calculator is a `calculator_layout` and a function from a row to its estimates, in a module
here. Add it at the end of `calculate.CALCULATORS`, which also gives it its section of project.toml.
"""
