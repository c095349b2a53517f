"""A scenario's changes to the data's tables: `changes.*` and `zones.*`. The data itself stays as it is."""

import re
from collections.abc import Iterable

import polars as pl

from gridmart.errors import InputError, suggest
from gridmart.solvers.system.settings import Changes, Row, Split, Zones
from gridmart.warehouse.inputs.case_format import TABLES
from gridmart.warehouse.inputs.input_checks import input_checks
from gridmart.warehouse.inputs.options import Options
from gridmart.warehouse.inputs.parsing.sheet import Sheet
from gridmart.warehouse.inputs.parsing.typed import Parser
from gridmart.warehouse.inputs.staged_tables import with_defaults
from gridmart.warehouse.inputs.staging import report_problems
from gridmart.warehouse.store.connection import fetch_frame, in_memory

Tables = dict[str, pl.DataFrame]

_RATINGS = ("capacity_mw", "reverse_capacity_mw", "emergency_capacity_mw")
# What grows with a plant: its powers and energies, known by their units, and these costs and weights.
PLANT_SIZES = (
    *(column.name for column in TABLES["plants"].columns if re.search(r"(?<!per)_mwh?(_per_h)?$", column.name)),
    *("fixed_cost", "start_cost", "stop_cost", "slack_weight"),
)


def changed(data: Tables, changes: Changes, zones: Zones) -> Tables:
    """Nodes gain `data_zone`, and plants `scale`."""
    tables = dict(data)
    for name, removed, added in (
        ("lines", changes.remove_lines, changes.add_lines),
        ("links", changes.remove_links, changes.add_links),
        ("plants", changes.remove_plants, changes.add_plants),
    ):
        key = TABLES[name].key[0]
        _require(removed, tables[name][key], f"changes.remove_{name}")
        tables[name] = tables[name].filter(~pl.col(key).is_in(removed))
        if added:
            tables[name] = with_rows(tables, name, added, f"changes.add_{name}")
    tables["lines"] = _rerated(tables["lines"], "line", changes.line_ratings_mw).with_columns(
        pl.col(_RATINGS) * changes.scale_ratings
    )
    tables["links"] = _rerated(tables["links"], "link", changes.link_ratings_mw)

    _require(changes.scale_technology, tables["plants"]["technology"], "changes.scale_technology")
    scale = pl.col("technology").replace_strict(changes.scale_technology, default=1.0, return_dtype=pl.Float64)
    plants = tables["plants"].with_columns(scale=scale).with_columns(pl.col(PLANT_SIZES) * pl.col("scale"))
    tables["plants"] = plants = plants.with_columns(pl.col("cost_slope") / pl.col("scale").replace(0, 1))
    steps = tables["cost_steps"].join(plants.select("plant", "scale"), on="plant", maintain_order="left")
    tables["cost_steps"] = steps.with_columns(pl.col("from_mw") * pl.col("scale"))
    tables["heat_units"] = (
        tables["heat_units"]
        .with_columns(
            pl.when((pl.col("kind") != "chp") | pl.col("plant").is_in(plants["plant"].to_list()))
            .then("capacity_mw")
            .alias("capacity_mw")
        )
        .drop_nulls("capacity_mw")
    )
    tables["nodes"] = laid_out(tables["nodes"], zones)
    tables["zone_groups"] = _zone_groups(tables["nodes"], zones)
    return tables


def _require(names: Iterable[str], known: pl.Series, key: str) -> None:
    for unknown in sorted(set(names) - set(known)):
        raise InputError(f"{key}: '{unknown}' is not in the data. {suggest(unknown, known.drop_nulls())}")


def _rerated(frame: pl.DataFrame, key: str, ratings_mw: dict[str, float]) -> pl.DataFrame:
    _require(ratings_mw, frame[key], f"changes.{key}_ratings_mw")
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


def with_rows(tables: Tables, name: str, rows: list[Row], key: str) -> pl.DataFrame:
    """New rows are typed, completed and checked like those of a file."""
    table, parser = TABLES[name], Parser(Options())
    header, known = (
        list(dict.fromkeys(column for row in rows for column in row)),
        [column.name for column in table.columns],
    )
    for unknown in sorted(set(header) - set(known)):
        raise InputError(f"{key}: '{unknown}' is no column of `{name}`. {suggest(unknown, known)}")
    new = parser.table(Sheet.of(key, header, [[row.get(column) for column in header] for row in rows]), table.columns)
    if name == "plants":
        new = new.with_columns(pl.col("variable").fill_null(pl.col("profile").is_not_null()))
    with in_memory() as con:
        con.register("new", new.to_arrow())
        result = pl.concat([tables[name], fetch_frame(con, with_defaults(table, "new")).select(tables[name].columns)])
        con.execute("create schema staged")
        for each, frame in (("nodes", tables["nodes"]), (name, result)):
            con.register("frame", frame.to_arrow())
            con.execute(f"create table staged.{each} as select 0 as dataset_id, * from frame")
        report_problems(con, input_checks([table], with_series=False).values(), parser.problems)
    parser.problems.raise_any(key)
    return result


def laid_out(nodes: pl.DataFrame, zones: Zones) -> pl.DataFrame:
    """Control areas stay as they were."""
    nodes = nodes.with_columns(data_zone=pl.col("zone"))
    if isinstance(zones.table, dict):
        _require(zones.table, nodes["node"], "zones.table")
        nodes = nodes.with_columns(
            zone=pl.col("node").replace_strict(zones.table, default=pl.col("zone"), return_dtype=pl.String)
        )
    for split in zones.split:
        inside, leaves = pl.col("zone") == split.zone, _leaving(nodes, split)
        zone = pl.when(inside & leaves).then(pl.lit(split.new_zone)).when(inside).then(pl.lit(split.rest or split.zone))
        nodes = nodes.with_columns(zone=zone.otherwise("zone"))
    return nodes


def _leaving(nodes: pl.DataFrame, split: Split) -> pl.Expr:
    _require([split.zone], nodes["zone"], "zones.split")
    inside = nodes.filter(pl.col("zone") == split.zone)
    if bool(split.nodes) + (split.north_of is not None) + (split.east_of is not None) != 1:
        raise InputError(f"zones.split of {split.zone}: give exactly one of `nodes`, `north_of` and `east_of`.")
    _require(split.nodes, inside["node"], f"zones.split of {split.zone}")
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


def _zone_groups(nodes: pl.DataFrame, zones: Zones) -> pl.DataFrame:
    """The group `all` is there unless the study has its own."""
    frames, own = [], nodes["zone"].unique(maintain_order=True).to_list()
    for name, members in ({"all": own} | zones.groups).items():
        _require(members, pl.concat([nodes["zone"], nodes["data_zone"]]), f"zones.groups.{name}")
        replaced = [member for member in members if member not in own]
        inside = nodes.filter(pl.col("zone").is_in(members) | pl.col("data_zone").is_in(replaced))
        frames.append(inside.select(zone_group=pl.lit(name), zone="zone").unique(maintain_order=True))
    return pl.concat(frames)
