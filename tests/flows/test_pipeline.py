"""What a run stores, reuses and reports."""

import pytest

import gridmart
from tests.helpers import EXAMPLES, column, hourly, main, near, one_node, rows, run, study_file, two_nodes


def test_unchanged_scenarios_are_kept_and_changed_data_makes_a_version(db, tmp_path, capsys):
    source = two_nodes()
    study = study_file(tmp_path, source, '[scenario]\nnodal.market = "nodal"\nuniform.market = "uniform"')
    assert main("run", study, "--db", db) == main("run", study, "--db", db) == 0
    assert "nodal: unchanged" in capsys.readouterr().err and len(gridmart.runs(db=db)) == 2
    (source / "demand.csv").write_text(hourly(b=[110]))
    assert main("run", study, "--db", db, "--scenario", "nodal") == 0
    history = (
        "select run_id, version, is_shown, objective from history.summary join mart.runs using (run_id)"
        " where stage = 'market' order by 1"
    )
    assert rows(db, history) == [(1, 1, False, 2600), (2, 1, True, 1000), (3, 2, True, 3100)]
    assert column(db, "select value from staged.series order by dataset_id") == [100, 110]
    assert gridmart.delete_runs(db=db, superseded=True) == [1]


def test_a_sweep_shares_its_base_case_and_gives_columns(db, tmp_path, capsys):
    text = (
        '[scenario.s]\nmarket = "fbmc"\nfbmc.frm = [0, 0.5]\nfbmc.gsk = ["flat",'
        ' "capacity"]\nredispatch.enabled = false'
    )
    assert main("run", study_file(tmp_path, two_nodes(), text), "--db", db) == 0
    assert capsys.readouterr().err.count("base case was solved before") == 3
    query = (
        "select fbmc_frm, avg(market_cost), count(distinct fbmc_gsk) from mart.indicators"
        " join mart.sweeps using (run_id) group by all order by all"
    )
    assert rows(db, query) == [(0, 2600, 2), (0.5, 3800, 2)]


def test_a_failing_scenario_is_explained_and_the_others_finish(db, tmp_path, capsys):
    (tmp_path / "own.py").write_text(
        'def absurd(model):\n    model.constrain("absurd", model.line_flow_mw * 1e30, lower=1)'
    )
    text = """[scenario]
        empty = { market = "fbmc", fbmc = { frm = 1, fav = 0.1, min_ram = "none" }, steps = [1, 2] }
        slow = { market = "nodal", time_limit_seconds = 1e-9 }
        numerical = { market = "nodal", constraints = ["own.py:absurd"] }
        good = { market = "nodal", changes.scale_demand = 3 }"""
    assert main("run", study_file(tmp_path, two_nodes([100, 90]), text), "--db", db) == 1
    out, err = capsys.readouterr()
    assert "'empty' failed in the stage market, at 2024-01-01 01:00 UTC: infeasible" in err and "ab forward" in err
    assert "'slow' failed in the stage market, at 2024-01-01 00:00 UTC: the solver reached `time_limit_seconds`" in err
    assert "'numerical' failed in the stage market" in err and "extreme costs" in err
    assert "WARNING: good: 50.0 MWh of LOST LOAD in the stage market, at b" in err and "good" in out
    assert column(db, "select status from mart.runs order by run_id") == ["failed"] * 3 + ["published"]


def test_a_coarse_run_gives_independent_windows_their_storage_levels(db):
    plants = "plant,node,capacity_mw,marginal_cost,storage_mwh\nlake,n,100,0,400\nbase,n,100,10,\nbackup,n,100,500,"
    source = one_node(plants, [50, 50, 200, 200], inflow=hourly(lake=[100, 100, 0, 0]))
    text = '[scenario.s]\nmarket = "nodal"\nwindow_hours = 2\nhorizon = { mode = "coarse", coarse_hours = 2 }'
    assert run(db, source, text)["objective"].item() == pytest.approx(3000)
    assert column(db, "select level_mwh from mart.storage order by time") == near([300, 400, 300, 200])


def test_costs_follow_a_steps_weight_and_storage_its_duration(db):
    plants = "plant,node,capacity_mw,marginal_cost,storage_mwh,charge_mw\n"
    plants += "pump,n,50,0,80,50\nbase,n,100,10,,\npeak,n,100,90,,"
    steps = "time,duration_hours,weight_hours\n2024-01-01T00:00,2,7\n2024-01-01T02:00,2,3"
    summary = run(db, one_node(plants, [50, 150], 120, steps=steps), '[scenario.s]\nmarket = "nodal"')
    assert summary[["objective", "generation_cost"]].to_numpy() == near([[7 * 700 + 3 * (1000 + 2700)] * 2])
    assert column(db, "select price from mart.prices order by time") == near([10, 90])


def test_periods_add_up_and_a_later_run_of_one_replaces_it(db):
    text, cost = '[scenario.s]\nmarket = "nodal"', "select objective from mart.summary"
    for demand, period, total in ((10, "2024-01-01", 2400), (20, "2024-01-02", 7200), (30, "2024-01-01", 12_000)):
        run(db, two_nodes([demand] * 48), text, period=period)
        assert column(db, cost) == [total]


def test_the_co2_cap_example_prices_emissions_like_a_tax(db):
    gridmart.run(EXAMPLES / "co2_cap.toml", db=db)
    capped, free, taxed = (
        rows(db, "select emissions_t, system_cost from mart.indicators where scenario = ?", name)[0]
        for name in ("capped", "free", "taxed")
    )
    assert capped[0] == pytest.approx(2000) and taxed[0] < capped[0] < free[0] and capped[1] > free[1]
    assert column(db, "select shadow_price from mart.constraints") == near([40])


def test_a_mistake_in_an_own_constraint_names_its_line(db, tmp_path, capsys):
    (tmp_path / "own.py").write_text("def cap(model):\n    return model.generation")
    assert (
        main(
            "run",
            study_file(tmp_path, two_nodes(), '[scenario.s]\nmarket = "nodal"\nconstraints = ["own.py:cap"]'),
            "--db",
            db,
        )
        == 2
    )
    assert "own.py, line 2: the constraint 'cap' raised AttributeError" in capsys.readouterr().err


def test_given_levels_fix_the_ends_of_windows(db):
    plants = "plant,node,capacity_mw,marginal_cost,storage_mwh\nlake,n,100,0,400\ngas,n,100,50,0"
    levels = "time,lake\n2024-01-01T00:00,1\n2024-01-01T04:00,0.5"
    source = one_node(plants, [60] * 6, storage_levels=levels)
    run(db, source, '[scenario.s]\nmarket = "nodal"\nwindow_hours = 2\nhorizon.mode = "levels"')
    assert column(db, "select level_mwh from mart.storage order by time")[1::2] == near([300, 200, 200])
