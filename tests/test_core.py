"""The Core region from its public sources, which may not be passed on. See docs/validation.md."""

import os
import shutil
from datetime import datetime

import polars as pl
import pytest

import gridmart
from gridmart.regions.core import FITTING_PERIOD
from tests.growing_region import opened
from tests.helpers import column, main, near, public, rows
from tests.invented_region import with_noise
from tests.prefect_server import seven_mornings
from tests.services import Services

pytestmark = pytest.mark.xdist_group("core")


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    if not os.environ.get("GRIDMART_TEST_CORE"):
        pytest.skip("GRIDMART_TEST_CORE names no folder with Core's sources; see docs/validation.md")
    local = [os.environ["GRIDMART_TEST_CORE"], public("europe")]
    return gridmart.download("core", tmp_path_factory.mktemp("core"), local=local, until="2023-03-31").parent


def test_the_test_period_is_near_what_happened(core, db):
    assert main("run", core / "core.toml", "--scenario", "fbmc", "--period", "2023-01-01..2023-03-30", "--db", db) == 0
    scores = rows(db, "select quantity, series, mean_absolute_error < day_before_error from mart.backtest_scores")
    assert {("price", 12, True), ("net_position", 12, True), ("spread", 19, True)} <= set(scores)
    sizes = "select modelled_size / observed_size from mart.backtest_scores where quantity = 'spread'"
    assert 2 / 3 < column(db, sizes)[0] < 4 / 3
    assert column(db, "select lost_load_mwh / consumption_mwh from mart.summary where stage = 'redispatch'")[0] < 1e-4
    assert column(db, "select correlation from mart.backtest_ptdfs")[0] >= 0.9


def test_2030_has_the_plans_capacities_and_suedlink_relieves_germany(core, db):
    head = (core / "future.toml").read_text(encoding="utf-8").split("[scenario.today]")[0]
    scenarios = (
        f'[scenario.{name}]\nextends = "future.toml:{name}"\nsample = {{}}\n' for name in ("2030", "2030_suedlink")
    )
    (core / "windy.toml").write_text(head + "".join(scenarios), encoding="utf-8")
    assert main("run", core / "windy.toml", "--period", "2023-01-04", "--db", db) == 0
    solar = "select after_mw from mart.changes where scenario = '2030' and zone = 'DE_LU' and item = 'solar'"
    assert column(db, solar) == near([215_610], abs=1)  # as in TYNDP 2024
    volumes = "select redispatch_volume_mwh from mart.zone_indicators where zone = 'DE_LU' order by scenario"
    without, with_it = column(db, volumes)
    assert with_it < without


def test_noise_in_the_test_period_changes_nothing_that_a_run_reads(core, tmp_path):
    noisy = shutil.copytree(core, tmp_path / "noisy", ignore=shutil.ignore_patterns("case", "history"))
    tables = {file.stem: pl.read_parquet(file) for file in (core / "sources" / "tables").iterdir()}
    for name, frame in with_noise(tables, datetime(2022, 12, 31, 23)).items():
        frame.write_parquet(noisy / "sources" / "tables" / f"{name}.parquet")
    gridmart.assemble(noisy / "recipe.toml")
    gridmart.fit(noisy / "core.toml", FITTING_PERIOD)
    gridmart.fit(noisy / "core.toml", FITTING_PERIOD, scenario="fbmc")
    changed = {
        file.stem
        for file in (core / "case").iterdir()
        if file.read_bytes() != (noisy / "case" / file.name).read_bytes()
    }
    observed = {"observed_prices", "observed_generation", "observed_exchanges", "observed_regional_positions"}
    assert changed == observed | {"observed_redispatch", "observed_net_positions"}


def test_seven_real_mornings(core, server, postgres, tmp_path):
    """The services know the real history, and the region begins with none."""
    history = opened(core / "core.toml").history
    known = history.versions(datetime(2023, 2, 1), datetime(2023, 4, 1)).drop("known_at")
    study = shutil.copytree(core, tmp_path / "own", ignore=shutil.ignore_patterns("history", "sources")) / "core.toml"
    marts = '["forecast*", "estimates", "times", "zonal_prices"]'
    study.write_text(
        study.read_text().replace("[study]", f'[study]\npublish = ["{postgres}"]\npublish_marts = {marts}')
    )
    recipe = study.with_name("recipe.toml")
    recipe.write_text(recipe.read_text().replace("\nsources = []", '\nsources = ["fuel_prices.csv"]\nfit_days = 21'))
    fuels = history.slow("fuel").pivot("item", index="time", values="value").drop_nulls()
    fuels.with_columns(pl.col("time").dt.replace_time_zone("UTC")).write_csv(study.with_name("fuel_prices.csv"))
    seven_mornings(study, Services(known, {"BALTIC": "SE_4"}), datetime(2023, 3, 21, 8), "HU", server, postgres)
