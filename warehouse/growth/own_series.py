"""The files of a recipe's `history.sources`, as rows of a history."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.intervals import state_minutes
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.loading import DataSource, absurd_values, land, open_sources
from gridmart.warehouse.inputs.options import Options
from gridmart.warehouse.inputs.staging import map_sources
from gridmart.warehouse.store.connection import fetch_frame, in_memory, literal

_KIND_OF_SERIES = {
    "zonal_demand": "load",
    "zonal_demand_forecast": "load_forecast",
    "observed_net_positions": "net_position",
    "observed_regional_positions": "regional_position",
    "export_limits": "export_limit",
    "import_limits": "import_limit",
}
# By kind: its table, and the SQL of its zone, item and value.
_TABLES = {
    **{kind: (f"series where series = {literal(name)}", "id, '', value") for name, kind in _KIND_OF_SERIES.items()},
    "fuel": ("series where series = 'fuel_prices'", "'', id, value"),
    "weather_forecast": ("zonal_generation", "zone, technology, generation_mw"),
    "outage": ("zonal_outages", "zone, technology, outage_mw"),
    "ntc": ("ntc", "from_zone, to_zone, capacity_mw"),
    "long_term": ("long_term_allocations", "from_zone, to_zone, capacity_mw"),
    "price": (
        "observed_prices where coalesce(sequence, 'day-ahead') in ('day-ahead', 'Sequence 1')",
        "zone, '', price",
    ),
    "generation": ("observed_generation", "zone, technology, generation_mw"),
    "flow": ("observed_exchanges", "from_zone, to_zone, flow_mw"),
    "redispatch_up": ("observed_redispatch", "area, '', up_mw"),
    "redispatch_down": ("observed_redispatch", "area, '', down_mw"),
}


@contextmanager
def landed(paths: list[Path], options: Options, title: str) -> Iterator[Landing]:
    """Read and mapped in memory, without the grid that staging would need."""
    options = options.model_copy(update={"start": None, "end": None, "format": None})
    with tempfile.TemporaryDirectory(prefix="gridmart-") as scratch, in_memory() as con:
        sources, _ = open_sources(DataSource(paths[0], None, tuple(paths[1:]), options), Path(scratch))
        landing, formats = land(con, options, sources, None)
        if not landing.problems.structural:
            with absurd_values(landing):
                map_sources(landing, formats)
        landing.problems.raise_any(title)
        yield landing


def own_rows(paths: list[Path], options: Options) -> pl.DataFrame | None:
    if not paths:
        return None
    with landed(paths, options, "`history.sources`") as landing:
        con = landing.con
        for name in ("series", "ntc", "zonal_generation", "zonal_outages", "observed_prices", "observed_generation"):
            state_minutes(con, name)
        selects = (
            f"select {literal(kind)}, {columns}, time, minutes, source_file from mapped.{table}"
            for kind, (table, columns) in _TABLES.items()
        )
        names = "kind, zone, item, value, time, minutes, file"
        rows = fetch_frame(
            con, f"from ({' union all '.join(selects)}) as own ({names}) order by kind, zone, item, time"
        )
    for file in rows.filter(pl.col("time").is_null())["file"].unique().sort():
        raise InputError(f"`history.sources`: {file} has rows without a time. Give each row one.")
    return rows.drop("file").with_columns(pl.col("zone", "item").replace(options.zone_names))
