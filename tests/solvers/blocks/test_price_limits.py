"""A market's price limits, beside the true costs of lost load and dumping."""

import pytest

from gridmart.errors import InputError
from tests.helpers import column, near, one_node, rows, run

LIMITS = '[scenario.s]\nmarket = "uniform"\ncosts = { price_cap = 400, price_floor = -50, lost_load = 9000 }\n'
PLANTS = "plant,node,capacity_mw,min_output_mw,marginal_cost\nbase,n,100,40,10\npeak,n,20,0,700"


def test_the_market_clears_within_them_and_redispatch_at_the_true_costs(db):
    run(db, one_node(PLANTS, [30, 70, 150]), LIMITS)
    assert column(db, "select price from mart.zonal_prices where stage = 'market' order by time") == near(
        [-50, 10, 400]
    )
    lost = "select stage, sum(lost_load_mw), sum(dumped_mw) from result.balances group by stage order by stage"
    assert [row[1:] for row in rows(db, lost)] == [pytest.approx((50, 10)), pytest.approx((30, 10))]
    assert rows(db, "select lost_load_cost, dumped_cost from mart.indicators") == [
        pytest.approx((30 * 9000, 10 * 3000))
    ]


def test_a_cap_at_the_last_resort_is_refused(db):
    with pytest.raises(InputError, match=r"must be above `costs\.price_cap`"):
        run(db, one_node(PLANTS, [70]), '[scenario.s]\nmarket = "uniform"\ncosts.price_cap = 3e5')
