"""Names that refer from one table to another, exactly or through a `*`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from emisfact.common.messages import Problems, suggest
from emisfact.common.names import matches, name_key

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

    `offered` are further names to suggest.
    """

    what: str
    spelling: Mapping[str, str]
    problems: Problems
    is_complete: bool = True
    offered: Sequence[str] = ()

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
        """Return the same, and report an error if there is none."""
        found = self.covered_by(name)
        if not found and self.is_complete:
            table = "the sources" if self.what == "group" else "the inventory"
            names = dict.fromkeys([*self.spelling.values(), *self.offered])
            choices = names if len(self.problems.errors) < _MOST_SUGGESTIONS else ()
            self.problems.error(
                where,
                f"There is no {self.what} '{name}' in {table}.",
                suggest(name, choices, f"Or add it to {table}."),
                code="unknown-name",
                about=self.what,
            )
        return found
