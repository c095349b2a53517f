"""Days beyond a case, and forecasts of them."""

import shutil
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

import gridmart
from gridmart.solvers.fitting import regression
from tests.growing_region import HISTORY, gas_price, growing, opened, spring
from tests.helpers import column, near, rows
from tests.invented_region import RECIPE, write_region

ISSUED = "select * exclude (issued_at, is_latest_day, observed_price, observed_net_position_mw) from mart.forecasts"
MORNING = datetime(2024, 3, 26, 11)  # before the 27th, in UTC


def without(rows, since, *kinds):
    return rows.filter(~((pl.col("time") >= since) & pl.col("kind").is_in(kinds)))


def test_a_forecast_corrects_the_markets_own_prices_and_is_scored(forecasted):
    db = forecasted / "db.duckdb"
    assert column(db, "select count(*) from mart.forecasts group by local_time::date order by min(time)") == [
        *[48] * 6,
        46,
        48,
    ]
    beside = "mart.forecasts join mart.zonal_prices using (time, zone) where stage = 'market'"
    assert rows(db, f"select count(*), max(abs(price - market_price)) from {beside}") == [(382, 0)]
    issued = gridmart.sql("from mart.forecasts", db=db, frame="polars")
    issued = issued.join(spring().filter(kind="price"), on=["time", "zone"])
    errors = [(issued[f"{name}_price"] - issued["value"]).abs().mean() for name in ("market", "forecast", "day_before")]
    (scores,) = rows(
        db,
        "select market_error, forecast_error, day_before_error, coverage, zones from mart.forecast_scores"
        " where span = '2024' and zone is null",
    )
    assert list(scores[:3]) == near(errors) and errors[1] < 0.7 * errors[0] and scores[4] == "AT, DE"
    assert scores[3] == near(issued["value"].is_between(issued["low_price"], issued["high_price"]).mean())
    assert 0.5 < scores[3] < 1 and column(db, "select count(*) from mart.backtest_scores where quantity = 'price'") == [
        1
    ]


@pytest.mark.parametrize("horizon", ["", 'horizon.mode = "rolling"'])
def test_noise_after_a_morning_changes_nothing_in_its_forecast(forecasted, region, tmp_path, horizon):
    time, kind, real = pl.col("time"), pl.col("kind"), spring()
    is_known = (time < MORNING.replace(hour=9)) | (
        kind.str.contains("price|position") & (time < MORNING.replace(hour=23))
    )
    is_known |= kind.str.contains("forecast|outage|ntc|long_term|limit") & (time < datetime(2024, 3, 27, 23))
    noise = pl.Series(np.random.default_rng(0).uniform(0, 2000, len(real)))
    late_revision = real.with_columns(value=noise, fetched_at=MORNING.replace(hour=12))

    def issued(name, noisy):
        study = growing(
            region, tmp_path / name, real.with_columns(pl.when(is_known | (not noisy)).then("value").otherwise(noise))
        )
        study.write_text(f"{study.read_text()}{horizon}\n")
        if noisy:
            opened(study).history.add(late_revision)
            fuels = pl.read_csv(study.with_name("fuel_prices.csv"))
            fuels.with_columns(gas=pl.when(time < "2024-03-25T23").then("gas").otherwise(99)).write_csv(
                study.with_name("fuel_prices.csv")
            )
        gridmart.forecast(study, "2024-03-25..2024-03-28", db=tmp_path / f"{name}.duckdb")
        return tmp_path / f"{name}.duckdb"

    clean, noisy = issued("clean", False) if horizon else forecasted / "db.duckdb", issued("noisy", True)
    until, next_day = (
        f"{ISSUED} where local_time::date {day} order by all" for day in ("<= '2024-03-27'", "= '2024-03-28'")
    )
    assert len(rows(clean, until)) == 144 and rows(clean, until) == rows(noisy, until)
    assert not set(rows(clean, next_day)) & set(rows(noisy, next_day))


def test_day_by_day_gives_what_a_period_gives_and_nothing_is_overwritten(forecasted, region, tmp_path, db):
    study = growing(region, tmp_path, without(spring(), datetime(2024, 3, 25, 23), "price"))
    first = gridmart.forecast(study, "2024-03-25..2024-03-26", db=db)
    assert first["observed_price"].isna().tolist() == [False] * 48 + [True] * 48
    opened(study).history.add(spring())
    gridmart.forecast(study, "2024-03-27", db=db)
    query = f"{ISSUED} where local_time < '2024-03-28' order by all"
    assert rows(db, query) == rows(forecasted / "db.duckdb", query)
    assert rows(db, "select count(*), count(observed_price), sum(is_latest_day::int) from mart.forecasts") == [
        (144, 144, 48)
    ]
    # Each run has stored its own days, and not the history.
    assert column(db, "select count(*) from staged.steps group by dataset_id order by dataset_id") == [48, 24]

    study.write_text(study.read_text() + "costs.co2_price = 500\n")
    gridmart.forecast(study, "2024-03-25..2024-03-27", db=db)
    assert len(gridmart.runs(db=db)) == 2
    gridmart.delete_runs([1, 2], db=db)
    assert rows(db, query) == rows(forecasted / "db.duckdb", query)


def test_a_missing_series_is_estimated_and_named_and_too_much_stops_the_run(region, tmp_path, db):
    history = spring().filter(~((pl.col("zone") == "AT") & (pl.col("time") >= datetime(2024, 3, 9, 23))))
    history = history.filter(~pl.col("time").is_between(datetime(2024, 3, 10, 5), datetime(2024, 3, 10, 6)))
    study = growing(region, tmp_path, without(history, datetime(2024, 3, 10, 23), "weather_forecast"))
    with pytest.warns(UserWarning, match="mart.estimates: AT load"):
        gridmart.run(study, db=db, period="2024-03-10")
    found = rows(db, "select zone, series, rule, is_late, steps from mart.estimates")
    assert {("AT", "load", "as a week before", True, 24), ("DE", "load", "interpolated", False, 2)} <= set(found)
    week_before = spring().filter(
        pl.col("time").is_between(datetime(2024, 3, 2, 23), datetime(2024, 3, 3, 22)), kind="load", zone="AT"
    )
    served = "select consumption_mw from mart.zonal_prices where stage = 'market' and zone = 'AT' order by time"
    assert column(db, served) == near(week_before["value"].to_list())
    with pytest.raises(gridmart.InputError, match=r"2024-03-11 lacks 100%.*DE wind_onshore.*gridmart fetch"):
        gridmart.forecast(study, "2024-03-10..2024-03-11", db=db)
    assert len(gridmart.runs(db=db)) == 1


def test_capacities_change_with_time_stale_fuel_is_held_and_a_period_is_solved_once(region, tmp_path, db):
    closure = 'capacities = [{ zone = "DE", technology = "hard_coal", since = 2024-03-21, capacity_mw = 400 }]\n'
    study = growing(region, tmp_path, spring(), HISTORY + closure)
    fuels = study.with_name("fuel_prices.csv")
    pl.read_csv(fuels).head(10).write_csv(fuels)
    for _ in range(2):
        with pytest.warns(UserWarning, match="gas is held since 2024-02-29, and is up to 21 days old"):
            gridmart.run(study, db=db, period="2024-03-20..2024-03-21")
    coal = "select sum(capacity_mw) from result.plants where technology = 'hard_coal' group by run_id order by run_id"
    assert column(db, coal) == near([1000, 400])
    assert opened(study).inputs(date(2024, 3, 21)).fuel_prices["gas"] == near(gas_price(9))


def test_a_period_may_begin_in_the_case_and_end_beyond_it(region, tmp_path, db):
    study = growing(region, tmp_path, spring().with_columns(pl.col("time").dt.offset_by("-40d")))
    study.write_text(study.read_text().replace("Europe/Berlin", "UTC"))
    gridmart.run(study, db=db, period="2024-01-21..2024-01-22")
    assert column(db, "select count(*) from mart.times group by run_id") == [24, 24]
    gridmart.export_dataset(tmp_path / "exported", db=db)
    assert len(pl.read_csv(tmp_path / "exported" / "steps.csv")) == 21 * 24


def test_only_the_chosen_marts_are_published(forecasted, tmp_path):
    study = shutil.copytree(forecasted, tmp_path / "copy") / "study.toml"
    study.write_text(f'[study]\npublish = ["out"]\npublish_marts = ["forecast*"]\n{study.read_text()}')
    gridmart.forecast(study, "2024-03-25", db=study.with_name("db.duckdb"))
    assert {file.stem for file in study.with_name("out").glob("*.parquet")} == {"forecasts", "forecast_scores"}
    study.write_text(study.read_text().replace("forecast*", "forcasts"))
    with pytest.raises(gridmart.RunError, match="Did you mean 'forecasts'"):
        gridmart.forecast(study, "2024-03-25", db=study.with_name("db.duckdb"))


def test_the_ridge_is_that_of_scikit_learn():
    from sklearn.linear_model import Ridge

    rng = np.random.default_rng(0)
    predictors, target = rng.normal(3, 2, (41, 2, 5)), rng.normal(size=(40, 2))
    target[7, 1] = np.nan
    found, _ = regression._ridge(predictors, target)
    for slot in range(2):
        known = np.flatnonzero(np.isfinite(target[:, slot]))
        standard = (predictors[:, slot] - predictors[known, slot].mean(axis=0)) / predictors[known, slot].std(axis=0)
        fitted = Ridge(regression.PENALTY).fit(standard[known], target[known, slot])
        assert found[slot] == near(fitted.predict(standard[-1:])[0])


def test_the_correction_learns_whom_to_trust_and_the_interval_holds_four_in_five():
    rng, shape = np.random.default_rng(0), (85, 24, 3)
    truth, noise = rng.normal(80, 20, shape), rng.normal(0, 10, shape)
    observed = np.concatenate([truth[:-1], np.full((1, 24, 3), np.nan)])
    for market, alone in ((truth, truth + noise), (truth + noise, truth)):
        issued = regression.Issued(market, alone, truth + noise, observed)
        assert np.abs(regression.corrected_prices(issued) - truth[-1]).mean() < 0.1 * np.abs(noise).mean()
    ends = regression.interval(issued, np.zeros((56, 24, 3))).mean(axis=(1, 2))
    assert ends == pytest.approx([-12.8, 12.8], abs=0.5)


def test_a_backtest_beyond_the_case_covers_the_regions_zones_whichever_have_net_positions(region, tmp_path, db):
    history = spring().filter(
        ~pl.col("kind").str.contains("position") | ((pl.col("zone") == "DE") & (pl.col("kind") == "net_position"))
    )
    gridmart.run(growing(region, tmp_path, history), db=db, period="2024-03-20")
    zones = dict(rows(db, "select quantity, zones from mart.backtest_scores"))
    assert (zones["price"], zones["spread"], zones["net_position"]) == ("AT, DE", "AT, DE", "DE")


def test_quarter_hours_over_a_clock_change_and_zones_without_prices(tmp_path, db):
    options = "[options]\nstep_minutes = 15\n"
    gridmart.assemble(write_region(tmp_path / "made", recipe=RECIPE + options))
    study = growing(tmp_path / "made", tmp_path, spring(), HISTORY + options)
    split = 'zones.split = [{ zone = "DE", new_zone = "N", rest = "S", north_of = 52.5 }]'
    study.write_text(f'{study.read_text()}[scenario.split]\nmarket = "ntc"\n{split}\n')
    gridmart.forecast(study, "2024-03-31", db=db, scenarios=["fbmc", "split"])
    counts = """select scenario, zone, count(*), count(low_price), count(observed_price),
        bool_and(abs(forecast_price - market_price) < 0.006) from mart.forecasts group by all order by all"""
    priced, unpriced = (92, 92, 92, False), (92, 0, 0, True)
    assert rows(db, counts) == [
        *(("fbmc", zone, *priced) for zone in ("AT", "DE")),
        ("split", "AT", *priced),
        *(("split", zone, *unpriced) for zone in "NS"),
    ]
