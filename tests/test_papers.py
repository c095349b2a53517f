"""The papers' small cases, from the studies in `examples` to the marts."""

import re

import pytest

from tests.helpers import CASES, case, column, near, read, rows, scenario, solve


def summary(db, name, scenario, stage="market"):
    (value,) = column(db, f"select {name} from mart.summary where scenario = ? and stage = ?", scenario, stage)
    return value


def market(db, name, mart, scenario, key):
    return column(
        db, f"select {name} from mart.{mart} where scenario = ? and stage = 'market' order by {key}", scenario
    )


def printed(value, last_digit=0.01):
    return pytest.approx(value, rel=1e-6, abs=last_digit / 2)


def test_three_nodes_of_weinhold_table_1_2(example):
    db = example("three_node")
    costs = {"uniform": 5400, "no_trade": 6800, "nodal": 5700, "fbmc": 5700, "ntc_from_grid": 5700}
    assert {name: summary(db, "objective", name) for name in costs} == pytest.approx(costs)
    assert market(db, "flow_mw", "line_flows", "uniform", "line") == near([46, -24, 44])
    assert market(db, "flow_mw", "line_flows", "no_trade", "line") == near([18, 18, 72])
    assert market(db, "generation_mw", "dispatch", "nodal", "plant") == near([80, 15, 165, 120])
    assert market(db, "net_position_mw", "net_positions", "fbmc", "zone") == near([-55, 55])
    assert column(db, "select ram_mw from mart.cnecs where direction = 'forward' order by line") == near([22, 82, 28])
    limit = "select ntc_mw, limiting_line from mart.ntcs where scenario = 'ntc_from_grid' and to_zone = 'Z1'"
    assert rows(db, limit) == [(pytest.approx(55), "line1")]


def test_six_buses_of_cai_tables_4_3_to_4_7(example):
    db = example("six_bus")
    assert summary(db, "welfare", "nodal") == printed(23_000)
    assert market(db, "price", "prices", "nodal", "node") == near([25, 30, 27.5, 47.5, 45, 50])
    for name, welfare, prices, redispatch_cost in (
        ("fbmc_line3", 23_187.50, [47.5, 27.5], 250.95),
        ("fbmc_line5", 25_020.83, [45.83, 29.17], 2_176.87),
        ("ntc", 23_187.50, [47.5, 27.5], 250.95),
        ("ntc_no_cooperation", 23_187.50, [47.5, 27.5], 281.25),
    ):
        assert summary(db, "welfare", name) == printed(welfare)
        assert market(db, "price", "zonal_prices", name, "zone") == printed(prices)
        assert summary(db, "redispatch_cost", name, "redispatch") == printed(redispatch_cost)


def test_24_buses_of_cai_table_5_3(example):
    db = example("rts24", "nodal", "ntc")
    assert summary(db, "consumption_mwh", "nodal") == printed(3_431.46)
    assert summary(db, "welfare", "nodal") == printed(112_995.39)
    # A direct CVXPY model gives 4,771.947 at Clarabel's default accuracy, and this once Clarabel or OSQP converges.
    assert summary(db, "consumption_mwh", "ntc") == printed(4_771.944, 0.001)


def test_the_nordic_grid_of_cai_table_2_3(example):
    db = example("nordic13")
    for name, welfare in (("nodal", 64_090_124), ("ntc", 64_146_322), ("hybrid", 64_127_867)):
        assert summary(db, "welfare", name) == printed(welfare, 1)
    prices = column(
        db, "select price from mart.prices where scenario = 'hybrid' and stage = 'market' and node in ('2', '4', '5')"
    )
    assert prices == near([prices[0]] * 3)


def test_four_mended_figures_of_the_nordic_supply_curves_give_cais_results():
    """Table AII's kinks at nodes 3, 5 and 10 and its slope at node 11 were fitted to these results; see the docs."""
    text = (CASES / "nordic13" / "plants.csv").read_text()
    for node, kink_mw, slope in ((3, 8100, 0.011), (5, 2000, 0.05), (10, 4000, 0.025), (11, 10000, 0.0105)):
        mended = f"base{node},{node},{kink_mw},0,{slope}\npeak{node},{node},100000,{kink_mw * slope}"
        text = re.sub(rf"base{node},.*\npeak{node},{node},100000,[\d.]+", mended, text)
    data = read(case("nordic13", plants=text))
    # Node 5's price; Norway's output, consumption and producer surplus; the loadings of lines 4-5, 5-6 and 8-10.
    for keys, price, volumes, loadings in (
        ('market = "ntc"', 109.7, [24225, 20421, 1501e3], [98, 130, 108]),
        ('market = "nodal"', 91.6, [24026, 20223, 1638e3], [71, 100, 100]),
        (
            'market = "hybrid"\nhybrid = { nodal_zones = ["NO"], interface = "net" }',
            132.5,
            [24098, 20294, 1588e3],
            [107, 140, 110],
        ),
    ):
        found = scenario(data, f'ntc.source = "nodal_flows"\nredispatch.enabled = false\n{keys}')
        result, system = solve(found, "")["market"], found.system
        output, norway = result.output[0], system.plant_zone == 0
        cost = result.dispatch.marginal_cost[0] + system.plants.cost_slope * output / 2
        surplus = ((result.price[0, system.plants.node] - cost) * output)[norway].sum()
        assert result.price[0, 4] == near(price, abs=0.75)
        assert [output[norway].sum(), result.balances.bid_mw[0, :5].sum(), surplus] == near(volumes, rel=0.007)
        assert (100 * abs(result.flow[0]) / system.lines.capacity_mw)[[5, 7, 15]] == near(loadings, abs=2.5)
