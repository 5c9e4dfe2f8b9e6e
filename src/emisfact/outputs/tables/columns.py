"""Rows for an `OutputTable` whose cells are worked out only when they are read.

A table with a row for each of 100,000 sources would take too much memory as lists.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from emisfact.common.arrays import Ints
from emisfact.common.output_table import NumberStyle, OutputTable

_CELLS_AT_ONCE = 100_000


@dataclass(frozen=True)
class LazyColumn:
    """One column, whose `cells` function returns its values at some row indices.

    The values are floats with NaN for a blank, or text with "" for a blank.
    """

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

    def is_blank(self, indices: Ints) -> bool:
        cells = self.cells(indices)
        return bool(np.all(cells == "" if cells.dtype == object else np.isnan(cells)))


@dataclass(frozen=True, eq=False)
class LazyRows(Sequence[Sequence[Any]]):
    """The rows of `columns` at `indices`, computed a batch at a time."""

    columns: Sequence[LazyColumn]
    indices: Ints

    def __len__(self) -> int:
        return len(self.indices)

    @overload
    def __getitem__(self, at: int) -> Sequence[Any]: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[Sequence[Any]]: ...
    def __getitem__(self, at: int | slice) -> Any:
        indices = np.atleast_1d(self.indices[at])
        found = list(zip(*(column.cells(indices).tolist() for column in self.columns), strict=True))
        return found if isinstance(at, slice) else found[0]

    def __iter__(self) -> Iterator[Sequence[Any]]:
        step = _CELLS_AT_ONCE // len(self.columns) + 1
        for start in range(0, len(self), step):
            yield from self[start : start + step]

    def without_blanks(self) -> Self:
        """Return the rows without the columns that have nothing in them."""
        return replace(self, columns=[c for c in self.columns if not c.is_blank(self.indices)])

    def without(self, names: Collection[str]) -> Self:
        """Return the rows without the columns of these names."""
        return replace(self, columns=[c for c in self.columns if c.name not in names])

    def split_columns(self, most: int) -> list[Self]:
        """Return parts of at most `most` columns, each of which repeats the first column."""
        first, *rest = self.columns
        starts = range(0, max(len(rest), 1), most - 1)
        return [replace(self, columns=[first, *rest[at : at + most - 1]]) for at in starts]

    def as_table(self, name: str, note: str = "") -> OutputTable:
        """Return the table that has these rows, with their columns' headings and styles."""
        styles = {column.heading: column.style for column in self.columns if column.style}
        headings = [column.heading for column in self.columns]
        return OutputTable(name, headings, self, note, styles=styles)
