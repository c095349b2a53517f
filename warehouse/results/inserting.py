"""Rows into the warehouse's fixed tables: from memory, and from the files of audited batches."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import polars as pl
import pyarrow as pa

from gridmart.warehouse.store.connection import Connection, literal
from gridmart.warehouse.store.tables import FIXED

# Several batches may have rows with the same key in these.
_MERGED = {
    "result.row_counts": "select run_id, table_name, sum(stored_rows) stored_rows from ({}) group by all order by all",
    "result.outage_factors": "select * exclude (lodf), min(lodf) as lodf from ({}) group by all order by all",
}


def insert_rows(con: Connection, table: str, rows: pl.DataFrame | pa.Table) -> None:
    """Columns that the table lacks are left out."""
    if len(rows):
        arrow = rows.to_arrow() if isinstance(rows, pl.DataFrame) else rows
        con.register("inserted", arrow.select([name for name in FIXED[table] if name in arrow.column_names]))
        con.execute(f"insert into {table} by name from inserted")
        con.unregister("inserted")


def import_batches(con: Connection, run_ids: list[int], files: Iterable[Path]) -> None:
    """Each file is named after its table, and its `run_id` is a position in `run_ids`."""
    paths = defaultdict(list)
    for file in files:
        paths[file.stem].append(literal(re.sub(r"([*?\[])", r"[\1]", str(file.absolute()))))
    run_id = f"{run_ids}[run_id + 1]" if len(run_ids) > 1 else run_ids[0]
    for table, own in paths.items():
        rows = f"select * replace ({run_id} as run_id) from read_parquet([{', '.join(own)}], hive_partitioning = false)"
        con.execute(f"insert into {table} by name {_MERGED.get(table, '{}').format(rows)}")
