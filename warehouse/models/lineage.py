"""Where a model, or one of its columns, comes from."""

from collections.abc import Iterator

from sqlglot import exp
from sqlglot.errors import SqlglotError
from sqlglot.lineage import lineage

from gridmart.errors import InputError, suggest
from gridmart.warehouse.models.model import Model
from gridmart.warehouse.models.runner import find_model, stored_models
from gridmart.warehouse.store.connection import Connection


def trace(con: Connection, name: str) -> list[str]:
    """An indented tree of what a model, or `MODEL.COLUMN`, is made from."""
    models = stored_models(con)
    by_name = {model.name: model for model in models}
    if name.count(".") < 2 and ("." not in name or name.split(".")[0].lower() in ("mart", "intermediate", "audit")):
        model = find_model(models, name)
        readers = [other.name for other in models if model.name in other.reads]
        return [*_model_tree(by_name, model.name, 0, set()), *([f"read by: {', '.join(readers)}"] if readers else [])]
    model, column = find_model(models, name.rpartition(".")[0]), name.rpartition(".")[2].lower()
    schema: dict[str, dict[str, dict[str, str]]] = {}
    for db, table, each in con.execute(
        "select schema_name, table_name, column_name from duckdb_columns() where database_name = current_database()"
    ).fetchall():
        schema.setdefault(db, {}).setdefault(table, {})[each] = "unknown"
    known = con.sql(f"from {model.name}").columns
    if column not in known:
        raise InputError(f"{model.name} has no column '{column}'. {suggest(column, known)}")
    return list(_column_tree(by_name, schema, model.name, column, 0, set()))


def _model_tree(models: dict[str, Model], name: str, depth: int, seen: set[str]) -> Iterator[str]:
    yield "  " * depth + name + (" (as above)" if name in seen and name in models else "")
    if name in models and name not in seen:
        seen.add(name)
        for read in models[name].reads:
            yield from _model_tree(models, read, depth + 1, seen)


def _column_tree(
    models: dict[str, Model],
    schema: dict[str, dict[str, dict[str, str]]],
    name: str,
    column: str,
    depth: int,
    seen: set[str],
) -> Iterator[str]:
    label = f"{name}.{column}"
    yield "  " * depth + label + (" (as above)" if label in seen and name in models else "")
    if name not in models or label in seen:
        return
    seen.add(label)
    try:
        nodes = list(lineage(column, _by_position(models[name].query), schema=schema, dialect="duckdb").walk())
    except SqlglotError:
        yield "  " * (depth + 1) + f"(sqlglot cannot follow this query; it reads {', '.join(models[name].reads)})"
        return
    leaves = [
        (f"{node.source.db}.{node.source.name}", exp.to_column(node.name).name)
        for node in nodes
        if isinstance(node.source, exp.Table)
    ]
    for table, source in sorted(set(leaves)):
        yield from _column_tree(models, schema, table, source, depth + 1, seen)


def _by_position(query: exp.Query) -> exp.Query:
    """A copy in which the branches of each UNION BY NAME list the same columns, since sqlglot goes by position."""
    query = query.copy()
    for union in query.find_all(exp.Union):
        if union.args.get("by_name") and not isinstance(union.parent, exp.Union):
            branches = [
                each
                for each in union.find_all(exp.Select)
                if each.find_ancestor(exp.Select, exp.CTE) is union.find_ancestor(exp.Select, exp.CTE)
            ]
            if any(branch.is_star for branch in branches):
                continue
            names = dict.fromkeys(name for branch in branches for name in branch.named_selects)
            for branch in branches:
                own = {select.alias_or_name: select for select in branch.selects}
                branch.set("expressions", [own.get(name) or exp.alias_(exp.null(), name) for name in names])
    return query
