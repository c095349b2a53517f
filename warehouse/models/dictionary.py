"""The marts and their columns, as the warehouse's own comments describe them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gridmart.warehouse.store.connection import Connection

SHARED_COLUMNS = ("study", "scenario", "run_id", "stage", "time", "weight_hours", "is_final")


class MartColumn(NamedTuple):
    name: str
    sql_type: str
    meaning: str


@dataclass(frozen=True)
class Mart:
    name: str
    description: str
    columns: list[MartColumn]


def described_marts(con: Connection, schema: str = "mart") -> list[Mart]:
    rows = con.execute(
        """select name, coalesce(relations.comment, ''), list((column_name, data_type,
        coalesce(columns.comment, '')) order by column_index)
        from (
            select database_name, schema_name, view_name as name, comment from duckdb_views()
            union all select database_name, schema_name, table_name, comment from duckdb_tables()) as relations
        join duckdb_columns() as columns
            on columns.database_name = relations.database_name and columns.schema_name = relations.schema_name
                and columns.table_name = name
        where relations.database_name = current_database() and relations.schema_name = ?
        group by all order by name""",
        [schema],
    )
    return [Mart(name, text, [MartColumn(*each) for each in columns]) for name, text, columns in rows.fetchall()]


def dictionary(con: Connection) -> str:
    """As Markdown. The columns that most marts have are described once."""
    marts = described_marts(con)
    (prices,) = (mart for mart in marts if mart.name == "prices")
    shared = [column for column in prices.columns if column.name in SHARED_COLUMNS]
    paragraphs = ["## Shared columns", _table(shared)]
    for mart in marts:
        has = ", ".join(f"`{column.name}`" for column in mart.columns if column.name in SHARED_COLUMNS)
        own = [column for column in mart.columns if column.name not in SHARED_COLUMNS]
        paragraphs.append(f"## mart.{mart.name}")
        paragraphs.append(f"{mart.description} Has {has}.".strip() if has else mart.description)
        if own:
            paragraphs.append(_table(own))
    return "\n\n".join(paragraphs) + "\n"


def _table(columns: Iterable[MartColumn]) -> str:
    lines = ["| Column | Type | Meaning |", "|---|---|---|"]
    for column in columns:
        meaning = column.meaning.replace("|", "\\|")
        lines.append(f"| `{column.name}` | {column.sql_type.lower()} | {meaning} |")
    return "\n".join(lines)
