"""Parsers that turn one typed cell into one value. They know nothing of tables or rows.

A parser raises `InputError` with no place, and the table that called it adds the cell's address.

- `numbers`: numbers as people type them, and the footnote marks beside them.
- `dates`: months, days of the week, clock times, dates and ranges of dates.
- `clock_ranges`: the hours of a day's work, such as 7am-5pm.
- `working_time`: how much is worked, such as 8 hr/day.
- `schedule_phrases`: whole schedules, such as "Mon-Fri 7am-5pm", built on the three above.
- `holidays`: the project's days off.
- `pollutant_names`: which headings name a pollutant.
- `unit_mentions`: units that are stated in a table's title or footnotes.
- `crs`: coordinate systems.

A new word of the schedule language goes in `schedule_phrases._TOKEN_PATTERNS`, and a new pollutant
in `pollutant_names`. A new unit, or a new spelling of one, goes in `common.units`.
"""
