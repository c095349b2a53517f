"""Where new plants could stand, and those that a siting has built, as rows of `plants`."""

from collections.abc import Mapping

import polars as pl

from gridmart.warehouse.scenario.change_log import Origin
from gridmart.warehouse.scenario.changes import Tables
from gridmart.warehouse.scenario.new_rows import checked_rows

_AS_PLANT = ("plant", "node", "marginal_cost", "technology", "emissions_t_per_mwh", "availability", "profile")


def sites(candidates: pl.DataFrame, nodes: pl.DataFrame) -> pl.DataFrame:
    """A row for each candidate and node, with its `plant` id. `nodes` have the data's own zones."""
    rows, nodes = candidates.with_row_index("place"), nodes.select("node", "zone")
    anywhere = rows.filter(pl.col("node").is_null()).drop("node")
    most_exact_first = [
        rows.drop_nulls("node"),
        anywhere.join(nodes, on="zone", maintain_order="left_right"),
        anywhere.filter(pl.col("zone").is_null()).drop("zone").join(nodes, how="cross", maintain_order="left_right"),
    ]
    found = pl.concat(most_exact_first, how="diagonal").unique(["candidate", "node"], keep="first", maintain_order=True)
    named = found.filter(pl.col("max_mw") > 0).with_columns(plant=pl.format("{} at {}", "candidate", "node"))
    return named.sort("place", maintain_order=True)


def with_built(tables: Tables, built_mw: Mapping[str, float]) -> Tables:
    """Adds them to `plants`, where no change scales them, and lists every site in `siting`."""
    listed = sites(tables["candidates"], tables["nodes"].with_columns(zone="data_zone")).with_columns(
        built_mw=pl.col("plant").replace_strict(built_mw, default=0.0, return_dtype=pl.Float64)
    )
    rows = listed.filter(pl.col("built_mw") > 0).select(*_AS_PLANT, capacity_mw="built_mw").to_dicts()
    if not rows:
        return tables | {"siting": listed}
    old = tables["plants"]
    numbered = [
        (Origin("candidates", row=at), row | {"variable": row["profile"] is not None}) for at, row in enumerate(rows, 1)
    ]
    new = checked_rows("plants", numbered, old, tables["nodes"]).with_columns(scale=1.0)
    return tables | {"siting": listed, "plants": pl.concat([old, new.select(old.columns)])}
