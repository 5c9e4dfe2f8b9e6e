"""Writing and opening cube.nc, a CF NetCDF file of each source's rates and factors.

It is written a slab of sources at a time, so that memory does not grow with their number.
"""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from threading import Event
from typing import Any

import netCDF4
import numpy as np
import pyproj
import shapely
import xarray as xr

from emisfact._version import __version__
from emisfact.common.files import open_input
from emisfact.common.messages import bad_input
from emisfact.core.cube import CUBE_DIMS, FACTOR_ATTRS, SIGMA_ATTRS, block_factors, source_table
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import CUBE_SHAPE

FORMAT_VERSION = 1
# The number of sources that are compressed together.
_CHUNK = 64
# The number written at once. It is large, since each write must wait for the interpreter while a
# build goes on in the main thread.
_SLAB = 4 * _CHUNK

# The attributes that tie a variable to its sources' positions.
_POSITION_ATTRS = {"coordinates": "group type x y", "grid_mapping": "crs_definition"}


def write_cube(path: Path, emissions: Emissions, crs: pyproj.CRS, title: str, stop: Event) -> None:
    """Write the cube. The file is left incomplete if another thread sets `stop`."""
    try:
        with _new_file(path) as file:
            _write_small_variables(file, _small_variables(emissions, crs, title))
            _write_slabs(file, emissions, stop)
    except RuntimeError as error:  # HDF5 reports a full disk so.
        raise OSError(errno.EIO, f"{error}; the disk may be full", str(path)) from error


def open_cube(path: Path) -> xr.Dataset:
    """Open a cube.nc, and refuse any other file or format version."""
    with open_input(path) as raw:
        # xarray asks the file for its name, which the locale may be unable to spell.
        data = None if str(path).isascii() else raw.read()
    try:
        file = netCDF4.Dataset(path if data is None else "cube.nc", memory=data)
        store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
        dataset = xr.open_dataset(store, decode_timedelta=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise bad_input(
            "This is not a NetCDF file, or it is damaged.",
            "Build it again.",
            path.name,
            code="unreadable-cube",
        ) from error
    if dataset.attrs.get("format_version") != FORMAT_VERSION:
        dataset.close()
        raise bad_input(
            "This is no cube.nc, or it is from a later emisfact.",
            "Build it again, or upgrade.",
            path.name,
            code="unknown-cube-version",
        )
    return dataset


@contextmanager
def _new_file(path: Path) -> Iterator[netCDF4.Dataset]:
    """Yield an empty NetCDF file, which is at `path` afterwards, whatever characters that has."""
    if os.name == "nt" and not str(path).isascii():
        # The library takes such a name in a code page, which may have no way to spell it.
        file = netCDF4.Dataset("cube.nc", "w", memory=0)
        try:
            yield file
        finally:
            contents = file.close()
        path.write_bytes(contents)
    else:
        # Latin-1 hands over the name's own bytes, also where the locale cannot spell it.
        with netCDF4.Dataset(os.fsencode(path).decode("latin-1"), "w", encoding="latin-1") as file:
            yield file


def _small_variables(emissions: Emissions, crs: pyproj.CRS, title: str) -> xr.Dataset:
    """Return the file's attributes, and all its variables but `factor` and `sigma`."""
    centres = shapely.centroid([source.geometry for source in emissions.sources])
    positions = {
        axis: (
            "source",
            get(centres),
            {
                "standard_name": f"projection_{axis}_coordinate",
                "long_name": f"{axis} of the centre",
                "units": "m",
            },
        )
        for axis, get in (("x", shapely.get_x), ("y", shapely.get_y))
    }
    return (
        source_table(emissions)
        .assign_coords(positions)
        .assign(crs_definition=((), np.int32(0), crs.to_cf()))
        .assign_attrs(
            Conventions="CF-1.11",
            title=title.encode(errors="replace").decode(),
            source=f"emisfact {__version__}",
            history=f"Written by emisfact {__version__}",
            format_version=np.int32(FORMAT_VERSION),
            crs=crs.to_string(),
            years=" ".join(map(str, emissions.calendar.years)),
            comment="Summed over month, hour and dow, mean_rate * factor * tau is annual_mass. "
            "An empty 'years' means the average year.",
        )
    )


def _write_small_variables(file: Any, dataset: xr.Dataset) -> None:
    file.setncatts(dataset.attrs)
    for name in CUBE_DIMS:
        file.createDimension(name, dataset.sizes[name])
    for key, variable in dataset.variables.items():
        values, dims, attrs = variable.to_numpy(), variable.dims, dict(variable.attrs)
        if values.dtype.kind in "UOT":  # CF allows only numbers in a one-dimensional coordinate.
            encoded = np.array([str(text).encode() for text in values])
            dims += (file.createDimension(f"{key}_length", encoded.itemsize).name,)
            values, attrs["_Encoding"] = encoded.view("S1").reshape(len(encoded), -1), "utf-8"
        stored = file.createVariable(
            key, values.dtype, dims, fill_value=np.nan if key == "area" else None
        )
        stored[...] = values
        stored.setncatts(
            attrs | (_POSITION_ATTRS if key in dataset.data_vars and "source" in dims else {})
        )


def _write_slabs(file: Any, emissions: Emissions, stop: Event) -> None:
    """Write `factor`, and `sigma` in g/s/m², on (pollutant, source, month, hour, day of week)."""
    count = len(emissions.sources)
    chunks = (1, min(_CHUNK, count), *CUBE_SHAPE)
    factor, sigma = (
        file.createVariable(
            name,
            "f8",
            CUBE_DIMS,
            zlib=True,
            complevel=1,
            shuffle=False,
            chunksizes=chunks,
            fill_value=fill,
            chunk_cache=1,  # Each chunk is written whole, and once.
        )
        for name, fill in (("factor", None), ("sigma", np.nan))
    )
    placed = _POSITION_ATTRS | {"coordinates": f"{_POSITION_ATTRS['coordinates']} day_name"}
    factor.setncatts(FACTOR_ATTRS | placed)
    sigma.setncatts(SIGMA_ATTRS | placed)
    per_area = emissions.by_source(emissions.mean_rate).T / [
        source.area for source in emissions.sources
    ]
    factors_of = lru_cache(1024)(lambda index: block_factors(emissions, emissions.groups[index]))
    file.set_auto_maskandscale(False)
    for start in range(0, count, _SLAB):
        if stop.is_set():
            return
        rows = slice(start, start + _SLAB)
        slab = np.stack(
            [factors_of(index) for index in emissions.group_index[rows].tolist()], axis=1
        )
        factor[:, rows] = slab
        slab *= per_area[:, rows, None, None, None]
        sigma[:, rows] = slab
