"""A start-up that is listed as an emitter of its own, though it is a phase of another."""

from collections.abc import Mapping, Sequence

import numpy as np

from emisfact.common.messages import Problems
from emisfact.core.operations import Operation
from emisfact.core.rates.spreading import SpreadMass
from emisfact.core.time.activity import WHOLE_HOUR
from emisfact.core.time.schedule import Schedule
from emisfact.core.time.timeline import Timeline, Timing


def warn_of_start_ups(
    masses: Mapping[Operation, Sequence[SpreadMass]], timeline: Timeline, problems: Problems
) -> None:
    """Make an assumption if an emitter works a part of an hour, and another in its group the rest.

    Each then has its whole hourly rate in that hour.
    """
    groups: dict[str, dict[Timing, Operation]] = {}
    for operation, own in masses.items():
        for mass in own if np.any(operation.hourly > 0) else ():
            if mass.spread.timing:
                timings = groups.setdefault(mass.allocation.group, {})
                timings.setdefault(mass.spread.timing, operation)
    for group, timings in groups.items():
        for timing in filter(_is_brief, timings):
            brief, minutes = timings[timing], timeline.work(timing).minutes
            for other_timing, other in timings.items():
                theirs = timeline.work(other_timing).minutes
                takes_over = (
                    not (minutes & theirs).any()
                    and (((minutes | theirs) == WHOLE_HOUR) & (minutes > 0)).any()
                )
                is_alike = ((brief.hourly > 0) & (other.hourly > 0)).any()
                if takes_over and is_alike and other.emitter != brief.emitter:
                    problems.assume(
                        brief.where,
                        f"'{brief.emitter}' and '{other.emitter}' take turns within an hour in "
                        f"'{group}', but the short-term sets add up their whole hourly rates.",
                        "If they are one unit, give their rows one emitter and a 'phase' each, in "
                        "the inventory and the activity table. They then count by their minutes. "
                        "If not, give each a group of its own.",
                        code="start-up-as-emitter",
                    )
                    break


def _is_brief(timing: Timing) -> bool:
    """Return whether each of its shifts is shorter than an hour."""
    shifts = timing.activity.working if isinstance(timing.activity, Schedule) else ()
    return bool(shifts) and all(end - start < 60 for s in shifts for start, end in s.spans)
