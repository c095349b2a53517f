"""The model against history, and that history cannot leak into it."""

from datetime import datetime

import numpy as np
import pytest

import gridmart
from tests.helpers import case, hourly, near, rows, run, two_nodes
from tests.invented_region import backtested, history, with_noise, write_region


def long(header, label, values, minutes=60):
    return f"{header}," + hourly(minutes, **values).replace("\n", f"\n{label},")


def test_errors_and_naive_forecasts_by_hand(db):
    hours = np.arange(8 * 24)
    source = case(
        nodes="node,zone\na,A\nb,B\nc,C",
        lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,500\nbc,b,c,0.1,500",
        plants="plant,node,capacity_mw,marginal_cost,technology\nriver,a,70,1,hydro_river\nlake,a,900,30,hydro_lake",
        demand=hourly(b=100 + 0 * hours, c=20 + 0 * hours),
        observed_prices=long("zone", "A", {"price": 20 + hours // 24}),
        observed_regional_positions=hourly(A=110 + 0 * hours, B=-110 + 0 * hours),
        observed_exchanges=long("from_zone,to_zone", "B,A", {"flow_mw": np.tile([-100, -130], len(hours))}, 30),
        observed_generation=long("zone,technology", "A,hydro", {"generation_mw": 150 + 0 * hours}),
    )
    run(db, source, '[scenario.s]\nmarket = "nodal"\nsteps = [168, 192]')
    query = """select quantity, zone, item,
        [observed_mean, bias, mean_absolute_error, day_before_error, week_before_error] from mart.backtest_errors
        where quantity not in ('price_range', 'negative_hours')"""
    assert {row[:3]: row[3] for row in rows(db, query)} == {
        ("price", "A", None): near([27, 3, 3, 1, 7]),
        ("net_position", "A", "in the region"): near([110, 10, 10, 0, 0]),
        ("net_position", "B", "in the region"): near([-110, -10, 10, 0, 0]),  # with what it passes on to C
        ("flow", "A", "B"): near([115, 5, 5, 0, 0]),
        ("generation", "A", "hydro"): near([150, -30, 30, 0, 0]),
    }
    assert rows(db, "select series, bias from mart.backtest_scores where quantity = 'net_position'") == near([[2, 0]])


@pytest.mark.parametrize(("uncoupled", "modelled_mw"), [([], -100), (["C"], -120)])
def test_a_published_net_position_leaves_out_the_trade_with_uncoupled_zones(db, uncoupled, modelled_mw):
    source = case(
        nodes="node,zone\na,A\nb,B\nc,C",
        lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,500\nbc,b,c,0.1,500",
        plants="plant,node,capacity_mw,marginal_cost\nriver,a,900,1",
        demand=hourly(b=[100], c=[20]),
        observed_net_positions=hourly(B=[-110]),
    )
    run(db, source, '[scenario.s]\nmarket = "nodal"', options={"uncoupled_zones": uncoupled})
    assert rows(db, "select modelled from mart.backtest_series where quantity = 'net_position'") == near(
        [[modelled_mw]]
    )


def test_congestion_and_its_baselines_by_hand(db):
    """The line is full in the second half of each day. Redispatch then moves 40 MW, where the market ignores it."""
    day, is_late = np.arange(48) // 24, np.arange(48) % 24 >= 12
    prices = {"A": np.where(np.arange(48) % 24 < 3, -5, 10), "B": np.where(is_late, 40 + 5 * day, 10)}
    source = two_nodes(
        demand=np.where(is_late, 100, 20),
        nodes="node,zone,control_area\na,A,north\nb,B,south",
        observed_prices=long("zone", "A", {"price": prices["A"]})
        + long("zone", "B", {"price": prices["B"]}).removeprefix("zone,time,price"),
        observed_redispatch=long("area", "north", {"up_mw": 0 * day, "down_mw": 25 + day}),
    )
    run(db, source, '[defaults]\nsteps = [24, 48]\n[scenario]\nnodal.market = "nodal"\nuniform.market = "uniform"')

    def errors(scenario, *names):
        query = f"select quantity, zone, [{', '.join(names)}] from mart.backtest_errors where scenario = ?"
        return {row[:2]: row[2] for row in rows(db, query, scenario)}

    nodal = errors("nodal", "observed_mean", "bias", "mean_absolute_error", "day_before_error", "one_price_error")
    assert nodal["spread", "A"] == near(np.array([-465, -15, 105, 60, 465]) / 24)
    assert nodal["converged_hours", "A"] == near([9, 3, 3, 0, 15])
    assert nodal["price_range", "B"] == near([35, 5, 5, 5, 15]) and nodal["negative_hours", "A"] == near(
        [3, -3, 3, 0, 3]
    )
    assert nodal["price", "B"][-1] == near(15 / 2) and ("redispatch_down", "north") not in nodal
    assert errors("uniform", "observed_mean", "bias", "day_before_error")["redispatch_down", "north"] == near(
        [26, -6, 1]
    )
    scores = """select zones, [modelled_size, observed_size, absolute_bias] from mart.backtest_scores
        where scenario = 'nodal' and quantity = 'spread'"""
    assert rows(db, scores) == [("A, B", near([20, 465 / 24, 15 / 24]))]


def test_the_fitted_region_beats_the_naive_forecast_and_the_report_says_so(region, tmp_path):
    scores = "select mean_absolute_error, day_before_error from mart.backtest_scores where quantity = 'price'"
    ((ours, naive),) = rows(region / "db.duckdb", scores)
    assert ours < naive / 2
    page = gridmart.report(tmp_path / "report.html", db=region / "db.duckdb").read_text(encoding="utf-8")
    assert f"<td>{ours:.1f}</td>" in page.split("Against what really happened")[1] and "backtest_price_series" in page


def test_noise_in_what_a_backtest_may_not_know_changes_no_result(region, tmp_path):
    backtested(write_region(tmp_path, with_noise(history(), datetime(2024, 1, 15))).parent)
    query = "select modelled, observed from mart.backtest_series order by quantity, zone, item, time"
    clean, noisy = (np.array(rows(folder / "db.duckdb", query)) for folder in (region, tmp_path))
    assert noisy[:, 0] == pytest.approx(clean[:, 0], abs=1e-6) and np.abs(noisy - clean)[:, 1].mean() > 500
