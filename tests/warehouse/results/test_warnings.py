"""A warning is said once, with whether it matters."""

import pytest

from gridmart.warehouse.results.warnings import said_once
from tests.helpers import main, study_file, two_nodes


@pytest.mark.parametrize(("demand_mw", "verdict"), [(500, "It matters"), (400.001, "it moves little")])
def test_lost_load_in_every_scenario_and_stage_is_one_warning(db, tmp_path, capsys, demand_mw, verdict):
    plants = "plant,node,capacity_mw,marginal_cost\nonly,b,400,10"
    text = '[scenario]\nuniform.market = "uniform"\nnodal.market = "nodal"'
    assert main("run", study_file(tmp_path, two_nodes((demand_mw + 0.02,), plants=plants), text), "--db", db) == 0
    (said,) = (line for line in capsys.readouterr().err.splitlines() if "LOST LOAD" in line)
    assert verdict in said and "Every scenario has this" in said


def test_the_worst_of_a_kind_stands_for_the_others_and_other_kinds_stay():
    lost = "{} MWh of LOST LOAD in the stage market, at {}. See audit.shortfalls."
    found = [("a", lost.format("900.0", "n1")), ("b", lost.format("1,200.0", "n2")), ("a", "A zone has no plant.")]
    worst, other = said_once(found, "abc")
    assert worst.startswith("b: 1,200.0") and "not in every scenario" in worst and other == "a: A zone has no plant."
