"""Why a zone has its price: by hand, and as a sum in every design."""

import lzma

import numpy as np
import pytest

import gridmart
from gridmart.errors import InputError
from tests.helpers import ROOT, case, column, main, near, rows, run

STUDY = """
[defaults]
redispatch.enabled = false
fbmc = { region = ["A", "B", "C"], base_case = "zero_exchange", outages = "none", frm = 0 }

[scenario]
fbmc.market = "fbmc"
nodal.market = "nodal"
ntc = { market = "ntc", ntc = { source = "fixed", capacity_mw = 100 } }
"""
PARTS = """select kind, element, shadow_price, price_part from mart.price_drivers
    where scenario = ? and zone = ? and kind <> 'offer' order by kind, element"""


@pytest.fixture(scope="module")
def triangle(made_once):
    """Only ac binds in the grid, and the link to X. The CHP in C must run, at just C's price."""
    source = case(
        nodes="node,zone,demand_mw\na,A,0\nb,B,0\nc,C,1000\nx,X,200",
        lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,1000\nac,a,c,0.1,400\nbc,b,c,0.1,1000",
        links="link,from_node,to_node,capacity_mw\ncable,b,x,80",
        plants="""plant,node,technology,capacity_mw,marginal_cost,min_output_mw
pa,a,lignite,3000,10,0\npb,b,coal,1000,20,0\npc,c,gas,1000,90,0\nchp,c,gas,200,30,100\npx,x,oil,900,70,0""",
        ntc="from_zone,to_zone,capacity_mw\nB,X,50\nX,B,50",
        availability="time,chp\n2024-01-01T00:00Z,0.5",
    )
    return made_once("triangle", lambda folder: run(folder / "w.duckdb", source, STUDY)) / "w.duckdb"


@pytest.mark.parametrize(("scenario", "kind"), [("fbmc", "cnec"), ("nodal", "line")])
def test_a_congested_triangle_by_hand(triangle, scenario, kind):
    # Prices are 10, 20 and 30, and all demand of the three is in C. A MW to C puts 2/3 on ac from A, and 1/3 from B.
    reference = ("reference", "A, B, C", None, pytest.approx(30))
    assert rows(triangle, PARTS, scenario, "C") == [reference]
    assert rows(triangle, PARTS, scenario, "A") == [(kind, "ac", pytest.approx(30), pytest.approx(-20)), reference]
    beyond = {"fbmc": ("ntc", "B to X"), "nodal": ("link", "cable")}[scenario]
    found = {row[:2]: row[3] for row in rows(triangle, PARTS, scenario, "X")}
    assert found == pytest.approx({reference[:2]: 30, (kind, "ac"): -10, beyond: 50})
    offers = (
        "select zone, element, offer_price from mart.price_drivers where scenario = ? and kind = 'offer' order by 1"
    )
    assert rows(triangle, offers, scenario) == [("A", "pa", 10), ("B", "pb", 20), ("X", "px", 70)]


def test_an_ntcs_part_is_its_shadow_price(triangle):
    # A is the largest zone. C imports from A and B at their limits, and takes the way straight from the reference.
    shadow = "select shadow_price from mart.ntcs where scenario = 'ntc' and from_zone = 'A' and to_zone = 'C'"
    assert column(triangle, shadow) == near([80])
    assert rows(triangle, PARTS, "ntc", "C") == [("ntc", "A to C", 80, 80), ("reference", "A", None, 10)]


def test_the_parts_add_up_in_every_design_without_a_remainder(rich):
    query = """select price, sum(price_part)
        from mart.zonal_prices left join mart.price_drivers using (run_id, time, zone)
        where stage = 'market' and price is not null group by run_id, time, zone, price"""
    price, parts = np.array(rows(rich, query)).T
    assert parts == pytest.approx(price, abs=1e-4)
    kinds = dict(rows(rich, "select kind, list(distinct scenario) from mart.price_drivers group by kind"))
    assert kinds.keys() == {"reference", "cnec", "line", "ntc", "link", "losses", "offer"}
    assert kinds["losses"] == ["losses"]


def test_explain_says_it_in_a_few_lines(triangle, capsys):
    assert main("explain", "--zone", "X", "--time", "2024-01-01T01:30+01:00", "--db", triangle) == 0
    assert capsys.readouterr().out.splitlines() == [
        "X at 2024-01-01 00:00 UTC, in fbmc: 70.00 per MWh",
        "     30.00  the reference price: that of A, B, C",
        "    +50.00  NTC from B to X (shadow price 50.00)",
        "    -10.00  CNEC ac, forward (shadow price 30.00)",
        "At the margin in X: px (oil) at 70.00.",
    ]
    said = gridmart.results(db=triangle).explain("C", "2024-01-01", scenario="nodal")
    assert "No offer in C is at the margin" in said and "pb (coal in B) at 20.00" in said and "chp" not in said


@pytest.mark.parametrize(
    ("zone", "time", "scenario", "message"),
    [
        ("XX", "2024-01-01", None, "no zone 'XX'"),
        ("X", "2024-01-01 01:00", None, "no step at 2024-01-01 01:00 UTC. Its steps lie between 2024-01-01 00:00 and"),
        ("X", "noon", None, "'noon' is not a time"),
        ("X", "", None, "'' is not a time"),
        ("X", "2024-01-01", "nodl", "Did you mean 'nodal'"),
    ],
)
def test_explain_refuses_what_is_not_there(triangle, zone, time, scenario, message):
    with pytest.raises(InputError, match=message):
        gridmart.explain(zone, time, db=triangle, scenario=scenario)


def test_runs_of_format_4_have_benefits_but_no_drivers_and_no_guessed_markups(db):
    db.write_bytes(lzma.decompress((ROOT / "tests/warehouse/store/format4.duckdb.xz").read_bytes()))
    with pytest.raises(InputError, match="Run it again"):
        gridmart.explain("A", "2024-01-01", db=db)
    assert rows(db, "select distinct markup_cost, real_cost from mart.indicators") == [(None, None)]
    gain = "select sum(net_benefit) from mart.benefits where scenario = 'split'"
    cost = (
        "select -difference from mart.comparison where scenario = 'split' and is_baseline and indicator = 'system_cost'"
    )
    assert column(db, gain) == pytest.approx(column(db, cost))
