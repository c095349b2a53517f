"""Great Expectations' Data Docs of a study's latest runs, drawn from the stored outcomes.

Its pages load scripts and styles from the web, and let a table's text through as HTML. These do neither.
"""

import json
import re
from collections import defaultdict
from html import escape
from pathlib import Path
from typing import Any

from gridmart.errors import InputError, suggest
from gridmart.expectations.library import great_expectations
from gridmart.warehouse.database import connect
from gridmart.warehouse.models.model import Model
from gridmart.warehouse.results.check_results import tally
from gridmart.warehouse.store.connection import Connection, file_errors

SQL_CHECKS = "SQL checks"
# Characters that mean something in HTML or in its templates pass through the renderers as private ones.
_HIDDEN = {character: chr(0xF0000 + place) for place, character in enumerate("<>&\"'$")}
_WARNED = chr(0xF0010)
_HEAD = """<head><meta charset="utf-8"><title>Data Docs</title>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 1100px; margin: 16px auto; padding: 0 24px; }
table { border-collapse: collapse; width: 100%; margin: 8px 0; }
th, td { text-align: left; padding: 5px 10px; border-bottom: 1px solid #e2e2e2; vertical-align: top; }
h5 { font-size: 19px; margin: 28px 0 4px; } h6 { font-size: 15px; margin: 8px 0 0; }
.badge { background: #eee; border-radius: 3px; padding: 0 4px; }
td:first-child .text-success::before { content: "passed"; color: #007a5a; font-style: normal; }
td:first-child .text-danger::before { content: "failed"; color: #b34700; font-style: normal; font-weight: bold; }
td:first-child .text-warning::before { content: "warned"; color: #8a6100; font-style: normal; font-weight: bold; }
.navbar, .col-lg-2, .modal, .collapse, [data-toggle=collapse], footer, [id$=subheader] i { display: none; }
</style></head>"""


def write_data_docs(db: Path, study: str | None, out: Path) -> Path:
    """Failed runs are among them. Returns the index page."""
    if out.is_file() or (out.is_dir() and any(out.iterdir()) and not any(out.glob("run-*-1.html"))):
        raise InputError(f"{out} holds something other than Data Docs. Give another `--out`.")
    pages, index = {}, []
    with connect(db, queue=False) as con:
        study, runs = _latest_runs(con, study)
        for run_id, scenario, status in runs:
            links = []
            for place, (suite, results) in enumerate(_results(con, run_id).items(), start=1):
                pages[f"run-{run_id}-{place}.html"] = _page(f"{scenario}, run {run_id}: {suite}", results)
                links.append(f'<a href="run-{run_id}-{place}.html">{escape(suite)}</a>')
            cells = [escape(scenario), run_id, status, tally(con, run_id), ", ".join(links)]
            index.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    header = "".join(f"<th>{name}</th>" for name in ("Scenario", "Run", "Status", "Checks", "Suites"))
    table = f"<table><tr>{header}</tr>{''.join(index)}</table>"
    pages["index.html"] = f"<!doctype html>{_HEAD}<h1>{escape(study)}</h1>{table}"
    with file_errors(out):
        out.mkdir(parents=True, exist_ok=True)
        for earlier in out.glob("run-*-*.html"):
            earlier.unlink()
        for name, text in pages.items():
            (out / name).write_text(text, encoding="utf-8")
    return out / "index.html"


def _latest_runs(con: Connection, study: str | None) -> tuple[str, list[tuple[int, str, str]]]:
    checked = con.execute(
        """select study, run_id, scenario, status from meta.runs where run_id in (select run_id from meta.checks)
        qualify run_id = max(run_id) over (partition by study, scenario) order by run_id"""
    ).fetchall()
    if not checked:
        raise InputError("No run has been checked in this warehouse yet. Run a study first.")
    chosen = study or checked[-1][0]
    if not (runs := [row[1:] for row in checked if row[0] == chosen]):
        raise InputError(f"There is no study '{chosen}'. {suggest(chosen, (row[0] for row in checked))}")
    return chosen, runs


def _results(con: Connection, run_id: int) -> dict[str, list[dict[str, Any]]]:
    """By suite, as Great Expectations writes them."""
    rows = con.execute(
        """select check_name, passed, blocking, offending_rows, example, skip_reason, validation, source
        from meta.checks left join meta.models on check_name = name
        where run_id = $1 or dataset_id = (select dataset_id from meta.runs where run_id = $1)
        order by passed, check_name""",
        [run_id],
    )
    suites: dict[str, list[dict[str, Any]]] = defaultdict(list, {SQL_CHECKS: []})
    for name, passed, blocking, offending_rows, example, skip_reason, validation, source in rows.fetchall():
        if validation:
            found = json.loads(validation)
            suites[f"{found['meta']['suite']} on {found['meta']['table']}"].append(found | {"blocking": blocking})
            continue
        sentences = [f"{name} must be empty.", Model(name, source or "").description]
        sentences += [f"Skipped: {skip_reason}."] if skip_reason else []
        sentences += [f"Such as: {example}"] if example else []
        config = {"type": "expect_table_row_count_to_equal", "kwargs": {"value": 0}, "description": " ".join(sentences)}
        result = {"observed_value": offending_rows}
        suites[SQL_CHECKS].append(
            {"success": passed, "blocking": blocking, "expectation_config": config, "result": result}
        )
    return suites


def _page(title: str, results: list[dict[str, Any]]) -> str:
    gx = great_expectations()
    from great_expectations.core import ExpectationSuiteValidationResult, ExpectationValidationResult, RunIdentifier
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
    from great_expectations.render.renderer import ValidationResultsPageRenderer
    from great_expectations.render.view import DefaultJinjaPageView

    title, passed = _hide(title), sum(each["success"] for each in results)
    results = [_with_mark(each) if not (each["success"] or each["blocking"]) else each for each in results]
    validation = ExpectationSuiteValidationResult(
        success=passed == len(results),
        results=[
            ExpectationValidationResult(
                each["success"], ExpectationConfiguration(**each["expectation_config"]), each["result"]
            )
            for each in _hide(results)
        ],
        suite_name=title,
        statistics={
            "evaluated_expectations": len(results),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(results) - passed,
            "success_percent": 100 * passed / len(results),
        },
        meta={"run_id": RunIdentifier(), "expectation_suite_name": title, "great_expectations_version": gx.__version__},
    )
    page: str = DefaultJinjaPageView().render(
        ValidationResultsPageRenderer().render(validation), show_how_to_buttons=False
    )
    body = re.sub(r"<script.*?</script>|<style.*?</style>|<img[^>]*>", "", page[page.index("<body") :], flags=re.DOTALL)
    body = re.sub(r'href="(\.\./|https?:)[^"]*"', 'href="index.html"', body)
    body = _with_warnings(body, has_failed=any(each["blocking"] and not each["success"] for each in results))
    return f"<!doctype html><html>{_HEAD}" + body.translate(
        {ord(hidden): escape(each) for each, hidden in _HIDDEN.items()}
    )


def _with_mark(result: dict[str, Any]) -> dict[str, Any]:
    """The mark passes through the renderers in the row's description, since they know only success and failure."""
    config = result["expectation_config"]
    described = config.get("description") or f"{config['type']}: {json.dumps(config['kwargs'], ensure_ascii=False)}"
    return result | {"expectation_config": config | {"description": _WARNED + described}}


def _with_warnings(body: str, has_failed: bool) -> str:
    """What only warns has not failed, and neither has a page with nothing worse."""
    rows = re.split(r"(?=<tr[ >])", body)
    body = "".join(row.replace("text-danger", "text-warning", 1) if _WARNED in row else row for row in rows)
    return (body if has_failed else re.sub(r"(Status:(?:\s|<[^>]*>)*)Failed", r"\1Warned", body)).replace(_WARNED, "")


def _hide(value: Any) -> Any:
    if isinstance(value, dict):
        return {_hide(name): _hide(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_hide(each) for each in value]
    return value.translate(str.maketrans(_HIDDEN)) if isinstance(value, str) else value
