"""Hourly series, such as CEMS data: an emitter's emissions, activity or exhaust in each hour.

Read `table` first: `read_series` takes the rows in chunks and stores their values on disk. `clock`
turns each row's date and hour into an hour of the models' clock. `campd` recognises a download
from EPA's CAMPD and supplies the options that it needs.

A new measured quantity goes in `table.LAYOUT` and `table._value_columns`, and a new way to write
a time in `clock`. Another agency's download gets a module like `campd`.
"""
