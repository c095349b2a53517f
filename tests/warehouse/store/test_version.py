"""What counts as changed code, and how much memory DuckDB may take."""

import shutil

import pytest

import gridmart
from gridmart.errors import InputError, RunError
from gridmart.warehouse.database import connect
from gridmart.warehouse.store import connection, version
from tests.helpers import ROOT, run, two_nodes


def test_an_edit_loads_or_solves_again_only_if_a_result_depends_on_it(tmp_path, monkeypatch):
    for folder in ("solvers", "warehouse", "models_sql", "expectations", "flows"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(version, "ROOT", tmp_path)
    fingerprints = {"loads": version.reading_fingerprint.__wrapped__, "solves": version.code_fingerprint.__wrapped__}
    for file, expected in {
        "models_sql/staged/matpower/lines.sql": {"loads", "solves"},
        "flows/run/siting.py": {"solves"},
        "models_sql/audit/losses.sql": {"solves"},
        "expectations/n1_replay.py": {"solves"},
        "solvers/stages.py": {"solves"},
        "warehouse/outputs/superset.py": set(),
        "models_sql/mart/runs.sql": set(),
    }.items():
        before = {name: fingerprint() for name, fingerprint in fingerprints.items()}
        (tmp_path / file).write_bytes((tmp_path / file).read_bytes() + b"\n")
        assert {name for name, fingerprint in fingerprints.items() if fingerprint() != before[name]} == expected, file


def test_changed_code_solves_again_on_the_data_that_is_loaded(db, monkeypatch):
    source, keys = two_nodes(), '[scenario.s]\nmarket = "nodal"'
    run(db, source, keys)
    monkeypatch.setattr("gridmart.flows.run.storing.code_fingerprint", lambda: "another")
    run(db, source, keys)
    assert gridmart.sql("select version from mart.runs", db=db)["version"].tolist() == [1, 1]


def test_the_memory_limit_follows_the_machine_or_its_setting(three_node, monkeypatch):
    def limit():
        with connect(three_node) as con:
            return con.execute("select current_setting('memory_limit')").fetchone()[0]

    monkeypatch.delenv("GRIDMART_MEMORY_LIMIT", raising=False)
    monkeypatch.setattr(connection, "_machine_megabytes", lambda _: 256 * 2**30 / 1e6 + 32)
    assert limit() == "8.0 GiB"
    monkeypatch.setenv("GRIDMART_MEMORY_LIMIT", "3GiB")
    assert limit() == "3.0 GiB"
    monkeypatch.setenv("GRIDMART_MEMORY_LIMIT", "20MB")
    with pytest.raises(RunError, match="Allow DuckDB more"), connect(three_node) as con:
        con.execute("select list(range) from range(10_000_000)")
    monkeypatch.setenv("GRIDMART_MEMORY_LIMIT", "plenty")
    with pytest.raises(InputError, match="GRIDMART_MEMORY_LIMIT is 'plenty'"):
        limit()
