"""The audit: the mass and peak of each source in anyone's model input.

A model's package reads the file into a `Deck`, so nothing here knows a model's format. Read the
modules in this order:

- `auditor`: `audit_file`, the audit from start to finish.
- `totals`: the mass, peak and operating hours of a source or a group.
- `differences`: one figure of the file beside the expected one, and the verdict on many.
- `against_project`: the comparison with a project, by mass and then hour by hour.
- `permit_table` and `against_permit`: reading a table of limits, and the comparison with it.
- `result`: `Audit`, with its tables and its report.

A new finding about a model's cards goes where that model's package reads or checks them. One
that holds for every model, or that arises from a comparison, goes here, as a function that
`audit_file` calls, like `totals.note_windless_hours`. Either is made with `deck.report`. A new kind
of reference gets an `against_` module that returns `Difference`s.
"""

from emisfact.audit.auditor import audit_file
from emisfact.audit.result import Audit

__all__ = ["Audit", "audit_file"]
