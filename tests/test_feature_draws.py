"""Pairs and triples of features, on the paths that large grids take. `GRIDMART_TEST_DRAWS=1000` draws more."""

import os
import warnings
from collections import Counter

import numpy as np
import pytest

import gridmart
from gridmart.errors import InputError
from gridmart.flows.study.file import read_study
from gridmart.solvers.algebra.backends import choose
from gridmart.solvers.algebra.backends.flat import Budget, Flat
from tests.feature_draws import drawn_grid, drawn_scenario, refusals

DRAWS_A_GRID = 10
GRIDS = range(int(os.environ.get("GRIDMART_TEST_DRAWS", "30")) // DRAWS_A_GRID)
# Each threshold at which the code takes another path, at the value that makes the smallest grid count as large.
THRESHOLDS = {
    "solvers.algebra.backends.lossy.FEWEST_LOSSES": 0,
    "solvers.algebra.backends.bordered.MOST_DENSE_ROWS": 0,
    "solvers.system.outages.DENSE_CELLS": 0,
    "solvers.system.outages.BLOCK_CELLS": 1,
    "solvers.markets.sampling.CELLS_A_PROGRAM": 1,
    "warehouse.inputs.staging.FEW_VALUES": 0,
    "expectations.audit.FEW_ROWS": 0,
    "expectations.load_flows.KEPT_CELLS": 0,
    "expectations.n1_replay.CHUNK_CELLS": 0,
    "flows.run.jobs.MOST_CELLS_A_BATCH": 0,
}


@pytest.fixture
def programs(monkeypatch):
    """CVXPY solves each program too. Returns the count of programs, and of those whose optima differ."""
    any_optimum, counts = choose._any_optimum, Counter()

    def compared(flat, solver, budget):
        found, program = any_optimum(flat, solver, budget), flat.program
        if not any(family.conic for family in program.lazy):  # which only CVXPY solves
            plain = any_optimum(Flat(program), "cvxpy:clarabel" if program.quadratic else "cvxpy:highs", Budget())
            ours, theirs = (program.objective(each.columns).sum() for each in (found, plain))
            counts.update(["compared", *["differed"] * (ours != pytest.approx(theirs, rel=1e-6, abs=1e-3))])
        return found

    monkeypatch.setattr(choose, "_any_optimum", compared)
    for name, value in THRESHOLDS.items():
        monkeypatch.setattr(f"gridmart.{name}", value)
    return counts


@pytest.mark.parametrize(
    ("seed", "in_data"),
    [*((seed, None) for seed in GRIDS), (999, {"link_series", "store"}), (998, {"link_ramps", "lossy_link"})],
)
def test_each_draw_passes_the_gate_at_cvxpys_optimum_or_is_refused_for_a_reason(seed, in_data, db, programs):
    (in_data, frames), rng, scenarios = drawn_grid(seed, in_data), np.random.default_rng([seed, 1]), {}
    for draw in range(DRAWS_A_GRID):
        features, keys = drawn_scenario(rng, in_data)
        for words in refusals(features):
            with pytest.raises(InputError, match=words):
                read_study({"dataset": {"path": "unread"}, "scenario": {"s": keys}})
        if not refusals(features):
            scenarios["-".join([str(draw), *sorted(features)])] = keys
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        summary = gridmart.run({"dataset": {"path": frames}, "scenario": scenarios}, db=db)
    assert set(summary["scenario"]) == set(scenarios) and programs["compared"] and not programs["differed"]
    print(f"published {len(scenarios)}, refused {DRAWS_A_GRID - len(scenarios)}, programs {programs['compared']}")
