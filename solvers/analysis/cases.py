"""Typical steps of load and wind, each standing for the steps that are like it."""

import numpy as np
from threadpoolctl import threadpool_limits

from gridmart.solvers.algebra.arrays import Floats, Ints, sum_by
from gridmart.solvers.system.components import System
from gridmart.solvers.system.window import Series


def residual_parts_mw(system: System, series: Series) -> Floats:
    """(steps, twice the zones): demand, and what wind and sun could give."""
    zones = len(system.zones)
    weather_mw = sum_by(series.available_mw * system.plants.variable, system.plant_zone, zones)
    return np.hstack([sum_by(series.demand_mw, system.nodes.zone, zones), weather_mw])


def typical_steps(parts_mw: Floats, weight_h: Floats, count: int) -> tuple[Ints, Floats]:
    """In the order of time, with the hours that each stands for: the step nearest to each centre of a k-means."""
    from sklearn.cluster import KMeans  # slow to import

    count = min(count, len(np.unique(parts_mw, axis=0)))
    with threadpool_limits(1):  # so that sums are taken in one order
        clusters = KMeans(count, n_init=10, random_state=0).fit(parts_mw, sample_weight=weight_h)
    is_member = clusters.labels_[:, None] == np.arange(count)
    nearest = np.where(is_member, clusters.transform(parts_mw), np.inf).argmin(axis=0)
    in_order = np.argsort(nearest)
    return nearest[in_order], (weight_h @ is_member)[in_order]
