"""Saved replies of ENTSO-E's web service, and what their rows add up to."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.readers.entsoe_api import DAY_AHEAD, read_reply
from gridmart.warehouse.inputs.readers.measurements import SCHEMA

_SERIES = ("quantity", "area", "to_area", "technology", "sequence", "minutes", "time")
_OUTAGES: dict[str, Any] = {"area": pl.String, "technology": pl.String, "time": pl.Datetime("us"), "value": pl.Float64}


def detects(source: Source) -> bool:
    """A source keeps no other XML or ZIP files than these."""
    return bool(source.files) and all(map(is_reply, source.files))


def is_reply(file: str) -> bool:
    return file.lower().endswith((".xml", ".zip"))


def read(source: Source, landing: Landing) -> None:
    """All files together, since an outage's revisions may lie in several."""
    landing.land("entsoe", pl.DataFrame(schema=SCHEMA))
    replies = {file + source.label: read_reply(path.read_bytes(), file) for file, path in source.files.items()}
    frames = []
    for file, reply in replies.items():
        landing.note(*reply.notes)
        if not reply.documents:
            landing.note(f"{file} says that ENTSO-E has no data for the request, so it adds nothing.")
        values = one_per_time(reply.values)
        is_other_auction = (pl.col("quantity") == "price") & (pl.col("sequence") != DAY_AHEAD)
        if len(values.filter(is_other_auction)):
            landing.note(f"{file}: prices of other auctions than the coupled day-ahead one are left out.")
        if "intraday" in values.filter(quantity="net_position")["sequence"]:
            landing.note(f"{file} holds intraday net positions, and not those of the day-ahead market.")
        if "reservoir" in values["quantity"]:
            landing.note(f"{file}: no table takes a zone's reservoirs. Their levels in MWh are in raw.entsoe.")
        frames.append(values.filter(~is_other_auction).with_columns(source_file=pl.lit(file)))
    messages = pl.concat(reply.messages for reply in replies.values())
    if len(timed := messages.drop_nulls("start")):
        first, last = timed.select(pl.col("start").min().dt.truncate("1d"), pl.col("end").max()).row(0)
        margin = timedelta(days=1)  # so that local days are whole
        outages = zonal_outages(messages, first - margin, last + margin, timedelta(hours=1))
        file = next(file for file, reply in replies.items() if len(reply.messages))
        frames.append(outages.with_columns(quantity=pl.lit("outage"), minutes=60.0, source_file=pl.lit(file)))
    is_yearly = pl.col("quantity") == "capacity"
    rows = pl.concat([pl.DataFrame(schema=SCHEMA), *frames], how="diagonal_relaxed").with_columns(
        pl.col("area", "to_area").replace(landing.options.zone_names),
        pl.col("technology").replace(landing.options.technology_names),
        pl.col("source_row").fill_null(1),
        year=pl.when(is_yearly).then((pl.col("time") + timedelta(days=1)).dt.year().cast(pl.Float64)),
    )
    landing.land("entsoe", rows)


def one_per_time(values: pl.DataFrame) -> pl.DataFrame:
    """Imports and exports come as two series, which add up. Of any other repeated value, the last counts."""
    is_position = pl.col("quantity") == "net_position"
    once = values.with_columns(imports=is_position & (pl.col("value") < 0)).unique(
        [*_SERIES, "imports"], keep="last", maintain_order=True
    )
    summed = once.group_by(_SERIES, maintain_order=True).agg(
        pl.col("value").sum(), pl.col("currency", "source_row").last()
    )
    # What a storage gives and draws is one row to staging.
    return summed.with_columns(pl.col("source_row").min().over("area", "to_area", "technology", "time"))


def zonal_outages(messages: pl.DataFrame, start: datetime, end: datetime, step: timedelta) -> pl.DataFrame:
    """The mean MW that are out in each step, by area and technology, from each message's last revision.

    Messages on one unit overlap, so the largest counts. So does the larger of a plant's own and its units' sum.
    """
    times = pl.datetime_range(start, end, step, closed="left", time_unit="us", eager=True)
    edges_s = np.append(times.dt.epoch("s").to_numpy(), times.dt.epoch("s")[-1] + step.total_seconds())
    last = messages.filter(pl.col("revision") == pl.col("revision").max().over("message"))
    active = last.filter(pl.col("is_active").all().over("message")).with_columns(pl.col("start", "end").dt.epoch("s"))
    frames = [pl.DataFrame(schema=_OUTAGES)]
    for (area, technology), fleet in active.sort("area", "technology", "plant").group_by(
        "area", "technology", maintain_order=True
    ):
        plants = fleet.partition_by("plant", maintain_order=True)
        mean_mw = np.diff(sum(_lost_mws(plant, edges_s) for plant in plants)) / step.total_seconds()
        frames.append(
            pl.DataFrame({"area": area, "technology": technology, "time": times, "value": mean_mw.round(3) + 0.0})
        )
    return pl.concat(frames)


def _lost_mws(plant: pl.DataFrame, edges_s: Floats) -> Floats:
    """The MW seconds that one plant has lost up to each of these times."""
    changes_s = np.unique([plant["start"].to_numpy(), plant["end"].to_numpy()])
    by_unit: dict[str | None, Floats] = {}
    for unit, start_s, end_s, outage_mw in plant.select("unit", "start", "end", "outage_mw").iter_rows():
        level_mw = outage_mw * ((start_s <= changes_s[:-1]) & (changes_s[:-1] < end_s))
        by_unit[unit] = np.maximum(by_unit.get(unit, 0), level_mw)
    whole_mw = by_unit.pop(None, np.zeros(len(changes_s) - 1))
    out_mw = np.maximum(whole_mw, sum(by_unit.values()))
    return np.asarray(np.interp(edges_s, changes_s, np.append(0, np.cumsum(out_mw * np.diff(changes_s)))))
