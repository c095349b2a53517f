"""From `raw` to the one schema in `staged`, inside a scratch database, with every problem on the way."""

import re
from collections.abc import Callable, Collection, Iterable
from datetime import datetime
from functools import cache

import duckdb

from gridmart.warehouse.inputs import clocks
from gridmart.warehouse.inputs.case_format import ENTITIES, SERIES, TABLES, UNLIMITED_MW, USED_BY_SOME
from gridmart.warehouse.inputs.history_tables import ADDING_UP
from gridmart.warehouse.inputs.input_checks import input_checks, timed_gaps
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.own_zones import fit_zones
from gridmart.warehouse.inputs.parsing.problems import PARTICULARS, SHOWN_A_CAUSE, Problems
from gridmart.warehouse.inputs.parsing.times import to_utc
from gridmart.warehouse.inputs.readers import BY_NAME
from gridmart.warehouse.inputs.resampling import follow_steps
from gridmart.warehouse.inputs.staged_tables import (
    DERIVED,
    PROVENANCE,
    SERIES_COLUMNS,
    column_definitions,
    create_staged_tables,
    tables_with_rows,
    with_defaults,
)
from gridmart.warehouse.models.model import Model, built_in, in_order
from gridmart.warehouse.store.connection import Connection, literal, one_thread, quote

OwnNames = dict[tuple[str, str], dict[str, str]]  # by file and table, then by our column
FEW_VALUES = 5000
_VARIABLES = {
    "varchar": ("zones", "susceptance", "limit_set"),
    "varchar[]": ("variable_carriers",),
    "boolean": ("committable", "under_construction"),
    "timestamp": ("start", "end"),
    "double": ("fill_gaps_hours", "wind_height_m", "roughness_m", "temporary_minutes"),
}


def stage(landing: Landing, formats: list[str], leave_out: Collection[str] = ()) -> None:
    mappings = map_sources(landing, formats)
    for name in leave_out:
        landing.con.execute(f"delete from mapped.{name}")
    fit_zones(landing)
    prepare(landing)
    _require_tables(landing, formats)
    if not landing.problems.structural:
        clocks.require_one_period(landing)
    check(landing, mappings)


def map_sources(landing: Landing, formats: list[str]) -> list[Model]:
    """Fills `mapped`: our tables as the files give them, on one clock. Returns the models that did it."""
    con = landing.con
    _set_variables(landing)
    con.execute(f"create schema mapped; create table mapped.series ({SERIES_COLUMNS}, minutes double, {PROVENANCE})")
    for table in TABLES.values():
        stated = ", minutes double" * table.timed  # the length of a row, where its file says
        con.execute(f"create table mapped.{table.name} ({column_definitions(table)}, {PROVENANCE}{stated})")

    folders = dict.fromkeys(BY_NAME[name].mapping or name for name in formats if name not in ("case", "jao"))
    mappings = [model for name in folders for model in _map(landing, name)]
    _map_own(landing)
    if "jao" in formats:  # it looks for the grid's ids
        mappings += _map(landing, "jao")
    if "powsybl" in formats:
        _match_padded_ids(con)
    _match_letter_case(con)
    _settle_remarks(landing)
    clocks.shift_files(landing)
    clocks.align_hour_endings(landing)
    return mappings


def check(landing: Landing, mappings: list[Model]) -> None:
    if not landing.problems.structural:
        con, tables = landing.con, tables_with_rows(landing.con, "staged")
        report_problems(con, input_checks(tables).values(), landing.problems, cache(lambda: _own_names(con, mappings)))
        for table in (table for table in tables if table.name in USED_BY_SOME):
            query = f"select source_file, problem from ({timed_gaps(table)}) order by source_row limit 1"
            for file, problem in con.execute(query).fetchall():
                landing.note(f"{file}: {problem}. Until then, a scenario that uses `{table.name}` there is refused.")


def _set_variables(landing: Landing) -> None:
    con, names = landing.con, landing.options.zone_names
    for sql_type, variables in _VARIABLES.items():
        for name in variables:
            value = getattr(landing.options, name)
            con.execute(
                f"set variable {quote(name)} = ?::{sql_type}", [to_utc(value) if isinstance(value, datetime) else value]
            )
    con.execute("set variable unlimited_mw = ?::double", [UNLIMITED_MW])
    con.execute("set variable essential_series = ?", [[name for name, kind in SERIES.items() if kind.is_essential]])
    con.execute("set variable optional_series = ?", [[name for name, kind in SERIES.items() if kind.used_by]])
    con.execute("set variable zone_names = map(?::varchar[], ?::varchar[])", [list(names), list(names.values())])


def _map(landing: Landing, name: str) -> list[Model]:
    con, models = landing.con, in_order(built_in(f"staged/{name}", name))
    con.execute(f"create schema {name}")
    for model in models:
        # A view is planned anew by each model that reads it, so those with many readers are tables.
        con.execute(f"create {'table' if model.kind == 'table' else 'view'} {model.name} as {model.sql()}")
        target = model.name.split(".")[1]
        if target in (*TABLES, "series"):
            con.execute(f"insert into mapped.{target} by name from {model.name}")
    for model in models:
        if model.name.endswith(".notes"):
            landing.note(*sorted(note for (note,) in con.execute(f"from {model.name}").fetchall()))
        elif model.name.endswith(".problems"):
            for file, row, column, problem in con.execute(f"from {model.name}").fetchall():
                landing.problems.add(file, row, column, problem)
    return models


def _map_own(landing: Landing) -> None:
    """A table or series in our own format replaces the one that an earlier source gave. Lists add up."""
    con = landing.con
    for name, file in landing.own_files.items():
        if name in TABLES:
            columns = ", ".join(quote(column.name) for column in TABLES[name].columns)
            if name == "ntc" and "entsoe" in landing.raw_tables:  # published borders join the case's own
                con.execute("delete from mapped.ntc where source_file not in (select source_file from raw.entsoe)")
            elif name not in ADDING_UP:
                con.execute(f"delete from mapped.{name}")
            con.execute(
                f"insert into mapped.{name} by name select {columns}, source_file, source_row from raw.{name}"
                " where source_file = ? or ?",
                [file, name in ADDING_UP],
            )
        else:
            con.execute("delete from mapped.series where series = ?", [name])
            con.execute(
                "insert into mapped.series by name from raw.series where series = ? and source_file = ?", [name, file]
            )


def _match_letter_case(con: Connection) -> None:
    """In a wide series the ids are headers, whose letter case people change."""
    for entity, (table, column) in ENTITIES.items():
        names = ", ".join(literal(name) for name, kind in SERIES.items() if kind.of == entity)
        con.execute(
            f"""update mapped.series set id = known.id
            from (select lower({column}) as folded, min({column}) as id from mapped.{table}
                group by folded having count(distinct {column}) = 1) as known
            where series in ({names}) and lower(series.id) = known.folded and series.id <> known.id"""
        )


def _match_padded_ids(con: Connection) -> None:
    """PSS/E's ids may end in a space, which a cell of our own tables cannot."""
    for entity in ("plant", "line", "link"):
        table, column = ENTITIES[entity]
        names = ", ".join(literal(name) for name, kind in SERIES.items() if kind.of == entity)
        places = [("series", "id", f"series in ({names})")]
        places += [
            (each.name, own.name, "true")
            for each in tables_with_rows(con, "mapped")
            for own in each.columns
            if own.refers == entity
        ]
        for referring, name, condition in places:
            con.execute(
                f"""update mapped.{referring} as own set {name} = known.padded
                from (select trim({column}) as bare, min({column}) as padded from mapped.{table}
                    group by bare having count(*) = 1) as known
                where {condition} and own.{name} = known.bare"""
            )


def _settle_remarks(landing: Landing) -> None:
    """A column of a wide series that holds text is a remark, unless its header is an id."""
    if not landing.text_columns:
        return
    ids = " union ".join(f"select lower({column}) from mapped.{table}" for table, column in ENTITIES.values())
    known = {name for (name,) in landing.con.execute(ids).fetchall()}
    for found in landing.text_columns:
        if (found.column or "").lower() in known:
            landing.problems.add(found.file, found.row, found.column, found.text, structural=True)
        else:
            landing.note(f"{found.file}: the column '{found.column}' is no id and holds no series, so it is left out.")


def prepare(landing: Landing) -> None:
    """Fills `staged` from `mapped`."""
    con, models = landing.con, in_order(built_in("staged"))
    follow_steps(landing)
    create_staged_tables(con)
    for table in tables_with_rows(con, "mapped"):
        if f"staged.{table.name}" not in (model.name for model in models):
            con.execute(f"insert into staged.{table.name} by name {with_defaults(table, f'mapped.{table.name}')}")
    # Planning a view again for each model that reads it would take most of a small data set's load.
    (values,) = con.execute("select count(*) from mapped.series").fetchall()[0]
    between = "table" if values < FEW_VALUES else "view"
    with one_thread(con):  # a last digit can pick another of several equal optima
        for model in models:
            name = model.name.split(".")[1]
            if name in TABLES:
                con.execute(f"insert into {model.name} by name {with_defaults(TABLES[name], f'({model.sql()})')}")
            elif name in DERIVED:
                con.execute(f"insert into {model.name} by name select 0 as dataset_id, * from ({model.sql()})")
            elif model.empty_unless and not con.execute(f"{model.empty_unless} limit 1").fetchall():
                con.execute(f"create table {model.name} as from ({model.sql()}) limit 0")
            else:
                con.execute(f"create {between} {model.name} as {model.sql()}")
    landing.note(*sorted(note for (note,) in con.execute("from staged.notes").fetchall()))


def _require_tables(landing: Landing, formats: list[str]) -> None:
    """What a grid cannot do without. Published series and domains may stand alone."""

    def count(query: str) -> int:
        return int(landing.con.execute(f"select count(*) from {query}").fetchall()[0][0])

    if all(BY_NAME[name].supplement for name in formats):
        return
    given, source = landing.own_files, landing.name
    for name in ("nodes", "plants"):
        if name not in given and formats[0] == "case":
            landing.missing(source, name)
        elif name == "nodes" and not count("staged.nodes"):
            landing.problems.add(given.get(name, source), None, None, "there is no node. Add one", structural=True)
    if not count("staged.steps"):
        landing.problems.add(
            source, None, None, "no step is left. Check `options.start` and `options.end`", structural=True
        )
    elif (
        (landing.options.start or landing.options.end) and count("mapped.series") and not count("staged.stored_series")
    ):
        landing.problems.add(
            source,
            None,
            None,
            "the series lie outside `options.start` and `options.end`. Correct these",
            structural=True,
        )
    if formats[0] != "case":
        return
    if "lines" not in given and count("staged.nodes") > 1 and not count("staged.ntc") + count("staged.domain_rows"):
        landing.missing(source, "lines", "For a system without AC lines, a header alone will do.")
    has_demand = count("(from staged.series where series = 'demand' limit 1)") or count(
        "staged.nodes where demand_mw <> 0"
    )
    if not has_demand and not given.keys() & {"demand", "demand_bids"}:
        landing.missing(source, "demand", "Or give demand_bids, zonal_demand, or demand_mw in nodes.")


def _own_names(con: Connection, mappings: list[Model]) -> OwnNames:
    """What a user's file calls our columns: as a mapping's header says, or else the one column that gives it."""
    from sqlglot import exp  # only a problem needs it

    names: OwnNames = {}
    for model in mappings:
        table = model.name.split(".")[1]
        if table not in TABLES:
            continue
        own = {}
        for select in model.query.selects:
            used = {column.name for column in select.find_all(exp.Column) if "mva" not in column.name}
            if len(used) == 1:
                own[select.alias_or_name] = used.pop()
        for (file,) in con.execute(f"select distinct source_file from {model.name}").fetchall():
            names[file, table] = own | model.columns
    return names


def report_problems(
    con: Connection, checks: Iterable[str], problems: Problems, own_names: Callable[[], OwnNames] = dict
) -> None:
    for query in checks:
        try:
            rows = con.execute(
                f"""select source_file, source_row, table_name, column_name, problem,
                    if(row_number() over in_order = {SHOWN_A_CAUSE}, count(*) over kind - {SHOWN_A_CAUSE}, 0) as more
                from ({query})
                window kind as (partition by source_file, regexp_replace(problem, {literal(PARTICULARS)}, '', 'g')),
                    in_order as (kind order by source_row, column_name)
                qualify row_number() over in_order <= {SHOWN_A_CAUSE}
                order by source_file, source_row, column_name""",
            ).fetchall()
        except duckdb.OutOfRangeException:
            if not problems:
                raise
            continue  # absurd values, which an earlier check has named
        for file, row, table, column, problem, more in rows:
            own = own_names().get((file, table), {})
            problems.add(file or "the data", row, own.get(column, column), _reworded(problem, own), more=more)


def _reworded(problem: str, own: dict[str, str]) -> str:
    """With the file's names for our columns. Quoted cells stay as they are."""
    return re.sub(r"'[^']*'|\w+_\w+", lambda word: own.get(word[0], word[0]), problem)
