"""A stored run in stretches of steps, so that deriving and checking take no more memory for a longer one."""

from typing import NamedTuple

from gridmart.warehouse.store.connection import Connection

ROWS_A_STRETCH = 1_300_000  # plants, nodes and lines, times stages and steps


class Stretch(NamedTuple):
    first: int  # steps of the data set
    last: int

    @property
    def sql(self) -> str:
        return f"step between {self.first} and {self.last}"


EVERY_STEP = Stretch(-(2**31) + 1, 2**31 - 1)


def stretches(con: Connection, run_id: int, within: Stretch = EVERY_STEP) -> list[Stretch]:
    """Each is small enough to join in memory."""
    first, last, rows = con.execute(
        f"""select min(step), max(step), (select count(*) from result.stages where run_id = $1) * (
            (select count(*) from result.plants where run_id = $1) + (select count(*) from result.nodes
                where run_id = $1)
            + (select count(*) from result.lines where run_id = $1))
        from result.steps where run_id = $1 and {within.sql}""",
        [run_id],
    ).fetchall()[0]
    if first is None or not rows:  # audit.completeness says what is missing
        return [within]
    size = max(1, ROWS_A_STRETCH // rows)
    return [Stretch(start, min(start + size - 1, last)) for start in range(first, last + 1, size)]
