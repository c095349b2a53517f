"""The tables of `staged`, as the case format declares them."""

from gridmart.warehouse.inputs.case_format import TABLES
from gridmart.warehouse.inputs.declarations import SQL_TYPES, Table
from gridmart.warehouse.store.connection import Connection, quote

PROVENANCE = "source_file varchar, source_row bigint"
SERIES_COLUMNS = "series varchar, id varchar, time timestamp, value double"


def column_definitions(table: Table) -> str:
    return ", ".join(f"{quote(column.name)} {SQL_TYPES[column.kind]}" for column in table.columns)


def create_staged_tables(con: Connection) -> None:
    """Also gives an older warehouse the columns that it lacks."""
    con.execute("create schema if not exists staged")
    present = set(
        con.execute(
            "select table_name, column_name from duckdb_columns() where schema_name = 'staged'"
            " and database_name = current_database()"
        ).fetchall()
    )
    for table in TABLES.values():
        step = ", step integer" if table.name == "steps" else ""
        con.execute(
            f"create table if not exists staged.{table.name} (dataset_id integer, {column_definitions(table)}{step},"
            f" {PROVENANCE})"
        )
        for column in table.columns:
            if (table.name, "dataset_id") in present and (table.name, column.name) not in present:
                name, kind = quote(column.name), SQL_TYPES[column.kind]
                con.execute(f"alter table staged.{table.name} add column {name} {kind}")
                # Not an update, after which DuckDB cannot alter the table again in the same transaction.
                con.execute(
                    f"alter table staged.{table.name} alter {name} type {kind} using {column.default or 'null'}"
                )
    con.execute(
        f"create table if not exists staged.series (dataset_id integer, {SERIES_COLUMNS}, step integer, {PROVENANCE})"
    )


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
