"""SQL models: one SELECT a file, with a header that says what it is. sqlglot finds what each one reads."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gridmart.errors import InputError
from gridmart.warehouse.models.portable import portable

if TYPE_CHECKING:
    from sqlglot import exp

FOLDER = Path(__file__).parents[2] / "models_sql"
KINDS = {
    "view": "a view",
    "table": "a table, rebuilt whenever the published runs change",
    "per_run": "a table that gains each run's rows once",
    "check": "offending rows; any keeps a run from being published",
    "warning": "offending rows that only warn",
}
_HEADER_LINE = re.compile(r"--\s*(?:(\w+):\s)?\s*(.*)")
_PLAIN_TABLE = re.compile(r"--.*|'[^']*'|(?<!distinct )\b(?:from|join)\s+(?P<table>\w+\.\w+)(?P<alias> as )?")


class _Mention(NamedTuple):
    name: str
    start: int
    stop: int
    has_alias: bool


@dataclass(frozen=True)
class Model:
    name: str  # with its schema
    source: str
    origin: str = field(default="", compare=False)  # its file, for messages
    study: str | None = None  # whose own model it is

    @property
    def plain(self) -> bool:
        """Ours name their tables so plainly that building need not parse them, which would cost each load a second."""
        return self.study is None

    @cached_property
    def _header(self) -> dict[str, str]:
        entries: dict[str, str] = {}
        current = "view"
        for line in self.source.lstrip().splitlines():
            if not (found := _HEADER_LINE.match(line.strip())):
                break
            current = found[1] or current
            entries[current] = f"{entries.get(current, '')} {found[2]}".strip()
        return entries

    @property
    def kind(self) -> str:
        declared = next(iter(self._header), "view")
        if declared in KINDS and declared != "view":
            return declared
        return "check" if self.name.startswith("audit.") else "view"

    @property
    def is_check(self) -> bool:
        return self.kind in ("check", "warning")

    @property
    def description(self) -> str:
        return next((text for label, text in self._header.items() if label in KINDS), "")

    @property
    def scope(self) -> str:
        """What a check must see at once: a `window`; `linked` steps, which a rolling horizon makes the whole run;
        a `run`; or a `dataset`. A study's own checks always see a run.
        """
        return "run" if self.study is not None else self._header.get("scope", "window")

    @property
    def empty_unless(self) -> str | None:
        """A quick query. If that has no rows, neither has this model, and staging does not run it."""
        return self._header.get("empty_unless")

    @property
    def columns(self) -> dict[str, str]:
        """Descriptions of the columns that it does not simply pass on."""
        return {label: text for label, text in self._header.items() if label not in KINDS}

    @cached_property
    def query(self) -> "exp.Query":
        import sqlglot  # a run of our own models alone starts faster without
        from sqlglot import exp

        try:
            statements = [
                each
                for each in sqlglot.parse(self.source, read="duckdb")
                if each and not isinstance(each, exp.Semicolon)
            ]
        except sqlglot.errors.SqlglotError as error:
            raise InputError(f"{self.origin or self.name} is not valid SQL: {str(error).splitlines()[0]}") from error
        if len(statements) != 1 or not isinstance(statements[0], exp.Query):
            raise InputError(f"{self.origin or self.name} must hold exactly one SELECT.")
        return statements[0]

    @cached_property
    def _tables(self) -> list[_Mention]:
        if self.plain:
            found = (each for each in _PLAIN_TABLE.finditer(self.source) if each["table"])
            return [_Mention(each["table"], *each.span("table"), bool(each["alias"])) for each in found]
        from sqlglot import exp

        return [
            _Mention(
                f"{table.db}.{table.name}",
                table.args["db"].meta["start"],
                table.this.meta["end"] + 1,
                bool(table.alias),
            )
            for table in self.query.find_all(exp.Table, bfs=False)
            if table.db  # CTEs have no schema
        ]

    @property
    def reads(self) -> list[str]:
        return list(dict.fromkeys(table.name.lower() for table in self._tables))

    def sql(self, rename: Callable[[str], str] = str) -> str:
        """The SELECT as written, with the tables that it reads renamed."""
        text = self.source
        for table in sorted(self._tables, key=lambda table: -table.start):
            name, own_name = table.name.lower(), table.name.split(".")[1]
            if rename(name) != name:
                # Its columns may still be qualified by the old name.
                alias = "" if table.has_alias or rename(name).endswith(f".{own_name}") else f' as "{own_name}"'
                text = text[: table.start] + rename(name) + alias + text[table.stop :]
        return portable(re.sub(r";\s*(--[^\n]*\s*)*$", "", text))


@cache
def built_in(folder: str, schema: str | None = None) -> tuple[Model, ...]:
    files = sorted((FOLDER / folder).glob("*.sql"))
    return tuple(
        Model(f"{schema or folder}.{file.stem}", file.read_text(encoding="utf-8"), file.name) for file in files
    )


def in_order(models: Iterable[Model]) -> list[Model]:
    """Each after those that it reads."""
    by_name = {model.name: model for model in models}
    graph = {name: [read for read in model.reads if read in by_name] for name, model in by_name.items()}
    try:
        return [by_name[name] for name in TopologicalSorter(graph).static_order()]
    except CycleError as error:
        raise InputError(f"These models read each other in a circle: {' -> '.join(error.args[1])}.") from error
