"""The warehouse as the explorer reads it: briefly, one request at a time, and in turn with runs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from threading import RLock

import polars as pl

from gridmart.reporting.canvas import BRANCHES, Canvas
from gridmart.reporting.style import MONEY, label
from gridmart.starter import SYNTHETIC
from gridmart.warehouse.database import connect
from gridmart.warehouse.store.connection import Connection, fetch_frame, literal

MOST_KEPT = 8  # scenarios whose grids stay in memory
_SCENARIOS = """select study, scenario, run_id, market, dataset, currency, coalesce(time_zone, 'UTC') as time_zone
    from mart.scenarios
    join (select run_id, time_zone from meta.runs join meta.datasets using (dataset_id)) using (run_id)
    order by max(run_id) over (partition by study) desc, sort_order, run_id"""


@dataclass(frozen=True)
class Scenario:
    """What stays the same from hour to hour."""

    study: str
    name: str
    run_id: int
    market: str
    dataset: str
    currency: str | None
    time_zone: str
    steps: pl.DataFrame  # time, local_time, run_id, step, dataset_id and final_stage, in the order of time
    stages: list[str]
    nodes: pl.DataFrame
    branches: pl.DataFrame

    @property
    def own(self) -> str:
        """The condition for its rows in a mart."""
        return _own(self.study, self.name)

    @property
    def money(self) -> str:
        return label(self.currency or MONEY)

    @cached_property
    def zones(self) -> list[str]:
        return sorted(set(self.nodes["zone"]))

    @cached_property
    def canvas(self) -> Canvas:
        return Canvas(self.nodes, self.branches, self.dataset == SYNTHETIC)


def _own(study: str, scenario: str) -> str:
    return f"study = {literal(study)} and scenario = {literal(scenario)}"


@dataclass(eq=False)
class Reader:
    db: Path
    lock: RLock = field(default_factory=RLock)
    _con: Connection | None = None
    _listed: tuple[str, pl.DataFrame] | None = None  # with the stamp at which it was read
    _kept: dict[tuple[str, str], Scenario] = field(default_factory=dict)

    @property
    def stamp(self) -> str:
        """It changes with each write, and is read without opening the warehouse."""
        files = (self.db, self.db.with_name(self.db.name + ".wal"))
        return str(
            [(status.st_mtime_ns, status.st_size) for status in (file.stat() for file in files if file.exists())]
        )

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        """A run waits for its turn, however long that takes. It would give up on a reader that takes none."""
        with self.lock:
            if self._con is not None:
                yield self._con
                return
            with connect(self.db, queue=os.access(self.db.absolute().parent, os.W_OK)) as con:
                self._con = con
                try:
                    yield con
                finally:
                    self._con = None

    def frame(self, sql: str) -> pl.DataFrame:
        with self.connected() as con:
            return fetch_frame(con, sql)

    def scenarios(self) -> pl.DataFrame:
        """The study that ran last comes first."""
        with self.lock:
            if self._listed is None or self._listed[0] != self.stamp:
                self._listed, self._kept = (self.stamp, self.frame(_SCENARIOS)), {}
            return self._listed[1]

    def scenario(self, study: str, name: str) -> Scenario:
        with self.lock:
            row = self.scenarios().filter(study=study, scenario=name).row(0)
            if (study, name) not in self._kept:
                self._kept = dict(list(self._kept.items())[1 - MOST_KEPT :])
                self._kept[study, name] = self._read(row)
            return self._kept[study, name]

    def _read(self, row: tuple[str, str, int, str, str, str | None, str]) -> Scenario:
        own, shown = _own(*row[:2]), "intermediate.shown_steps"
        with self.connected():
            steps = self.frame(
                f"""select time, local_time, run_id, step, dataset_id, final_stage
                from {shown} join (select run_id, dataset_id from meta.runs) using (run_id) where {own} order by time"""
            )
            stages = self.frame(f"select distinct stage from result.stages where run_id = {row[2]}")["stage"]
            return Scenario(
                *row,
                steps=steps,
                stages=[stage for stage in ("base_case", "market", "redispatch") if stage in stages],
                nodes=self.frame(f"select node, zone, lon, lat from mart.nodes where {own} order by node"),
                branches=self.frame(BRANCHES.replace("{own}", own)),
            )
