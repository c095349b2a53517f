"""N-1 results, checked without the solver's LODFs.

`audit.load_flow` vouches for the flows before an outage. The worst overload of each step goes to `result.n1_replays`,
for `audit.n1_security`. The LODFs of the stored limits go to `result.outage_factors`, for the other checks.
"""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from gridmart.expectations.load_flows import StoredGrid
from gridmart.warehouse.database import connect
from gridmart.warehouse.results.runs import insert_frame
from gridmart.warehouse.store.connection import transaction

CHUNK_CELLS = 500_000


def replay(db: Path, run_id: int) -> None:
    with connect(db) as con:
        lines = con.execute("select * from result.lines where run_id = ? order by line", [run_id]).pl()
        groups = con.execute(
            "select contingency, list(line) from result.contingencies where run_id = ? group by all", [run_id]
        ).fetchall()
    if not len(lines):
        return
    grid = StoredGrid(lines, dict(groups))
    found = {"n1_replays": list(_worst_overloads(db, run_id, grid)), "outage_factors": list(_factors(db, run_id, grid))}
    with connect(db, write=True) as con, transaction(con):
        for table, frames in found.items():
            con.execute(f"delete from result.{table} where run_id = ?", [run_id])
            for frame in frames:
                insert_frame(con, f"result.{table}", frame.with_columns(run_id=pl.lit(run_id)))


def _worst_overloads(db: Path, run_id: int, grid: StoredGrid) -> Iterator[pl.DataFrame]:
    with connect(db) as con:
        stages = con.execute(
            """select stage, margin, min(step), max(step)
            from result.stages join intermediate.run_settings using (run_id) join result.steps using (run_id)
            where run_id = ? and holds_lines and security = 'n-1' group by all""",
            [run_id],
        ).fetchall()
    count = len(grid.lines)
    chunk = max(1, CHUNK_CELLS // count)
    for stage, margin, first, last in stages:
        for start in range(first, last + 1, chunk):
            with connect(db) as con:
                rows = con.execute(
                    "select step, flow_mw, rating_factor from result.line_flows"
                    " where run_id = ? and stage = ? and step >= ? and step < ? order by step, line",
                    [run_id, stage, start, start + chunk],
                ).pl()
            if len(rows) and len(rows) % count == 0:  # else the steps stay unchecked, and so fail
                step, flow, factor = (column.to_numpy().reshape(-1, count).T for column in rows)
                enforced = grid.lines["monitored"].to_numpy() | (stage != "redispatch")
                worst = grid.worst_overloads(flow, factor * (1 - margin), enforced)
                yield worst.with_columns(stage=pl.lit(stage), step=step[0])


def _factors(db: Path, run_id: int, grid: StoredGrid) -> Iterator[pl.DataFrame]:
    with connect(db) as con:
        pairs = con.execute(
            """select whole_grid, outage, list(line) from (
                select holds_lines as whole_grid, outage, line
                from result.binding_limits join result.stages using (run_id, stage) where run_id = $1
                union select true, outage, line from result.n1_overloads where run_id = $1)
            where outage is not null group by all""",
            [run_id],
        ).fetchall()
        zonal = con.execute("select node from result.price_areas where run_id = ? and stage = 'market'", [run_id]).pl()
    for whole_grid in {whole_grid for whole_grid, _, _ in pairs}:
        watched = {outage: lines for whole, outage, lines in pairs if whole == whole_grid}
        own = grid
        if not whole_grid:  # a hybrid market sees only the lines among its nodal zones
            is_zonal = pl.col("from_node", "to_node").is_in(zonal["node"].to_list())
            own = StoredGrid(grid.lines.filter(~pl.any_horizontal(is_zonal)), grid.groups)
        yield own.outage_factors(watched).with_columns(whole_grid=pl.lit(whole_grid))
