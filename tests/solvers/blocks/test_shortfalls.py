"""Lost load and the last resort, by hand and against a plain LP."""

import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog

from gridmart.errors import InputError
from tests.helpers import case, flows_without, main, market, near, random_case, rows, scenario, solve, study_file

NODAL = 'market = "nodal"\n'
LINES = "line,from_node,to_node,reactance_pu,capacity_mw\n"


def triangle(at_b):
    """A third of what a sends to c takes ab, and a MW that b needs less makes room for two."""
    return case(
        nodes=f"node,zone,demand_mw\na,Z,0\nb,Z,{at_b}\nc,Z,400",
        lines=LINES + "ab,a,b,0.01,60\nbc,b,c,0.01,900\nac,a,c,0.01,900",
        plants="plant,node,capacity_mw,marginal_cost\nunit,a,900,20",
    )


@pytest.mark.parametrize("solver", ["auto", "cvxpy:clarabel"])
@pytest.mark.parametrize("at_b", [0, 30])
def test_a_node_loses_no_more_than_its_demand(at_b, solver):
    result = market(triangle(at_b), f'{NODAL}solver = "{solver}"')
    assert result.balances.lost_load_mw == near([[0, at_b, 220]]) and not result.balances.last_resort_mw.any()
    assert result.objective == pytest.approx(180 * 20 + (220 + at_b) * 3000)
    assert result.price == near([[20, 5980, 3000]], abs=1e-3)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_starved_grid_has_the_optimum_of_a_plain_lp_in_the_market_and_in_redispatch(seed):
    frames = random_case(seed, steps=1)
    frames["plants"] = frames["plants"].filter(pl.col("plant").is_in(["g0", "g1"])).with_columns(capacity_mw=900)
    frames["demand"] = frames["demand"].with_columns(n2=0.0, n5=3.0, n7=0.0)
    del frames["links"], frames["availability"]
    data = scenario(frames, NODAL)
    system, series = data.system, data.series(0, 1, False)
    demand_mw, unit = series.demand_mw[0], np.eye(8)
    ptdf = np.column_stack([flows_without(system, each) for each in unit])
    effect, rating_mw = np.hstack([ptdf[:, system.plants.node], ptdf]), system.lines.capacity_mw
    limits = np.vstack([effect, -effect]), np.append(rating_mw + ptdf @ demand_mw, rating_mw - ptdf @ demand_mw)
    cost = np.append(series.marginal_cost[0], np.full(8, 3000))

    def optimum(most_lost_mw):
        bounds = [(0, 900)] * 2 + [(0, mw) for mw in most_lost_mw]
        return linprog(cost, *limits, np.ones((1, 10)), [demand_mw.sum()], bounds).fun

    assert optimum(demand_mw) > optimum([None] * 8) + 100
    assert market(data.data, NODAL).objective == pytest.approx(optimum(demand_mw))
    assert solve(data.data, 'market = "uniform"')["redispatch"].objective == pytest.approx(optimum(demand_mw))


def test_a_node_that_nothing_reaches_keeps_the_price_of_lost_load():
    data = case(
        nodes="node,zone,demand_mw\na,Z,10\ncut off,Z,5\nempty,Z,0",
        lines=LINES,
        plants="plant,node,capacity_mw,marginal_cost\nunit,a,50,20",
    )
    assert market(data, NODAL).price == near([[20, 3000, 3000]])


def test_the_last_resort_is_named_and_charged(db, tmp_path, capsys):
    source = case(
        nodes="node,zone,demand_mw\na,Z,4",
        plants="plant,node,capacity_mw,min_output_mw,marginal_cost,set_point_mw\nfurnace,a,0,-10,0,-10",
    )
    text = '[scenario.usual]\nmarket = "nodal"\n[scenario.own]\nmarket = "nodal"\ncosts.last_resort = 5000'
    assert main("run", study_file(tmp_path, source, text), "--db", db) == 0
    assert "10.0 MWh of SUPPLY OF LAST RESORT in the stage market, at a" in capsys.readouterr().err
    found = rows(db, "select lost_load_mwh, last_resort_mwh, total_cost from mart.indicators order by run_id")
    assert np.array(found) == near([[4, 10, 12_000 + 3e6], [4, 10, 12_000 + 50_000]])
    with pytest.raises(InputError, match=r"`costs.last_resort` must be above the cost of lost load, which is 3,000"):
        scenario(source, NODAL + "costs.last_resort = 3000")
