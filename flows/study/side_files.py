"""The files that a scenario names become part of its settings, so that its run records them."""

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from gridmart.errors import suggest
from gridmart.flows.study.keys import explain
from gridmart.solvers.system.settings import Capacity, Closure, Polygons, Settings
from gridmart.warehouse.inputs.case_format import ZONES
from gridmart.warehouse.inputs.declarations import Column, number, text
from gridmart.warehouse.inputs.loading import read_file
from gridmart.warehouse.inputs.outlines import read_outlines
from gridmart.warehouse.inputs.parsing.problems import Problems
from gridmart.warehouse.inputs.parsing.typed import PROVENANCE
from gridmart.warehouse.scenario.new_rows import columns_of

_ROW_MODELS: dict[str, type[BaseModel]] = {"close_plants": Closure, "capacities": Capacity}
TABLE_KEYS = (*_ROW_MODELS, "add_lines", "add_links", "add_plants")


def _columns(key: str) -> list[Column]:
    if key not in _ROW_MODELS:
        return columns_of(key.removeprefix("add_"))
    fields = {name: field for name, field in _ROW_MODELS[key].model_fields.items() if name not in PROVENANCE}
    return [number(name) if _is_number(field.annotation) else text(name) for name, field in fields.items()]


def _is_number(annotation: Any) -> bool:
    return annotation is float or any(map(_is_number, get_args(annotation)))


class SideFiles:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._rows = cache(self._read_rows)  # many scenarios of a study name one table

    def with_rows(self, content: dict[str, Any]) -> dict[str, Any]:
        """A scenario's keys, with each table of changes replaced by its rows."""
        if not isinstance(changes := content.get("changes"), Mapping):
            return content
        lists = {key: changes[key] for key in TABLE_KEYS if isinstance(changes.get(key), str | list)}
        rows = {
            key: [row for each in listed(given) for row in (self._rows(each, key) if isinstance(each, str) else [each])]
            for key, given in lists.items()
        }
        return content | {"changes": {**changes, **rows}}

    def _read_rows(self, file: str, key: str) -> list[dict[str, Any]]:
        columns, problems = _columns(key), Problems()
        frame, known = read_file(self.folder / file, columns), [column.name for column in columns]
        for name in (name for name in frame.columns if name not in (*known, *PROVENANCE)):
            problems.add(file, None, name, f"`changes.{key}` has no such column. {suggest(name, known)}")
        problems.raise_any(file)
        rows: list[dict[str, Any]] = [
            {name: value for name, value in row.items() if value is not None} | {"source_file": file}
            for row in frame.iter_rows(named=True)
        ]
        for row in rows if key in _ROW_MODELS else ():
            for column, problem in _row_problems(_ROW_MODELS[key], row):
                problems.add(file, row["source_row"], column, problem)
        problems.raise_any(file)
        return rows

    def with_layouts(self, settings: Settings) -> Settings:
        zones = settings.zones.model_copy(update={"polygons": list(map(self._drawn, settings.zones.polygons))})
        sections = {"zones": zones, "reduction": settings.reduction}
        for name, section in sections.items():
            if isinstance(file := getattr(section, "table", None), str):
                sections[name] = section.model_copy(update={"table": self._zone_by_node(file)})
        return settings.model_copy(update=sections)

    def _zone_by_node(self, file: str) -> dict[str, str]:
        frame, problems = read_file(self.folder / file, ZONES.columns), Problems()
        for row in frame.filter(frame["node"].is_duplicated()).iter_rows(named=True):
            problems.add(
                row["source_file"], row["source_row"], "node", f"'{row['node']}' is there more than once. Keep one row"
            )
        problems.raise_any(str(self.folder / file))
        return dict(zip(frame["node"], frame["zone"], strict=True))

    def _drawn(self, polygons: Polygons) -> Polygons:
        outlines = read_outlines(self.folder / polygons.file, polygons.field, polygons.names)
        return polygons.model_copy(update={"outlines": outlines})


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _row_problems(model: type[BaseModel], row: dict[str, Any]) -> Iterator[tuple[str | None, str]]:
    try:
        model.model_validate(row)
    except ValidationError as error:
        if (first := error.errors()[0])["loc"]:
            yield from ((column, f"it {problem}") for column, problem in explain(error, model))
        else:
            yield None, first["msg"].removeprefix("Value error, ")
