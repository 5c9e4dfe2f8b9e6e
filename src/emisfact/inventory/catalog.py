"""The cited factors in `sources/`, which a project may extend or override."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from emisfact.common.files import bundled
from emisfact.common.messages import bad_input, suggest
from emisfact.common.names import name_key, pollutant_key
from emisfact.core.amounts import Term

AGE_NOTICE = (
    "The built-in emission factors come from older studies, EPA's NONROAD files, the CFR, and "
    "AP-42 at second hand. Check each citation against what your agency accepts."
)


@dataclass(frozen=True)
class Factor:
    """One cited value of the catalog's entry with this `kind` and `name`.

    `item` is a pollutant or a parameter. `flag` says why the value is impossible, though published.
    """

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
        """Return the factor as an input of an equation, with its citation as the source."""
        year = f" ({self.year})" if self.year else ""
        return Term(name, self.value, self.unit, f"{self.name}: {self.citation}{year}")


class Catalog:
    """Factors by entry. A later one replaces an earlier one of the same kind, name and item."""

    def __init__(self, factors: Iterable[Factor]) -> None:
        self._entries: dict[tuple[str, str], dict[str, Factor]] = {}
        for factor in factors:
            entry = self._entries.setdefault((name_key(factor.kind), name_key(factor.name)), {})
            entry[pollutant_key(factor.item)] = factor

    def __iter__(self) -> Iterator[Factor]:
        return (factor for entry in self._entries.values() for factor in entry.values())

    def has(self, kind: str, name: str) -> bool:
        return (kind, name_key(name)) in self._entries

    def names(self, kind: str) -> list[str]:
        entries = (entry for (entry_kind, _), entry in self._entries.items() if entry_kind == kind)
        return [next(iter(entry.values())).name for entry in entries]

    def band(self, kind: str, series: str, horsepower: float) -> str:
        """Return the band that holds a power, among the entries named "series, N hp".

        A band is named by its lower bound, so 200 hp may give "175 hp".
        """
        pattern = re.compile(rf"{re.escape(name_key(series))}, (\d+) hp")
        matches = (
            pattern.fullmatch(name) for entry_kind, name in self._entries if entry_kind == kind
        )
        bounds = [int(match[1]) for match in matches if match]
        if not bounds:
            raise bad_input(
                f"The catalog has no {kind} entries for '{series}'.",
                "Give the row its own factors.",
                code="no-catalog-series",
                about=(kind, series),
            )
        below = (bound for bound in bounds if bound < round(horsepower, 6))
        return f"{max(below, default=min(bounds))} hp"

    def entry(self, kind: str, name: str) -> list[Factor]:
        """Return all the factors of an entry."""
        if not self.has(kind, name):
            raise bad_input(
                f"The catalog has no {kind} entry '{name}'.",
                f"{suggest(name, self.names(kind))} You can add it in a table named by 'catalog' "
                "under [inputs].",
                code="unknown-catalog-entry",
                about=(kind, name),
            )
        return list(self._entries[kind, name_key(name)].values())

    def get(self, kind: str, name: str, item: str) -> Factor:
        """Return an entry's factor for one pollutant or parameter."""
        entry = self.entry(kind, name)
        for factor in entry:
            if pollutant_key(factor.item) == pollutant_key(item):
                return factor
        raise bad_input(
            f"The catalog's {kind} entry '{name}' has no '{item}'.",
            suggest(item, [factor.item for factor in entry]),
            code="unknown-catalog-item",
            about=(kind, name, item),
        )


@cache
def built_in_catalog() -> Catalog:
    """The cited factors that come with emisfact.

    Returns
    -------
    Catalog
        Iterate over its factors, or use `entry(kind, name)` and `get(kind, name, item)`.

    References
    ----------
    Each factor has its own `citation` and `year`.

    Examples
    --------
    >>> factor = built_in_catalog().get("vehicle", "crew truck", "NOx")
    >>> factor.value, factor.unit
    (1.53, 'g/mi')
    """
    factors = []
    for path in sorted(bundled("sources").glob("*.toml")):
        for table in tomllib.loads(path.read_text("utf-8")).get("table", ()):
            cited = (
                table["unit"],
                table["citation"],
                table.get("year"),
                table.get("includes_load", False),
            )
            for name, values in table["rows"].items():
                flags = table.get("flags", {}).get(name, {})
                for item, value in zip(table["columns"], values, strict=True):
                    flag = flags if isinstance(flags, str) else flags.get(item, "")
                    factors.append(Factor(table["kind"], name, item, value, *cited, flag))
    return Catalog(factors)
