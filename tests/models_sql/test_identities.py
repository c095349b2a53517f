"""Accounting identities of the marts, on a study that uses every block."""

import numpy as np
import pytest

from gridmart.flows.analyses.sensitivities import TABLES as SENSITIVITIES
from tests.helpers import column, rows


def test_surpluses_and_rent_add_up_to_welfare(rich, example):
    query = """select sum(consumer_surplus + producer_surplus + congestion_rent), any_value(welfare)
        from mart.surpluses join mart.summary using (run_id)
        where stage = 'market' and welfare is not null group by run_id"""
    for db in (rich, example("six_bus"), example("nordic13")):
        parts, welfare = np.array(rows(db, query)).T
        assert len(parts) >= 2 and parts == pytest.approx(welfare)


def test_a_flow_based_markets_rent_is_shadow_prices_times_ram(rich, example):
    query = """select congestion_rent, (select sum(shadow_price * ram_mw * weight_hours) from mart.cnecs as c
    where c.run_id = i.run_id)
        from mart.indicators as i where scenario like 'fbmc%'"""
    for db in (rich, example("six_bus"), example("three_node")):
        rent, by_cnecs = np.array(rows(db, query)).T
        assert rent.min() > 1 and rent == pytest.approx(by_cnecs)


def test_borders_earn_the_whole_rent_of_an_ntc_market(rich):
    by_border = column(
        rich, "select sum(congestion_rent_per_h * weight_hours) from mart.exchanges where scenario = 'ranked'"
    )
    assert by_border == pytest.approx(
        column(rich, "select congestion_rent from mart.indicators where scenario = 'ranked'")
    )


@pytest.mark.parametrize("mart", ["redispatch_by_plant", "redispatch_by_node", "redispatch_by_technology"])
def test_redispatch_sums_to_the_summary(rich, mart):
    parts = rows(rich, f"select sum(up_mwh), sum(down_mwh) from mart.{mart} group by run_id order by run_id")
    totals = (
        "select redispatch_up_mwh, redispatch_down_mwh from mart.summary where stage = 'redispatch' order by run_id"
    )
    assert np.array(parts) == pytest.approx(np.array(rows(rich, totals)))


def test_generation_covers_consumption_charging_heat_and_losses(rich):
    gaps = """select sum(mwh) from (
            select run_id, stage, generation_mwh as mwh from mart.generation_mix
            union all select run_id, stage, -consumption_mwh - loss_mwh - dumped_mwh from mart.summary
            union all select run_id, stage, -charge_mw * weight_hours from mart.storage
            union all select run_id, stage, -power_to_heat_mw * weight_hours from mart.node_balances)
        group by run_id, stage"""
    assert max(map(abs, column(rich, gaps))) < 1e-4


def test_every_mart_answers_has_its_keys_and_describes_each_column(rich):
    marts = rows(
        rich,
        "select table_name, list(column_name) from duckdb_columns() where schema_name = 'mart' group by all",
    )
    on_request = ("domain_", "essential_", "backtest", "sweeps", "skipped_", "assembly", *SENSITIVITIES)
    on_request += ("asset_", "sample_halves")
    # These belong to no run. The tests of forecasts and replays give rows to those that need a region.
    of_regions = {"estimates": {"dataset"}} | {name: {"study", "scenario"} for name in ("forecasts", "forecast_scores")}
    of_regions |= {name: {"study"} for name in ("replay_spreads", "replay_drivers", "replay_changes")}
    on_request += tuple(of_regions)
    keys = {name: {"dataset", "version"} for name in ("assembly", "backtest_ptdfs")} | of_regions
    for name, columns in marts:
        if not name.startswith(("dim_", "fact_")):  # The star has keys of its own, which test_star.py checks.
            assert keys.get(name, {"study", "scenario", "run_id"}) <= set(columns), name
        assert column(rich, f"select count(*) from mart.{name}")[0] > 0 or name.startswith(on_request), name
    undescribed = "select table_name, column_name from duckdb_columns() where schema_name = 'mart' and comment is null"
    assert rows(rich, undescribed) == []
