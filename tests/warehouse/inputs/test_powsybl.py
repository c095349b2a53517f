"""Grid operators' files, against pypowsybl's own DC load flow."""

import io
import math
import shutil
import sys
import zipfile

import pytest

from gridmart.errors import InputError
from tests.helpers import case, main, market, near, public, read, rows, run, scenario, staging, write_case

pp = pytest.importorskip("pypowsybl")
SMALL_GRID = "cgmes/CGMES_v2.4.15_SmallGridTestConfiguration_{}_v3.0.0.zip"


def assert_same_flows(network, source, add=()):
    assert pp.loadflow.run_dc(network)[0].status.name == "CONVERGED"
    theirs = dict(network.get_branches().p1) | dict(network.get_boundary_lines().query("not paired").p)
    for name, row in network.get_3_windings_transformers().iterrows():
        theirs |= {f"{name}_leg_{leg}": row[f"p{leg}"] for leg in "123"}
    found = scenario(read(source, add), 'market = "given"')
    ours = dict(zip(found.system.lines.id, market(found, "").flow[0], strict=True))
    solved = [name for name, flow_mw in theirs.items() if not math.isnan(flow_mw)]
    assert len(solved) > 1 and [ours.get(name, 0) for name in solved] == near([theirs[name] for name in solved])
    return found


@pytest.mark.parametrize(
    "sample",
    [
        "ucte/19700101_0000_FO4_UX1.uct",
        "ucte/simple-eu.uct",
        "psse/IEEE_118_bus.raw",
        "psse/IEEE_14_bus_rev35.rawx",
        "psse/twoTerminalDc.raw",
    ],
)
def test_a_sample_has_the_flows_of_pypowsybl(sample):
    path = public(f"operators/{sample}")
    assert_same_flows(pp.network.load(path), path)


def test_a_boundary_set_is_asked_for_and_may_be_added_or_lie_beside(tmp_path):
    model, boundary = (public(f"operators/{SMALL_GRID.format(part)}") for part in ("BaseCase_Complete", "Boundary"))
    with staging(model) as (_, notes):
        assert any("3 node(s) are in none of its files" in note and "boundary set" in note for note in notes)
    network = pp.network.load_from_binary_buffers([io.BytesIO(path.read_bytes()) for path in (model, boundary)])
    assert assert_same_flows(network, model, [boundary]).zones == ["GB"]
    shutil.copy(model, tmp_path)
    zipfile.ZipFile(boundary).extractall(tmp_path)
    with staging(tmp_path) as (con, notes):
        assert "MISSING" not in str(notes) and con.execute("select count(lat) from staged.nodes").fetchone()[0] > 100


def test_switches_converters_and_a_slack_that_meets_limits(tmp_path):
    network = pp.network.create_four_substations_node_breaker_network()
    network.update_hvdc_lines(id="HVDC2", converters_mode="SIDE_1_INVERTER_SIDE_2_RECTIFIER")
    network.update_loads(id=["LD1", "LD6"], p0=[380, 100])
    network.open_switch("S1VL2_LD4_BREAKER")
    network.save(tmp_path / "grid.xiidm")
    found = assert_same_flows(network, tmp_path / "grid.xiidm")
    output = dict(zip(found.system.plants.id, market(found, "").output[0], strict=True))
    assert output == pytest.approx(dict(-network.get_generators().p.dropna())) and output["GH1"] == 100


def test_cgmes_with_three_windings_shifters_and_temporary_ratings():
    path = public("operators/cgmes/MicroGridTestConfiguration_T4_BE_BB_Complete_v2.zip")
    network = pp.network.load(path)
    found = assert_same_flows(network, path)
    lines, name = found.tables["lines"], network.get_lines().query("name == 'BE-Line_2'").index[0]
    ratings = lines.filter(line=name).select("capacity_mw", "emergency_capacity_mw").row(0)
    assert ratings == near([math.sqrt(3) * 0.225 * amperes for amperes in (1443, 1574)])  # the second lasts 20 s
    assert (lines["shift_max_deg"] > lines["shift_min_deg"]).sum() == len(network.get_phase_tap_changers()) > 0
    assert list(found.system.outage_groups) == list(network.get_3_windings_transformers().index)
    assert read(path, temporary_minutes=15).tables["lines"]["emergency_capacity_mw"].is_null().all()


def test_a_snapshot_runs_without_costs_and_is_redispatched_with_ours(tmp_path, db, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = public("operators/psse/IEEE_30_bus.raw")
    assert main("init", path) == main("run", "study.toml", "--db", db) == 0
    assert "after some outage" in capsys.readouterr().out
    assert rows(db, "select distinct stage, price from mart.prices") == [("market", None)]
    with pytest.raises(InputError, match=r"6 plant\(s\) have no cost.*plant_costs"):
        run(db, path, '[scenario.nodal]\nmarket = "nodal"')
    costs = case(plant_costs="plant,technology,marginal_cost\n,other,50\nB1-G1,coal,20") / "plant_costs.csv"
    summary = run(db, path, '[scenario.s]\nmarket = "given"\nchanges.scale_ratings = 0.7', add=[costs])
    output = dict(
        rows(db, "select trim(plant), generation_mw from mart.dispatch where scenario = 's' and not is_final")
    )
    assert summary.generation_cost["s", "market"] == near(50 * sum(output.values()) - 30 * output["B1-G1"])
    assert summary.redispatch_down_mwh["s", "redispatch"] > 1


def test_what_cannot_be_read_gets_a_short_message(tmp_path, monkeypatch):
    for name in ("a.uct", "b.raw"):
        (tmp_path / name).write_text("not a grid")
    with pytest.raises(InputError, match=r"^a.uct: pypowsybl cannot read it \(.{5,160}\)\. Check it[^\n]*$"):
        read(tmp_path / "a.uct")
    with pytest.raises(InputError, match=r"^b.raw[^\n]*PSS/E[^\n]*$"):
        read(tmp_path / "b.raw")
    with pytest.raises(InputError, match=r"several grids: a\.uct, b\.raw"):
        read(tmp_path)
    assert len(read(write_case(tmp_path, "three_node")).tables["nodes"]) == 3  # a case is none of pypowsybl's business
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    with pytest.raises(InputError, match=r"needs pypowsybl.*\[powsybl\]"):
        read(tmp_path / "a.uct")


@pytest.mark.parametrize("form", ["CGMES", "XIIDM"])
def test_of_several_limit_sets_the_lowest_counts_unless_one_is_chosen(tmp_path, form):
    network = pp.network.create_eurostag_tutorial_example1_network()
    ends = {"voltage_level1_id": "VLHV1", "bus1_id": "NHV1", "voltage_level2_id": "VLHV2", "bus2_id": "NHV2"}
    network.create_lines(id="new", r=1, x=30, **ends)
    for name, amperes in (("summer", 500), ("winter", 600)):
        limit = {"name": "permanent_limit", "type": "CURRENT", "value": amperes, "acceptable_duration": -1}
        network.create_operational_limits(element_id="new", side="ONE", group_name=name, **limit)
    network.save(tmp_path / "grid", format=form)
    query = "select capacity_mw from staged.lines where line = 'new'"
    for options, amperes in (({}, 500), ({"limit_set": "Winter"}, 600)):
        with staging(tmp_path, **options) as (con, notes):
            assert con.execute(query).fetchall() == near([[math.sqrt(3) * 0.38 * amperes]])
            assert ("have several sets of limits" in str(notes)) == (not options)
    with pytest.raises(InputError, match=r"no set of limits has 'spring' in its name.*summer, winter"):
        read(tmp_path, limit_set="spring")
