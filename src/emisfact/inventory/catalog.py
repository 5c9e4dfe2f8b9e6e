"""The cited factors in `sources/`, which a project may extend or override."""

import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from emisfact.core.errors import bad_input, suggest
from emisfact.core.names import name_key, pollutant_key
from emisfact.files import bundled
from emisfact.inventory.estimate import Term

AGE_NOTICE = (
    "The built-in emission factors are those of studies from 2002-2011. "
    "They are not current guidance: check them against what your agency accepts."
)


@dataclass(frozen=True)
class Factor:
    """One value. `item` is a pollutant or parameter; `flag` says why the value is impossible."""

    kind: str
    name: str
    item: str
    value: float
    unit: str
    citation: str
    year: int | None
    includes_load: bool = False
    flag: str = ""

    def term(self, name: str = "factor") -> Term:
        year = f" ({self.year})" if self.year else ""
        return Term(name, self.value, self.unit, f"{self.name}: {self.citation}{year}")


class Catalog:
    """A later factor replaces an earlier one of the same kind, name and item."""

    def __init__(self, factors: Iterable[Factor]) -> None:
        self._entries: dict[tuple[str, str], dict[str, Factor]] = {}
        for factor in factors:
            entry = self._entries.setdefault((name_key(factor.kind), name_key(factor.name)), {})
            entry[pollutant_key(factor.item)] = factor

    def __iter__(self) -> Iterator[Factor]:
        return (factor for entry in self._entries.values() for factor in entry.values())

    def has(self, kind: str, name: str) -> bool:
        return (kind, name_key(name)) in self._entries

    def entry(self, kind: str, name: str) -> list[Factor]:
        if not self.has(kind, name):
            names = {factor.name: None for factor in self if factor.kind == kind}
            raise bad_input(
                f"The catalog has no {kind} entry '{name}'.",
                f"{suggest(name, names)} You can add it in a table named by 'catalog' "
                "under [inputs].",
            )
        return list(self._entries[kind, name_key(name)].values())

    def get(self, kind: str, name: str, item: str) -> Factor:
        entry = self.entry(kind, name)
        for factor in entry:
            if pollutant_key(factor.item) == pollutant_key(item):
                return factor
        raise bad_input(
            f"The catalog's {kind} entry '{name}' has no '{item}'.",
            suggest(item, [factor.item for factor in entry]),
        )


@cache
def built_in_catalog() -> Catalog:
    """The factors of the published studies. See `AGE_NOTICE`."""
    factors = []
    for path in sorted(bundled("sources").glob("*.toml")):
        for table in tomllib.loads(path.read_text("utf-8"))["table"]:
            cited = (
                table["unit"],
                table["citation"],
                table["year"],
                table.get("includes_load", False),
            )
            for name, values in table["rows"].items():
                flags = table.get("flags", {}).get(name, {})
                for item, value in zip(table["columns"], values, strict=True):
                    flag = flags if isinstance(flags, str) else flags.get(item, "")
                    factors.append(Factor(table["kind"], name, item, value, *cited, flag))
    return Catalog(factors)
