"""The CNECs that can bind."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from gridmart.errors import InputError
from gridmart.flows.analyses.subject import Subject, stored_scenario
from gridmart.solvers.algebra.arrays import Floats, sum_by
from gridmart.solvers.analysis.essential import essential_cnecs
from gridmart.warehouse.database import connect
from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.store.connection import transaction

_STEPS_A_CHUNK = 168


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
        insert_rows(con, "result.essential_cnecs", frame.with_columns(**labels))
    return frame, {
        "line and outage pairs": found.pairs,
        "after impact screening": found.after_screening,
        "essential": len(frame),
    }


def _injection_bounds_mw(data: ScenarioData) -> Floats:
    """By node: the most that it can inject or withdraw in any step (Weinhold 2022, 3.13 to 3.15)."""
    system, nodes = data.system, len(data.system.nodes.id)
    links, heat = system.links, system.heat_units
    link_mw = np.maximum(links.capacity_mw, links.reverse_capacity_mw)
    drawn = np.bincount(system.plants.node[system.storages.plant], system.storages.charge_mw, nodes)
    electric = heat.kind == "power_to_heat"
    drawn = drawn + np.bincount(heat.node[electric], (heat.capacity_mw / heat.efficiency)[electric], nodes)
    bound = np.zeros(nodes)
    for first in range(0, len(data.steps), _STEPS_A_CHUNK):
        for forecast in {False, data.settings.forecast}:
            series = data.series(first, first + _STEPS_A_CHUNK, forecast)
            if series.link_capacity_mw.size:
                link_mw = np.max([link_mw, *series.link_capacity_mw, *series.link_reverse_capacity_mw], axis=0)
            most = sum_by(series.available_mw, system.plants.node, nodes) - np.minimum(series.demand_mw, 0)
            least = (
                sum_by(np.minimum(series.min_mw, 0), system.plants.node, nodes)
                - np.maximum(series.demand_mw, 0)
                - drawn
            )
            bound = np.maximum(
                bound, np.maximum(most, sum_by(series.bid_max_mw, system.bid_node, nodes) - least).max(axis=0)
            )
    return np.asarray(bound + np.bincount(np.append(links.from_node, links.to_node), np.tile(link_mw, 2), nodes))
