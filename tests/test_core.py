"""The Core region from its public sources, which may not be passed on. See docs/validation.md."""

import os
import shutil
from datetime import datetime

import polars as pl
import pytest

import gridmart
from gridmart.regions.core import FITTING_PERIOD
from tests.helpers import column, main, public, rows
from tests.invented_region import with_noise

pytestmark = pytest.mark.xdist_group("core")


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    if not os.environ.get("GRIDMART_TEST_CORE"):
        pytest.skip("GRIDMART_TEST_CORE names no folder with Core's sources; see docs/validation.md")
    local = [os.environ["GRIDMART_TEST_CORE"], public("europe")]
    return gridmart.download("core", tmp_path_factory.mktemp("core"), local=local).parent


def test_the_test_period_is_near_what_happened(core, db):
    assert main("run", core / "core.toml", "--scenario", "fbmc", "--period", "2023-01-01..2023-03-30", "--db", db) == 0
    scores = rows(db, "select quantity, series, mean_absolute_error < day_before_error from mart.backtest_scores")
    assert {("price", 12, True), ("net_position", 12, True), ("spread", 19, True)} <= set(scores)
    sizes = "select modelled_size / observed_size from mart.backtest_scores where quantity = 'spread'"
    assert 2 / 3 < column(db, sizes)[0] < 4 / 3
    assert column(db, "select lost_load_mwh / consumption_mwh from mart.summary where stage = 'redispatch'")[0] < 1e-4
    assert column(db, "select correlation from mart.backtest_ptdfs")[0] >= 0.9


def test_noise_in_the_test_period_changes_nothing_that_a_run_reads(core, tmp_path):
    noisy = shutil.copytree(core, tmp_path / "noisy", ignore=shutil.ignore_patterns("case"))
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
