"""Rewrites the generated parts of the reference pages from the code: `make docs`."""

import argparse
import inspect
import json
import re
import tempfile
from pathlib import Path

from pydantic import BaseModel

import gridmart
from gridmart.cli import parser
from gridmart.flows.study.file import DatasetSection, StudySection
from gridmart.flows.study.inheriting import Lineage
from gridmart.flows.study.keys import allowed, keys
from gridmart.flows.study.suites import SuiteSection
from gridmart.solvers.system.settings import Capacity, Closure, Polygons, Settings
from gridmart.warehouse.assembly.recipe import Recipe
from gridmart.warehouse.inputs.case_format import SERIES, TABLES
from gridmart.warehouse.inputs.declarations import Column
from gridmart.warehouse.inputs.readers import FORMATS
from gridmart.warehouse.inputs.readers.fields import Format
from gridmart.warehouse.scenario.new_rows import FURTHER_COLUMNS

FOLDER = Path(__file__).parent
PART = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(header: list[str], rows) -> str:
    lines = [header, ["---"] * len(header), *([cell.replace("|", "\\|") for cell in row] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def key_table(model: type[BaseModel], elsewhere: str | tuple[()] = ()) -> str:
    def default(field) -> str:
        return (
            "required"
            if field.is_required()
            else ""
            if field.default in (None, [], {})
            else f"`{json.dumps(field.default)}`"
        )

    rows = [
        [f"`{name}`", allowed(field.annotation, field.metadata), default(field), field.description]
        for name, field in keys(model)
        if not name.startswith(elsewhere)
    ]
    return table(["Key", "Takes", "Default", "Meaning"], rows)


def column_default(column: Column) -> str:
    if column.required:
        return "required" + "*" * bool(column.unless)
    known = {
        "'inf'::double": "no limit",
        "coalesce(shift_deg, 0)": "shift_deg",
        "coalesce(fuel, 'other')": "its fuel",
        "coalesce(storage_mwh, 0) / 2": "half full",
        "greatest(capacity_mw, 0)": "capacity_mw",
        "coalesce(efficiency, 1)": "efficiency",
        "plant": "its id",
        "coalesce(marginal_cost, 0)": "marginal_cost",
        "coalesce(storage_mwh, 0) > 0": "whether it has storage_mwh",
        "coalesce(weight_hours, duration_hours)": "weight_hours",
        "coalesce(weight_hours / duration_hours, 1)": "weight_hours / duration_hours",
    }
    if column.name == "committable":
        return "whether it has a start cost or a minimum time"
    return known.get(column.default, (column.default or "").strip("'"))


def input_tables() -> str:
    def rows(columns):
        for each in columns:
            choices = f" One of: {', '.join(each.choices)}." if each.choices else ""
            yield [f"`{each.name}`", column_default(each), each.meaning + choices]

    return "\n".join(
        f"### {each.name}\n\n{each.meaning}\n\n{table(['Column', 'Default', 'Meaning'], rows(each.columns))}"
        for each in TABLES.values()
    )


def input_series() -> str:
    rows = [
        [
            f"`{name}`" + f", `{name}_forecast`" * (f"{name}_forecast" in SERIES),
            f"`{kind.of}`",
            f"`{kind.value.name}`",
            kind.value.meaning,
        ]
        for name, kind in SERIES.items()
        if not name.endswith("_forecast")
    ]
    return table(["Series", "By", "Value", "Meaning"], rows)


def format_fields(source: Format) -> str:
    def listed(names) -> str:
        return ", ".join(f"`{name}`" for name in names)

    def off(value) -> str:
        return "empty" if value is None else json.dumps(value)

    rows = [
        [
            f"`{fields.table}`",
            ", ".join(
                " or ".join(f"`{name}`" for name in (each.name, *each.aliases)) + " (t)" * (each.name in fields.series)
                for each in fields.used
            ),
            listed(fields.harmless.split()),
            ", ".join(f"`{name}` ({off(value)})" for name, value in fields.unsupported.items()),
        ]
        for fields in source.tables
    ]
    kinds = {"Harmless": source.harmless_tables, "Unsupported": source.unsupported_tables}
    tables = " ".join(f"{kind} tables: {listed(names)}." for kind, names in kinds.items() if names)
    return table(["Table", "Used", "Harmless", "Unsupported (off at)"], rows) + f"\n{tables}\n" * bool(tables)


def commands() -> str:
    (group,) = (action for action in parser()._actions if isinstance(action, argparse._SubParsersAction))
    parts = []
    for name, command in group.choices.items():
        rows = []
        for action in (action for action in command._actions if action.dest not in ("help", "db")):
            value = "" if action.nargs == 0 else action.metavar or "|".join(action.choices or [action.dest.upper()])
            rows.append([f"`{' '.join(filter(None, [*action.option_strings, value]))}`", action.help])
        arguments = f"\n{table(['Argument', 'Meaning'], rows)}" if rows else ""
        parts.append(f"## gridmart {name}\n\n{command.description[0].upper()}{command.description[1:]}.\n{arguments}")
    return "\n".join(parts)


def functions() -> str:
    parts = []
    for name, member in inspect.getmembers(gridmart, inspect.isfunction):
        if name in gridmart.__all__:
            signature = inspect.signature(member)
            bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            call = signature.replace(parameters=bare, return_annotation=signature.empty)
            parts.append(f"### {name}\n\n`{name}{call} -> {signature.return_annotation}`\n\n{inspect.getdoc(member)}\n")
    return "\n".join(parts)


def pages(db: Path) -> dict[Path, str]:
    """Each page as it should be. `db` is any warehouse without a sweep or models of a study's own."""
    parts = {
        "study": key_table(StudySection),
        "dataset": key_table(DatasetSection),
        "scenario": key_table(Settings),
        "lineage": key_table(Lineage),
        "closure": key_table(Closure, "source_"),
        "capacity": key_table(Capacity, "source_"),
        "polygons": key_table(Polygons, "outlines"),
        "further": table(
            ["Column", "Meaning"], ([f"`{each.name}`", each.meaning] for each in FURTHER_COLUMNS["plants"])
        ),
        "suite": key_table(SuiteSection),
        "recipe": key_table(Recipe, "options."),
        "tables": input_tables(),
        "series": input_series(),
        **{name: format_fields(source) for name, source in FORMATS.items()},
        "commands": commands(),
        "functions": functions(),
        "marts": gridmart.dictionary(db=db),
    }
    return {
        page: PART.sub(lambda found: f"{found[1]}{parts[found[2]]}{found[3]}", page.read_text(encoding="utf-8"))
        for page in FOLDER.glob("*.md")
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        gridmart.load(
            FOLDER.parent / "examples" / "cases" / "three_node", db=(warehouse := Path(scratch, "docs.duckdb"))
        )
        for path, text in pages(warehouse).items():
            path.write_text(text, encoding="utf-8")
