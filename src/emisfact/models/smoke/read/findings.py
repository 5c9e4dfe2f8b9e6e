"""The findings of one audit. A national file may have a fault in every row, so they are counted.

Findings with the same code and `about` are said once. So `about` holds whatever varies in the
words, such as an SCC, and is otherwise a constant, such as the name of the field.
"""

from typing import Unpack

from emisfact.common.messages import Details, Problem, Repeat, Repeats, Severity, counted

# These are faults of one line, which is met again for each source that uses it.
_NOT_COUNTED = (
    "smoke-duplicate-entry",
    "smoke-unknown-profile",
    "smoke-duplicate-profile",
    "smoke-comment-after-31-days",
    "smoke-no-leap-day-weight",
)


class SmokeFindings(Repeats):
    """Gives the first finding on each topic, with the number of other cases."""

    def __init__(self) -> None:
        super().__init__(_other_cases)

    def report(
        self,
        severity: Severity,
        where: str,
        cause: str,
        remedy: str = "",
        **details: Unpack[Details],
    ) -> None:
        """Add a finding, as `Deck.report` does."""
        self.add(Problem(where, cause, remedy, severity, **details))


def _other_cases(repeat: Repeat) -> str:
    if repeat.first.code in _NOT_COUNTED:
        return ""
    return f"So it is in {counted(repeat.others, 'more case')}."
