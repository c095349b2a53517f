"""The command line, as a new user meets it."""

import csv
import json
import os
import subprocess
import sys
import tomllib

import pytest

import gridmart
from tests.helpers import CASES, cli, column, main, near, rows, study_file, two_nodes, write_case


def test_the_demo_shows_congestion_and_loses_no_load(demo):
    db, printed = demo / "gridmart.duckdb", (demo / "stdout").read_text(encoding="utf-8")
    found = {
        name: rest
        for name, *rest in rows(
            db, "select scenario, market_cost, system_cost, congestion_hours, lost_load_mwh from mart.indicators"
        )
    }
    assert found.keys() == {"uniform", "ntc", "fbmc20", "fbmc70", "nodal"} and all(name in printed for name in found)
    assert found["uniform"][0] < found["fbmc70"][0] < found["fbmc20"][0] and found["uniform"][2] > 100
    assert min(found, key=lambda name: found[name][1]) == "nodal" and not any(each[3] for each in found.values())
    assert "WARNING" not in printed and "warned" not in printed
    suggestions = [line.split('"')[1] for line in printed.splitlines() if "gridmart sql" in line]
    assert suggestions and all(rows(db, query) for query in suggestions)


def test_the_generator_is_seeded_and_takes_a_size():
    first, second, other = (
        gridmart.synthetic_case(60, 3, seed, lines=90, plants=150, storages=7, links=2) for seed in (1, 1, 2)
    )
    assert all(first[name].equals(second[name]) for name in first) and not first["demand"].equals(other["demand"])
    assert [len(first[name]) for name in ("nodes", "lines", "plants", "links", "demand")] == [60, 90, 150, 2, 3]


def test_help_and_sql_import_nothing_heavy(three_node):
    script = "import sys, gridmart.cli; gridmart.cli.main(sys.argv[1:]); print(*sys.modules)"
    modules = subprocess.check_output(
        [sys.executable, "-c", script, "sql", "from mart.summary", "--db", three_node], text=True
    ).split()
    assert "duckdb" in modules and not {"prefect", "great_expectations", "cvxpy", "scipy", "pandas", "polars"} & set(
        modules
    )


def test_sql_formats(example, capsys):
    query = "select scenario, time, price, null as nothing from mart.prices where scenario = 'nodal' and node = 'n1'"
    printed = {}
    for name in ("json", "csv", "table"):
        assert main("sql", query, "--format", name, "--db", example("three_node")) == 0
        printed[name] = capsys.readouterr().out
    assert json.loads(printed["json"][printed["json"].index("[\n") :]) == [
        {"scenario": "nodal", "time": "2024-01-01T00:00:00", "price": 50, "nothing": None}
    ]
    assert list(csv.reader(printed["csv"].splitlines()))[1] == ["nodal", "2024-01-01 00:00:00", "50.0", ""]
    assert "50.00" in printed["table"]


def test_a_mistake_exits_2_names_itself_and_leaves_the_warehouse_as_it_was(three_node, tmp_path, capsys):
    nodal, plants = '[scenario.s]\nmarket = "nodal"\n', "plant,node,capacity_mw,marginal_cost\n"
    before = three_node.read_bytes()
    for named, source, text in (
        ("absent.zip", tmp_path / "absent.zip", nodal),
        ("fbmc.min_rma", CASES / "six_bus", nodal + "fbmc.min_rma = 0.7"),
        ("nowhere", two_nodes(plants=plants + "g,nowhere,1,1"), nodal),
        ("twin", two_nodes(plants=plants + "twin,a,1,1\ntwin,b,1,1"), nodal),
        ("line99", CASES / "six_bus", nodal + 'changes.remove_lines = ["line99"]'),
    ):
        assert main("run", study_file(tmp_path, source, text), "--db", three_node) == 2
        assert named in capsys.readouterr().err and three_node.read_bytes() == before
    assert main("sql", "select prize from mart.prices", "--db", three_node) == 2 and "price" in capsys.readouterr().err
    assert main("sql", "select 1", "--db", tmp_path / "none.duckdb") == 2 and not (tmp_path / "none.duckdb").exists()


def test_init_writes_a_study_that_runs(three_node, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path / "my grid", "three_node")
    assert main("init", "my grid", "--option", "time_zone=Europe/Oslo") == 0 and main("init", "my grid") == 2
    assert main("run", "study.toml", "--db", three_node) == 0
    assert "read as Europe/Oslo" in capsys.readouterr().err
    assert column(three_node, "select count(*) from mart.scenarios where study = 'study'") == [4]


def test_a_proposed_layout_runs(three_node, tmp_path):
    assert main("zones", 3, "--scenario", "nodal", "--out", tmp_path / "layout.csv", "--db", three_node) == 0
    text = '[scenario.proposed]\nmarket = "fbmc"\nfbmc = { frm = 0, outages = "none" }\nzones.table = "layout.csv"'
    summary = gridmart.run(study_file(tmp_path, CASES / "three_node", text), db=three_node)
    assert summary["objective"].to_numpy() == near([5700] * 3)
    assert main("domain", "--scenario", "proposed", "--slice", "zone1>zone2", "zone2>zone3", "--db", three_node) == 0
    assert column(three_node, "select count(*) from mart.domain_slices where x_border = 'zone1>zone2'")[0] >= 4


ODD = """Zürich's "n°1"; drop table x; -- <b>&{0}%s"""


def test_odd_names_pass_through_every_command_unchanged(tmp_path, capsys):
    name = ODD if os.name != "nt" else "Zürich's [1]; -- &{0}%s"
    folder, odd = tmp_path / f"{name}[*]", '"' + ODD.replace('"', '""')
    tables = {
        "nodes": f'node,zone,demand_mw\n{odd}",{odd}",0\n=b,-B,100\nc,-B,0',
        "lines": "line,from_node,to_node,reactance_pu,capacity_mw\n"
        f'{odd}",{odd}",=b,1,60\n2,=b,c,1,60\n3,c,{odd}",1,60',
        "plants": f'plant,node,capacity_mw,marginal_cost,technology\n{odd}",{odd}",200,10,{odd}"\n@g,=b,200,50,',
    }
    data, db = write_case(folder / name, **tables), folder / f"{name}.duckdb"
    study = study_file(folder, data, f'[scenario.{json.dumps(ODD)}]\nmarket = "fbmc"\ngrid.security = "n-1"', name)
    for arguments in (
        ["load", data],
        ["run", study],
        ["report", "--out", folder / f"{name}.html"],
        ["publish", folder / f"{name} copy.duckdb"],
        ["publish", folder / f"{name} copy"],
        ["cnecs", "--scenario", ODD],
        ["domain", "--scenario", ODD],
        ["zones", 2, "--scenario", ODD, "--out", folder / f"{name}.csv"],
        ["export", "from mart.prices", "--out", folder / f"{name}.xlsx"],
        ["export-dataset", folder / f"{name} again", "--dataset", name],
        ["load", folder / f"{name} again"],
        ["runs", 1],
        ["compact"],
    ):
        assert main(*arguments, "--db", db) == 0, arguments
    capsys.readouterr()
    assert (
        main(
            "sql",
            "select distinct study, scenario, plant, node, zone from mart.dispatch order by plant",
            "--format",
            "csv",
            "--db",
            db,
        )
        == 0
    )
    assert list(csv.reader(capsys.readouterr().out.splitlines()))[1:] == [
        [name, ODD, "@g", "=b", "-B"],
        [name, *[ODD] * 4],
    ]
    assert column(db, "select count(distinct node) from staged.nodes") == [3]
    assert "-- <b>" not in (folder / f"{name}.html").read_text(encoding="utf-8")


def test_a_run_opens_no_connection_at_all(db, tmp_path):
    # Every Python process that the run starts loads this, and would log and refuse a connection.
    (tmp_path / "sitecustomize.py").write_text(
        f"""import sys
log = open({str(tmp_path / "log")!r}, "a", buffering=1)
log.write("started\\n")
def hook(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto"):
        log.write(f"{{event}} {{arguments}}\\n")
        raise OSError("no network")
sys.addaudithook(hook)"""
    )
    study = study_file(tmp_path, CASES / "six_bus", '[scenario.s]\nmarket = "fbmc"')
    assert cli("run", study, "--db", db, env=os.environ | {"PYTHONPATH": str(tmp_path)}).returncode == 0
    log = (tmp_path / "log").read_text().splitlines()
    assert len(log) >= 2 and set(log) == {"started"}


@pytest.mark.parametrize(("module", "extra"), [("psycopg", "postgres"), ("prefect_dask", "dask")])
def test_a_missing_extra_names_its_install_command(three_node, tmp_path, monkeypatch, capsys, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    study = study_file(tmp_path, CASES / "three_node", '[scenario.s]\nmarket = "nodal"')
    arguments = {
        "postgres": ["publish", "postgresql://127.0.0.1/none"],
        "dask": ["run", study, "--dask", "127.0.0.1:1"],
    }
    assert main(*arguments[extra], "--db", three_node) == 2 and f'pip install ".[{extra}]"' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("rating_mw", "to_c_mw", "source"), [(2000, 50, None), (2000, 0, "grid"), (60, 0, "nodal_flows")]
)
def test_init_sets_the_penalties_and_picks_ntcs_under_which_zones_trade(rating_mw, to_c_mw, source, tmp_path):
    tables = {
        "nodes": "node,zone\na,A\nb,B\nc,C",
        "lines": f"line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,2000\nbc,b,c,0.1,{rating_mw}",
        "ntc": f"from_zone,to_zone,capacity_mw\nA,B,80\nB,C,{to_c_mw}",
    }
    study = tomllib.loads(gridmart.init(two_nodes(**tables), out=tmp_path / "study.toml").read_text(encoding="utf-8"))
    assert study["defaults"] == {"costs": {"curtailment": 5}, "redispatch": {"penalty": 30}}
    assert study["scenario"]["ntc"].get("ntc", {}).get("source") == source
