"""Putting plants at nodes. Each takes up room that the next then lacks, which SQL cannot say."""

import numpy as np
import polars as pl

_SCHEMA = {"plant": pl.String, "node": pl.String, "is_nearest": pl.Boolean}
MOST_BELOW_300_KV_MW = 600  # such a node's own lines may be strong, but those beyond them are not
FARTHEST_DEGREES = 1.5  # about 170 km. A plant goes no farther for room, since its power would then flow elsewhere


def place_plants(plants: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """The largest first, each at the nearest node of its zone that has room, or else at the roomiest within reach."""
    rows = []
    largest_first = plants.sort("need_mw", "plant", descending=[True, False])
    for (zone,), own in largest_first.group_by("zone", maintain_order=True):
        nodes = sites.filter(zone=zone).sort("node")
        if nodes["is_neighbour"].any():
            rows += [(plant, zone, True) for plant in own["plant"]]
            continue
        nodes = nodes.drop_nulls(["lat", "lon"])
        names, lats, lons = (nodes[name].to_numpy() for name in ("node", "lat", "lon"))
        is_low = (nodes["nominal_kv"] < 300).fill_null(False).to_numpy()
        room_mw = np.minimum(nodes["strength_mw"].to_numpy(), np.where(is_low, MOST_BELOW_300_KV_MW, np.inf))
        for plant, node, need_mw in own.drop_nulls("stated_node").select("plant", "stated_node", "need_mw").iter_rows():
            room_mw = room_mw - need_mw * (names == node)
            rows.append((plant, node, True))
        for plant, lat, lon, need_mw in (
            own.filter(pl.col("stated_node").is_null()).select("plant", "lat", "lon", "need_mw").iter_rows()
        ):
            distance = np.hypot(lats - lat, (lons - lon) * np.cos(np.radians(lat)))
            within_reach = np.flatnonzero(distance <= distance.min() + FARTHEST_DEGREES)
            shortage_mw = np.maximum(need_mw - room_mw[within_reach], 0)
            # Of one substation's voltages, the one with most room.
            chosen = within_reach[np.lexsort([-room_mw[within_reach], distance[within_reach], shortage_mw])[0]]
            room_mw[chosen] -= need_mw
            rows.append((plant, names[chosen], bool(distance[chosen] == distance.min())))
    return pl.DataFrame(rows, _SCHEMA, orient="row")
