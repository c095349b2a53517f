"""What a scenario's changes do to plants, lines, prices and zones, against figures by hand."""

import json

import numpy as np
import polars as pl
import pytest
import shapefile

import gridmart
from gridmart.errors import InputError
from gridmart.flows.study.file import read_study
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.notes import settled
from tests.helpers import case, hourly, market, near, read, rows, run, scenario, study_file

TABLES = {
    "nodes": """
        node,zone,lat,lon,substation,nominal_kv,shift_key
        n220,DE,54,10,North,220,1
        n400,DE,54,10,North,400,10
        s400,DE,48,10,South,400,30
        f400,FR,48,2,Paris,400,5""",
    "lines": """
        line,from_node,to_node,reactance_pu,capacity_mw
        t,n220,n400,0.01,5000
        ns,n400,s400,0.1,5000
        sf,s400,f400,0.1,5000""",
    "fuels": """
        fuel,price,co2_t_per_mwh
        co2,80,0
        gas,50,0.2
        gas_FR,40,0.2
        coal,10,0.3
        oil,60,0.3
        gas_index,66,0
        gas_index_FR,56,0""",
    "plants": """
        plant,node,capacity_mw,min_output_mw,marginal_cost,technology,fuel,efficiency,year_in,chp_share,markup
        old,n400,300,,,coal,coal,0.34,1970,0.5,
        young,s400,100,,,coal,coal,0.4,2010,0.5,
        ageless,s400,100,,,coal,coal,0.4,,0.5,
        ccgt,s400,500,,,gas,gas,0.5,2000,0.2,
        rest,s400,200,100,,unreported,gas_index,0.6,,,
        gale,n400,300,,-4,wind_onshore,,,,,-5
        breeze,s400,100,,2,wind_onshore,,,,,
        sun,s400,200,,0,solar,,,,,
        french,f400,500,,,gas,gas_FR,0.5,1990,,
        spare,f400,100,,,demand_response,gas_index_FR,0.2,,,""",
    "availability": hourly(gale=[0.8, 0.4], breeze=[0.2, 0.1], sun=[0, 0.5]),
    "demand": hourly(n400=[100, 100], s400=[200, 400], f400=[300, 300]),
    "ntc": "from_zone,to_zone,capacity_mw\nDE,FR,100\nFR,DE,100",
}


@pytest.fixture(scope="module")
def data():
    return read(case(**TABLES))


def changed(data, keys):
    return scenario(data, f'market = "uniform"\n{keys}')


def sizes(found):
    return dict(found.tables["plants"].select("plant", pl.col("capacity_mw").round(6)).iter_rows())


def offers(found):
    return dict(zip(found.system.plants.id, found.series(0, 1, False).marginal_cost[0].round(6), strict=True))


def logged(found, key):
    return found.log.frame().filter(change=key).select("zone", "item", "items", "before_mw", "after_mw").rows()


@pytest.mark.parametrize("size", ["factor = 2", "capacity_mw = 1200", "add_mw = 600"])
def test_a_fleet_grows_in_proportion(data, size):
    found = changed(data, f'changes.capacities = [{{ zone = "DE", technology = ["wind_*", "solar"], {size} }}]')
    assert sizes(found) == sizes(changed(data, "")) | {"gale": 600, "breeze": 200, "sun": 400}
    assert logged(found, "changes.capacities") == [("DE", "wind_onshore", 2, 400, 800), ("DE", "solar", 1, 200, 400)]


def test_a_rise_goes_where_the_demand_is_with_the_nearest_plants_weather(data):
    found = changed(
        data,
        """changes.capacities = [
            { zone = "DE", technology = "wind_onshore", capacity_mw = 800, spread = "demand" },
            { zone = "DE", technology = "wind_onshore", factor = 0.5 },
            { zone = "FR", technology = "solar", capacity_mw = 50, like = "DE" }]""",
    )
    first_hour = dict(zip(found.system.plants.id, found.series(0, 2, False).available_mw.T.tolist(), strict=True))
    assert first_hour["new wind_onshore at n400"] == near([50 * 0.8, 50 * 0.4])
    assert first_hour["new wind_onshore at s400"] == near([150 * 0.2, 150 * 0.1])
    assert first_hour["new solar at f400"] == near([0, 25]) and sizes(found)["gale"] == 150


def test_plants_close_by_age_and_those_of_unknown_age_are_named(data):
    found = changed(data, 'changes.close_plants = [{ technology = ["coal", "gas"], built_before = 2000 }]')
    assert sizes(changed(data, "")).keys() - sizes(found).keys() == {"old", "french"}
    assert list(found.log.warnings()) == [
        "changes.close_plants, row 1: 1 plant(s) of 100 MW have no `year_in`, and stay."
    ]


def test_the_oldest_close_first_and_what_stands_for_the_fleet_follows(data):
    found = changed(data, 'changes.close_plants = [{ zone = "DE", technology = "coal", down_to_mw = 150 }]')
    series, place = found.series(0, 1, False), list(found.system.plants.id).index
    assert "old" not in sizes(found) and (sizes(found)["young"], sizes(found)["ageless"]) == (50, 100)
    assert series.must_run_mw[0, place("young")] == 25
    left = 650 / 1000
    assert (sizes(found)["rest"], series.min_mw[0, place("rest")]) == near([200 * left, 100 * left])
    assert found.system.nodes.shift_key == near([1, 0, 30 * 850 / 900, 5])


def test_a_closed_technology_may_still_be_named_and_followed(data):
    found = changed(
        data,
        """changes.close_plants = [{ technology = ["coal", "wind_onshore"] }]
        changes.capacities = [{ technology = "gas", must_run_share = 0 }]
        changes.add_plants = [{ node = "n400", technology = "wind_onshore", capacity_mw = 10 }]
        redispatch.technologies = ["coal", "gas"]
        costs.fuel_prices.coal = 5""",
    )
    series = found.series(0, 1, False)
    assert series.available_mw[0, -1] == 8 and not series.must_run_mw.any()
    assert "costs.fuel_prices (coal)" in next(found.log.warnings())


def test_new_kinds_of_plant_stand_by_zone_place_or_substation(data):
    found = changed(
        data,
        """changes.add_plants = [
            { kind = "battery", zone = "DE", capacity_mw = 400, storage_mwh = 1600 },
            { kind = "electrolyser", lat = 53.5, lon = 9, capacity_mw = 50 },
            { kind = "demand_response", zone = "FR", lat = 54, lon = 10, capacity_mw = 30, marginal_cost = 500 },
            { plant = "peaker", node = "south", fuel = "gas", efficiency = 0.4, capacity_mw = 70 },
            { plant = "h2", kind = "electrolyser", zone = "DE", spread = "wind_onshore", capacity_mw = 40 }]""",
    )
    columns = "plant", "capacity_mw", "min_output_mw", "charge_mw", "storage_mwh", "start_level_mwh", "marginal_cost"
    assert found.tables["plants"].slice(10).select(columns).rows() == [
        ("new battery at s400", 300, 0, 300, 1200, 600, 2),
        ("new battery at n400", 100, 0, 100, 400, 200, 2),
        ("new electrolyser at n400", 0, -50, 0, 0, 0, 60),
        ("new demand_response at f400", 30, 0, 0, 0, 0, 500),
        ("peaker", 70, 0, 0, 0, 0, (50 + 0.2 * 80) / 0.4),
        ("h2 at n400", 0, -30, 0, 0, 0, 60),
        ("h2 at s400", 0, -10, 0, 0, 0, 60),
    ]
    assert [row[-1] for row in logged(found, "changes.add_plants")] == [400, 50, 30, 70, 40]


def test_an_electrolyser_runs_only_below_its_price(data):
    keys = """market = "uniform"
        changes.capacities = [{ technology = "wind_onshore", factor = 1.5 }]
        changes.add_plants = [{ kind = "electrolyser", node = "n400", capacity_mw = 50 }]"""
    cleared = market(data, keys)
    assert cleared.output[:, -1] == near([-50, 0]) and cleared.price[0, 0] < 60 < cleared.price[1, 0]


def test_fuel_and_co2_prices_reach_what_derives_from_them(data):
    found = changed(data, "costs.fuel_prices.gas = 35\ncosts.co2_price = 120")
    index = 35 + 0.2 * 120
    wanted = {"ccgt": index / 0.5, "french": index / 0.5, "rest": index / 0.6, "spare": index / 0.2, "young": 46 / 0.4}
    assert [offers(found)[plant] for plant in wanted] == near(list(wanted.values()))
    assert sum(row[-1] for row in logged(found, "costs.fuel_prices")) == 1300
    own = offers(changed(data, "costs.fuel_prices = { gas = 35, gas_FR = 20, gas_index = 30 }"))
    assert [own["french"], own["spare"], own["rest"]] == near([36 / 0.5, 30 / 0.2, 30 / 0.6])


def test_the_fuel_in_a_start_follows_the_gas_price():
    plants = "plant,node,capacity_mw,marginal_cost,cycling_cost\ng,n400,900,10,20"
    data = read(case(**TABLES | {"plants": plants, "availability": None, "cycling_profile": hourly(DE=[0.83, 0.83])}))
    assert offers(changed(data, "costs.fuel_prices.gas = 84"))["g"] == pytest.approx(10 + 20 * (1 + 100 / 100) / 2)


def test_lines_and_links_join_substations_or_places(data):
    found = changed(
        data,
        """changes.add_lines = [
            { line = "new", from_node = "North", to_lat = 48.2, to_lon = 10.3, circuits = 2 },
            { line = "low", from_node = "North", to_node = "Paris", voltage_kv = 220, length_km = 100 }]
        changes.add_links = [{ link = "dc", from_lat = 54, from_lon = 10, to_node = "Paris", capacity_mw = 250 }]""",
    )
    new, low = found.tables["lines"].tail(2).iter_rows(named=True)
    assert (new["from_node"], new["to_node"], low["from_node"]) == ("n400", "s400", "n220")
    length_km = 1.2 * 6371 * np.radians(6)
    assert [new["reactance_pu"], low["reactance_pu"]] == near([0.246 * length_km / 2 / 1600, 0.301 * 100 / 484])
    assert new["capacity_mw"] == pytest.approx(2 * 3**0.5 * 400 * 2.58)
    assert logged(found, "changes.add_links") == [("DE to FR", "dc", 1, 0, 250)]
    assert found.series(0, 1, False).ntc_mw.tolist() == [[350, 350]]


def test_a_link_opens_a_border_that_has_no_ntc():
    nodes, demand = TABLES["nodes"] + "\n        island,GB,52,0,,,", hourly(island=[50, 50])
    keys = """market = "ntc"
        changes.add_links = [{ link = "dc", from_node = "North", to_node = "island", capacity_mw = 30 }]"""
    assert market(
        case(**TABLES | {"nodes": nodes, "demand": demand}), keys
    ).balances.lost_load_mw.sum() == pytest.approx(40)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('capacities = [{ zone = "DF", factor = 2 }]', "changes.capacities, row 1: 'DF' is not in the data"),
        ('capacities = [{ technology = "wind", factor = 2 }]', "'wind' is not in the data"),
        (
            'capacities = [{ zone = "FR", technology = "solar", capacity_mw = 9 }]',
            "'FR' has no solar to copy. Set `like`",
        ),
        ('capacities = [{ technology = "solar", add_mw = -201 }]', "takes 201 MW from 200"),
        ('add_plants = [{ kind = "batery", zone = "DE", capacity_mw = 1 }]', "Did you mean 'battery'"),
        ('add_plants = [{ kind = "battery", capacity_mw = 1 }]', "`lat` and `lon`, or a `zone`"),
        ('add_plants = [{ kind = "battery", lat = 50, capacity_mw = 1 }]', "both its latitude and its longitude"),
        ('add_plants = [{ kind = "battery", zone = "DE" }]', "column 'capacity_mw'"),
        ('add_plants = [{ kind = "battery", node = "Nord", capacity_mw = 1 }]', "Did you mean 'North'"),
        ('add_plants = [{ technology = "fusion", zone = "DE", capacity_mw = 1 }]', "column 'marginal_cost'"),
        (
            'add_plants = [{ kind = "battery", zone = "FR", capacity_mw = 1, efficiency = 2 }]',
            "row 1, column 'efficiency'",
        ),
        ('add_links = [{ link = "l", from_node = "North", capacity_mw = 1 }]', "`to_lat` and `to_lon`"),
        ('add_lines = [{ line = "l", from_node = "n400", to_node = "s400", voltage_kv = 1 }]', "of `line_types`: 110"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(data, keys, said):
    with pytest.raises(InputError) as error:
        changed(data, f"changes.{keys}")
    assert said in str(error.value)


def from_file(data, folder, keys):
    (only,) = read_study(study_file(folder, "case", f'[scenario.s]\nmarket = "fbmc"\n{keys}')).scenarios
    return ScenarioData(data, settled(only.settings, data))


def test_changes_come_from_tables_as_a_spreadsheet_saves_them(data, tmp_path):
    (tmp_path / "sizes.csv").write_bytes(
        "\ufeffZone;Technology;Factor;Source\r\nDE;solar;1,5;a plan\r\nFR;coal;2;\r\n".encode()
    )
    (tmp_path / "new.csv").write_text("kind,zone,capacity_mw\nbattery,FR,10\n")
    found = from_file(
        data,
        tmp_path,
        'changes.capacities = ["sizes.csv", { technology = "solar", factor = 2 }]\nchanges.add_plants = "new.csv"',
    )
    assert (sizes(found)["sun"], sizes(found)["new battery at f400"]) == (600, 10)
    assert found.log.frame()["source"][0] == "a plan"
    assert list(found.log.warnings()) == [
        "These changes match nothing, and have no effect: sizes.csv, row 3 (coal in FR)."
    ]
    for text, said in {
        "zone,factor\nDE,2\nDE,much": "sizes.csv, row 3, column 'factor': 'much' is not a number",
        "zone,factor\nDE,-2": "sizes.csv, row 2, column 'factor'",
        "zone,factor,add_mw\nDE,2,2": "sizes.csv, row 2: give one of",
        "zone,faktor\nDE,2": "column 'faktor'.*Did you mean 'factor'",
        "zone,factor\nDE,2\nGE,2": "sizes.csv, row 3: 'GE' is not in the data",
    }.items():
        (tmp_path / "sizes.csv").write_text(text)
        with pytest.raises(InputError, match=said):
            from_file(data, tmp_path, 'changes.capacities = "sizes.csv"')


def box(south, north, west=9, east=11):
    return [[west, south], [west, north], [east, north], [east, south], [west, south]]


def geojson(path, **rings):
    features = [
        {"type": "Feature", "properties": {"id": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for name, ring in rings.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def test_polygons_divide_a_zone_whose_parts_take_its_place(data, tmp_path):
    with shapefile.Writer(tmp_path / "two") as writer:
        writer.field("id", "N")
        for number, ring in enumerate([box(52, 55), box(47, 52, west=0)], 1):
            writer.poly([ring])
            writer.record(number)
    found = from_file(
        data,
        tmp_path,
        """zones.polygons = [{ file = "two.shp", zone = "DE", names = { 1 = "DE_N", 2 = "DE_S" } }]
        fbmc.region = ["DE", "FR"]
        changes.capacities = [
            { zone = "DE_N", technology = "wind_onshore", factor = 2 },
            { zone = "DE", technology = "solar", factor = 2 }]""",
    )
    assert found.tables["nodes"]["zone"].to_list() == ["DE_N", "DE_N", "DE_S", "FR"]
    assert found.settings.fbmc.region == ["DE_N", "DE_S", "FR"] and not found.settings.zones.polygons
    assert [sizes(found)[plant] for plant in ("gale", "breeze", "sun")] == [600, 100, 400]
    assert logged(found, "zones") == [("DE_N", "demand", 2, 0, 100), ("DE_S", "demand", 1, 0, 300)]


def test_polygons_without_a_zone_move_only_what_they_hold(data, tmp_path):
    keys = 'zones.polygons = [{ file = "z.geojson" }]'
    geojson(tmp_path / "z.geojson", SOUTH=box(47, 49, west=0))
    assert from_file(data, tmp_path, keys).tables["nodes"]["zone"].to_list() == ["DE", "DE", "SOUTH", "SOUTH"]
    assert from_file(data, tmp_path, keys.replace(" }", ', zone = "DE" }')).zones == ["SOUTH", "FR"]
    for ring, said in ((box(0, 1), "no node lies in X"), (box(5e6, 6e6), "no degrees")):
        geojson(tmp_path / "z.geojson", X=ring)
        with pytest.raises(InputError, match=said):
            from_file(data, tmp_path, keys)
    (tmp_path / "z.geojson").write_text("[1, 2]")
    with pytest.raises(InputError, match="neither GeoJSON nor a shapefile"):
        from_file(data, tmp_path, keys)


def test_a_future_in_five_lines_is_published_with_its_changes(db):
    study = """
        [scenario.today]
        market = "fbmc"

        [scenario.future]
        extends = "today"
        changes.capacities = [{ zone = "DE", technology = ["wind_*", "solar"], factor = 2 }]
        changes.close_plants = [{ zone = "DE", technology = "coal" }, { zone = "FR", technology = "coal" }]
        changes.add_plants = [{ kind = "battery", zone = "DE", capacity_mw = 100 }]"""
    run(db, case(**TABLES), study)
    listed = rows(db, "select zone, item, change_mw from mart.changes where scenario = 'future' order by position")
    assert listed == [
        *(("DE", "coal", -500), ("FR", "coal", 0), ("DE", "wind_onshore", 400), ("DE", "solar", 200)),
        *(("DE", "battery", 100), ("DE", "unreported", -100)),
    ]
    totals = dict(rows(db, "select scenario, sum(capacity_mw) from mart.plants group by all"))
    assert totals["future"] - totals["today"] == sum(mw for *_, mw in listed)
    assert "row 2 (coal in FR)" in gridmart.sql("select notes from mart.runs order by run_id", db=db)["notes"].iloc[-1]


def test_six_hundred_new_plants_may_follow_a_years_profile(db):
    year = {"availability": hourly(gale=np.linspace(0, 1, 8760)), "demand": hourly(s400=[500] * 8760)}
    plants = ", ".join(
        f'{{ plant = "w{at}", node = "n400", capacity_mw = 1, marginal_cost = 0, profile = "gale" }}'
        for at in range(600)
    )
    run(
        db,
        case(**TABLES | year),
        f'[scenario.s]\nmarket = "uniform"\nsteps = [4000, 4024]\nchanges.add_plants = [{plants}]',
    )
    assert rows(db, "select count(*) from mart.plants where variable") == [(601,)]
