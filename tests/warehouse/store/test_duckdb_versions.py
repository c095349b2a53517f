"""DuckDB 1.5 and 2 each run gridmart, and read what the other wrote."""

import json
import lzma
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from gridmart.warehouse.models.portable import portable
from tests.helpers import CASES, COMMAND, column, main, study_file

ROWS_BY_MART = """if True:
    import duckdb, json, sys
    con = duckdb.connect(sys.argv[1], read_only=True)
    names = con.sql("select table_schema || '.' || table_name from information_schema.tables").fetchall()
    shown = [name for (name,) in names if name.split(".")[0] in ("mart", "history")]
    print(json.dumps([duckdb.__version__, {name: len(con.sql(f"from {name}").fetchall()) for name in shown}]))"""


@pytest.fixture
def duckdb_2():
    """The environment of a process that imports DuckDB 2."""
    folder = os.environ.get("GRIDMART_TEST_DUCKDB_2")
    if not folder:
        pytest.skip("GRIDMART_TEST_DUCKDB_2 names no folder with duckdb 2; `make test` sets it")
    paths = [str(Path(folder).absolute()), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


def rows_by_mart(db, env=None):
    return json.loads(subprocess.check_output([sys.executable, "-c", ROWS_BY_MART, db], env=env, text=True))


@pytest.mark.outside
def test_duckdb_2_migrates_runs_and_publishes_and_the_other_goes_on_from_there(duckdb_2, db, tmp_path):
    db.write_bytes(lzma.decompress(Path(__file__).with_name("format1.duckdb.xz").read_bytes()))
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "signs.sql").write_text("select if(price > 0, 'up', 'down') as sign from mart.zonal_prices")
    study = study_file(tmp_path, CASES / "three_node", '[scenario]\nfbmc.market = "fbmc"\nnodal.market = "nodal"')
    for arguments in (["run", study, "--scenario", "fbmc"], ["publish", tmp_path / "bi.duckdb"]):
        subprocess.run([*COMMAND, *arguments, "--db", db], env=duckdb_2, check=True)
    assert main("run", study, "--db", db) == 0
    assert column(db, "select scenario from mart.runs where study = 'study' order by run_id") == ["fbmc", "nodal"]
    for file in (db, tmp_path / "bi.duckdb"):
        (version, theirs), (_, ours) = rows_by_mart(file, duckdb_2), rows_by_mart(file)
        assert version.startswith("2.") and theirs == ours and ours["mart.signs"] and ours["mart.price_drivers"]


@pytest.mark.parametrize(
    "expression",
    [
        "if(1 < 2, 3, 4) * 2",
        "IF (false, [1, 2], if(true, list_value(3, 4), [5]))[2]",
        "if(true, {'a': 1, 'b': 2}, null).b",
        "if(false, 'if(a, b', 'it''s, (') -- if(, \n",
        "if(true /* , ) */, $$if(,$$, '') || nullif('a', 'b')",
    ],
)
def test_a_choice_is_written_as_case_and_keeps_its_value(expression):
    written = portable(f"select {expression}")
    assert written.startswith("select (case when ")
    assert duckdb.sql(written).fetchall() == duckdb.sql(f"select {expression}").fetchall()
