"""A query's result as Parquet and Polars can take it: without repeated names, and without calendar intervals."""

import warnings

import pyarrow as pa

from gridmart.warehouse.store.connection import Connection

_DAY_US = 86_400_000_000


def writable(result: Connection) -> pa.RecordBatchReader:
    """A repeated name gains a number, as in DuckDB's own tables. An interval becomes a duration, at 30 days a month."""
    with warnings.catch_warnings():  # DuckDB 2 advises a relation, which not every query of a user's can be
        warnings.filterwarnings("ignore", "Arrow output on a DB-API result")
        batches = result.to_arrow_reader()
    names: list[str] = []
    for name in batches.schema.names:
        numbered = (f"{name}_{number}" for number in range(1, len(batches.schema) + 1))
        names.append(
            next(each for each in numbered if each not in (*names, *batches.schema.names)) if name in names else name
        )
    kinds = [pa.duration("us") if pa.types.is_interval(kind) else kind for kind in batches.schema.types]
    schema = pa.schema(zip(names, kinds, strict=True))
    changed = (
        pa.RecordBatch.from_arrays([_without_intervals(each) for each in batch.columns], schema=schema)
        for batch in batches
    )
    return pa.RecordBatchReader.from_batches(schema, changed)


def _without_intervals(column: pa.Array) -> pa.Array:
    if not pa.types.is_interval(column.type):
        return column
    spans = (
        each and (30 * each.months + each.days) * _DAY_US + each.nanoseconds // 1000 for each in column.to_pylist()
    )
    return pa.array(spans, pa.duration("us"))
