"""A scenario's data with the new plants that pay on its grid."""

from dataclasses import replace

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from gridmart.errors import InputError
from gridmart.solvers.algebra.arrays import positions
from gridmart.solvers.algebra.backends.flat import SolveError
from gridmart.solvers.analysis.cases import residual_parts_mw, typical_steps
from gridmart.solvers.markets.siting import Sites, built_mw
from gridmart.solvers.system.settings import Commitment, Horizon, Reduction, Sample, Settings, Uncertainty
from gridmart.solvers.system.settings import Reserves as ReserveSettings
from gridmart.solvers.system.window import Hook, Series, Window
from gridmart.warehouse.scenario.candidates import sites
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import Extract, places

_STEPS_A_CHUNK = 168
MOST_CELLS = 500_000  # plants, nodes and lines, times the steps of a plan that a period needs


def sited(data: Extract, settings: Settings, hooks: tuple[Hook, ...], for_period: bool = False) -> dict[str, float]:
    """What is built, by plant."""
    listed = sites(data.tables["candidates"], data.tables["nodes"])
    if not len(listed):
        raise InputError("`siting.enabled` needs a `candidates` table. List one under `dataset.add`.")
    siting = settings.siting
    positions([*siting.min_mw, *siting.max_mw], listed["candidate"].to_numpy(), "siting.min_mw or max_mw")
    if isinstance(siting.node_max_mw, dict):
        positions(siting.node_max_mw, data.tables["nodes"]["node"].to_numpy(), "siting.node_max_mw")
    planning = ScenarioData(data, _for_planning(settings), dict(listed.select("plant", "max_mw").iter_rows()))
    system = planning.system
    most_steps = max(1, MOST_CELLS // (len(system.plants.id) + len(system.nodes.id) + len(system.lines.id)))
    if for_period and siting.cases is None and len(planning.steps) > most_steps:  # the user asked for far less work
        return sited(
            data, settings.model_copy(update={"siting": siting.model_copy(update={"cases": most_steps})}), hooks
        )
    series = planning.series(0, len(planning.steps), False) if siting.cases is None else _cases(planning, siting.cases)
    plants = places(listed["plant"], planning.system.plants.id)
    options = Sites(plants, listed["candidate"].to_numpy(), listed["cost_per_mw_year"].to_numpy())
    try:
        with threadpool_limits(1):
            sizes_mw = built_mw(Window(planning.system, planning.settings, series, hooks=hooks), options)
    except SolveError as error:
        raise InputError(f"siting: {error}") from error
    return dict(zip(listed["plant"], sizes_mw.tolist(), strict=True))


def kept_plan(data: Extract, earlier: pl.DataFrame) -> dict[str, float] | None:
    """What an earlier run built, by plant, unless the candidates have changed."""
    terms = ["plant", "max_mw", "cost_per_mw_year"]
    if set(sites(data.tables["candidates"], data.tables["nodes"]).select(terms).rows()) != set(earlier[terms].rows()):
        return None
    return dict(earlier.select("plant", "built_mw").rows())


def _for_planning(settings: Settings) -> Settings:
    """A nodal market without what depends on the plants' sizes in other ways."""
    return settings.model_copy(
        update={
            "market": "nodal",
            "forecast": False,
            "horizon": Horizon(),
            "sample": Sample(),
            "commitment": Commitment(),
            "reserves": ReserveSettings(enabled=False),
            "uncertainty": Uncertainty(),
            "reduction": Reduction(),
            "grid": settings.grid.model_copy(update={"market_security": settings.security("redispatch")}),
            "plants": settings.plants.model_copy(
                update={"headroom": 0, "ramps": settings.plants.ramps and not settings.siting.cases}
            ),
        }
    )


def _cases(data: ScenarioData, count: int) -> Series:
    """Each lasts as long as the hours that it stands for, so that a storage's energy adds up."""
    chunks = (data.series(first, first + _STEPS_A_CHUNK, False) for first in range(0, len(data.steps), _STEPS_A_CHUNK))
    parts_mw = np.vstack([residual_parts_mw(data.system, chunk) for chunk in chunks])
    steps, weight_h = typical_steps(parts_mw, data.steps["weight_hours"].to_numpy(), count)
    series = Series.joined([data.series(step, step + 1, False) for step in steps.tolist()])
    factor = weight_h / series.weight_h
    return replace(series, weight_h=weight_h, duration_h=series.duration_h * factor, energy_h=series.energy_h * factor)
