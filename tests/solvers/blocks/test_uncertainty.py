"""Chance constraints, by sampling the errors that they guard against."""

import numpy as np
import pytest

from gridmart.solvers.markets.weather import sampled_availability_mw
from gridmart.solvers.system.window import Window
from tests.helpers import flows_without, hourly, market, near, random_case, read, rows, run, scenario, solve, two_nodes

RISK, SAMPLES = 0.05, 10_000
ALLOWED = RISK + 4 * np.sqrt(RISK * (1 - RISK) / SAMPLES)


@pytest.fixture(scope="module")
def data():
    return read(random_case(11, steps=1, zones=3))


def keys(design, participation):
    return (
        f'market = "{design}"\nfbmc.store = "all"\nuncertainty ='
        f' {{ risk = {RISK}, sigma = 0.15, correlation = 0.3, participation = "{participation}" }}'
    )


@pytest.mark.parametrize("participation", ["fixed", "optimised"])
@pytest.mark.parametrize("design", ["nodal", "fbmc"])
def test_no_limit_is_violated_more_often_than_its_risk(data, design, participation):
    found = scenario(data, keys(design, participation))
    result, system = market(found, ""), found.system
    sigma, response = 0.15 * result.dispatch.available_mw[0, 8:], result.dispatch.response_mw[0, :8]
    errors = np.random.default_rng(0).multivariate_normal(
        [0, 0], np.outer(sigma, sigma) * [[1, 0.3], [0.3, 1]], SAMPLES
    )
    change = np.hstack([-errors.sum(axis=1, keepdims=True) * response / response.sum(), errors])
    output = (result.output + change)[:, :8]
    rates = [(output > system.plants.capacity_mw[:8] + 1e-4).mean(axis=0), (output < -1e-4).mean(axis=0)]
    if design == "nodal":
        flow = result.flow + change @ np.array([flows_without(system, unit) for unit in np.eye(8)[system.plants.node]])
        network = np.append(*((sign * flow > system.lines.capacity_mw + 1e-4).mean(axis=0) for sign in (1, -1)))
    else:
        position = result.hubs.position_mw + change @ np.eye(5)[system.plant_zone]
        rows = result.cnecs
        network = (position @ result.cnec_ptdfs.ptdfs.T > rows.ram_mw + rows.risk_margin_mw + 1e-4).mean(axis=0)
    assert np.concatenate([network, *rates]).max() <= ALLOWED
    assert network.max() > RISK / 2  # and some margin is no larger than it need be


def test_margins_cost_and_optimised_participation_costs_less(data):
    fixed, optimised = (market(data, keys("nodal", each)).objective for each in ("fixed", "optimised"))
    assert market(data, 'market = "nodal"').objective < optimised < fixed


def test_sampled_redispatch_costs_what_the_error_does():
    plants = "plant,node,capacity_mw,marginal_cost\nwind,a,100,0\ndear,b,200,50"
    data, text = (
        read(two_nodes(plants=plants, availability=hourly(wind=[0.5]))),
        'market = "uniform"\nuncertainty = { samples = 50, sigma = 0.3',
    )
    samples = solve(data, text + " }")["samples"].samples
    assert samples.redispatch_cost == near(-50 * np.minimum(samples.error_mw, 10))
    assert samples.curtailed_mw == near(np.maximum(samples.error_mw - 10, 0)) and 10 < samples.error_mw.std() < 20
    assert solve(data, text + " }")["samples"].samples.error_mw == near(samples.error_mw)
    assert solve(data, text + ", seed = 1 }")["samples"].samples.error_mw != near(samples.error_mw)


def test_own_samples_are_balanced_by_the_response_and_give_hourly_bands(db):
    folder = two_nodes(
        [100, 100],
        plants="plant,node,capacity_mw,marginal_cost\nwind,a,100,0\nnear,a,100,10\ndear,b,300,50",
        availability=hourly(wind=[0.3, 0.3]),
        availability_samples="sample,plant,share,time\ncalm,wind,0.1,\ngust,wind,0.5,\ngust,wind,0.3,2024-01-01 01:00",
    )
    text = '[defaults]\nmarket = "nodal"\nuncertainty = { samples = 2, distribution = "table" }\n[scenario]\ns = {}\n'
    run(db, folder, text + "responding.uncertainty.response = true")
    # The market has 30, 30 and 40 MW, and a full line. Of 20 MW more wind, `near` takes 5 and `dear` 15.
    columns = "error_mwh, response_mwh, response_cost, redispatch_cost, redispatch_up_mwh"
    assert rows(db, f"select {columns} from mart.samples order by scenario, sample") == near(
        [[-40, 40, 1600, -1200, 30], [20, -20, -800, 600, 15], [-40, 0, 0, 400, 40], [20, 0, 0, -200, 0]]
    )
    bands = "select lowest, mean, highest from mart.cost_bands where scenario = 's' and cost = 'congestion_cost'"
    assert rows(db, f"{bands} order by time") == near([[-200, 0, 200], [0, 100, 200]])


def test_a_weibull_wind_has_the_forecast_as_its_mean_and_the_calms_of_its_shape():
    plants = "plant,node,capacity_mw,marginal_cost\nwind,a,100,0\ndear,b,200,50"
    data = read(two_nodes([100] * 200, plants=plants, availability=hourly(wind=[0.3] * 199 + [0.9])))
    found = scenario(data, 'market = "uniform"\nuncertainty = { samples = 50, distribution = "weibull" }')
    window = Window(found.system, found.settings, found.series(0, 200, False))
    available, (note,) = sampled_availability_mw(window, window.series.available_mw, 0)
    wind = available[:, :199, 0]
    # By quadrature, Rayleigh speeds of scale 7.99 m/s give the built-in turbine 30%.
    assert wind.mean() == pytest.approx(30, abs=1.2) and "at most 6" in note
    assert [(wind == 0).mean(), (wind == 100).mean()] == near(
        [1 - np.exp(-((3 / 7.99) ** 2)), np.exp(-((12 / 7.99) ** 2))], abs=0.012
    )
