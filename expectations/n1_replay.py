"""N-1 results, checked without the solver's LODFs.

`audit.load_flow` vouches for the flows before an outage. The worst overload of each step goes to `result.n1_replays`,
for `audit.n1_security`. The LODFs of the stored limits go to `result.outage_factors`, for the other checks.
"""

import pickle
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import polars as pl

from gridmart.expectations.curative_replay import stored_actions, with_actions
from gridmart.expectations.load_flows import StoredGrid
from gridmart.warehouse.database import connect
from gridmart.warehouse.models.stretches import EVERY_STEP, Stretch
from gridmart.warehouse.results.runs import insert_frame
from gridmart.warehouse.store.connection import fetch_frame, transaction

CHUNK_CELLS = 500_000


def replay(db: Path, run_id: int, steps: Stretch) -> None:
    with connect(db) as con:
        lines = fetch_frame(con, "select * from result.lines where run_id = ? order by line", [run_id])
        groups = con.execute(
            "select contingency, list(line order by line) from result.contingencies where run_id = ?"
            " group by all order by all",
            [run_id],
        ).fetchall()
    if not len(lines):
        return
    grid = _last_grid(pickle.dumps((lines.drop("run_id"), dict(groups))))
    found = {
        "n1_replays": (steps.sql, list(_worst_overloads(db, run_id, grid, steps))),
        "outage_factors": (str(steps == EVERY_STEP), list(_factors(db, run_id, grid, steps))),
    }
    with connect(db, write=True) as con, transaction(con):
        for table, (outdated, frames) in found.items():
            con.execute(f"delete from result.{table} where run_id = ? and {outdated}", [run_id])
            for frame in frames:
                insert_frame(con, f"result.{table}", frame.with_columns(run_id=pl.lit(run_id)))


@lru_cache(maxsize=1)
def _last_grid(pickled: bytes) -> StoredGrid:
    """A long run's stretches share its load flows."""
    return StoredGrid(*pickle.loads(pickled))


def _worst_overloads(db: Path, run_id: int, grid: StoredGrid, steps: Stretch) -> Iterator[pl.DataFrame]:
    with connect(db) as con:
        stages = con.execute(
            f"""select stage, security, margin, min(step), max(step)
            from result.stages join intermediate.run_settings using (run_id) join result.steps using (run_id)
            where run_id = ? and holds_lines and security <> 'n-0' and {steps.sql} group by all""",
            [run_id],
        ).fetchall()
    count = len(grid.lines)
    chunk = max(1, CHUNK_CELLS // count)
    for stage, security, margin, first, last in stages:
        own_margins = grid.lines["base_case_margin"].fill_null(margin).to_numpy()[:, None]
        kept_share = 1 - (own_margins if stage == "base_case" else margin)
        for start in range(first, last + 1, chunk):
            with connect(db) as con:
                rows = fetch_frame(
                    con,
                    "select step, flow_mw, rating_factor from result.line_flows"
                    " where run_id = ? and stage = ? and step >= ? and step < ? order by step, line",
                    [run_id, stage, start, min(start + chunk, last + 1)],
                )
            if len(rows) and len(rows) % count == 0:  # else the steps stay unchecked, and so fail
                step, flow, factor = (column.to_numpy().reshape(-1, count).T for column in rows)
                enforced = grid.lines["monitored"].to_numpy() | (stage != "redispatch")
                worst = grid.worst_overloads(flow, factor * kept_share, enforced)
                if security == "curative":
                    with connect(db) as con:
                        actions = stored_actions(con, run_id, stage, step[0])
                    permanent_mw = grid.limits_mw(factor * kept_share, enforced, permanent=True)
                    worst = with_actions(worst, grid, actions, flow, permanent_mw)
                yield worst.with_columns(stage=pl.lit(stage), step=step[0])


def _factors(db: Path, run_id: int, grid: StoredGrid, steps: Stretch) -> Iterator[pl.DataFrame]:
    """Those that earlier stretches have not left."""
    with connect(db) as con:
        pairs = con.execute(
            f"""select whole_grid, outage, list(line) from (
                select holds_lines as whole_grid, outage, line
                from result.binding_limits join result.stages using (run_id, stage) where run_id = $1 and {steps.sql}
                union select true, outage, line from result.n1_overloads where run_id = $1 and {steps.sql}
                except select whole_grid, outage, line from result.outage_factors where run_id = $1 and $2)
            where outage is not null group by all""",
            [run_id, steps != EVERY_STEP],
        ).fetchall()
        zonal = fetch_frame(con, "select node from result.price_areas where run_id = ? and stage = 'market'", [run_id])
    for whole_grid in {whole_grid for whole_grid, _, _ in pairs}:
        watched = {outage: lines for whole, outage, lines in pairs if whole == whole_grid}
        own = grid
        if not whole_grid:  # a hybrid market sees only the lines among its nodal zones
            is_zonal = pl.col("from_node", "to_node").is_in(zonal["node"].to_list())
            own = StoredGrid(grid.lines.filter(~pl.any_horizontal(is_zonal)), grid.groups)
        yield own.outage_factors(watched).with_columns(whole_grid=pl.lit(whole_grid))
