"""The flow-based domain and its market."""

import numpy as np
import polars as pl
import pytest

from gridmart.errors import RunError
from tests.helpers import CASES, case, flows_without, market, near, random_case, read, scenario, solve, two_nodes

FBMC = 'market = "fbmc"\nfbmc.store = "all"\n'
PLAIN = FBMC + 'fbmc.frm = 0\nfbmc.outages = "none"\n'
LINES = "line,from_node,to_node,reactance_pu,capacity_mw"


@pytest.fixture(scope="module")
def meshed():
    frames = random_case(8, nodes=12, steps=1, zones=3, shifter=True)
    del frames["links"]
    frames["nodes"] = frames["nodes"].with_columns(shift_key=pl.int_range(1, 13))
    return read(frames)


@pytest.mark.parametrize("gsk", ["flat", "capacity", "dispatch", "headroom", "injection", "table"])
def test_every_row_follows_from_load_flows_under_its_outage(meshed, gsk):
    found = scenario(meshed, FBMC + f'fbmc.gsk = "{gsk}"\nfbmc.fav = 0.05\nfbmc.min_ram = 0.3')
    stages, system = solve(found, ""), found.system
    base, rows, lines = stages["base_case"], stages["market"].cnecs, system.lines
    injection, output, capacity = base.balances.injection_mw[0], base.output[0, :12], system.plants.capacity_mw[:12]
    weight = {
        "flat": np.ones(12),
        "capacity": capacity,
        "dispatch": output,
        "headroom": capacity - output,
        "injection": injection,
        "table": np.arange(1, 13),
    }[gsk]
    keys = np.array([weight * (system.nodes.zone == zone) for zone in range(3)])
    keys = keys / keys.sum(axis=1, keepdims=True)
    position = np.bincount(system.nodes.zone, injection)
    assert any(rows.outage) and (rows.amr_mw.any() or gsk == "injection")
    for index in range(len(rows.at)):
        left, line = 1.0 * (lines.id != rows.outage[index]), list(lines.id).index(rows.line[index])
        sign = 1 if rows.direction[index] == "forward" else -1
        fref, f0, traded = (
            sign * flows_without(system, mw, left)[line]
            for mw in (injection, injection - position @ keys, injection + keys[0] - keys[1])
        )
        fmax, ptdf = lines.capacity_mw[line], stages["market"].cnec_ptdfs.ptdfs[index]
        assert [rows.fref_mw[index], rows.ram_mw[index], ptdf[0] - ptdf[1]] == near(
            [fref, max(0.85 * fmax - f0, 0.3 * fmax), traded - fref]
        )


def test_cnes_and_outages_are_selected_by_their_rules(meshed):
    def rows(keys):
        return market(meshed, FBMC + keys).cnecs

    system = scenario(meshed, FBMC).system
    lines, zone, intact = system.lines, system.nodes.zone, np.zeros(12)
    ties = set(lines.id[zone[lines.from_node] != zone[lines.to_node]])
    flat = np.array([flows_without(system, (zone == z) / 4) - flows_without(system, intact) for z in range(3)])
    assert set(rows('fbmc.cnes = "cross_border"').line) == set(rows('fbmc.cnes = "published"').line) == ties
    chosen = set(rows('fbmc.cne_gsk = "flat"\nfbmc.cne_threshold = 0.12').line)
    assert chosen == ties | set(lines.id[np.ptp(flat, axis=0) >= 0.12]) and ties < chosen < set(lines.id)
    full = abs(solve(meshed, FBMC)["base_case"].flow[0]) > 0.999 * lines.capacity_mw
    assert set(rows('fbmc.cnes = "congested"').line) == set(lines.id[full])
    injection = np.arange(12.0) ** 2
    before = flows_without(system, injection)
    lodf = np.array([(flows_without(system, injection, left) - before)[0] for left in 1 - np.eye(len(before))]) / before
    lodf[0] = 0
    assert set(rows('fbmc.cnes = ["l0"]').outage) == {None, *lines.id[abs(lodf) >= 0.2]}
    worst = set(rows('fbmc.cnes = ["l0"]\nfbmc.outages = "worst"').outage) - {None}
    assert sorted(lodf[np.isin(lines.id, list(worst))]) == near([lodf.min(), lodf.max()])


def test_min_ram_by_zone_and_by_line(meshed):
    rows = market(
        meshed,
        FBMC + "fbmc.frm = 1\nfbmc.min_ram = 5e-1\nfbmc.min_ram_zones.Z0 = 0.9\nfbmc.min_ram_lines.l5 ="
        " 0.8\nfbmc.cne_threshold = 0",
    ).cnecs
    floors = {line: (rows.ram_mw / rows.fmax_mw)[rows.line == line].min() for line in ("l0", "l3", "l5", "l6")}
    assert floors == pytest.approx({"l0": 0.9, "l3": 0.5, "l5": 0.8, "l6": 0.5})


@pytest.mark.parametrize("base_case", ["nodal", "zero_exchange", "ntc"])
def test_with_a_zone_for_each_node_it_is_the_nodal_market(base_case):
    data = read(random_case(9, zones=8, shifter=True))
    keys = (
        PLAIN + f'fbmc.base_case = "{base_case}"\nfbmc.min_ram = "none"\nntc = {{ source = "fixed", capacity_mw = 9 }}'
    )
    zonal, nodal = market(data, keys), market(data, 'market = "nodal"')
    assert zonal.objective == pytest.approx(nodal.objective) and zonal.price == near(nodal.price)
    assert list(zonal.hubs.hub[8:10]) == ["dc (n0)", "dc (n4)"]


def test_zones_outside_the_region_trade_by_ntc_links_included():
    tables = {
        "nodes": "node,zone,demand_mw\na,A,0\nb,B,100\nc,C,0\nd,D,0",
        "lines": f"{LINES}\nab,a,b,1,30\nbc,b,c,1,999",
        "links": "link,from_node,to_node,capacity_mw\ndc,d,b,50",
        "plants": "plant,node,capacity_mw,marginal_cost\na,a,300,10\nb,b,300,50\nc,c,300,20\nd,d,300,30",
        "ntc": "from_zone,to_zone,capacity_mw\nC,B,25\nD,B,15",
    }
    result = market(case(**tables), PLAIN + 'fbmc.region = ["A", "B"]')
    assert result.output == near([[30, 30, 25, 15]]) and result.link_flows.flow_mw == near([[15]])


def test_a_negative_ram_keeps_its_sign_without_a_floor():
    data, keys = (
        read(CASES / "three_node"),
        FBMC + 'fbmc.base_case = "zero_exchange"\nfbmc.cnes = ["line1"]\nfbmc.outages = "none"\nfbmc.frm = 0.6\n',
    )
    result = market(data, keys + 'fbmc.min_ram = "none"')
    assert result.cnecs.ram_mw[0] == near(-2) and result.hubs.position_mw == near([5, -5])
    assert market(data, keys + "fbmc.min_ram = 0").cnecs.amr_mw[0] == near(2)


def test_an_empty_domain_names_its_rows():
    with pytest.raises(RunError, match=r"flow-based domain \(ab (forward|reverse), ab (forward|reverse)\)"):
        market(two_nodes(), FBMC + 'fbmc.frm = 1\nfbmc.fav = 0.1\nfbmc.min_ram = "none"')


def test_a_shift_key_that_sums_to_zero_falls_back_and_says_so():
    result = market(two_nodes([50]), FBMC + 'fbmc.gsk = { B = "dispatch" }')
    assert "'dispatch' shift key of zone B sums to zero" in result.notes[0] and result.output == near([[50, 0]])


GIVEN = {
    "nodes": "node,zone,demand_mw\na,A,0\nb,B,100\nc,C,100",
    "plants": "plant,node,capacity_mw,marginal_cost\na,a,300,10\nb,b,300,50\nc,c,300,40",
    "domain_rows": "cnec,ram_mw\nline,20\ncap on C,30",
    "domain_ptdfs": "cnec,hub,ptdf\nline,A,0.5\nline,B,0\nline,C,0.25\nline,ALA,0.5\ncap on C,C,-1\ncap on C,ALB,0",
}


def test_a_given_domain_needs_no_lines_and_may_have_virtual_hubs():
    keys = FBMC + 'fbmc.domain = "given"'
    assert market(case(**GIVEN), keys).output == near([[55, 75, 70]])
    links = "link,from_node,to_node,capacity_mw,from_hub,to_hub\ncable,a,b,10,ALA,ALB"
    assert market(case(**GIVEN, links=links), keys).output == near([[65, 65, 70]])


def test_long_term_allocations_widen_the_domain_to_the_hull():
    tables = GIVEN | {"long_term_allocations": "from_zone,to_zone,capacity_mw\nA,B,160"}
    result = market(case(**tables), FBMC + 'fbmc.domain = "given"\nfbmc.long_term = true')
    # B takes 100 MW, 4/9 of the way from the allocation (160, 0) to the domain's corner (25, 30).
    assert result.output == near([[100 + 30 * 4 / 9, 0, 100 - 30 * 4 / 9]])


def test_a_calibrated_base_case_recovers_another_runs_flows():
    frames = random_case(10, zones=3)
    other = frames | {"plants": frames["plants"].with_columns(pl.col("marginal_cost").reverse())}
    seen, times = market(other, 'market = "nodal"'), frames["demand"].select("time")
    frames["observed_flows"] = times.hstack(
        pl.DataFrame(seen.flow, schema=frames["lines"]["line"].to_list(), orient="row")
    )
    data = read(frames)
    assert abs(solve(data, FBMC)["base_case"].flow - seen.flow).max() > 10
    base = solve(data, FBMC + 'fbmc.base_case = "calibrated"')["base_case"]
    assert base.flow == near(seen.flow) and base.targets.value_mw == near(base.targets.target_mw)


def test_a_net_position_out_of_reach_leaves_its_error():
    source = two_nodes(observed_net_positions="time,A\n2024-01-01T00:00,90")
    targets = solve(source, FBMC + 'fbmc.base_case = "calibrated"')["base_case"].targets
    assert (targets.value_mw, targets.target_mw) == (near([60]), near([90]))


def test_the_decomposition_of_the_three_node_case():
    parts = market(CASES / "three_node", PLAIN + 'fbmc.base_case = "zero_exchange"\nfbmc.decompose = true').flow_parts
    assert parts.loop_mw + parts.internal_mw == near([18, 18, 72]) and parts.internal_mw == near([0, 0, 72])
    assert parts.import_export_mw == near([22, -33, -22]) and parts.transit_mw == near([0, 0, 0])


def test_the_parts_of_each_flow_sum_to_it(meshed):
    parts = market(meshed, FBMC + "fbmc.decompose = true").flow_parts
    each = [parts.internal_mw, parts.loop_mw, parts.import_export_mw, parts.transit_mw, parts.phase_shift_mw]
    assert sum(each) == near(parts.flow_mw) and all(abs(part).max() > 0.1 for part in each)


def test_published_lines_are_watched_beside_the_borders_of_any_layout():
    data = two_nodes(
        nodes="node,zone\na,A\nb,B\nc,B\nd,B",
        lines="line,from_node,to_node,reactance_pu,capacity_mw,published\nab,a,b,1,60,\nbc,b,c,1,60,yes\ncd,c,d,1,60,",
    )
    keys = 'market = "fbmc"\nfbmc.cnes = "published"\n'
    assert set(market(data, keys).cnecs.line) == {"ab", "bc"}
    split = 'zones.split = [{ zone = "B", new_zone = "D", nodes = ["d"] }]'
    assert set(market(data, keys + split).cnecs.line) == {"ab", "bc", "cd"}
