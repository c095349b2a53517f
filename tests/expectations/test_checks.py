"""Every result check passes on true results, and fails on corrupted ones."""

import shutil

import pytest

import gridmart
from gridmart.errors import RunError
from gridmart.expectations.gate import count_inputs, count_results
from gridmart.expectations.n1_replay import replay
from gridmart.flows.run import worker
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.sql_models import our_library
from gridmart.warehouse.models import runner
from gridmart.warehouse.models.model import built_in
from tests.helpers import column, corrupted_encoding, main, rows, study_file, two_nodes

# By check: the scenario, the result table, and what is done to its rows.
CORRUPTIONS = [
    ("energy_balance", "nodal", "dispatch", "generation_mw = generation_mw + 0.1 where plant = 'g1'"),
    ("energy_balance", "uniform", "link_flows", "flow_mw = flow_mw + 0.1"),
    ("completeness", "nodal", "balances", "price = 'nan' where node = 'n1'"),
    ("completeness", "nodal", "line_flows", "step = 0 where line = 'l1'"),
    ("output_bounds", "nodal", "dispatch", "generation_mw = available_mw + 0.1 where plant = 'wind0'"),
    ("output_bounds", "units", "dispatch", "generation_mw = min_mw - 0.1 where online = 1 and min_mw > 0"),
    ("storage_levels", "nodal", "storage", "level_mwh = level_mwh + 0.1 where step = 1"),
    ("storage_levels", "nodal", "storage", "level_mwh = level_mwh + 500, level_before_mwh = level_before_mwh + 500"),
    ("line_limits", "nodal", "line_flows", "flow_mw = flow_mw * 1.01"),
    ("line_limits", "uniform", "line_flows", "flow_mw = flow_mw * 1.01 where stage = 'redispatch'"),
    ("line_limits", "nodal", "link_flows", "flow_mw = -25.1"),
    ("load_flow", "uniform", "line_flows", "flow_mw = flow_mw + 0.1 where line = 'l3'"),
    ("net_positions", "uniform", "balances", "injection_mw = injection_mw + 0.1 where node = 'n1'"),
    ("domain", "fbmc", "cnecs", "ram_mw = ram_mw - 0.1 where shadow_price > 0"),
    ("domain", "fbmc", "hubs", "position_mw = position_mw * 0.9"),
    ("objective", "nodal", "solves", "objective = objective * 1.0001"),
    ("objective", "ranked", "dispatch", "marginal_cost = marginal_cost + 1 where stage = 'redispatch'"),
    ("exchanges", "ranked", "exchanges", "exchange_mw = exchange_mw / 2"),
    ("exchanges", "hybrid", "exchanges", "ntc_mw = ntc_mw / 2"),
    ("constraints", "ranked", "constraints", "value = upper + 0.1"),
    ("commitment", "units", "dispatch", "online = 0.5 where plant = 'g1'"),
    (
        "commitment",
        "units",
        "dispatch",
        "online = step % 2, started = step % 2, stopped = 1 - step % 2 where plant = 'g1'",
    ),
    ("ramps", "nodal", "dispatch", "generation_mw = 100 * (step % 2) where plant = 'g2'"),
    ("full_load_hours", "nodal", "dispatch", "generation_mw = available_mw where plant = 'g4'"),
    ("energy_limits", "scheduled", "dispatch", "generation_mw = generation_mw + 0.1 where plant = 'capped'"),
    ("energy_limits", "scheduled", "dispatch", "generation_mw = generation_mw * 0.99 where plant = 'obliged'"),
    ("set_points", "scheduled", "storage", "level_mwh = level_mwh + 0.1"),
    ("link_prices", "scheduled", "set_points", "value = 0 where kind = 'flow'"),
    ("ramps", "scheduled", "dispatch", "generation_mw = generation_mw + 0.1 where plant = 'slow'"),
    ("reserves", "units", "dispatch", "reserve_up_mw = reserve_up_mw / 2"),
    ("heat", "nodal", "heat", "heat_mw = heat_mw + 0.1 where unit = 'boiler'"),
    ("losses", "losses", "line_flows", "loss_mw = loss_mw * 0.9"),
    ("flow_decomposition", "fbmc", "flow_parts", "loop_mw = loop_mw + 0.1"),
    ("samples", "sampled", "samples", "sample = 0"),
    ("n1_security", "n1", "n1_replays", "step = 0"),
    ("references", "nodal", "plants", "zone = 'Z2' where plant = 'g1'"),
    ("margins", "fbmc", "cnecs", "f0_mw = f0_mw + 0.1"),
    ("island_balance", "uniform", "balances", "imbalance_mw = 0.1 where node = 'n1'"),
    ("plant_prices", "uniform", "balances", "price = price + 0.01 where stage = 'market'"),
    ("plant_prices", "ranked", "balances", "price = price - 0.01 where stage = 'redispatch'"),
    ("plant_prices", "units", "balances", "price = price + 1000"),
    ("plant_shadow_prices", "nodal", "dispatch", "shadow_price = 0.01 where plant = 'g0'"),
    ("storage_prices", "nodal", "storage", "water_value = water_value + 0.1 where step = 1"),
    ("demand_prices", "elastic", "balances", "bid_mw = bid_mw + 0.1 where stage = 'market'"),
    ("demand_prices", "uniform", "balances", "price = price + 0.01 where node = 'n1'"),
    ("unit_profits", "linear", "dispatch", "marginal_cost = 5000 where plant = 'g6'"),
    ("heat_prices", "nodal", "heat_balances", "price = price + 50"),
    ("grid_prices", "nodal", "balances", "price = price + 0.01 where node = 'n1'"),
    ("grid_prices", "n1", "outage_factors", "lodf = lodf * 1.01"),
    ("link_prices", "nodal", "link_flows", "forward_shadow_price = forward_shadow_price + 0.01"),
    ("border_prices", "ranked", "exchanges", "shadow_price = shadow_price + 0.01"),
    ("hub_prices", "fbmc", "cnecs", "shadow_price = shadow_price * 1.01"),
    ("price_drivers", "fbmc", "price_parts", "price_part = price_part * 1.01 where kind = 'cnec'"),
    ("price_drivers", "nodal", "price_parts", "shadow_price = shadow_price * 1.01 where kind = 'line'"),
    ("binding_limits", "n1", "line_flows", "flow_mw = flow_mw * 0.99"),
    ("congestion_rent", "fbmc", "cnecs", "ram_mw = ram_mw * 1.01"),
    ("congestion_rent", "hybrid", "exchanges", "ntc_mw = ntc_mw * 1.01"),
    ("congestion_rent", "nodal", "binding_limits", "limit_mw = limit_mw * 1.01"),
    ("plausibility", "fbmc", "line_flows", "flow_mw = 1000 where line = 'l1'"),
    ("given_dispatch", "given", "dispatch", "generation_mw = generation_mw + 0.1 where plant = 'g0'"),
    ("curative_actions", "curative", "curative_actions", "change = change * 1.01"),
    ("siting", "sited", "siting", "built_mw = built_mw + 0.1"),
    ("regions", "given", "region_flows", "flow_mw = flow_mw + 0.1"),
    ("shortfalls", "nodal", "balances", "lost_load_mw = 1"),
]


def run_id(db, scenario):
    return column(db, "select run_id from mart.scenarios where scenario = ?", scenario)[0]


def failing_checks(db, run):
    """After the N-1 replay is made again."""
    with connect(db, write=True) as con:
        for table in ("n1_replays", "outage_factors"):
            con.execute(f"delete from result.{table} where run_id = {run}")
        replay(con, run)
        checks = [model for model in built_in("audit") if model.kind == "check"]
        return [check.name for check in count_results(con, checks, [run], clean=())[run] if check.offending_rows]


def test_true_results_pass_every_check_and_each_has_a_corruption_here(rich):
    passed = rows(rich, "select check_name, bool_and(passed) from mart.checks where blocking group by all")
    ours = {model.name for model in built_in("audit")}
    assert {name for name, ok in passed if ok} >= ours - {"audit.shortfalls", "audit.plausibility"} and all(
        ok for _, ok in passed
    )
    assert {f"audit.{check}" for check, *_ in CORRUPTIONS} == ours


def test_each_check_finds_its_corruption(rich, db):
    shutil.copyfile(rich, db)
    with connect(db, write=True) as con:
        for check, scenario, table, change in CORRUPTIONS:
            (run,) = con.execute("select run_id from mart.scenarios where scenario = ?", [scenario]).fetchone()
            count, (values, _, where) = (
                f"select count(*) from audit.{check} where run_id = {run}",
                change.partition(" where "),
            )
            before = con.execute(count).fetchone()[0]
            con.begin()
            con.execute(f"update result.{table} set {values} where run_id = {run} and {where or 'true'}")
            if check == "objective":  # which reads tables that are derived on storing
                con.execute("delete from intermediate.stage_steps; delete from intermediate.technology_steps")
                runner.rebuild(con, our_library(), ["technology_steps", "plant_moves"])
            assert con.execute(count).fetchone()[0] > before, (check, change)
            con.rollback()


def test_the_n1_check_makes_its_own_load_flows(rich, db):
    shutil.copyfile(rich, db)
    insecure = run_id(db, "nodal")
    with connect(db, write=True) as con:
        con.execute("update result.stages set security = 'n-1' where run_id = ?", [insecure])
    assert failing_checks(db, insecure) == ["audit.n1_security", "audit.references"]
    replayed = column(db, "select overload_mw from audit.n1_security where run_id = ? order by step", insecure)
    by_lodf = (
        "select max(abs(flow_mw) - limit_mw) from mart.n1_overloads where scenario = 'nodal'"
        " group by time order by time"
    )
    assert replayed == pytest.approx(column(db, by_lodf))


@pytest.mark.parametrize("share", [0, 0.9])
def test_the_n1_check_replays_curative_actions(rich, db, share):
    shutil.copyfile(rich, db)
    cured = run_id(db, "curative")
    with connect(db, write=True) as con:
        con.execute("update result.curative_actions set change = change * ? where run_id = ?", [share, cured])
    assert "audit.n1_security" in failing_checks(db, cured)


def test_the_input_checks_see_stored_data_that_was_damaged(rich, db):
    shutil.copyfile(rich, db)
    with connect(db, write=True) as con:
        con.execute("insert into staged.nodes from staged.nodes limit 1")
        con.execute("update staged.plants set node = 'nowhere' where plant = 'g1'")
        con.execute("update staged.lines set capacity_mw = -1 where line = 'l1'")
        con.execute("delete from staged.stored_series where step = 1 and id = 'n1'")
        failed = {check.name for check in count_inputs(con, 1) if check.offending_rows}
    assert failed == {f"audit.input_{name}" for name in ("keys", "references", "ranges", "gaps")}


def test_a_run_that_fails_a_check_is_kept_and_never_published(db, monkeypatch):
    study = {"dataset": {"path": two_nodes()}, "scenario": {"s": {"market": "nodal"}}}
    gridmart.run(study, db=db)
    monkeypatch.setattr(worker, "encode", corrupted_encoding("dispatch", "generation_mw", 1.0, step=0))
    with pytest.raises(RunError, match=r"not published: it fails audit.energy_balance with 2 rows"):
        gridmart.run(study, db=db, force=True)
    assert rows(db, "select run_id, status from mart.runs order by run_id") == [(1, "published"), (2, "failed")]
    assert rows(db, "select distinct run_id, generation_mw from history.dispatch order by all") == [(1, 40), (1, 60)]
    assert column(db, "select check_name from mart.checks where not passed order by all") == [
        "audit.energy_balance",
        "audit.objective",
    ]


def test_a_check_that_cannot_apply_says_so_and_why(rich):
    skipped = "select scenario, check_name, skip_reason from mart.checks where outcome = 'skipped' and study = 'study'"
    reasons = {(scenario, check): reason for scenario, check, reason in rows(rich, skipped)}
    assert reasons["units", "audit.unit_profits"].startswith("base_case and market and redispatch: in a MILP")
    assert reasons["losses", "audit.grid_prices"] == "market: prices also differ by marginal losses"
    assert {scenario for scenario, _ in reasons} == {"units", "losses", "ranked"}


def test_an_absurd_result_warns_with_its_size_and_terminal_and_report_count_alike(db, tmp_path, capsys):
    source = two_nodes(lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,20")
    assert main("run", study_file(tmp_path, source, '[scenario.s]\nmarket = "fbmc"\nfbmc.cnes = []'), "--db", db) == 0
    printed, report = capsys.readouterr().err, gridmart.report(tmp_path / "report.html", db=db).read_text("utf-8")
    (total,) = column(db, "select count(*) from mart.checks")
    for text in (f"{total - 1} of {total} checks passed, 1 warned", "Up to 5.0 times its rating on a line after"):
        assert text in printed and text in report
