"""Every market design on seeded random grids of several islands, from frames to marts."""

import os

import numpy as np
import polars as pl
import pytest

from tests.helpers import column, rows, run, scenario
from tests.islands import direct_flow_based_optimum, random_islands

SEEDS = range(int(os.environ.get("GRIDMART_TEST_SEEDS", "2")))
DESIGNS = """
[defaults]
ntc = { source = "fixed", capacity_mw = 40 }
redispatch.penalty = 10
[scenario]
uniform = { market = "uniform", costs.curtailment = 5 }
ntc = { market = "ntc", ntc = { source = "grid", trm = 5 }, redispatch.pricing = "ranked" }
fbmc = { market = "fbmc", fbmc.min_ram = 0.3 }
region = { market = "fbmc", fbmc = { region = ["Z0", "Z2"], gsk = "flat", decompose = true } }
long_term = { market = "fbmc", fbmc.long_term = true }
hybrid = { market = "hybrid", hybrid.nodal_zones = ["Z1", "Z2"], grid.security = "n-1" }
nodal = { market = "nodal", grid.security = "n-1", demand = { elasticity = -0.25, reference_price = 40 } }
"""


@pytest.mark.parametrize("seed", SEEDS)
def test_each_design_passes_the_gate_and_flow_based_equals_a_direct_formulation(seed, db):
    frames = random_islands(seed)
    borders = {"from_zone": ["Z0", "Z1", "Z2", "Z3", "Z0"], "to_zone": ["Z1", "Z0", "Z3", "Z2", "Z3"]}
    frames["long_term_allocations"] = pl.DataFrame(borders).with_columns(capacity_mw=90)
    summary = run(db, frames, DESIGNS)  # which raises unless every run is published
    assert column(db, "select count(*) from mart.checks where outcome = 'skipped'") == [0]
    assert column(db, "select max(abs(imbalance_mw)) from mart.node_balances")[0] < 1e-6
    assert rows(db, "select count(distinct scenario) from mart.indicators where congestion_rent > 1")[0][0] >= 5

    found = scenario(frames, 'market = "fbmc"')

    def base(mart, name, ids):
        query = f"select {name} from mart.{mart}_flows where scenario = 'fbmc' and stage = 'base_case'"
        return np.reshape(column(db, f"{query} order by time, list_position(?, {mart})", list(ids)), (3, -1))

    lines, links = found.system.lines.id, found.system.links.id
    flows = base("line", "flow_mw", lines), base("link", "flow_mw", links), base("link", "loss_mw", links)
    direct = direct_flow_based_optimum(found.system, found.series(0, 3, False), *flows, min_ram=0.3)
    assert summary.objective["fbmc", "market"] == pytest.approx(direct, rel=1e-6)
