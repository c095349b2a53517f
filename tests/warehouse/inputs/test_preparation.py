"""Data preparation, scenario changes and zone layouts."""

import numpy as np
import pytest

from gridmart.errors import InputError
from tests.helpers import CASES, case, contents, hourly, market, near, read, scenario, solve, staging, two_nodes

NODAL = 'market = "nodal"\n'


def test_line_figures_follow_from_voltage_length_and_circuits():
    lines = "line,from_node,to_node,voltage_kv,length_km,circuits\nusual,a,b,380,100,2\nown,a,b,150,10,"
    types = "voltage_kv,reactance_ohm_per_km,capacity_mw\n150,0.45,200"
    found = contents(two_nodes(lines=lines, line_types=types))["lines"]
    assert found["reactance_pu"] == near([0.246 * 100 / 2 / 1444, 4.5 / 225], rel=1e-9)
    assert found["capacity_mw"] == near([2 * np.sqrt(3) * 380 * 2.58, 200])


def test_plants_go_to_the_nearest_node_and_share_their_zones_series():
    tables = {
        "nodes": "node,zone,lat,lon\na,Z,60,10\nb,Z,61,11.5",
        # At this latitude a degree of longitude is half as long, so the first is nearer to a.
        "plants": "plant,lat,lon,capacity_mw,marginal_cost,technology\nw1,60,11.5,300,0,wind\nw2,61,11,100,0,wind",
        "zonal_generation": "zone,technology,time,generation_mw\nZ,wind,2024-01-01T00:00,100",
    }
    found = contents(two_nodes(**tables))
    assert found["plants"]["node"] == ["a", "b"] and found["availability"]["w1"] == found["availability"]["w2"] == [
        0.25
    ]


def test_wind_speed_is_lifted_to_the_hub_and_through_the_power_curve():
    tables = {
        "plants": "plant,node,capacity_mw,marginal_cost,hub_height_m\nw,a,100,0,100",
        "wind_speed": hourly(a=[1, 4, 10, 20]),
    }
    options = {"roughness_m": 0.1}  # which makes the wind at 100 m one and a half times that at 10 m
    assert contents(two_nodes([1] * 4, **tables), **options)["availability"]["w"] == near([0, 189 / 1701, 1, 0])
    curve = "speed_m_per_s,share\n2,0\n10,1\n20,1"
    assert contents(two_nodes([1] * 4, **tables, power_curve=curve), **options)["availability"]["w"] == near(
        [0, 0.5, 1, 0]
    )


def test_a_variable_plant_without_a_series_is_named():
    with staging(two_nodes([1, 2], plants="plant,node,capacity_mw,marginal_cost,variable\nwind,a,9,0,true")) as (
        _,
        notes,
    ):
        assert notes == ["1 variable plants have no availability series, so they are always available, such as wind."]


def test_zones_come_from_a_table_from_areas_or_are_one(tmp_path):
    source = two_nodes(nodes="node,control_area\na,north\nb,south")
    (tmp_path / "zones.csv").write_text("node,zone\na,X\nb,Y")
    for choice, expected in (
        ("single", ["all"] * 2),
        ("areas", ["north", "south"]),
        (str(tmp_path / "zones.csv"), ["X", "Y"]),
    ):
        assert contents(source, zones=choice)["nodes"]["zone"] == expected
    with pytest.raises(InputError, match=r"nodes.csv, row 2, column 'zone'.*options.zones"):
        read(source)


def test_a_scenario_changes_the_system_without_touching_the_data():
    data = read(two_nodes(links="link,from_node,to_node,capacity_mw\ndc,a,b,10"))
    for change, output in {
        "scale_demand = 2": [70, 130],
        "scale_demand.A = 2": [70, 30],
        "scale_technology.coal = 0.1": [20, 80],
        "scale_ratings = 0.5": [40, 60],
        "line_ratings_mw.ab = 75": [85, 15],
        "link_ratings_mw.dc = 0": [60, 40],
        'remove_lines = ["ab"]': [10, 90],
        'remove_links = ["dc"]': [60, 40],
        'remove_plants = ["cheap"]': [100],
        'add_lines = [{ line = "new", from_node = "a", to_node = "b", reactance_pu = 0.3, capacity_mw = 99 }]': [
            90,
            10,
        ],
        'add_links = [{ link = "new", from_node = "b", to_node = "a", capacity_mw = 5 }]': [75, 25],
        'add_plants = [{ plant = "new", node = "b", capacity_mw = 20, marginal_cost = 20 }]': [70, 10, 20],
        "scale_ratings = 1": [70, 30],
    }.items():
        assert market(data, f"{NODAL}changes.{change}").output == near([output]), change
    for change, message in {
        'remove_lines = ["abb"]': "Did you mean 'ab'",
        'add_plants = [{ plant = "cheap", node = "c", capacity_mw = 1, marginal_cost = 1 }]': "'c' is not in `nodes`",
    }.items():
        with pytest.raises(InputError, match=message):
            scenario(data, f"{NODAL}changes.{change}")


@pytest.mark.parametrize(
    "layout", ['split = [{ zone = "Z2", new_zone = "Z3", nodes = ["n3"] }]', 'table = { n3 = "Z3" }']
)
def test_a_new_border_gets_its_ntc_from_the_grid_and_old_ones_share_theirs(layout):
    data = read(case("three_node", ntc="from_zone,to_zone,capacity_mw\nZ2,Z1,30\nZ1,Z2,30"))
    found = scenario(data, f'market = "ntc"\nntc.trm = 0\nzones.{layout}')
    assert list(found.system.zones) == ["Z1", "Z2", "Z3"] and list(found.system.control_areas) == ["Z1", "Z2"]
    result = solve(found, "")["market"]
    assert set(zip(result.transfers.from_zone, result.transfers.to_zone, strict=True)) == {("Z2", "Z3"), ("Z3", "Z2")}
    assert result.balances.injection_mw[0, 0] == near(-30)


def test_a_split_needs_coordinates_or_nodes():
    with pytest.raises(InputError, match="have no `lat`"):
        scenario(CASES / "three_node", NODAL + 'zones.split = [{ zone = "Z2", new_zone = "N", north_of = 50 }]')
