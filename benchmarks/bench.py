"""What every benchmark needs: a study, a fresh warehouse, and a measured run of the command line."""

import json
import subprocess
import sys
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb

from benchmarks.measure import Measured, measure

EXAMPLES = Path(__file__).parent.parent / "examples"
NREL, GERMANY, RTS = "pomato/nrel_118_high_res.zip", "pomato/DE_2020.zip", "rts-gmlc"
N1 = 'market = "nodal"\ngrid.security = "n-1"'
PENALTIES = "costs.curtailment = 5\nredispatch.penalty = 30\n"


@dataclass
class Bench:
    data: Path
    folder: Path
    core: Path | None = None  # the study that `gridmart download core` wrote
    code: Path | None = None  # an earlier gridmart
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
        return measure(sys.executable, "-m", "gridmart", *arguments, "--db", self.db, code=self.code)

    def fresh(self, *arguments: object) -> Measured:
        """On a new warehouse, so that loading counts too."""
        self.runs += 1
        return self.command(*arguments)

    def rows(self, query: str) -> list[tuple]:
        with duckdb.connect(self.db, read_only=True) as con:  # gridmart would migrate an earlier one's
            return con.sql(query).fetchall()

    def at(self, commit: str) -> "Bench":
        """The same with this commit's gridmart. It shares the installed packages, and gets those that it misses."""
        folder, archive = self.folder / commit, self.folder / f"{commit}.zip"
        subprocess.run(["git", "archive", "--output", archive, commit], cwd=EXAMPLES.parent, check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        report = json.loads(subprocess.check_output([*pip, "--dry-run", "--report", "-", archive]))
        missing = [
            "{name}=={version}".format(**each["metadata"]) for each in report["install"] if not each["is_direct"]
        ]
        subprocess.run([*pip, "--no-deps", "--target", folder / "code", archive, *missing], check=True)
        return replace(self, folder=folder, code=folder / "code")

    @property
    def disk_mb(self) -> float:
        return self.db.stat().st_size / 1e6

    @property
    def solve_seconds(self) -> float:
        return self.rows("select sum(solve_seconds) from mart.summary")[0][0]

    def run(self, title: str, study: Path, *options: object) -> Measured:
        done = self.fresh("run", study, *options)
        say(title, done, f"solving {self.solve_seconds:.1f} s")
        return done


def say(title: str, done: Measured, more: str = "") -> None:
    print(f"{title}: {done.seconds:.1f} s, {done.peak_gb:.2f} GB{'; ' * bool(more)}{more}", flush=True)
