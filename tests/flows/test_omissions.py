"""Where a feature must be entered in a second place, leaving it out fails loudly."""

import numpy as np
import pytest

from gridmart.errors import RunError
from gridmart.flows.run.jobs import Job
from gridmart.flows.study.file import Scenario
from gridmart.solvers.blocks import plants
from gridmart.solvers.stages import stage_facts
from gridmart.warehouse.inputs.case_format import PLANTS
from gridmart.warehouse.scenario.new_plants import PLANT_SIZES
from tests.helpers import market, one_node, random_case, read, scenario, solve

WHATEVER_THE_SIZE = {
    "cycling_cost",
    *("marginal_cost", "variable_cost", "markup", "efficiency", "discharge_efficiency", "emissions_t_per_mwh"),
    *("availability", "standing_loss", "chp_share", "hub_height_m", "lat", "lon", "year_in"),
    *("charge_cost", "level_cost", "spill_cost"),
    "cost_slope",  # it falls as the plant grows
}
# By setting: a change of it. Each section or key that some stage is said not to depend on must be here.
CHANGES = {
    "market": 'market = "uniform"',
    "base_case_from": 'base_case_from = "other"',
    "ntc": "ntc.trm = 0.3",
    "fbmc": "fbmc.frm = 0.3",
    "hybrid": 'hybrid.nodal_zones = ["Z0"]',
    "uncertainty": "uncertainty.seed = 5",
    "reduction": "reduction.trm = 77",
    "redispatch": 'redispatch.pricing = "ranked"',
    "redispatch.enabled": "redispatch.enabled = false",
    "redispatch.penalty": "redispatch.penalty = 17",
    "redispatch.cooperation": 'redispatch.cooperation = "none"',
    **{f"grid.{key}": f'grid.{key} = "n-1"' for key in ("security", "base_case_security", "market_security")},
    "grid.redispatch_security": 'grid.redispatch_security = "n-1"',
    "grid.report_n1": "grid.report_n1 = false",
}


def test_a_row_on_a_plant_that_shares_its_column_is_refused(monkeypatch):
    source = one_node("plant,node,capacity_mw,marginal_cost,ramp_up_mw_per_h\na,n,100,10,5\nb,n,100,10,", [50, 90])
    monkeypatch.setattr(plants, "_individual", lambda _: np.zeros(2, dtype=bool))
    with pytest.raises(RunError, match="a plant that shares its column"):
        market(source, 'market = "nodal"')


def test_each_number_of_a_plant_either_grows_with_it_or_is_known_not_to():
    numbers = {column.name for column in PLANTS.columns if column.kind == "number" and "hours" not in column.name}
    assert numbers - set(PLANT_SIZES) == WHATEVER_THE_SIZE


@pytest.mark.parametrize("design", ["nodal", "fbmc"])
def test_stages_that_share_a_key_have_the_same_result(design):
    def stages(change):
        keys = change if change.startswith("market") else f'market = "{design}"\nplants.headroom = {headroom}\n{change}'
        found = scenario(data, keys)
        job = Job(Scenario("s", "s", found.settings, {}, ()), found, "data")
        return job, {job.keys[name]: stage for name, stage in solve(found, keys).items()}

    data, headroom, shared = read(random_case(5, storage=True)), 0.1 * (design == "fbmc"), 0
    job, plain = stages("")
    for stage in job.stages:
        for section, keys in stage_facts(job.scenario.settings, stage, has_hooks=False)[1].items():
            assert CHANGES.keys() >= ({section} if keys is True else {f"{section}.{key}" for key in keys})
    for change in CHANGES.values():
        for key, other in stages(change)[1].items():
            if key in plain:
                shared += 1
                assert np.array_equal(other.output, plain[key].output) and np.array_equal(
                    other.price, plain[key].price
                ), change
    assert shared > len(CHANGES) / 2
