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
    for out, steps in _steps_by_grid(con, run_id).items() if len(lines) else ():
        in_service = lines.drop("run_id").filter(~pl.col("line").is_in(out))
        grid = _last_grid(pickle.dumps((in_service, dict(groups))))
        for frame in _worst_overloads(con, run_id, grid, steps, out):
            insert_rows(con, "result.n1_replays", frame.with_columns(run_id=pl.lit(run_id)))
        for frame in _factors(con, run_id, grid, steps, by_step=bool(out)):
            insert_rows(con, "result.outage_factors", frame.with_columns(run_id=pl.lit(run_id)))


def _steps_by_grid(con: Connection, run_id: int) -> dict[tuple[str, ...], list[int]]:
    """By the lines that are out of service."""
    rows = con.execute(
        """select lines, list(step order by step) from (from result.steps where run_id = $1)
        left join (select step, list(distinct line order by line) as lines from result.lines_out where run_id = $1
            group by step) using (step)
        group by lines order by min(step)""",
        [run_id],
    ).fetchall()
    return {tuple(lines or ()): steps for lines, steps in rows}


@lru_cache(maxsize=1)
def _last_grid(pickled: bytes) -> StoredGrid:
    """A run's batches share its load flows."""
    return StoredGrid(*pickle.loads(pickled))


def _worst_overloads(
    con: Connection, run_id: int, grid: StoredGrid, steps: list[int], out: tuple[str, ...]
) -> Iterator[pl.DataFrame]:
    stages = con.execute(
        """select stage, security, (settings ->> '$.grid.margin')::double
        from result.stages join meta.runs using (run_id)
        where run_id = ? and holds_lines and security <> 'n-0' order by all""",
        [run_id],
    ).fetchall()
    count = len(grid.lines)
    chunk = max(1, CHUNK_CELLS // count)
    for stage, security, margin in stages:
        own_margins = grid.lines["base_case_margin"].fill_null(margin).to_numpy()[:, None]
        kept_share = 1 - (own_margins if stage == "base_case" else margin)
        for start in range(0, len(steps), chunk):
            rows = fetch_frame(
                con,
                "select step, flow_mw, rating_factor from result.line_flows where run_id = ? and stage = ?"
                " and step in (select unnest(?)) and line not in (select unnest(?::varchar[])) order by step, line",
                [run_id, stage, steps[start : start + chunk], list(out)],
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


def _factors(con: Connection, run_id: int, grid: StoredGrid, steps: list[int], by_step: bool) -> Iterator[pl.DataFrame]:
    limits = fetch_frame(
        con,
        """select distinct whole_grid, outage, line, if($3, step, null)::integer as grid_step from (
            select holds_lines as whole_grid, outage, line, step
            from result.binding_limits join result.stages using (run_id, stage) where run_id = $1
            union select true, outage, line, step from result.n1_overloads where run_id = $1)
        where outage is not null and step in (select unnest($2)) order by all""",
        [run_id, steps, by_step],
    )
    zonal = fetch_frame(con, "select node from result.price_areas where run_id = ? and stage = 'market'", [run_id])
    for (whole_grid,), pairs in limits.group_by("whole_grid", maintain_order=True):
        watched = dict(pairs.group_by("outage").agg(pl.col("line").unique(maintain_order=True)).iter_rows())
        own = grid
        if not whole_grid:  # a hybrid market sees only the lines among its nodal zones
            is_zonal = pl.col("from_node", "to_node").is_in(zonal["node"].to_list())
            own = StoredGrid(grid.lines.filter(~pl.any_horizontal(is_zonal)), grid.groups)
        yield own.outage_factors(watched).join(pairs, on=["line", "outage"], maintain_order="left_right")
