"""What every benchmark needs: a study, a fresh warehouse, and a measured run of the command line."""

import json
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

import gridmart
from benchmarks.measure import Measured, measure

EXAMPLES = Path(__file__).parent.parent / "examples"
NREL, GERMANY, RTS = "pomato/nrel_118_high_res.zip", "pomato/DE_2020.zip", "rts-gmlc"
PENALTIES = "costs.curtailment = 5\nredispatch.penalty = 30\n"


@dataclass
class Bench:
    data: Path
    folder: Path
    runs: int = 0

    @property
    def db(self) -> Path:
        return self.folder / f"run{self.runs}.duckdb"

    def study(self, source: str | Path, keys: str, scenarios: str = "[scenario.s]") -> Path:
        path = self.folder / "study.toml"
        defaults = f"[defaults]\ncosts.lost_load = 1000\ncosts.dumped = 1000\n{textwrap.dedent(keys)}"
        path.write_text(f"[dataset]\npath = {json.dumps(str(self.data / source))}\n{defaults}\n{scenarios}")
        return path

    def command(self, *arguments: object) -> Measured:
        return measure(sys.executable, "-m", "gridmart", *arguments, "--db", self.db)

    def fresh(self, *arguments: object) -> Measured:
        """On a new warehouse, so that loading counts too."""
        self.runs += 1
        return self.command(*arguments)

    def rows(self, query: str) -> list[tuple]:
        return gridmart.sql(query, db=self.db, frame="polars").rows()

    @property
    def solve_seconds(self) -> float:
        return self.rows("select sum(solve_seconds) from mart.summary")[0][0]

    def run(self, title: str, study: Path) -> Measured:
        done = self.fresh("run", study)
        say(title, done, f"solving {self.solve_seconds:.1f} s")
        return done


def say(title: str, done: Measured, more: str = "") -> None:
    print(f"{title}: {done.seconds:.1f} s, {done.peak_gb:.2f} GB{'; ' * bool(more)}{more}", flush=True)
