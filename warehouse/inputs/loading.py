"""Loading a data set. It is staged and checked in a scratch database, so the warehouse gets all of it or nothing."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from gridmart.errors import InputError, some
from gridmart.warehouse.inputs import readers
from gridmart.warehouse.inputs.case_format import TABLES, ZONES
from gridmart.warehouse.inputs.declarations import Column
from gridmart.warehouse.inputs.landing import Landing, add_missing_columns
from gridmart.warehouse.inputs.options import Options
from gridmart.warehouse.inputs.parsing.sheet import Sheet
from gridmart.warehouse.inputs.parsing.source import Source, open_source
from gridmart.warehouse.inputs.parsing.typed import Parser
from gridmart.warehouse.inputs.readers.case import read_table
from gridmart.warehouse.inputs.sql_models import update_models, upgrade
from gridmart.warehouse.inputs.staged_tables import DERIVED, SERIES_IDS, tables_with_rows
from gridmart.warehouse.inputs.staging import stage
from gridmart.warehouse.models.model import Model
from gridmart.warehouse.store.connection import (
    Connection,
    file_errors,
    in_memory,
    quote,
    transaction,
)
from gridmart.warehouse.store.opening import open_file
from gridmart.warehouse.store.version import reading_fingerprint


@dataclass(frozen=True)
class DataSource:
    path: Path | Mapping[str, Any]  # or data frames by table name
    name: str | None = None
    add: tuple[Path, ...] = ()
    options: Options = field(default_factory=Options)
    leave_out: tuple[str, ...] = ()  # tables that are read and not used
    recipe: Path | None = None  # that assembled it, and by which it can grow

    @property
    def title(self) -> str:
        return self.name or (self.path.resolve().stem if isinstance(self.path, Path) else "frames")


@dataclass(frozen=True)
class Dataset:
    """A loaded version of a data set."""

    dataset_id: int
    name: str
    version: int
    formats: str
    time_zone: str
    notes: tuple[str, ...]
    counts: dict[str, int]  # rows by table, and ids by series
    first_time: str
    step_minutes: float
    is_new: bool

    @property
    def summary(self) -> str:
        counts = ", ".join(
            f"{count:,} {name.replace('_', ' ')}" for name, count in self.counts.items() if name != "steps"
        )
        steps = f"{self.counts['steps']:,} step(s) of {self.step_minutes:g} minutes from {self.first_time} UTC"
        state = "Loaded" if self.is_new else "Unchanged:"
        return (
            f"{state} '{self.name}', version {self.version} ({self.formats}): {counts}.\n  {steps};"
            f" times without an offset are read as {self.time_zone}."
        )


@dataclass
class Staged:
    """A data set that passed its checks. A new one lies in a scratch database until it is stored."""

    source: DataSource
    db: Path
    fingerprint: str
    folder: Path  # for scratch files
    dataset_id: int | None = None  # set if the warehouse has it
    scratch: Connection | None = None
    formats: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def is_new(self) -> bool:
        return self.scratch is not None

    @contextmanager
    def read(self) -> Iterator[tuple[Connection, int]]:
        """A connection that sees it in `staged`, and its id there."""
        with (
            file_errors(self.folder),
            nullcontext(self.scratch) if self.scratch else open_file(self.db, upgrade) as con,
        ):
            yield con, self.dataset_id or 0

    @contextmanager
    def stored(
        self, study: str | None = None, own_models: Iterable[Model] = ()
    ) -> Iterator[tuple[Connection, Dataset]]:
        """The warehouse, open for writing. Its models are brought up to date, with those of the study that asks."""
        with open_file(self.db, upgrade, write=True, create=True, beside=self.scratch) as con:
            self.dataset_id = _find(con, self.source.title, self.fingerprint)
            is_new = self.dataset_id is None
            with transaction(con):
                update_models(con, study, own_models)
            if self.dataset_id is None:
                with transaction(con):
                    self.dataset_id = self._copy(con)
            yield con, describe(con, self.dataset_id, is_new)
        if self.scratch:
            self.scratch.close()  # which frees its memory
            self.scratch = None

    def _copy(self, con: Connection) -> int:
        options = self.source.options
        (dataset_id,) = con.execute(
            """insert into meta.datasets
            select nextval('meta.dataset_ids'), $name, coalesce(max(version), 0) + 1, $fingerprint, $formats,
                $options, $zone, $notes,
                make_timestamp(epoch_us(now()))
            from meta.datasets where dataset = $name
            returning dataset_id""",
            {
                "name": self.source.title,
                "fingerprint": self.fingerprint,
                "formats": ", ".join(self.formats),
                "options": options.model_dump_json(exclude_defaults=True),
                "zone": options.time_zone,
                "notes": self.notes,
            },
        ).fetchall()[0]
        for (name,) in con.execute(
            "select table_name from duckdb_tables() where database_name = 'scratch' and schema_name = 'raw'"
        ).fetchall():
            con.execute(f"create table if not exists raw.{quote(name)} (dataset_id integer)")
            add_missing_columns(con, f"raw.{quote(name)}", con.sql(f"from scratch.raw.{quote(name)}"))
            con.execute(
                f"insert into raw.{quote(name)} by name select ? as dataset_id, * from scratch.raw.{quote(name)}",
                [dataset_id],
            )
        for name in (*(table.name for table in tables_with_rows(con, "scratch.staged")), *DERIVED):
            con.execute(
                f"insert into staged.{name} by name select * replace (? as dataset_id) from scratch.staged.{name}",
                [dataset_id],
            )
        return int(dataset_id)


@contextmanager
def staged(source: DataSource, db: Path) -> Iterator[Staged]:
    """Raises InputError with every problem. Files that the warehouse already has are not read again."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gridmart-")))
        with file_errors(source.path if isinstance(source.path, Path) else folder):
            sources, layout = open_sources(source, folder)
            result = Staged(source, db, _fingerprint(source, sources, layout), folder)
        if db.exists():
            with open_file(db, upgrade) as con:
                result.dataset_id = _find(con, source.title, result.fingerprint)
        if result.dataset_id is None:
            result.scratch = stack.enter_context(in_memory(folder / "spill"))
            with file_errors(folder):
                result.scratch.execute("attach ':memory:' as scratch; use scratch")
                result.formats, result.notes = _read(result.scratch, source, sources, layout)
        yield result


def open_sources(source: DataSource, folder: Path) -> tuple[list[Source], Source | None]:
    """The data set's sources, and its table of zones if it has one."""
    options = source.options
    main = (
        open_source(source.path, folder / "main", options.encoding)
        if isinstance(source.path, Path)
        else Source("the frames", frames=source.path)
    )
    added = [open_source(path, folder / f"added{index}", options.encoding) for index, path in enumerate(source.add)]
    if main.grids:  # a boundary set, or a neighbour's grid, is read together with it
        main.added_grids = [each.grids for each in added if each.grids]
        added = [replace(each, grids={}) for each in added if each.files]
    for index, each in enumerate(added):  # messages and replacing both go by file name
        if each.files.keys() & {file for other in (main, *added[:index]) for file in other.files}:
            each.label = f" (added {index + 1})"
    is_file = options.zones not in (None, "single", "areas")
    return [main, *added], open_source(
        Path(options.zones or ""), folder / "zones", options.encoding
    ) if is_file else None


def _fingerprint(source: DataSource, sources: list[Source], layout: Source | None) -> str:
    options = source.options
    digest = hashlib.sha256((reading_fingerprint() + options.model_dump_json() + str(source.leave_out)).encode())
    for each in filter(None, (*sources, layout)):
        digest.update(each.digest())
    if options.pomato_options:
        digest.update(open_source(Path(options.pomato_options), Path(), None).digest())
    return digest.hexdigest()


def only_sheet(source: Source, columns: Sequence[Column] = ZONES.columns) -> Sheet:
    if len(source.sheets) != 1:
        raise InputError(f"{source.name} must be one table, with columns from: {some(each.name for each in columns)}.")
    return next(iter(source.sheets.values()))


def read_file(path: Path, columns: Sequence[Column]) -> pl.DataFrame:
    """One table outside a data set, typed, with each row's `source_file` and `source_row`."""
    parser = Parser(Options())
    with tempfile.TemporaryDirectory(prefix="gridmart-") as scratch, file_errors(path):
        frame = parser.table(only_sheet(open_source(path, Path(scratch), None), columns), columns)
    parser.problems.raise_any(str(path))
    return frame


def land(con: Connection, options: Options, sources: list[Source], layout: Source | None) -> tuple[Landing, list[str]]:
    """Fills `raw`. Also returns the formats that were found."""
    landing = Landing(con, options, sources[0].name)
    formats = readers.read(sources[0], landing, options.format)
    landing.first_files = {file for (file,) in con.execute("select distinct source_file from raw.series").fetchall()}
    for added in sources[1:]:
        formats += readers.read(added, landing)
    if layout is not None:
        read_table(ZONES, only_sheet(layout), landing)
    return landing, list(dict.fromkeys(formats))


@contextmanager
def absurd_values(landing: Landing) -> Iterator[None]:
    """Turns what SQL cannot compute with into a problem."""
    try:
        yield
    except (duckdb.ConversionException, duckdb.OutOfRangeException, duckdb.InvalidInputException) as error:
        problem = f"a value is far out of range ({str(error).splitlines()[0]}). Correct it"
        landing.problems.add(landing.name, None, None, problem)


def _read(
    con: Connection, source: DataSource, sources: list[Source], layout: Source | None
) -> tuple[list[str], list[str]]:
    landing, formats = land(con, source.options, sources, layout)
    if not landing.problems.structural:
        with absurd_values(landing):
            stage(landing, formats, source.leave_out)
    landing.problems.raise_any(f"Nothing was loaded: {sources[0].name}")
    return formats, landing.notes


def _find(con: Connection, name: str, fingerprint: str) -> int | None:
    rows = con.execute(
        "select dataset_id from meta.datasets where dataset = ? and fingerprint = ?", [name, fingerprint]
    ).fetchall()
    return rows[0][0] if rows else None


def describe(con: Connection, dataset_id: int, is_new: bool = False) -> Dataset:
    name, version, formats, zone, notes = con.execute(
        "select dataset, version, formats, time_zone, notes from meta.datasets where dataset_id = ?", [dataset_id]
    ).fetchall()[0]
    tables = [table for table in TABLES if table not in ("line_types", "zones")]
    selects = [f"select '{table}', count(*) from staged.{table} where dataset_id = $id" for table in tables]
    selects.insert(1, "select 'zones', count(distinct zone) from staged.nodes where dataset_id = $id")
    selects.append(f"(select series || ' series', count(*) from ({SERIES_IDS}) group by series order by series)")
    counts = {
        table: count
        for table, count in con.execute(" union all ".join(selects), {"id": dataset_id}).fetchall()
        if count
    }
    first, hours = con.execute(
        "select min(time), min(duration_hours) from staged.steps where dataset_id = ?", [dataset_id]
    ).fetchall()[0]
    return Dataset(
        dataset_id, name, version, formats, zone, tuple(notes), counts, f"{first:%Y-%m-%d %H:%M}", 60 * hours, is_new
    )
