"""The runs that standards need: copies of the user's run in which AERMOD computes a design value.

- `years` finds the whole years of a run's weather.
- `controls` sets the title, pollutant, average, dates and outputs of one run.
- `runs` finds each standard's run, plans its copies and writes them. It is the main entry.
- `confirmation` reads a written run back, and checks that it computes what it is for.
"""
