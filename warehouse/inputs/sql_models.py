"""The SQL models that go into a warehouse: ours, with the checks that the case format implies, and a study's own."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from gridmart.errors import InputError
from gridmart.warehouse.inputs.case_format import TABLES
from gridmart.warehouse.inputs.input_checks import input_checks
from gridmart.warehouse.inputs.parsing.sheet import read_text
from gridmart.warehouse.inputs.staged_tables import add_staged_columns, create_staged_tables
from gridmart.warehouse.models.census import census_sql
from gridmart.warehouse.models.model import Model, built_in, in_order
from gridmart.warehouse.models.runner import SCHEMAS, Library, build_models, stored_models, upgrade_models
from gridmart.warehouse.store.connection import Connection
from gridmart.warehouse.store.tables import FIXED

_SCHEMA_OF_FOLDER = {"": "mart", "mart": "mart", "intermediate": "intermediate", "audit": "audit", "checks": "audit"}


@cache
def our_library() -> Library:
    models = [Model("intermediate.census", census_sql())]
    for schema in SCHEMAS:
        models += built_in(schema)
    models += [Model(f"audit.{name}", source) for name, source in input_checks().items()]
    meanings = {table: {name: column.meaning for name, column in FIXED[table].items()} for table in FIXED}
    for table in TABLES.values():
        meanings[f"staged.{table.name}"] = {column.name: column.meaning for column in table.columns}
    return Library(models, meanings)


def upgrade(con: Connection) -> None:
    """What a migration leaves to the code: the staged tables' new columns, and the models."""
    create_staged_tables(con)
    add_staged_columns(con)
    upgrade_models(con, our_library())


def update_models(con: Connection, study: str | None, own: Iterable[Model]) -> None:
    """Call it in a transaction. Staged tables can only be outdated where our models are."""
    if not set(our_library().models) <= set(stored_models(con)):
        create_staged_tables(con)
        add_staged_columns(con)
    build_models(con, our_library(), study, own)


def study_models(folder: Path, study: str) -> list[Model]:
    """From a study's `models` folder. Its subfolders name the schema."""
    models = []
    for file in sorted(folder.rglob("*.sql")):
        subfolder, name = "/".join(file.relative_to(folder).parts[:-1]), file.stem.lower()
        if subfolder not in _SCHEMA_OF_FOLDER:
            raise InputError(
                f"{file}: models lie in `models`, or in its folders mart, intermediate or checks. Move it."
            )
        if not re.fullmatch(r"[a-z_][a-z0-9_]*", name):
            raise InputError(f"{file}: a model's name may have letters, digits and underscores. Rename the file.")
        source = read_text(file, str(file), None)
        schema = "audit" if Model("mart.any", source).is_check else _SCHEMA_OF_FOLDER[subfolder]
        models.append(Model(f"{schema}.{name}", source, str(file), study))
    in_order(models)  # invalid SQL is refused before anything is solved
    return models
