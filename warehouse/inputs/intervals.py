"""How long a row with a time lasts, where its file does not say. Times and lengths are in microseconds.

A clock is the times of one file, or those of one id that lacks some of its file's. A gap between two of a clock's times
is either the first row's length or a sign of missing rows, and only regularity tells them apart.
"""

from dataclasses import dataclass

import polars as pl

from gridmart.warehouse.inputs.case_format import SERIES, TABLES
from gridmart.warehouse.store.connection import Connection, fetch_frame, literal, quote

MINUTE = 60_000_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
SHORTEST_DAY = 23 * HOUR
# The least and the most days that each lasts, clock changes aside.
_CALENDAR = {"1d": (1, 1), "1w": (7, 7), "1mo": (28, 31), "1y": (365, 366)}
_WITH_GAPS = ", ".join(literal(name) for name, kind in SERIES.items() if not kind.complete)


@dataclass(frozen=True)
class Timed:
    """A table of `mapped` with a time. The other fields are SQL over its row."""

    table: str
    kind: str  # the series' or table's name
    owner: str
    counts: str = "true"  # whether the row belongs to its owner's clock
    is_sparse: str = "time is null"  # whether its owner's rows may stand alone, and so last at most an hour
    file: str = "source_file"

    @staticmethod
    def of(table: str) -> "Timed":
        if table == "series":
            has_gaps = f"series in ({_WITH_GAPS})"
            return Timed(table, "series", "coalesce(id, '')", f"value is not null or {has_gaps}", has_gaps)
        if table == "domain_rows":
            # The pages of one domain are several files with the same hubs. Another region's may have other steps.
            hubs = "select string_agg(distinct hub order by hub) from mapped.domain_ptdfs"
            return Timed(table, literal(table), "''", file=f"coalesce(({hubs} where source_file = t.source_file), '')")
        owner = ", ".join(quote(name) for name in TABLES[table].key if name not in ("time", "minutes"))
        is_sparse = "true" if table.startswith("observed_") else "time is null"
        return Timed(table, literal(table), f"concat_ws(', ', {owner})", is_sparse=is_sparse)

    @property
    def rows(self) -> str:
        """Each row with its `clock`, its `start` and its `stated` length or 0, once `clocks` has run."""
        return f"(from {self.labelled} join clocks_of_{self.table} using (file, kind, owner))"

    @property
    def labelled(self) -> str:
        return f"""(select t.*, {self.file} as file, {self.kind} as kind, {self.owner} as owner,
            epoch_us(time) as start, coalesce(round(minutes * {MINUTE})::bigint, 0) as stated
            from mapped.{self.table} as t)"""

    def clocks(self, con: Connection) -> pl.DataFrame:
        """One row per clock and time, with the row's `length`; null where nothing tells."""
        con.execute(
            f"""create or replace temp table clocks_of_{self.table} as
            with owners as (
                select file, kind, owner, count(time) filter ({self.counts}) as own_rows,
                    bool_or({self.is_sparse}) as is_sparse, bool_or(stated > 0) as is_stated
                from {self.labelled} group by file, kind, owner),
            files as (
                select file, kind, count(*) as times
                from (select distinct file, kind, time from {self.labelled} where time is not null) group by file, kind)
            select file, kind, owner, is_sparse, own_rows between 1 and times - 1 and not is_stated as is_own,
                dense_rank() over (order by file, kind, is_sparse, is_own, if(is_own, owner, '')) as clock
            from owners join files using (file, kind)"""
        )
        facts = "min(source_file) as source_file, min(source_row) as source_row"
        frame = fetch_frame(
            con,
            f"""select file, kind, clock, is_sparse, if(is_own, owner, null) as own, start, stated, {facts}
            from {self.rows} where time is not null and (not is_own or {self.counts}) group by all
            union all by name
            select file, kind, -dense_rank() over (order by file, kind) as clock, bool_and(is_sparse) as is_sparse,
                start, stated, {facts}
            from {self.rows} where time is not null group by file, kind, start, stated
            order by clock, start, stated""",
        )
        return _with_lengths(frame).with_columns(table=pl.lit(self.table))


def _with_lengths(clocks: pl.DataFrame) -> pl.DataFrame:
    """A clock with a negative number holds all its file's times."""
    ahead = pl.col("ahead")
    clocks = clocks.with_columns(ahead=(pl.col("start").shift(-1) - pl.col("start")).over("clock"))
    before, after = ahead.shift(1).over("clock"), ahead.shift(-1).over("clock")
    divides_the_hour = (HOUR % ahead.clip(1) == 0) & (pl.col("start") % ahead.clip(1) == 0)
    is_the_files = ahead == pl.when(pl.col("clock") < 0).then(ahead).min().over("file", "kind")
    is_at_an_end = before.is_null() | after.is_null()
    is_a_new_resolution = ahead.eq_missing(before) | ahead.eq_missing(after) | (is_at_an_end & (ahead == HOUR))
    is_length = (divides_the_hour & (is_the_files | is_a_new_resolution)) | (
        ~pl.col("is_sparse") & (is_the_files | _unit(ahead).eq(_unit(ahead.min().over("clock"))))
    )
    clocks = clocks.with_columns(length=pl.when(is_length).then(ahead))
    # Before missing rows and at the end, a row lasts as long as its neighbour.
    neighbours = pl.col("length").forward_fill().backward_fill().over("clock")
    inferred = pl.coalesce("length", _by_calendar(neighbours), neighbours).clip(upper_bound=ahead)
    return clocks.with_columns(length=pl.when(pl.col("stated") > 0).then("stated").otherwise(inferred)).drop("ahead")


def _unit(length: pl.Expr) -> pl.Expr:
    return pl.coalesce(
        pl.when(length.is_between(least * DAY - HOUR, most * DAY + HOUR)).then(pl.lit(unit))
        for unit, (least, most) in _CALENDAR.items()
    )


def _by_calendar(like: pl.Expr) -> pl.Expr:
    """The length of a month or a year that begins at the row's time, which may be the evening before in UTC."""
    noon = (pl.col("start") + 12 * HOUR).cast(pl.Datetime("us"))
    return pl.coalesce(
        pl.when(_unit(like) == unit).then((noon.dt.offset_by(unit) - noon).dt.total_microseconds())
        for unit in ("1mo", "1y")
    )


def state_minutes(con: Connection, table: str) -> None:
    """Fills in `minutes`, where the rows' times imply another length than an hour."""
    if not con.execute(f"from mapped.{table} where minutes is null and minute(time) > 0 limit 1").fetchall():
        return
    timed = Timed.of(table)
    lengths = timed.clocks(con).select("clock", "start", "stated", "length")
    con.register("lengths", lengths.to_arrow())
    columns = ", ".join(quote(name) for name in con.sql(f"from mapped.{table}").columns if name != "minutes")
    con.execute(
        f"""create or replace table mapped.{table} as
        select {columns}, coalesce(minutes, length / {MINUTE}) as minutes
        from {timed.rows} left join lengths using (clock, start, stated) order by source_file, source_row"""
    )
