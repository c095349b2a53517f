"""Issued forecasts, which are only ever added to, and their outcomes."""

from datetime import datetime

import polars as pl

from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.store.connection import Connection, fetch_frame

_IN_SPAN = "study = $1 and scenario = $2 and time >= $3 and time < $4"


def issued(con: Connection, study: str, scenario: str, start: datetime, end: datetime) -> pl.DataFrame:
    return fetch_frame(
        con, f"from result.forecasts where {_IN_SPAN} order by time, zone", [study, scenario, start, end]
    )


def market_results(con: Connection, study: str, scenario: str, start: datetime, end: datetime) -> pl.DataFrame:
    """By time and zone, as the marts show them. Net positions are as ENTSO-E counts them."""
    query = f"""select study, scenario, time, local_time, zone, price as market_price,
            net_position_mw - coalesce(uncoupled_mw, 0) as net_position_mw
        from (from intermediate.shown_steps where {_IN_SPAN})
        join (from intermediate.zone_steps where run_id in $5 and stage = 'market') using (run_id, step)
        left join (from intermediate.outer_trade where run_id in $5) using (run_id, step, zone)
        order by time, zone"""
    span = [study, scenario, start, end]
    (run_ids,) = con.execute(
        f"select list(distinct run_id) from intermediate.shown_steps where {_IN_SPAN}", span
    ).fetchall()[0]
    return fetch_frame(con, query, [*span, run_ids])


def issue(con: Connection, rows: pl.DataFrame) -> None:
    """One scenario's. What another process has issued meanwhile stays. Call it in a transaction."""
    study, scenario = rows["study"][0], rows["scenario"][0]
    earlier = issued(con, study, scenario, rows["time"][0], datetime.max)
    insert_rows(con, "result.forecasts", rows.join(earlier, on="time", how="anti", maintain_order="left"))


def issued_times(con: Connection, study: str) -> pl.DataFrame:
    return fetch_frame(con, "select distinct time, zone from result.forecasts where study = ? order by all", [study])


def record_outcomes(con: Connection, study: str, outcomes: pl.DataFrame) -> None:
    """Only those that are new or revised are written. Call it in a transaction."""
    stored = fetch_frame(con, "from result.forecast_outcomes where study = ?", [study])
    changed = outcomes.join(stored, on=outcomes.columns, how="anti", nulls_equal=True, maintain_order="left")
    con.register("changed", changed.to_arrow())
    con.execute(
        "delete from result.forecast_outcomes where study = ? and (time, zone) in (select (time, zone) from changed)",
        [study],
    )
    con.unregister("changed")
    insert_rows(con, "result.forecast_outcomes", changed.with_columns(study=pl.lit(study)))
