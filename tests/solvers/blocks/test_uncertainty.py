"""Chance constraints, by sampling the errors that they guard against."""

import numpy as np
import pytest

from tests.helpers import flows_without, hourly, market, near, random_case, read, scenario, solve, two_nodes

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
