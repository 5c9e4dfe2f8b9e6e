"""The method: from stated amounts to the rates and factors of each source. It touches no file.

In the order of a figure's way:

amounts     What the inventory states, each amount with its period and its cell.
time        Calendars, and when an emitter works.
operations  An emitter's amounts together with its groups and its activity in each.
standards   Which modeled value is held against a standard, and which rates it takes.
rates       Spreads each mass over time, once, and makes the rates of each averaging time.
sources     The project's sources, and each one's share of its group.
schemes     The grids on which models take factors, and the fit of true rates to them.
plan        What one model is to be given.
deck        Any model's input as it was read, and what it emits.
balance     The result of the proof for one model's files.

`method` is the published equation on labelled arrays, and `cube` its results. A new kind of source
starts as a `Kind` in `sources`; then see `inputs.sources`, and `write` in each model. It also
needs its columns in `outputs.tables.releases`, and a look at each test of a source's `kind`.
"""
