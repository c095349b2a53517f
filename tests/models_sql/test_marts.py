"""Models on a few written rows."""

from datetime import datetime

import duckdb
import pytest

from gridmart.warehouse.models.model import built_in
from tests.helpers import column, hourly, main, near, random_case, rows, run, study_file, two_nodes


def model(name, **tables):
    """Runs one model on tables given as `schema__table="VALUES ... t(columns)"`."""
    con = duckdb.connect()
    for table, values in tables.items():
        schema, table = table.split("__")
        con.execute(f"create schema if not exists {schema}; create table {schema}.{table} as {values}")
    (found,) = (each for each in built_in(name.split(".")[0]) if each.name == name)
    return con.sql(found.sql()).pl()


STEPS = """select 's' as study, 'a' as scenario, 1 as run_id, 1 as latest_run_id, *
    from (values (0, 1.0::double), (1, 3.0)) as t(step, weight_hours)"""


def test_limiting_cnecs_weigh_hours_and_apply_the_70_percent_rule():
    cnecs = """select 1 as run_id, 'l' as line, null as outage, 'forward' as direction, 100.0::double as fmax_mw, *
        from (values (0, 60.0::double, 10.0::double, 0.0::double), (1, 30, 20, 8))
        as t(step, ram_mw, fuaf_mw, shadow_price)"""
    steps = "select 1 as run_id, 0 as window_index, * from (values (0, 1.0::double), (1, 3.0)) as t(step, weight_hours)"
    idle = """select 1 as run_id, 0 as step, 'l' as line, null as outage, 'forward' as direction, 0.0::double as hours,
        hours as hours_meeting_70, hours as mean_ram_share, hours as min_ram_share, hours as mean_trade_share,
        hours as min_trade_share where false"""
    tables = {"result__cnecs": cnecs, "result__steps": steps, "result__idle_cnecs": idle}
    found = model("mart.limiting_cnecs", intermediate__shown_steps=STEPS, **tables)
    columns = [
        "binding_hours",
        "mean_shadow_price",
        "congestion_rent",
        "mean_ram_share",
        "min_ram_share",
        "share_meeting_70",
        "mean_trade_share",
        "min_trade_share",
    ]
    assert found.select(columns).row(0) == pytest.approx((3, 8, 720, 0.375, 0.3, 0.25, 0.55, 0.5))


def test_the_70_percent_rule_does_not_depend_on_the_rows_that_are_stored(db):
    frames = random_case(13, nodes=16, steps=4, zones=4)
    del frames["links"]
    run(db, frames, '[scenario.s]\nmarket = "fbmc"\nwindow_hours = 3\nfbmc.store = ["shaping", "all"]')
    stored = column(db, "select count(*) from mart.cnecs group by run_id order by run_id")
    query = "select * exclude (study, scenario, run_id) from mart.limiting_cnecs where run_id = ? order by all"
    few, every = rows(db, query, 1), rows(db, query, 2)
    assert stored[0] < stored[1] / 4 and len(few) == len(every) == stored[1] / 4
    assert all(ours == pytest.approx(theirs) for ours, theirs in zip(few, every, strict=True))
    assert {0, 1} < set(column(db, "select share_meeting_70 from mart.limiting_cnecs where run_id = 1"))


def test_price_differences_weigh_hours():
    zones = """select 1 as run_id, 'market' as stage, *
        from (values (0, 'A', 10.0::double), (0, 'B', 10), (1, 'A', 30), (1, 'B', 10)) as t(step, zone, price)"""
    found = model("mart.price_differences", intermediate__shown_steps=STEPS, intermediate__zone_steps=zones)
    assert found.row(0)[3:] == ("A", "B", -15, 15, 0.25)


def test_a_run_that_appends_hides_only_the_steps_that_it_covers():
    published = """select 's' as study, 'a' as scenario, run_id, appends, step,
    timestamp '2024-01-01' + to_hours(step) as time,
        time as local_time, 1 as duration_hours, 1 as weight_hours, 'market' as final_stage
        from (values (1, false, 9), (2, false, 0), (2, false, 1), (3, true, 1), (3, true, 2)) as t(run_id,
            appends, step)"""
    shown = model("intermediate.shown_steps", intermediate__published_steps=published)
    assert shown.select("run_id", "step", "latest_run_id").rows() == [(2, 0, 3), (3, 1, 3), (3, 2, 3)]


@pytest.fixture(scope="module")
def two_hours(tmp_path_factory):
    """An hour with 40 MW of demand behind a 60 MW line, and one with 100 MW."""
    db = tmp_path_factory.mktemp("marts") / "test.duckdb"
    observed = """zone,time,price,minutes,sequence
        B,2024-01-01T00:00Z,14,60,\nB,2024-01-01T01:00Z,44,60,
        B,2024-01-01T00:00Z,8,30,second\nB,2024-01-01T00:30Z,10,30,second"""
    plants = "plant,node,capacity_mw,marginal_cost,emissions_t_per_mwh\ncheap,a,200,10,1\ndear,b,200,50,0.5"
    source = two_nodes([40, 100], observed_prices=observed, plants=plants, demand_forecast=hourly(b=[40, 90]))
    text = """study.baseline = "nodal"
        [scenario]
        ntc = { market = "ntc", ntc = { source = "fixed", capacity_mw = 80 } }
        nodal = { market = "nodal" }
        forecast = { market = "nodal", forecast = true }"""
    run(db, source, text, options={"time_zone": "Atlantic/Reykjavik"})
    return db


def test_indicators(two_hours):
    expected = {
        "market_cost": 400 + 800 + 1000,
        "redispatch_cost": 800,
        "system_cost": 3000,
        "redispatch_mwh": 40,
        "redispatch_cost_per_mwh": 20,
        "emissions_t": 120,
        "congestion_hours": 1,
        "congestion_event_hours": 1,
        "congestion_mwh": 20,
        "mean_price": 5400 / 140,
        "mean_price_spread": 20,
        "convergence_share": 0.5,
        "congestion_rent": 3200,
        "unscheduled_mwh": 0,
    }
    assert rows(two_hours, f"select {', '.join(expected)} from mart.indicators where scenario = 'ntc'")[0] == near(
        list(expected.values())
    )
    assert column(two_hours, "select redispatch_cost from mart.indicators where scenario = 'forecast'") == near([500])


def test_total_cost_has_every_charge_that_the_study_set_and_ranks_the_designs(db, tmp_path, capsys):
    plants = "plant,node,capacity_mw,marginal_cost\nwind,a,100,0\ncoal,a,200,10\ngas,b,30,50"
    source = two_nodes(plants=plants, availability=hourly(wind=[0.8]), demand_text=hourly(b=[100]))
    text = """[defaults]
        costs = { curtailment = 5, lost_load = 1000 }
        redispatch.penalty = 30
        [scenario]
        uniform = { market = "uniform" }
        ranked = { market = "uniform", redispatch.pricing = "ranked" }
        closed = { market = "ntc", ntc = { source = "fixed", capacity_mw = 0 } }
        nodal = { market = "nodal" }
        bids = { market = "nodal", demand = { elasticity = -0.25, reference_price = 40 } }"""
    assert main("run", study_file(tmp_path, source, text), "--db", db) == 0
    parts = "generation_cost, curtailment_cost, redispatch_penalty_cost, lost_load_cost, dumped_cost"
    found = rows(db, f"select scenario, {parts}, total_cost, market_lost_load_mwh from mart.indicators")
    # In the end 60 MW of wind cross the line, gas gives 30 and 10 are lost. After the uniform market, 20 MW of
    # coal stay on, since curtailing is cheaper than moving them.
    assert {name: figures for name, *figures in found if name != "bids"} == {
        "nodal": near([1500, 100, 0, 10000, 0, 11600, 10]),
        "uniform": near([1700, 200, 30 * 30, 10000, 0, 12800, 0]),
        "ranked": near([1500, 100, 30 * (20 + 30 + 20), 10000, 0, 13700, 0]),
        "closed": near([1500, 100, 0, 10000, 0, 11600, 70]),
    }
    assert column(db, "select welfare - net_welfare from mart.indicators where welfare is not null") == near([100])
    header, _, *printed, caveat = capsys.readouterr().out.strip().splitlines()
    assert caveat.startswith("The") and "charges" in caveat
    assert [line.split()[0] for line in printed] == ["bids", "closed", "nodal", "uniform", "ranked"]
    assert "market_lost_load_mwh" in header


def test_rent_is_split_equally_over_its_border(two_hours):
    found = rows(
        two_hours,
        "select consumer_payment, producer_surplus, congestion_rent from mart.surpluses"
        " where scenario = 'nodal' order by zone",
    )
    assert found == [(0, 0, 1200), (5400, 0, 1200)]


def test_each_scenario_is_compared_with_the_baseline(two_hours):
    query = (
        "select baseline, difference from mart.comparison where is_baseline and scenario = 'ntc'"
        " and indicator = 'market_cost'"
    )
    assert rows(two_hours, query) == [("nodal", -800)]


def test_the_backtest_keeps_auctions_and_resolutions_apart(two_hours):
    query = (
        "select sequence, intervals, bias, mean_absolute_error, correlation from mart.backtest"
        " where scenario = 'nodal' order by all"
    )
    assert rows(two_hours, query) == [("day-ahead", 2, 1, 5, pytest.approx(1)), ("second", 1, 1, 1, None)]


def test_times_have_their_local_hour(demo):
    query = "select time, local_hour, local_weekday from mart.times order by time limit 1"
    assert rows(demo / "gridmart.duckdb", query) == [(datetime(2025, 1, 12, 23), 0, 1)]


def test_monte_carlo_gives_means_and_quantiles():
    others = "0 as redispatch_up_mwh, 0 as redispatch_down_mwh, 0 as curtailed_mwh, 0 as lost_load_mwh, 0 as dumped_mwh"
    samples = f"""select 's' as study, 'a' as scenario, 1 as run_id, 0 as error_mwh, {others},
        0 as last_resort_mwh, 0 as response_mwh, 0 as response_cost, range::double as redispatch_cost from range(101)"""
    found = model("mart.monte_carlo", mart__samples=samples).filter(indicator="redispatch_cost")
    assert found.select("samples", "mean", "p05", "p50", "p95").rows() == [(101, 50, 5, 50, 95)]
