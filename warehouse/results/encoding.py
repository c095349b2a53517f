"""From a stage's arrays to Parquet, one file per result table. This runs in the workers."""

import io
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gridmart.solvers.algebra.arrays import Ints
from gridmart.solvers.system.components import System
from gridmart.solvers.system.results import Dense, Listed, Result
from gridmart.warehouse.store.tables import AXES


@dataclass(frozen=True)
class Piece:
    """What one task returns."""

    tables: dict[str, bytes]  # Parquet
    plans: bytes  # the results, for later stages
    state: bytes  # pickled, for the next rolling window
    notes: list[str]  # once for each window that has it
    seconds: float


def encode(system: System, windows: Iterable[tuple[Ints, Result]], only: str | None = None) -> dict[str, bytes]:
    """Each window comes with its steps. Tables without rows are left out."""
    parts: dict[str, list[dict[str, np.ndarray]]] = defaultdict(list)
    for steps, result in windows:
        for name, table in result.tables().items():
            if name != "voltages" and only in (None, name):
                parts[name].append(_columns(table, steps) | (vars(result.voltages) if name == "balances" else {}))
    files = {}
    for name, columns in parts.items():
        joined = {column: np.concatenate([part[column] for part in columns]) for column in columns[0]}
        if name in AXES:
            column, ids = AXES[name].name, attrgetter(AXES[name].ids)(system)
            place = np.tile(np.arange(len(ids), dtype=np.int32), len(joined["step"]))
            arrays = {
                key: _array(np.repeat(values, len(ids)) if key == "step" else values.ravel())
                for key, values in joined.items()
            }
            arrays[column] = pa.DictionaryArray.from_arrays(place, pa.array(ids, pa.string()))
        else:
            arrays = {key: _array(values) for key, values in joined.items()}
        if len(arrays["step"]):
            buffer = io.BytesIO()
            texts = [key for key, values in arrays.items() if not pa.types.is_floating(values.type)]
            pq.write_table(pa.table(arrays), buffer, use_dictionary=texts, write_statistics=False, compression="snappy")
            files[name] = buffer.getvalue()
    return files


def _columns(table: Dense | Listed, steps: Ints) -> dict[str, np.ndarray]:
    columns = dict(vars(table))
    return {"step": steps[columns.pop("at")] if isinstance(table, Listed) else steps, **columns}


def _array(values: np.ndarray) -> pa.Array:
    if values.ndim == 2:
        offsets = np.arange(len(values) + 1, dtype=np.int32) * values.shape[1]
        return pa.ListArray.from_arrays(offsets, _array(values.ravel()))
    if values.dtype == object:
        return pa.array(values, pa.string())
    missing = np.isnan(values)
    return pa.array(values, mask=missing if missing.any() else None)
