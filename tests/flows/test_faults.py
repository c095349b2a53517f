"""Kills, Ctrl-C, rivals and a full disk, done to real processes."""

import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter

import psutil
import pytest

import gridmart
from tests.helpers import CASES, COMMAND, ROOT, column, main, rows, run, study_file, two_nodes, wait_for

RESULTS = "select study, scenario, stage, round(objective, 6) from mart.summary order by all"
NEW = '[scenario.new]\nmarket = "uniform"\nwindow_hours = 1'
pytestmark = pytest.mark.outside
KILLS = int(os.environ.get("GRIDMART_TEST_KILLS", "4"))
posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and limits")

# Each is a function, and the call of it after which the process dies without any clean-up.
MOMENTS = [
    "gridmart.warehouse.inputs.loading:Staged._copy:1",
    "gridmart.warehouse.results.spill:Spill.write:1",
    "gridmart.warehouse.models.runner:add_run:1",
    "gridmart.warehouse.models.runner:refresh:1",
]


def killed(moment, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "tests.flows.dying", moment, *map(str, arguments)],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode not in (0, 1, 2), done.stderr


def test_a_kill_at_any_moment_shows_nothing_half_done_and_the_next_run_recovers(three_node, tmp_path):
    study, before = study_file(tmp_path, two_nodes([100, 90, 80, 70]), NEW), rows(three_node, RESULTS)
    for moment in MOMENTS:
        killed(moment, "run", study, "--db", three_node)
        assert rows(three_node, RESULTS) == before, moment
        assert column(three_node, "select count(distinct dataset_id) from staged.nodes") == column(
            three_node, "select count(*) from meta.datasets"
        )
    assert main("run", study, "--db", three_node) == 0
    assert rows(three_node, RESULTS) == [
        ("study", "new", "market", 3400),
        ("study", "new", "redispatch", 7400),
        *before,
    ]
    ends = rows(three_node, "select status, error from mart.runs where study = 'study' order by run_id")
    assert ends == [("failed", "It was stopped or killed before it was published.")] * 3 + [("published", None)]


def test_kills_at_random_moments_leave_the_old_answer_or_the_whole_new_one(three_node, tmp_path):
    def start(demand_mw):
        study = study_file(tmp_path, two_nodes([demand_mw] * 2), NEW + '\n[scenario.other]\nmarket = "nodal"')
        return subprocess.Popen([*COMMAND, "run", study, "--db", three_node], stderr=subprocess.DEVNULL)

    def answer(demand_mw):
        final = 2 * (600 + 50 * (demand_mw - 60))
        new = [("new", "market", 20 * demand_mw), ("new", "redispatch", final), ("other", "market", final)]
        return [*(("study", *row) for row in new), *before]

    before, began = rows(three_node, RESULTS), time.monotonic()
    assert start(70).wait() == 0
    seconds, shown, rng, ends = time.monotonic() - began, answer(70), random.Random(0), Counter()
    for demand_mw in range(71, 71 + KILLS):  # new data each time, so that a kill can meet every step
        with start(demand_mw) as process:
            time.sleep(seconds * rng.uniform(0.5, 1))  # the first half is imports
            process.kill()
        earlier, shown = shown, rows(three_node, RESULTS)
        assert shown in (earlier, answer(demand_mw))
        assert rows(three_node, "from audit.completeness semi join mart.scenarios using (run_id)") == []
        has_data = bool(column(three_node, "select 1 from staged.series where value = ?", demand_mw))
        ends["published" if shown != earlier else "stored" if has_data else "nothing stored"] += 1
    assert start(200).wait() == 0 and rows(three_node, RESULTS) == answer(200)
    print(dict(ends))


def test_a_run_that_dies_is_recorded_with_its_error_and_without_its_rows(db, monkeypatch):
    def run_out(*_):
        raise MemoryError("no room for 9 GB")

    monkeypatch.setattr("gridmart.warehouse.results.runs.conclude", run_out)
    with pytest.raises(MemoryError):
        run(db, two_nodes(), NEW)
    query = "select status, error, (select count(*) from result.dispatch) from mart.runs"
    assert rows(db, query) == [("failed", "MemoryError: no room for 9 GB", 0)]


def test_a_kill_while_making_the_warehouse_or_publishing_leaves_what_was_there(three_node, tmp_path):
    killed("gridmart.warehouse.store.template:read:1", "load", CASES / "six_bus", "--db", tmp_path / "new.duckdb")
    assert gridmart.load(CASES / "six_bus", db=tmp_path / "new.duckdb").version == 1
    for target, file in ((tmp_path / "bi.duckdb", "."), (tmp_path / "bi", "summary.parquet")):
        gridmart.publish(target, db=three_node)
        before = (target / file).read_bytes()
        gridmart.delete_runs(gridmart.runs(db=three_node)["run_id"][:1].tolist(), db=three_node)
        killed("gridmart.warehouse.outputs.publish:literal:300", "publish", target, "--db", three_node)
        assert (target / file).read_bytes() == before
        gridmart.publish(target, db=three_node)
        assert (target / file).read_bytes() != before


@posix
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_stopped_run_leaves_no_worker_and_resumes(three_node, tmp_path, capsys, how):
    study = study_file(tmp_path, two_nodes(range(50, 350)), NEW.replace("uniform", "nodal"))
    command = [*COMMAND, "run", study, "--db", three_node, "--workers", "2"]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        wait_for(lambda: list(tmp_path.glob("*.work/study-*/*/0*/sizes.json")))
        children = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT) if how == "ctrl-c" else process.kill()
        said = process.communicate(timeout=30)[1]
    assert len(children) >= 3 and "Traceback" not in said and (how == "kill" or process.returncode == 130)
    wait_for(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children), 30)
    assert main("run", study, "--db", three_node) == 0 and "resumed with" in capsys.readouterr().err
    assert column(three_node, "select consumption_mwh + lost_load_mwh from mart.summary where study = 'study'") == [
        sum(range(50, 350))
    ]


def test_two_runs_at_once_both_land(db, tmp_path):
    studies = [
        study_file(tmp_path, CASES / name, '[scenario.s]\nmarket = "nodal"', name) for name in ("three_node", "six_bus")
    ]
    rivals = [subprocess.Popen([*COMMAND, "run", study, "--db", db]) for study in studies]
    assert [rival.wait(300) for rival in rivals] == [0, 0]
    assert rows(db, "select study, round(objective) from mart.summary order by all") == [
        ("six_bus", -23_000),
        ("three_node", 5700),
    ]


@posix
def test_a_full_disk_is_named_and_loses_nothing(three_node, tmp_path):
    import resource

    def no_file_may_grow_beyond_10_kb():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    study, before = study_file(tmp_path, CASES / "three_node", NEW), rows(three_node, RESULTS)
    for arguments in (["run", study], ["publish", tmp_path / "bi.duckdb"], ["load", CASES / "six_bus"]):
        done = subprocess.run(
            [*COMMAND, *arguments, "--db", three_node],
            preexec_fn=no_file_may_grow_beyond_10_kb,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 1 and "The disk is full" in done.stderr and "Traceback" not in done.stderr
        assert rows(three_node, RESULTS) == before
    assert main("run", study, "--db", three_node) == 0
