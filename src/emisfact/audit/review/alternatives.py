"""Runs that are alternatives for one standard: units that run one at a time, and lower loads.

Such a run rightly has a source below its limits, as long as another run has it at them. A low rate
alone is no sign of that, since it may be a mistake.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

from emisfact.audit.averaging import Averaging
from emisfact.audit.differences import Difference
from emisfact.audit.permit.names import SourceNames
from emisfact.audit.releases import RELEASE_TOLERANCE
from emisfact.audit.result import Audit
from emisfact.audit.review.findings import Finding
from emisfact.audit.run_folder import RunFile
from emisfact.common.messages import join_names
from emisfact.models.detect import model_for

_EXHAUST = ("temperature", "velocity", "flow")


class _RunAgainstLimits:
    """A run's sources by the permit's names: those `at_limits`, those `off`, and those `low`."""

    def __init__(self, file: RunFile, audit: Audit) -> None:
        self.file, self.audit, self._names = file, audit, SourceNames(file.deck)
        rates: dict[str, list[Difference]] = defaultdict(list)
        for difference in audit.differences or ():
            if difference.pollutant and difference.expected:
                rates[difference.name].append(difference)
        self.at_limits, self.off, self.low = set[str](), set[str](), set[str]()
        for name, own in rates.items():
            wrong = [each for each in own if not each.agrees]
            if all(each.is_missing or each.found == 0 for each in own):
                self.off.add(name)
            elif not wrong:
                self.at_limits.add(name)
            elif all(
                d.direction == "below" and not (d.cause and d.cause.is_mistake) for d in wrong
            ):
                self.low.add(name)

    def velocity(self, name: str) -> float:
        """Return the exit velocity of the stacks of that name together, in m/s; 0 for others."""
        release = model_for(self.file.deck).release
        return sum(release(s).get("velocity", 0.0) for s in self._names.sources(name) if s.location)


def accept_alternatives(audits: Mapping[RunFile, Audit]) -> list[Finding]:
    """Let such runs agree with the permit, and return a note on each kind that was found."""
    alike: dict[Hashable, list[_RunAgainstLimits]] = defaultdict(list)
    for file, audit in audits.items():
        alike[file.purpose, audit.totals.calendar.describe()].append(_RunAgainstLimits(file, audit))
    lower_in = {run: _at_lower_load(run, runs) for runs in alike.values() for run in runs}
    # An annual run may have a lower load's exhaust with the whole mass.
    loads = {(name, run.velocity(name)) for run, names in lower_in.items() for name in names}
    off: dict[str, list[str]] = {}
    lower: dict[str, list[str]] = {}
    for runs in alike.values():
        for run in runs:
            name = run.file.name
            with_exhaust = {own for own in run.at_limits if (own, run.velocity(own)) in loads}
            off[name] = sorted(_taking_turns(run, runs))
            lower[name] = sorted(lower_in[run] | with_exhaust)
            if differences := run.audit.differences:
                run.audit.differences = [_accepted(d, off[name], lower[name]) for d in differences]
    return [
        *_note(
            off,
            "{} take turns: each is at its limits in one run, and off in others.",
            "Check that the permit keeps them from running together.",
            code="units-take-turns",
        ),
        *_note(
            lower,
            "A lower rate and exit velocity of {} is taken for a lower load, since another run "
            "has the limits.",
            "Check that the highest result of all the loads is the one reported.",
            code="lower-load",
        ),
    ]


def _taking_turns(run: _RunAgainstLimits, runs: Sequence[_RunAgainstLimits]) -> set[str]:
    """Return the sources that are off here, and at their limits where one of this run's is off."""
    if not Averaging.of(run.file.deck.averaging_times).short:
        return set()
    others = (other for other in runs if other.off & run.at_limits)
    return {name for other in others for name in run.off & other.at_limits}


def _at_lower_load(run: _RunAgainstLimits, runs: Sequence[_RunAgainstLimits]) -> set[str]:
    """Return the stacks that are slower here than in a run that has them at their limits."""
    slower = 1 - RELEASE_TOLERANCE
    return {
        name
        for name in run.low
        for other in runs
        if name in other.at_limits and 0 < run.velocity(name) < other.velocity(name) * slower
    }


def _accepted(difference: Difference, off: Sequence[str], lower: Sequence[str]) -> Difference:
    tolerance = difference.tolerance
    if difference.pollutant and difference.name in off:
        return replace(difference, found=0.0, tolerance=tolerance.allowing("below"), cause=None)
    if difference.name in lower and difference.pollutant:
        return replace(difference, tolerance=tolerance.allowing("below"))
    if difference.name in lower and difference.figure in _EXHAUST:
        return replace(difference, tolerance=tolerance.allowing("above", "below"))
    return difference


def _note(
    by_run: Mapping[str, Sequence[str]], cause: str, remedy: str, code: str
) -> Iterator[Finding]:
    if runs := tuple(run for run, names in by_run.items() if names):
        names = list(dict.fromkeys(name for own in by_run.values() for name in own))
        yield Finding("", cause.format(join_names(names)), remedy, code=code, runs=runs)
