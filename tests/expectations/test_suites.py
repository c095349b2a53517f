"""A study's own suites of ordinary expectations, and Data Docs."""

import json
import re

import pytest

import gridmart
from gridmart.errors import InputError
from tests.helpers import column, main, rows, study_file, two_nodes

SCENARIOS = '[scenario]\nuniform.market = "uniform"\nnodal.market = "nodal"\n'
SUITES = """
[suite.prices]
table = "mart.zonal_prices"
where = "stage = 'market'"
expectations = [
    { type = "expect_column_values_to_be_between", column = "price", max_value = 40 },
    { type = "expect_column_mean_to_be_between", column = "price", min_value = 20, severity = "warning" },
]
[suite.fleet]
table = "staged.plants"
file = "fleet.json"
on_failure = "warn"
[suite.load]
table = "staged.demand"
expectations = [{ type = "expect_column_max_to_be_between", column = "demand_mw", min_value = 100, max_value = 100 }]
[suite.moves]
table = "mart.moves"
expectations = [{ type = "expect_column_values_to_be_between", column = "up_mw", max_value = 40 }]
"""
NAME = "<b>$x</b>"


def test_suites_block_or_warn_and_data_docs_show_them(db, tmp_path, capsys):
    fleet = {"type": "expect_column_values_to_be_in_set", "kwargs": {"column": "plant", "value_set": ["cheap"]}}
    (tmp_path / "fleet.json").write_text(json.dumps({"name": "fleet", "expectations": [fleet]}))
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "moves.sql").write_text("-- table: x\nselect run_id, redispatch.up_mw from mart.redispatch")
    source = two_nodes(plants=f"plant,node,capacity_mw,marginal_cost\ncheap,a,200,10\n{NAME},b,200,50")
    assert main("run", study_file(tmp_path, source, SCENARIOS + SUITES), "--db", db) == 1
    assert column(db, "select scenario from mart.scenarios") == ["uniform"]
    found = "select scenario, check_name, outcome, example from mart.checks where check_name like 'suite%' order by all"
    assert [(scenario, name.split(".")[1], *rest) for scenario, name, *rest in rows(db, found)] == [
        ("nodal", "fleet", "warned", NAME),
        ("nodal", "load", "passed", None),
        ("nodal", "moves", "skipped", None),
        ("nodal", "prices", "passed", None),
        ("nodal", "prices", "failed", "50.0"),
        ("uniform", "fleet", "warned", NAME),
        ("uniform", "load", "passed", None),
        ("uniform", "moves", "passed", None),
        ("uniform", "prices", "warned", "10.0"),
        ("uniform", "prices", "passed", None),
    ]
    assert "WARNING: uniform: suite.prices.expect_column_mean_to_be_between(price)" in capsys.readouterr().err

    for _ in range(2):
        assert main("data-docs", "--out", tmp_path / "docs", "--db", db) == 0
    pages = {page.name: page.read_text(encoding="utf-8") for page in (tmp_path / "docs").iterdir()}
    assert set(re.findall(r'href="([^#"]+)"', "".join(pages.values()))) == set(pages)
    assert any("values must be less than or equal to" in page and "50.0" in page for page in pages.values())
    statuses = [re.findall(r"Status:(?:\s|<[^>]*>)*(\w+)", page) for page in pages.values()]
    assert ["Warned"] in statuses and ["Failed"] in statuses
    assert any("audit.congestion_rent" in page for page in pages.values())
    assert any("&lt;b&gt;$x&lt;/b&gt;" in page for page in pages.values())
    assert not any(re.search(r"<b>|<script|<link|src=", page) for page in pages.values())
    assert main("data-docs", "--out", tmp_path, "--db", db) == 2


def test_a_mistake_in_a_suite_is_named_before_anything_is_solved(three_node):
    between = {"type": "expect_column_values_to_be_between", "column": "price", "max_value": 1}
    for keys, message in (
        ({"table": "mart.prizes"}, r"\[suite.s\]: there is no table 'mart.prizes'. Did you mean 'mart.prices'"),
        ({"where": "stge = 1"}, r"`where` is not a condition: .*stge"),
        ({"expectations": [between | {"column": "prize"}]}, r"expectation 1: .* no column 'prize'. Did you mean"),
        ({"expectations": [between | {"type": "expect_values_between"}]}, r"has no 'expect_values_between'. Did you"),
        ({"expectations": [between | {"maximum": 1}]}, r"expectation 1: `maximum`: extra fields"),
        ({"expectations": []}, r"there is no expectation"),
        ({"on_failure": "stop"}, r'`on_failure` cannot be "stop". It takes: "block", "warn"'),
    ):
        suite = {"table": "mart.prices", "expectations": [between]} | keys
        study = {"dataset": {"path": two_nodes()}, "scenario": {"s": {"market": "nodal"}}, "suite": {"s": suite}}
        with pytest.raises(InputError, match=message):
            gridmart.run(study, db=three_node)
    assert len(gridmart.runs(db=three_node)) == 5
