"""A grid reduced to regions: each border's PTDFs and limits (Trepper et al. 2014, 3.2)."""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints, ratio
from gridmart.solvers.blocks.limits import Ratings
from gridmart.solvers.capacity.ntc import TRM_PER_ROOT_CIRCUIT_MW
from gridmart.solvers.capacity.shift_keys import shift_keys
from gridmart.solvers.system.areas import Areas, region_areas
from gridmart.solvers.system.window import Window

NO_EFFECT = 1e-7
UNRATED_MW = 1e12


@dataclass(frozen=True)
class ReducedGrid:
    """A border's flow is positive from its first region, which comes first by name."""

    areas: Areas
    from_region: Ints  # by border
    to_region: Ints
    crossing: Floats  # (borders, lines): 1 or -1 for its lines
    line_ptdf: Floats  # (lines, regions)
    converter: Ints  # the nodes where links end, which keep their own PTDFs
    converter_ptdf: Floats  # (borders, converters)

    @staticmethod
    def of(window: Window) -> "ReducedGrid":
        system, areas = window.system, region_areas(window.system)
        start, end = areas.of_node[system.lines.from_node], areas.of_node[system.lines.to_node]
        ties = np.flatnonzero(start != end)
        (first, second), border = np.unique(np.sort([start[ties], end[ties]], axis=0), axis=1, return_inverse=True)
        crossing = np.zeros((len(first), len(start)))
        crossing[border, ties] = np.sign(end - start)[ties]
        steady = replace(window, series=replace(window.series, shift_key=window.zeros(0)))
        keys = shift_keys(steady, window.settings.reduction.gsk, None, areas, used=ties[:0])
        patterns = keys.weight * (areas.of_node == np.arange(len(areas.id))[:, None])
        converter = np.unique([system.links.from_node, system.links.to_node])
        by_converter = system.grid.sensitivities(1.0 * (converter[:, None] == np.arange(len(areas.of_node)))).T
        line_ptdf = system.grid.sensitivities(patterns).T
        return ReducedGrid(areas, first, second, crossing, line_ptdf, converter, crossing @ by_converter)

    @property
    def ptdf(self) -> Floats:
        """(borders, regions)."""
        return np.asarray(self.crossing @ self.line_ptdf)

    def limits_mw(self, window: Window) -> Floats:
        """(forward and reverse, steps, borders): the flow at which trade between the two fills a first line of it."""
        system, settings, grid = window.system, window.settings, window.system.grid
        monitored = np.flatnonzero(system.lines.monitored)
        ratings = Ratings(grid, window.series.line_rating * (1 - settings.grid.margin), monitored)
        by_step = np.array([ratings.at(step) for step in range(len(ratings.factor))])
        has_outages = settings.security("redispatch") != "n-0" and len(grid.outages.id)
        limits_mw = np.empty((2, window.steps, len(self.crossing)))
        for border, signs in enumerate(self.crossing):
            own = np.flatnonzero(signs)
            traded = self.line_ptdf[:, self.from_region[border]] - self.line_ptdf[:, self.to_region[border]]
            traded *= np.sign(signs @ traded) or 1
            cases = [traded[own, None], *([grid.outages.flows_after(traded, own)] if has_outages else [])]
            for way, sign in enumerate((1, -1)):
                # By intact or outage, direction and line: the most that a MW of trade puts on it.
                loading = np.array([[(sign * each).max(axis=1), (-sign * each).max(axis=1)] for each in cases])
                most_mw = ratio(by_step[:, : len(cases), :, own], np.where(loading > NO_EFFECT, loading, 0), np.inf)
                limits_mw[way, :, border] = most_mw.min(axis=(1, 2, 3)) * max(signs @ traded, NO_EFFECT)
        # Trade that hardly crosses the border itself says little, but no border carries more than its lines.
        intact_mw = np.nan_to_num(by_step[:, 0], posinf=UNRATED_MW)
        along, against = self.crossing > 0, self.crossing < 0
        sums_mw = np.array([intact_mw[:, way] @ along.T + intact_mw[:, 1 - way] @ against.T for way in range(2)])
        limits_mw = np.minimum(limits_mw, np.where(sums_mw < UNRATED_MW, sums_mw, np.inf))
        circuits, trm = np.abs(self.crossing) @ system.lines.circuits, settings.reduction.trm
        return np.asarray(
            np.maximum(limits_mw - (TRM_PER_ROOT_CIRCUIT_MW * np.sqrt(circuits) if trm == "circuits" else trm), 0)
        )
