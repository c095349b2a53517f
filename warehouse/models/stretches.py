"""A stored run in stretches of steps, so that deriving and checking take no more memory for a longer one."""

from gridmart.warehouse.store.connection import Connection

ROWS_A_STRETCH = 1_500_000


def step_filters(con: Connection, run_id: int) -> list[str]:
    """Conditions that cut a run into stretches of steps, each small enough to join in memory."""
    first, last, rows = con.execute(
        """select min(step), max(step), (select count(*) from result.stages where run_id = $1) * (
            (select count(*) from result.plants where run_id = $1) + (select count(*) from result.nodes
                where run_id = $1)
            + (select count(*) from result.lines where run_id = $1))
        from result.steps where run_id = $1""",
        [run_id],
    ).fetchall()[0]
    if first is None or not rows:  # audit.completeness says what is missing
        return ["true"]
    size = max(1, ROWS_A_STRETCH // rows)
    return [f"step between {start} and {start + size - 1}" for start in range(first, last + 1, size)]
