"""Tables with a row for each source, whose cells are worked out only when they are read."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from emisfact.common.arrays import Ints
from emisfact.common.output_table import NumberStyle, OutputTable

_CELLS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Column:
    """`cells` gives those of some rows: floats with NaN for none, or text with "" for none."""

    name: str
    unit: str
    cells: Callable[[Ints], NDArray[Any]]
    style: NumberStyle | None = None

    @classmethod
    def of_text(cls, name: str, texts: Sequence[str]) -> Self:
        return cls(name, "", np.array(texts, object).__getitem__)

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def is_blank(self, rows: Ints) -> bool:
        cells = self.cells(rows)
        return bool(np.all(cells == "" if cells.dtype == object else np.isnan(cells)))


@dataclass(frozen=True, eq=False)
class ColumnTable(Sequence[Sequence[Any]]):
    """The cells of `columns` at `rows`."""

    columns: Sequence[Column]
    rows: Ints

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, at: int) -> Sequence[Any]: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[Sequence[Any]]: ...
    def __getitem__(self, at: int | slice) -> Any:
        rows = np.atleast_1d(self.rows[at])
        found = list(zip(*(column.cells(rows).tolist() for column in self.columns), strict=True))
        return found if isinstance(at, slice) else found[0]

    def __iter__(self) -> Iterator[Sequence[Any]]:
        step = _CELLS_AT_ONCE // len(self.columns) + 1
        for start in range(0, len(self), step):
            yield from self[start : start + step]

    def without_blanks(self) -> Self:
        return replace(self, columns=[c for c in self.columns if not c.is_blank(self.rows)])

    def without(self, names: Collection[str]) -> Self:
        return replace(self, columns=[c for c in self.columns if c.name not in names])

    def in_widths(self, most: int) -> list[Self]:
        """For a format that limits the columns. Each part repeats the first one."""
        first, *rest = self.columns
        starts = range(0, max(len(rest), 1), most - 1)
        return [replace(self, columns=[first, *rest[at : at + most - 1]]) for at in starts]

    def listing(self, title: str, note: str = "", whole: str = "") -> OutputTable:
        styles = {column.heading: column.style for column in self.columns if column.style}
        headings = [column.heading for column in self.columns]
        return OutputTable(title, headings, self, note, styles=styles, whole=whole)
