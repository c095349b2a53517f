"""What a scenario changed, in MW: the rows of `mart.changes`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from gridmart.errors import some

_SCHEMA: dict[str, Any] = {
    **dict.fromkeys(("change", "zone", "item"), pl.String),
    "items": pl.Int32,
    **dict.fromkeys(("before_mw", "after_mw"), pl.Float64),
    **dict.fromkeys(("detail", "source"), pl.String),
}


class Origin(NamedTuple):
    """A study key, or one of its rows."""

    key: str
    file: str | None = None  # of a row that stands in a table
    row: int | None = None
    source: str | None = None

    def __str__(self) -> str:
        return (self.file or self.key) + (f", row {self.row}" if self.row else "")


@dataclass
class ChangeLog:
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)

    def add(self, origin: Origin, things: pl.DataFrame, detail: str | None = None) -> None:
        """`things` have `zone`, `item`, `before_mw` and `after_mw`, and are summed by the first two."""
        totals = things.group_by("zone", "item", maintain_order=True).agg(pl.len(), pl.sum("before_mw", "after_mw"))
        self.rows += [(origin.key, *total, detail, origin.source) for total in totals.iter_rows()]

    def add_unmatched(self, origin: Origin, zone: str | None, item: str | None) -> None:
        self.rows.append((origin.key, zone, item, 0, 0.0, 0.0, "matches nothing", origin.source))
        self.unmatched.append(f"{origin} ({' in '.join(filter(None, [item, zone]))})")

    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(self.rows, _SCHEMA, orient="row").with_row_index("position", 1)

    def warnings(self) -> Iterator[str]:
        if self.unmatched:
            yield f"These changes match nothing, and have no effect: {some(self.unmatched)}."
        yield from self.notes
