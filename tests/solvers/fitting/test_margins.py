"""The fit of a domain's margins, on a history that a known domain made."""

import numpy as np
import polars as pl
import pytest

import gridmart
from gridmart.errors import InputError
from tests.helpers import hourly, main, market, near, study_file, two_nodes

KEYS = 'market = "fbmc"\nfbmc = { outages = "none", frm = 0, min_ram = 0.1 }'
PERIOD = "2024-01-01..2024-01-03"
DEMAND_MW = 120 + 70 * np.sin(np.arange(4 * 24) / 3)


def history(folder, real_mw, rating_mw=100, later_mw=None):
    """A has power at 10 and B at 50 and more, so the spread tells in which hours the border was full."""
    limit_mw = np.append(np.full(72, real_mw), np.full(24, later_mw or real_mw))
    traded_mw = np.minimum(DEMAND_MW, limit_mw)
    prices = {"A": 10 + 0 * DEMAND_MW, "B": np.where(limit_mw < DEMAND_MW, 50 + (DEMAND_MW - traded_mw) / 2, 10)}
    listed = [f"{zone},{row}" for zone, price in prices.items() for row in hourly(price=price).splitlines()[1:]]
    source = two_nodes(
        demand=DEMAND_MW,
        lines=f"line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,{rating_mw}",
        plants="plant,node,capacity_mw,marginal_cost,cost_slope\ncheap,a,300,10,0\ndear,b,300,50,0.5",
        observed_prices="\n".join(["zone,time,price", *listed]),
        observed_net_positions=hourly(A=traded_mw, B=-traded_mw),
    )
    return source, study_file(folder, source, f'[scenario.fb]\n{KEYS}\n[scenario.one]\nmarket = "uniform"')


@pytest.mark.parametrize("real_mw", [80, 150])
def test_the_fit_comes_near_the_real_margin_and_the_next_run_reads_it(tmp_path, real_mw, capsys):
    source, study = history(tmp_path, real_mw)
    assert main("fit", study, "--period", PERIOD, "--scenario", "fb") == 0 and "A to B" in capsys.readouterr().out
    ((line, fav_mw, reverse_fav_mw),) = pl.read_csv(source / "line_parameters.csv").rows()
    assert (line, reverse_fav_mw) == ("ab", 0) and abs(100 - fav_mw - real_mw) < 0.3 * abs(100 - real_mw)
    assert market(source, KEYS).flow.max() == near(100 - fav_mw)


def test_a_right_domain_stays_and_later_days_and_an_earlier_fit_do_not_count(tmp_path):
    assert gridmart.fit(history(tmp_path, 100)[1], PERIOD, scenario="fb").empty
    first = gridmart.fit(history(tmp_path, 130)[1], PERIOD, scenario="fb")
    study = history(tmp_path, 130, later_mw=20)[1]
    for _ in range(2):
        assert gridmart.fit(study, PERIOD, scenario="fb", force=True).equals(first)


def test_margins_add_to_a_lines_own_by_direction_and_the_floor_still_holds():
    def ram_mw(parameters):
        lines = "line,from_node,to_node,reactance_pu,capacity_mw,fav_mw\nab,a,b,0.1,100,5"
        cnecs = market(two_nodes(lines=lines, line_parameters=f"line,fav_mw,reverse_fav_mw\n{parameters}"), KEYS).cnecs
        return dict(zip(cnecs.direction, cnecs.ram_mw, strict=True))

    assert ram_mw("ab,-20,30") == pytest.approx({"forward": 115, "reverse": 65})
    assert ram_mw("ab,,500") == pytest.approx({"forward": 95, "reverse": 10})
    with pytest.raises(InputError, match=r"line_parameters\.csv, row 2, column 'line'"):
        ram_mw("ba,1,1")


def test_only_a_flow_based_scenario_of_the_study_can_be_fitted(tmp_path):
    _, study = history(tmp_path, 130)
    for name, message in (("one", 'must have `market = "fbmc"`'), ("fbb", "no scenario 'fbb'. Did you mean 'fb'")):
        with pytest.raises(InputError, match=message):
            gridmart.fit(study, PERIOD, scenario=name)
