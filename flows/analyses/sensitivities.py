"""PTDFs, LODFs, shift keys and their statistics on request, from a stored scenario or data set."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast, get_args

import numpy as np
import polars as pl

from gridmart.errors import InputError
from gridmart.flows.analyses.subject import Subject, chosen_times, stored_scenario
from gridmart.solvers.algebra.arrays import Floats, Ids, Ints, ids, positions
from gridmart.solvers.analysis.sensitivities import KeyStatistics, nodal_ptdfs, zonal_ptdfs
from gridmart.solvers.capacity.critical import critical_lines
from gridmart.solvers.capacity.hubs import region_hubs
from gridmart.solvers.capacity.shift_keys import WITHOUT_BASE_CASE, Schedules, methods_in, shift_keys
from gridmart.solvers.system.areas import price_areas
from gridmart.solvers.system.settings import Gsk
from gridmart.solvers.system.window import Window
from gridmart.warehouse.database import connect
from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import places
from gridmart.warehouse.store.connection import fetch_frame, transaction

MOST_CELLS = 20_000_000
STATISTICS_STEPS = 168  # of a longer run, evenly spaced ones
ROUNDING = 1e-12
Choice = Gsk | dict[str, Gsk]
TABLES = ("nodal_ptdfs", "lodfs", "shift_keys", "zonal_ptdfs", "ptdf_statistics")


@dataclass(frozen=True)
class Request:
    lines: Sequence[str] = ()
    reference: str | None = None
    gsks: Sequence[str] = ()
    times: Sequence[str] = ()


def find_sensitivities(db: Path, subject: Subject, request: Request) -> dict[str, pl.DataFrame]:
    """By mart. They replace what was stored for the subject before."""
    with TemporaryDirectory(prefix="gridmart-") as folder:
        analysis = _Analysis(db, subject, request, ScenarioData(*stored_scenario(db, subject, Path(folder))))
        frames = {"nodal_ptdfs": analysis.nodal_ptdfs(), "lodfs": analysis.lodfs(), **analysis.by_time()}
        if len(analysis.choices) > 1:
            frames["ptdf_statistics"] = analysis.statistics()
    labels = pl.lit(subject.dataset_id).alias("dataset_id"), pl.lit(subject.run_id, pl.Int32).alias("run_id")
    with connect(db, write=True) as con, transaction(con):
        for name in TABLES:
            outdated = "dataset_id = ? and run_id is not distinct from ?"
            con.execute(f"delete from result.{name} where {outdated}", [subject.dataset_id, subject.run_id])
        for name, frame in frames.items():
            insert_rows(con, f"result.{name}", frame.with_columns(labels))
    return frames


def _names(known: Ids, places: Ints) -> pl.Series:
    return pl.Series(known.tolist(), dtype=pl.String).gather(places)


def _rounded(values: Floats) -> Floats:
    return np.where(np.abs(values) < ROUNDING, 0.0, values)


class _Analysis:
    def __init__(self, db: Path, subject: Subject, request: Request, data: ScenarioData) -> None:
        self.db, self.subject, self.request, self.data, self.system = db, subject, request, data, data.system
        nodes, lines = data.system.nodes.id, data.system.lines.id
        if not len(lines):
            raise InputError("This data set has no lines.")
        self.lines = np.unique(positions(request.lines, lines, "--line")) if request.lines else np.arange(len(lines))
        self.reference = (
            None if request.reference is None else int(positions([request.reference], nodes, "--reference")[0])
        )
        self.choices, self.steps = self._choices(), self._steps()
        cells = len(self.lines) * (len(nodes) + len(lines) + len(self.steps) * len(self.choices) * len(data.zones))
        if cells > MOST_CELLS:
            raise InputError(
                f"That would be {cells / 1e6:,.0f} million rows. Choose lines with `--line`, or fewer times."
            )

    def _choices(self) -> dict[str, Choice]:
        positions(self.request.gsks, ids(get_args(Gsk)), "--gsk")
        own = self.data.settings.fbmc.gsk
        choices = {name: cast(Choice, name) for name in self.request.gsks} or {
            own if isinstance(own, str) else "scenario": own
        }
        methods = {method for choice in choices.values() for method in methods_in(choice)}
        needy, lender = sorted(methods - set(WITHOUT_BASE_CASE)), self.data.settings.base_case_from
        if needy and lender not in (None, self.subject.scenario):
            raise InputError(
                f"The shift key '{needy[0]}' needs the base case, which this scenario takes from '{lender}'."
                " Name that one with `--scenario`."
            )
        if needy and self.subject.run_id is None:
            raise InputError(
                f"The shift key '{needy[0]}' needs a dispatch. Run a scenario, and name it with `--scenario`."
            )
        if "table" in methods and "shift_keys" not in self.data.data.names and not self.system.nodes.shift_key.any():
            raise InputError(
                "The shift key 'table' needs the column `shift_key` in `nodes`, or the series `shift_keys`."
            )
        return choices

    def _steps(self) -> list[int]:
        """As positions in the scenario."""
        times = self.data.steps["time"].to_list()
        return [times.index(time) for time in chosen_times(self.request.times, times, "step")]

    def nodal_ptdfs(self) -> pl.DataFrame:
        grid = self.system.grid
        island = grid.island[grid.lines.from_node[self.lines]]
        row, node = np.nonzero(island[:, None] == grid.island)
        is_referred = pl.Series(island[row] == (-1 if self.reference is None else grid.island[self.reference]))
        return pl.DataFrame(
            {"line": _names(grid.lines.id, self.lines[row]), "node": _names(self.system.nodes.id, node)}
        ).with_columns(
            reference=pl.when(is_referred).then(pl.lit(self.request.reference, pl.String)),
            ptdf=_rounded(nodal_ptdfs(grid, self.lines, self.reference)[row, node]),
        )

    def lodfs(self) -> pl.DataFrame:
        grid, outages = self.system.grid, self.system.grid.outages
        island = grid.island[grid.lines.from_node]
        row, member = np.nonzero(island[self.lines, None] == island[outages.member])
        columns = {
            "line": _names(grid.lines.id, self.lines[row]),
            "outage": _names(outages.id, outages.outage_of_member[member]),
            "member": _names(grid.lines.id, outages.member[member]),
            "lodf": _rounded(outages.lodf(self.lines)[row, member]),
        }
        return pl.DataFrame(columns)

    def by_time(self) -> dict[str, pl.DataFrame]:
        shares, ptdfs = [], []
        for step, window, base in self._windows(self.steps):
            areas = price_areas(self.system, window.settings, "fbmc")
            line, area = np.indices((len(self.lines), len(areas.id))).reshape(2, -1)
            for name, choice in self.choices.items():
                labels = pl.lit(self.data.steps["time"][step]).alias("time"), pl.lit(name).alias("gsk")
                keys = shift_keys(window, choice, base, areas, used=area[:0])
                node = np.flatnonzero(keys.weight[0])
                by_node = {"zone": _names(areas.id, areas.of_node[node]), "node": _names(self.system.nodes.id, node)}
                shares.append(pl.DataFrame(by_node | {"share": keys.weight[0, node]}).select(*labels, pl.all()))
                by_line = pl.DataFrame(
                    {"line": _names(self.system.lines.id, self.lines[line]), "zone": _names(areas.id, area)}
                )
                ptdf = _rounded(zonal_ptdfs(window, keys, areas, self.reference)[self.lines].ravel())
                reference = pl.lit(self.request.reference, pl.String)
                ptdfs.append(by_line.select(*labels, pl.all(), reference=reference, ptdf=pl.Series(ptdf)))
        return {"shift_keys": pl.concat(shares), "zonal_ptdfs": pl.concat(ptdfs)}

    def statistics(self) -> pl.DataFrame:
        """For the chosen lines, or else for those that are CNEs in the first step."""
        steps = range(0, len(self.data.steps), -(-len(self.data.steps) // STATISTICS_STEPS))
        _, first, first_base = next(self._windows([0]))
        first = replace(first, system=self.system)  # the pairs of lines and outages are those of the whole grid
        hubs = region_hubs(first)
        lines = self.lines if self.request.lines else np.flatnonzero(critical_lines(first, hubs, first_base)[0][0])
        sums, areas = KeyStatistics(first, hubs, lines, len(self.choices)), hubs.areas
        for _, window, base in self._windows(steps):
            by_key = (shift_keys(window, choice, base, areas, used=lines[:0]) for choice in self.choices.values())
            sums.add([zonal_ptdfs(first, keys, areas, None) for keys in by_key])
        mean, deviation, p_value = sums.summary()
        key, line, pair = np.indices(mean.shape).reshape(3, -1)
        columns = {
            "line": _names(self.system.lines.id, lines[line]),
            "from_zone": _names(areas.id, sums.from_area[pair]),
            "to_zone": _names(areas.id, sums.to_area[pair]),
            "gsk": _names(ids(self.choices), key),
            "observations": sums.observations[line].astype(np.int32),
            "mean_ptdf": _rounded(mean.ravel()),
            "standard_deviation": deviation.ravel(),
            "p_value": p_value[line, pair],
        }
        return pl.DataFrame(columns, nan_to_null=True)

    def _windows(self, steps: Sequence[int]) -> Iterator[tuple[int, Window, Schedules | None]]:
        """One for each step, with the run's base case there, or its market if it has none."""
        data, system, stored = self.data, self.system, None
        if self.subject.run_id is not None:
            with connect(self.db) as con:
                own = """run_id = $1 and list_contains($2, step)
                    and stage = coalesce(
                        (select stage from result.stages where run_id = $1 and stage = 'base_case'), 'market')"""
                key = [self.subject.run_id, data.steps["step"].gather(list(steps)).to_list()]
                stored = (
                    fetch_frame(
                        con, f"select step, plant, generation_mw, online from result.dispatch where {own}", key
                    ),
                    fetch_frame(con, f"select step, node, injection_mw from result.balances where {own}", key),
                )
        for step in steps:
            window, base = Window(system, data.settings, data.series(step, step + 1, data.settings.forecast)), None
            if stored is not None:
                plants, nodes = (frame.filter(step=window.series.step[0]) for frame in stored)
                plants, nodes = (
                    plants[places(system.plants.id, plants["plant"])],
                    nodes[places(system.nodes.id, nodes["node"])],
                )
                base = Schedules(
                    *(
                        each.to_numpy()[None]
                        for each in (plants["generation_mw"], plants["online"], nodes["injection_mw"])
                    )
                )
            yield step, window.on_own_grid(), base
