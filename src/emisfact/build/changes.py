"""What a rebuild changed, as lists for a program and as lines for a person."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from emisfact.common.messages import join_names
from emisfact.comparison.change import Change
from emisfact.comparison.words import PERMIT_UNITS, Units, summarize

_YEAR = re.compile(r"_\d{4}(?=\.inp$)")
_WEEKDAYS_EXPLAIN = 0.02
_MOST_SHARING = 6


@dataclass(frozen=True)
class BuildChanges:
    """What a build changed in the folder of an earlier one. Each name is a path in that folder.

    Attributes
    ----------
    by_run : dict
        The changes of each run or file of sources that differs. They are none if the earlier
        file could not be compared.
    run_again : list of str
        The runs that have changed, now or since they last gave results.
    new_runs, dropped_runs : list of str
        Those that the earlier build did not write, and those that this one does not.
    included_files : list of str
        The changed files of sources. A run of your own that holds one must be run again.
    stale_results : list of str
        The listings and other results that are not from the present runs.
    """

    by_run: Mapping[str, Sequence[Change]] = field(default_factory=dict)
    run_again: Sequence[str] = ()
    new_runs: Sequence[str] = ()
    dropped_runs: Sequence[str] = ()
    included_files: Sequence[str] = ()
    stale_results: Sequence[str] = ()
    units: Units = field(default_factory=lambda: PERMIT_UNITS, repr=False)

    def __bool__(self) -> bool:
        return bool(self.by_run or self.new_runs or self.dropped_runs or self.stale_results)

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self, most: int | None = None) -> list[str]:
        """Return lines of text, with at most `most` changes and as many names in each list."""
        lines, shown = ["Changed since the last build:"] * bool(self.by_run), 0
        by_runs = self._lines_by_runs()
        for runs, own in by_runs.items():
            if kept := own[: None if most is None else max(most - shown, 0)]:
                is_all = len(runs) == len(self.by_run) > _MOST_SHARING
                where = (
                    f"all {len(runs)} files that differ"
                    if is_all
                    else join_names(runs, _MOST_SHARING)
                )
                lines += [f"  In {where}:", *(f"    {line}" for line in kept)]
                shown += len(kept)
        if rest := sum(map(len, by_runs.values())) - shown:
            lines.append(f"  ... and {rest:,} more.")
        for label, names in {
            "Run again": self.run_again,
            "Run again any run of your own that takes its sources from": self.included_files,
            "New runs": self.new_runs,
            "Runs that are no longer written": self.dropped_runs,
            "Results that are out of date, and were left in place": self.stale_results,
        }.items():
            if names:
                lines.append(f"{label}: {join_names(names, most or len(names))}.")
        return lines

    def _lines_by_runs(self) -> dict[tuple[str, ...], list[str]]:
        """Return each line once, under the runs that share it."""
        runs_of: dict[str, list[str]] = {}
        for run, changes in _averaged_over_years(self.by_run).items():
            for line in summarize(changes, self.units) or ["It differs from the earlier file."]:
                runs_of.setdefault(line, []).append(run)
        lines: dict[tuple[str, ...], list[str]] = {}
        for line, runs in runs_of.items():
            lines.setdefault(tuple(runs), []).append(line)
        return dict(sorted(lines.items(), key=lambda entry: -len(entry[0])))


def _averaged_over_years(by_run: Mapping[str, Sequence[Change]]) -> dict[str, list[Change]]:
    """Return the changes, with one figure for runs that differ only in their year.

    The same change of a mass or of hours is a little larger in a year with more working days.
    """

    def topic(run: str, change: Change) -> object:
        return _YEAR.sub("", run), change.source, change.pollutant, change.name

    figures: dict[object, list[tuple[float, float]]] = {}
    for run, changes in by_run.items():
        for change in changes:
            old, new = change.old, change.new
            if change.unit.endswith("/yr") and isinstance(old, float) and isinstance(new, float):
                figures.setdefault(topic(run, change), []).append((old, new))

    def averaged(run: str, change: Change) -> Change:
        if len(own := figures.get(topic(run, change), [])) < 2:
            return change
        old, new = np.mean(own, axis=0).tolist()
        is_alike = np.allclose(own, (old, new), rtol=_WEEKDAYS_EXPLAIN, atol=0)
        return replace(change, old=old, new=new) if is_alike else change

    return {run: [averaged(run, change) for change in changes] for run, changes in by_run.items()}
