"""Curative actions, replayed on the stored grid: with them, no outage may leave a line above its permanent rating."""

import numpy as np
import polars as pl

from gridmart.expectations.load_flows import Array, StoredGrid
from gridmart.warehouse.store.connection import Connection, fetch_frame

# Each action as what it injects at a node or adds to a line's shift.
_ACTIONS = """with actions as (from result.curative_actions where run_id = $1 and stage = $2 and step between $3 and $4)
    select step, outage, node as place, false as is_shift, change
    from actions join (select plant as id, node from result.plants where run_id = $1) using (id) where kind = 'plant'
    union all
    select step, outage, unnest([from_node, to_node]), false, unnest([-change, change])
    from actions join (select link as id, * from result.links where run_id = $1) using (id) where kind = 'link'
    union all
    select step, outage, id, true, change from actions where kind = 'phase_shifter'"""


def stored_actions(con: Connection, run_id: int, stage: str, steps: Array) -> pl.DataFrame:
    actions = fetch_frame(con, _ACTIONS, [run_id, stage, int(steps[0]), int(steps[-1])])
    return actions.with_columns(at=pl.col("step") - int(steps[0]))


def with_actions(
    worst: pl.DataFrame, grid: StoredGrid, actions: pl.DataFrame, flow_mw: Array, limits_mw: tuple[Array, Array]
) -> pl.DataFrame:
    """`worst` has each step's overload before the actions. Power that they leave on an island counts as one too."""
    places = actions.select("place", "is_shift").unique(maintain_order=True).with_row_index("column")
    name, is_shift = places["place"].to_numpy(), places["is_shift"].to_numpy()
    effect = grid.flows(
        1.0 * ((grid.free_nodes[:, None] == name) & ~is_shift), 1.0 * ((grid.names[:, None] == name) & is_shift)
    )
    island = np.array([str(grid.island_of.get(each, f"node {each}")) for each in name])
    on_island = (np.unique(island)[:, None] == island) & ~is_shift
    by_outage = actions.join(places, on=["place", "is_shift"]).partition_by("outage", as_dict=True)

    line, outage, overload_mw = (worst[column].to_numpy().copy() for column in ("line", "outage", "overload_mw"))
    (forward, reverse), steps = limits_mw, np.arange(flow_mw.shape[1])
    for lost_name, lost, spread in grid.outages():
        acted_mw, unbalanced_mw = flow_mw, np.zeros(len(steps))
        if (own := by_outage.get((lost_name,))) is not None:
            used, column = np.unique(own["column"].to_numpy(), return_inverse=True)
            change = np.zeros((len(used), len(steps)))
            np.add.at(change, (column, own["at"].to_numpy()), own["change"].to_numpy())
            acted_mw, unbalanced_mw = (
                flow_mw + effect[:, used] @ change,
                np.abs(on_island[:, used] @ change).max(axis=0),
            )
        after_mw = acted_mw + spread @ acted_mw[lost]
        beyond_mw = np.maximum(after_mw - forward, -after_mw - reverse)
        at = beyond_mw.argmax(axis=0)
        found_mw = np.maximum(beyond_mw[at, steps], unbalanced_mw)
        higher = found_mw > overload_mw
        line[higher], outage[higher], overload_mw[higher] = grid.names[at[higher]], lost_name, found_mw[higher]
    columns = {"line": line.tolist(), "outage": outage.tolist(), "overload_mw": overload_mw}
    return pl.DataFrame(columns, schema=worst.schema)
