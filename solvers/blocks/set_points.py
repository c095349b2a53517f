"""Output, charging and storage levels that the data fixes. A link's set point is one of its bounds."""

import numpy as np

from gridmart.solvers.algebra.arrays import take
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program
from gridmart.solvers.blocks.commitment import cannot_run
from gridmart.solvers.blocks.plants import Generation
from gridmart.solvers.blocks.storage import Stores
from gridmart.solvers.system.results import HeldPoints, listed
from gridmart.solvers.system.window import Window


def add_set_points(program: Program, window: Window, generation: Generation, stores: Stores) -> HeldPoints | None:
    """Returns those that apply: a plant that redispatch holds to its schedule keeps that instead."""
    system, points, value = window.system, window.system.set_points, window.series.set_point.copy()
    if not len(points.kind):
        return None
    plants, storage_plant = system.plants, system.storages.plant
    fixed: dict[str, Expr] = {
        "output": generation.output - stores.charge.sum_by(storage_plant, len(plants.id)),
        "discharge": generation.output,
        "charge": stores.charge.sum_by(storage_plant, len(plants.id)),
        "level": stores.level.sum_by(storage_plant, len(plants.id)),
    }
    labels, of_link = np.empty(len(points.kind), dtype=object), points.of("flow")
    labels[of_link] = system.links.id[points.owner[of_link]]
    for kind, quantity in fixed.items():
        column = np.flatnonzero(points.kind == kind)
        plant = points.owner[column]
        labels[column] = plants.id[plant]
        wanted = np.where(generation.free[plant], value[:, column], np.nan)
        if window.stage == "redispatch" and kind in ("output", "discharge"):  # the market may have seen a forecast
            wanted = np.minimum(wanted, (window.series.available_mw * ~cannot_run(window))[:, plant])
        value[:, column] = wanted
        lower, upper = (np.where(np.isnan(wanted), free, wanted) for free in (-np.inf, np.inf))
        program.add_rows(f"set point of {kind}", plants.id[plant], quantity[plant], lower, upper)
    held = HeldPoints(**listed(window.steps, kind=points.kind, id=labels, value=value))
    return take(held, ~np.isnan(held.value))
