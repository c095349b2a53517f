"""A data set taken out of the database, so that nothing holds the file while solving.

Tables are frames in memory. Series go to flat files, from which each window reads its own steps.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats, Ints
from gridmart.warehouse.inputs.case_format import FOR_SOLVING, LINE_TYPES, TABLES
from gridmart.warehouse.store.connection import Connection

CHUNK_CELLS = 500_000


@dataclass(frozen=True)
class Extract:
    tables: dict[str, pl.DataFrame]
    series_ids: dict[str, list[str]]
    folder: Path

    def series(self, name: str, first: int, stop: int) -> Floats:
        """(steps, the series' ids); NaN where an observed series has a gap."""
        width = len(self.series_ids[name])
        return np.fromfile(self.folder / name, count=(stop - first) * width, offset=8 * first * width).reshape(
            -1, width
        )

    @property
    def names(self) -> set[str]:
        """Of the series and tables that have rows."""
        return {*self.series_ids, *(name for name, frame in self.tables.items() if len(frame))}


def extract(con: Connection, dataset_id: int, folder: Path, with_series: bool = True) -> Extract:
    tables = {table.name: _table(con, table.name, dataset_id) for table in (*FOR_SOLVING, LINE_TYPES)}
    ids = con.execute(
        "select series, list(distinct id order by id) from staged.series where dataset_id = ?"
        " and series not like 'zonal%' and series <> 'wind_speed' group by series",
        [dataset_id],
    )
    result = Extract(tables, dict(ids.fetchall()) if with_series else {}, folder)
    for name, members in result.series_ids.items():
        con.register("members", pl.DataFrame({"id": members}).with_row_index("place").to_arrow())
        steps, chunk = len(tables["steps"]), max(1, CHUNK_CELLS // len(members))
        with (folder / name).open("wb") as file:
            for first in range(0, steps, chunk):
                cells = con.execute(
                    """select step - $first as row, place, coalesce(value, 'nan') as value from staged.series
                    join members using (id)
                    where dataset_id = $id and series = $name and step >= $first and step < $first + $chunk""",
                    {"id": dataset_id, "name": name, "first": first, "chunk": chunk},
                ).fetchnumpy()
                block = np.full((min(chunk, steps - first), len(members)), np.nan)
                block[cells["row"], cells["place"]] = cells["value"]
                file.write(block.tobytes())
    return result


def _table(con: Connection, name: str, dataset_id: int) -> pl.DataFrame:
    """A timed table gains `step`, and loses the rows that lie outside the steps."""
    if not TABLES[name].timed:
        return con.execute(
            f"select * exclude (dataset_id) from staged.{name} where dataset_id = ? order by rowid", [dataset_id]
        ).pl()
    return con.execute(
        f"""select given.* exclude (dataset_id, source_file, source_row), steps.step from staged.{name} as given
        left join staged.steps as steps on steps.dataset_id = given.dataset_id and steps.time = given.time
        where given.dataset_id = ? and (given.time is null or steps.step is not null) order by given.rowid""",
        [dataset_id],
    ).pl()


def by_step(frame: pl.DataFrame, column: str, size: int, first: int, stop: int, otherwise: float = 0.0) -> Floats:
    """(steps, size) from a timed table with a column `place`. Rows with a step override those without."""
    values = np.full((stop - first, size), otherwise)
    if len(frame):
        always, timed = frame.filter(pl.col("step").is_null()), frame.filter(pl.col("step").is_between(first, stop - 1))
        values[:, always["place"].to_numpy()] = always[column].to_numpy()
        values[timed["step"].to_numpy() - first, timed["place"].to_numpy()] = timed[column].to_numpy()
    return values


def places(names: Iterable[str | None], known: Iterable[str]) -> Ints:
    """-1 for a name that is not known."""
    place = {name: index for index, name in enumerate(known)}
    return np.array([place.get(name, -1) for name in names], dtype=np.intp)  # type: ignore[arg-type]


def with_places(frame: pl.DataFrame, *key: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The distinct keys, and the frame with each row's `place` among them."""
    keys = frame.select(key).unique(maintain_order=True).with_row_index("place")
    return keys, frame.join(keys, on=key, maintain_order="left")
