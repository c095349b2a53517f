"""What the checks found, as `meta.checks` keeps it and as people are told."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import pyarrow as pa

from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.store.connection import Connection


@dataclass(frozen=True)
class CheckResult:
    name: str
    blocking: bool
    offending_rows: int = 0
    example: str | None = None
    passed: bool = False  # until Great Expectations says so
    skip_reason: str | None = None
    validation: str | None = None  # Great Expectations' own result, for a suite's expectation

    @property
    def fails(self) -> bool:
        return self.blocking and not self.passed


def record_checks(con: Connection, checks: list[CheckResult], owner: Literal["dataset_id", "run_id"], key: int) -> None:
    con.execute(f"delete from meta.checks where {owner} = {int(key)}")
    shared = {owner: key, "checked_at": datetime.now(UTC).replace(tzinfo=None)}
    rows = [{**shared, **vars(check), "check_name": check.name} for check in checks]
    insert_rows(con, "meta.checks", pa.Table.from_pylist(rows))


def failures(checks: list[CheckResult]) -> str:
    failed = [check for check in checks if check.fails]
    return "; ".join(f"{check.name} with {check.offending_rows:,} rows, such as {check.example}" for check in failed)


def tally(con: Connection, run_id: int) -> str:
    """Of a run's checks, those on its input included."""
    found = con.execute("select outcome, count(*) from mart.checks where run_id = ? group by outcome", [run_id])
    counts = dict(found.fetchall())
    others = [f"{counts[outcome]} {outcome}" for outcome in ("failed", "warned", "skipped") if outcome in counts]
    return ", ".join([f"{counts.get('passed', 0)} of {sum(counts.values())} checks passed", *others])
