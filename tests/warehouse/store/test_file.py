"""The warehouse file: who may hold it, what is not one, and its formats."""

import lzma
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import pytest

import gridmart
from gridmart.errors import InputError, RunError
from gridmart.warehouse.database import connect
from gridmart.warehouse.store import opening, schema
from tests.helpers import CASES, column, main, rows, study_file

FORMAT_1 = Path(__file__).with_name("format1.duckdb.xz")
COLUMNS = """select schema_name, table_name, if(schema_name = 'result', 0, column_index), column_name, data_type
    from duckdb_columns()
    where schema_name in ('meta', 'result', 'mart', 'audit') and table_name <> 'sweeps' order by all"""


@pytest.mark.parametrize(
    "query",
    [
        "delete from meta.runs",
        "create table mart.mine as select 1",
        "select 1; drop view mart.summary",
        "copy mart.summary to 'stolen.csv'",
        "attach 'other.duckdb'",
        "select * from read_text('test.duckdb')",
        "select nextval('meta.run_ids')",
        "set enable_external_access = true",
        "install httpfs",
        "select 'ü', * from enable_logging(storage='file', storage_path='logs'); select 1",
        "from \"ENABLE_profiling\" /* a call */ (save_location='profile.json')",
    ],
)
def test_sql_cannot_change_anything(three_node, query, monkeypatch):
    monkeypatch.chdir(three_node.parent)
    before = three_node.read_bytes()
    assert main("sql", query, "--db", three_node) == 2
    assert three_node.read_bytes() == before and os.listdir() == [three_node.name]


def test_what_is_not_our_warehouse_is_left_alone(three_node, tmp_path):
    (tmp_path / "notes.duckdb").write_text("my notes")
    duckdb.connect(tmp_path / "theirs.duckdb").execute("create table t as select 1").close()
    duckdb.connect(three_node).execute("update meta.format set version = 99").close()
    for name, message in (
        ("notes", "not a gridmart warehouse"),
        ("theirs", "not a gridmart warehouse"),
        ("test", "from a newer gridmart"),
    ):
        path = tmp_path / f"{name}.duckdb"
        before = path.read_bytes()
        with pytest.raises(InputError, match=message):
            gridmart.load(CASES / "six_bus", db=path)
        with pytest.raises(InputError, match=message):
            gridmart.sql("select 1", db=path)
        assert path.read_bytes() == before


def test_another_program_that_holds_it_is_named(three_node, monkeypatch):
    monkeypatch.setattr(opening, "PATIENCE_SECONDS", 0.3)
    script = "import duckdb, sys; con = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script, three_node], stdin=-1, stdout=-1, text=True) as holder:
        holder.stdout.readline()
        with pytest.raises(RunError, match=rf"held by .*python.*\(PID {holder.pid}\).*gridmart publish"):
            gridmart.delete_runs([1], db=three_node)
        holder.communicate("\n")
    assert gridmart.delete_runs([1], db=three_node) == [1]


@pytest.mark.skipif(os.name == "nt", reason="folders have no write bit")
def test_a_read_only_folder_can_be_queried_and_says_why_not_written(example):
    script = """if True:
        import os, sys, filelock, gridmart.cli, gridmart.warehouse.results.maintenance
        gridmart.cli.main(["sql", "select 1", "--db", sys.argv[1]])  # imports all while it may still read the code
        if os.geteuid() == 0:
            os.setuid(65534)
        print([gridmart.cli.main([*command, "--db", sys.argv[1]]) for command in (["sql", "from mart.runs"],
            ["delete", "1"])])"""
    with tempfile.TemporaryDirectory() as folder:
        db = shutil.copy(example("three_node"), folder)
        Path(folder).chmod(0o555)
        done = subprocess.run([sys.executable, "-c", script, db], capture_output=True, text=True)
    assert done.stdout.endswith("[0, 2]\n") and "change its permissions" in done.stderr, done.stderr


def test_deleting_and_compacting(three_node, capsys):
    assert main("runs", "4", "--db", three_node) == 0 and 'fbmc.base_case = "zero_exchange"' in capsys.readouterr().out
    assert main("delete", "1", "77", "--db", three_node) == 2 and len(gridmart.runs(db=three_node)) == 5
    kept = rows(three_node, "from mart.summary where run_id > 2 order by all")
    assert main("delete", "1", "2", "--db", three_node) == 0
    before, after = gridmart.compact(db=three_node)
    assert after < before and rows(three_node, "from mart.summary order by all") == kept
    gridmart.run(study_file(three_node.parent, CASES / "three_node", '[scenario.new]\nmarket = "nodal"'), db=three_node)
    assert column(three_node, "select max(run_id) from mart.runs") == [6]


@pytest.fixture
def format_1(db):
    db.write_bytes(lzma.decompress(FORMAT_1.read_bytes()))
    return db


def test_a_warehouse_of_format_1_opens_whole_and_takes_new_runs(format_1, tmp_path):
    costs = "select scenario, round(market_cost) from mart.indicators where study = 'three_node' order by all"
    expected = [("fbmc", 5700), ("no_trade", 6800), ("nodal", 5700), ("ntc_from_grid", 5700), ("uniform", 5400)]
    assert rows(format_1, costs) == expected
    gridmart.run(study_file(tmp_path, CASES / "six_bus", '[scenario.new]\nmarket = "nodal"'), db=format_1)
    assert rows(format_1, costs) == expected and len(gridmart.publish(tmp_path / "copy.duckdb", db=format_1)) > 50


def test_a_migrated_warehouse_has_the_tables_of_a_new_one_and_all_its_rows(format_1, example):
    def counts(con):
        tables = con.sql(
            "select schema_name || '.' || table_name from duckdb_tables() union select 'staged.series'"
        ).fetchall()
        return {name: con.sql(f"from {name}").shape[0] for (name,) in tables if name != "meta.models"}

    with duckdb.connect(format_1, read_only=True) as con:
        before = counts(con)
    assert main("sql", "create table mart.mine as select 1", "--db", format_1) == 2  # migrated, and still read-only
    with duckdb.connect(format_1, read_only=True) as con:
        assert counts(con).items() >= before.items()
    assert rows(format_1, COLUMNS) == rows(example("three_node"), COLUMNS)
    checks = column(format_1, "select 'audit.' || view_name from duckdb_views() where schema_name = 'audit'")
    assert rows(format_1, " union all ".join(f"select '{check}' from {check}" for check in checks)) == []
    assert gridmart.report(format_1.with_name("report.html"), db=format_1).stat().st_size > 0


@pytest.mark.parametrize("version", range(2, schema.FORMAT + 1))
def test_a_later_format_keeps_every_row_and_spreads_no_demand_twice(db, version, example):
    def counts(con):
        names = con.sql(
            "select table_schema || '.' || table_name from information_schema.tables"
            " where table_schema in ('raw', 'staged', 'result') or table_name in ('dispatch', 'prices', 'cnecs')"
        ).fetchall()
        return {name: con.sql(f"from {name}").shape[0] for (name,) in names}

    db.write_bytes(lzma.decompress(FORMAT_1.with_name(f"format{version}.duckdb.xz").read_bytes()))
    demand = "select id, step, value from staged.series where series = 'demand' order by all"
    with duckdb.connect(db, read_only=True) as con:
        before, spread = counts(con), con.sql(demand).fetchall()
    assert rows(db, demand) == spread and len(spread) == {2: 6, 3: 24, 4: 8, 5: 3, 6: 3, 7: 3, 8: 3}[version]
    declared = (
        "select table_name, column_name from duckdb_columns() where schema_name in ('meta', 'result') order by all"
    )
    assert rows(db, declared) == rows(example("three_node"), declared), "a new column needs a higher FORMAT"
    with duckdb.connect(db, read_only=True) as con:
        after = counts(con)
    # The census also counts the rows that a migration adds.
    assert after.pop("result.row_counts") >= before.pop("result.row_counts") and after.items() >= before.items()
    checks = column(db, "select name from meta.models where source like '-- check%'")
    assert rows(db, " union all ".join(f"select '{check}' from {check}" for check in checks)) == []


def test_a_migration_follows_a_backup_and_is_all_or_nothing(format_1, monkeypatch):
    original = format_1.read_bytes()
    with monkeypatch.context() as patch:
        patch.setitem(schema.MIGRATIONS, 2, "delete from result.solves; select error('half way')")
        with pytest.raises(duckdb.Error, match="half way"), connect(format_1):
            pass
    assert format_1.with_name("test.duckdb.format1.backup").read_bytes() == original
    assert rows(format_1, "select version, (select count(*) > 0 from result.solves) from meta.format") == [
        (schema.FORMAT, True)
    ]


def test_an_old_warehouse_opens_though_a_studys_model_no_longer_builds(format_1):
    with duckdb.connect(format_1) as con:
        con.execute("create table mart.mine as select 7 as kept")
        con.execute("insert into meta.models values ('mart.mine', 'old', '-- table: x\nselect gone from mart.summary')")
    assert column(format_1, "select kept from mart.mine") == [7]


def test_an_old_warehouse_that_cannot_be_written_is_read_through_a_copy(format_1, monkeypatch):
    monkeypatch.setattr(opening, "_is_writable", lambda path: False)
    original = format_1.read_bytes()
    assert column(format_1, "select distinct format from meta.runs") == [1]
    assert format_1.read_bytes() == original and os.listdir(format_1.parent) == [format_1.name]


@pytest.mark.outside
def test_duckdb_1_4_reads_every_mart(rich):
    folder = os.environ.get("GRIDMART_TEST_DUCKDB_14")
    if not folder:
        pytest.skip("GRIDMART_TEST_DUCKDB_14 names no folder with duckdb 1.4; `make test-outside` sets it")
    script = """if True:
        import duckdb, sys
        con = duckdb.connect(sys.argv[1], read_only=True)
        names = con.sql("select schema_name || '.' || view_name from duckdb_views() where not internal").fetchall()
        print(duckdb.__version__, sum(len(con.sql(f"from {name}").fetchall()) for (name,) in names if
            name.startswith("mart.")))"""
    version, count = subprocess.check_output(
        [sys.executable, "-c", script, rich], env=os.environ | {"PYTHONPATH": folder}, text=True
    ).split()
    marts = column(rich, "select view_name from duckdb_views() where schema_name = 'mart'")
    assert version.startswith("1.4.") and [int(count)] == column(
        rich, "select " + " + ".join(f"(select count(*) from mart.{name})" for name in marts)
    )
