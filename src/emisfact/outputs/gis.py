"""Sources with their attributes as a GeoPackage and as KML, to check against imagery."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from emisfact.common.output_table import as_markup
from emisfact.outputs.tables.columns import LazyColumn, LazyRows
from emisfact.outputs.tables.releases import to_degrees

# By a geometry's dimension: the end of its layer's name, and its type.
_SHAPES = {0: ("points", "Point"), 1: ("lines", "LineString"), 2: ("areas", "Polygon")}
# SQLite allows a table 2,000 columns.
_MOST_FIELDS = 1900
# As aabbggrr, bright enough to stand out on imagery.
_COLOURS = ("00ffff", "ffff00", "ff00ff", "0080ff", "00ff00")
_BLANK_NUMBER = re.compile(r'<SimpleData name="\w+">nan</SimpleData>')


@dataclass(frozen=True, eq=False)
class FeatureSet:
    """A project's sources, or the pieces that one model gets. The first column is their ids."""

    name: str
    geometries: Any
    columns: Sequence[LazyColumn]


@dataclass(frozen=True, eq=False)
class _GisLayer:
    """The points, lines or areas of one feature set. `position` is that set's index."""

    name: str
    position: int
    geometry_type: str
    geometries: Any
    rows: LazyRows

    @property
    def fields(self) -> list[str]:
        """The columns' names in a form that every GIS takes, differing by more than their case."""
        taken: dict[str, str] = {}
        for column in self.rows.columns:
            words = unicodedata.normalize("NFKD", column.heading.replace("°", ""))
            name = re.sub(r"\W+", "_", words, flags=re.ASCII).strip("_")
            name = name if name[:1].isalpha() else f"_{name}"
            choices = (f"{name}_{number}" if number > 1 else name for number in count(1))
            name = next(choice for choice in choices if choice.lower() not in taken)
            taken[name.lower()] = name
        return list(taken.values())


def write_gis(
    folder: Path, title: str, crs: pyproj.CRS, feature_sets: Sequence[FeatureSet]
) -> None:
    """Write sources.gpkg, in `crs`, and sources.kml, which opens with the first set shown."""
    layers = list(_layers(feature_sets))
    _write_geopackage(folder / "sources.gpkg", crs, layers)
    with (folder / "sources.kml").open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(_kml(title, crs, layers))


def _layers(feature_sets: Sequence[FeatureSet]) -> Iterator[_GisLayer]:
    """Yield a layer for each set's points, lines and areas, since ArcGIS opens no mixed layer."""
    for position, features in enumerate(feature_sets):
        dimensions = shapely.get_dimensions(features.geometries)
        for dimension, (suffix, geometry_type) in _SHAPES.items():
            indices = np.flatnonzero(dimensions == dimension)
            if not len(indices):
                continue
            rows = LazyRows(features.columns, indices).without_blanks()
            layer = _GisLayer(
                name=f"{features.name}_{suffix}",
                position=position,
                geometry_type=geometry_type,
                geometries=features.geometries[indices],
                rows=rows,
            )
            for number, part in enumerate(rows.split_columns(_MOST_FIELDS), 1):
                name = f"{layer.name}_{number}" if number > 1 else layer.name
                yield replace(layer, name=name, rows=part)


def _write_geopackage(path: Path, crs: pyproj.CRS, layers: Sequence[_GisLayer]) -> None:
    import pyogrio
    from pyogrio.raw import write

    # GDAL would store the time of writing, and the same input is to give the same bytes.
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    path.unlink(missing_ok=True)
    try:
        for layer in layers:
            is_multi = bool((shapely.get_type_id(layer.geometries) > 3).any())
            write(
                path,
                shapely.to_wkb(layer.geometries),
                [column.cells(layer.rows.indices) for column in layer.rows.columns],
                layer.fields,
                layer=layer.name,
                driver="GPKG",
                geometry_type=f"Multi{layer.geometry_type}" if is_multi else layer.geometry_type,
                promote_to_multi=is_multi,
                crs=crs.to_wkt(),
                dataset_options={"VERSION": "1.2"},  # older programs warn of later ones
            )
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})


def _kml(title: str, crs: pyproj.CRS, layers: Sequence[_GisLayer]) -> Iterator[str]:
    """Yield the text of the KML file, which has a folder for each layer."""
    transform = to_degrees(crs).transform
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
    yield f"<Document><name>{as_markup(title)}</name><open>1</open>\n"
    yield from map(_style, layers)
    yield from map(_schema, layers)
    for layer in layers:
        hidden = "<visibility>0</visibility>" if layer.position else ""
        yield f"<Folder><name>{layer.name}</name>{hidden}\n"
        # KML wants outer rings counterclockwise.
        oriented = shapely.orient_polygons(layer.geometries)
        yield from _placemarks(
            layer, hidden, shapely.transform(oriented, transform, interleaved=False)
        )
        yield "</Folder>\n"
    yield "</Document>\n</kml>\n"


def _is_text(column: LazyColumn) -> bool:
    return bool(column.cells(np.zeros(1, np.intp)).dtype == object)


def _style(layer: _GisLayer) -> str:
    """Return a layer's KML style, with a balloon that lists its numbers.

    Google Earth reads a balloon's fields as HTML, so text gets there only through the description,
    where it is escaped.
    """
    colour = _COLOURS[layer.position % len(_COLOURS)]
    rows = "".join(
        f"<tr><td>{as_markup(column.heading)}</td><td>$[{layer.name}/{name}]</td></tr>"
        for column, name in zip(layer.rows.columns, layer.fields, strict=True)
        if not _is_text(column)
    )
    return (
        f'<Style id="{layer.name}_style"><IconStyle><color>ff{colour}</color></IconStyle>'
        f"<LineStyle><color>ff{colour}</color><width>2</width></LineStyle>"
        f"<PolyStyle><color>30{colour}</color></PolyStyle>"
        f"<BalloonStyle><text>{as_markup(f'$[description]<table>{rows}</table>')}</text>"
        "</BalloonStyle></Style>\n"
    )


def _schema(layer: _GisLayer) -> str:
    fields = "".join(
        f'<SimpleField name="{name}" type="{"string" if _is_text(column) else "double"}"/>'
        for column, name in zip(layer.rows.columns, layer.fields, strict=True)
    )
    return f'<Schema name="{layer.name}" id="{layer.name}">{fields}</Schema>\n'


def _placemarks(layer: _GisLayer, hidden: str, shapes: Any) -> Iterator[str]:
    """Yield a placemark for each of a layer's `shapes`, in degrees. Blank fields are left out."""
    columns = dict(zip(layer.fields, layer.rows.columns, strict=True))
    of_text = {name: column for name, column in columns.items() if _is_text(column)}
    of_numbers = {name: column for name, column in columns.items() if name not in of_text}
    number_format = "".join(_simple_data(name, "%.10g") for name in of_numbers)
    text_rows, number_rows = (
        replace(layer.rows, columns=list(own.values())) if own else [()] * len(shapes)
        for own in (of_text, of_numbers)
    )
    for shape, cells, numbers in zip(shapes, text_rows, number_rows, strict=True):
        texts = {name: as_markup(cell) for name, cell in zip(of_text, cells, strict=True) if cell}
        data = "".join(map(_simple_data, texts, texts.values()))
        figures = number_format % tuple(numbers)
        data += _BLANK_NUMBER.sub("", figures) if ">nan<" in figures else figures
        description = "<br>".join(f"{name}: {text}" for name, text in texts.items())
        yield (
            f"<Placemark><name>{next(iter(texts.values()), '')}</name>{hidden}"
            f"<description>{as_markup(f'<p>{description}</p>')}</description>"
            f"<styleUrl>#{layer.name}_style</styleUrl>"
            f'<ExtendedData><SchemaData schemaUrl="#{layer.name}">{data}</SchemaData>'
            f"</ExtendedData>{_geometry(shape)}</Placemark>\n"
        )


def _simple_data(name: str, text: str) -> str:
    return f'<SimpleData name="{name}">{text}</SimpleData>'


def _geometry(shape: Any) -> str:
    kind = shape.geom_type
    if kind == "Point":
        return f"<Point>{_coordinates(shape)}</Point>"
    if kind == "LineString":
        return f"<LineString><tessellate>1</tessellate>{_coordinates(shape)}</LineString>"
    if kind == "Polygon":
        rings = shapely.get_rings(shape) if shapely.get_num_interior_rings(shape) else [shape]
        outer, *inner = (f"<LinearRing>{_coordinates(ring)}</LinearRing>" for ring in rings)
        holes = "".join(f"<innerBoundaryIs>{ring}</innerBoundaryIs>" for ring in inner)
        return f"<Polygon><outerBoundaryIs>{outer}</outerBoundaryIs>{holes}</Polygon>"
    return f"<MultiGeometry>{''.join(map(_geometry, shape.geoms))}</MultiGeometry>"


def _coordinates(shape: Any) -> str:
    """Return a KML element of degrees to eight decimals, which is about a millimetre."""
    points = " ".join(f"{x:.8f},{y:.8f}" for x, y in shapely.get_coordinates(shape).tolist())
    return f"<coordinates>{points}</coordinates>"
