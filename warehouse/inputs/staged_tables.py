"""The tables of `staged`, as the case format declares them."""

from gridmart.warehouse.inputs.case_format import TABLES
from gridmart.warehouse.inputs.declarations import SQL_TYPES, Table
from gridmart.warehouse.store.connection import Connection, quote
from gridmart.warehouse.store.schema import add_columns

PROVENANCE = "source_file varchar, source_row bigint"
SERIES_COLUMNS = "series varchar, id varchar, time timestamp, value double"
# The tables that no file gives as they are.
DERIVED = {
    "stored_series": f"{SERIES_COLUMNS}, step integer, {PROVENANCE}",
    "demand_shares": "node varchar, zone varchar, share double",
}
# Spread over a continent's nodes, zonal demand would be most of a data set's rows.
_SERIES = """create view if not exists staged.series as
    select * from staged.stored_series
    union all
    select zonal.* replace (replace(zonal.series, 'zonal_', '') as series, shares.node as id, value * share as value)
    from staged.stored_series as zonal
    join staged.demand_shares as shares on zonal.dataset_id = shares.dataset_id and zonal.id = shares.zone
    where zonal.series in ('zonal_demand', 'zonal_demand_forecast')"""
# The series and ids of the data set `$id`, without spreading any value. Only a spread one has a zone and a share.
SERIES_IDS = """with stored as (select distinct series, id from staged.stored_series where dataset_id = $id)
    select series, id, null as zone, null as share from stored
    union all
    select replace(series, 'zonal_', ''), node, zone, share
    from stored join staged.demand_shares on dataset_id = $id and id = zone
    where series in ('zonal_demand', 'zonal_demand_forecast')"""


def column_definitions(table: Table) -> str:
    return ", ".join(f"{quote(column.name)} {SQL_TYPES[column.kind]}" for column in table.columns)


def create_staged_tables(con: Connection) -> None:
    con.execute("create schema if not exists staged")
    for table in TABLES.values():
        step = ", step integer" if table.name == "steps" else ""
        con.execute(
            f"create table if not exists staged.{table.name} (dataset_id integer, {column_definitions(table)}{step},"
            f" {PROVENANCE})"
        )
    for name, columns in DERIVED.items():
        con.execute(f"create table if not exists staged.{name} (dataset_id integer, {columns})")
    con.execute(_SERIES)


def add_staged_columns(con: Connection) -> None:
    """Adds the columns that an older warehouse lacks, with their defaults."""
    for table in TABLES.values():
        columns = {column.name: (SQL_TYPES[column.kind], column.default) for column in table.columns}
        add_columns(con, f"staged.{table.name}", columns)


def tables_with_rows(con: Connection, schema: str, where: str = "true") -> list[Table]:
    """Most tables of a data set are empty, and planning a query for each would take most of a small one's load."""
    probes = " union all ".join(f"(select '{name}' from {schema}.{name} where {where} limit 1)" for name in TABLES)
    filled = {name for (name,) in con.execute(probes).fetchall()}
    return [table for table in TABLES.values() if table.name in filled]


def with_defaults(table: Table, relation: str) -> str:
    """Rows stay in their file's order, which ties are broken by."""
    filled = [
        f"coalesce({'lower' if column.choices else ''}({quote(column.name)}),"
        f" {column.default or 'null'}) as {quote(column.name)}"
        for column in table.columns
        if column.default or column.choices
    ]
    order = "time" if table.name == "steps" else "source_file, source_row"
    replaced = f"replace ({', '.join(filled)})" if filled else ""
    return f"select 0 as dataset_id, * {replaced} from {relation} order by {order}"
