"""A run is solved and audited batch by batch, and published at once."""

import time
from dataclasses import replace

import pytest

import gridmart
from gridmart.console import Console
from gridmart.errors import RunError
from gridmart.flows.run import jobs, publishing, worker
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.run.pipeline import RunOptions, run_study
from gridmart.flows.study.file import read_study
from tests.helpers import corrupted_encoding, hourly, one_node, rows, two_nodes

CHAIN = {"market": "fbmc", "window_hours": 2, "grid": {"security": "n-1"}}


def study(source, name="study", **keys):
    return {"study": {"name": name}, "dataset": {"path": source}, "scenario": {"s": keys}}


@pytest.fixture
def in_batches(monkeypatch):
    return lambda: monkeypatch.setattr(jobs, "MOST_CELLS_A_BATCH", 1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("horizon", [{}, {"mode": "rolling", "look_ahead_hours": 1}], ids=["independent", "rolling"])
def test_batches_give_the_rows_and_checks_of_one(db, tmp_path, in_batches, horizon):
    gridmart.synthetic_case(20, 6, out=tmp_path / "data")
    gridmart.run(study(tmp_path / "data", "whole", horizon=horizon, **CHAIN), db=db)
    in_batches()
    gridmart.run(study(tmp_path / "data", "parts", horizon=horizon, **CHAIN), db=db, workers=2)
    marts = dict.fromkeys(("dispatch", "prices", "line_flows", "cnecs", "n1_overloads"), "* exclude (study, run_id)")
    marts |= {"checks": "check_name, outcome, offending_rows", "summary": "stage, round(generation_cost, 4)"}
    for mart, columns in marts.items():
        whole, parts = (
            rows(db, f"select {columns} from mart.{mart} where study = ? order by all", name)
            for name in ("whole", "parts")
        )
        assert whole and parts == whole, mart


def test_each_task_is_a_step_nothing_is_stored_before_the_last_and_the_bar_only_rises(db, in_batches):
    class Watching(Monitor):
        def step(self, name, work):
            steps.append(name)
            if name.startswith("s: "):
                assert rows(db, "select status, (select count(*) from result.solves) from meta.runs") == [
                    ("pending", 0)
                ]
            return work()

        def progress(self, name, done, total):
            shares.append(done / total)

    steps, shares = [], []
    in_batches()
    outcome = run_study(
        read_study(study(two_nodes([100, 90]), market="nodal", window_hours=1)), db, RunOptions(), Watching()
    )
    assert outcome.published == ["s"] and shares == sorted(shares) and shares[-1] == 1 and len(shares) == 3
    days = [f"s: solve and audit from 2024-01-01 0{hour}:00 UTC" for hour in (0, 1)]
    assert steps == ["load", "store", *days, "s: check and publish"]


def test_a_fault_in_an_early_batch_keeps_the_run_unpublished(db, in_batches, monkeypatch):
    in_batches()
    monkeypatch.setattr(worker, "encode", corrupted_encoding("dispatch", "generation_mw", 1.0, step=0))
    with pytest.raises(RunError, match=r"it fails audit.energy_balance with 2 rows"):
        gridmart.run(study(two_nodes([100, 90, 80]), market="nodal", window_hours=1), db=db)
    assert rows(db, "select status, (select list(distinct step) from audit.energy_balance) from mart.runs") == [
        ("failed", [0])
    ]


def test_a_rolling_run_is_checked_across_its_batches(db, in_batches, monkeypatch):
    plants = "plant,node,capacity_mw,marginal_cost,ramp_up_mw_per_h\nslow,n,100,10,20\nquick,n,100,50,"
    keys = {"market": "nodal", "window_hours": 1, "horizon": {"mode": "rolling", "look_ahead_hours": 0}}
    solve_and_keep = worker.solve_and_keep

    def forgetting(*arguments):
        return replace(solve_and_keep(*arguments), state=worker.State(first_window=False))

    in_batches()
    monkeypatch.setattr(worker, "solve_and_keep", forgetting)
    with pytest.raises(RunError, match=r"it fails audit.ramps with 1 rows"):
        gridmart.run(study(one_node(plants, [10, 90]), **keys), db=db)


def test_a_batch_whose_files_were_cut_short_is_solved_again(db, in_batches, monkeypatch, capsys):
    def stopped(*_):
        raise KeyboardInterrupt

    in_batches()
    chosen = study(two_nodes([100, 90, 80]), market="nodal", window_hours=1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(publishing, "publish", stopped)
        gridmart.run(chosen, db=db)
    next(db.parent.glob("*.work/study-*/*/000001-*/result.dispatch.parquet")).write_bytes(b"")
    assert gridmart.run(chosen, db=db, progress=True)["objective"].item() == pytest.approx(2600 + 2100 + 1600)
    assert "resumed with 2 of 3 done" in capsys.readouterr().err


def test_small_scenarios_share_an_audit_and_only_the_faulty_one_fails(db, monkeypatch):
    scenarios = {name: {"market": "nodal", "steps": [step, step + 1]} for step, name in enumerate("abc")}
    audits, audit = [], worker.audit
    monkeypatch.setattr(
        worker, "audit", lambda runs, *more, **keys: audits.append(len(runs)) or audit(runs, *more, **keys)
    )
    monkeypatch.setattr(worker, "encode", corrupted_encoding("balances", "price", 7.0, step=1))
    with pytest.raises(RunError, match=r"^Scenario 'b' \(run 2\) is not published: [^\n]*$"):
        gridmart.run({"dataset": {"path": two_nodes([100, 90, 80])}, "scenario": scenarios}, db=db)
    assert audits == [3] and rows(db, "select scenario, objective from mart.summary order by all") == [
        ("a", 2600),
        ("c", 1600),
    ]


def test_a_late_window_that_fails_leaves_none_of_the_earlier_rows(db, tmp_path, in_batches):
    (tmp_path / "own.py").write_text(
        "import time\ndef late(model):\n    time.sleep(0.3)\n"
        "    model.constrain('least', model.generation_mw.sum(), lower=50)"
    )
    source = one_node("plant,node,capacity_mw,marginal_cost\ng,n,100,10", [60] * 4, availability=hourly(g=[1, 1, 1, 0]))
    in_batches()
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
