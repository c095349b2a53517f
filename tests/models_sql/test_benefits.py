"""Who gains: by hand, and against totals that are found another way."""

import shutil

import numpy as np
import pytest

import gridmart
from gridmart.warehouse.database import connect
from tests.helpers import case, column, hourly, main, near, rows, run, study_file

LINES = "line,from_node,to_node,reactance_pu,capacity_mw\n"
PARTIES = "consumers, producers, storages, congestion_rent, redispatch, net_benefit"
SPLIT = """
[defaults]
market = "ntc"
redispatch.penalty = 30
ntc = { source = "fixed", capacity_mw = 60 }

[scenario.whole]

[scenario.split]
zones.table = { north = "N", south = "S" }
ntc.source = "nodal_flows"

[scenario.battery]
changes.add_plants = [
    { plant = "new", node = "abroad", marginal_cost = 0, capacity_mw = 10, charge_mw = 10, storage_mwh = 20 },
]

[scenario.one_hour]
steps = [1, 2]
changes.scale_demand = 1.1
"""
# What the limits that bind are worth. It knows no price of a node or zone.
BY_SHADOW_PRICES = """select run_id, sum(rent) as rent from (
        select run_id, shadow_price * ram_mw * weight_hours as rent from mart.cnecs
        union all select run_id, shadow_price * limit_mw * weight_hours from mart.binding_limits where stage = 'market'
        union all select run_id, shadow_price * ntc_mwh from mart.ntcs where stage = 'market')
    group by run_id"""


@pytest.fixture(scope="module")
def split(made_once):
    """Wind in the north of A, behind 60 MW; gas with a mark-up of 5 in its south; and B beyond that."""
    source = case(
        nodes="node,zone\nnorth,A\nsouth,A\nabroad,B",
        lines=LINES + "ns,north,south,0.1,60\nsa,south,abroad,0.1,60",
        plants="""plant,node,technology,capacity_mw,marginal_cost,variable,emissions_t_per_mwh
wind,north,wind,200,0,true,0\ngas,south,gas,200,45,false,0.4\noil,abroad,oil,200,90,false,0.8""",
        plant_parameters="zone,technology,markup\nA,gas,5",
        demand=hourly(south=[100, 100], abroad=[20, 100]),
    )
    return made_once("split", lambda folder: run(folder / "w.duckdb", source, SPLIT)) / "w.duckdb"


def test_a_split_by_hand(split):
    # Whole, A has a price of 0, and B of 0 and then 90. Split, the north has 0, the south 50, and B 50 and then 90.
    # Redispatch had replaced 60 and 100 MWh of wind by gas. The rent between A and B falls from 60 * 90 to 60 * 40.
    found = rows(split, f"select {PARTIES} from mart.benefits where scenario = 'split' order by zone")
    assert np.array(found) == near([[-10_000, 0, 0, 6000 - 1500, 8000, 2500], [-1000, 0, 0, -1500, 0, -2500]])
    columns = "zone, hours, net_benefit_per_year, charges, total_benefit, markups, emissions_t"
    (home, _) = rows(split, f"select {columns} from mart.benefits where scenario = 'split' order by zone")
    assert home == pytest.approx(("A", 2, 2500 * 4380, 160 * 30, 7300, 0, 0), abs=1e-4)


def test_a_battery_by_hand(split):
    # It buys 10 MWh at 0 and sells them at 90, in place of oil. The wind that it buys has to be replaced by gas.
    columns = f"{PARTIES}, markups, real_benefit, emissions_t, curtailed_mwh"
    found = rows(split, f"select {columns} from mart.benefits where scenario = 'battery' order by zone")
    assert np.array(found) == near([[0, 0, 0, 0, -500, -500, -50, -450, 4, 0], [0, 0, 900, 0, 0, 900, 0, 900, -8, 0]])


def test_only_the_hours_that_both_have_count(split):
    found = "select any_value(hours), sum(net_benefit) from mart.benefits where scenario = 'one_hour'"
    assert rows(split, found) == [pytest.approx((1, -10 * 50 - 10 * 90))]


def test_the_three_kinds_of_cost_and_the_volume_by_hand(split):
    columns = "real_cost, markup_cost, charges_cost, total_cost, redispatch_mwh, redispatch_volume_mwh"
    found = rows(
        split,
        f"select {columns}, redispatch_curtailed_mwh, redispatch_cost_per_volume_mwh"
        " from mart.indicators where scenario = 'whole'",
    )
    assert np.array(found) == near([[160 * 45 + 40 * 90, 160 * 5, 160 * 30, 16_400, 160, 320, 160, 25]])
    for mart in ("dispatch", "generation_mix", "revenues"):
        query = f"select sum(markup_cost) from mart.{mart} where scenario = 'whole' and is_final"
        assert column(split, query) == near([800])


def test_revenues_market_values_and_capacity_factors_by_hand(split):
    query = """select revenue, charging_cost, margin, market_value, value_factor, capacity_factor
        from mart.revenues
        join mart.market_values using (run_id, stage, zone, technology)
        join mart.capacity_factors using (run_id, stage, zone, technology)
        where revenues.scenario = ? and stage = 'market' and technology = ?"""
    assert np.array(rows(split, query, "battery", "other")) == near([[900, 0, 900, 90, 2, 0.5]])
    assert np.array(rows(split, query, "split", "gas")) == near([[8000, 0, 0, 50, 1, 0.4]])


def test_net_benefit_is_the_fall_in_system_cost_or_the_rise_in_welfare(rich, example):
    query = """select
            sum(net_benefit), any_value(coalesce(own.welfare - base.welfare, base.system_cost - own.system_cost)),
            sum(total_benefit),
            any_value(coalesce(own.net_welfare - base.net_welfare, base.total_cost - own.total_cost))
        from mart.benefits
        join mart.indicators as own using (run_id)
        join mart.indicators as base on benefits.study = base.study and baseline = base.scenario
        where net_benefit is not null group by run_id"""
    for db in (rich, example("six_bus"), example("planning")):
        found = np.array(rows(db, query))
        assert np.abs(found[:, 0]).max() > 1 and found[:, ::2] == pytest.approx(found[:, 1::2], abs=1e-3)
    unvalued = "select distinct scenario from mart.benefits where net_benefit is null and study = 'study' order by all"
    assert column(rich, unvalued) == ["elastic", "units"]  # these have bids, and their baseline has none


def unexplained(db):
    """By scenario: the fall in system cost that is left if rent is taken from the shadow prices."""
    query = f"""with rents as (
            select run_id, is_baseline, coalesce(rent, 0) as rent
            from mart.scenarios left join ({BY_SHADOW_PRICES}) using (run_id))
        select
            sum(consumers + producers + storages + redispatch) - any_value(base.system_cost - own.system_cost),
            sum(benefits.congestion_rent), any_value(rent) - (select rent from rents where is_baseline)
        from mart.benefits join rents using (run_id) join mart.indicators as own using (run_id)
        join mart.indicators as base on baseline = base.scenario
        where benefits.scenario <> 'one_hour' group by run_id"""
    others, booked, by_limits = np.array(rows(db, query)).T
    return max(np.abs(others + by_limits).max(), np.abs(booked - by_limits).max())


@pytest.mark.parametrize(
    "damage",
    [
        "update result.balances set price = price + 1 where node = 'abroad' and run_id = 2",
        "update intermediate.border_rents set rent_per_h = rent_per_h * 1.01 where run_id = 2",
    ],
)
def test_the_parties_and_the_shadow_prices_add_up_and_not_with_a_wrong_price_or_rent(split, example, db, damage):
    assert max(unexplained(each) for each in (split, example("three_node"))) < 1e-4
    with connect(shutil.copyfile(split, db), write=True) as con:
        con.execute(damage)
    assert unexplained(db) > 10


def test_an_ntc_border_earns_its_schedule_and_the_region_keeps_its_own_rent(db):
    source = case(
        nodes="node,zone,demand_mw\na,A,0\nb,B,400\nx,X,600",
        lines=LINES + "ab,a,b,0.01,100\nax,a,x,0.01,2000\nbx,b,x,0.01,2000",
        plants="plant,node,capacity_mw,marginal_cost\ncheap,a,2000,10\nmid,b,900,50\ndear,x,2000,100",
        ntc="from_zone,to_zone,capacity_mw\nA,X,300\nX,A,300",
    )
    text = """[defaults]
        redispatch.enabled = false
        fbmc = { region = ["A", "B"], base_case = "zero_exchange", outages = "none", frm = 0 }
        hybrid.nodal_zones = ["A", "B"]
        [scenario]
        fbmc.market = "fbmc"
        hybrid.market = "hybrid"
    """
    run(db, source, text)
    # Two thirds of the trade from A to B take ab in the domain, and all of it among the nodal zones.
    for scenario, traded_mw in (("fbmc", 150), ("hybrid", 100)):
        own = f"where scenario = '{scenario}' order by"
        borders = column(db, f"select congestion_rent from mart.border_indicators {own} zone_a, zone_b")
        assert borders == near([traded_mw * 40, 300 * 90, 0])
        zones = column(db, f"select congestion_rent from mart.surpluses {own} zone")
        assert zones == near([traded_mw * 20 + 13_500, traded_mw * 20, 13_500])
    spreads = "select mean_price_spread, mean_region_price_spread from mart.indicators"
    assert np.array(rows(db, spreads)) == near([[90, 40]] * 2)


def test_a_ranking_that_rests_on_the_charges_says_so_with_both_figures(db, tmp_path, capsys):
    source = case(
        nodes="node,zone,demand_mw\na,A,0\nb,B,100",
        lines=LINES + "ab,a,b,0.1,60",
        plants="plant,node,capacity_mw,marginal_cost\ncheap,a,200,10\ndear,b,200,50",
    )
    text = """
        [scenario.uniform]
        market = "uniform"
        redispatch.penalty = {}
        [scenario."<b>tight"]
        market = "ntc"
        ntc = {{ source = "fixed", capacity_mw = 50 }}
        redispatch.enabled = false
    """
    # 2,600 and the penalty on 80 MWh, against 3,000.
    said = "Against uniform, {}b{}tight costs 2,000 less with them, and 400.00 more without."
    assert main("run", study_file(tmp_path, source, text.format(30)), "--db", db) == 0
    assert said.format("<", ">") in capsys.readouterr().out and said.format("<", ">") in repr(gridmart.results(db=db))
    assert said.format("&lt;", "&gt;") in gridmart.report(tmp_path / "report.html", db=db).read_text("utf-8")
    assert main("run", study_file(tmp_path, source, text.format(1)), "--db", db) == 0
    assert "ranking depends" not in capsys.readouterr().out
