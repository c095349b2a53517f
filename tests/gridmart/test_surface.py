"""What programs may rely on. `surface.txt` may gain lines; changing or removing one breaks somebody's program."""

import argparse
import inspect
from dataclasses import fields
from pathlib import Path

import gridmart
from gridmart.cli import parser
from gridmart.flows.study.file import DatasetSection, StudySection
from gridmart.flows.study.keys import keys
from gridmart.flows.study.suites import SuiteSection
from gridmart.solvers.blocks.hooks import Model
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.assembly.recipe import Recipe
from gridmart.warehouse.inputs.case_format import SERIES, TABLES
from gridmart.warehouse.inputs.loading import Dataset
from tests.helpers import rows

PINNED = Path(__file__).with_name("surface.txt")


def surface(db):
    for name in gridmart.__all__:
        yield f"api {name}"
        member = getattr(gridmart, name)
        for place, each in enumerate(
            inspect.signature(member).parameters.values() if inspect.isfunction(member) else ()
        ):
            default = "" if each.default is each.empty else f" = {each.default!r}"
            yield f"api {name} {'keyword' if each.kind is each.KEYWORD_ONLY else place} {each.name}{default}"
    for kind in (Dataset, Model):
        yield from (
            f"api {kind.__name__}.{name}"
            for name in sorted({*vars(kind), *(each.name for each in fields(kind))})
            if name[0] != "_"
        )
    (commands,) = (action for action in parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        yield from (f"command {name} {(action.option_strings or [action.metavar])[-1]}" for action in command._actions)
    for section, model in (
        ("study", StudySection),
        ("dataset", DatasetSection),
        ("scenario", Settings),
        ("suite", SuiteSection),
        ("recipe", Recipe),
    ):
        yield from (
            f"key {section}.{name}" + ("" if field.is_required() else f" = {field.default!r}")
            for name, field in keys(model)
        )
    yield from (f"input {table.name}.{column.name}" for table in TABLES.values() for column in table.columns)
    yield from (f"input {name}" for name in SERIES)
    columns = (
        "select table_name, column_name, data_type from duckdb_columns() where schema_name = 'mart'"
        " order by 1, column_index"
    )
    yield from (f"mart {table}.{column} {kind}" for table, column, kind in rows(db, columns))


def test_the_public_surface_is_pinned(example):
    pinned, found = set(PINNED.read_text().splitlines()), set(surface(example("three_node")))
    assert sorted(pinned - found) == [], "these were promised"
    assert sorted(found - pinned) == [], f"add these to {PINNED.name}"
