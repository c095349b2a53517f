"""From a stage's arrays to Arrow, one table for each result table. This runs in the workers."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

import numpy as np
import pyarrow as pa

from gridmart.solvers.algebra.arrays import Ints
from gridmart.solvers.system.components import System
from gridmart.solvers.system.results import Listed, Result
from gridmart.warehouse.store.tables import AXES, TABLE_OF

# Equal values that follow each other are stored once, and most of a plant's or a node's are the same in every stage.
_ORDER = {"dispatch": ("plant", "step"), "balances": ("step", "node"), "cnecs": ("cnec", "step")}


def encode(system: System, windows: Iterable[tuple[Ints, Result]], only: str | None = None) -> dict[str, pa.Table]:
    """Each window comes with its steps. Tables without rows are left out."""
    parts: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))  # by table and column
    for steps, result in windows:
        columns: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
        for field, table in result.tables().items():
            columns[TABLE_OF[field]] |= {"step": steps[table.at] if isinstance(table, Listed) else steps, **vars(table)}
        for name in columns if only is None else columns.keys() & {only}:
            for column in (column for column in columns[name] if column != "at"):
                parts[name][column].append(columns[name][column])
    tables = {name: _table(system, name, columns) for name, columns in parts.items()}
    return {name: table for name, table in tables.items() if len(table)}


def _table(system: System, name: str, parts: dict[str, list[np.ndarray]]) -> pa.Table:
    columns = {column: np.concatenate(values) for column, values in parts.items()}
    if name not in AXES:
        return pa.table({column: _array(values) for column, values in columns.items()})
    ids, steps = attrgetter(AXES[name].ids)(system), columns.pop("step")
    places = np.tile(np.arange(len(ids), dtype=np.int32), len(steps))
    keys = {"step": np.repeat(steps, len(ids)), AXES[name].name: pa.DictionaryArray.from_arrays(places, _array(ids))}
    return pa.table(keys | {column: _array(values.ravel()) for column, values in columns.items()})


def _array(values: np.ndarray) -> pa.Array:
    if values.ndim == 2:
        offsets = np.arange(len(values) + 1, dtype=np.int32) * values.shape[1]
        return pa.ListArray.from_arrays(offsets, _array(values.ravel()))
    if values.dtype == object:
        return pa.array(values, pa.string())
    missing = np.isnan(values)
    return pa.array(values, mask=missing if missing.any() else None)


def labelled(table: pa.Table, **labels: int | str) -> pa.Table:
    """With a further column for each label."""
    for name, value in labels.items():
        table = table.append_column(name, pa.repeat(value, len(table)))
    return table


def in_storage_order(name: str, parts: list[pa.Table]) -> pa.Table:
    rows = pa.concat_tables(parts, promote_options="permissive")
    if name not in _ORDER:
        return rows
    keys = [rows[column].combine_chunks() for column in ("run_id", *_ORDER[name])]
    return rows.take(np.lexsort([getattr(key, "indices", key).to_numpy() for key in reversed(keys)]))
