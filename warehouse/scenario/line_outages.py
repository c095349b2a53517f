"""Which lines are out of service in each of a scenario's windows, since one program has one grid."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Bools, Ints
from gridmart.solvers.horizon import WindowRange
from gridmart.solvers.system.components import System
from gridmart.warehouse.scenario.extract import places


@dataclass(frozen=True)
class LineOutages:
    line: Ints  # those that the table names
    is_out: Bools  # (steps, these)
    notes: tuple[str, ...]

    @staticmethod
    def of(rows: pl.DataFrame, system: System, steps: pl.DataFrame, windows: list[WindowRange]) -> "LineOutages":
        """A line that the scenario has removed is out anyway."""
        rows = rows.filter(pl.col("line").is_in(system.lines.id.tolist()))
        line, owner = np.unique(places(rows["line"], system.lines.id), return_inverse=True)
        hours = steps["duration_hours"].to_numpy()
        middle_s = steps["time"].dt.epoch("s").to_numpy() + 1800 * hours
        covered = np.zeros((len(steps), len(line)), dtype=bool)
        for column, start_s, end_s in zip(owner, rows["start"].dt.epoch("s"), rows["end"].dt.epoch("s"), strict=True):
            covered[slice(*np.searchsorted(middle_s, [start_s, end_s])), column] = True

        is_out, needed = np.zeros_like(covered), set[str]()
        for span in (slice(each.first, each.kept) for each in windows if len(line)):
            wanted = line[hours[span] @ covered[span] >= hours[span].sum() / 2]
            possible = _without_splitting(system, wanted)
            is_out[span] = np.isin(line, possible)
            needed.update(system.lines.id[np.setdiff1d(wanted, possible)])
        missed = set(system.lines.id[line[covered.any(axis=0) & ~is_out.any(axis=0)]]) - needed
        reasons = {
            "the grid would fall apart without them": needed,
            "their outages cover under half of a window; a lower `window_hours` would see them": missed,
        }
        notes = (
            f"These lines of `line_outages` stay in service, since {reason}: {some(sorted(names))}."
            for reason, names in reasons.items()
            if names
        )
        return LineOutages(line, is_out, tuple(notes))

    def by_line(self, first: int, stop: int, lines: int) -> Bools:
        is_out = np.zeros((stop - first, lines), dtype=bool)
        is_out[:, self.line] = self.is_out[first:stop]
        return is_out


def _without_splitting(system: System, wanted: Ints) -> Ints:
    """Those of the lines that can be out together while every island stays whole. The first listed come back first."""
    count, part = system.grid.islands(np.setdiff1d(np.arange(len(system.lines.id)), wanted))
    if count == system.grid.island_count:
        return wanted
    possible = []
    for line in wanted:
        start, end = part[system.lines.from_node[line]], part[system.lines.to_node[line]]
        possible += [line] * int(start == end)
        part = np.where(part == end, start, part)
    return np.array(possible, dtype=np.intp)
