"""Builds the SQL models in the warehouse, ours and the studies' own, in the order of their dependencies."""

from collections.abc import Iterable
from dataclasses import dataclass

import duckdb

from gridmart.errors import InputError, suggest
from gridmart.warehouse.models.model import Model, in_order
from gridmart.warehouse.models.sweeps import build_sweeps
from gridmart.warehouse.models.twins import SHOWN, STEPS_OF, candidate_names, renamer, sees_pending_runs, twin
from gridmart.warehouse.store.connection import Connection, joins_as_written, literal, quote

SCHEMAS = ("intermediate", "mart", "audit")
_IS_FINAL = "Whether this stage is the scenario's last. Filter on it, or on one stage, before adding up."


@dataclass(frozen=True)
class Library:
    """gridmart's own models, and what the columns mean of the tables that they read."""

    models: list[Model]
    meanings: dict[str, dict[str, str]]  # by table and column


def stored_models(con: Connection) -> list[Model]:
    return [
        Model(name, source, study=study)
        for name, study, source in con.execute("select name, study, source from meta.models order by rowid").fetchall()
    ]


def build_models(con: Connection, ours: Library, study: str | None = None, own: Iterable[Model] = ()) -> None:
    """Brings the warehouse's models up to date, with `own` as this study's. Call it in a transaction."""
    stored = stored_models(con)
    kept = [model for model in stored if model.study not in (None, study)]
    # A study's model keeps its name, even where a later release has taken it too.
    held = {model.name for model in stored if model.study}
    wanted = {model.name: model for model in (*kept, *own) if model.name in held}
    for model in (*(model for model in ours.models if model.name not in wanted), *kept, *own):
        if (other := wanted.setdefault(model.name, model)).source != model.source:
            owner = f"the study '{other.study}'" if other.study else "gridmart"
            raise InputError(
                f"{model.origin or model.name}: {owner} already has a model {model.name}. Rename the file."
            )
    if set(stored) == set(wanted.values()):
        return
    models, unchanged = in_order(wanted.values()), set(stored)
    _drop_models(con, [model for model in stored if model.name not in wanted])
    _build(con, ours, models, _downstream(models, {model.name for model in models if model not in unchanged}))
    _register(con, models)


def upgrade_models(con: Connection, ours: Library) -> None:
    """Builds every model anew after a migration. Nothing that a study has added may keep the file from opening."""
    stored = stored_models(con)
    by_name = {model.name: model for model in (*ours.models, *(model for model in stored if model.study))}
    models = in_order(by_name.values())
    _drop_models(con, [model for model in stored if model.name not in by_name])
    _build(con, ours, models, set(by_name), keep_broken=True)
    _register(con, models)


def _drop_models(con: Connection, models: list[Model]) -> None:
    existing = _objects(con) if models else {}
    for model in models:
        for name in (model.name, *(twin(model.name, schema) for schema in STEPS_OF)):
            if name in existing:
                con.execute(f"drop {existing[name]} {name}")


def _register(con: Connection, models: list[Model]) -> None:
    con.execute("delete from meta.models")
    columns = [[getattr(model, name) for model in models] for name in ("name", "study", "source")]
    con.execute("insert into meta.models select unnest(?), unnest(?::varchar[]), unnest(?)", columns)


def rebuild(con: Connection, ours: Library, selection: Iterable[str]) -> list[str]:
    """The named models and everything that reads them; all models if none is named."""
    models = stored_models(con)
    chosen = [find_model(models, name) for name in selection] or models
    names = _downstream(models, {model.name for model in chosen})
    _build(con, ours, models, names)
    return [model.name for model in models if model.name in names]


def find_model(models: list[Model], name: str) -> Model:
    by_name = {model.name: model for model in models}
    for candidate in (name.lower(), *(f"{schema}.{name.lower()}" for schema in ("mart", "intermediate", "audit"))):
        if candidate in by_name:
            return by_name[candidate]
    raise InputError(f"There is no model '{name}'. {suggest(name if '.' in name else f'mart.{name}', by_name)}")


def add_run(con: Connection, models: list[Model], run_id: int) -> None:
    """Derives the studies' own `per_run` tables, once a run is stored whole. Its audits have derived ours."""
    for model in (model for model in models if model.kind == "per_run" and model.study):
        body = model.sql(renamer("candidate", candidate_names(models)))
        with joins_as_written(con):
            _execute(con, model, f"insert into {model.name} select * from ({body}\n) where run_id = {int(run_id)}")


def refresh(con: Connection) -> None:
    """After the published runs have changed."""
    for model in stored_models(con):
        if model.kind == "table":
            con.execute(f"delete from {model.name}")
            _execute(con, model, f"insert into {model.name} {model.sql()}")


def _downstream(models: list[Model], names: set[str]) -> set[str]:
    for model in models:
        if names.intersection(model.reads):
            names.add(model.name)
    return names


def _build(con: Connection, ours: Library, models: list[Model], names: set[str], keep_broken: bool = False) -> None:
    con.execute("; ".join(f"create schema if not exists {schema}" for schema in (*SCHEMAS, *STEPS_OF)))
    candidates = candidate_names(models)
    as_candidate = renamer("candidate", candidates)
    as_history = renamer("history", {model.name for model in models if model.name.startswith("mart.")})
    described = dict(ours.meanings)
    existing = _objects(con)
    first = {SHOWN, *STEPS_OF.values()}  # every copy of a mart reads one of these, and so does mart.sweeps
    for model in sorted(models, key=lambda model: model.name not in first):
        described[model.name] = _meanings(model, described)
        is_mart = model.name.startswith("mart.")
        if keep_broken and model.study and not _binds(con, model):
            continue
        if model.name in names:
            con.execute(f"drop {existing.get(model.name, 'view')} if exists {model.name}")
            kind = "table" if model.kind in ("table", "per_run") else "view"
            sql = model.sql(as_candidate) if sees_pending_runs(model) else model.sql()
            _execute(con, model, f"create {kind} {model.name} as {sql}")
            if is_mart:
                _execute(con, model, f"create or replace view {as_history(model.name)} as {model.sql(as_history)}")
            _comment(con, kind, model, described[model.name] if is_mart or model.study else {})
        if model.name == SHOWN:
            build_sweeps(con)
        if model.name in candidates:
            _execute(con, model, f"create or replace view {as_candidate(model.name)} as {model.sql(as_candidate)}")


def _meanings(model: Model, described: dict[str, dict[str, str]]) -> dict[str, str]:
    """By column: from its own header, or else from the first table that it reads and that describes the name."""
    meanings = {"stage": described["result.stages"]["stage"], "is_final": _IS_FINAL}
    for read in reversed(model.reads):
        meanings |= {column: text for column, text in described.get(read, {}).items() if text}
    return meanings | model.columns


def _objects(con: Connection) -> dict[str, str]:
    """By name: `view` or `table`."""
    found = con.execute(
        "select table_schema || '.' || table_name, if(table_type = 'VIEW', 'view', 'table')"
        " from information_schema.tables where table_catalog = current_database()"
    )
    return dict(found.fetchall())


def _binds(con: Connection, model: Model) -> bool:
    try:
        con.execute(f"describe {model.sql()}")
    except duckdb.ProgrammingError:
        return False
    return True


def _comment(con: Connection, kind: str, model: Model, descriptions: dict[str, str]) -> None:
    statements = [f"comment on {kind} {model.name} is {literal(model.description)}"]
    columns = con.sql(f"from {model.name}").columns if descriptions else []
    if model.study and model.kind == "per_run" and "run_id" not in columns:
        raise InputError(f"{model.origin or model.name}: a per_run model needs a column run_id.")
    statements += [
        f"comment on column {model.name}.{quote(column)} is {literal(descriptions[column])}"
        for column in columns
        if descriptions.get(column)
    ]
    con.execute(";\n".join(statements))


def _execute(con: Connection, model: Model, sql: str) -> None:
    try:
        con.execute(sql)
    except (duckdb.ProgrammingError, duckdb.DataError) as error:
        if model.study is None:
            raise
        reason = str(error).split("\nLINE")[0].strip()
        raise InputError(f"{model.origin or model.name}: {reason}") from error
