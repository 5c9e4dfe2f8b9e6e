"""The review of a whole submittal: every run in a folder, against a permit and against each other.

- `reviewer`: `audit_folder`, the review from start to finish.
- `findings`: a `Finding`, how a run's mismatches become some, and their order.
- `alternatives`: the runs that rightly have a source below its limits.
- `consistency`: the runs against each other, and each listing against its input.
- `result`: `Review`, with its tables and its memo.
"""
