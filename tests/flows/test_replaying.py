"""Real auctions on a published domain."""

import json
from datetime import datetime

import numpy as np
import polars as pl
import pytest

import gridmart
from gridmart.solvers.analysis.replay import Auction, Offers, inferred_shadow_prices, with_more_margin
from tests.growing_region import AREAS, growing, spring
from tests.helpers import column, main, near, rows
from tests.services import Services

POSITION_MW = dict(spring().filter(kind="regional_position", zone="AT").select("time", "value").rows())


def domain(time):
    """The first row binds, and its shadow price makes Austria 4 dearer."""
    ram_mw = -0.5 * POSITION_MW[time]
    row = {"cneName": "Tal - Mitte", "contName": "Berg", "presolved": True, "fmax": 1000, "ptdf_DE": 0.0}
    return [
        row | {"ram": ram_mw, "ptdf_AT": -0.5, "shadowPrice": 8},
        row | {"ram": ram_mw + 2000, "ptdf_AT": -0.4, "contName": "Grenze"},
        row | {"ram": 3000, "ptdf_AT": 0.5, "cneName": "Mitte - Tal"},
    ]


def test_a_fetched_day_is_explained_and_replayed_with_more_margin(region, tmp_path, db, monkeypatch):
    study, services = growing(region, tmp_path, spring()), Services(spring(), AREAS, domain)
    assert main("replay", study, "--period", "2024-03-31", "--db", db) == 2
    with services.serving() as environment:
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        gridmart.fetch(study, "2024-03-31", jao=True)
    assert main("replay", study, "--period", "2024-03-31", "--db", db) == 0
    assert column(db, "select distinct change from mart.replay_changes") == ["100 MW more on Tal - Mitte"]
    assert main("replay", study, "--period", "2024-03-31", "--db", db, "--more", "tal - m=1", "--min-ram", 0.7) == 0
    spreads = "select count(*), min(explained_spread), max(abs(unexplained_spread)), max(shadow_prices)"
    assert rows(db, f"{spreads} from mart.replay_spreads where zone = 'AT'") == [(23, near(4), near(0), "published")]
    assert rows(db, "select distinct line, outage, contribution from mart.replay_drivers where zone = 'AT'") == [
        ("Tal - Mitte", "Berg", 4)
    ]
    savings = (
        "select sum(cost_saving), sum(position_change_mw) from mart.replay_changes where change like ? group by time"
    )
    small, large = (np.array(rows(db, savings, name)) for name in ("1 MW%", "a floor of 70%"))
    # A little more margin is worth up to its shadow price.
    assert (
        len(small) == 23 and 7 < small[:, 0].max() <= 8 and small[:, 0].min() >= 0 and np.abs(small[:, 1]).max() < 1e-6
    )
    assert large[:, 0].sum() > 10 * small[:, 0].sum()
    with pytest.raises(gridmart.InputError, match=r"no element 'Tal - Mite'. Did you mean 'Tal - Mitte'"):
        gridmart.replay(study, "2024-03-31", db=db, more_mw={"Tal - Mite": 5})


@pytest.mark.parametrize("shadow_price", [8, None])
def test_a_slack_row_that_repeats_a_shadow_price_has_none(region, tmp_path, db, shadow_price):
    time = datetime(2024, 3, 5, 12)
    constraints = [
        {key: value for key, value in row.items() if "ptdf" not in key}
        | {"ptdfs": {"ptdf_AT": row["ptdf_AT"], "ptdf_DE": 0}, "shadowPrice": shadow_price}
        for row in domain(time)[1::-1]
    ]
    hubs = [{"key": f"hub_{zone}", "values": [sign * POSITION_MW[time]]} for zone, sign in (("AT", 1), ("DE", -1))]
    files = {
        tmp_path / "hour.json": {"hubs": [], "constraints": constraints, "target_mtu_utc": f"{time:%FT%TZ}"},
        tmp_path / "day.json": {"from_utc": "", "zones": hubs, "timestamps": [f"{time:%FT%TZ}"]},
    }
    for file, content in files.items():
        file.write_text(json.dumps(content))
    found = gridmart.replay(growing(region, tmp_path, spring()), "2024-03-05", db=db, add=list(files), reference="AT")
    drivers = pl.from_pandas(found["replay_drivers"]).filter(zone="DE")
    assert drivers.select("outage", "shadow_price", "contribution").rows() == [("Berg", near(8), near(-4))]
    assert set(found["replay_spreads"]["shadow_prices"]) == {"published" if shadow_price else "inferred"}


def test_more_margin_by_hand():
    """Prices rise by 0.01 and 0.03 a MW. 200 MW more trade close 8 of the spread of 20, and save 200 * 16."""
    auction = Auction(np.array([[0.5, 0]]), np.array([300.0]), np.array([600.0, -600]), np.array([50.0, 70]), 0)
    offers = Offers(np.arange(2), np.array([30_000.0, 10_000]), np.full(2, -100.0), np.full(2, 200.0))
    shadow_price = inferred_shadow_prices(auction)
    assert shadow_price == near([40])
    change = with_more_margin(auction, shadow_price, offers, np.array([100.0]))
    assert change.position_mw == near([200, -200]) and change.price == pytest.approx([2, -6], rel=0.03)
    assert change.saving_an_hour.sum() == pytest.approx(3200, rel=1e-3)
    assert with_more_margin(auction, shadow_price, offers, np.zeros(1)).position_mw == near([0, 0])
    assert with_more_margin(auction, shadow_price, offers, np.array([900.0])).price == pytest.approx([5, -15], rel=0.03)
