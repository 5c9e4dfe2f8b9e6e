"""The audit of anyone's model input, and the review of a folder of it.

A model's package reads a file into a `Deck`, so nothing here knows a model's format. Read the
modules in this order:

- `auditor`: `audit_file`, the audit of one run from start to finish.
- `totals`: the mass, peak and operating hours of a source or a group.
- `differences` and `causes`: one figure beside the expected one, and why the two may differ.
- `releases`: the same for release parameters, and the values that no real source has.
- `against_project`: the comparison with a project, by mass, hour by hour, and by release.
- `averaging` and `permit`: what a run is for, and the comparison with the limits that suit it.
- `run_folder` and `changes`: the runs in a folder, and what has changed since earlier ones.
- `result`: `Audit`, with its tables and its report.
- `review`: `audit_folder`, which audits many runs and compares them with each other.

A new finding about a model's cards goes where that model's package reads or checks them. One that
holds for every model goes here, as a function that `audit_run` calls. Either is made with
`deck.report`. One that needs several runs goes in `review.consistency`.
"""

from emisfact.audit.auditor import audit_file
from emisfact.audit.result import Audit
from emisfact.audit.review.findings import Finding
from emisfact.audit.review.result import Review
from emisfact.audit.review.reviewer import audit_folder

__all__ = ["Audit", "Finding", "Review", "audit_file", "audit_folder"]
