"""From `raw` to the one schema in `staged`, inside a scratch database, with every problem on the way."""

from collections.abc import Iterable
from datetime import datetime

import duckdb
from sqlglot import exp

from warehouse.case_format import ENTITIES, SERIES, TABLES
from warehouse.connection import Connection, literal, quote
from warehouse.declarations import SQL_TYPES, Table
from warehouse.input_checks import input_checks
from warehouse.landing import Landing
from warehouse.models import Model, built_in, in_order
from warehouse.parsing.problems import SHOWN_A_COLUMN, Problems
from warehouse.parsing.times import to_utc

_PROVENANCE = "source_file varchar, source_row bigint"
_SERIES_COLUMNS = "series varchar, id varchar, time timestamp, value double"
_VARIABLES = {
    "varchar": ("zones", "susceptance"),
    "boolean": ("committable",),
    "timestamp": ("start", "end"),
    "double": ("step_minutes", "fill_gaps_hours", "wind_height_m", "roughness_m"),
}


def _columns(table: Table) -> str:
    return ", ".join(f"{quote(column.name)} {SQL_TYPES[column.kind]}" for column in table.columns)


def create_staged_tables(con: Connection) -> None:
    """Also gives an older warehouse the columns that it lacks."""
    con.execute("create schema if not exists staged")
    present = set(
        con.execute(
            "select table_name, column_name from duckdb_columns() where schema_name = 'staged'"
            " and database_name = current_database()"
        ).fetchall()
    )
    for table in TABLES.values():
        step = ", step integer" if table.name == "steps" else ""
        con.execute(
            f"create table if not exists staged.{table.name} (dataset_id integer, {_columns(table)}{step},"
            f" {_PROVENANCE})"
        )
        for column in table.columns:
            if (table.name, "dataset_id") in present and (table.name, column.name) not in present:
                con.execute(f"alter table staged.{table.name} add column {quote(column.name)} {SQL_TYPES[column.kind]}")
                con.execute(f"update staged.{table.name} set {quote(column.name)} = {column.default or 'null'}")
    con.execute(
        f"create table if not exists staged.series (dataset_id integer, {_SERIES_COLUMNS}, step integer, {_PROVENANCE})"
    )


def with_defaults(table: Table, relation: str) -> str:
    """Rows stay in their file's order, which ties are broken by."""
    filled = [
        f"coalesce({'lower' if column.choices else ''}({quote(column.name)}),"
        f" {column.default or 'null'}) as {quote(column.name)}"
        for column in table.columns
        if column.default or column.choices
    ]
    order = "time" if table.name == "steps" else "source_file, source_row"
    replaced = f"replace ({', '.join(filled)})" if filled else ""
    return f"select 0 as dataset_id, * {replaced} from {relation} order by {order}"


def stage(landing: Landing, formats: list[str]) -> None:
    con = landing.con
    for sql_type, names in _VARIABLES.items():
        for name in names:
            value = getattr(landing.options, name)
            con.execute(
                f"set variable {quote(name)} = ?::{sql_type}", [to_utc(value) if isinstance(value, datetime) else value]
            )
    con.execute(f"create schema mapped; create table mapped.series ({_SERIES_COLUMNS}, minutes double, {_PROVENANCE})")
    for table in TABLES.values():
        con.execute(f"create table mapped.{table.name} ({_columns(table)}, {_PROVENANCE})")

    grids, supplements = (
        [name for name in formats if name not in ("case", "jao")],
        [name for name in formats if name == "jao"],
    )
    mappings = [model for name in grids for model in _map(landing, name)]
    _map_own(landing)
    mappings += [model for name in supplements for model in _map(landing, name)]  # they look for the grid's ids
    _match_letter_case(con)
    _prepare(landing)
    _require_tables(landing, formats)
    if not landing.problems.structural:
        report_problems(con, input_checks().values(), landing.problems, _source_columns(con, mappings))


def _map(landing: Landing, name: str) -> list[Model]:
    con, models = landing.con, in_order(built_in(f"staged/{name}", name))
    con.execute(f"create schema {name}")
    for model in models:
        con.execute(f"create view {model.name} as {model.sql()}")
        target = model.name.split(".")[1]
        if target in (*TABLES, "series"):
            con.execute(f"insert into mapped.{target} by name from {model.name}")
    for model in models:
        if model.name.endswith(".notes"):
            landing.note(*sorted(note for (note,) in con.execute(f"from {model.name}").fetchall()))
        elif model.name.endswith(".problems"):
            for file, row, column, problem in con.execute(f"from {model.name} limit 1000").fetchall():
                landing.problems.add(file, row, column, problem)
    return models


def _map_own(landing: Landing) -> None:
    """A table or series in our own format replaces the one that an earlier source gave."""
    con = landing.con
    for name, file in landing.own_files.items():
        if name in TABLES:
            columns = ", ".join(quote(column.name) for column in TABLES[name].columns)
            con.execute(f"delete from mapped.{name}")
            con.execute(
                f"insert into mapped.{name} select {columns}, source_file, source_row from raw.{name}"
                " where source_file = ?",
                [file],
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


def _prepare(landing: Landing) -> None:
    con, models = landing.con, in_order(built_in("staged"))
    create_staged_tables(con)
    for table in TABLES.values():
        if f"staged.{table.name}" not in (model.name for model in models):
            con.execute(f"insert into staged.{table.name} by name {with_defaults(table, f'mapped.{table.name}')}")
    for model in models:
        name = model.name.split(".")[1]
        if name in TABLES:
            con.execute(f"insert into {model.name} by name {with_defaults(TABLES[name], f'({model.sql()})')}")
        elif name == "series":
            con.execute(f"insert into {model.name} by name select 0 as dataset_id, * from ({model.sql()})")
        else:
            con.execute(f"create view {model.name} as {model.sql()}")
    landing.note(*sorted(note for (note,) in con.execute("from staged.notes").fetchall()))


def _require_tables(landing: Landing, formats: list[str]) -> None:
    """What a grid cannot do without. Published series and domains may stand alone."""

    def count(query: str) -> int:
        return int(landing.con.execute(f"select count(*) from {query}").fetchall()[0][0])

    if set(formats) <= {"entsoe", "jao"}:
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
    elif (landing.options.start or landing.options.end) and count("mapped.series") and not count("staged.series"):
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
    if not given.keys() & {"demand", "demand_bids"} and not count("staged.series where series = 'demand'") + count(
        "staged.nodes where demand_mw <> 0"
    ):
        landing.missing(source, "demand", "Or give demand_bids, zonal_demand, or demand_mw in nodes.")


def _source_columns(con: Connection, mappings: list[Model]) -> dict[tuple[str, str, str], str]:
    """By file, table and column: what the user's file calls it, where one of its columns gives it."""
    names: dict[tuple[str, str, str], str] = {}
    for model in mappings:
        table = model.name.split(".")[1]
        if table in TABLES:
            files = [file for (file,) in con.execute(f"select distinct source_file from {model.name}").fetchall()]
            for select in model.query.selects:
                used = list(
                    dict.fromkeys(
                        column.name for column in select.find_all(exp.Column, bfs=False) if "mva" not in column.name
                    )
                )
                names |= {(file, table, select.alias_or_name): used[0] for file in files if len(used) == 1}
    return names


def report_problems(
    con: Connection, checks: Iterable[str], problems: Problems, source_columns: dict[tuple[str, str, str], str]
) -> None:
    for check in checks:
        try:
            rows = con.execute(
                f"""select source_file, source_row, table_name, column_name, problem, count(*) over same from ({check})
                window same as (partition by source_file, if(table_name = 'series', '', column_name))
                qualify row_number() over (same order by source_row, column_name) <= {SHOWN_A_COLUMN}"""
            ).fetchall()
        except duckdb.OutOfRangeException:
            if not problems.shown:
                raise
            continue  # absurd values, which an earlier check has named
        before = problems.counts.total()
        for file, row, table, column, problem, _ in rows:
            problems.add(file or "the data", row, source_columns.get((file, table, column), column), problem)
        if problems.counts.total() > before:
            totals = {(row[0], "" if row[2] == "series" else row[3]): row[5] for row in rows}
            problems.add_unlisted("", None, sum(totals.values()) - len(rows))
