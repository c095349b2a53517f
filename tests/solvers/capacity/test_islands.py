"""Zonal markets on grids of several islands, with links inside and between zones. All figures are by hand."""

import pytest

from tests.helpers import case, market, near, read, solve

PLANTS, LINES = "plant,node,capacity_mw,marginal_cost", "line,from_node,to_node,reactance_pu,capacity_mw"
LINKS = "link,from_node,to_node,capacity_mw"
FBMC = 'market = "fbmc"\nfbmc = { frm = 0, outages = "none", store = "all" }\n'
FIXED = 'ntc = { source = "fixed", capacity_mw = 500 }\n'
DESIGNS = {
    "uniform": 'market = "uniform"',
    "ntc": FIXED + 'market = "ntc"',
    "fbmc": FBMC,
    "hybrid": FIXED + 'market = "hybrid"\nhybrid.nodal_zones = ["B"]',
}
# A's plants and its offshore wind lie behind its own links, which land at a1 and a2.
BEHIND_LINKS = {
    "nodes": "node,zone,demand_mw\nhome,A,0\nsea,A,0\na1,A,0\na2,A,0\nb,B,300",
    "lines": f"{LINES}\nstrong,a1,b,0.1,90\nweak,a2,b,0.1,30",
    "links": f"{LINKS}\none,home,a1,100000\ntwo,home,a2,100000\ncable,sea,home,100000",
    "plants": f"{PLANTS}\ncoal,home,500,10\nwind,sea,50,0\ngas,b,500,50",
}


def test_a_zones_shift_reaches_the_grid_through_its_own_links_by_their_strength():
    result = market(case(**BEHIND_LINKS), FBMC)
    ptdf = result.cnec_ptdfs.ptdfs
    assert list(result.hubs.hub) == ["A", "B"] and (ptdf[:, 0] - ptdf[:, 1])[:2] == near([0.75, 0.25])
    assert result.output == near([[70, 50, 180]]) and result.link_flows.flow_mw == near([[90, 30, 50]])
    assert not result.voltages.imbalance_mw.round(6).any()
    assert result.cnecs.shadow_price @ result.cnecs.ram_mw == pytest.approx(120 * (50 - 10))


# The link lands at b1, whose one line no trade between the zones' plants would load.
AT_A_CONVERTER = {
    "nodes": "node,zone,demand_mw\na,A,0\nb1,B,0\nb2,B,300",
    "lines": f"{LINES}\nspur,b1,b2,0.1,40",
    "links": f"{LINKS}\ndc,a,b1,200",
    "plants": f"{PLANTS}\ncoal,a,500,10\ngas,b2,500,50",
}


def test_the_lines_that_a_virtual_hub_loads_are_watched():
    result = market(case(**AT_A_CONVERTER), FBMC)
    assert set(result.cnecs.line) == {"spur"} and result.flow == near([[40]])
    assert result.hubs.price == near([10, 50, 10, 10])


def test_links_between_zones_do_not_run_in_circles():
    tables = AT_A_CONVERTER | {"links": f"{LINKS}\ndc,a,b2,9000\nback,b2,a,9000"}
    assert abs(market(case(**tables), FBMC).link_flows.flow_mw).sum() == near(300)


APART = {
    "nodes": "node,zone,demand_mw\na,A,0\nb,B,100\nisle,A,20\nempty,A,0",
    "lines": f"{LINES}\nab,a,b,0.1,500",
    "plants": f"{PLANTS}\ncoal,a,500,10\ngas,b,500,50\ndiesel,isle,50,200",
}


@pytest.mark.parametrize("design", DESIGNS)
def test_an_island_that_nothing_reaches_clears_apart_and_an_empty_one_does_not(design):
    result = market(case(**APART), DESIGNS[design])
    assert result.output == near([[100, 0, 20]]) and result.price == near([[10, 10, 200, 10]])
    assert not result.voltages.imbalance_mw.round(6).any()
    assert any("price of their own" in note and "(isle)" in note for note in result.notes)


def test_a_part_that_only_another_zones_link_reaches_is_a_hub_of_its_own():
    data = read(case(**APART, links=f"{LINKS}\ndc,b,isle,15"))
    result = market(data, FBMC)
    assert list(result.hubs.hub[:3]) == ["A", "B", "A (isle)"] and result.output == near([[115, 0, 5]])
    assert market(data, DESIGNS["uniform"]).output == near([[120, 0, 0]])


def test_an_ntc_that_no_line_or_link_can_carry_is_named():
    tables = APART | {"nodes": APART["nodes"].replace("isle,A", "isle,C")}
    result = market(case(**tables, ntc="from_zone,to_zone,capacity_mw\nA,B,80\nA,C,80"), 'market = "ntc"')
    assert result.output == near([[80, 20, 20]]) and "so there is none: A to C." in result.notes[0]


def allocated(megawatts, **tables):
    return case(**tables, long_term_allocations=f"from_zone,to_zone,capacity_mw\nA,B,{megawatts}")


@pytest.mark.parametrize(("tables", "coal_mw"), [(BEHIND_LINKS, 100), (AT_A_CONVERTER, 150)])
def test_a_long_term_allocation_holds_across_links(tables, coal_mw):
    result = market(allocated(150, **tables), FBMC.replace("frm", "long_term = true, frm"))
    assert result.output[0, 0] == near(coal_mw) and result.allocations.nominated_mw == near([150])
    assert not result.voltages.imbalance_mw.round(6).any() and not result.notes


@pytest.mark.parametrize("ends", ["a,b1", "b1,a"])
def test_an_allocation_over_a_lossy_link_is_used_in_full(ends):
    tables = AT_A_CONVERTER | {"links": f"{LINKS},efficiency\ndc,{ends},200,0.8"}
    result = market(allocated(100, **tables), FBMC.replace("frm", "long_term = true, frm"))
    assert result.allocations.nominated_mw == near([100]) and 300 - result.output[0, 1] == near(
        0.8 * result.output[0, 0]
    )


@pytest.mark.parametrize(
    ("tables", "keys", "reason"),
    [
        (AT_A_CONVERTER, "", "their links are too small"),
        (AT_A_CONVERTER, 'changes.remove_links = ["dc"]', "no line or link joins their zones"),
        (AT_A_CONVERTER, 'fbmc.region = ["B"]\nntc = { source = "fixed", capacity_mw = 9 }', "their NTC is smaller"),
        (AT_A_CONVERTER, 'zones.table = { a = "X", b1 = "X" }', "the scenario's zones are not theirs"),
    ],
)
def test_an_allocation_that_cannot_be_honoured_is_named(tables, keys, reason):
    result = market(allocated(250, **tables), f'market = "fbmc"\nfbmc.long_term = true\n{keys}')
    assert any(note.endswith(f"{reason}: A to B.") for note in result.notes)


# B's own line is full in the base case, and carries 1 MW in 21 of the trade from A.
CONGESTED = {
    "nodes": "node,zone,demand_mw\na,A,0\nb1,B,0\nb2,B,500",
    "lines": f"{LINES}\nto1,a,b1,1.9,1000\nto2,a,b2,0.1,1000\ninner,b1,b2,0.1,40",
    "plants": f"{PLANTS}\ncoal,a,500,60\nwind,b1,500,0\ngas,b2,500,50",
    "availability": "time,wind\n2024-01-01T00:00,1",
}


def test_a_full_line_does_not_bring_a_grid_ntc_down_to_zero():
    data = read(case(**CONGESTED))

    def to_b(keys):
        transfers = solve(data, f'market = "ntc"\nntc = {{ source = "grid", {keys} }}')["market"].transfers
        return (transfers.base_exchange_mw + transfers.shift_mw)[0], transfers.limiting_line[0]

    assert to_b('ptdf_threshold = 0, min_ram = "none"') == (near(0), "inner")
    assert to_b("ptdf_threshold = 0, min_ram = 0.3") == (near(0.3 * 40 * 21), "inner")
    assert to_b('min_ram = "none"') == (near((1000 - 40 / 20) * 21 / 20), "to2")


def test_the_trm_gives_way_before_a_zone_sheds_load():
    tables = {"nodes": "node,zone,demand_mw\na,A,0\nb,B,100", "lines": f"{LINES}\nab,a,b,0.1,150"}
    result = market(case(**tables, plants=f"{PLANTS}\ncoal,a,500,10"), 'market = "ntc"\nntc.source = "grid"')
    assert result.transfers.trm_mw == near([0, 100]) and result.output == near([[100]])
    assert "zone B gets its NTCs without a TRM" in result.notes[-1]
