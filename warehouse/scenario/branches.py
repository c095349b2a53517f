"""A scenario's changes to lines and links."""

from collections.abc import Mapping

import polars as pl

from gridmart.errors import InputError, some
from gridmart.solvers.system.settings import Changes
from gridmart.warehouse.scenario.change_log import ChangeLog, Origin
from gridmart.warehouse.scenario.naming import distances_km, named_node, nearest_node, require
from gridmart.warehouse.scenario.new_rows import Cells, checked_rows, typed_rows

ROUTE_FACTOR = 1.2  # a line's length over the distance between its ends
MAIN_GRID_KV = 300
_RATINGS = ("capacity_mw", "reverse_capacity_mw", "emergency_capacity_mw")


def changed_branches(tables: Mapping[str, pl.DataFrame], name: str, changes: Changes, log: ChangeLog) -> pl.DataFrame:
    """`name` is lines or links."""
    frame, nodes, kind = tables[name], tables["nodes"], name[:-1]
    zone_of = dict(nodes.select("node", "zone").iter_rows())
    start, end = (pl.col(f"{side}_node").replace_strict(zone_of, return_dtype=pl.String) for side in ("from", "to"))
    border = pl.when(start == end).then(start).otherwise(pl.format("{} to {}", start, end))
    rating_mw = pl.col("capacity_mw")

    removed = getattr(changes, f"remove_{name}")
    require(removed, frame[kind], f"changes.remove_{name}")
    gone, frame = frame.filter(pl.col(kind).is_in(removed)), frame.filter(~pl.col(kind).is_in(removed))
    log.add(Origin(f"changes.remove_{name}"), gone.select(zone=border, item=kind, before_mw=rating_mw, after_mw=0.0))

    if added := getattr(changes, f"add_{name}"):
        rows = [(origin, _completed(cells, name, tables, str(origin))) for origin, cells in typed_rows(name, added)]
        new = checked_rows(name, rows, frame, nodes)
        for (origin, cells), row in zip(rows, new.iter_slices(1), strict=True):
            ends = f"from {cells['from_node']} to {cells['to_node']}"
            log.add(origin, row.select(zone=border, item=kind, before_mw=0.0, after_mw=rating_mw), ends)
        frame = pl.concat([frame, new.select(frame.columns)])

    ratings_mw = getattr(changes, f"{kind}_ratings_mw")
    rerated = _rerated(frame, kind, ratings_mw)
    sizes = frame.with_columns(after_mw=rerated["capacity_mw"]).filter(pl.col(kind).is_in(list(ratings_mw)))
    log.add(Origin(f"changes.{kind}_ratings_mw"), sizes.select("after_mw", zone=border, item=kind, before_mw=rating_mw))

    if name == "links" or changes.scale_ratings == 1:
        return rerated
    sizes = rerated.filter(rating_mw.is_finite()).select(zone=border, item=pl.lit(name), before_mw=rating_mw)
    log.add(Origin("changes.scale_ratings"), sizes.with_columns(after_mw=pl.col("before_mw") * changes.scale_ratings))
    return rerated.with_columns(pl.col(_RATINGS) * changes.scale_ratings)


def _completed(cells: Cells, name: str, tables: Mapping[str, pl.DataFrame], where: str) -> Cells:
    nodes, voltage_kv = tables["nodes"], cells.get("voltage_kv")
    near_voltage = (
        pl.col("nominal_kv") >= MAIN_GRID_KV
        if voltage_kv is None
        else (pl.col("nominal_kv") / voltage_kv - 1).abs() < 0.1
    )
    fitting = nodes.filter(near_voltage | pl.col("nominal_kv").is_null())
    for end in ("from", "to"):
        node, place = cells.get(f"{end}_node"), (cells.get(f"{end}_lat"), cells.get(f"{end}_lon"))
        if node is None and place == (None, None):
            raise InputError(f"{where}: give `{end}_node`, as a node or a substation, or `{end}_lat` and `{end}_lon`.")
        cells[f"{end}_node"] = (
            nearest_node(fitting if len(fitting) else nodes, *place, where)
            if node is None
            else named_node(nodes, node, voltage_kv, f"{where}, column '{end}_node'")
        )
    is_whole = name == "links" or cells.keys() >= {"reactance_pu", "capacity_mw"}
    return cells if is_whole else _usual_figures(cells, tables, where) | cells


def _usual_figures(cells: Cells, tables: Mapping[str, pl.DataFrame], where: str) -> Cells:
    """Of a line, by `line_types`, from its voltage and length or else from those of its ends."""
    ends = tables["nodes"].filter(pl.col("node").is_in([cells["from_node"], cells["to_node"]]))
    voltage_kv, types = cells.get("voltage_kv", ends["nominal_kv"].min()), tables["line_types"]
    usual = types.filter(pl.col("voltage_kv") == voltage_kv) if voltage_kv else types.clear()
    if not voltage_kv or not len(usual):
        raise InputError(
            f"{where}: give `reactance_pu` and `capacity_mw`, or a `voltage_kv` of `line_types`:"
            f" {some(f'{each:g}' for each in types['voltage_kv'].sort())}."
        )
    circuits = cells.get("circuits") or 1
    figures = {"voltage_kv": voltage_kv, "capacity_mw": usual["capacity_mw"][0] * circuits}
    if "reactance_pu" in cells:
        return figures
    placed = ends.drop_nulls(["lat", "lon"])
    apart_km = distances_km(placed, placed["lat"][0], placed["lon"][0]).max() if len(placed) else 0.0
    if not (length_km := cells.get("length_km", ROUTE_FACTOR * float(apart_km))):
        raise InputError(f"{where}: its ends have no distance. Give `length_km` or `reactance_pu`.")
    pu_per_ohm_per_km = length_km * 100 / voltage_kv**2 / circuits
    impedances = {
        f"{part}_pu": (usual[f"{part}_ohm_per_km"][0] or 0) * pu_per_ohm_per_km for part in ("reactance", "resistance")
    }
    return figures | impedances | {"length_km": length_km}


def _rerated(frame: pl.DataFrame, key: str, ratings_mw: dict[str, float]) -> pl.DataFrame:
    require(ratings_mw, frame[key], f"changes.{key}_ratings_mw")
    new, old = pl.col(key).replace_strict(ratings_mw, default=None, return_dtype=pl.Float64), pl.col("capacity_mw")
    factor = {
        name: pl.when(old.is_finite() & (old > 0))
        .then(pl.col(name) / old)
        .otherwise(pl.col(name).is_not_null().replace_strict({True: 1.0}, default=None))
        for name in _RATINGS
        if name in frame.columns
    }
    return frame.with_columns(
        pl.when(new.is_null()).then(name).otherwise(new * ratio).alias(name) for name, ratio in factor.items()
    )
