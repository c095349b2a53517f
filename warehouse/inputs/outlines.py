"""Zones' outlines from a GeoJSON file or a shapefile."""

import json
import struct
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridmart.errors import InputError, some, suggest
from gridmart.warehouse.inputs.parsing.sheet import read_text
from gridmart.warehouse.inputs.parsing.source import require_path
from gridmart.warehouse.store.connection import file_errors


def read_outlines(path: Path, field: str | None, names: Mapping[str, str]) -> dict[str, str]:
    """By zone, as WKT. The polygons whose `field` leads to one name are joined."""
    import shapely  # few studies need it
    from shapely.geometry import shape

    features = _features(path)
    fields = list(dict.fromkeys(name for feature in features for name in feature.get("properties") or {}))
    if field not in fields and (field is not None or len(fields) != 1):
        raise InputError(f"{path}: set `field` to the property that names the zones. {suggest(field or '', fields)}")
    parts, values = defaultdict(list), []
    for position, feature in enumerate(features, 1):
        value = (feature.get("properties") or {}).get(field or fields[0])
        try:
            outline = shapely.make_valid(shape(feature["geometry"]))
        except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
            outline = shapely.Polygon()
        if value in (None, "") or not outline.area:
            raise InputError(
                f"{path}, feature {position}: it needs a polygon and a `{field or fields[0]}`. Correct it."
            )
        west, south, east, north = outline.bounds
        if max(-west, east) > 180 or max(-south, north) > 90:
            raise InputError(
                f"{path}, feature {position}: its coordinates are no degrees. Save it as WGS 84 (EPSG:4326)."
            )
        values.append(str(int(value) if isinstance(value, float) and value.is_integer() else value))
        parts[names.get(values[-1], values[-1])].append(outline)
    if unknown := sorted(set(names) - set(values)):
        raise InputError(f"{path} has no polygon '{unknown[0]}', which `names` lists. It has: {some(values)}.")
    return {name: shapely.union_all(own).wkt for name, own in parts.items()}


def _features(path: Path) -> list[dict[str, Any]]:
    import shapefile

    require_path(path)
    try:
        with file_errors(path):
            if path.suffix.lower() == ".shp":
                require_path(records := path.with_suffix(".DBF" if path.suffix.isupper() else ".dbf"))
                with path.open("rb") as shp, records.open("rb") as dbf:
                    reader = shapefile.Reader(shp=shp, dbf=dbf, encodingErrors="replace")
                    content: Any = reader.shapeRecords().__geo_interface__
            else:
                content = json.loads(read_text(path, str(path), None))
        return [dict(feature) for feature in content.get("features", [content])]
    except (AttributeError, TypeError, ValueError, RecursionError, struct.error, shapefile.ShapefileException) as error:
        raise InputError(f"{path} is neither GeoJSON nor a shapefile ({error}). Save it as one of these.") from error
