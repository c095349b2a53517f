"""Deleting runs, and getting their space back."""

from collections.abc import Sequence
from pathlib import Path

from gridmart.errors import InputError
from gridmart.warehouse.database import connect
from gridmart.warehouse.results.runs import delete_runs
from gridmart.warehouse.store.connection import STORAGE_VERSION, literal, quote, transaction, work_folder


def delete(db: Path, run_ids: Sequence[int], superseded: bool = False) -> list[int]:
    """`superseded` adds all runs that the marts do not show. An earlier run takes a deleted one's place."""
    with connect(db, write=True) as con, transaction(con):
        status = dict(con.execute("select run_id, status from meta.runs").fetchall())
        for unknown in sorted(set(run_ids) - set(status)):
            raise InputError(f"There is no run {unknown}; nothing was deleted. `gridmart runs` lists them.")
        hidden = (
            con.execute("select run_id from mart.runs where not is_shown and status <> 'pending'").fetchall()
            if superseded
            else []
        )
        chosen = sorted({*run_ids, *(run_id for (run_id,) in hidden)})
        delete_runs(con, chosen)
    return chosen


def compact(db: Path) -> tuple[int, int]:
    """Drops outdated data set versions that no run uses, and rewrites the file. Returns its bytes before and after."""
    fresh = work_folder(db) / "compacted.duckdb"
    with connect(db, write=True) as con:
        before = db.stat().st_size
        with transaction(con):
            unused = con.execute(
                """select list(dataset_id) from meta.datasets
                where dataset_id not in (select dataset_id from meta.runs union select max(dataset_id)
                    from meta.datasets group by dataset union select dataset_id from intermediate.latest_datasets)"""
            ).fetchall()[0][0]
            tables = con.execute(
                "select schema_name, table_name from duckdb_columns() semi"
                " join duckdb_tables() using (table_oid) where column_name = 'dataset_id'"
            )
            for schema, table in tables.fetchall() if unused else ():
                con.execute(f"delete from {quote(schema)}.{quote(table)} where list_contains(?, dataset_id)", [unused])
        for leftover in (fresh, fresh.with_name(fresh.name + ".wal")):
            leftover.unlink(missing_ok=True)
        try:
            con.execute(
                f"checkpoint; attach {literal(fresh.absolute())} as fresh (type duckdb,"
                f" storage_version '{STORAGE_VERSION}')"
            )
            con.execute("copy from database warehouse to fresh; checkpoint fresh")
            con.close()
            fresh.replace(db)
        finally:
            fresh.unlink(missing_ok=True)
        return before, db.stat().st_size
