"""A weighted sample of a long period, against the whole of it."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import gridmart
from gridmart.errors import InputError
from gridmart.solvers.analysis.typical_days import typical_days
from tests.growing_region import HISTORY, growing, opened, spring
from tests.helpers import column, hourly, main, read, rows, scenario, study_file, two_nodes

DAYS = 140  # from 2024-01-01, over the change of clocks
ZONE = {"time_zone": "Europe/Berlin"}


@pytest.fixture(scope="module")
def source():
    rng, hour = np.random.default_rng(5), np.arange(24 * DAYS - 1)
    load = 100 + 20 * np.sin(2 * np.pi * (hour - 9) / 24) + 15 * np.cos(hour / 1400) - 15 * (hour // 24 % 7 > 4)
    wind = np.interp(hour, 24 * np.arange(DAYS + 1), rng.beta(1.5, 2.5, DAYS + 1))
    plants = """
        plant,node,capacity_mw,marginal_cost,technology,charge_mw,storage_mwh,efficiency
        wind,a,120,0,wind,,,
        cheap,a,60,20,coal,,,
        dear,b,200,50,gas,,,
        store,b,10,1,battery,10,30,0.9"""
    demand, availability = (
        text.replace(":00,", ":00+01:00,") for text in (hourly(b=load.round(2)), hourly(wind=wind.round(3)))
    )
    return two_nodes(demand_text=demand, plants=plants, availability=availability)


@pytest.fixture(scope="module")
def sampled(source, made_once):
    def build(folder):
        text = """options.time_zone = "Europe/Berlin"
            [scenario.whole]
            market = "uniform"
            [scenario.weeks]
            extends = "whole"
            sample.every_nth_week = 4
            [scenario.days]
            extends = "weeks"
            sample.typical_days = 20
            [scenario.half]
            extends = "days"
            sample.half = 2
            [scenario.wider]
            extends = "days"
            baseline = "days"
            changes.scale_ratings = 1.5"""
        assert main("run", study_file(folder, source, text), "--db", folder / "db.duckdb") == 0

    return made_once("sampled", build) / "db.duckdb"


def test_a_samples_days_are_solved_as_in_the_whole_and_weighted_to_it(sampled):
    assert column(sampled, "select hours from mart.scenarios") == pytest.approx([24 * DAYS - 1] * 5)
    gaps = """select max(abs(own.generation_mw - whole.generation_mw)), count(*)
        from (from mart.dispatch where scenario in ('weeks', 'days')) as own
        join (from mart.dispatch where scenario = 'whole') as whole using (stage, time, plant)"""
    ((gap_mw, count),) = rows(sampled, gaps)
    assert gap_mw < 1e-3 and count > 2 * 4 * 24 * 50
    mondays = "select distinct local_date from mart.times where scenario = 'weeks' and local_weekday = 1 order by 1"
    assert [(day - date(2024, 1, 8)).days for day in column(sampled, mondays)] == [0, 28, 56, 84, 112]


def test_typical_days_come_near_the_whole(sampled):
    figures = {
        name: rest
        for name, *rest in rows(sampled, "select scenario, market_cost, redispatch_cost from mart.indicators")
    }
    assert figures["days"][0] == pytest.approx(figures["whole"][0], rel=0.02)
    assert figures["days"][1] == pytest.approx(figures["whole"][1], rel=0.05)


def test_the_halves_are_what_a_half_gives_when_it_runs_alone(sampled):
    halves = gridmart.sql("from mart.sample_halves", db=sampled).set_index(["scenario", "indicator"])
    whole = gridmart.sql("from mart.indicators", db=sampled).set_index("scenario")
    for name in halves.loc["days"].index:
        assert halves.loc[("days", name), ["value", "second_half"]].tolist() == pytest.approx(
            whole.loc[["days", "half"], name].tolist()
        )
    saved = halves.loc["wider", "total_cost"]
    assert saved["same_sign"] and saved["difference"] == pytest.approx(
        whole["total_cost"]["wider"] - whole["total_cost"]["days"]
    )
    assert "whole" not in halves.index and halves.loc["days"]["difference"].isna().all()


def test_no_window_crosses_a_gap_or_a_change_of_weight(source):
    data = read(source, **ZONE)
    for keys in ("every_nth_week = 2", "typical_days = 60"):
        found = scenario(data, f'market = "nodal"\nwindow_hours = 120\nsample.{keys}')
        for steps in (found.steps[window.first : window.planned] for window in found.windows):
            assert steps["step"].diff().max() == 1 and steps["weight_hours"].n_unique() == 1


@pytest.mark.parametrize("seed", range(5))
def test_each_half_has_the_periods_hours_and_nearly_its_totals(seed):
    rng = np.random.default_rng(seed)
    parts_mw, hours = rng.gamma(4, size=(200, 3)), np.full(200, 24.0)
    parts_mw[7] = 100  # a day like no other
    picks = typical_days(parts_mw, parts_mw[:, :2].clip(max=12), hours, 24)
    assert len(set(picks.unit)) == 24
    for own in (picks.half == 1, picks.half == 2):
        assert picks.weight_h[own].sum() == pytest.approx(2400)
        means = np.average(parts_mw[picks.unit[own], :2].clip(max=12), 0, picks.weight_h[own])
        assert means == pytest.approx(parts_mw[:, :2].clip(max=12).mean(axis=0), rel=0.01)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("sample.typical_days = 5", "`sample.typical_days` cannot be 5"),
        ("sample.half = 1", "`sample.half` needs"),
        ("sample = { typical_days = 4, every_nth_week = 2 }", "not both"),
        ('sample.typical_days = 4\nhorizon.mode = "rolling"', "a sample has gaps"),
        ("sample = { typical_days = 4, half = 2 }", "no second half"),
    ],
)
def test_a_sample_that_cannot_be_drawn_is_refused(db, tmp_path, keys, said):
    with pytest.raises(InputError, match=said):
        gridmart.run(study_file(tmp_path, two_nodes(), f'[scenario.s]\nmarket = "nodal"\n{keys}'), db=db)


def test_a_regions_sample_is_one_run_on_the_last_fleet_and_the_mean_fit(region, db, tmp_path):
    closure = 'capacities = [{ zone = "DE", technology = "gas", since = 2024-03-20, capacity_mw = 2000 }]\n'
    study = growing(region, tmp_path, spring(), HISTORY + closure, "[defaults]\nsample.typical_days = 4\n")
    fit, fits = pl.read_csv(tmp_path / "case" / "plant_parameters.csv"), opened(study).fits
    fits.mkdir(parents=True, exist_ok=True)
    fit.with_columns(pl.col("markup") + 8).write_csv(fits / "2024-03-24.csv")
    assert main("run", study, "--db", db, "--period", "2024-03-03..2024-03-30") == 0
    assert rows(db, "select count(distinct run_id), count(*), round(sum(weight_hours)) from mart.times") == [
        (1, 96, 672)
    ]
    gas = "where zone = 'DE' and technology = 'gas'"
    assert column(db, f"select sum(capacity_mw) from mart.plants {gas}") == pytest.approx([2000], abs=0.1)
    fitted = fit.filter(zone="DE", technology="gas")["markup"][0]
    assert column(db, f"select markup from staged.plant_parameters {gas}") == pytest.approx([fitted + 8 * 7 / 28])
    assert main("run", study, "--db", db, "--period", "2024-03-03..2024-03-09") == 0
    assert column(db, "select hours from mart.scenarios") == pytest.approx([168])
    with pytest.raises(InputError, match="a forecast needs every day"):
        gridmart.forecast(study, "2024-03-30", db=db)
