"""Analyses on request: they read stored data, leave the file while they compute, and store what they find."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from gridmart.errors import InputError, suggest
from gridmart.solvers.algebra.arrays import Floats, sum_by
from gridmart.solvers.analysis.essential import essential_cnecs
from gridmart.solvers.analysis.zoning import cluster_zones
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.parsing.times import localise, parse_time
from gridmart.warehouse.outputs.export import find_dataset
from gridmart.warehouse.results.runs import insert_frame
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import Extract, extract, places
from gridmart.warehouse.store.connection import Connection, fetch_frame, transaction

CLUSTERED_STEPS = 2000  # of a longer run, evenly spaced ones
_STEPS_A_CHUNK = 168


@dataclass(frozen=True)
class Subject:
    """A scenario's latest run, or a data set by itself."""

    dataset_id: int
    run_id: int | None = None
    study: str | None = None
    scenario: str | None = None


def find_subject(
    con: Connection, scenario: str | None, study: str | None, dataset: str | None, market: str | None = None
) -> Subject:
    """Without a name: the only scenario, of `market` if one is given, or else the only data set."""
    if dataset is not None:
        return Subject(find_dataset(con, dataset))
    rows = con.execute(
        "select market, dataset_id, run_id, shown.study, shown.scenario from mart.scenarios as shown"
        " join meta.runs using (run_id) where $study is null or shown.study = $study order by run_id",
        {"study": study},
    ).fetchall()
    market_of = {Subject(*fields): design for design, *fields in rows}
    if scenario:
        found = [each for each in market_of if each.scenario == scenario]
    else:
        found = [each for each, design in market_of.items() if market in (None, design)]
    if len(found) == 1:
        return found[0]
    if scenario and found:
        studies = ", ".join(str(each.study) for each in found)
        raise InputError(f"Several studies have a scenario '{scenario}'. Choose one with `--study`: {studies}.")
    if scenario or found or study:
        problem = f"There is no published scenario '{scenario}'." if scenario else "Name a scenario with `--scenario`."
        raise InputError(f"{problem} {suggest(scenario or '', [str(each.scenario) for each in found or market_of])}")
    return Subject(find_dataset(con, None))


def chosen_times(written: Sequence[str], known: list[datetime], kind: str) -> list[datetime]:
    """`written` may be ["all"], or empty for the first."""
    if list(written) == ["all"]:
        return known
    chosen = set()
    for each in written:
        moment = parse_time(each)
        if moment is None or (time := localise(moment, ZoneInfo("UTC"))[0]) not in known:
            raise InputError(
                f"There is no {kind} for '{each}'. Give a time"
                f" from {known[0]:%Y-%m-%d %H:%M} to {known[-1]:%Y-%m-%d %H:%M} UTC, or `all`."
            )
        chosen.add(time)
    return sorted(chosen) or known[:1]


def stored_scenario(db: Path, subject: Subject, folder: Path) -> tuple[Extract, Settings, dict[str, float] | None]:
    """Its data, with the series in `folder`; its settings, for a data set the defaults; and what a siting built."""
    with connect(db) as con:
        stored = con.execute("select settings from meta.runs where run_id = ?", [subject.run_id]).fetchall()
        built_mw = con.execute(
            "select plant, built_mw from result.siting where run_id = ?", [subject.run_id]
        ).fetchall()
        data = extract(con, subject.dataset_id, folder)
    if stored:
        return data, Settings.model_validate_json(stored[0][0]), dict(built_mw) or None
    has_costs = not data.tables["plants"]["marginal_cost"].has_nulls()
    return data, Settings(market="nodal" if has_costs else "given"), None


def find_essential(db: Path, subject: Subject, impact: float, conditional: bool) -> tuple[pl.DataFrame, dict[str, int]]:
    """The essential pairs, and how many are left after each step. Ratings are the static ones, less `grid.margin`."""
    with TemporaryDirectory(prefix="gridmart-") as folder:
        data, settings, built_mw = stored_scenario(db, subject, Path(folder))
        derated = settings.changes.model_copy(
            update={"scale_ratings": settings.changes.scale_ratings * (1 - settings.grid.margin)}
        )
        scenario = ScenarioData(data, settings.model_copy(update={"changes": derated}), built_mw)
        if not len(scenario.system.lines.id):
            raise InputError("This data set has no lines.")
        found = essential_cnecs(scenario.system.grid, impact, _injection_bounds_mw(scenario) if conditional else None)
    frame = pl.DataFrame(
        {"line": found.line.tolist(), "outage": found.outage.tolist()}, schema={"line": pl.String, "outage": pl.String}
    )
    method = "conditional" if conditional else "unconditional"
    with connect(db, write=True) as con, transaction(con):
        con.execute(
            "delete from result.essential_cnecs where dataset_id = ? and run_id is not distinct from ? and method = ?",
            [subject.dataset_id, subject.run_id, method],
        )
        labels: dict[str, int | float | pl.Expr] = {
            "dataset_id": subject.dataset_id,
            "run_id": pl.lit(subject.run_id, pl.Int32),
            "method": pl.lit(method),
            "impact_threshold": impact,
        }
        insert_frame(con, "result.essential_cnecs", frame.with_columns(**labels))
    return frame, {
        "line and outage pairs": found.pairs,
        "after impact screening": found.after_screening,
        "essential": len(frame),
    }


def _injection_bounds_mw(data: ScenarioData) -> Floats:
    """By node: the most that it can inject or withdraw in any step (Weinhold 2022, 3.13 to 3.15)."""
    system, nodes = data.system, len(data.system.nodes.id)
    links, heat = system.links, system.heat_units
    fixed = np.bincount(
        np.append(links.from_node, links.to_node),
        np.tile(np.maximum(links.capacity_mw, links.reverse_capacity_mw), 2),
        nodes,
    )
    drawn = np.bincount(system.plants.node[system.storages.plant], system.storages.charge_mw, nodes)
    electric = heat.kind == "power_to_heat"
    drawn = drawn + np.bincount(heat.node[electric], (heat.capacity_mw / heat.efficiency)[electric], nodes)
    bound = np.zeros(nodes)
    for first in range(0, len(data.steps), _STEPS_A_CHUNK):
        for forecast in {False, data.settings.forecast}:
            series = data.series(first, first + _STEPS_A_CHUNK, forecast)
            most = sum_by(series.available_mw, system.plants.node, nodes) - np.minimum(series.demand_mw, 0)
            least = (
                sum_by(np.minimum(series.min_mw, 0), system.plants.node, nodes)
                - np.maximum(series.demand_mw, 0)
                - drawn
            )
            bound = np.maximum(
                bound, np.maximum(most, sum_by(series.bid_max_mw, system.bid_node, nodes) - least).max(axis=0)
            )
    return np.asarray(bound + fixed)


def propose_zones(db: Path, subject: Subject, zones: int) -> pl.DataFrame:
    """A node-to-zone table from a scenario's nodal prices."""
    with connect(db) as con:
        nodal = con.execute(
            "select max(stage) from result.stages where run_id = ? and recipe = 'nodal'", [subject.run_id]
        ).fetchall()[0][0]
        if nodal is None:
            raise InputError(
                "Zones are proposed from nodal prices. Run a nodal scenario, and name it with `--scenario`."
            )
        prices = fetch_frame(
            con,
            """with steps as (
                select run_id, step, time from intermediate.shown_steps where latest_run_id = $run
                qualify (row_number() over (order by time) - 1) % ceil(count(*) over () / $most)::integer = 0)
            select node, list(price order by time) as prices from result.balances join steps using (run_id, step)
            where stage = $stage and node in (select node from result.nodes where run_id = $run) group by node
                order by node""",
            {"run": subject.run_id, "stage": nodal, "most": CLUSTERED_STEPS},
        )
        ends = fetch_frame(
            con,
            "select from_node, to_node from result.lines where run_id = $1 union all select from_node, to_node"
            " from result.links where run_id = $1",
            [subject.run_id],
        )
    shortest = min(prices["prices"].list.len())
    start, end = (places(nodes, prices["node"]) for nodes in ends)
    label = cluster_zones(np.array(prices["prices"].list.tail(shortest).to_list()), start, end, zones)
    return pl.DataFrame({"node": prices["node"], "zone": [f"zone{index + 1}" for index in label]})
