"""What cannot work is refused by name, before anything is solved."""

import pytest

from gridmart.errors import InputError
from gridmart.flows.study.file import read_study
from tests.helpers import CASES, read, scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"market": "hybrid"}, "hybrid.nodal_zones"),
        ({"market": "ntc", "ntc": {"source": "fixed"}}, "ntc.capacity_mw"),
        ({"market": "ntc", "uncertainty": {"risk": 0.05}}, "flow-based or nodal"),
        (
            {
                "market": "nodal",
                "commitment": {"mode": "integer"},
                "uncertainty": {"risk": 0.1, "participation": "optimised"},
            },
            "cannot be combined",
        ),
        ({"market": "nodal", "commitment": {"mode": "integer"}, "solver": "cvxpy:CLARABEL"}, "cannot solve"),
        ({"market": "nodal", "solver": "cvxpy:CLARABELL"}, "Did you mean 'CLARABEL'"),
        ({"market": "nodal", "demand": {"elasticity": -0.2}}, "reference_price"),
    ],
)
def test_settings_that_conflict(keys, message):
    with pytest.raises(InputError, match=message):
        read_study({"dataset": {"path": "unread"}, "scenario": {"s": keys}})


def test_settings_that_do_not_fit_the_data():
    data = read(CASES / "three_node")
    for keys, message in {
        'market = "ntc"': "no `ntc` table",
        'market = "nodal"\nforecast = true': "needs a forecast series",
        'market = "nodal"\ncommitment.mode = "linear"': "no plant is `committable`",
        'market = "nodal"\nsteps = [0, 5]': "the data has 1 steps",
        'market = "nodal"\ncosts.co2_price = 80': "needs `emissions_t_per_mwh`",
        'market = "fbmc"\nfbmc.cnes = ["lin1"]': "'lin1' is not in the data. Did you mean 'line1'",
        'market = "fbmc"\nfbmc.base_case = "calibrated"': "observed_flows",
        'market = "fbmc"\nfbmc.domain = "given"': "needs a published domain",
    }.items():
        with pytest.raises(InputError, match=message):
            scenario(data, keys)
