"""Zones proposed from a nodal run's prices."""

from pathlib import Path

import numpy as np
import polars as pl

from gridmart.errors import InputError
from gridmart.flows.analyses.subject import Subject
from gridmart.solvers.analysis.zoning import cluster_zones
from gridmart.warehouse.database import connect
from gridmart.warehouse.scenario.extract import places
from gridmart.warehouse.store.connection import fetch_frame

CLUSTERED_STEPS = 2000  # of a longer run, evenly spaced ones


def propose_zones(db: Path, subject: Subject, zones: int) -> pl.DataFrame:
    """A node-to-zone table from a scenario's nodal prices."""
    with connect(db) as con:
        nodal = con.execute(
            "select first(stage order by stage = 'market' desc) from result.stages"
            " where run_id = ? and recipe = 'nodal'",
            [subject.run_id],
        ).fetchall()[0][0]
        if nodal is None:
            raise InputError(
                "Zones are proposed from nodal prices. Run a nodal scenario, and name it with `--scenario`."
            )
        prices = fetch_frame(
            con,
            """with steps as (
                select run_id, step, time from intermediate.shown_steps where latest_run_id = $run
                qualify (row_number() over (order by time) - 1) % ceil(count(*) over () / $most)::integer = 0)
            select node, list(price order by time) as prices from result.balances join steps using (run_id, step)
            where stage = $stage and node in (select node from result.nodes where run_id = $run) group by node
                order by node""",
            {"run": subject.run_id, "stage": nodal, "most": CLUSTERED_STEPS},
        )
        ends = fetch_frame(
            con,
            "select from_node, to_node from result.lines where run_id = $1 union all select from_node, to_node"
            " from result.links where run_id = $1",
            [subject.run_id],
        )
    shortest = min(prices["prices"].list.len())
    start, end = (places(nodes, prices["node"]) for nodes in ends)
    label = cluster_zones(np.array(prices["prices"].list.tail(shortest).to_list()), start, end, zones)
    return pl.DataFrame({"node": prices["node"], "zone": [f"zone{index + 1}" for index in label]})
