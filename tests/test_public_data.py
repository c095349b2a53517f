"""Public data sets, from their files to the marts, against the optima of PyPSA, POMATO, PGLib and RTE."""

import numpy as np
import polars as pl
import pytest

import gridmart
from gridmart.errors import InputError
from tests.helpers import column, flows_without, market, near, public, read, rows, run, scenario, solve, staging

pytestmark = pytest.mark.outside
DEFAULTS = "[defaults]\ncosts.lost_load = 1000\ncosts.dumped = 1000\nfbmc.frm = 0\n"


def objectives(db, path, text, **arguments):
    return run(db, public(path), DEFAULTS + text, **arguments)["objective"]


def test_nrel_118_original(db):
    found = objectives(
        db,
        "pomato/nrel_118_original.zip",
        """steps = [0, 24]
        [scenario]
        ntc = { market = "ntc", ntc = { source = "fixed", capacity_mw = 1e6 }, costs.exchange = 1 }
        nodal = { market = "nodal" }
        margin = { market = "nodal", grid.margin = 0.2 }""",
    )
    expected = {"ntc": 5_984_276.53, "nodal": 5_952_874.38, "margin": 5_954_524.13}
    assert found.xs("market", level="stage").to_dict() == pytest.approx(expected, rel=1e-6)


def test_nrel_118_nodal_and_n1(db):
    text = '[scenario]\nweek.market = "nodal"\nn1 = { market = "nodal", steps = [0, 24], grid.security = "n-1" }'
    found = objectives(db, "pomato/nrel_118_high_res.zip", text)
    assert [found["week", "market"], found["n1", "market"]] == pytest.approx([32_534_014.04, 3_496_443.61], rel=1e-6)
    assert column(db, "select count(*) from mart.skipped_outages where scenario = 'n1'")[0] > 0


def test_nrel_118_market_designs(db):
    found = objectives(
        db,
        "pomato/nrel_118_high_res.zip",
        """costs.curtailment = 5
        redispatch.penalty = 30
        [scenario]
        nodal = { market = "nodal" }
        uniform = { market = "uniform", redispatch.enabled = false }
        ntc = { market = "ntc", ntc = { source = "fixed", capacity_mw = 500 } }
        fbmc = { market = "fbmc", fbmc.store = "all" }
        fbmc70 = { market = "fbmc", fbmc.min_ram = 0.7 }
        flat = { market = "fbmc", fbmc = { gsk = "flat", frm = 0.1 } }
        dispatch = { market = "fbmc", fbmc.gsk = "dispatch" }""",
    )
    exact = [found["nodal", "market"], found["uniform", "market"], *found["ntc"]]
    assert exact == pytest.approx([32_744_833.40, 31_448_609.55, 31_973_383.85, 35_113_584.81], rel=1e-6)
    # The base case has several optima, so these hold less closely.
    for name, expected in {
        "fbmc": [31_834_328, 34_701_124],
        "fbmc70": [31_709_035, 34_853_892],
        "flat": [31_952_119, 34_781_152],
        "dispatch": [31_844_148, 34_686_016],
    }.items():
        assert [found[name, "market"], found[name, "redispatch"]] == pytest.approx(expected, rel=3e-4)
    assert rows(db, "select count(distinct line), count(*) // 168 from mart.cnecs where scenario = 'fbmc'") == [
        (90, 1576)
    ]


def test_germany_2020(db):
    text = """[scenario]
        day = { market = "nodal", steps = [0, 24] }
        n1_hour = { market = "nodal", steps = [0, 1], grid.security = "n-1" }
        n1_day = { market = "nodal", steps = [0, 24], grid.security = "n-1" }"""
    found = objectives(db, "pomato/DE_2020.zip", text).xs("market", level="stage").to_dict()
    assert found == pytest.approx({"day": 40_365_826.15, "n1_hour": 2_153_771.35, "n1_day": 45_638_974.84}, rel=1e-6)
    assert any("has no node and is left out" in note for note in column(db, "select unnest(notes) from meta.datasets"))


def test_germanys_zonal_markets_are_sensible(db, tmp_path):
    allocations = tmp_path / "long_term_allocations.csv"
    allocations.write_text("from_zone,to_zone,capacity_mw\nDE,PL,6000\nDE,SE,900\n")
    text = """[defaults]
        steps = [0, 3]
        redispatch.enabled = false
        [scenario]
        uniform = { market = "uniform" }
        fbmc = { market = "fbmc" }
        long_term = { market = "fbmc", fbmc.long_term = true, time_limit_seconds = 60 }
        [scenario.split]
        market = "ntc"
        ntc.source = "grid"
        zones.split = [{ zone = "DE", new_zone = "DEN", rest = "DES", north_of = 50.6 }]"""
    summary = run(db, public("pomato/DE_2020.zip"), text, add=[allocations]).xs("market", level="stage")
    loadings = """select scenario, [max(loading), max(congestion_mwh)]
        from mart.line_flows join mart.indicators using (scenario) where stage = 'market' group by scenario"""
    found = dict(rows(db, loadings))
    assert all(ours <= theirs for ours, theirs in zip(found["fbmc"], found["uniform"], strict=True))
    assert summary.objective["uniform"] < summary.objective["long_term"] < summary.objective["fbmc"]
    assert column(db, "select max(nominated_mw) from mart.long_term_allocations where to_zone = 'PL'")[0] > 100
    north_south = "select min(ntc_mw) from mart.ntcs where from_zone like 'DE_' and to_zone like 'DE_'"
    assert column(db, north_south)[0] > 1000 and not summary.lost_load_mwh.any()


def test_scigrid(db):
    found = objectives(db, "pypsa/scigrid-de", '[scenario]\nday.market = "nodal"')
    assert found.item() == pytest.approx(6_684_817.32, rel=1e-6)


PGLIB = {
    "3_lmbd": (5_693.80, 5_695.90),
    "5_pjm": (17_479.90, 17_479.90),
    "24_ieee_rts": (61_001.24, 61_001.24),
    "89_pegase": (104_939.29, 105_044.27),
    "118_ieee": (93_132.68, 93_100.73),
    "300_ieee": (517_585.53, 517_851.08),
    "1354_pegase": (1_218_096.86, 1_218_182.04),
    "2000_goc": (943_643.97, 943_042.21),
    "2869_pegase": (2_386_235.33, 2_386_379.37),
}


@pytest.mark.parametrize("name", PGLIB)
def test_pglib(name, db):
    path = f"pglib/pglib_opf_case{name}.m"
    for susceptance, expected in zip(("matpower", "series"), PGLIB[name], strict=True):
        found = objectives(db, path, '[scenario.s]\nmarket = "nodal"', options={"susceptance": susceptance}).item()
        assert found == pytest.approx(expected, rel=1e-6, abs=0.005)


def test_pglib_118_has_the_pairs_of_weinhold_table_3_2(three_node):
    dataset = gridmart.load(public("pglib/pglib_opf_case118_ieee.m"), db=three_node).name
    found = gridmart.essential_cnecs(db=three_node, dataset=dataset)
    assert found.attrs["counts"]["line and outage pairs"] == 33_108
    assert column(three_node, "select count(*) from mart.essential_cnecs") == [len(found)] and 0 < len(found) < 1000


@pytest.mark.parametrize(
    "paths",
    [("pypsa/scigrid-de", "pypsa/scigrid-de.nc"), ("pomato/nrel_118_original.zip", "pomato/nrel_118_original.xlsx")],
)
def test_two_forms_of_a_data_set_agree(paths):
    first, second = (market(public(path), 'market = "nodal"\nsteps = [0, 24]') for path in paths)
    assert first.objective == pytest.approx(second.objective, rel=1e-6)
    assert first.balances.demand_mw == near(second.balances.demand_mw)


def test_on_nrel_118_the_ttc_overloads_nothing_and_one_more_mw_does():
    keys = 'market = "ntc"\nntc = { source = "grid", ptdf_threshold = 0, min_ram = "none" }\nsteps = [0, 3]'
    found = scenario(public("pomato/nrel_118_high_res.zip"), keys)
    stages, system = solve(found, ""), found.system
    weight = np.bincount(system.plants.node, system.plants.capacity_mw * system.plants.flexible, 118)
    keys = {zone: weight * (system.zones[system.nodes.zone] == zone) for zone in system.zones}
    borders = stages["market"].transfers
    assert len(borders.at) >= 12
    for at, source, sink, shift in zip(borders.at, borders.from_zone, borders.to_zone, borders.shift_mw, strict=True):
        pattern, base = keys[source] / keys[source].sum() - keys[sink] / keys[sink].sum(), stages["base_case"].balances
        worst = [
            (abs(flows_without(system, base.injection_mw[at] + mw * pattern)) - system.lines.capacity_mw).max()
            for mw in (shift, shift + 1)
        ]
        assert worst[0] < 1e-5 < worst[1]


def test_net_position_ranges_are_the_extremes_of_rtes_vertices(three_node):
    dataset = gridmart.load(public("flow-based/cwe_2015_rte_domain.csv"), db=three_node).name
    gridmart.domain("all", db=three_node, dataset=dataset)
    vertices = pl.read_csv(public("flow-based/cwe_2015_rte_vertices.csv")).with_columns(
        NL=-pl.sum_horizontal("BE", "DE", "FR")
    )
    extremes = vertices.unpivot(["BE", "DE", "FR", "NL"], index=["Date", "Period"]).group_by(
        "Date", "Period", "variable"
    )
    expected = extremes.agg(low=pl.min("value"), high=pl.max("value")).sort("Date", "Period", "variable")
    found = rows(three_node, "select min_position_mw, max_position_mw from mart.domain_ranges order by time, hub")
    assert len(found) == 24 and np.array(found) == near(expected.select("low", "high").to_numpy(), abs=1e-3)


def test_rts_gmlc_with_commitment_rolling_and_redispatch(db):
    text = """[scenario.day]
        market = "ntc"
        ntc = { source = "fixed", capacity_mw = 500 }
        window_hours = 6
        horizon = { mode = "rolling", look_ahead_hours = 3 }
        commitment = { mode = "integer", gap = 0.01 }"""
    options = {"start": "2020-07-01T00:00", "end": "2020-07-01T12:00"}
    summary = run(db, public("rts-gmlc"), text, options=options)
    assert summary["mip_gap"].max() <= 0.01 and summary["lost_load_mwh"].sum() == 0
    load = pl.read_csv(public("rts-gmlc/timeseries_data_files/Load/DAY_AHEAD_regional_Load.csv"))
    total = (
        load.filter(pl.col("Month") == 7, pl.col("Day") == 1, pl.col("Period") <= 12)
        .select("1", "2", "3")
        .to_numpy()
        .sum()
    )
    assert summary["consumption_mwh"].to_numpy() == near([total] * 2, rel=1e-9)


@pytest.mark.parametrize("name", ["ac-dc-meshed", "storage-hvdc"])
def test_investment_models_are_refused_and_run_at_fixed_capacities_on_request(name):
    with pytest.raises(InputError, match=r"`global_constraints` are not modelled") as refusal:
        read(public(f"pypsa/{name}"))
    assert "options.fixed_capacities" in str(refusal.value)
    data = read(public(f"pypsa/{name}"), fixed_capacities=True, ignore=["storage_units.state_of_charge_set"])
    assert market(data, 'market = "nodal"').output.sum() > 0


def test_every_entsoe_export_loads_without_a_gap_or_a_repeat():
    files = sorted(public("entsoe").glob("*.csv"))
    assert len(files) >= 20
    for file in files:
        with staging(file, zone="FR") as (con, _):
            gaps = """select distinct epoch(time - lag(time) over (partition by quantity, sequence, minutes
            order by time)) / 60 - minutes
                from raw.entsoe where time is not null"""
            assert {gap for (gap,) in con.execute(gaps).fetchall()} == {None, 0}, file.name


def test_jao_and_the_remaining_matpower_cases_load():
    assert len(read(public("flow-based/jao_core_layout_only.csv")).tables["domain_ptdfs"]["hub"].unique()) >= 14
    for name, nodes in (("14_ieee", 14), ("73_ieee_rts", 73), ("6470_rte", 6470)):
        assert len(read(public(f"pglib/pglib_opf_case{name}.m")).tables["nodes"]) == nodes
    with pytest.raises(InputError, match="no known format"):
        read(public("flow-based/cwe_2015_rte_vertices.csv"))
