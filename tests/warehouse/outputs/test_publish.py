"""Copies for BI tools: whole, described, and never in a run's way."""

import subprocess
import sys
import threading

import duckdb
import psycopg
import pyarrow.parquet as pq
import pytest
import sqlalchemy

import gridmart
from gridmart.errors import InputError
from tests.helpers import CASES, column, free_port, main, study_file

COUNT = "select count(*) from mart.scenarios"


def test_a_duckdb_copy_is_replaced_under_a_connected_reader(three_node, tmp_path):
    copy = tmp_path / "bi.duckdb"
    gridmart.publish(copy, db=three_node)
    script = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); input();"
        f" print(c.execute({COUNT!r}).fetchone()[0])"
    )
    with subprocess.Popen([sys.executable, "-c", script, copy], stdin=-1, stdout=-1, text=True) as reader:
        reader.stdout.readline()
        gridmart.delete_runs([1], db=three_node)
        gridmart.publish(copy, db=three_node)
        assert reader.communicate("\n")[0].strip() == "5"
    with duckdb.connect(copy, read_only=True) as con:
        assert con.execute(COUNT).fetchone() == (4,)
        assert con.execute(
            "select count(*) from duckdb_columns() where schema_name = 'mart' and comment is null"
        ).fetchone() == (0,)


def test_a_parquet_folder_is_switched_whole(three_node, tmp_path):
    for run_id in (1, 2, 3):
        gridmart.delete_runs([run_id], db=three_node)
        marts = gridmart.publish(tmp_path / "bi", db=three_node)
    assert sorted(file.stem for file in (tmp_path / "bi").glob("*.parquet")) == sorted(marts)
    assert pq.read_metadata(tmp_path / "bi" / "scenarios.parquet").num_rows == 2
    assert b"one more MWh" in pq.read_metadata(tmp_path / "bi" / "prices.parquet").metadata[b"column:price"]
    assert len(list(tmp_path.glob(".bi-*"))) <= 2


def test_nothing_else_is_overwritten(three_node, tmp_path):
    duckdb.connect(tmp_path / "theirs.duckdb").close()
    for target in (three_node, tmp_path, tmp_path / "theirs.duckdb", CASES, "s3://bucket"):
        with pytest.raises(InputError):
            gridmart.publish(target, db=three_node)


def test_postgres_readers_see_one_whole_publication_and_block_none(postgres, three_node):
    gridmart.publish(postgres, db=three_node)
    engine = sqlalchemy.create_engine(postgres.replace("postgresql:", "postgresql+psycopg:"))
    both = f"select ({COUNT}), (select count(distinct scenario) from mart.prices)"
    gridmart.delete_runs([1], db=three_node)
    with engine.begin() as open_transaction:
        assert open_transaction.exec_driver_sql(both).one() == (5, 5)
        second, seen = threading.Thread(target=gridmart.publish, args=[postgres], kwargs={"db": three_node}), set()
        second.start()
        for _ in range(1000):
            landing = second.is_alive()
            seen.add(subprocess.check_output(["psql", postgres, "-Atc", both], text=True).strip())
            prices = sqlalchemy.Table("prices", sqlalchemy.MetaData(), schema="mart", autoload_with=engine)
            if not landing:
                break
    assert seen == {"5|5", "4|4"}
    assert "one more MWh" in prices.c.price.comment and isinstance(prices.c.time.type, sqlalchemy.TIMESTAMP)
    engine.dispose()


def test_a_study_publishes_after_each_run_and_shows_no_password(postgres, three_node, tmp_path, capsys):
    targets = f'["copy.duckdb", "{postgres}", "{postgres.replace("word", "wrong")}"]'
    study = study_file(
        tmp_path, CASES / "three_node", f'[study]\npublish = {targets}\n[scenario.new]\nmarket = "nodal"'
    )
    assert main("run", study, "--db", three_node) == 1
    said = "".join(capsys.readouterr())
    assert "Published to postgresql://analyst:***@" in said and "authentication failed" in said and "s3cr3t" not in said
    assert b"s3cr3t" not in three_node.read_bytes() and (tmp_path / "copy.duckdb").exists()
    assert [int(subprocess.check_output(["psql", postgres, "-Atc", COUNT]))] == column(three_node, COUNT)


@pytest.fixture
def published(postgres, three_node):
    """A database of its own with one publication: its URL, and a connection."""
    name = f"db{free_port()}"
    with psycopg.connect(postgres, autocommit=True) as con:
        con.execute(f"create database {name}")
    gridmart.publish(url := f"{postgres.rpartition('/')[0]}/{name}", db=three_node)
    with psycopg.connect(url, autocommit=True) as con:
        yield url, con


@pytest.mark.parametrize("first_release", [False, True])
def test_postgres_keeps_what_users_put_beside_the_marts(published, three_node, first_release):
    url, con = published
    if first_release:
        con.execute("comment on schema mart is 'published by gridmart'")
    con.execute(
        """create table mart."My notes" (id serial primary key, note text);
        insert into mart."My notes" (note) values ('mine');
        create view mart.mine as select note from mart."My notes";
        create function mart.twice(x int) returns int language sql return 2 * x"""
    )
    for _ in range(3):
        gridmart.publish(url, db=three_node)
    con.execute("""insert into mart."My notes" (note) values ('later')""")
    assert con.execute("select note, mart.twice(2) from mart.mine order by 1").fetchall() == [("later", 4), ("mine", 4)]
    assert con.execute("select count(*) from pg_namespace where nspname like 'gridmart%'").fetchone() == (1,)


def test_postgres_refuses_to_replace_a_users_table_with_a_new_mart(published, three_node):
    url, con = published
    con.execute("comment on schema mart is 'published by gridmart: prices'")
    with pytest.raises(InputError, match=r"gridmart did not make mart\.\w+, and needs its name"):
        gridmart.publish(url, db=three_node)


def test_postgres_roles_keep_their_tables_columns_and_rows_and_gain_none(published, three_node):
    url, con = published
    con.execute(
        """create role "Guest"; grant usage on schema mart to "Guest"; grant select on mart.summary to "Guest";
        grant select (price) on mart.prices to "Guest"; alter table mart.summary enable row level security;
        create policy only_nodal on mart.summary using (scenario = 'nodal');
        alter default privileges grant select on tables to "Guest";
        alter default privileges in schema mart grant select on tables to "Guest" """
    )
    for _ in range(2):
        gridmart.publish(url, db=three_node)
    assert con.execute(
        "select count(*) from pg_default_acl where defaclnamespace = 'mart'::regnamespace"
    ).fetchone() == (1,)
    con.execute('set role "Guest"')
    assert con.execute("select scenario from mart.summary").fetchall() == [("nodal",)]
    assert con.execute("select price from mart.prices").fetchall()
    for forbidden in ("select node from mart.prices", "select count(*) from mart.dispatch"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            con.execute(forbidden)


def test_postgres_has_the_keys_of_the_star(published):
    engine = sqlalchemy.create_engine(published[0].replace("postgresql:", "postgresql+psycopg:"))
    star = sqlalchemy.MetaData()
    star.reflect(engine, schema="mart", only=lambda name, _: name.startswith(("dim_", "fact_")))
    engine.dispose()
    keys = [column for table in star.tables.values() for column in table.columns if column.name.endswith("_key")]
    assert len(star.tables) == 17 and all(key.primary_key != bool(key.foreign_keys) for key in keys)


def test_a_repeatable_read_in_postgres_never_sees_empty_marts(published, three_node):
    url, con = published
    con.execute("begin isolation level repeatable read")
    assert con.execute(COUNT).fetchone() == (5,)
    gridmart.delete_runs([1], db=three_node)
    gridmart.publish(url, db=three_node)
    for query in (COUNT, "select count(distinct scenario) from mart.prices"):
        assert con.execute(query).fetchone() in ((4,), (5,))
