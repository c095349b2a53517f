"""A data set taken out of the database, so that nothing holds the file while solving.

Tables are frames in memory. Series, and the rows that have a time, go to files, from which each window reads its own.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats, Ints
from gridmart.warehouse.inputs.case_format import FOR_SOLVING, LINE_TYPES, POWER_CURVE, TABLES
from gridmart.warehouse.inputs.staged_tables import SERIES_IDS
from gridmart.warehouse.store.connection import Connection, fetch_frame, literal

CHUNK_CELLS = 500_000
# By timed table: what a scenario must know of all its rows. The frame in memory has the first row of each such value.
_OVERVIEW = {
    "demand_bids": "node",
    "ntc": "from_zone, to_zone",
    "joint_ntc": "name, from_zone, to_zone",
    "long_term_allocations": "from_zone, to_zone, capacity_mw > 0",
    "availability_samples": "sample, plant",
    "domain_rows": "step",
    "domain_ptdfs": "hub",
}


@dataclass(frozen=True)
class Extract:
    tables: dict[str, pl.DataFrame]
    series_ids: dict[str, list[str]]
    folder: Path
    # By series: for each of its last ids, a column of the zonal series and a share of it.
    spread: Mapping[str, tuple[Ints, Floats]] = field(default_factory=dict)
    samples: dict[object, pl.DataFrame] = field(default_factory=dict)  # of its steps, kept for other scenarios

    def series(self, name: str, first: int, stop: int) -> Floats:
        """(steps, the series' ids); NaN where an observed series has a gap."""
        if name not in self.spread:
            return self._stored(name, len(self.series_ids[name]), first, stop)
        column, share = self.spread[name]
        own = self._stored(name, len(self.series_ids[name]) - len(column), first, stop)
        return np.hstack([own, self._stored(f"zonal_{name}", column.max() + 1, first, stop)[:, column] * share])

    def first_gap(self, name: str, steps: pl.Series) -> tuple[int, int] | None:
        """Its step, and its place among the series' ids."""
        chunk, stop = max(1, CHUNK_CELLS // len(self.series_ids[name])), steps[-1] + 1
        for first in range(steps[0], stop, chunk):
            for step, column in np.argwhere(np.isnan(self.series(name, first, min(first + chunk, stop))))[:1]:
                return first + int(step), int(column)
        return None

    def lacking_steps(self, name: str, key: list[str], steps: pl.Series) -> tuple[str, int] | None:
        """A timed table's first key that has no row for one of these steps, and that step."""
        step, rows = pl.col("step"), pl.scan_parquet(self.folder / f"{name}.parquet", glob=False)
        counted = rows.group_by(key).agg(own=step.is_between(steps[0], steps[-1]).sum(), always=step.has_nulls())
        for owner in (
            counted.filter(~pl.col("always"), pl.col("own") < len(steps))
            .sort(key)
            .head(1)
            .collect()
            .iter_rows(named=True)
        ):
            given = rows.filter(**{column: owner[column] for column in key}).select(step).collect()["step"]
            return ", ".join(owner[column] for column in key), min(set(steps) - set(given))
        return None

    def _stored(self, name: str, width: int, first: int, stop: int) -> Floats:
        values = np.fromfile(self.folder / name, count=(stop - first) * width, offset=8 * first * width)
        return values.reshape(stop - first, width)

    def timed(self, name: str, first: int, stop: int) -> pl.DataFrame:
        """A timed table's rows without a time, and those of these steps, in the data's order."""
        if not len(self.tables[name]):
            return self.tables[name]
        wanted = pl.col("step").is_null() | pl.col("step").is_between(first, stop - 1)
        rows = pl.scan_parquet(self.folder / f"{name}.parquet", glob=False).filter(wanted)
        return rows.sort("position").drop("position").collect()

    @cached_property
    def mean_demand_mw(self) -> Floats:
        """By node, over all the steps."""
        mean_mw, steps = self.tables["nodes"]["demand_mw"].to_numpy().copy(), len(self.tables["steps"])
        if owners := self.series_ids.get("demand"):
            chunk = max(1, CHUNK_CELLS // len(owners))
            chunks = (self.series("demand", first, min(first + chunk, steps)) for first in range(0, steps, chunk))
            mean_mw[places(owners, self.tables["nodes"]["node"])] = sum(each.sum(axis=0) for each in chunks) / steps
        return mean_mw

    @property
    def names(self) -> set[str]:
        """Of the series and tables that have rows."""
        return {*self.series_ids, *(name for name, frame in self.tables.items() if len(frame))}


def extract(con: Connection, dataset_id: int, folder: Path, time_zone: str = "UTC") -> Extract:
    tables = {
        table.name: _table(con, table.name, dataset_id, folder) for table in (*FOR_SOLVING, LINE_TYPES, POWER_CURVE)
    }
    local = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone(time_zone).dt.replace_time_zone(None)
    tables["steps"] = tables["steps"].with_columns(local_time=local)
    found = fetch_frame(
        con,
        f"from ({SERIES_IDS}) where series not like 'zonal%' and series <> 'wind_speed'"
        " order by series, zone is not null, id",
        {"id": dataset_id},
    )
    series_ids, spread, steps = {}, {}, len(tables["steps"])
    for (name,), members in found.group_by("series", maintain_order=True):
        series_ids[name], shared = members["id"].to_list(), members.drop_nulls("zone")
        _write_series(con, dataset_id, name, members["id"].head(len(members) - len(shared)), steps, folder)
        if len(shared):
            zones = shared["zone"].unique(maintain_order=True)
            _write_series(con, dataset_id, f"zonal_{name}", zones, steps, folder)
            spread[name] = places(shared["zone"], zones), shared["share"].to_numpy()
    return Extract(tables, series_ids, folder, spread)


def _write_series(con: Connection, dataset_id: int, name: str, members: pl.Series, steps: int, folder: Path) -> None:
    con.register("members", members.to_frame("id").with_row_index("place").to_arrow())
    chunk = max(1, CHUNK_CELLS // max(len(members), 1))
    with (folder / name).open("wb") as file:
        for first in range(0, steps if len(members) else 0, chunk):
            cells = con.execute(
                """select step - $first as row, place, coalesce(value, 'nan') as value from staged.stored_series
                join members using (id)
                where dataset_id = $id and series = $name and step >= $first and step < $first + $chunk""",
                {"id": dataset_id, "name": name, "first": first, "chunk": chunk},
            ).fetchnumpy()
            block = np.full((min(chunk, steps - first), len(members)), np.nan)
            block[cells["row"], cells["place"]] = cells["value"]
            file.write(block.tobytes())


def _table(con: Connection, name: str, dataset_id: int, folder: Path) -> pl.DataFrame:
    """A timed table gains `step`, and loses the rows that lie outside the steps."""
    if not TABLES[name].timed:
        return fetch_frame(
            con, f"select * exclude (dataset_id) from staged.{name} where dataset_id = ? order by rowid", [dataset_id]
        )
    rows = f"""select given.* exclude (dataset_id, source_file, source_row), steps.step, given.rowid as position
        from staged.{name} as given
        left join staged.steps as steps on steps.dataset_id = given.dataset_id and steps.time = given.time
        where given.dataset_id = {int(dataset_id)} and (given.time is null or steps.step is not null)"""
    firsts = f"select min(position) from ({rows}) group by {_OVERVIEW[name]}"
    overview = fetch_frame(
        con, f"select * exclude (position) from ({rows}) where position in ({firsts}) order by position"
    )
    if len(overview):
        file = literal(folder / f"{name}.parquet")
        con.execute(f"copy ({rows} order by step) to {file} (format parquet, row_group_size 50000)")
    return overview


@dataclass(frozen=True)
class Timed:
    """A timed table's values, for some of its keys."""

    data: Extract
    name: str
    keys: pl.DataFrame  # each with its `place`

    @staticmethod
    def of(data: Extract, name: str, *key: str, where: pl.Expr | bool = True) -> "Timed":
        keys = data.tables[name].filter(where).select(key).unique(maintain_order=True)
        return Timed(data, name, keys.with_row_index("place"))

    def by_step(self, first: int, stop: int, *columns: str) -> Floats:
        """(columns, steps, keys). Rows with a step override those without."""
        values = np.zeros((len(columns), stop - first, len(self.keys)))
        if len(self.keys):
            rows = self.data.timed(self.name, first, stop).join(
                self.keys, on=self.keys.columns[1:], maintain_order="left"
            )
            always, timed = rows.filter(pl.col("step").is_null()), rows.drop_nulls("step")
            for each, column in zip(values, columns, strict=True):
                each[:, always["place"].to_numpy()] = always[column].to_numpy()
                each[timed["step"].to_numpy() - first, timed["place"].to_numpy()] = timed[column].to_numpy()
        return values


def places(names: Iterable[str | None], known: Iterable[str]) -> Ints:
    """-1 for a name that is not known."""
    place = {name: index for index, name in enumerate(known)}
    return np.array([place.get(name, -1) for name in names], dtype=np.intp)  # type: ignore[arg-type]
