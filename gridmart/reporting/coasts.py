"""Real coasts and bidding zones, from the outlines that entsoe-py ships. It has none for Britain and Ireland."""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from gridmart.solvers.algebra.arrays import Floats, Ints

DETAIL_DEG = 0.025
SMALLEST_ISLAND_DEG2 = 0.02
NEAR_DEG = 0.1  # a node this far off a simplified coast is still on land


@cache
def _zones() -> list[Any]:
    """The package is not imported, which would take seconds."""
    spec = find_spec("entsoe")
    files = sorted(Path(spec.origin).parent.glob("geo/geojson/*.geojson")) if spec and spec.origin else []
    zones = []
    for file in (file for file in files if not file.stem.endswith("_2020")):
        features = json.loads(file.read_text(encoding="utf-8"))["features"]
        parts = shapely.get_parts([shape(feature["geometry"]) for feature in features])
        large = parts[shapely.area(parts) > SMALLEST_ISLAND_DEG2]
        zones.append(shapely.multipolygons(shapely.simplify(large, DETAIL_DEG)))
    return zones


def real_zone_of(lon: Floats, lat: Floats) -> Ints:
    """By place: the real zone that it lies in, as a number, or -1."""
    found = np.full(len(lon), -1)
    place, zone = shapely.STRtree(_zones()).query_nearest(shapely.points(lon, lat), NEAR_DEG, all_matches=False)
    found[place] = zone
    return found


def land(west: float, south: float, east: float, north: float) -> Floats:
    """(points, lon and lat): the rings of the zones that reach into this frame, with a NaN after each."""
    parts = shapely.get_parts(_zones())
    rings = shapely.get_exterior_ring(parts[shapely.intersects(parts, shapely.box(west, south, east, north))])
    return np.vstack([np.zeros((0, 2)), *(np.vstack([shapely.get_coordinates(ring), [np.nan] * 2]) for ring in rings)])
