"""What a BI tool adds up must be right."""

import pytest

import gridmart
from tests.helpers import column, near, one_node, rows, run, two_nodes

NODAL = '[scenario.s]\nmarket = "nodal"'


def marts_with(db, pattern):
    query = "select table_name, column_name from duckdb_columns() where schema_name = 'mart' and column_name like ?"
    return rows(db, query, pattern)


def test_each_scenario_has_one_final_stage_in_every_mart_with_stages(rich):
    staged = {mart for mart, _ in marts_with(rich, "stage")}
    assert staged <= {mart for mart, _ in marts_with(rich, "is_final")}
    last = """select run_id, if(bool_or(stage = 'redispatch'), 'redispatch', 'market') as last
        from mart.summary group by all"""
    wrong = (
        f"select '{mart}' from mart.{mart} join ({last}) using (run_id) where is_final is distinct from (stage = last)"
        for mart in staged
    )
    assert rows(rich, " union ".join(wrong)) == []


def test_every_key_of_a_fact_finds_exactly_one_row(rich):
    keys = marts_with(rich, "%_key")
    dimensions = {key: mart for mart, key in keys if mart.startswith("dim_")}
    assert len(dimensions) == 9
    for key, mart in dimensions.items():
        assert column(rich, f"select count(*) = count(distinct {key}) and count(*) > 0 from mart.{mart}") == [True], (
            mart
        )
    for mart, key in (each for each in keys if each[0].startswith("fact_")):
        own = key.removeprefix("neighbour_")
        lost = f"""select count(*) from mart.{mart} as fact
            anti join mart.{dimensions[own]} as known on fact.{key} = known.{own}"""
        assert column(rich, lost) == [0], (mart, key)


def test_the_stars_sums_are_those_of_the_summary(rich):
    def totals(measure, mart, key="scenario_key", where="is_final"):
        found = dict(rows(rich, f"select {key}, sum({measure}) from mart.{mart} where {where} group by all"))
        return pytest.approx({run_id: total for run_id, total in found.items() if abs(total or 0) > 1e-3})

    for measure, facts in (("consumption_mwh", ("zone", "node")), ("emissions_t", ("dispatch", "generation"))):
        for fact in facts:
            assert totals(measure, f"fact_{fact}").expected == totals(measure, "summary", "run_id")
    assert totals("redispatch_mwh", "fact_scenario", where="true").expected == totals(
        "up_mwh + down_mwh", "fact_redispatch", where="true"
    )
    assert totals("export_mwh", "fact_exchange").expected == totals("abs(physical_mwh)", "exchanges", "run_id")


def test_capacity_counts_once_and_a_border_reads_from_both_sides(three_node):
    assert column(three_node, "select sum(capacity_mw) from mart.dim_plant") == column(
        three_node, "select sum(capacity_mw) from staged.plants"
    )
    sides = """select zone_key, sum(net_export_mwh), any_value(net_position_mwh)
        from mart.fact_exchange join mart.fact_zone using (scenario_key, stage_key, time_key, zone_key)
        join mart.dim_scenario using (scenario_key) where scenario = 'nodal' group by all"""
    found = rows(three_node, sides)
    assert len(found) > 1 and [abs(row[1]) > 1 and row[1] for row in found[:2]] == near([row[2] for row in found[:2]])


def test_steps_of_any_length_add_up_in_local_days(db):
    steps = "time,duration_hours\n2024-01-31T22:45,0.25\n2024-01-31T23:00,3"
    demand = "time,n\n2024-01-31T22:45Z,40\n2024-01-31T23:00Z,50"
    source = one_node(
        "plant,node,capacity_mw,marginal_cost\ng,n,100,10", [1], steps=steps.replace("5,", "5Z,").replace("0,", "0Z,")
    )
    (source / "demand.csv").write_text(demand)
    run(db, source, NODAL, options={"time_zone": "Europe/Berlin", "currency": "EUR"})
    assert rows(db, "select sum(generation_mwh), sum(generation_cost) from mart.dispatch") == [(160, 1600)]
    by_month = """select month(local_month), local_hour, generation_mwh, currency
        from mart.fact_generation join mart.dim_time using (time_key)
        join mart.dim_scenario using (scenario_key) order by 1"""
    assert rows(db, by_month) == [(1, 23, 10, "EUR"), (2, 0, 150, "EUR")]


def test_a_comparison_of_other_hours_or_other_data_is_flagged(db):
    scenarios = {"base": {"steps": [0, 1]}, "later": {"steps": [1, 2]}, "same": {"steps": [0, 1]}}
    study = {
        "dataset": {"path": two_nodes([100, 90]), "name": "d"},
        "defaults": {"market": "nodal"},
        "scenario": scenarios,
    }
    flags = """select distinct scenario, same_hours, same_data, is_comparable from mart.comparison
        where baseline = 'base' and scenario <> 'base' order by 1"""
    gridmart.run(study, db=db)
    assert rows(db, flags) == [("later", False, True, False), ("same", True, True, True)]
    gridmart.run(study | {"dataset": {"path": two_nodes([80, 90]), "name": "d"}}, db=db, scenarios="same")
    assert rows(db, flags)[1] == ("same", True, False, False)
