"""A long run is stored and checked stretch by stretch, while it is still being solved."""

import time

import pytest

import gridmart
from gridmart.console import Console
from gridmart.errors import RunError
from gridmart.flows.run import solving
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.run.pipeline import RunOptions, run_study
from gridmart.flows.study.file import read_study
from gridmart.warehouse.results import runs
from tests.helpers import column, hourly, one_node, rows, two_nodes, wait_for

CHAIN = {"market": "fbmc", "window_hours": 2, "grid": {"security": "n-1"}}


def study(source, name="study", **keys):
    return {"study": {"name": name}, "dataset": {"path": source}, "scenario": {"s": keys}}


@pytest.fixture
def in_stretches(monkeypatch):
    return lambda: monkeypatch.setattr(solving, "ROWS_A_STRETCH", 1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("horizon", [{}, {"mode": "rolling", "look_ahead_hours": 1}], ids=["independent", "rolling"])
def test_stretches_give_the_rows_and_checks_of_one(db, tmp_path, in_stretches, horizon):
    gridmart.synthetic_case(20, 6, out=tmp_path / "data")
    gridmart.run(study(tmp_path / "data", "whole", horizon=horizon, **CHAIN), db=db)
    in_stretches()
    gridmart.run(study(tmp_path / "data", "parts", horizon=horizon, **CHAIN), db=db, workers=2)
    marts = dict.fromkeys(("dispatch", "prices", "line_flows", "cnecs", "n1_overloads"), "* exclude (study, run_id)")
    marts |= {"checks": "check_name, outcome, offending_rows", "summary": "stage, round(generation_cost, 4)"}
    for mart, columns in marts.items():
        whole, parts = (
            rows(db, f"select {columns} from mart.{mart} where study = ? order by all", name)
            for name in ("whole", "parts")
        )
        assert whole and parts == whole, mart


def test_the_first_stretch_is_stored_before_the_last_is_solved_and_the_bar_only_rises(db, in_stretches):
    class Watching(Monitor):
        def progress(self, name, done, total):
            shares.append(done / total)
            if len(shares) == 1:
                wait_for(lambda: column(db, "select count(*) from result.solves") == [1])
                assert column(db, "select count(*) from mart.summary") == [0]

    shares = []
    in_stretches()
    outcome = run_study(
        read_study(study(two_nodes([100, 90, 80]), market="nodal", window_hours=1)), db, RunOptions(), Watching()
    )
    assert outcome.published == ["s"] and shares == sorted(shares) and shares[-1] == 1


def test_a_fault_in_an_early_stretch_keeps_the_run_unpublished(db, in_stretches, monkeypatch):
    add_steps = runs.add_steps

    def add_and_corrupt(con, run_id, steps, files):
        counts = add_steps(con, run_id, steps, files)
        con.execute("update result.dispatch set generation_mw = 1 where step = 0")
        return counts

    in_stretches()
    monkeypatch.setattr(runs, "add_steps", add_and_corrupt)
    with pytest.raises(RunError, match=r"it fails audit.energy_balance with 2 rows"):
        gridmart.run(study(two_nodes([100, 90, 80]), market="nodal", window_hours=1), db=db)
    assert column(db, "select status from mart.runs") == ["failed"]


def test_a_late_window_that_fails_leaves_none_of_the_earlier_rows(db, tmp_path, in_stretches):
    (tmp_path / "own.py").write_text(
        "import time\ndef late(model):\n    time.sleep(0.3)\n"
        "    model.constrain('least', model.generation_mw.sum(), lower=50)"
    )
    source = one_node("plant,node,capacity_mw,marginal_cost\ng,n,100,10", [60] * 4, availability=hourly(g=[1, 1, 1, 0]))
    in_stretches()
    with pytest.raises(RunError, match=r"stage market, at 2024-01-01 03:00 UTC: infeasible"):
        gridmart.run(study(source, market="nodal", window_hours=1, constraints=[f"{tmp_path}/own.py:late"]), db=db)
    assert rows(db, "select status, (select count(*) from result.dispatch) from meta.runs") == [("failed", 0)]


def test_the_bar_says_how_long_is_left(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    console = Console()
    for now[0], done in ((0, 10), (60, 20), (470, 90)):
        console.progress("fbmc", done, 100)
    printed = capsys.readouterr().err
    assert "20%, about 8 min left" in printed and "90%, about 59 s left" in printed and "\n" not in printed


def test_a_solvers_note_says_in_how_many_windows_it_holds(db):
    plants = "plant,node,capacity_mw,marginal_cost\ncheap,a,200,10\ndear,b,200,50"
    keys = {"market": "fbmc", "window_hours": 1, "fbmc": {"gsk": "dispatch"}}
    with pytest.warns(UserWarning, match=r"shift key of zone B sums to zero.* That is in 2 of 3 windows"):
        gridmart.run(study(two_nodes([100, 20, 30], plants=plants), **keys), db=db)
