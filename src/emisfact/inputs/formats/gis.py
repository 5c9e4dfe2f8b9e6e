"""GIS files as grids of attributes and geometry: GeoJSON, Shapefile, GeoPackage and KML."""

import json
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import shapely
from shapely.geometry import shape

from emisfact.common import limits
from emisfact.common.files import locate
from emisfact.common.messages import InputError, bad_input, suggest
from emisfact.common.names import name_key
from emisfact.inputs.formats.archives import open_zip
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import WGS84, Grid, Unreadable, features_grid
from emisfact.inputs.formats.kml import read_kml

SUFFIXES = (".geojson", ".json", ".shp", ".zip", ".gpkg", ".kml", ".kmz")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# GDAL picks its driver by content, and some of its drivers fetch from the network.
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
# A GeoPackage has two entries, -1 and 0, that stand for no coordinate system.
_UNDEFINED_CRS = re.compile(r'\w+\["undefined', re.IGNORECASE)


def read_layers(folder: InputFolder, path: Path, layer: str) -> list[Grid]:
    """Return the grid of the named layer; or, if `layer` is "", of each that has geometry."""
    suffix = path.suffix.lower()
    if suffix in (".geojson", ".json"):
        grids = [_read_geojson(folder.text(path), path)]
    elif suffix == ".kml":
        grids = read_kml(folder.read(path), path.name)
    elif suffix in (".kmz", ".zip"):
        grids = _read_archive(folder.read(path), path.name)
    else:
        for part in _SHAPEFILE_PARTS if suffix == ".shp" else (suffix,):
            if companion := locate(path.stem + part, path.parent):
                folder.read(companion)
        grids = _read_with_gdal(path, path.name)
    if not grids:
        raise bad_input(
            "The file holds no features.", "Export the layer again.", path.name, code="no-features"
        )
    chosen = [grid for grid in grids if not layer or name_key(grid.layer) == name_key(layer)]
    if not chosen:
        remedy = suggest(layer, [grid.layer for grid in grids])
        raise bad_input(
            f"There is no layer '{layer}'.", remedy, path.name, code="unknown-layer", about=layer
        )
    return chosen


def _read_geojson(text: str, path: Path) -> Grid:
    """Return the features. With no stated CRS, coordinates that fit degrees are in WGS 84."""
    limits.enforce(_cells_in_geojson(text), limits.CELLS, "cells", path.name)
    try:
        document = json.loads(text)
        features = document.get("features", [document])
        limits.enforce(len(features), limits.ROWS, "features", path.name)
        records = [(_properties(feature), _geometry(feature["geometry"])) for feature in features]
        crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else None
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise bad_input(
            f"The file is not a GeoJSON feature collection ({error}).",
            "Export it again.",
            path.name,
            code="invalid-geojson",
        ) from error
    shapes = [geometry for _, geometry in records if isinstance(geometry, shapely.Geometry)]
    in_degrees = (abs(shapely.get_coordinates(shapes)) <= 360).all()
    return features_grid(path.name, path.stem, records, crs or (WGS84 if in_degrees else None))


def _cells_in_geojson(text: str) -> int:
    """Return about how many attributes and geometries a text has, or 0 if plainly few enough."""
    keys = text.count('":') + text.count('" :') - text.count('\\":')
    structure = ("type", "properties", "coordinates", "bbox", "features", "crs")
    return keys - sum(text.count(f'"{key}"') for key in structure) if keys > limits.CELLS else 0


def _properties(feature: Mapping[str, Any]) -> dict[str, Any]:
    """Return a feature's attributes, with its id if they hold no id or name."""
    properties = dict(feature.get("properties") or {})
    if "id" in feature and not {"id", "name"} & {key.lower() for key in properties}:
        properties["id"] = feature["id"]
    return {k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in properties.items()}


def _geometry(mapping: Any) -> Any:
    """Return the shapely geometry, None if there is none, or an `Unreadable`."""
    try:
        return shape(mapping) if mapping else None
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        return Unreadable(
            f"The geometry cannot be read ({error}).",
            "Repair it in a GIS.",
            code="unreadable-geometry",
            about=type(error).__name__,
        )


def _read_archive(data: bytes, name: str) -> list[Grid]:
    """Return the layers of the KML files and shapefiles in a zip or KMZ file."""
    grids = []
    with open_zip(data, name) as archive, tempfile.TemporaryDirectory() as scratch:
        members = {m.lower(): m for m in archive.namelist() if "__MACOSX" not in m}
        for lowered, member in members.items():
            inner = PurePosixPath(member)
            if lowered.endswith(".kml"):
                grids += read_kml(archive.read(member), name)
            elif lowered.endswith(".shp"):
                # The names are our own, so that the archive cannot choose where files are written.
                path = Path(scratch, f"{len(grids)}.shp")
                for part in _SHAPEFILE_PARTS:
                    if companion := members.get(lowered.removesuffix(".shp") + part):
                        path.with_suffix(part).write_bytes(archive.read(companion))
                for grid in _read_with_gdal(path, f"{name}#{inner.stem}"):
                    grid.layer = inner.stem
                    grids.append(grid)
    return grids


def _read_with_gdal(path: Path, name: str) -> list[Grid]:
    """Return the layers of a shapefile or GeoPackage that have geometry."""
    import pyogrio

    damaged = "The file is damaged, incomplete, or not what its extension says."
    remedy = "Export it again. A shapefile needs its .shx and .dbf files beside it."
    with path.open("rb") as file:
        if not file.read(16).startswith(_SIGNATURES[path.suffix.lower()]):
            raise bad_input(damaged, remedy, name, code="damaged-file")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about Z and M values, which are dropped
            layers = [layer for layer, kind in pyogrio.list_layers(path) if kind]
            return [
                _read_layer(path, layer, name if len(layers) == 1 else f"{name}#{layer}")
                for layer in layers
            ]
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        raise bad_input(damaged, remedy, name, code="damaged-file") from error


def _read_layer(path: Path, layer: str, name: str) -> Grid:
    from pyogrio import read_info
    from pyogrio.raw import read

    info = read_info(path, layer=layer)
    limits.enforce_table(info["features"], len(info["fields"]) + 1, name)
    meta, keys, wkb, columns = read(
        path, layer=layer, force_2d=True, max_features=limits.ROWS + 1, return_fids=True
    )
    fields = dict(zip(meta["fields"], columns, strict=True))
    if key_name := info["fid_column"]:
        # As in GeoJSON, a feature's own name comes before the number that it was given.
        is_named = key_name.lower() == "id" and "name" in map(str.lower, fields)
        fields.setdefault("fid" if is_named else key_name, keys)
    values: Iterable[Any] = (
        zip(*(column.tolist() for column in fields.values()), strict=True)
        if fields
        else [()] * len(wkb)
    )
    attributes = (  # GDAL gives NaN for an empty number, and only NaN differs from itself.
        {key: value for key, value in zip(fields, row, strict=True) if value == value}
        for row in values
    )
    records = list(zip(attributes, shapely.from_wkb(wkb, on_invalid="ignore"), strict=True))
    crs = None if _UNDEFINED_CRS.match(meta["crs"] or "") else meta["crs"]
    return features_grid(name, layer, records, crs)
