"""The model runner and its tools, and users' own models and checks."""

from dataclasses import replace

import pytest

import gridmart
from gridmart.errors import InputError, RunError
from gridmart.warehouse.inputs.sql_models import our_library
from gridmart.warehouse.models.model import FOLDER, Model, built_in, in_order
from gridmart.warehouse.models.twins import renamer
from tests.helpers import CASES, column, main, rows, study_file
from tests.warehouse.inputs.samples import written


def test_dependencies_are_tables_and_not_ctes_and_a_circle_is_named():
    first = Model("mart.a", "with b as (select 1 from mart.c) select * from b")
    second = Model("mart.c", "select 1 from mart.a")
    assert first.reads == ["mart.c"]
    with pytest.raises(InputError, match="circle"):
        in_order([first, second])


def test_lineage_reaches_stored_columns(example, capsys):
    db = example("three_node")
    assert "result.dispatch.generation_mw" in gridmart.lineage("mart.dispatch.curtailed_mw", db=db)
    assert "result.balances.bid_max_price" in gridmart.lineage("summary.welfare", db=db)
    assert "result.dispatch.generation_mw" in gridmart.lineage("indicators.system_cost", db=db)
    assert main("lineage", "prices", "--db", db) == main("models", "--db", db) == 0
    assert "result.balances" in capsys.readouterr().out
    assert main("lineage", "prices.prize", "--db", db) == 2 and "Did you mean 'price'" in capsys.readouterr().err


def test_own_models_and_checks_join_the_graph(three_node, tmp_path):
    study = study_file(
        tmp_path, CASES / "three_node", '[scenario]\nnodal.market = "nodal"\nuniform.market = "uniform"', "own"
    )
    models = {
        "models/dearest.sql": """-- table: One row per scenario.
            -- top: Its highest price.
            select study, scenario, max(price) as top from mart.prices where stage = 'market' group by all;""",
        "models/checks/no_overload.sql": "select run_id, line from mart.line_flows where loading > 1.01",
    }
    written(tmp_path, models)
    with pytest.raises(RunError, match=r"'uniform' .* fails audit.no_overload with 1 rows"):
        gridmart.run(study, db=three_node)
    assert rows(three_node, "select scenario, top from mart.dearest where study = 'own'") == [("nodal", 50)]
    assert "| `top` | double | Its highest price. |" in gridmart.dictionary(db=three_node)
    assert "result.balances.price" in gridmart.lineage("dearest.top", db=three_node)
    assert "mart.dearest" in gridmart.rebuild("prices", db=three_node)

    written(tmp_path, {"models/dearest.sql": "select nothing from mart.prices"})
    with pytest.raises(InputError, match=r"dearest.sql: .*nothing"):
        gridmart.rebuild(db=three_node, study=study)
    assert column(three_node, "select top from mart.dearest where study = 'own'") == [50]
    (tmp_path / "models" / "dearest.sql").unlink()
    assert "mart.dearest" not in gridmart.rebuild(db=three_node, study=study)


CHAIN = {
    "models/intermediate/costs.sql": "select run_id, system_cost from mart.indicators join mart.sweeps using (run_id)",
    "models/intermediate/kept.sql": "-- table: One row per run.\nselect costs.* from intermediate.costs",
    "models/doubled.sql": "select run_id, 2 * system_cost as cost from intermediate.kept",
    "models/intermediate/ledger.sql": "-- per_run: One row per run.\nselect * from mart.doubled",
    "models/checks/through_views.sql": "select * from mart.doubled where cost > 11000",
    "models/checks/through_ledger.sql": "select * from intermediate.ledger where cost > 11000",
}


def test_an_own_check_sees_the_pending_run_through_any_chain_of_own_models(db, tmp_path):
    scenarios = '[scenario.s]\nmarket = ["nodal", "uniform"]\nredispatch.enabled = false'
    written(tmp_path, CHAIN)
    with pytest.raises(RunError, match=r"nodal.*through_ledger with 1 rows.*through_views with 1 rows"):
        gridmart.run(study_file(tmp_path, CASES / "three_node", scenarios), db=db)
    assert rows(db, "select * from mart.doubled") == [(2, 10800)]


def test_our_models_name_their_tables_as_a_parser_finds_them():
    library = {model.name for model in our_library().models}
    folders = {file.parent.relative_to(FOLDER).as_posix() for file in FOLDER.rglob("*.sql")}
    for model in (*our_library().models, *(model for folder in folders for model in built_in(folder, "any"))):
        parsed, rename = replace(model, study="parsed"), renamer("candidate", library)
        assert set(model.reads) == set(parsed.reads) and model.sql(rename) == parsed.sql(rename), model.origin
