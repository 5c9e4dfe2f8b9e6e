"""What changed from old runs to new ones, as a table and as lines of text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from emisfact.common.messages import counted, join_names
from emisfact.common.output_table import OutputTable
from emisfact.common.units import convert
from emisfact.comparison.change import Change, Comparison, Value
from emisfact.comparison.words import Units, describe, shown_values, summarize, units_for
from emisfact.core.deck import Deck

_HEADINGS = ("source", "pollutant", "kind", "name", "old", "new", "unit", "relative_change", "what")


@dataclass(frozen=True)
class Changes:
    """The changes since `old_name`, each once, with the names of the new runs that it holds for.

    `files` are those of the old runs. It `is_partial` if some emissions could not be compared.
    """

    old_name: str
    runs_of: dict[Change, list[str]]
    units: Units
    files: Sequence[Path] = ()
    is_partial: bool = False

    @classmethod
    def of(
        cls, old_name: str, by_run: Mapping[str, Comparison], mass_unit: str, files: Sequence[Path]
    ) -> "Changes":
        runs_of: dict[Change, list[str]] = {}
        for run, comparison in by_run.items():
            for change in dict.fromkeys(comparison.changes):
                runs_of.setdefault(change, []).append(run)
        is_partial = any(not gap.is_option for own in by_run.values() for gap in own.not_compared)
        return cls(old_name, runs_of, units_for(mass_unit), files, is_partial)

    @property
    def passed(self) -> bool:
        """Whether all the emissions were compared, and nothing differs."""
        return not (self.runs_of or self.is_partial)

    def verdict(self) -> str:
        if self.runs_of:
            return f"CHANGED: {counted(len(self.runs_of), 'difference')} from {self.old_name}."
        if self.is_partial:
            return f"UNKNOWN: some emissions could not be compared with {self.old_name}."
        return f"Nothing has changed since {self.old_name}."

    def lines(self, run_count: int = 1) -> Iterator[str]:
        """Yield a line for each source or option. Of several runs, it names those it holds for."""
        by_runs: dict[tuple[str, ...], list[Change]] = {}
        for change, runs in self.runs_of.items():
            by_runs.setdefault(tuple(runs), []).append(change)
        for names, changes in sorted(by_runs.items(), key=lambda item: -len(item[0])):
            place = f" [{name_runs(names, run_count)}]" if run_count > 1 else ""
            yield from (line + place for line in summarize(changes, self.units))

    def table(self) -> OutputTable:
        """Return the changes for a program to read. Numbers stay numbers."""
        rows = []
        for change, runs in self.runs_of.items():
            unit = self.units.get(change.unit, change.unit)
            old, new = (_cell(value, change.unit, unit) for value in (change.old, change.new))
            names = [change.source, change.pollutant, change.kind, change.name]
            words = describe(change, self.units)
            rows.append([*names, old, new, unit, change.relative, words, "; ".join(runs)])
        return OutputTable("Changes", [*_HEADINGS, "runs"], rows)

    def report_table(self, run_count: int = 1) -> OutputTable:
        """Return the changes for people to read."""
        rows = []
        for change, runs in self.runs_of.items():
            old, new, unit = shown_values(change, self.units)
            what = f"{change.name} {change.detail}".strip()
            if change.kind in ("added", "removed", "moved", "group"):
                what = describe(change, self.units)
            percent = "" if change.relative is None else percentage(change.relative)
            where = name_runs(runs, run_count, most=8) if run_count > 1 else ""
            values = [
                value if value == "none" else f"{value} {unit}".strip() for value in (old, new)
            ]
            rows.append([change.source, change.pollutant, what, *values, percent, where])
        headings = ["Source", "Pollutant", "What", "Old", "New", "Change", "Runs"]
        return OutputTable("Changes", headings, rows).without_blanks()


def name_runs(names: Sequence[str], run_count: int, most: int = 2) -> str:
    """Return the runs for which something holds, out of `run_count`, in a few words."""
    return f"all {run_count:,} runs" if len(names) == run_count > 2 else join_names(names, most)


def percentage(fraction: float) -> str:
    """Return a signed percentage, with a decimal only if it is small."""
    return f"{fraction:+,.{1 if abs(fraction) < 0.0995 else 0}%}"


def note_not_compared(deck: Deck, comparison: Comparison, other: str) -> None:
    """Report on the deck what may differ from the run called `other` without being seen."""
    alike: dict[tuple[str, str], list[str]] = {}
    for gap in comparison.not_compared:
        alike.setdefault((gap.name, gap.reason), []).extend(filter(None, [gap.source]))
    for (name, reason), sources in alike.items():
        whose = f" of {join_names(sources)}" if sources else ""
        cause = f"The {name}{whose} were not compared with {other}, as {reason}."
        deck.report("note", deck.name, cause, code="not-compared", about=name)


def _cell(value: Value, unit: str, shown_unit: str) -> float | str | None:
    if isinstance(value, tuple):
        return " ".join(value)
    if isinstance(value, float) and unit != shown_unit:
        return float(f"{convert(value, unit, shown_unit):.7g}")
    return value
