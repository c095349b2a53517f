"""Limits on a zone's net position, by hand and through the gate."""

import pytest

from gridmart.errors import InputError
from tests.helpers import case, hourly, market, near, rows, run, two_nodes

FBMC = 'market = "fbmc"\nfbmc.outages = "none"\n'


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


def test_a_zone_outside_the_region_and_long_term_allocations_are_refused(db):
    for keys, message in (
        ('fbmc.region = ["A", "B"]\nfbmc.export_limits_mw.X = 5', "export_limits_mw: 'X'"),
        ("fbmc.long_term = true\nfbmc.export_limits_mw.A = 5", "cannot be combined with limits on net positions"),
    ):
        with pytest.raises(InputError, match=message):
            run(db, with_a_neighbour(), f"[scenario.s]\n{FBMC}{keys}")
