"""Names that refer from one table to another, exactly or through a `*`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from emisfact.common.fixes import Fix
from emisfact.common.messages import Problem, Problems, join_names, suggest
from emisfact.common.names import heading_key, matches, name_key
from emisfact.inputs.table.fixes import toml_line

_MOST_SUGGESTIONS = 200


def spellings(names: Iterable[str]) -> dict[str, str]:
    """Return the first spelling of each name, by its key."""
    found: dict[str, str] = {}
    for name in filter(None, names):
        found.setdefault(name_key(name), name)
    return found


@dataclass(frozen=True)
class KnownNames:
    """Known emitters or groups. If their table could not be read, no name counts as unknown.

    `offered` are further names to suggest: those of a run, each with the ids that it stands for.
    """

    what: str
    spelling: Mapping[str, str]
    problems: Problems
    is_complete: bool = True
    offered: Mapping[str, Sequence[str]] = field(default_factory=dict)
    _near: dict[str, tuple[str, str]] = field(default_factory=dict, init=False)

    def get(self, name: str) -> str | None:
        return self.spelling.get(name_key(name))

    def covered_by(self, name: str) -> list[str]:
        """Return the known names that this name or pattern stands for."""
        if known := self.get(name):
            return [known]
        return (
            [other for other in self.spelling.values() if matches(name, other)]
            if "*" in name
            else []
        )

    def specificity(self, name: str) -> float:
        """Return a rank, in which a name beats any pattern and a longer pattern a shorter one."""
        return float("inf") if self.get(name) else len(name)

    def require(self, name: str, where: str) -> list[str]:
        """Return the known names that a name or pattern stands for. Report an error if none."""
        found = self.covered_by(name)
        if not found and self.is_complete and not self.report_near_match(name, where):
            table = "the sources" if self.what == "group" else "the inventory"
            names = dict.fromkeys([*self.spelling.values(), *self.offered])
            choices = names if len(self.problems.errors) < _MOST_SUGGESTIONS else ()
            otherwise = f"A * stands for any text in a name. Or add it to {table}."
            self.problems.error(
                where,
                f"There is no {self.what} '{name}' in {table}.",
                suggest(name, choices, otherwise),
                code="unknown-name",
                about=self.what,
            )
        return found

    def report_near_match(self, name: str, where: str) -> bool:
        """Return whether one known name differs from this only in punctuation, and report that.

        All such names share one error.
        """
        alike = self._by_letters.get(heading_key(name), {})
        if len(alike) != 1 or "*" in name or name_key(name) in alike:
            return False
        if name not in self._near:
            if self._near:
                self.problems.errors.pop(self._near_error(), None)
            self._near[name] = next(iter(alike.values())), where
            self.problems.errors[self._near_error()] = None
        return True

    @cached_property
    def _by_letters(self) -> dict[str, dict[str, str]]:
        found: dict[str, dict[str, str]] = {}
        for name in (*self.spelling.values(), *self.offered):
            if letters := heading_key(name):
                found.setdefault(letters, {}).setdefault(name_key(name), name)
        return found

    def _near_error(self) -> Problem:
        near = {name: match for name, (match, _) in self._near.items()}
        pairs = join_names([f"'{name}' is '{match}'" for name, match in near.items()], 12)
        table, fix = "the sources" if self.what == "group" else "the inventory", None
        remedy = "If they are the same, spell them alike."
        if self.what == "group" and all(self.offered.get(match) for match in near.values()):
            table = "the run"
            groups = {name: {"ids": list(self.offered[match])} for name, match in near.items()}
            otherwise = "add them to the run, or to a table of sources"
            fix = Fix.confirm("", "Are they the same sources?", {"groups": groups}, otherwise)
            lines = ["[groups]", *(toml_line(*item) for item in groups.items())]
            remedy = "\n    ".join(["If they are the same, say so in project.toml:", *lines])
        return Problem(
            next(where for _, where in self._near.values()),
            f"But for punctuation, {pairs} in {table}.",
            remedy,
            "error",
            code="names-differ-in-punctuation",
            about=self.what,
            fix=fix,
        )
