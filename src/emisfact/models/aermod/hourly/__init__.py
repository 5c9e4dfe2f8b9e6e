"""HOUREMIS files, which give a source's rate in every hour and may have millions of lines.

- `records` cuts a file's lines into arrays, a block at a time.
- `reader` checks those and gives each source its series. A new rule for records goes there.
- `alone` reads a file that comes without its run.
- `writer` writes a file, and settles each stack's hourly temperature and velocity.
"""
