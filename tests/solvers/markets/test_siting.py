"""Siting, against PyPSA's expansion and by hand."""

import tomllib

import polars as pl
import pytest

from gridmart.errors import InputError
from gridmart.flows.run.siting import sited
from gridmart.solvers.system.settings import Settings
from tests.helpers import column, near, random_case, read, rows, run, two_nodes

WEIGHTS_H = [3000, 4000, 1500, 260]
CANDIDATES = """candidate,node,zone,cost_per_mw_year,max_mw,marginal_cost,profile
gas,,Z1,60000,80,25,
gas,n5,,90000,30,25,
wind,n3,,70000,150,0,wind6
"""


def siting_case():
    frames = random_case(5, steps=4)
    frames["steps"] = frames["demand"].select("time", duration_hours=1, weight_hours=pl.Series(WEIGHTS_H))
    return frames | {"candidates": pl.read_csv(CANDIDATES.encode())}


def test_pypsa_builds_the_same(db):
    import pypsa

    frames, network = siting_case(), pypsa.Network()
    summary = run(db, frames, '[scenario.s]\nmarket = "nodal"\nsiting.enabled = true')
    network.set_snapshots(range(4))
    network.snapshot_weightings["objective"] = WEIGHTS_H
    for (node,) in frames["nodes"].select("node").iter_rows():
        network.add("Bus", node)
        network.add("Load", node, bus=node, p_set=frames["demand"][node].to_list())
    for line, start, end, reactance, _, capacity, _ in frames["lines"].iter_rows():
        network.add("Line", line, bus0=start, bus1=end, x=reactance, s_nom=capacity)
    network.add("Link", "dc", bus0="n0", bus1="n4", p_nom=25, p_min_pu=-1)
    shares = frames["availability"].to_dict(as_series=False)
    for plant, node, capacity, cost, _ in frames["plants"].iter_rows():
        network.add("Generator", plant, bus=node, p_nom=capacity, marginal_cost=cost, p_max_pu=shares.get(plant, 1))
    options = [("gas", node, 60000, 80, 25, 1) for node in ("n4", "n6", "n7")]
    for kind, node, annuity, most, cost, share in [
        *options,
        ("gas", "n5", 90000, 30, 25, 1),
        ("wind", "n3", 70000, 150, 0, shares["wind6"]),
    ]:
        figures = {"capital_cost": annuity, "p_nom_max": most, "marginal_cost": cost, "p_max_pu": share}
        network.add("Generator", f"{kind} at {node}", bus=node, p_nom_extendable=True, **figures)
    network.optimize(log_to_console=False, include_objective_constant=False)

    built = dict(rows(db, "select plant, built_mw from mart.siting"))
    assert built == pytest.approx(dict(network.generators.query("p_nom_extendable").p_nom_opt), abs=1e-3)
    assert 2 <= sum(mw > 0 for mw in built.values()) < 5 and summary.lost_load_mwh.sum() == 0
    assert column(db, "select total_cost from mart.indicators") == near([network.objective], rel=1e-7)


def test_limits_by_node_and_in_all_and_typical_cases():
    # A MW at b saves 40 in the hours beyond 60 MW of demand, and costs 20 in all of them.
    candidates = "candidate,cost_per_mw_year,max_mw,marginal_cost\nnew,175200,500,10"
    data = read(two_nodes([80, 150, 50, 150, 80, 150, 150, 150], candidates=candidates))

    def built(keys):
        settings = Settings.model_validate(tomllib.loads(f'market = "uniform"\nsiting = {{ {keys} }}'))
        return list(sited(data, settings, ()).values())

    assert built("") == built("cases = 3") == near([0, 90])
    assert built("max_mw.new = 70") == near([0, 70])
    assert built("min_mw.new = 100, node_max_mw.b = 30") == near([70, 30])
    with pytest.raises(InputError, match=r"total of a candidate \(new\); new capacity at a node"):
        built("min_mw.new = 100, node_max_mw = 30")


@pytest.mark.parametrize(
    ("actions", "cost_per_mw_year", "built_mw", "total_cost"),
    [
        ("technologies = { coal = 1, gas = 1 }", 87_600, 50, 1500 + 50 * 10),
        ("technologies = { coal = 1, gas = 0.5 }", 87_600, 100, 1500 + 100 * 10),
        ('plants = { coal = 99, "peaker at b" = 99 }', 87_600, 50, 1500 + 50 * 10),
        ('plants = { "peaker at b" = 99 }', 9e9, 0, 100 * 10 + 50 * 200),
        ("technologies.gas = 1", 9e9, 0, 100 * 10 + 50 * 200),
    ],
)
def test_curative_actions_count_only_on_what_is_built(db, actions, cost_per_mw_year, built_mw, total_cost):
    # After an outage, 50 MW must be raised at b. Otherwise oil runs beforehand.
    source = two_nodes(
        [150],
        lines="line,from_node,to_node,reactance_pu,capacity_mw,emergency_capacity_mw\n"
        "one,a,b,0.1,100,150\nother,a,b,0.1,100,150",
        plants="plant,node,capacity_mw,marginal_cost,technology\ncoal,a,300,10,coal\noil,b,200,200,oil",
        candidates=f"candidate,node,cost_per_mw_year,max_mw,marginal_cost,technology\npeaker,b,{cost_per_mw_year},200,60,gas",
    )
    run(
        db,
        source,
        f'[scenario.s]\nmarket = "nodal"\ngrid.security = "curative"\nsiting.enabled = true\ncurative.{actions}',
    )
    assert rows(db, "select built_mw, total_cost from mart.siting, mart.indicators") == [near([built_mw, total_cost])]


def test_siting_goes_with_a_reduced_grid(db):
    source = two_nodes([150], candidates="candidate,node,cost_per_mw_year,max_mw,marginal_cost\nnew,b,87600,200,20")
    text = '[scenario.s]\nmarket = "uniform"\nsiting.enabled = true\nreduction.table = { a = "west", b = "east" }'
    assert run(db, source, text).objective.to_list() == near([1500, 60 * 10 + 90 * 20])
