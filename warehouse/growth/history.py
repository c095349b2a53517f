"""Every value of a region's series with the time from which it was known, in a Parquet file for each month."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.growth.calendar import Calendar
from gridmart.warehouse.store.connection import file_errors, turn

SERIES = ["kind", "zone", "item"]  # the item is a technology, a fuel, a border's far zone, or empty
ROWS: dict[str, Any] = dict.fromkeys(SERIES, pl.String) | {"time": pl.Datetime("us"), "value": pl.Float64}
_STORED = ROWS | {"known_at": pl.Datetime("us")}
# When a kind is usually published, counted from its day's local midnight. Any other is out an hour after its step.
_BEFORE_THE_AUCTION = (
    "load_forecast",
    "weather_forecast",
    "outage",
    "ntc",
    "export_limit",
    "import_limit",
    "long_term",
)
PUBLISHED = {
    **dict.fromkeys((*_BEFORE_THE_AUCTION, "capacity"), timedelta(hours=-15)),
    **dict.fromkeys(("price", "net_position", "regional_position"), timedelta(hours=-11)),
    "fuel": timedelta(days=1),
    "reservoir": timedelta(days=10),
}
SLOW = ("fuel", "capacity", "reservoir")  # these keep their own times, and share one file


class History:
    """`own` rows come from the user's files. They are not stored, and replace stored ones."""

    def __init__(self, folder: Path, calendar: Calendar, own: pl.DataFrame | None = None) -> None:
        self.folder, self.calendar = folder, calendar
        self._own = (
            pl.DataFrame(schema=_STORED)
            if own is None
            else self._on_steps(own).with_columns(known_at=self._usual_time())
        )
        self._read: dict[str, pl.DataFrame] = {}

    def add(self, rows: pl.DataFrame) -> None:
        """`rows` may have `minutes` and `fetched_at`. A value that is there already is not stored again.

        A first value counts as known from its usual time, or from when it was fetched if that was earlier. A revision
        counts from when it was fetched.
        """
        by_file = (
            self._on_steps(rows).with_columns(file=_file_name()).partition_by("file", as_dict=True, include_key=False)
        )
        for (name,), added in by_file.items():
            path, key = self.folder / f"{name}.parquet", [*SERIES, "time"]
            with turn(self.folder), file_errors(path):
                versions = pl.concat(
                    [self._stored(str(name)), added.sort("fetched_at", maintain_order=True)], how="diagonal"
                )
                before = pl.col("value").shift().over(key)
                first_known = pl.min_horizontal("fetched_at", self._usual_time())
                known_at = pl.coalesce("known_at", pl.when(before.is_not_null()).then("fetched_at"), first_known)
                kept = versions.with_columns(known_at=known_at).filter(pl.col("value").ne_missing(before))
                self.folder.mkdir(parents=True, exist_ok=True)
                kept.select(*_STORED).sort(key, maintain_order=True).write_parquet(
                    partial := path.with_suffix(".partial")
                )
                partial.replace(path)
            self._read.pop(str(name), None)

    def versions(self, start: datetime, end: datetime) -> pl.DataFrame:
        """Of the steps in this span. A value's later versions come later."""
        in_span = pl.col("time").is_between(start, end, closed="left")
        return pl.concat(self._file(name).filter(in_span) for name in _months(start, end))

    def slow(self, kind: str) -> pl.DataFrame:
        return self._file("slow").filter(kind=kind)

    def _file(self, name: str) -> pl.DataFrame:
        if name not in self._read:
            own = self._own.filter(_file_name() == name).select(*_STORED)
            self._read[name] = pl.concat(
                [self._stored(name).join(own, on=[*SERIES, "time"], how="anti", maintain_order="left"), own]
            )
        return self._read[name]

    def _stored(self, name: str) -> pl.DataFrame:
        if not (path := self.folder / f"{name}.parquet").exists():
            return pl.DataFrame(schema=_STORED)
        try:
            return pl.read_parquet(path, glob=False).select(*_STORED)
        except pl.exceptions.PolarsError as error:
            raise InputError(f"{path} is damaged. Restore it, or remove it and fetch that month again.") from error

    def _usual_time(self) -> pl.Expr:
        local = self.calendar.local(pl.col("time"))
        midnight = pl.col("time") - (local - local.dt.truncate("1d"))
        from_midnight = pl.col("kind").replace_strict(PUBLISHED, default=None, return_dtype=pl.Duration("us"))
        return pl.coalesce(midnight + from_midnight, pl.col("time") + self.calendar.step + timedelta(hours=1))

    def _on_steps(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Finer values are averaged, and a coarser one holds in each of its steps. Where both are given, it counts."""
        step = self.calendar.step
        optional: dict[str, Any] = {"minutes": pl.Float64, "fetched_at": pl.Datetime("us")}
        rows = (
            pl.concat([pl.DataFrame(schema=ROWS | optional), rows], how="diagonal_relaxed")
            .fill_nan(None)
            .drop_nulls("value")
        )
        rows = rows.with_columns(pl.col("zone", "item").fill_null(""), pl.col("minutes").fill_null(60.0))
        is_slow, key = pl.col("kind").is_in(SLOW), [*SERIES, "time", "fetched_at"]
        count = (pl.col("minutes") * 60 / step.total_seconds()).ceil().cast(pl.Int64)
        pieces = rows.filter(~is_slow).with_columns(piece=pl.int_ranges(0, count)).explode("piece").drop_nulls("piece")
        pieces = pieces.with_columns(time=pl.col("time").dt.truncate(step) + pl.col("piece") * pl.lit(step))
        coarsest = pieces.filter(pl.col("minutes") == pl.col("minutes").max().over(key))
        means = coarsest.group_by(key, maintain_order=True).agg(pl.col("value").mean().round(6))
        return pl.concat([means, rows.filter(is_slow).select(*key, "value")])


def latest(versions: pl.DataFrame, known_by: datetime | None = None) -> pl.DataFrame:
    """Each value as it was known by then, or as it is now."""
    known = versions if known_by is None else versions.filter(pl.col("known_at") <= known_by)
    return known.unique([*SERIES, "time"], keep="last", maintain_order=True)


def _file_name() -> pl.Expr:
    return pl.when(pl.col("kind").is_in(SLOW)).then(pl.lit("slow")).otherwise(pl.col("time").dt.strftime("%Y-%m"))


def _months(start: datetime, end: datetime) -> Iterator[str]:
    for month in range(12 * start.year + start.month - 1, 12 * end.year + end.month):
        yield f"{month // 12}-{month % 12 + 1:02}"
