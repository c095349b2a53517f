"""The `[suite.NAME]` sections of a study file."""

import json
from pathlib import Path
from typing import Any, Literal

from gridmart.errors import InputError
from gridmart.expectations.suites import Suite
from gridmart.solvers.system.settings import Section, key
from gridmart.warehouse.inputs.parsing.sheet import read_text
from gridmart.warehouse.inputs.parsing.source import require_path
from gridmart.warehouse.store.connection import file_errors

_BESIDE_ARGUMENTS = ("type", "severity", "description", "notes", "meta")


class SuiteSection(Section):
    table: str = key(..., "A mart, as `mart.NAME`, or an input table or series, as `staged.NAME`.")
    where: str = key("true", "A SQL condition that picks the rows.")
    file: str | None = key(None, "A suite as Great Expectations saves it, relative to the study file.")
    expectations: list[dict[str, Any]] = key([], "Inline tables, each with an expectation's `type` and its arguments.")
    on_failure: Literal["block", "warn"] = key("block", "One with a `severity` below `critical` always only warns.")


def read_suite(name: str, section: SuiteSection, origin: str, folder: Path) -> Suite:
    written = [*(_saved(folder / section.file) if section.file else ()), *section.expectations]
    if not written:
        raise InputError(f"{origin}: there is no expectation. Give `expectations`, or a `file`.")
    expectations = []
    for place, each in enumerate(written, start=1):
        if not isinstance(each, dict) or not isinstance(each.get("type"), str):
            raise InputError(f'{origin}, expectation {place}: it needs a `type`, such as "expect_column_to_exist".')
        inline = {argument: value for argument, value in each.items() if argument not in (*_BESIDE_ARGUMENTS, "id")}
        kwargs = each["kwargs"] if isinstance(each.get("kwargs"), dict) else inline
        expectations.append({part: each[part] for part in _BESIDE_ARGUMENTS if part in each} | {"kwargs": kwargs})
    return Suite(name, origin, section.table.lower(), section.where, section.on_failure == "block", expectations)


def _saved(path: Path) -> list[Any]:
    require_path(path)
    with file_errors(path):
        text = read_text(path, str(path), None)
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}, column {error.colno} is not valid JSON: {error.msg}.") from error
    if not isinstance(content, dict) or not isinstance(content.get("expectations"), list):
        raise InputError(f"{path} has no list `expectations`. Save the suite with `suite.to_json_dict()`.")
    return list(content["expectations"])
