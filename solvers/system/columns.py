"""How a stored column is declared. The schema, its migration, the census and the encoding all follow from this."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar, dataclass_transform

ALWAYS = "true"
T = TypeVar("T")


@dataclass(frozen=True)
class Column:
    """The gate wants a finite value in every cell of a run, unless its column says otherwise."""

    meaning: str = ""  # every model that passes the column on inherits this
    null_if: str | None = None  # a condition on the row
    may_be_infinite: bool = False
    earlier: str | None = None  # an expression: its value in rows that were stored before it existed; else null
    constraint: str = ""
    sql_type: str = ""  # for a dataclass's field, this follows from the annotation


Tables = dict[str, dict[str, Column]]
text, number, integer, flag, time = (
    partial(Column, sql_type=name) for name in ("varchar", "double", "integer", "boolean", "timestamp")
)


def column(meaning: str = "", **facts: Any) -> Any:
    """For a field of a result's dataclass."""
    return field(metadata={"column": Column(meaning, **facts)})


@dataclass_transform(frozen_default=True, field_specifiers=(column,))
def stored(table: type[T]) -> type[T]:
    """A frozen dataclass, of which type checkers know that `column` gives no default."""
    return dataclass(frozen=True)(table)
