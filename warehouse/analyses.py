"""Analyses on request: they read stored data, leave the file while they compute, and store what they find."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from solvers.analysis.domain_shape import Shape, max_exchange_mw, non_redundant, position_ranges_mw, two_border_slice
from solvers.analysis.essential import essential_cnecs
from solvers.analysis.zoning import cluster_zones
from solvers.arrays import Floats, ids, sum_by
from solvers.errors import InputError, RunError, suggest
from solvers.settings import Settings
from warehouse.arrays import ScenarioData, places
from warehouse.connection import Connection, connect, transaction
from warehouse.export import find_dataset
from warehouse.extract import extract
from warehouse.parsing.times import localise, parse_time
from warehouse.runs import insert_frame

CLUSTERED_STEPS = 2000  # of a longer run, evenly spaced ones
_STEPS_A_CHUNK = 168


@dataclass(frozen=True)
class Subject:
    """A scenario's latest run, or a data set by itself."""

    dataset_id: int
    run_id: int | None = None
    study: str | None = None
    scenario: str | None = None


def find_subject(con: Connection, scenario: str | None, study: str | None, dataset: str | None, market: str | None = None) -> Subject:
    """Without a name: the only scenario, of `market` if one is given, or else the only data set."""
    if dataset is not None:
        return Subject(find_dataset(con, dataset))
    rows = con.execute(
        "select dataset_id, run_id, shown.study, shown.scenario, market from mart.scenarios as shown join meta.runs using (run_id) order by run_id"
    ).fetchall()
    rows = [row for row in rows if study in (None, row[2])]
    found = [row for row in rows if row[3] == scenario] if scenario else [row for row in rows if market in (None, row[4])]
    if len(found) == 1:
        return Subject(*found[0][:4])
    if scenario and found:
        raise InputError(f"Several studies have a scenario '{scenario}'. Choose one with `--study`: {', '.join(row[2] for row in found)}.")
    if scenario or found or study:
        problem = f"There is no published scenario '{scenario}'." if scenario else "Name a scenario with `--scenario`."
        raise InputError(f"{problem} {suggest(scenario or '', [row[3] for row in found or rows])}")
    return Subject(find_dataset(con, None))


def _replace(db: Path, subject: Subject, frames: dict[str, pl.DataFrame], same: Sequence[str]) -> None:
    """Stores each frame in place of earlier rows that agree with it in the columns `same`."""
    with connect(db, write=True) as con, transaction(con):
        for table, frame in frames.items():
            keys = frame.select(name for name in same if name in frame.columns).unique()
            con.register("keys", keys.to_arrow())
            match = " and ".join(f"keys.{name} = old.{name}" for name in keys.columns)
            con.execute(
                f"delete from result.{table} as old where dataset_id = ? and run_id is not distinct from ? and exists (from keys where {match})",
                [subject.dataset_id, subject.run_id],
            )
            insert_frame(con, f"result.{table}", frame.with_columns(dataset_id=subject.dataset_id, run_id=pl.lit(subject.run_id, pl.Int32)))


def find_essential(db: Path, subject: Subject, impact: float, conditional: bool) -> tuple[pl.DataFrame, dict[str, int]]:
    """The essential pairs, and how many are left after each step. Ratings are the static ones, less `grid.margin`."""
    with TemporaryDirectory(prefix="gridmart-") as folder:
        with connect(db) as con:
            stored = con.execute("select settings from meta.runs where run_id = ?", [subject.run_id]).fetchall()
            data = extract(con, subject.dataset_id, Path(folder))
        settings = Settings.model_validate_json(stored[0][0]) if stored else Settings(market="nodal")
        derated = settings.changes.model_copy(update={"scale_ratings": settings.changes.scale_ratings * (1 - settings.grid.margin)})
        scenario = ScenarioData(data, settings.model_copy(update={"changes": derated}))
        if not len(scenario.system.lines.id):
            raise InputError("This data set has no lines.")
        found = essential_cnecs(scenario.system.grid, impact, _injection_bounds_mw(scenario) if conditional else None)
    frame = pl.DataFrame({"line": found.line.tolist(), "outage": found.outage.tolist()}, schema={"line": pl.String, "outage": pl.String})
    method = "conditional" if conditional else "unconditional"
    with connect(db, write=True) as con, transaction(con):
        con.execute("delete from result.essential_cnecs where dataset_id = ? and run_id is not distinct from ? and method = ?", [subject.dataset_id, subject.run_id, method])
        labels = {"dataset_id": subject.dataset_id, "run_id": pl.lit(subject.run_id, pl.Int32), "method": pl.lit(method), "impact_threshold": impact}
        insert_frame(con, "result.essential_cnecs", frame.with_columns(**labels))
    return frame, {"line and outage pairs": found.pairs, "after impact screening": found.after_screening, "essential": len(frame)}


def _injection_bounds_mw(data: ScenarioData) -> Floats:
    """By node: the most that its plants, demand and links can inject or withdraw in any step (Weinhold 2022, 3.13 to 3.15)."""
    system, nodes = data.system, len(data.system.nodes.id)
    links, heat = system.links, system.heat_units
    fixed = np.bincount(np.append(links.from_node, links.to_node), np.tile(np.maximum(links.capacity_mw, links.reverse_capacity_mw), 2), nodes)
    drawn = np.bincount(system.plants.node[system.storages.plant], system.storages.charge_mw, nodes)
    electric = heat.kind == "power_to_heat"
    drawn = drawn + np.bincount(heat.node[electric], (heat.capacity_mw / heat.efficiency)[electric], nodes)
    bound = np.zeros(nodes)
    for first in range(0, len(data.steps), _STEPS_A_CHUNK):
        for forecast in {False, data.settings.forecast}:
            series = data.series(first, first + _STEPS_A_CHUNK, forecast)
            most = sum_by(series.available_mw, system.plants.node, nodes) - np.minimum(series.demand_mw, 0)
            least = sum_by(np.minimum(series.min_mw, 0), system.plants.node, nodes) - np.maximum(series.demand_mw, 0) - drawn
            bound = np.maximum(bound, np.maximum(most, sum_by(series.bid_max_mw, system.bid_node, nodes) - least).max(axis=0))
    return np.asarray(bound + fixed)


@dataclass(frozen=True)
class StoredDomain:
    subject: Subject
    time: datetime
    shape: Shape
    rows: pl.DataFrame  # line, outage, direction, ram_mw and shadow_price


def domain_times(con: Connection, subject: Subject) -> list[datetime]:
    if subject.run_id is None:
        times = "select distinct coalesce(given.time, steps.time) from staged.domain_rows as given join staged.steps as steps using (dataset_id) where dataset_id = ? order by 1"
        return [time for (time,) in con.execute(times, [subject.dataset_id]).fetchall()]
    times = "select time from intermediate.shown_steps semi join result.hubs using (run_id, step) where latest_run_id = ? order by time"
    return [time for (time,) in con.execute(times, [subject.run_id]).fetchall()]


def read_domain(con: Connection, subject: Subject, time: datetime) -> StoredDomain:
    if subject.run_id is None:
        return _published_domain(con, subject, time)
    key = con.execute("select run_id, step from intermediate.shown_steps where latest_run_id = ? and time = ?", [subject.run_id, time]).fetchall()[0]
    hubs = con.execute("select * from result.hubs where run_id = ? and step = ? order by hub_index", key).pl()
    rows = con.execute(
        """select line, outage, direction, ram_mw, shadow_price, ptdfs from result.cnecs as cnecs
        join result.cnec_ptdfs as ptdfs on cnecs.run_id = ptdfs.run_id and cnecs.ptdf_step = ptdfs.step and cnecs.cnec = ptdfs.cnec
        where cnecs.run_id = ? and cnecs.step = ? order by cnecs.cnec""",
        key,
    ).pl()
    shape = Shape(
        ptdf=np.array(rows["ptdfs"].to_list()).reshape(len(rows), len(hubs)),
        ram_mw=rows["ram_mw"].to_numpy(),
        is_zone=hubs["link"].is_null().to_numpy(),
        **{name: hubs[name].to_numpy() for name in ("hub", "link", "island", "island_total_mw", "min_mw", "max_mw", "position_mw")},
    )
    return StoredDomain(Subject(subject.dataset_id, key[0]), time, shape, rows.drop("ptdfs"))


def _published_domain(con: Connection, subject: Subject, time: datetime) -> StoredDomain:
    """Every hub is free, and they sum to zero; the domain's own equality rows do the rest."""
    own = "dataset_id = $id and time is not distinct from (select max(time) from staged.domain_rows where dataset_id = $id and time = $time)"
    key = {"id": subject.dataset_id, "time": time}
    rows = con.execute(f"select cnec, line, outage, direction, ram_mw, 0.0::double as shadow_price from staged.domain_rows where {own} order by rowid", key).pl()
    cells = con.execute(f"select cnec, hub, ptdf from staged.domain_ptdfs where {own}", key).pl()
    hubs = cells["hub"].unique().sort()
    ptdf, zeros = np.zeros((len(rows), len(hubs))), np.zeros(len(hubs))
    ptdf[places(cells["cnec"], rows["cnec"]), places(cells["hub"], hubs)] = cells["ptdf"].to_numpy()
    virtual = hubs.str.contains(r"^AL(BE|DE)$|^[A-Z]{2}_[A-Z]{2}\w*_\w+$|^[A-Z]{2}\d_[A-Z]{2}\w*$").to_numpy()
    shape = Shape(ptdf, rows["ram_mw"].to_numpy(), ids(hubs), ~virtual, np.full(len(hubs), None), zeros.astype(np.intp), zeros, zeros * np.nan, zeros * np.nan, zeros)
    return StoredDomain(subject, time, shape, rows.drop("cnec"))


def analyse_domains(db: Path, subject: Subject, times: Sequence[str], borders: Sequence[str]) -> dict[str, pl.DataFrame]:
    """`times` may be ["all"], or empty for the first. `borders` is empty, or two of FROM>TO."""
    with connect(db) as con:
        known = domain_times(con, subject)
        if not known:
            raise InputError("There is no flow-based domain here. Name a flow-based `--scenario`, or a `--dataset` with a published domain.")
        chosen = known if list(times) == ["all"] else [_known_time(each, known) for each in times] or known[:1]
        domains = [read_domain(con, subject, time) for time in dict.fromkeys(chosen)]
    found = [(domain.subject, _analyse(domain, borders)) for domain in domains]
    for owner in dict.fromkeys(owner for owner, _ in found):
        _replace(db, owner, _joined([frames for each, frames in found if each == owner]), ("time", "x_border", "y_border"))
    return _joined([frames for _, frames in found])


def _joined(parts: list[dict[str, pl.DataFrame]]) -> dict[str, pl.DataFrame]:
    return {table: pl.concat(part[table] for part in parts) for table in parts[0]}


def _known_time(written: str, known: list[datetime]) -> datetime:
    moment = parse_time(written)
    if moment is None or (time := localise(moment, ZoneInfo("UTC"))[0]) not in known:
        raise InputError(f"There is no domain for '{written}'. Give a time from {known[0]:%Y-%m-%d %H:%M} to {known[-1]:%Y-%m-%d %H:%M} UTC, or `all`.")
    return time


def border_hubs(shape: Shape, border: str) -> tuple[int, int]:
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
        "domain_ranges": pl.DataFrame({"hub": shape.hub.tolist(), "min_position_mw": lowest + 0.0, "max_position_mw": highest + 0.0}),
        "domain_exchanges": pl.DataFrame(exchanges, schema={"from_zone": pl.String, "to_zone": pl.String, "max_exchange_mw": pl.Float64}, orient="row").fill_nan(None),
    }
    if not borders and len(zones) > 2:
        borders = [f"{shape.hub[zones[0]]}>{shape.hub[zones[1]]}", f"{shape.hub[zones[1]]}>{shape.hub[zones[2]]}"]
    if borders:
        x, y = (border_hubs(shape, border) for border in borders)
        if set(x) == set(y):
            raise InputError("A slice needs two different borders.")
        polygon = two_border_slice(shape, x, y)
        edges = domain.rows.select(pl.col("line", "outage").gather(pl.Series([None if row < 0 else row for row in polygon.row.tolist()], dtype=pl.UInt32)))
        corners = pl.DataFrame({"vertex": np.arange(len(polygon.row)), "x_mw": polygon.x_mw, "y_mw": polygon.y_mw})
        frames["domain_slices"] = corners.hstack(edges).with_columns(x_border=pl.lit(borders[0]), y_border=pl.lit(borders[1]))
    return {table: frame.select(pl.lit(domain.time, pl.Datetime("us")).alias("time"), pl.all()) for table, frame in frames.items()}


def propose_zones(db: Path, subject: Subject, zones: int) -> pl.DataFrame:
    """A node-to-zone table from a scenario's nodal prices."""
    with connect(db) as con:
        nodal = con.execute("select max(stage) from result.stages where run_id = ? and recipe = 'nodal'", [subject.run_id]).fetchall()[0][0]
        if nodal is None:
            raise InputError("Zones are proposed from nodal prices. Run a nodal scenario, and name it with `--scenario`.")
        prices = con.execute(
            """with steps as (
                select run_id, step, time from intermediate.shown_steps where latest_run_id = $run
                qualify (row_number() over (order by time) - 1) % ceil(count(*) over () / $most)::integer = 0)
            select node, list(price order by time) as prices from result.balances join steps using (run_id, step)
            where stage = $stage and node in (select node from result.nodes where run_id = $run) group by node order by node""",
            {"run": subject.run_id, "stage": nodal, "most": CLUSTERED_STEPS},
        ).pl()
        ends = con.execute("select from_node, to_node from result.lines where run_id = $1 union all select from_node, to_node from result.links where run_id = $1", [subject.run_id]).pl()
    shortest = prices["prices"].list.len().min()
    label = cluster_zones(np.array(prices["prices"].list.tail(shortest).to_list()), *(places(ends[end], prices["node"]) for end in ends.columns), zones)  # type: ignore[arg-type, call-arg]
    return pl.DataFrame({"node": prices["node"], "zone": [f"zone{index + 1}" for index in label]})
