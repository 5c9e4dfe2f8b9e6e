"""The six kinds of external file, and how each gives a source's values and a record's times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints, Mask
from emisfact.models.calpuff.source import CalpuffSource
from emisfact.models.calpuff.syntax.blocks import format_exact, format_real
from emisfact.models.calpuff.syntax.run_period import HOUR_S

_DAY_S = 24 * HOUR_S
# Any will do: at a rise speed and radius of 0, the model skips an area's plume rise.
_AREA_KELVIN = 293.0
MOST_FILES = 12


class FileKind(NamedTuple):
    """`entry` names a file in input group 0, and `counter` says how many there are.

    `values` precede the rates in a record, in the newest format. `versions` are those that
    CALPUFF 7 reads, newest first.
    """

    type: str
    name: str
    entry: str
    counter: str
    values: int
    versions: tuple[str, ...]

    @property
    def file_name(self) -> str:
        return f"{self.name.lower()}.dat"


_EVERY_VERSION = ("2.1", "1.6a", "1.54a", "1.5a")
# In the order of their blocks in input group 0.
FILE_KINDS = {
    kind.type: kind
    for kind in (
        FileKind("POINT", "PTEMARB", "PTDAT", "NPTDAT", 4, _EVERY_VERSION),
        FileKind("AREA", "BAEMARB", "ARDAT", "NARDAT", 14, _EVERY_VERSION),
        FileKind("VOLUME", "VOLEMARB", "VOLDAT", "NVOLDAT", 6, ("2.1", "1.6a", "1.54a")),
        FileKind("FLARE", "FLEMARB", "FLDAT", "NFLDAT", 11, ("1.0",)),
        FileKind("ROAD", "RDEMARB", "RDDAT", "NRDDAT", 3, ("1.0",)),
        FileKind("LINE", "LNEMARB", "LNDAT", "NLNDAT", 6, ("2.1", "1.54a")),
    )
}
# Where a record has a stack's values that may be measured, by their names in `Source`.
EXHAUST_COLUMNS = {
    "POINT": {"temperature": 0, "velocity": 1},
    "FLARE": {"temperature": 5, "velocity": 8},
}


def set_from_record(source: CalpuffSource, values: Sequence[float]) -> None:
    """Complete a source with the values of its first record."""
    if source.type == "AREA":
        source.shape, source.parameters = "area", (values[8], values[9], values[13])
        source.is_buoyant = values[11] > 0
        source.place(tuple(v for xy in zip(values[:4], values[4:8], strict=True) for v in xy))
    elif source.type == "ROAD":
        source.parameters = (values[0], values[2], values[1])
    elif source.type == "FLARE":
        source.set_parameters((*values[:5], values[8], values[5], 0.0))
    elif source.type == "POINT":
        if not source.parameters:
            return
        *place, velocity, kelvin, downwash = source.parameters
        if np.isnan(kelvin):
            kelvin, velocity = values[:2]
        source.parameters = (*place, velocity, kelvin, downwash)
        source.outflow = source.outflow._replace(sigmas=(values[2], values[3]))
    else:
        source.set_parameters(tuple(values[:6]))


def record_values(source: CalpuffSource) -> list[str]:
    """The reverse, for a source of the control file."""
    given = [format_exact(value) for value in source.parameters]
    km = [format_real(value) for value in source.location]
    if source.type == "AREA":
        height, elevation, sigma_z = given
        no_rise = (format_real(_AREA_KELVIN), "0.0", "0.0")
        return [*km[::2], *km[1::2], height, elevation, *no_rise, sigma_z]
    if source.type == "ROAD":
        height, sigma_z, sigma_y = given
        return [height, sigma_y, sigma_z]
    if source.type == "POINT":
        return [given[6], given[5], *map(format_exact, source.outflow.sigmas)]
    return [*km, *given[2:]]


def corners_of(area_values: Floats) -> Floats:
    """On (row, corner, x or y), from the rows of an area's records."""
    return np.stack([area_values[:, :4], area_values[:, 4:8]], axis=-1)


def parse_times(fields: Ints, is_version_5: bool = False) -> tuple[Ints, Ints, Mask]:
    """The begin and end of each time line in seconds, and whether it is valid.

    A line of four fields names its first and last hour by their ends. One of eight gives instants.
    """
    if fields.shape[1] == 4:
        year, day = np.divmod(fields[:, ::2], 1000)
        hour, second = fields[:, 1::2], np.array([-HOUR_S, 0])
        if is_version_5:  # It compares dates as numbers, and calls midnight 0 of the next day.
            hour = np.minimum(hour, [24, 23])
    else:
        year, day, hour, second = (fields[:, n::4] for n in range(4))
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    is_valid = (year >= limits.FIRST_YEAR) & (year <= limits.LAST_YEAR) & (abs(second) <= HOUR_S)
    is_valid &= (day >= 1) & (day <= 366) & (hour >= 0) & (hour <= 24)
    new_year = np.where(is_valid, year - 1970, 0).astype("M8[Y]").astype("M8[s]").astype(np.intp)
    begin, end = (new_year + (day - 1) * _DAY_S + hour * HOUR_S + second).T
    return begin, end, is_valid.all(axis=1) & (begin <= end)


def time_lines(begin: Ints, end: Ints, by_hour_ends: bool) -> list[str]:
    """All of one length."""

    def texts(seconds: Ints) -> list[str]:
        years = seconds.astype("M8[s]").astype("M8[Y]")
        day, within = np.divmod(seconds - years.astype("M8[s]").astype(np.intp), _DAY_S)
        fields = np.stack([years.astype(np.intp) + 1970, day + 1, *np.divmod(within, HOUR_S)])
        form = "{}{:03} {:2}" if by_hour_ends else "{} {:3} {:2} {:4}"
        return [form.format(*row) for row in fields.T.tolist()]

    pairs = zip(texts(begin + HOUR_S * by_hour_ends), texts(end), strict=True)
    return [f"{first}  {last}\n" for first, last in pairs]
