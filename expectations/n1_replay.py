"""N-1 results, checked without the solver's LODFs.

`audit.load_flow` vouches for the flows before an outage. The worst overload of each step goes to `result.n1_replays`,
for `audit.n1_security`. The LODFs of the stored limits go to `result.outage_factors`, for the other checks.
"""

import pickle
from collections.abc import Iterator
from functools import lru_cache

import polars as pl

from gridmart.expectations.curative_replay import stored_actions, with_actions
from gridmart.expectations.load_flows import StoredGrid
from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.store.connection import Connection, fetch_frame

CHUNK_CELLS = 500_000


def replay(con: Connection, run_id: int) -> None:
    query = """select exists (from result.stages where run_id = {0} and security <> 'n-0')
        or exists (from result.n1_overloads where run_id = {0})"""
    if not con.execute(query.format(int(run_id))).fetchall()[0][0]:
        return
    lines = fetch_frame(con, "select * from result.lines where run_id = ? order by line", [run_id])
    groups = con.execute(
        "select contingency, list(line order by line) from result.contingencies where run_id = ?"
        " group by all order by all",
        [run_id],
    ).fetchall()
    if len(lines):
        grid = _last_grid(pickle.dumps((lines.drop("run_id"), dict(groups))))
        for table, rows in (("n1_replays", _worst_overloads), ("outage_factors", _factors)):
            for frame in rows(con, run_id, grid):
                insert_rows(con, f"result.{table}", frame.with_columns(run_id=pl.lit(run_id)))


@lru_cache(maxsize=1)
def _last_grid(pickled: bytes) -> StoredGrid:
    """A run's batches share its load flows."""
    return StoredGrid(*pickle.loads(pickled))


def _worst_overloads(con: Connection, run_id: int, grid: StoredGrid) -> Iterator[pl.DataFrame]:
    stages = con.execute(
        """select stage, security, (settings ->> '$.grid.margin')::double, min(step), max(step)
        from result.stages join meta.runs using (run_id) join result.steps using (run_id)
        where run_id = ? and holds_lines and security <> 'n-0' group by all order by all""",
        [run_id],
    ).fetchall()
    count = len(grid.lines)
    chunk = max(1, CHUNK_CELLS // count)
    for stage, security, margin, first, last in stages:
        own_margins = grid.lines["base_case_margin"].fill_null(margin).to_numpy()[:, None]
        kept_share = 1 - (own_margins if stage == "base_case" else margin)
        for start in range(first, last + 1, chunk):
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
                    actions = stored_actions(con, run_id, stage, step[0])
                    permanent_mw = grid.limits_mw(factor * kept_share, enforced, permanent=True)
                    worst = with_actions(worst, grid, actions, flow, permanent_mw)
                yield worst.with_columns(stage=pl.lit(stage), step=step[0])


def _factors(con: Connection, run_id: int, grid: StoredGrid) -> Iterator[pl.DataFrame]:
    pairs = con.execute(
        """select whole_grid, outage, list(line) from (
            select holds_lines as whole_grid, outage, line
            from result.binding_limits join result.stages using (run_id, stage) where run_id = $1
            union select true, outage, line from result.n1_overloads where run_id = $1)
        where outage is not null group by all""",
        [run_id],
    ).fetchall()
    zonal = fetch_frame(con, "select node from result.price_areas where run_id = ? and stage = 'market'", [run_id])
    for whole_grid in {whole_grid for whole_grid, _, _ in pairs}:
        watched = {outage: lines for whole, outage, lines in pairs if whole == whole_grid}
        own = grid
        if not whole_grid:  # a hybrid market sees only the lines among its nodal zones
            is_zonal = pl.col("from_node", "to_node").is_in(zonal["node"].to_list())
            own = StoredGrid(grid.lines.filter(~pl.any_horizontal(is_zonal)), grid.groups)
        yield own.outage_factors(watched).with_columns(whole_grid=pl.lit(whole_grid))
