"""Validates a data set or a run. Each check is a SQL model of offending rows, and one expectation: that it has none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import duckdb
import pandas as pd

from gridmart.errors import RunError
from gridmart.expectations.library import failure_reason, great_expectations, no_offending_rows, validate
from gridmart.expectations.suites import Suite, check_definition, run_suite
from gridmart.warehouse.database import connect
from gridmart.warehouse.models.runner import stored_models
from gridmart.warehouse.models.stretches import EVERY_STEP, Stretch, stretches
from gridmart.warehouse.results.check_results import CheckResult
from gridmart.warehouse.store.connection import JOINS_AS_WRITTEN, Connection

_HAS_OUTAGES = """select exists (from result.stages where run_id = $1 and security <> 'n-0')
    or exists (from result.n1_overloads where run_id = $1)"""


class _Check(NamedTuple):
    name: str
    blocking: bool
    rows: str  # the condition that picks this run's, or this data set's
    spans_steps: bool = True


def warm_up() -> None:
    great_expectations()


def check_dataset(db: Path, dataset_id: int) -> list[CheckResult]:
    with connect(db) as con:
        names = [model.name for model in stored_models(con) if model.is_check and model.scope == "dataset"]
    return _validate(db, [_Check(name, True, f"dataset_id = {int(dataset_id)}") for name in names], {})


def check_definitions(db: Path, suites: Sequence[Suite]) -> None:
    with connect(db) as con:
        for suite in suites:
            check_definition(con, suite)


def check_steps(db: Path, run_id: int, steps: Stretch) -> set[str]:
    """While later steps are still being solved: the checks that these steps give no offending row."""
    _replay(db, run_id, steps)
    with connect(db) as con:
        con.execute(JOINS_AS_WRITTEN)
        parts = stretches(con, run_id, steps)
        checks = [check for check in _result_checks(con, run_id) if not check.spans_steps]
        return {check.name for check in checks if not _offenders(con, check, parts)[0]}


def check_run(
    db: Path, run_id: int, suites: Sequence[Suite] = (), clean: Mapping[Stretch, set[str]] | None = None
) -> list[CheckResult]:
    """Our result checks, and the study's own checks and suites. `clean` is from `check_steps`."""
    clean = clean or {}
    rest = Stretch(max(steps.last for steps in clean) + 1, EVERY_STEP.last) if clean else EVERY_STEP
    _replay(db, run_id, rest)
    with connect(db) as con:
        checks, skip_reasons = _result_checks(con, run_id), _skip_reasons(con, run_id)
        known_clean = {
            part: names for steps, names in {**clean, rest: set()}.items() for part in stretches(con, run_id, steps)
        }
    found = _validate(db, checks, known_clean)
    found = [replace(each, skip_reason=skip_reasons.get(each.name)) for each in found]
    for suite in suites:
        with connect(db) as con:
            found += run_suite(con, suite, run_id)
    return found


def _replay(db: Path, run_id: int, steps: Stretch) -> None:
    with connect(db) as con:
        (has_outages,) = con.execute(_HAS_OUTAGES, [run_id]).fetchall()[0]
    if has_outages:
        from gridmart.expectations.n1_replay import replay  # its imports take a second

        replay(db, run_id, steps)


def _result_checks(con: Connection, run_id: int) -> list[_Check]:
    (study,) = con.execute("select study from meta.runs where run_id = ?", [run_id]).fetchall()[0]
    found = con.execute("select schema_name || '.' || table_name from duckdb_columns() where column_name = 'run_id'")
    with_run_id = {name for (name,) in found.fetchall()}
    checks = []
    for model in sorted(stored_models(con), key=lambda model: model.name):
        if model.is_check and model.scope != "dataset" and model.study in (None, study):
            own_rows = f"run_id = {int(run_id)}" if model.name in with_run_id else "true"
            checks.append(_Check(model.name, model.kind == "check", own_rows, spans_steps=model.scope == "run"))
    return checks


def _skip_reasons(con: Connection, run_id: int) -> dict[str, str]:
    rows = con.execute(
        """select check_name, string_agg(stages || ': ' || skip_reason, '; ' order by stages)
        from (
            select check_name, skip_reason, string_agg(stage, ' and ' order by stage) as stages
            from intermediate.checked_stages where run_id = ? and skip_reason is not null group by all)
        group by check_name""",
        [run_id],
    )
    return dict(rows.fetchall())


def _validate(db: Path, checks: list[_Check], clean: Mapping[Stretch, set[str]]) -> list[CheckResult]:
    """The database counts, so that offending rows need not leave it. Great Expectations judges the counts."""
    with connect(db) as con:
        con.execute(JOINS_AS_WRITTEN)
        found = {
            check.name: _offenders(con, check, [part for part in clean if check.name not in clean[part]])
            for check in checks
        }
    counts = pd.DataFrame({name: [rows] for name, (rows, _) in found.items()})
    results = validate(counts, [no_offending_rows(check.name, check.blocking) for check in checks])
    outcomes = []
    for check, result in zip(checks, results, strict=True):
        if reason := failure_reason(result):
            raise RunError(f"the check {check.name} could not run: {reason}")
        rows = 0 if result.success else int(result.result["observed_value"])
        outcomes.append(CheckResult(check.name, check.blocking, rows, found[check.name][1]))
    return outcomes


def _offenders(con: Connection, check: _Check, parts: list[Stretch]) -> tuple[int, str | None]:
    """How many rows offend, and one of them."""
    total, first = 0, None
    for steps in ["true"] if check.spans_steps else [part.sql for part in parts]:
        query = f"select count(*), min(offender::varchar) from {check.name} as offender where {check.rows} and {steps}"
        try:
            rows, example = con.execute(query).fetchall()[0]
        except (duckdb.ProgrammingError, duckdb.DataError) as error:  # a check that cannot run has not passed
            raise RunError(f"the check {check.name} could not run: {str(error).splitlines()[0]}") from error
        total, first = total + rows, first or example
    return total, first
