"""The six types of external file, and how their records give a source's values and times."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints, Mask
from emisfact.models.calpuff.source import PARAMETERS_BY_TYPE, CalpuffSource
from emisfact.models.calpuff.syntax.blocks import format_exact, format_real
from emisfact.models.calpuff.syntax.run_period import HOUR_S

_DAY_S = 24 * HOUR_S
# Any temperature will do: at a rise speed and radius of 0, the model skips an area's plume rise.
_NO_RISE = {"temperature": "293.0", "rise_speed": "0.0", "radius": "0.0"}
_EVERY_VERSION = ("2.1", "1.6a", "1.54a", "1.5a")
# The columns of a record. Those that are also a source's parameters have the same names as these.
_POINT = ("temperature", "velocity", "sigma_y", "sigma_z")
_AREA = (
    *("x1", "x2", "x3", "x4", "y1", "y2", "y3", "y4"),
    *("height", "elevation", "temperature", "rise_speed", "radius", "sigma_z"),
)
_VOLUME = ("x", "y", "height", "elevation", "sigma_y", "sigma_z")
_FLARE = (
    *("x", "y", "height", "elevation", "diameter", "temperature"),
    *("velocity_x", "velocity_y", "velocity", "sigma_y", "sigma_z"),
)
_ROAD = ("height", "sigma_y", "sigma_z")
_LINE = ("x1", "y1", "x2", "y2", "height", "elevation")
# An area's corners, in the order of a source's `location`.
_CORNERS = ("x1", "y1", "x2", "y2", "x3", "y3", "x4", "y4")


class ExternalFileType(NamedTuple):
    """The external file for one `type` of source, such as the `name` PTEMARB for POINT.

    In input group 0, the setting `entry` names such a file and `counter` says how many there are.
    `columns` are a source's values before its rates in a record of the newest format. `versions`
    are the formats that CALPUFF 7 reads, newest first.
    """

    type: str
    name: str
    entry: str
    counter: str
    columns: tuple[str, ...]
    versions: tuple[str, ...]

    @property
    def file_name(self) -> str:
        return f"{self.name.lower()}.dat"

    @property
    def exhaust_columns(self) -> dict[str, int]:
        """The positions of a stack's values that may be measured, by their names in `Source`."""
        if self.type not in ("POINT", "FLARE"):
            return {}
        return {name: self.columns.index(name) for name in ("temperature", "velocity")}

    def column(self, table: Floats, name: str) -> Floats:
        """Return one column of a table whose rows are entries of records."""
        return table[:, self.columns.index(name)]


# In the order of their blocks in input group 0.
EXTERNAL_FILE_TYPES = {
    file_type.type: file_type
    for file_type in (
        ExternalFileType("POINT", "PTEMARB", "PTDAT", "NPTDAT", _POINT, _EVERY_VERSION),
        ExternalFileType("AREA", "BAEMARB", "ARDAT", "NARDAT", _AREA, _EVERY_VERSION),
        ExternalFileType(
            "VOLUME", "VOLEMARB", "VOLDAT", "NVOLDAT", _VOLUME, ("2.1", "1.6a", "1.54a")
        ),
        ExternalFileType("FLARE", "FLEMARB", "FLDAT", "NFLDAT", _FLARE, ("1.0",)),
        ExternalFileType("ROAD", "RDEMARB", "RDDAT", "NRDDAT", _ROAD, ("1.0",)),
        ExternalFileType("LINE", "LNEMARB", "LNDAT", "NLNDAT", _LINE, ("2.1", "1.54a")),
    )
}


def set_from_record(source: CalpuffSource, values: Sequence[float]) -> None:
    """Complete a source of an external file with the values of its first record."""
    record = dict(zip(EXTERNAL_FILE_TYPES[source.type].columns, values, strict=True))
    if source.type == "POINT":
        _set_exhaust(source, record)
        return
    record["downwash"] = 0.0  # A flare has a stack's parameters, but no downwash.
    parameters = PARAMETERS_BY_TYPE[source.type]
    source.set_parameters(parameters._make(record[name] for name in parameters._fields))
    if source.type == "AREA":
        source.shape = "area"
        source.is_buoyant = record["rise_speed"] > 0
        source.place([record[name] for name in _CORNERS])


def _set_exhaust(source: CalpuffSource, record: Mapping[str, float]) -> None:
    """Add a record's values to a point, which has the rest from the file's fixed data."""
    if not source.parameters:
        return
    if np.isnan(source.stack.temperature):
        source.parameters = source.stack._replace(
            temperature=record["temperature"], velocity=record["velocity"]
        )
    source.stack_details = source.stack_details._replace(
        sigmas=(record["sigma_y"], record["sigma_z"])
    )


def record_values(source: CalpuffSource) -> list[str]:
    """Return the texts that precede the rates in a record, for a point, area, volume or road."""
    texts = {name: format_exact(value) for name, value in source.named_parameters().items()}
    coordinates = map(format_real, source.location)
    if source.type == "POINT":
        texts["sigma_y"], texts["sigma_z"] = map(format_exact, source.stack_details.sigmas)
    elif source.type == "AREA":
        texts |= dict(zip(_CORNERS, coordinates, strict=True)) | _NO_RISE
    elif source.type == "VOLUME":
        texts["x"], texts["y"] = coordinates
    return [texts[name] for name in EXTERNAL_FILE_TYPES[source.type].columns]


def corners_of(area_values: Floats) -> Floats:
    """Return the km on (row, corner, x or y) of a table whose rows are entries of areas."""
    return np.stack([area_values[:, :4], area_values[:, 4:8]], axis=-1)


def parse_times(fields: Ints, is_version_5: bool = False) -> tuple[Ints, Ints, Mask]:
    """Return the begin and end of each time line in seconds since 1970, and whether it is valid.

    A line of four fields names its first and last hour by their ends, each as YYYYDDD and hour. A
    line of eight gives two instants, each as year, day, hour and second.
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
    """Return the time lines of records, all of one length. This is the reverse of `parse_times`."""

    def texts(seconds: Ints) -> list[str]:
        years = seconds.astype("M8[s]").astype("M8[Y]")
        day, within = np.divmod(seconds - years.astype("M8[s]").astype(np.intp), _DAY_S)
        fields = np.stack([years.astype(np.intp) + 1970, day + 1, *np.divmod(within, HOUR_S)])
        form = "{}{:03} {:2}" if by_hour_ends else "{} {:3} {:2} {:4}"
        return [form.format(*row) for row in fields.T.tolist()]

    pairs = zip(texts(begin + HOUR_S * by_hour_ends), texts(end), strict=True)
    return [f"{first}  {last}\n" for first, last in pairs]
