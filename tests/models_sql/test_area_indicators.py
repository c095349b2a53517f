"""Indicators by zone, group and border, and price changes, on Cai's six buses and against their definitions."""

import numpy as np
import pytest
from scipy.stats import ttest_rel

import gridmart
from tests.helpers import column, near, rows


def test_rents_and_unit_costs_of_the_six_buses(example):
    db = example("six_bus")
    columns = "internal_rent, border_rent, consumption_mwh, mean_price"
    # Nodal: 200 MW on each tie line, from 25 to 50 and from 30 to 45. Within the zones lies the rest of 9,000.
    nodal = rows(db, f"select {columns} from mart.zone_indicators where scenario = 'nodal' order by zone")
    assert [row[1:] for row in nodal] == near([[4000, 600, 47.5], [4000, 200, 27.5]])
    assert sum(row[0] for row in nodal) == near(
        column(db, "select congestion_rent - 8000 from mart.indicators where scenario = 'nodal'")[0]
    )
    # NTC: 400 MW from 27.5 to 47.5, and 250.95 of redispatch.
    whole = "select internal_rent, border_rent, base_price, mean_price_difference, unit_cost from mart.group_indicators"
    assert rows(db, f"{whole} where scenario = 'ntc'") == near([[8000, 0, 37.5, 20, (34000 + 250.95 - 8000) / 800]])
    border = "select scheduled_mwh, congestion_rent, mean_difference, congestion_hours from mart.border_indicators"
    assert rows(db, f"{border} where scenario = 'ntc'") == near([[-400, 8000, -20, 1]])


def test_zones_and_borders_add_up_to_the_system_and_a_group_has_its_own_borders(rich):
    parts = """select sum(hours), sum(mwh), sum(rent), sum(curtailed_mwh) from (
            select scenario, congestion_event_hours as hours, congestion_mwh as mwh,
                internal_rent + border_rent as rent, curtailed_mwh
            from mart.zone_indicators
            union all select scenario, congestion_event_hours, congestion_mwh, 0, 0 from mart.border_indicators)
        where scenario in ('fbmc', 'uniform', 'nodal') group by scenario order by scenario"""
    whole = """select congestion_event_hours, congestion_mwh, congestion_rent, curtailed_mwh from mart.indicators
        where scenario in ('fbmc', 'uniform', 'nodal') order by scenario"""
    assert rows(rich, parts) == near(rows(rich, whole))
    west = """select sum(rent) from (
        select internal_rent as rent from mart.zone_indicators where scenario = 'nodal' and zone < 'Z2'
        union all select congestion_rent from mart.border_indicators where scenario = 'nodal' and zone_b < 'Z2')"""
    assert column(
        rich, "select internal_rent from mart.group_indicators where scenario = 'nodal' and zone_group = 'west'"
    ) == near(column(rich, west))


def test_price_changes_are_a_paired_test(rich):
    prices = "select price from mart.prices where stage = 'market' and zone = 'Z0' and scenario = ? order by time, node"
    own, base = (np.array(column(rich, prices, scenario)) for scenario in ("hybrid", "nodal"))
    columns = "mean_change, mean_absolute_change, standard_deviation, observations, t_statistic"
    (found,) = rows(rich, f"select {columns} from mart.price_changes where scenario = 'hybrid' and zone = 'Z0'")
    change = own - base
    assert found == near([change.mean(), abs(change).mean(), change.std(ddof=1), 12, ttest_rel(own, base).statistic])


def test_a_given_dispatch_has_no_rents_or_surpluses_and_none_are_drawn(example):
    pytest.importorskip("pypowsybl")
    db = example("snapshot")
    for mart, amount in (
        ("surpluses", "coalesce(consumer_payment, producer_surplus, congestion_rent)"),
        ("zone_indicators", "coalesce(internal_rent, border_rent, unit_cost)"),
        ("border_indicators", "congestion_rent"),
    ):
        assert column(db, f"select distinct scenario from mart.{mart} where {amount} is not null") == ["flow_based"]
    drawn = gridmart.figures(db=db, scenario="flow_based")
    assert "redispatch_change_map" in drawn and not {"gains", "price_change_map"} & drawn.keys()
