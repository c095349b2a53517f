"""A grid's PTDFs and LODFs, and how far zone-to-zone PTDFs depend on the shift key (Weinhold 2022, 4.5.2)."""

import numpy as np
from scipy import sparse
from scipy.special import fdtrc

from gridmart.solvers.algebra.arrays import Floats, Ints, ratio
from gridmart.solvers.capacity.critical import with_outages
from gridmart.solvers.capacity.hubs import HubSet
from gridmart.solvers.capacity.shift_keys import ShiftKeys
from gridmart.solvers.system.areas import Areas
from gridmart.solvers.system.grid import Grid
from gridmart.solvers.system.linked import LinkedGrid
from gridmart.solvers.system.window import Window

NO_VARIANCE = 1e-15


def nodal_ptdfs(grid: Grid, lines: Ints, reference: int | None) -> Floats:
    """(lines, nodes). On the reference's island it takes the withdrawal, and elsewhere all nodes do alike."""
    ptdf = grid.ptdf(lines)
    return ptdf if reference is None else ptdf - ptdf[:, [reference]] * (grid.island == grid.island[reference])


def zonal_ptdfs(window: Window, keys: ShiftKeys, areas: Areas, reference: int | None) -> Floats:
    """(lines, areas), for one step."""
    linked = LinkedGrid(window.system, ~areas.decided)
    ptdf = keys.zonal_ptdf(linked, np.arange(len(areas.id)))[0]
    if reference is None:
        return np.asarray(ptdf)
    from_reference = linked.sensitivities(1.0 * (np.arange(len(areas.of_node)) == reference)[None])[0].T
    return np.asarray(ptdf - from_reference * (areas.group == linked.group[reference]))


class KeyStatistics:
    """Running sums of zone-to-zone PTDFs, by shift key, line and pair of zones, over steps and outages."""

    def __init__(self, window: Window, hubs: HubSet, lines: Ints, keys: int) -> None:
        line, outage = with_outages(window, lines)
        grid, group = window.system.grid, hubs.areas.group[hubs.area]
        self._pairs = grid.outages.pairs(line, outage)
        self._of_line = sparse.csr_array(
            (np.ones(len(line)), (np.searchsorted(lines, line), np.arange(len(line)))), shape=(len(lines), len(line))
        )
        self.from_area, self.to_area = hubs.area[np.array(np.nonzero(np.triu(group[:, None] == group, 1)))]
        self._sums, self._squares = np.zeros((2, keys, len(lines), len(self.from_area)))
        self.observations = np.zeros(len(lines))

    def add(self, by_key: list[Floats]) -> None:
        """One step's (lines, areas) PTDFs."""
        for key, ptdf in enumerate(by_key):
            after = self._pairs @ ptdf
            traded = after[:, self.from_area] - after[:, self.to_area]
            self._sums[key] += self._of_line @ traded
            self._squares[key] += self._of_line @ traded**2
        self.observations += self._of_line.sum(axis=1)

    def summary(self) -> tuple[Floats, Floats, Floats]:
        """Means and standard deviations as (keys, lines, pairs), and the p-values of a one-way ANOVA over the keys."""
        count, keys = self.observations[:, None], len(self._sums)
        mean = self._sums / count
        variance = ratio(self._squares - count * mean**2, count - 1, np.nan)
        variance = np.where(variance < NO_VARIANCE, 0, variance)
        between = mean.var(axis=0, ddof=1) * count
        statistic = ratio(between, variance.mean(axis=0), np.inf)
        is_constant = (between < NO_VARIANCE) & (variance.mean(axis=0) == 0)
        return mean, np.sqrt(variance), np.where(is_constant, np.nan, fdtrc(keys - 1, keys * (count - 1), statistic))
