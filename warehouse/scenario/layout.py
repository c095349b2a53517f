"""A scenario's bidding zones: `zones.*`."""

import numpy as np
import polars as pl

from gridmart.errors import InputError, some
from gridmart.solvers.system.settings import Polygons, Split, Zones
from gridmart.warehouse.scenario.naming import require


def laid_out(nodes: pl.DataFrame, zones: Zones) -> pl.DataFrame:
    """Control areas stay as they were."""
    nodes = nodes.with_columns(data_zone=pl.col("zone"))
    if isinstance(zones.table, dict):
        require(zones.table, nodes["node"], "zones.table")
        nodes = nodes.with_columns(
            zone=pl.col("node").replace_strict(zones.table, default=pl.col("zone"), return_dtype=pl.String)
        )
    for split in zones.split:
        inside, leaves = pl.col("zone") == split.zone, _leaving(nodes, split)
        zone = pl.when(inside & leaves).then(pl.lit(split.new_zone)).when(inside).then(pl.lit(split.rest or split.zone))
        nodes = nodes.with_columns(zone=zone.otherwise("zone"))
    return nodes


def _leaving(nodes: pl.DataFrame, split: Split) -> pl.Expr:
    require([split.zone], nodes["zone"], "zones.split")
    inside = nodes.filter(pl.col("zone") == split.zone)
    if bool(split.nodes) + (split.north_of is not None) + (split.east_of is not None) != 1:
        raise InputError(f"zones.split of {split.zone}: give exactly one of `nodes`, `north_of` and `east_of`.")
    require(split.nodes, inside["node"], f"zones.split of {split.zone}")
    column, edge = ("lat", split.north_of) if split.north_of is not None else ("lon", split.east_of)
    if not split.nodes and inside[column].has_nulls():
        raise InputError(
            f"zones.split of {split.zone}: some of its nodes have no `{column}`. List the `nodes` instead."
        )
    leaves = pl.col("node").is_in(split.nodes) if split.nodes else pl.col(column) > edge
    if len(inside.filter(leaves)) in (0, len(inside)):
        raise InputError(
            f"zones.split of {split.zone}: all its nodes fall on one side. Move the line, or change `nodes`."
        )
    return leaves


def zone_groups(nodes: pl.DataFrame, zones: Zones) -> pl.DataFrame:
    """The group `all` is there unless the study has its own."""
    frames, own = [], nodes["zone"].unique(maintain_order=True).to_list()
    for name, members in ({"all": own} | zones.groups).items():
        require(members, pl.concat([nodes["zone"], nodes["data_zone"]]), f"zones.groups.{name}")
        replaced = [member for member in members if member not in own]
        inside = nodes.filter(pl.col("zone").is_in(members) | pl.col("data_zone").is_in(replaced))
        frames.append(inside.select(zone_group=pl.lit(name), zone="zone").unique(maintain_order=True))
    return pl.concat(frames)


def with_polygons_as_table(zones: Zones, nodes: pl.DataFrame) -> Zones:
    """A run then stores each node's zone, and needs no outlines."""
    for polygons in zones.polygons:
        current = laid_out(nodes, zones.model_copy(update={"split": []}))
        table = (zones.table if isinstance(zones.table, dict) else {}) | _zone_by_node(polygons, current)
        zones = zones.model_copy(update={"table": table, "polygons": []})
    return zones


def _zone_by_node(polygons: Polygons, nodes: pl.DataFrame) -> dict[str, str]:
    import shapely  # few studies need it

    key = f"zones.polygons of {polygons.file}"
    if polygons.zone is not None:
        require([polygons.zone], nodes["zone"], key)
        nodes = nodes.filter(zone=polygons.zone)
    unplaced = nodes.filter(pl.col("lat").is_null() | pl.col("lon").is_null())["node"]
    if len(unplaced) == len(nodes) or (len(unplaced) and polygons.zone is not None):
        raise InputError(
            f"{key}: these nodes have no `lat` and `lon`: {some(unplaced)}. Add them, or use `zones.table`."
        )
    nodes, names = nodes.drop_nulls(["lat", "lon"]), np.array(list(polygons.outlines))
    points = shapely.points((nodes["lon"].to_numpy() + 180) % 360 - 180, nodes["lat"].to_numpy())
    distance = shapely.distance(np.asarray(points)[:, None], shapely.from_wkt(list(polygons.outlines.values())))
    if len(empty := names[(distance > 0).all(axis=0)]):
        raise InputError(f"{key}: no node lies in {some(empty)}. Remove the polygon, or check its coordinates.")
    moves = (distance == 0).any(axis=1) | (polygons.zone is not None)
    return dict(zip(nodes["node"].filter(moves), names[distance.argmin(axis=1)[moves]].tolist(), strict=True))
