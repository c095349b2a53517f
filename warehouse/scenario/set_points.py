"""The data's set points, from columns and series, as one array with a column for each."""

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats, ids
from gridmart.solvers.system.components import SetPoints
from gridmart.warehouse.scenario.changes import Tables
from gridmart.warehouse.scenario.extract import Extract

# By kind: its series, and what it belongs to. Only the first of each table has a column too.
_SOURCES = {
    "output": ("set_points", "plant"),
    "discharge": ("discharge_set_points", "plant"),
    "charge": ("charge_set_points", "plant"),
    "level": ("level_set_points", "plant"),
    "flow": ("link_set_points", "link"),
}


class SetPointData:
    def __init__(self, data: Extract, tables: Tables) -> None:
        self.data = data
        frames = []
        for kind, (series, key) in _SOURCES.items():
            table = tables[f"{key}s"].with_row_index("owner")
            columns = {name: place for place, name in enumerate(data.series_ids.get(series, ()))}
            found = table.select(
                "owner",
                kind=pl.lit(kind),
                series=pl.lit(series),
                column=pl.col(key).replace_strict(columns, default=None, return_dtype=pl.Int64),
                constant=pl.col("set_point_mw") if kind in ("output", "flow") else pl.lit(None, pl.Float64),
                scale=pl.col("scale") if key == "plant" else pl.lit(1.0),
            )
            frames.append(found.filter(pl.col("column").is_not_null() | pl.col("constant").is_not_null()))
        self.rows = pl.concat(frames).with_row_index("place")
        self.points = SetPoints(ids(self.rows["kind"]), self.rows["owner"].to_numpy().astype(np.intp))

    def values(self, first: int, stop: int) -> Floats:
        """(steps, set points); NaN where a series has a gap."""
        values = np.tile(self.rows["constant"].to_numpy(), (stop - first, 1))
        for (name,), rows in self.rows.drop_nulls("column").group_by("series"):
            given = self.data.series(str(name), first, stop)[:, rows["column"].to_numpy()]
            values[:, rows["place"].to_numpy()] = given * rows["scale"].to_numpy()
        return values
