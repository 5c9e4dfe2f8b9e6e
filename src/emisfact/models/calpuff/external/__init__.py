"""Reading one external emission file, such as PTEMARB.DAT.

- `reader`: the entry, `read_file`, which turns records into hourly rates.
- `header`: the header and each source's fixed data.
- `records`: the records as arrays, a batch at a time.
- `periods`: when each record takes effect, and the gaps and overlaps between records.
- `checks`: values in records that stop the model or spoil its results.

A new finding about a record's values goes in `checks`. One that compares a file with its run goes
in `read.external_sources`.
"""
