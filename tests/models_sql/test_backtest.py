"""The model against history, and that history cannot leak into it."""

from datetime import datetime

import numpy as np
import pytest

import gridmart
from tests.helpers import case, hourly, near, rows, run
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
        [observed_mean, bias, mean_absolute_error, day_before_error, week_before_error] from mart.backtest_errors"""
    assert {row[:3]: row[3] for row in rows(db, query)} == {
        ("price", "A", None): near([27, 3, 3, 1, 7]),
        ("net_position", "A", "in the region"): near([110, 10, 10, 0, 0]),
        ("net_position", "B", "in the region"): near([-110, -10, 10, 0, 0]),  # with what it passes on to C
        ("flow", "A", "B"): near([115, 5, 5, 0, 0]),
        ("generation", "A", "hydro"): near([150, -30, 30, 0, 0]),
    }
    assert rows(db, "select series, bias from mart.backtest_scores where quantity = 'net_position'") == near([[2, 0]])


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
