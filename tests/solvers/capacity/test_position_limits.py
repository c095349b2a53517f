"""Limits on a zone's net position, by hand and through the gate."""

import pytest

from gridmart.errors import InputError
from tests.helpers import case, column, hourly, market, near, rows, run, two_nodes

FBMC = 'market = "fbmc"\nfbmc.outages = "none"\n'
SOLD = "select list(generation_mw order by plant) from mart.dispatch where stage = 'market'"


def with_a_neighbour():
    """Free power comes from outside the region over a link to A, which has cheap power of its own. B needs 100 MW."""
    return two_nodes(
        nodes="node,zone\na,A\nb,B\nx,X",
        lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,500",
        links="link,from_node,to_node,capacity_mw\ncable,x,a,15",
        plants="plant,node,capacity_mw,marginal_cost\ncheap,a,200,10\ndear,b,200,50\nfree,x,99,0",
        ntc="from_zone,to_zone,capacity_mw\nX,A,15",
    )


@pytest.mark.parametrize(
    ("limit", "zone", "direction"),
    [("export_limits_mw.A = 40", "A", "forward"), ("import_limits_mw.B = 40", "B", "reverse")],
)
def test_a_limit_holds_within_the_region_and_explains_the_spread(db, limit, zone, direction):
    keys = f'{FBMC}fbmc.region = ["A", "B"]\nfbmc.decompose = true\nfbmc.{limit}'
    summary = run(db, with_a_neighbour(), f"[scenario.s]\n{keys}")
    assert summary.objective["s", "market"] == near(25 * 10 + 60 * 50)
    binding = (
        "select line, direction, mean_shadow_price, congestion_rent from mart.limiting_cnecs where binding_hours > 0"
    )
    assert rows(db, binding) == [(f"net position of {zone}", direction, pytest.approx(40), pytest.approx(40 * 40))]


def test_a_given_domain_takes_a_limit_too():
    data = case(
        nodes="node,zone\na,A\nb,B",
        plants="plant,node,capacity_mw,marginal_cost\ncheap,a,200,10\ndear,b,200,50",
        demand=hourly(b=[100]),
        domain_rows="cnec,ram_mw\nc,70",
        domain_ptdfs="cnec,hub,ptdf\nc,A,1\nc,B,0",
    )
    keys = 'market = "fbmc"\nfbmc.domain = "given"\nfbmc.export_limits_mw.A = '
    assert [market(data, f"{keys}{mw}").output[0, 0] for mw in (0, 30, 90)] == near([0, 30, 70])


def test_a_zone_outside_the_region_is_refused(db):
    with pytest.raises(InputError, match="export_limits_mw: 'X'"):
        run(db, with_a_neighbour(), f'[scenario.s]\n{FBMC}fbmc.region = ["A", "B"]\nfbmc.export_limits_mw.X = 5')


def test_long_term_allocations_do_not_get_round_a_limit(db):
    data = two_nodes(long_term_allocations="from_zone,to_zone,capacity_mw\nA,B,90")
    limits = {"none": "", "above_the_domain": "fbmc.export_limits_mw.A = 70", "below": "fbmc.import_limits_mw.B = 20"}
    run(db, data, "".join(f"[scenario.{name}]\n{FBMC}fbmc.long_term = true\n{key}\n" for name, key in limits.items()))
    sold = "select scenario, generation_mw from mart.dispatch where plant = 'cheap' and stage = 'market'"
    assert dict(rows(db, sold)) == pytest.approx({"none": 90, "above_the_domain": 70, "below": 20})


def test_a_series_limits_the_parts_of_a_split_zone_together(db):
    data = two_nodes(
        (100, 100, 100),
        nodes="node,zone\na,A\nb,B\nc,A",
        lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,500\ncb,c,b,0.1,500",
        plants="plant,node,capacity_mw,marginal_cost\ncheap,a,25,10\nnext,c,200,20\ndear,b,200,50",
        export_limits=hourly(A=[40, "", 10]),
    )
    run(db, data, f'[scenario.s]\n{FBMC}zones.table = {{ c = "C" }}\nfbmc.export_limits_mw.A = 20')
    assert column(db, f"{SOLD} group by time order by time") == near([[20, 60, 20], [20, 0, 80], [10, 90, 0]])


def beside_the_region(**tables):
    """B's demand can be met from A, in the region, or from X and Y beyond A. All of it crosses the line from a to b."""
    return two_nodes(
        nodes="node,zone\na,A\nb,B\nx,X\ny,Y",
        lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,80\nxa,x,a,0.1,5\nya,y,a,0.1,5\nxy,x,y,0.1,5",
        plants="plant,node,capacity_mw,marginal_cost\na,a,200,30\nb,b,200,50\nx,x,200,20\ny,y,200,10",
        **{"ntc": "from_zone,to_zone,capacity_mw\nX,A,25\nY,A,10\nY,X,8\nX,B,15"} | tables,
    )


HUBS = f'{FBMC}fbmc.frm = 0\nfbmc.base_case = "zero_exchange"\nfbmc.region = ["A", "B"]\n'


def test_trade_of_hub_zones_takes_up_margin_within_their_ntcs(db):
    hubs = f'{HUBS}fbmc.hub_zones = ["X", "Y"]\n'
    run(db, beside_the_region(), f"[scenario.hubs]\n{hubs}[scenario.plain]\n{HUBS}")
    sold = f"{SOLD} and scenario = ?"
    # Y sends 10 to A and 8 to X, which fills its borders with 32 more. Without hubs, X's 15 to B pass the full line.
    assert column(db, sold, "hubs") == near([[30, 20, 32, 18]])
    assert column(db, sold, "plain") == near([[45, 5, 32, 18]])
    binding = "select line, mean_shadow_price from mart.limiting_cnecs where scenario = 'hubs' and binding_hours > 0"
    assert dict(rows(db, binding)) == pytest.approx({"ab": 20, "net position of X + Y": 10, "net position of Y": 10})


def test_a_joint_ntc_of_a_hub_zone_holds_or_is_refused():
    keys, header = f'{HUBS}fbmc.hub_zones = ["X", "Y"]', "name,from_zone,to_zone,capacity_mw\n"
    found = market(beside_the_region(joint_ntc=f"{header}out,X,A,30\nout,X,B,30"), keys)
    assert found.output == near([[40, 20, 22, 18]])
    with pytest.raises(InputError, match=r"must join one such zone to the region.*: in"):
        market(beside_the_region(joint_ntc=f"{header}in,X,A,30\nin,Y,A,30"), keys)


def test_the_parts_of_a_zone_take_its_place_in_lists_floors_limits_and_allocations(db):
    data = two_nodes(
        nodes="node,zone\na,A\nb,B\nc,A",
        lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,20\ncb,c,b,0.1,100",
        plants="plant,node,capacity_mw,marginal_cost\ncheap,a,200,10\nnext,c,200,20\ndear,b,200,50",
        long_term_allocations="from_zone,to_zone,capacity_mw\nA,B,80",
    )
    keys = f'{FBMC}zones.table = {{ a = "A1", c = "A2" }}\nfbmc.region = ["A", "B"]\nfbmc.frm = 1\nfbmc.min_ram = 1\n'
    more = {
        "floors": "fbmc.min_ram_zones = { A = 0.5, A2 = 0.3 }",
        "limit": "fbmc.export_limits_mw.A = 35",
        "allocations": "fbmc.min_ram_zones.A = 0\nfbmc.long_term = true",
    }
    run(db, data, "".join(f"[scenario.{name}]\n{keys}{key}\n" for name, key in more.items()))
    sold = column(db, f"{SOLD} group by scenario order by scenario")
    assert sold == near([[40, 20, 40], [10, 60, 30], [20, 65, 15]])
