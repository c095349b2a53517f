"""How an input table is declared. Reading, checking and the docs all derive from these."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "number", "flag", "time"]
SQL_TYPES = {"text": "VARCHAR", "number": "DOUBLE", "flag": "BOOLEAN", "time": "TIMESTAMP"}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "number"
    meaning: str = ""
    required: bool = False
    unless: tuple[str, ...] = ()  # a required column may be derived from any of these
    optional_with: str | None = None  # or stay empty in a row that has this one
    default: str | None = None  # SQL over the row
    low: float | None = None
    above: float | None = None
    high: float | None = None
    unlimited: bool = False  # may be `inf`
    refers: str | None = None  # an entity, as in ENTITIES
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rule:
    """Rows that meet `broken`, which is SQL over the row `t`, are wrong."""

    column: str
    broken: str
    problem: str


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    rules: tuple[Rule, ...] = ()

    @property
    def timed(self) -> bool:
        """Whether the table's rows may name a step, and then override the row without one."""
        return "time" in self.key and self.name != "steps" and not self.name.startswith("observed_")


@dataclass(frozen=True)
class SeriesKind:
    name: str
    of: str  # an entity, as in ENTITIES
    value: Column
    complete: bool = True  # needs a value in every step
    used_by: str | None = None  # the setting without which no scenario reads it, so that only this minds its gaps
    holds: Literal["throughout", "at start", "at end"] = "throughout"  # of its row's interval

    @property
    def is_essential(self) -> bool:
        """Whether it sets the steps, and a gap in it stops the loading."""
        return self.complete and self.used_by is None


def text(name: str, meaning: str = "", required: bool = False, **more: object) -> Column:
    return Column(name, "text", meaning, required, **more)  # type: ignore[arg-type]


def number(name: str, meaning: str = "", required: bool = False, **more: object) -> Column:
    return Column(name, "number", meaning, required, **more)  # type: ignore[arg-type]


def flag(name: str, meaning: str = "", default: str | None = None) -> Column:
    return Column(name, "flag", meaning, default=default)


def numbers(*names: str, required: bool = False) -> tuple[Column, ...]:
    return tuple(number(name, required=required) for name in names)


def texts(*names: str, required: bool = False) -> tuple[Column, ...]:
    return tuple(text(name, required=required) for name in names)
