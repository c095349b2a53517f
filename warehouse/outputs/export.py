"""Files from the warehouse: any query's result, or a data set in our case format."""

import math
import shutil
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow.parquet as pq

from gridmart.errors import InputError, suggest
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.case_format import PREPARING, SERIES, TABLES
from gridmart.warehouse.inputs.declarations import SeriesKind
from gridmart.warehouse.outputs.publish import replacing
from gridmart.warehouse.outputs.queries import query
from gridmart.warehouse.outputs.tables import writable
from gridmart.warehouse.store.connection import Connection, fetch_frame, file_errors

SHEET_ROWS = 1_048_575
SHEET_COLUMNS = 16_384
_PREPARING = (
    *(table.name for table in PREPARING),
    *("zonal_demand", "zonal_demand_forecast", "wind_speed", "sector_profiles"),
)


def export_query(db: Path, sql: str, path: Path) -> int:
    """Returns the number of rows."""
    if path.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise InputError(f"{path}: the file's name must end in .csv, .parquet or .xlsx.")
    with query(db, sql) as result:
        return write_result(result, path)


def write_result(result: Connection, path: Path) -> int:
    """In the format that the file's ending names. Returns the number of rows."""
    with file_errors(path), replacing(path) as partial:
        path.parent.mkdir(parents=True, exist_ok=True)
        batches, rows = writable(result), 0
        if path.suffix.lower() == ".xlsx":
            frame = pl.DataFrame(batches.read_all())
            write_workbook(partial, {"result": frame})
            return len(frame)
        with partial.open("wb") as file:
            if path.suffix.lower() == ".parquet":
                with pq.ParquetWriter(file, batches.schema) as writer:
                    for batch in batches:
                        writer.write_batch(batch)
                        rows += len(batch)
                return rows
            header = pl.DataFrame(batches.schema.empty_table())
            # With a byte-order mark, spreadsheets take the file for UTF-8.
            _flat(header).rename(_inert_name).write_csv(file, include_bom=True)
            for batch in batches:
                inert = pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'${1}")
                _flat(pl.DataFrame(batch)).with_columns(inert).write_csv(
                    file, include_header=False, datetime_format="%Y-%m-%d %H:%M:%S"
                )
                rows += len(batch)
            return rows


def _inert_name(name: str) -> str:
    return f"'{name}" if name.startswith(tuple("=+-@")) else name


def _flat(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists, structs and durations as text."""
    odd = [
        name
        for name, dtype in frame.schema.items()
        if dtype.is_nested() or dtype in (pl.Duration, pl.Binary, pl.Categorical, pl.Enum)
    ]
    return frame.with_columns(
        pl.Series(name, [None if value is None else str(value) for value in frame[name].to_list()], dtype=pl.String)
        for name in odd
    )


def write_workbook(path: Path, sheets: dict[str, pl.DataFrame]) -> None:
    """Text is always written as text, never as a formula or a link."""
    import xlsxwriter

    for name, frame in sheets.items():
        if len(frame) > SHEET_ROWS or frame.width > SHEET_COLUMNS:
            raise InputError(
                f"'{name}' has {len(frame):,} rows of {frame.width:,} columns, more than a sheet holds."
                " Use CSV or Parquet."
            )
    options = {
        "constant_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "default_date_format": "yyyy-mm-dd hh:mm",
        "remove_timezone": True,
    }
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        for name, frame in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, frame.width - 1, 17)
            rows: Iterable[tuple[Any, ...]] = (tuple(frame.columns), *_flat(frame).iter_rows())
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if (
                        cell is None
                        or isinstance(cell, int | date | Decimal)
                        or (isinstance(cell, float) and math.isfinite(cell))
                    ):
                        sheet.write(row, column, cell)
                    else:
                        sheet.write_string(row, column, str(cell))


def find_dataset(con: Connection, name: str | None) -> int:
    """The latest version of `NAME`, or that of `NAME@VERSION`; of the only data set if none is named."""
    rows = con.execute("select dataset, version, dataset_id from meta.datasets order by dataset_id").fetchall()
    known = {label: dataset_id for dataset, version, dataset_id in rows for label in (dataset, f"{dataset}@{version}")}
    # Days that were grown beyond a case do not take its place.
    known |= dict(con.execute("select dataset, dataset_id from intermediate.latest_datasets").fetchall())
    names = list(dict.fromkeys(dataset for dataset, _, _ in rows))
    if name is None and len(names) != 1:
        raise InputError(f"Name a data set with `--dataset`. {suggest('', names)}")
    if name is not None and name not in known:
        raise InputError(f"There is no data set '{name}'. {suggest(name, known)}")
    return int(known[name or names[0]])


def export_dataset(db: Path, name: str | None, path: Path, parquet: bool = False) -> list[str]:
    """As staged, so that it loads back equal without options. Returns the tables written."""
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(f"{path} exists. Name a new folder, or a new .xlsx file.")
    with connect(db) as con:
        frames = case_frames(con, find_dataset(con, name))
    write_case(frames, path, parquet)
    return list(frames)


def case_frames(con: Connection, dataset_id: int) -> dict[str, pl.DataFrame]:
    frames = {}
    for table in (table for table in TABLES.values() if table.name not in _PREPARING):
        columns = [column.name for column in table.columns if column.name != "hub_height_m"]
        frame = fetch_frame(
            con, f"select * from staged.{table.name} where dataset_id = ? order by rowid", [dataset_id]
        ).select(columns)
        required = [column.name for column in table.columns if column.required]
        if len(frame) or table.name in ("nodes", "lines", "plants"):
            frames[table.name] = frame.select(
                name for name in columns if name in required or frame[name].null_count() < len(frame)
            )
    for kind in (kind for kind in SERIES.values() if kind.name not in _PREPARING or not len(frames["nodes"])):
        select = "select time, id, value from staged.series where dataset_id = ? and series = ? order by step, id"
        if len(frame := fetch_frame(con, select, [dataset_id, kind.name])):
            frames[kind.name] = wide_series(kind, frame)
    return frames


def wide_series(kind: SeriesKind, rows: pl.DataFrame) -> pl.DataFrame:
    """From time, id and value. Wide is easier to read, unless an id could be taken for another column."""
    reserved = rf"^(time.*|date.*|step|snapshot|utc_timestamp|id|{kind.of})$"
    if rows["id"].str.to_lowercase().str.contains(reserved).any():
        return rows.select("time", pl.col("id").alias(kind.of), pl.col("value").alias(kind.value.name))
    return rows.pivot("id", index="time", values="value")


def write_case(frames: dict[str, pl.DataFrame], path: Path, parquet: bool | Collection[str] = False) -> None:
    """`parquet` may name the tables that are written so."""
    with file_errors(path):
        path.absolute().parent.mkdir(parents=True, exist_ok=True)
        if path.suffix.lower() == ".xlsx":
            with replacing(path) as partial:
                write_workbook(partial, frames)
            return
        partial = path.with_name(f".partial-{path.name}")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        for name, frame in frames.items():
            if parquet if isinstance(parquet, bool) else name in parquet:
                in_utc = pl.col(pl.Datetime("us")).dt.replace_time_zone("UTC")  # whatever zone a study then sets
                frame.with_columns(in_utc).write_parquet(partial / f"{name}.parquet")
            else:
                write_case_csv(frame, partial / f"{name}.csv")
        if path.exists():
            path.rmdir()
        partial.rename(path)


def write_case_csv(frame: pl.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would take for a formula is written as ="text", which our reader undoes."""

    def inert(text: str) -> str:
        return '="' + text.replace('"', '""') + '"' if text.startswith(tuple("=+-@#")) else text

    risky = {
        text: inert(text)
        for column in frame.select(pl.col(pl.String))
        for text in column.drop_nulls().unique()
        if inert(text) != text
    }
    with file_errors(path), path.open("wb") as file:
        frame.with_columns(pl.col(pl.String).replace(risky)).rename(inert).write_csv(
            file, datetime_format="%Y-%m-%dT%H:%M:%SZ"
        )
