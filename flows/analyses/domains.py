"""Stored and published flow-based domains: reading them back, and analysing their shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import combinations, pairwise, permutations
from pathlib import Path

import numpy as np
import polars as pl

from gridmart.errors import InputError, RunError, suggest
from gridmart.flows.analyses.subject import Subject, chosen_times
from gridmart.solvers.algebra.arrays import ids
from gridmart.solvers.analysis.domain_shape import (
    Shape,
    exchange_direction,
    max_exchange_mw,
    non_redundant,
    position_ranges_mw,
    two_border_projection,
    two_border_slice,
)
from gridmart.warehouse.database import connect
from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.scenario.extract import places
from gridmart.warehouse.store.connection import Connection, fetch_frame, transaction

Border = tuple[int, int]  # hubs
_HUB_COLUMNS = ("hub", "link", "island", "island_total_mw", "min_mw", "max_mw", "position_mw")


@dataclass(frozen=True)
class StoredDomain:
    subject: Subject
    time: datetime
    shape: Shape
    rows: pl.DataFrame  # line, outage, direction, ram_mw and shadow_price


def domain_times(con: Connection, subject: Subject) -> list[datetime]:
    if subject.run_id is None:
        times = (
            "select distinct coalesce(given.time, steps.time) from staged.domain_rows as given"
            " join staged.steps as steps using (dataset_id) where dataset_id = ? order by 1"
        )
        return [time for (time,) in con.execute(times, [subject.dataset_id]).fetchall()]
    times = (
        "select time from intermediate.shown_steps semi join result.hubs using (run_id, step)"
        " where latest_run_id = ? order by time"
    )
    return [time for (time,) in con.execute(times, [subject.run_id]).fetchall()]


def read_domains(con: Connection, subject: Subject, times: Sequence[datetime]) -> list[StoredDomain]:
    if subject.run_id is None:
        return [_published_domain(con, subject, time) for time in times]
    steps = (
        "join (from intermediate.shown_steps where latest_run_id = $1 and list_contains($2, time)) using (run_id, step)"
    )
    key = [subject.run_id, list(times)]
    all_hubs = fetch_frame(con, f"select * from result.hubs {steps} order by time, hub_index", key)
    all_hubs = all_hubs.with_columns(pl.col("island_total_mw").fill_null(0))
    all_rows = fetch_frame(
        con,
        f"""select time, line, outage, direction, ram_mw, shadow_price, ptdfs from result.cnecs {steps}
        join (select run_id, step as ptdf_step, cnec, ptdfs from result.cnec_ptdfs) using (run_id, ptdf_step, cnec)
        order by time, cnec""",
        key,
    )
    domains, rows_by_time = [], all_rows.partition_by("time", as_dict=True)
    for hubs in all_hubs.partition_by("time"):
        rows = rows_by_time.get((hubs["time"][0],), all_rows.clear())
        shape = Shape(
            ptdf=rows["ptdfs"].list.to_array(len(hubs)).to_numpy().reshape(len(rows), len(hubs)),
            ram_mw=rows["ram_mw"].to_numpy(),
            is_zone=hubs["link"].is_null().to_numpy(),
            **{name: hubs[name].to_numpy() for name in _HUB_COLUMNS},
        )
        owner = Subject(subject.dataset_id, hubs["run_id"][0])
        domains.append(StoredDomain(owner, hubs["time"][0], shape, rows.drop("time", "ptdfs")))
    return domains


def _published_domain(con: Connection, subject: Subject, time: datetime) -> StoredDomain:
    """Every hub is free, and they sum to zero; the domain's own equality rows do the rest."""
    own = (
        "dataset_id = $id and time is not distinct from (select max(time) from staged.domain_rows"
        " where dataset_id = $id and time = $time)"
    )
    key = {"id": subject.dataset_id, "time": time}
    rows = fetch_frame(
        con,
        "select cnec, line, outage, direction, ram_mw, 0.0::double as shadow_price from staged.domain_rows"
        f" where {own} order by rowid",
        key,
    )
    cells = fetch_frame(con, f"select cnec, hub, ptdf from staged.domain_ptdfs where {own}", key)
    hubs = cells["hub"].unique().sort()
    ptdf, zeros = np.zeros((len(rows), len(hubs))), np.zeros(len(hubs))
    ptdf[places(cells["cnec"], rows["cnec"]), places(cells["hub"], hubs)] = cells["ptdf"].to_numpy()
    virtual = hubs.str.contains(r"^AL(BE|DE)$|^[A-Z]{2}_[A-Z]{2}\w*_\w+$|^[A-Z]{2}\d_[A-Z]{2}\w*$").to_numpy()
    shape = Shape(
        ptdf,
        rows["ram_mw"].to_numpy(),
        ids(hubs),
        ~virtual,
        np.full(len(hubs), None),
        zeros.astype(np.intp),
        zeros,
        zeros * np.nan,
        zeros * np.nan,
        zeros,
    )
    return StoredDomain(subject, time, shape, rows.drop("cnec"))


def analyse_domains(
    db: Path, subject: Subject, times: Sequence[str], borders: Sequence[str]
) -> dict[str, pl.DataFrame]:
    """`times` may be ["all"], or empty for the first. `borders` is empty, or two of FROM>TO."""
    with connect(db) as con:
        known = domain_times(con, subject)
        if not known:
            raise InputError(
                "There is no flow-based domain here. Name a flow-based `--scenario`,"
                " or a `--dataset` with a published domain."
            )
        domains = read_domains(con, subject, chosen_times(times, known, "domain"))
    found = [(domain.subject, _analyse(domain, borders)) for domain in domains]
    for owner in dict.fromkeys(owner for owner, _ in found):
        _replace(
            db, owner, _joined([frames for each, frames in found if each == owner]), ("time", "x_border", "y_border")
        )
    return _joined([frames for _, frames in found])


def _joined(parts: list[dict[str, pl.DataFrame]]) -> dict[str, pl.DataFrame]:
    return {table: pl.concat(part[table] for part in parts) for table in parts[0]}


def border_hubs(shape: Shape, border: str) -> Border:
    pairs = {f"{shape.hub[a]}>{shape.hub[b]}": (a, b) for a, b in permutations(range(len(shape.hub)), 2)}
    if border not in pairs:
        raise InputError(f"'{border}' is no border of this domain; write FROM>TO, in quotes. {suggest(border, pairs)}")
    return pairs[border]


def _analyse(domain: StoredDomain, borders: Sequence[str]) -> dict[str, pl.DataFrame]:
    shape, zones = domain.shape, np.flatnonzero(domain.shape.is_zone).tolist()
    lowest, highest = position_ranges_mw(shape)
    if np.isnan(highest).any():
        raise RunError(f"The domain of {domain.time} UTC is empty: no net positions meet all its rows.")
    exchanges = [(shape.hub[a], shape.hub[b], max_exchange_mw(shape, a, b)) for a, b in permutations(zones, 2)]
    frames = {
        "domain_facets": domain.rows.filter(non_redundant(shape)).drop("shadow_price"),
        "domain_ranges": pl.DataFrame(
            {"hub": shape.hub.tolist(), "min_position_mw": lowest + 0.0, "max_position_mw": highest + 0.0}
        ),
        "domain_exchanges": pl.DataFrame(
            exchanges,
            schema={"from_zone": pl.String, "to_zone": pl.String, "max_exchange_mw": pl.Float64},
            orient="row",
        ).fill_nan(None),
    }
    if borders:
        frames["domain_slices"] = _outline(domain, *(border_hubs(shape, border) for border in borders))
    elif default := plane_borders(shape, [*pairwise(zones), *combinations(zones, 2)]):
        frames["domain_slices"] = _outline(domain, *default)
    return {
        table: frame.select(pl.lit(domain.time, pl.Datetime("us")).alias("time"), pl.all())
        for table, frame in frames.items()
    }


def plane_borders(shape: Shape, preferred: Sequence[Border]) -> tuple[Border, Border] | None:
    """The first two different pairs of hubs that can trade."""
    able = list(dict.fromkeys(pair for pair in preferred if not np.isnan(exchange_direction(shape, *pair)).any()))
    return (able[0], able[1]) if len(able) > 1 else None


def _outline(domain: StoredDomain, x: Border, y: Border) -> pl.DataFrame:
    shape = domain.shape
    if set(x) == set(y):
        raise InputError("A slice needs two different borders.")
    x_name, y_name = (f"{shape.hub[source]}>{shape.hub[sink]}" for source, sink in (x, y))
    if plane_borders(shape, [x, y]) is None:
        raise InputError(f"No line or link can carry both {x_name} and {y_name}. Choose other borders.")
    polygon = two_border_slice(shape, x, y)
    projection = two_border_projection(shape, x, y) if polygon.is_flat else None
    polygon = projection or polygon
    limiting = pl.Series([None if row < 0 else row for row in polygon.row.tolist()], dtype=pl.UInt32)
    corners = pl.DataFrame({"vertex": np.arange(len(polygon.row)), "x_mw": polygon.x_mw, "y_mw": polygon.y_mw})
    return corners.hstack(domain.rows.select(pl.col("line", "outage").gather(limiting))).with_columns(
        x_border=pl.lit(x_name), y_border=pl.lit(y_name), other_trade=pl.lit("free" if projection else "as cleared")
    )


def _replace(db: Path, subject: Subject, frames: dict[str, pl.DataFrame], same: Sequence[str]) -> None:
    """Stores each frame in place of earlier rows that agree with it in the columns `same`."""
    with connect(db, write=True) as con, transaction(con):
        for table, frame in frames.items():
            keys = frame.select(name for name in same if name in frame.columns).unique()
            con.register("keys", keys.to_arrow())
            match = " and ".join(f"keys.{name} = old.{name}" for name in keys.columns)
            con.execute(
                f"delete from result.{table} as old where dataset_id = ? and run_id is not distinct from ?"
                f" and exists (from keys where {match})",
                [subject.dataset_id, subject.run_id],
            )
            insert_rows(
                con,
                f"result.{table}",
                frame.with_columns(dataset_id=subject.dataset_id, run_id=pl.lit(subject.run_id, pl.Int32)),
            )
