"""Networks solved by PyPSA, exported by it, and read and solved by us."""

import logging
import warnings

import numpy as np
import pandas as pd
import pypsa
import pytest

from tests.helpers import market, near, read

logging.getLogger("linopy").setLevel(logging.ERROR)
logging.getLogger("pypsa").setLevel(logging.ERROR)
NODAL = 'market = "nodal"\n'


def network(seed, hours=8, rating=70):
    rng, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(pd.date_range("2024-01-01", periods=hours, freq="h"))
    buses = list("abcd")
    n.add("Bus", buses, v_nom=220)
    n.add("Line", list("12345"), bus0=list("abcda"), bus1=list("bcdac"), x=rng.uniform(20, 60, 5), r=8, s_nom=rating)
    loads = pd.DataFrame(rng.uniform(20, 90, (hours, 4)), n.snapshots, buses)
    n.add("Load", buses, bus=buses, p_set=loads)
    n.add("Generator", buses, suffix=" peak", bus=buses, p_nom=200, marginal_cost=rng.uniform(90, 130, 4))
    return n


def both(n, path, keys="", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (n.export_to_netcdf if path.suffix else n.export_to_csv_folder)(path)
        assert n.optimize(log_to_console=False, mip_rel_gap=0, **options)[1] == "optimal"
    return market(read(path), NODAL + keys)


@pytest.mark.parametrize("seed", range(2))
def test_commitment(seed, tmp_path):
    n = network(seed, rating=110)
    n.add(
        "Generator",
        ["coal", "gas", "oil"],
        bus=list("abc"),
        p_nom=[180, 120, 90],
        marginal_cost=[12, 30, 55],
        committable=True,
        p_min_pu=[0.6, 0.5, 0.4],
        start_up_cost=[2500, 900, 100],
        shut_down_cost=[100, 0, 50],
        stand_by_cost=[300, 200, 50],
        min_up_time=[4, 3, 2],
        min_down_time=[3, 2, 2],
        up_time_before=[0, 1, 0],
        down_time_before=[2, 0, 5],
    )
    ours = both(n, tmp_path / "uc", 'commitment = { mode = "integer", gap = 0 }')
    assert ours.objective == pytest.approx(n.objective, rel=1e-7) and ours.dispatch.started.sum() > 0


def test_ramps_and_their_prices(tmp_path):
    n = network(2)
    n.add(
        "Generator",
        ["x", "y"],
        bus=["a", "c"],
        p_nom=200,
        marginal_cost=[10, 30],
        ramp_limit_up=0.1,
        ramp_limit_down=0.05,
    )
    ours = both(n, tmp_path / "ramps")
    assert ours.objective == pytest.approx(n.objective, rel=1e-7)
    assert ours.price == near(n.buses_t.marginal_price.to_numpy())


def test_a_unit_with_less_available_than_its_minimum_is_off(tmp_path):
    n = network(5, rating=400)
    available = pd.Series([1, 0.2, 1, 1, 1, 0, 0.5, 1], n.snapshots)
    unit = {"committable": True, "p_min_pu": 0.4, "start_up_cost": 700, "min_down_time": 2, "min_up_time": 2}
    n.add("Generator", "coal", bus="a", p_nom=150, marginal_cost=10, p_max_pu=available, up_time_before=9, **unit)
    ours = both(n, tmp_path / "outage", 'commitment = { mode = "integer", gap = 0 }')
    assert ours.objective == pytest.approx(n.objective, rel=1e-7) and ours.dispatch.started.sum() == near(2)


def test_a_full_storage_keeps_its_start_level_through_the_first_step(tmp_path):
    n = network(6)
    n.add("StorageUnit", "battery", bus="b", p_nom=50, max_hours=1, state_of_charge_initial=50, standing_loss=0.1)
    ours = both(n, tmp_path / "full")
    assert ours.objective == pytest.approx(n.objective, rel=1e-7)
    assert not (ours.output[:, -1] * ours.storage.charge_mw[:, 0]).any()


def test_losses_and_their_prices(tmp_path):
    n = network(3, rating=400)
    n.add("Generator", "cheap", bus="a", p_nom=900, marginal_cost=20)
    ours = both(
        n,
        tmp_path / "losses",
        "grid = { losses = true, loss_tangents = 20 }",
        transmission_losses={"mode": "tangents", "segments": 20},
    )
    assert ours.objective == pytest.approx(n.objective, rel=1e-7)
    assert ours.price == near(n.buses_t.marginal_price.to_numpy()) and ours.price.max() > 20.5


@pytest.mark.parametrize("name", ["folder", "file.nc"])
def test_types_transformers_links_storage_and_weightings(name, tmp_path):
    n = network(4)
    n.snapshot_weightings.loc[:, ["objective", "stores"]] = [5.0, 2.0]
    n.add("Bus", ["NA", "007"], v_nom=[380, 110])
    n.add(
        "Line",
        "typed",
        bus0="a",
        bus1="d",
        type="Al/St 240/40 2-bundle 220.0",
        length=150,
        num_parallel=2,
        s_nom=60,
        s_max_pu=0.7,
    )
    n.add("Transformer", "t1", bus0="NA", bus1="a", x=0.1, s_nom=150, tap_ratio=1.05, phase_shift=3)
    n.add("Transformer", "t2", bus0="NA", bus1="c", x=0.12, s_nom=120)
    n.add("Transformer", ["t3", "t4"], bus0=["b", "d"], bus1="007", type="100 MVA 220/110 kV", tap_position=[2, 0])
    n.add("Link", "one way", bus0="NA", bus1="d", p_nom=30, efficiency=0.95)
    n.add("Load", "fixed", bus="007", p_set=25)
    wind = pd.Series(np.random.default_rng(0).uniform(0, 1, 8), n.snapshots)
    n.add("Generator", "wind", bus="NA", p_nom=500, p_max_pu=wind, marginal_cost=1)
    n.add("Generator", "off", bus="b", p_nom=500, active=False)
    shared = {"p_nom": 40, "max_hours": 4, "efficiency_store": 0.9, "efficiency_dispatch": 0.85, "standing_loss": 0.01}
    n.add("StorageUnit", "cyclic", bus="c", cyclic_state_of_charge=True, **shared)
    n.add("StorageUnit", "lake", bus="b", state_of_charge_initial=50, inflow=5, p_min_pu=0, marginal_cost=2, **shared)
    assert both(n, tmp_path / name).objective == pytest.approx(n.objective, rel=1e-7)
