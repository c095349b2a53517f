"""The smooth market, its gradient, and what a fit finds."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import gridmart
from gridmart.errors import InputError
from gridmart.flows.regions.fitting import period_of
from gridmart.flows.study.file import read_study
from gridmart.solvers.fitting.storage import daily_arbitrage_mw
from gridmart.solvers.fitting.supply import Parameters
from gridmart.warehouse.history.observations import build_misfit
from gridmart.warehouse.history.parameters import parameter_ranges
from tests.helpers import column, hourly, market, near, one_node, study_file

HOURS = 240
PERIOD = "2024-01-01..2024-01-10"


def test_the_gradient_is_that_of_finite_differences(region, monkeypatch):
    monkeypatch.setattr("gridmart.solvers.fitting.clearing.TOLERANCE_MW", 1e-6)  # or its noise is in the differences
    with period_of(read_study(region / "study.toml").source, "2024-01-01..2024-01-02") as (con, data):
        misfit, facts = build_misfit(con, data, ["CH"])
    rng = np.random.default_rng(0)
    misfit.history = replace(misfit.history, trade_mw=rng.normal(0, 100, misfit.history.trade_mw.shape))
    misfit.whole_mw = rng.normal(0, 100, misfit.whole_mw.shape)
    misfit.fleets = replace(misfit.fleets, outage_share=rng.uniform(0, 0.3, misfit.fleets.cost.shape))
    ranges = parameter_ranges(facts, dict.fromkeys(data.zones, 1000.0), 100.0)
    point, span = ranges.usual.stacked() + 0.01, (ranges.high.stacked() - ranges.low.stacked()).clip(0.1)
    gradient = misfit(Parameters(*point))[1].stacked()
    for kind in range(len(point)):
        move = 1e-3 * span * rng.uniform(0.5, 1, point.shape) * (np.arange(len(point)) == kind)[:, None]
        ahead, behind = (misfit(Parameters(*point + sign * move))[0] for sign in (1, -1))
        assert (ahead - behind) / 2 == pytest.approx((gradient * move).sum(), rel=0.01, abs=1e-6), kind


def hidden_market(**tables):
    """Twenty gas plants and coal, at fuel prices and demands that vary apart."""
    rng = np.random.default_rng(3)
    plants = [f"gas{index:02},n,50,gas,0.5" for index in range(20)] + [
        f"coal{index},n,100,coal,0.4" for index in range(4)
    ]
    return one_node(
        "\n".join(["plant,node,capacity_mw,fuel,efficiency", *plants]),
        rng.uniform(450, 1100, HOURS),
        fuels="fuel,price\ngas,30\ncoal,5",
        fuel_prices=hourly(gas=rng.uniform(20, 80, HOURS)),
        **tables,
    )


def test_a_fit_finds_the_market_that_made_its_history(tmp_path):
    truth = "zone,technology,efficiency,efficiency_spread,markup,available_share\nZ,gas,0.46,0.5,18,0.8"
    prices = market(hidden_market(plant_parameters=truth), 'market = "uniform"').price[:, 0]
    observed = "zone," + hourly(price=prices).replace("\n", "\nZ,")
    source = hidden_market(observed_prices=observed)
    before = market(source, 'market = "uniform"').price[:, 0]
    study = study_file(tmp_path, source, '[scenario.s]\nmarket = "uniform"')
    found = gridmart.fit(study, PERIOD)
    after = market(source, 'market = "uniform"').price[:, 0]
    assert np.abs(after - prices).mean() < 3 < 25 < np.abs(before - prices).mean()
    assert found.set_index("technology").loc["gas", "efficiency"] == pytest.approx(0.46, abs=0.03)
    # The smooth market is a fair stand-in for the real one.
    assert found.attrs["errors"][0]["price_error"] == pytest.approx(np.abs(after - prices).mean(), abs=1)
    with pytest.raises(InputError, match="--force"):
        gridmart.fit(study, PERIOD)
    assert gridmart.fit(study, PERIOD, force=True).equals(found)


def test_a_fit_finds_cycling_costs_and_no_must_run_above_the_observed_output(tmp_path):
    profile = {"cycling_profile": hourly(Z=np.sin(np.arange(HOURS) * np.pi / 12))}
    truth = "zone,technology,efficiency,efficiency_spread,cycling_cost\nZ,gas,0.5,0.3,22"
    cleared = market(hidden_market(plant_parameters=truth, **profile), 'market = "uniform"')
    plain = market(hidden_market(plant_parameters=truth), 'market = "uniform"')
    assert (cleared.price - plain.price)[:, 0] == near(22 * np.sin(np.arange(HOURS) * np.pi / 12))
    gas_mw = cleared.output[:, :20].sum(axis=1)
    source = hidden_market(
        observed_prices="zone," + hourly(price=cleared.price[:, 0]).replace("\n", "\nZ,"),
        observed_generation="zone,technology," + hourly(generation_mw=gas_mw).replace("\n", "\nZ,gas,"),
        **profile,
    )
    found = gridmart.fit(study_file(tmp_path, source, '[scenario.s]\nmarket = "uniform"'), PERIOD)
    gas = found.set_index("technology").loc["gas"]
    assert gas.cycling_cost == pytest.approx(22, abs=1) and 1000 * gas.must_run_share < np.quantile(gas_mw, 0.03)


def test_a_fit_needs_prices(tmp_path):
    with pytest.raises(InputError, match="no observed price"):
        gridmart.fit(study_file(tmp_path, hidden_market(), '[scenario.s]\nmarket = "uniform"'), PERIOD)


def test_fitted_parameters_stay_within_their_bounds(region):
    found = pl.read_csv(region / "case" / "plant_parameters.csv")
    assert found["efficiency"].is_between(0.1, 0.62).all() and found["available_share"].is_between(0.2, 1).all()
    assert found["water_value"].count() == 1 and found["unreported_mw"].count() == 4


def test_storage_pairs_dear_hours_with_cheap_ones_while_that_pays():
    price, day = np.array([10, 50, 38, 20, 40, 45.0]), np.zeros(6, dtype=int)
    assert daily_arbitrage_mw(price, day, 1, 100, 1e3, 0.8) == near([-100, 80, 0, -100, 0, 80])
    assert daily_arbitrage_mw(price, day, 1, 100, 120, 0.8) == near([-100, 80, 0, -50, 0, 40])


def test_a_zone_that_only_trades_is_no_sink_for_invented_plants(region):
    query = "select avg(net_position_mw) from mart.net_positions where stage = 'market' and zone = 'NO'"
    assert abs(column(region / "db.duckdb", query)[0]) < 150  # of a cable of 200 MW
