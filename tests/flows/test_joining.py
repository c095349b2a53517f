"""Runs that belong together: a scenario's periods, and a base case that two scenarios share."""

import tomllib

import numpy as np
import pytest

import gridmart
from gridmart.errors import InputError
from tests.helpers import case, column, hourly, main, near, random_case, rows, run, study_file, two_nodes

TWO_DAYS = hourly(720, b=[150, 150, 70, 70])
BORROWING = """
[defaults]
market = "fbmc"
fbmc.gsk = "dispatch"
window_hours = 2

[scenario.today]

[scenario.same]
base_case_from = "today"

[scenario.plant]
changes.add_plants = [{ plant = "new", node = "n6", capacity_mw = 80, marginal_cost = 1 }]
changes.remove_plants = ["g2"]

[scenario.plant_alone]
changes.add_plants = [{ plant = "new", node = "n6", capacity_mw = 80, marginal_cost = 1 }]
changes.remove_plants = ["g2"]
base_case_from = "same"

[scenario.split]
zones.table = { n0 = "own" }
base_case_from = "today"
"""


def test_a_period_with_other_settings_warns_and_sums_over_final_stages_stay_right(db, tmp_path, capsys):
    source = two_nodes(demand_text=TWO_DAYS)

    def day(period, keys):
        assert main("run", study_file(tmp_path, source, f"[scenario.s]\n{keys}"), "--period", period, "--db", db) == 0
        return capsys.readouterr().err

    assert "joins runs" not in day("2024-01-01", 'market = "nodal"')
    said = day("2024-01-02", 'market = "uniform"\ncosts.dumped = 9')
    assert "joins runs with other settings (1)" in said and "These keys differ: `market`, `costs.dumped`." in said
    cost = 24 * (60 * 10 + 90 * 50) + 24 * (60 * 10 + 10 * 50)
    for mart in ("summary", "generation_mix", "dispatch", "revenues", "fact_generation"):
        assert column(db, f"select sum(generation_cost) from mart.{mart} where is_final") == near([cost])
    assert column(db, "select sum(consumption_mwh) from mart.summary where is_final") == near([24 * 220])
    assert column(db, "select total_cost from mart.indicators") == near([cost])
    assert "joins runs" not in day("2024-01-01", 'market = "uniform"\ncosts.dumped = 9')  # it replaces the odd one


def test_siting_plans_once_for_all_periods_in_any_order(db, tmp_path, capsys):
    def day(period, most_mw=200, demand=TWO_DAYS):
        candidates = f"candidate,node,cost_per_mw_year,max_mw,marginal_cost\ngas,b,87600,{most_mw},20"
        source = two_nodes(demand_text=demand, candidates=candidates)
        study = study_file(tmp_path, source, '[scenario.s]\nmarket = "nodal"\nsiting.enabled = true')
        assert main("run", study, "--period", period, "--db", db) == 0
        found = "select built_mw, siting.investment_cost, indicators.investment_cost from mart.siting, mart.indicators"
        return rows(db, found)[0]

    # A MW saves 30 an hour on the first day, and costs 10 an hour on both. On the second alone, 10 MW would do.
    assert day("2024-01-02") == near([90, 21_600, 21_600])
    assert day("2024-01-01", demand=hourly(720, b=[120, 120, 70, 70])) == near([90, 43_200, 43_200])
    assert "joins runs" not in capsys.readouterr().err
    assert day("2024-01-02", most_mw=40) == near([40, 31_200, 31_200])
    assert "siting built other plants" in capsys.readouterr().err


def test_a_borrowed_base_case_gives_the_lenders_reference_flows(db, capsys):
    frames = random_case(3, steps=4, storage=True)
    run(db, frames, BORROWING, scenarios=["plant_alone"])  # without its lender, it solves that base case itself
    alone = rows(db, "select total_cost from mart.indicators")
    summary = run(db, frames, BORROWING, force=True)
    assert rows(db, "select total_cost from mart.indicators where scenario = 'plant_alone'") == [
        pytest.approx(alone[0])
    ]
    assert summary.objective["same"].to_list() == pytest.approx(summary.objective["today"].to_list()[1:])
    differences = """select max(abs(own.fref_mw - base.fref_mw)) from mart.cnecs as own
        join (from mart.cnecs where scenario = 'today') as base using (time, line, direction)
        where own.scenario = ? and own.outage is not distinct from base.outage"""
    assert column(db, differences, "plant")[0] > 10
    assert np.array([column(db, differences, name) for name in ("plant_alone", "split")]) == near([[0], [0]])
    with pytest.raises(InputError, match="takes from 'today'"):
        gridmart.sensitivities(db=db, scenario="split")
    # A change to the lender's base case reaches those that borrow it, though their own keys are the same.
    run(db, frames, BORROWING.replace("[scenario.today]", "[scenario.today]\ngrid.margin = 0.3"), scenarios=["same"])
    assert column(db, differences, "same")[0] > 1


@pytest.mark.parametrize(
    ("own", "lender", "message"),
    [
        ('base_case_from = "lendr"', "", "names no scenario: 'lendr'. Did you mean 'lender'"),
        ("", 'base_case_from = "own"', "in a circle: own -> lender -> own"),
        ("", 'market = "nodal"', "it has none"),
        ('market = "uniform"', "", "needs none"),
        ("steps = [0, 1]", "", "cover other steps"),
        ("window_hours = 1", "", "other windows"),
        ('changes.remove_lines = ["second"]', "", "another grid. These lines differ: second."),
        (
            'changes.add_links = [{ link = "dc", from_node = "a", to_node = "b", capacity_mw = 5 }]',
            "",
            "links differ: dc",
        ),
    ],
)
def test_a_base_case_that_does_not_fit_is_refused(db, own, lender, message):
    lines = "line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,60\nsecond,a,b,0.1,60"
    scenarios = {"own": {"base_case_from": "lender"} | tomllib.loads(own), "lender": tomllib.loads(lender)}
    study = {"dataset": {"path": two_nodes([100, 90], lines=lines)}, "defaults": {"market": "fbmc"}}
    with pytest.raises(InputError, match=message):
        gridmart.run(study | {"scenario": scenarios}, db=db)
    assert not db.exists()


def test_the_70_percent_test_and_floor_count_trade_outside_the_region(db):
    source = case(
        nodes="node,zone,demand_mw\na,A,0\nb,B,0\nx,X,600",
        lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,1000\nax,a,x,0.1,900\nbx,b,x,0.1,900",
        plants="plant,node,capacity_mw,marginal_cost\ncheap,a,2000,10\nmid,b,100,50",
        ntc="from_zone,to_zone,capacity_mw\nA,X,900",
        domain_rows="cnec,ram_mw,fmax_mw,fuaf_mw\nenough,550,1000,150\nshort,750,1000,-200\nunknown,700,1000,",
        domain_ptdfs="cnec,hub,ptdf\nenough,A,0.5\nshort,B,0.5\nunknown,B,0.1",
    )
    text = """[defaults]
        market = "fbmc"
        fbmc = { region = ["A", "B"], outages = "none", frm = 0.6, min_ram = 0.7 }
        [scenario]
        plain = {}
        counted.fbmc.min_ram_counts_outside = true
        protected.fbmc = { min_ram_counts_outside = true, min_ram_inside = 0.68 }
        given.fbmc.domain = "given"
    """
    run(db, source, text)
    # A sends 400 to X and 200 to B, which sends them on. Those 400 from A and 200 from B put (400 - 200) / 3 on ab.
    outside_mw, found = 200 / 3, "from mart.cnecs where scenario = ? order by direction"
    assert column(db, f"select fuaf_mw {found}", "plain") == near([outside_mw, -outside_mw])
    assert column(db, f"select ram_mw {found}", "counted") == near([700 - outside_mw, 700 + outside_mw])
    assert column(db, f"select ram_mw {found}", "protected") == near([680, 700 + outside_mw])
    meeting = "select share_meeting_70 from mart.limiting_cnecs where scenario = ? order by line, direction"
    assert [column(db, meeting, name) for name in ("plain", "counted", "given")] == [[1, 0], [1, 1], [1, 0, 1]]
