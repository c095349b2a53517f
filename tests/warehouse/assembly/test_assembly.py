"""From a grid, plant lists and series to a case."""

import polars as pl
import pytest

import gridmart
from gridmart.errors import InputError
from gridmart.warehouse.assembly.matching import LineFinder
from tests.helpers import column, near, rows
from tests.invented_region import RECIPE, history, write_region


def table(region, name):
    return pl.read_csv(region / "case" / f"{name}.csv", try_parse_dates=True)


def logged(region, action):
    return dict(table(region, "assembly_log").filter(action=action).select("item", "reason").iter_rows())


def test_the_cut_keeps_the_zones_and_makes_one_node_of_each_neighbour(region):
    assert set(table(region, "nodes")["node"]) == {"n1", "n2", "n3", "weak", "s1", "s2", "c1", "CH", "NO"}
    assert table(region, "links").select("from_node", "to_node").rows() == [("n1", "NO")]
    dropped = logged(region, "dropped")
    assert [dropped[line] for line in ("low", "reef", "pl")] == [
        "below the least voltage",
        "not connected to the rest",
        "leads to a zone that is no neighbour",
    ]


def test_plants_are_scaled_to_their_totals_and_put_at_nodes_that_can_take_them(region):
    plants = table(region, "plants").join(table(region, "nodes"), on="node")
    totals = {row[:2]: row[2] for row in plants.group_by("zone", "technology").agg(pl.sum("capacity_mw")).rows()}
    wanted = {("DE", "gas"): 2400, ("DE", "hard_coal"): 1000, ("DE", "wind_onshore"): 3000, ("AT", "gas"): 800}
    assert {key: totals[key] for key in wanted} == pytest.approx(wanted, abs=0.1)
    assert (totals["AT", "hydro"], totals["AT", "hydro_pumped"]) == near([1000, 0.7 * 200], abs=0.1)
    assert set(plants.filter(zone="DE", technology="gas")["node"]) == {"n2"}
    assert "gas: Groß at n2" in logged(region, "moved") and logged(region, "dropped")["hard_coal: Alt"] == "closed"


def test_the_mart_accounts_for_every_listed_mw(region):
    query = """select sum(mw) filter (action in ('matched', 'moved') and reason like 'to %'),
        sum(mw) filter (action = 'dropped'), sum(mw) filter (reason like 'the listed%')
        from mart.assembly where subject = 'plants'"""
    ((placed_mw, dropped_mw, scaled_mw),) = rows(region / "db.duckdb", query)
    assert placed_mw - scaled_mw + dropped_mw == pytest.approx(6200)


def test_wind_gives_what_was_observed_and_hydro_its_weekly_energy(region):
    shares, observed = table(region, "availability"), history()["observed_generation"]
    wind, hydro = (observed.filter(technology=name)["generation_mw"].to_numpy() for name in ("wind_onshore", "hydro"))
    assert 3000 * shares["DE wind_onshore 1"].to_numpy() == near(wind, abs=0.01)
    weekly_mw = 1000 * shares["AT hydro 1"].to_numpy().reshape(-1, 168).mean(axis=1)
    assert weekly_mw == near(hydro.reshape(-1, 168).mean(axis=1) - 0.11 * 200, abs=0.01)


def test_demand_moves_from_a_node_that_n1_cannot_serve(tmp_path):
    recipe = write_region(tmp_path)
    (tmp_path / "sources" / "substation_list.csv").write_text("substation,zone,load_weight\nDorf,DE,1\nMitte,DE,3\n")
    log = gridmart.assemble(recipe).set_index("item")
    weights = dict(table(tmp_path, "nodes").select("node", "load_weight").iter_rows())
    # Under N-1 its two circuits carry 50 MW, and plants of its own a little more.
    assert weights["weak"] * 3300 < 100 and weights["weak"] + weights["n2"] == pytest.approx(1)
    assert log.query("action == 'moved'").loc["weak", "mw"] == pytest.approx(3300 * (0.25 - weights["weak"]), abs=0.1)


def test_published_ptdfs_are_matched_with_their_direction_and_outage(region):
    found = table(region, "published_ptdfs").filter(pl.col("line") == "ns1").sort("outage", "hub")["computed_ptdf"]
    austria, germany, austria_alone, germany_alone = found
    assert austria_alone - germany_alone == pytest.approx(1, abs=1e-4) and 0.5 < austria - germany < 0.7
    query = "select published_cnecs, matched_cnecs, reversed_cnecs from mart.backtest_ptdfs"
    assert rows(region / "db.duckdb", query) == [(3, 2, 0)]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("[DE-FR] Gruenau - Lac 220kV [DIR]", ("low", 1)),
        ("LAC - GRÜNAU 2", ("Grünau - Lac 2", -1)),
        ("Hamburg/N - Gruenauu", ("third", -1)),
        ("something 11T000000000012A", ("third", 1)),
        ("Lac - Elsewhere", None),
    ],
)
def test_published_names_find_their_line(name, expected):
    nodes = pl.DataFrame({"node": list("abcde"), "substation": ["Grünau", "Lac", "Grünau", "Lac", "Hamburg Nord"]})
    lines = {
        "line": ["Grünau - Lac 1", "Grünau - Lac 2", "low", "third"],
        "from_node": list("aaca"),
        "to_node": list("bbde"),
        "voltage_kv": [400, 400, 220, 400],
        "eic": [None, None, None, "11T000000000012A"],
    }
    assert LineFinder(pl.DataFrame(lines), nodes).find(name) == expected


def test_stated_nodes_outages_and_allocations_reach_the_case(tmp_path):
    recipe = write_region(
        tmp_path, recipe=f'secure_demand = false\nplant_nodes."Groß" = {{ Nordheim = 1, n3 = 3 }}\n{RECIPE}'
    )
    spans = (
        f"{name},2024-01-02,2024-01-03" for name in ("11T000000000012A", "Tal - Mitte", "Tal - Berg", "Nirgends - Tal")
    )
    (tmp_path / "sources" / "line_outages.csv").write_text("\n".join(["line,start,end", *spans]))
    (tmp_path / "sources" / "long_term_allocations.csv").write_text("from_zone,to_zone,capacity_mw\nDE,AT,90\nDE,PL,5")
    gridmart.assemble(recipe)
    gas = table(tmp_path, "plants").filter(pl.col("plant").str.ends_with("Groß")).group_by("node")
    assert dict(gas.agg(pl.sum("capacity_mw")).rows()) == pytest.approx({"n1": 600, "n3": 1800})
    assert table(tmp_path, "line_outages")["line"].to_list() == ["n12", "ns2"]
    assert logged(tmp_path, "dropped")["s12"] == "the line is the only way to some nodes"
    assert logged(tmp_path, "dropped")["Nirgends - Tal"] == "its name matches no line"
    assert table(tmp_path, "long_term_allocations").rows() == [("DE", "AT", 90)]


def test_only_the_underlay_gets_an_emergency_rating(tmp_path):
    gridmart.assemble(
        write_region(tmp_path, recipe=f"secure_demand = false\nunderlay_emergency_factor = 1.2\n{RECIPE}")
    )
    assert table(tmp_path, "lines").select("line", "emergency_capacity_mw").drop_nulls().rows() == [("weak", 120)]


def test_the_cycling_profile_follows_the_residual_load_and_sums_to_nothing_in_a_day(region):
    tables, profile = history(), table(region, "cycling_profile")["DE"].to_numpy().reshape(-1, 24)
    wind_mw = tables["observed_generation"].filter(technology="wind_onshore")["generation_mw"].to_numpy()
    load_mw = tables["zonal_demand"].select(pl.col("DE") + pl.col("AT")).to_numpy()[:24, 0]
    residual_mw = load_mw - wind_mw[:24]
    # The first day's gas index is 30 + 0.2 * 50.
    assert profile[0] == near((residual_mw - residual_mw.mean()) / (0.1 * load_mw.mean()) * 0.7, abs=1e-3)
    assert profile.sum(axis=1) == near([0] * len(profile), abs=0.012)


def test_a_gap_is_filled_and_logged(tmp_path):
    tables = history()
    tables["zonal_demand"] = tables["zonal_demand"].with_columns(
        pl.when(pl.int_range(pl.len()) != 5).then("AT").alias("AT")
    )
    log = gridmart.assemble(write_region(tmp_path, tables, "secure_demand = false\n" + RECIPE))
    filled, whole = table(tmp_path, "zonal_demand")["AT"], history()["zonal_demand"]["AT"]
    assert filled[5] == pytest.approx((whole[4] + whole[6]) / 2) and "demand: 1 steps" in set(log["item"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"AT"]', '"AU"]', "no source has a node in 'AU'"),
        ('"NO"]', '"NO", "SE"]', "no line or link joins these zones to the rest: SE"),
        ('"AT"]', '"AT", "PL"]', r"no load \(`zonal_demand`\) for these zones: PL"),
        ('"Nordheim"', '"Nordhausen"', "`add_links`, row 1, column 'from_node': 'Nordhausen' is not a node"),
        ("add_links", "plant_nodes.Kole.n1 = 1\nadd_links", "no list has the plant 'Kole'. Did you mean 'Kohle'"),
        ("add_links", "plant_nodes.Kohle.p1 = 1\nadd_links", "no node or substation of the case: p1"),
        ("neighbours", "neighbors", "row 3: `neighbors` is not a key. Did you mean 'neighbours'"),
    ],
)
def test_a_wrong_recipe_is_explained_and_writes_nothing(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        gridmart.assemble(write_region(tmp_path, recipe=RECIPE.replace(old, new)))
    assert not (tmp_path / "case").exists()


def test_an_existing_case_is_never_replaced(region):
    with pytest.raises(InputError, match="exists"):
        gridmart.assemble(region / "recipe.toml")
    assert column(region / "db.duckdb", "select lost_load_mwh from mart.indicators") == [0]
