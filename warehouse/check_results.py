"""What the checks found, as `meta.checks` keeps it."""

from dataclasses import dataclass

from warehouse.connection import Connection


@dataclass(frozen=True)
class CheckResult:
    name: str
    blocking: bool
    offending_rows: int
    example: str | None

    @property
    def fails(self) -> bool:
        return self.blocking and self.offending_rows > 0


def record_checks(
    con: Connection, checks: list[CheckResult], dataset_id: int | None = None, run_id: int | None = None
) -> None:
    con.execute("delete from meta.checks where dataset_id = ? or run_id = ?", [dataset_id, run_id])
    rows = [
        (check.name, check.blocking, check.offending_rows == 0, check.offending_rows, check.example) for check in checks
    ]
    con.execute(
        "insert into meta.checks select ?, ?, unnest(?), unnest(?), unnest(?), unnest(?), unnest(?::varchar[]),"
        " make_timestamp(epoch_us(now()))",
        [dataset_id, run_id, *map(list, zip(*rows, strict=True))],
    )
