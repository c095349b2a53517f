"""From the names and places that a scenario gives to the data's own ids."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

import numpy as np
import polars as pl

from gridmart.errors import InputError, some, suggest
from gridmart.solvers.algebra.arrays import Floats

EARTH_RADIUS_KM = 6371.0
SAME_SITE_KM = 5.0


def require(names: Iterable[str], known: pl.Series, key: str) -> None:
    for unknown in sorted(set(names) - set(known)):
        raise InputError(f"{key}: '{unknown}' is not in the data. {suggest(unknown, known.drop_nulls())}")


def matching(patterns: Iterable[str], known: pl.Series, key: str) -> list[str]:
    """Each pattern is a name, or has wildcards."""
    names, found = known.unique(maintain_order=True).to_list(), []
    for pattern in patterns:
        own = [pattern] if pattern in names else [name for name in names if fnmatchcase(name, pattern)]
        require([] if own else [pattern], known, key)
        found += own
    return found


def in_zones(zones: Iterable[str]) -> pl.Expr:
    """A name may be that of the scenario's layout or the data's. The layout's counts first."""
    return pl.any_horizontal(
        pl.when((pl.col("zone") == name).any()).then(pl.col("zone") == name).otherwise(pl.col("data_zone") == name)
        for name in zones
    )


def distances_km(places: pl.DataFrame, lat: float, lon: float) -> Floats:
    """Along the great circle; NaN where a place has no coordinates."""
    lats, lons = (np.radians(places[name].to_numpy().astype(float)) for name in ("lat", "lon"))
    lat, lon = np.radians(lat), np.radians(lon)
    haversine = np.sin((lats - lat) / 2) ** 2 + np.cos(lats) * np.cos(lat) * np.sin((lons - lon) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1))))


def nearest_node(nodes: pl.DataFrame, lat: float | None, lon: float | None, where: str) -> str:
    """Of several nodes in one place, that with the highest voltage."""
    if lat is None or lon is None or abs(lat) > 90 or not -180 <= lon <= 360:
        raise InputError(f"{where}: a place needs both its latitude and its longitude, in degrees.")
    placed = nodes.with_columns(km=distances_km(nodes, lat, lon).round(3)).drop_nans("km")
    if not len(placed):
        raise InputError(f"{where}: no node that fits has `lat` and `lon`. Name the node instead.")
    return str(placed.sort("km", -pl.col("nominal_kv"), "node", nulls_last=True)["node"][0])


def named_node(nodes: pl.DataFrame, name: str, voltage_kv: float | None, where: str) -> str:
    """A node's id, or a substation, of which it takes the node at this voltage or else at the highest."""
    if name in nodes["node"]:
        return name
    own = nodes.filter(pl.col("substation").str.to_lowercase() == name.lower())
    if not len(own):
        known = [*nodes["node"], *nodes["substation"].drop_nulls()]
        raise InputError(f"{where}: '{name}' is not in `nodes`, as an id or a substation. {suggest(name, known)}")
    placed = own.drop_nulls(["lat", "lon"])
    if len(placed) and distances_km(placed, placed["lat"][0], placed["lon"][0]).max() > SAME_SITE_KM:
        raise InputError(
            f"{where}: substations in several places are called '{name}'. Name one of: {some(own['node'])}."
        )
    misfit_kv = -pl.col("nominal_kv") if voltage_kv is None else (pl.col("nominal_kv") - voltage_kv).abs()
    return str(own.sort(misfit_kv, "node", nulls_last=True)["node"][0])
