"""A permit's tables, and a run against them.

- `names`: the sources that a row's name means.
- `conditions`: the columns of stack data and of hours.
- `table`: `read_permit`, which takes limits and conditions from every sheet.
- `stacks`: a run's release parameters beside the permit's.
- `comparison`: which limits a run is held to, and its figures beside them.
"""
