"""The quick methods against plain ones, on grids large enough for them to leave things out."""

import numpy as np
import pytest

import gridmart
from gridmart.errors import RunError
from gridmart.solvers.algebra.backends import bordered, choose, conic, coupled, lossy, quadratic
from gridmart.solvers.algebra.backends.integer import IntegerSolver
from gridmart.solvers.algebra.backends.live import LiveModel, Status
from tests.helpers import market, one_node, random_case, read, two_nodes

NODAL = 'market = "nodal"\n'
N1, ELASTIC = 'grid.security = "n-1"\n', "demand = { elasticity = -0.25, reference_price = 40 }\n"


def grid(seed, hours=8):
    return read(gridmart.synthetic_case(40, hours, seed, storages=12, links=3))


def assert_same(ours, plain):
    assert ours.objective == pytest.approx(plain.objective, rel=1e-8)
    assert ours.price == pytest.approx(plain.price, abs=1e-3)


@pytest.mark.parametrize(("seed", "keys"), [(1, ""), (2, N1), (1, ELASTIC)], ids=["n-0", "n-1", "elastic"])
def test_a_window_without_angles_and_far_columns_has_the_optimum_of_the_whole(seed, keys, monkeypatch):
    data = grid(seed)
    plain = market(data, NODAL + keys + f'solver = "cvxpy:{"clarabel" if keys == ELASTIC else "highs"}"')
    assert np.ptp(plain.price, axis=1).max() > 1 and (keys == ELASTIC or plain.storage.charge_mw.any())
    with monkeypatch.context() as patch:
        patch.setattr(coupled.WindowSolver, "_build_whole", None)
        assert_same(market(data, NODAL + keys), plain)
        patch.setattr(coupled, "NEAR_SHARE", 0.0)  # so that each column has to object
        assert_same(market(data, NODAL + keys), plain)
    monkeypatch.setattr(coupled, "starting_basis", lambda *_: None)
    assert_same(market(data, NODAL + keys), plain)


def test_a_window_that_rounding_stops_goes_on_from_its_basis(monkeypatch):
    data, run_warm, stopped = grid(2), LiveModel.run_warm, []
    plain = market(data, NODAL + N1)

    def unsure_once(model, *seconds):
        status = run_warm(model, *seconds)
        if stopped or model.highs.getOptionValue("simplex_scale_strategy")[1] != 0:  # only a window's is unscaled
            return status
        stopped.append(model)
        return Status.kUnknown

    monkeypatch.setattr(LiveModel, "run_warm", unsure_once)
    monkeypatch.setattr(coupled.WindowSolver, "_build_whole", None)
    assert_same(market(data, NODAL + N1), plain)
    assert stopped


@pytest.mark.parametrize(
    ("keys", "dense_rows"), [("", 5000), ("", 0), (N1, 5000), (ELASTIC, 5000)], ids=["n-0", "sparse", "n-1", "elastic"]
)
def test_losses_by_the_interior_point_method_are_those_of_the_simplex_method(keys, dense_rows, monkeypatch):
    data, keys = grid(4, hours=4), NODAL + keys + "grid.losses = true\ngrid.loss_tangents = 12"
    plain = market(data, keys)
    monkeypatch.setattr(lossy, "FEWEST_LOSSES", 0)
    monkeypatch.setattr(bordered, "MOST_DENSE_ROWS", dense_rows)
    for simplex in ("solve_coupled", "solve_quadratic"):
        monkeypatch.setattr(choose, simplex, None)
    ours = market(data, keys)
    assert_same(ours, plain)
    assert (
        ours.line_flows.loss_mw.sum() == pytest.approx(plain.line_flows.loss_mw.sum())
        and ours.line_flows.loss_mw.sum() > 1
    )


def test_an_interior_point_that_is_not_exact_gives_way_to_the_simplex_method(monkeypatch):
    data, keys = grid(4, hours=2), NODAL + "grid.losses = true"
    plain = market(data, keys)
    monkeypatch.setattr(lossy, "FEWEST_LOSSES", 0)
    monkeypatch.setattr(lossy, "MOST_ITERATIONS", 3)
    assert np.array_equal(market(data, keys).output, plain.output)


def test_the_interior_point_method_leaves_out_rows_that_are_switched_off(monkeypatch):
    frames = random_case(3, nodes=8, steps=4)
    frames["lines"] = frames["lines"].with_columns(resistance_pu=0.01)
    frames["plants"] = frames["plants"].with_columns(ramp_up_mw_per_h=40.0)  # free in the first step
    data, keys = read(frames), NODAL + "grid.losses = true"
    plain = market(data, keys)
    monkeypatch.setattr(lossy, "FEWEST_LOSSES", 0)
    monkeypatch.setattr(choose, "solve_coupled", None)
    assert market(data, keys).objective == pytest.approx(plain.objective, rel=1e-8)


def test_chords_go_on_after_their_exact_point_has_met_a_new_row(monkeypatch):
    data, keys, met = grid(1, hours=2), NODAL + ELASTIC, []
    plain, exact_optimum = market(data, keys), quadratic._Chords.exact_optimum

    def meets_a_row_once(chords, point):
        if met:
            return exact_optimum(chords, point)
        size = chords.solver.pool.size
        chords.solver.violated_rows(3 * chords._widened(point.values))
        met.append(chords.solver.pool.size > size)

    monkeypatch.setattr(quadratic._Chords, "exact_optimum", meets_a_row_once)
    assert market(data, keys).objective == pytest.approx(plain.objective, rel=1e-8) and met == [True]


def test_a_status_that_cvxpy_does_not_know_is_numerical_trouble(monkeypatch):
    def unknown(*_, **__):
        raise ValueError("Cannot unpack invalid solution")

    monkeypatch.setattr("cvxpy.Problem.solve", unknown)
    with pytest.raises(RunError, match="Cannot unpack"):
        market(two_nodes(), NODAL + 'solver = "cvxpy:highs"')


def test_a_solver_that_stops_short_is_named(monkeypatch):
    data, keys = grid(3, hours=2), NODAL + ELASTIC + 'solver = "cvxpy:clarabel"'
    assert not [note for note in market(data, keys).notes if "inexact" in note]
    loose = {f"reduced_tol_{name}": 0.1 for name in ("gap_abs", "gap_rel", "feas", "ktratio")}
    monkeypatch.setitem(conic._ACCURACY, "CLARABEL", {"max_iter": 11, **loose})
    assert [note for note in market(data, keys).notes if "CLARABEL stopped short of its accuracy" in note]


@pytest.mark.parametrize(("gap", "branches"), [(0.2, False), (0, True)])
def test_a_rounded_schedule_stands_only_if_it_proves_the_gap(gap, branches, monkeypatch):
    # Relaxed, a fifth of `big` is on: 100 * 10 + 100. Whole, it costs 1,500, and `small` 1,300.
    plants = "plant,node,capacity_mw,marginal_cost,fixed_cost,committable\n"
    plants += "base,n,400,10,0,0\nbig,n,500,10,500,1\nsmall,n,100,13,0,0"
    branch, calls = IntegerSolver.branch, []
    monkeypatch.setattr(IntegerSolver, "branch", lambda *arguments: calls.append(1) or branch(*arguments))
    result = market(one_node(plants, [500]), NODAL + f'commitment = {{ mode = "integer", gap = {gap} }}')
    assert bool(calls) == branches and result.objective == pytest.approx(5300 if branches else 5500)
    assert result.solves.mip_gap[0] == pytest.approx(0 if branches else 400 / 5500, abs=1e-6)
