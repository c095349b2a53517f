"""Assets as price takers, against a plain LP and figures by hand."""

import numpy as np
import pytest
from scipy.optimize import linprog

import gridmart
from gridmart.errors import InputError
from tests.helpers import hourly, main, rows, run, two_nodes

RNG = np.random.default_rng(2)
OBSERVED = RNG.normal(60, 45, 72).round(2)
WIND = RNG.uniform(0, 1, 72).round(3)
DEMAND = RNG.choice([40, 100], 72)
MODELLED = np.where(DEMAND > 60, 50, 10)  # at b, behind a line of 60 MW


@pytest.fixture(scope="module")
def priced(made_once):
    def build(folder):
        observed = hourly(price=OBSERVED).replace("\n", ",B\n").replace("price,B", "price,zone") + ",B"
        plants = """
            plant,node,capacity_mw,marginal_cost,technology,markup
            cheap,a,200,10,coal,
            dear,b,200,50,gas,
            gale,a,1,-20,wind,-21"""
        fuels = "fuel,price,co2_t_per_mwh\ngas,20,0.2\nco2,50,0"
        source = two_nodes(DEMAND, plants=plants, availability=hourly(gale=WIND), observed_prices=observed, fuels=fuels)
        for period in ("2024-01-01..2024-01-02", "2024-01-03"):
            run(folder / "db.duckdb", source, '[scenario.s]\nmarket = "nodal"', period=period)

    return made_once("priced", build) / "db.duckdb"


@pytest.fixture
def own(priced, db):
    db.write_bytes(priced.read_bytes())
    return db


def plain_battery_margin(price, mw, mwh, efficiency, wear):
    """Columns are charging, then discharging. It starts and ends half full."""
    level = np.hstack([efficiency * np.tri(len(price)), -np.tri(len(price))])
    limits = np.vstack([level, -level]), np.full(2 * len(price), mwh / 2)
    return -linprog(np.concatenate([price, wear - price]), *limits, level[-1:], [0], (0, mw)).fun


@pytest.mark.filterwarnings("ignore:In .* steps of negative prices")
@pytest.mark.parametrize(("observed", "window_hours"), [(True, None), (True, 72), (False, None)])
def test_a_battery_earns_what_a_plain_lp_finds(own, observed, window_hours):
    battery = {"kind": "battery", "zone": "B", "capacity_mw": 10, "storage_mwh": 35, "efficiency": 0.8}
    found = gridmart.value(battery, db=own, observed=observed, window_hours=window_hours)
    windows = (OBSERVED if observed else MODELLED).reshape(-1, window_hours or 24)
    margin = sum(plain_battery_margin(price, 10, 35, 0.8, 2) for price in windows)
    (totals,) = found["asset_values"].itertuples()
    assert (totals.margin, totals.hours) == pytest.approx((margin, 72)) and margin > 1000
    assert totals.margin_per_kw_year == pytest.approx(margin / 10_000 * 8760 / 72)
    assert totals.output_mwh == pytest.approx(0.8 * totals.charge_mwh) and len(found["asset_schedules"]) == 72


def test_a_plant_runs_above_its_cost_and_a_wind_farm_without_the_fleets_support(own):
    plant = {"node": "b", "capacity_mw": 5, "fuel": "gas", "efficiency": 0.5}
    wind = {"node": "b", "capacity_mw": 5, "technology": "wind", "like": "gale"}
    hydrogen = {"node": "b", "capacity_mw": 5, "kind": "electrolyser"}
    margins = [
        gridmart.value(each, db=own, observed=True)["asset_values"]["margin"][0] for each in (plant, wind, hydrogen)
    ]
    wanted = [(OBSERVED - 60).clip(0).sum(), WIND @ (OBSERVED - 1).clip(0), (60 - OBSERVED).clip(0).sum()]
    assert margins == pytest.approx(5 * np.array(wanted))


def test_a_unit_pays_for_its_starts(own):
    unit = {"node": "b", "capacity_mw": 5, "min_output_mw": 5, "marginal_cost": 60, "start_cost": 300}
    best = 0
    for gains in 5 * (OBSERVED - 60).reshape(3, 24):
        off, on = 0, 0  # it may be on before a window
        for gain in gains:
            off, on = max(off, on), max(on, off - 300) + gain
        best += max(off, on)
    assert gridmart.value(unit, db=own, observed=True)["asset_values"]["margin"][0] == pytest.approx(best, rel=1e-3)


def test_the_command_stores_an_asset_once_and_names_what_is_wrong(own, capsys):
    for _ in range(2):
        assert main("value", "plant=mine", "kind=battery", "zone=B", "capacity_mw=10", "--db", own) == 0
    assert "cycles_per_day" in capsys.readouterr().out
    assert rows(own, "select scenario, asset, prices, hours from mart.asset_values") == [("s", "mine", "modelled", 72)]
    for asset, options, said in (
        ({"kind": "battery", "node": "a", "capacity_mw": 1}, {"observed": True}, "no whole window of observed prices"),
        ({"kind": "battery", "zone": "C", "capacity_mw": 1}, {}, "the asset, column 'zone': 'C' is not in the data"),
        ({"kind": "battery", "zone": "B", "capacity_mw": [1]}, {}, "one number or text"),
    ):
        with pytest.raises(InputError, match=said):
            gridmart.value(asset, db=own, **options)
