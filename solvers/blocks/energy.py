"""Limits on a plant's energy: full-load hours (Schönheit et al. 2020, 2.1), and totals over the data's steps."""

import numpy as np

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program
from gridmart.solvers.system.window import Window

HOURS_A_YEAR = 8760


def energy_allowance_mwh(window: Window) -> Floats:
    """By plant: its full-load hours pro rata, and what earlier rolling windows left. NaN if unlimited."""
    plants, unused = window.system.plants, window.state.unused_energy_mwh
    allowance = plants.full_load_hours * plants.capacity_mw * window.series.duration_h.sum() / HOURS_A_YEAR
    return np.asarray(allowance if unused is None else allowance + unused)


def energy_range_mwh(window: Window) -> tuple[Floats, Floats]:
    """By plant: the window's share of its least and most energy, with what earlier rolling windows left."""
    plants, hours = window.system.plants, window.series.energy_h.sum()
    least, most = plants.min_mean_mw * hours, plants.max_mean_mw * hours
    return least - window.state.beyond_min_mwh, most + window.state.below_max_mwh


def add_energy_limits(program: Program, window: Window, output: Expr, lower: Floats, upper: Floats) -> tuple[str, ...]:
    """`lower` and `upper` bound the output. Returns a note on the limits that lie beyond them."""
    plants, series = window.system.plants, window.series
    movable: Bools = np.asarray((upper > lower).any(axis=0))
    limited = np.isfinite(plants.full_load_hours) & movable
    if limited.any():
        energy = output[limited] * series.duration_h[:, None]
        allowance = np.maximum(energy_allowance_mwh(window)[limited], 0)
        program.add_rows("full-load hours", plants.id[limited], energy, upper=allowance, summed=True)

    least, most = energy_range_mwh(window)
    lowest, highest = series.energy_h @ lower, series.energy_h @ upper
    ranged = (np.isfinite(least) | np.isfinite(most)) & movable
    if ranged.any():
        at_least = np.where(np.isnan(least), -np.inf, np.minimum(least, highest))
        at_most = np.where(np.isnan(most), np.inf, np.maximum(most, lowest))
        energy = output[ranged] * series.energy_h[:, None]
        program.add_rows("energy limit", plants.id[ranged], energy, at_least[ranged], at_most[ranged], summed=True)
    missed = (least > highest + 1e-3) | (most < lowest - 1e-3)
    note = (
        f"Plants that cannot meet their energy limit in a window come as near as they can: {some(plants.id[missed])}."
    )
    return (note,) if missed.any() else ()
