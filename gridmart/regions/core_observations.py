"""The Dutch border flows and Germany's redispatch, from files that Core can do without."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

GERMAN_OPERATORS = ("50Hertz", "Amprion", "TenneT_DE", "TransnetBW")
REDISPATCH_FILE = "basic_remove_data_driven_remove_runlength_{}.parquet"


def observed_tables(paths: Mapping[str, Path]) -> dict[str, pl.DataFrame]:
    """A table is left out if one of its files is missing."""
    tables = {}
    if {"NL_export_flow.csv", "NL_import_flow.csv"} <= paths.keys():
        exports = _flows(paths["NL_export_flow.csv"], "to_zone").with_columns(from_zone=pl.lit("NL"))
        imports = _flows(paths["NL_import_flow.csv"], "from_zone").with_columns(to_zone=pl.lit("NL"))
        tables["observed_exchanges"] = pl.concat([exports, imports], how="diagonal")
    files = [REDISPATCH_FILE.format(operator) for operator in GERMAN_OPERATORS]
    if set(files) <= paths.keys():
        tables["observed_redispatch"] = _redispatch([paths[name] for name in files])
    return tables


def _flows(path: Path, other_end: str) -> pl.DataFrame:
    """Hourly, with a column for each neighbour."""
    wide = pl.read_csv(path, infer_schema=False, glob=False)
    time = pl.nth(0).str.to_datetime("%F %T%:z").dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    wide = wide.select(pl.col(name for name in wide.columns[1:] if name != "sum").cast(pl.Float64), time=time)
    return (
        wide.unpivot(index="time", variable_name=other_end, value_name="flow_mw").drop_nulls().with_columns(minutes=60)
    )


def _redispatch(paths: list[Path]) -> pl.DataFrame:
    """Hourly, in UTC. The files go by who ordered a measure, and not by its place, so they are added up."""
    rows = pl.concat(pl.read_parquet(path, glob=False) for path in paths)
    by_hour = rows.group_by(time=pl.col("begin_date").cast(pl.Datetime("us"))).agg(
        pl.col("total_load").filter(pl.col("direction") == way).sum().round(1).alias(f"{way}_mw")
        for way in ("up", "down")
    )
    return by_hour.with_columns(area=pl.lit("DE_LU"), minutes=60).sort("time")
