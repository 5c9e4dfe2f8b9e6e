"""KML placemarks, with their extended data. Each folder is a layer; links are not followed."""

import html
import re
from typing import Any
from xml.etree.ElementTree import Element

import shapely

from emisfact.inputs.formats.archives import local_name, parse_xml
from emisfact.inputs.formats.grid import WGS84, Grid, Unreadable, features_grid

# ArcGIS exports attributes as a two-column HTML table in the description.
_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)


def read_kml(data: bytes, name: str) -> list[Grid]:
    """Return a grid for each folder of placemarks, in degrees of WGS 84."""
    layers: dict[str, list[tuple[dict[str, Any], Any]]] = {}
    for parent in parse_xml(data, name).iter():
        for placemark in parent.iterfind("{*}Placemark"):
            layer = (parent.findtext("{*}name") or "").strip()
            layers.setdefault(layer, []).append((_attributes(placemark), _geometry(placemark)))
    return [
        features_grid(f"{name}#{layer}" if len(layers) > 1 else name, layer, features, WGS84)
        for layer, features in layers.items()
    ]


def _attributes(placemark: Element) -> dict[str, Any]:
    rows = _TABLE_ROW.findall(placemark.findtext("{*}description") or "")
    attributes: dict[str, Any] = {html.unescape(key): html.unescape(value) for key, value in rows}
    for element in placemark.iter():
        if local_name(element) in ("Data", "SimpleData"):
            attributes[element.get("name", "")] = element.findtext("{*}value", element.text)
    if "name" not in map(str.lower, attributes):
        attributes["name"] = placemark.findtext("{*}name")
    return {key: value for key, value in attributes.items() if value != "<Null>"}


def _geometry(placemark: Element) -> Any:
    """Return a placemark's shape, a collection if it has none or several, or an `Unreadable`."""
    try:
        parts = [
            part for element in placemark.iter() if (part := _simple_shape(element)) is not None
        ]
    except (ValueError, IndexError, shapely.errors.ShapelyError):
        return Unreadable(
            "The placemark's coordinates cannot be read.",
            "Draw it again.",
            code="unreadable-geometry",
        )
    if len(parts) > 1:  # A point beside a shape only places its label.
        parts = [part for part in parts if part.geom_type != "Point"] or parts
    return parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)


def _simple_shape(element: Element) -> Any:
    """Return the point, line or polygon that an element describes, or None for other elements."""
    kind = local_name(element)
    if kind == "Point":
        return shapely.Point(_coordinates(element, ".")[0][0])
    if kind == "LineString":
        return shapely.LineString(_coordinates(element, ".")[0])
    if kind == "Polygon":
        shell = _coordinates(element, "{*}outerBoundaryIs")[0]
        return shapely.Polygon(shell, _coordinates(element, "{*}innerBoundaryIs"))
    return None


def _coordinates(element: Element, path: str) -> list[list[tuple[float, float]]]:
    """Return each list of (longitude, latitude) under a path, without the altitudes."""
    texts = (found.text or "" for found in element.iterfind(path + "//{*}coordinates"))
    lists = ([t.split(",") for t in re.sub(r"\s*,\s*", ",", text).split()] for text in texts)
    return [[(float(point[0]), float(point[1])) for point in points] for points in lists]
