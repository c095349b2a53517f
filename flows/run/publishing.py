"""Publish: one transaction imports the audited batches, runs the remaining checks, and shows the runs that pass."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gridmart.expectations.gate import count_results
from gridmart.expectations.suites import suite_rows
from gridmart.flows.run.processes import Gate
from gridmart.flows.run.storing import StudyRuns
from gridmart.flows.run.tasks import Run, audit_place, audited_scopes
from gridmart.warehouse.database import connect
from gridmart.warehouse.models import runner
from gridmart.warehouse.results import runs
from gridmart.warehouse.results.check_results import CheckResult, failures, record_checks, tally
from gridmart.warehouse.results.inserting import import_batches
from gridmart.warehouse.results.joining import joining_notes
from gridmart.warehouse.results.spill import FINDINGS_FILE, Spill
from gridmart.warehouse.results.warnings import run_warnings
from gridmart.warehouse.scenario.notes import scenario_notes
from gridmart.warehouse.store.connection import Connection, transaction


class Verdict(NamedTuple):
    error: str | None  # why the run stays hidden
    tally: str
    warnings: list[str]


def judged(*counted: list[CheckResult]) -> list[list[CheckResult]]:
    """The same lists, with Great Expectations' word on each check."""
    passing = iter(Gate.call("passing", [check.offending_rows for checks in counted for check in checks]))
    return [[replace(check, passed=next(passing)) for check in checks] for checks in counted]


def publish(study: StudyRuns, group: list[Run], spill: Spill) -> list[Verdict]:
    """A run that fails a check is stored too, and hidden, so that its `audit` views show why."""
    jobs, run_ids = [run.job for run in group], [run.row["run_id"] for run in group]
    places = [audit_place(jobs, batch) for batch in range(len(jobs[0].batches))]
    findings = [json.loads(spill.read(place, FINDINGS_FILE)) for place in places]
    suspects = {(run_ids[position], check) for each in findings for position, check in each["suspects"]}
    notes = [note for each in findings for note in each["notes"]]
    with connect(study.db, write=True) as con:
        with transaction(con):
            models = runner.stored_models(con)
            taken = {model.name for model in models if model.study}  # a study's model may hold the name of one of ours
            import_batches(
                con, run_ids, (file for each in places for file in spill.tables(each) if file.stem not in taken)
            )
            for run_id in run_ids:
                runner.add_run(con, models, run_id)
            checks = [each for each in models if each.is_check and each.study in (None, study.study.name)]
            checks = [check for check in checks if check.scope != "dataset"]
            audited = [check.name for check in checks if not check.study and check.scope in audited_scopes(jobs[0])]
            clean = {(run_id, check) for run_id in run_ids for check in audited} - suspects
            inputs, *results = judged(study.input_checks, *count_results(con, checks, run_ids, clean).values())
            record_checks(con, inputs, "dataset_id", study.dataset.dataset_id)
            errors = []
            for position, (run, own_checks) in enumerate(zip(group, results, strict=True)):
                own_notes = [(stage, note) for at, stage, note in notes if at == position]
                errors.append(_conclude(con, study, run, inputs, own_checks, own_notes))
            runner.refresh(con)
        return [
            Verdict(error, "", []) if error else Verdict(None, tally(con, run_id), run_warnings(con, run_id))
            for run_id, error in zip(run_ids, errors, strict=True)
        ]


def _conclude(
    con: Connection,
    study: StudyRuns,
    run: Run,
    inputs: list[CheckResult],
    checks: list[CheckResult],
    solvers_notes: list[tuple[str, str]],
) -> str | None:
    job, run_id, error = run.job, run.row["run_id"], None
    for suite in study.study.suites:
        checks += [CheckResult(**each) for each in Gate.call("run_suite", suite, suite_rows(con, suite, run_id))]
    record_checks(con, checks, "run_id", run_id)
    if failed := failures(inputs):
        error = f"the stored data set '{study.dataset.name}' fails {failed}"
    elif failed := failures(checks):
        error = f"it fails {failed}. `mart.checks` and these views have the details."
    notes = [*_with_extent(solvers_notes, len(job.windows)), *scenario_notes(job.data, len(job.windows))]
    runs.conclude(con, run_id, [*notes, *joining_notes(con, run_id, job.scenario.settings)], error)
    return error


def _with_extent(notes: list[tuple[str, str]], windows: int) -> Iterator[str]:
    """Each note once, with the number of windows that have it in the stage where that is largest."""
    by_stage: dict[str, Counter[str]] = defaultdict(Counter)
    for stage, note in notes:
        by_stage[stage][note] += 1
    for note in dict.fromkeys(note for counts in by_stage.values() for note in counts):
        count = min(max(counts[note] for counts in by_stage.values()), windows)
        yield f"{note} That is in {count:,} of {windows:,} windows." if windows > 1 else note
