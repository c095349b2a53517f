"""What Great Expectations decides. Importing this takes seconds, so it runs in a process of its own."""

import json
import sys
from collections import Counter
from typing import TYPE_CHECKING, Any

from gridmart.errors import InputError, RunError, suggest
from gridmart.expectations.library import expectation, failure_reason, great_expectations, validate

if TYPE_CHECKING:
    from gridmart.expectations.suites import Suite

# Great Expectations would import these for sources that we do not use, and does without them.
for _unused in ("sqlalchemy", "shapely", "pyspark", "chardet", "bottleneck", "numexpr"):
    sys.modules.setdefault(_unused, None)  # type: ignore[arg-type]
_NO_OFFENDING_ROWS = great_expectations().expectations.ExpectColumnValuesToBeBetween(
    column="offending_rows", min_value=0, max_value=0
)


def passing(offending_rows: list[int]) -> list[bool]:
    """For each SQL check, whether it passes. The database counts, so that offending rows need not leave it."""
    import pandas as pd  # only now, since it too looks for some of the unused packages

    (result,) = validate(pd.DataFrame({"offending_rows": offending_rows}), [_NO_OFFENDING_ROWS], "COMPLETE")
    if reason := failure_reason(result):
        raise RunError(f"the checks could not be judged: {reason}")
    failing = set(result.result["unexpected_index_list"])
    return [place not in failing for place in range(len(offending_rows))]


def check_definition(suite: "Suite", columns: list[str]) -> None:
    """Raises InputError, so that a mistake shows before anything is solved."""
    for place, written in enumerate(suite.expectations, start=1):
        try:
            expectation(written)
        except ValueError as error:
            raise InputError(f"{suite.origin}, expectation {place}: {error}") from error
        for unknown in (name for name in _columns(written) if name not in columns):
            raise InputError(
                f"{suite.origin}, expectation {place}: {suite.table} has no column '{unknown}'."
                f" {suggest(unknown, columns)}"
            )


def run_suite(suite: "Suite", frame: Any) -> list[dict[str, Any]]:
    """For each expectation, the fields of a `CheckResult`."""
    expectations, outcomes = [expectation(written) for written in suite.expectations], []
    seen: Counter[str] = Counter()
    for written, result in zip(suite.expectations, validate(frame, expectations), strict=True):
        name = f"suite.{suite.name}.{written['type']}({', '.join(_columns(written))})"
        seen[name] += 1
        name += f" {seen[name]}" if seen[name] > 1 else ""
        outcome = {"name": name, "blocking": suite.blocking and written.get("severity", "critical") == "critical"}
        if frame.empty and not written["type"].startswith("expect_table"):
            outcome |= {"passed": True, "skip_reason": f"{suite.table} has no rows for this run"}
        elif reason := failure_reason(result):
            raise RunError(f"the check {name} could not run: {reason}")
        else:
            found = result.to_json_dict() | {"meta": {"suite": suite.name, "table": suite.table}}
            outcome |= {"passed": found["success"], "validation": json.dumps(found), **_offenders(found)}
        outcomes.append(outcome)
    return outcomes


def _offenders(found: dict[str, Any]) -> dict[str, Any]:
    """An expectation on a whole column or table counts as one row."""
    if found["success"]:
        return {}
    details = found["result"]
    examples = details.get("partial_unexpected_list") or [details.get("observed_value")]
    return {"offending_rows": details.get("unexpected_count") or 1, "example": str(examples[0])}


def _columns(written: dict[str, Any]) -> list[str]:
    arguments = written["kwargs"]
    values = [arguments[name] for name in ("column", "column_A", "column_B", "column_list") if name in arguments]
    names = [each for value in values for each in (value if isinstance(value, list) else [value])]
    return [] if written["type"] == "expect_column_to_exist" else [str(name) for name in names]
