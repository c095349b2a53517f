"""One rule for time: coarser rows hold, finer ones are averaged, and days have 92 to 100 quarter-hours."""

from datetime import datetime, timedelta

import cvxpy as cp
import numpy as np
import polars as pl
import pytest

import gridmart
from gridmart.errors import InputError
from tests.helpers import column, contents, hourly, market, near, random_case, read, rows, run, scenario, two_nodes
from tests.warehouse.inputs.test_clocks import notes

START = datetime(2024, 1, 1)


def timed(header, *rows):
    """Each row begins with its minutes since START, or None for no time."""
    times = ("" if minute is None else START + timedelta(minutes=minute) for minute, *_ in rows)
    return "\n".join(
        [f"time,{header}", *(",".join(map(str, (time, *row[1:]))) for time, row in zip(times, rows, strict=True))]
    )


def ntc(*rows):
    return timed("from_zone,to_zone,capacity_mw", *((minute, "A", "B", mw) for minute, mw in rows))


def series(data, keys='market = "ntc"', **options):
    found = scenario(read(data, **options), keys)
    return found.series(0, len(found.steps), found.settings.forecast)


def test_a_coarser_series_holds_and_the_finest_sets_the_steps():
    data = two_nodes(demand_text=hourly(b=[40, 80]), availability=hourly(15, cheap=[0.1] * 7 + [0.2]))
    assert contents(data)["demand"]["b"] == [40] * 4 + [80] * 4
    assert "demand.csv: rows last 60 minutes and steps 15 minutes, so each holds" in notes(data)
    assert contents(data, step_minutes=60)["availability"]["cheap"] == near([0.1, 0.125])
    assert contents(data, start=START + timedelta(minutes=45))["demand"]["b"] == [40] + [80] * 4


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        ((0, 60, 120, 135, 150, 165), [0] * 4 + [1] * 4 + [2, 3, 4, 5]),
        ((0, 15, 30, 45, 60, 120), [0, 1, 2, 3] + [4] * 4 + [5] * 4),
    ],
)
def test_a_series_may_change_its_resolution(minutes, expected):
    data = two_nodes(demand_text=timed("b", *zip(minutes, range(6), strict=True)))
    assert contents(data)["demand"]["b"] == expected
    assert contents(data, step_minutes=60)["demand"]["b"] == near(np.reshape(expected, (3, 4)).mean(axis=1))


def test_the_ids_of_one_file_may_differ_in_resolution():
    data = two_nodes(demand_text=hourly(15, a=[7, "", "", "", 9, "", "", ""], b=range(8)))
    assert contents(data)["demand"]["a"] == [7] * 4 + [9] * 4 and "rows of a last 60 minutes" in notes(data)


@pytest.mark.parametrize("minutes", [(0, 15, 30, 45, 60, 120, 135, 150), (0, 60, 120, 240, 360, 420), (0, 15, 45, 60)])
def test_missing_rows_are_no_new_resolution(minutes):
    with pytest.raises(InputError, match="Fill the gap"):
        read(two_nodes(demand_text=timed("b", *((minute, 1) for minute in minutes))))


def test_daily_and_monthly_prices_are_read_for_the_steps_of_the_others():
    first = datetime(2024, 3, 31, 22)
    demand = "time,b\n" + "\n".join(f"{first + timedelta(hours=hour)},1" for hour in range(4))
    fuels = {"fuels": "fuel\ngas", "demand_text": demand}
    daily = two_nodes(**fuels, fuel_prices="time,gas\n2024-03-30,1\n2024-03-31,2\n2024-04-01,3\n2024-04-02,4")
    monthly = two_nodes(**fuels, fuel_prices="time,gas\n2024-02-01,1\n2024-03-01,2\n2024-04-01,3")
    for data in (daily, monthly):
        assert contents(data, time_zone="Europe/Berlin")["fuel_prices"]["gas"] == [2, 2, 3, 3]
    with pytest.raises(InputError, match="different periods"):
        read(two_nodes(**fuels, fuel_prices="time,gas\n2024-02-01,1\n2024-03-01,2"))


@pytest.mark.parametrize(
    ("step_minutes", "given", "expected"),
    [
        (15, [(0, 10), (60, 30)], [10] * 4 + [30] * 4),
        (60, [(15 * place, 10 * place) for place in range(8)], [15, 55]),
        (60, [(None, 40), (15, 0), (30, 0)], [20, 40]),
        (15, [(None, 40), (60, 0)], [40] * 4 + [0] + [40] * 3),
        (15, [(None, 40), (0, 5), (60, 0)], [5] * 4 + [0] * 4),
        (60, [(None, 40), (75, 0)], [40, 30]),
    ],
)
def test_ntcs_follow_the_steps(step_minutes, given, expected):
    data = two_nodes(demand_text=hourly(step_minutes, b=[1] * len(expected)), ntc=ntc(*given))
    assert series(data).ntc_mw[:, 0] == near(expected)


def test_a_part_that_is_missing_or_repeated_is_named():
    short = two_nodes([1, 1], ntc=ntc(*((15 * place, 9) for place in range(7))))
    assert "'A, B' lacks some steps" in notes(short) and len(series(short, 'market = "nodal"').step) == 2
    assert series(short, 'market = "ntc"\nsteps = [0, 1]').ntc_mw == near([[9]])
    with pytest.raises(InputError, match="'A, B' lacks some steps in `ntc`, such as 2024-01-01 01:00"):
        series(short)
    with pytest.raises(InputError, match=r"ntc.csv, row 6: 'A, B' has the step of 2024-01-01 00:00:00 UTC more than"):
        read(two_nodes([1], ntc=ntc(*((minute, 9) for minute in (0, 15, 30, 45, 45)))))


def test_all_quarter_hours_of_a_domain_limit_their_hour():
    margins = list(zip((0, 15, 30, 45), ["c"] * 4, (50, 20, 40, 30), strict=True))
    ptdfs = timed(
        "cnec,hub,ptdf", *((minute, "c", hub, share) for minute, *_ in margins for hub, share in (("A", 1), ("B", 0)))
    )
    data = two_nodes(domain_rows=timed("cnec,ram_mw", *margins), domain_ptdfs=ptdfs)
    assert market(data, 'market = "fbmc"\nfbmc.domain = "given"').output[0] == near([20, 80])
    assert "all of a step's rows limit it together" in notes(data)


def test_levels_belong_to_the_edges_of_their_rows():
    plants = "plant,node,capacity_mw,marginal_cost,storage_mwh\ns,b,9,0,50"
    levels = dict.fromkeys(("level_set_points", "storage_levels"), hourly(15, s=np.arange(8) / 10))
    found = contents(two_nodes([1, 1], plants=plants, **levels))
    assert (found["storage_levels"]["s"], found["level_set_points"]["s"]) == ([0, 0.4], [0.3, 0.7])
    levels = dict.fromkeys(levels, hourly(s=[0.1, 0.2]))
    found = contents(two_nodes(demand_text=hourly(30, b=[1] * 4), plants=plants, **levels))
    assert pl.DataFrame(found["storage_levels"]).drop_nulls()["time"].dt.minute().to_list() == [0, 0]
    assert pl.DataFrame(found["level_set_points"]).drop_nulls()["time"].dt.minute().to_list() == [30, 30]


def test_outages_and_observations_follow_the_steps(db):
    quarters = [15 * place for place in range(8)]
    data = two_nodes(
        [100, 100],
        zonal_outages=timed("zone,technology,outage_mw", *((minute, "A", "coal", minute) for minute in quarters)),
        observed_net_positions=hourly(15, A=quarters),
        observed_prices=timed("zone,price", (0, "A", 8), *((minute, "A", minute) for minute in quarters[4:])),
        observed_exchanges=timed(
            "from_zone,to_zone,flow_mw",
            *((minute, "A", "B", 50) for minute in quarters),
            (0, "B", "A", 5),
            (60, "B", "A", 7),
        ),
    )
    assert series(data, 'market = "nodal"').available_mw[:, 0] == near([200 - 22.5, 200 - 82.5])
    gridmart.load(data, db=db)
    found = rows(db, "select quantity, list(observed order by time) from intermediate.observed_steps group by all")
    assert dict(found) == {"net_position": [22.5, 82.5], "price": [8, 82.5], "flow": [45, 43]}


def test_a_gap_in_a_forecast_stops_only_the_scenarios_that_read_it():
    data = two_nodes([10, 20, 30], demand_forecast=hourly(b=[11, 21, "N/A", 41]))
    assert "`demand_forecast` lacks values in some steps" in notes(data)
    assert series(data, 'market = "nodal"').demand_mw[:, 1] == near([10, 20, 30])
    assert series(data, 'market = "nodal"\nforecast = true\nsteps = [0, 2]').demand_mw[:, 1] == near([11, 21])
    with pytest.raises(InputError, match="`demand_forecast` has no value for 'b' at 2024-01-01 02:00:00 UTC"):
        series(data, 'market = "nodal"\nforecast = true')


@pytest.mark.parametrize(("day", "hours"), [("2025-10-26", 25), ("2026-03-29", 23)])
def test_a_flow_based_day_over_a_clock_change_equals_a_plain_formulation(day, hours, db):
    rng, steps = np.random.default_rng(hours), 4 * hours
    midnight = pl.Series([datetime.fromisoformat(day)]).dt.replace_time_zone("Europe/Berlin")[0]
    times = pl.select(time=pl.lit(midnight) + pl.duration(minutes=15 * pl.int_range(steps)))
    frames = random_case(1, nodes=6, zones=3, storage=True)
    plants, zone = frames["plants"].filter(pl.col("technology") != "wind"), np.arange(6) // 2
    demand_mw, ptdf, ram_mw = (
        rng.uniform(20, 90, (steps, 6)),
        rng.uniform(-0.5, 0.5, (hours, 5, 3)),
        rng.uniform(5, 40, (hours, 5)),
    )
    domain = times[::4].join(pl.DataFrame({"cnec": list("abcde")}), how="cross", maintain_order="left_right")
    by_hub = domain.join(pl.DataFrame({"hub": ["Z0", "Z1", "Z2"]}), how="cross", maintain_order="left_right")
    data = {
        **{name: frames[name] for name in ("nodes", "lines")},
        "plants": plants,
        "demand": times.with_columns(pl.DataFrame(demand_mw, frames["nodes"]["node"].to_list())),
        "domain_rows": domain.with_columns(ram_mw=ram_mw.ravel()),
        "domain_ptdfs": by_hub.with_columns(ptdf=ptdf.ravel()),
    }
    keys = '''[scenario]
        given = { market = "fbmc", fbmc.domain = "given" }
        computed.market = "fbmc"'''
    summary = run(db, data, keys, options={"time_zone": "Europe/Berlin"}, period=day)

    output, charge = cp.Variable((steps, 7), nonneg=True), cp.Variable(steps, bounds=[0, 40])
    level = 60 + cp.cumsum(0.8 * charge - output[:, 6]) / 4
    position = output @ np.eye(3)[[*zone, 1]] - demand_mw @ np.eye(3)[zone] - cp.outer(charge, np.eye(3)[1])
    limits = [ptdf[step // 4] @ position[step] <= ram_mw[step // 4] for step in range(steps)]
    limits += [output <= plants["capacity_mw"].to_numpy()[None], cp.sum(position, axis=1) == 0]
    cost = cp.sum(output @ plants["marginal_cost"].to_numpy()) / 4
    plain = cp.Problem(cp.Minimize(cost), [*limits, level >= 0, level <= 120, level[-1] == 60]).solve(
        "HIGHS", canon_backend="SCIPY"
    )
    assert summary.objective["given", "market"] == pytest.approx(plain, rel=1e-8)
    assert column(db, "select count(*) from mart.dim_time where local_date = ?::date", day) == [steps]
    assert column(db, "select count(distinct time) from mart.line_flows group by scenario, stage") == [steps] * 5
    assert gridmart.report(db.with_name("report.html"), db=db).stat().st_size
