"""The same work for gridmart and PyPSA, each in a process of its own. Their optima must agree."""

import json
import math
import pickle
import sys
from dataclasses import asdict
from pathlib import Path
from statistics import median

import polars as pl

import gridmart
from benchmarks.bench import GERMANY, NREL, PENALTIES, RTS, Bench, say
from benchmarks.measure import Measured, measure
from gridmart.flows.study.file import read_study
from gridmart.warehouse.database import connect
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import extract

PEER_STARTS_SECONDS = 5
CHAIN = f'market = "fbmc"\nfbmc.frm = 0\n{PENALTIES}'


def _peer(bench: Bench, study: Path, most_seconds: float = math.inf) -> tuple[Measured, dict]:
    """PyPSA is handed finished arrays, so its times leave out reading the data. It stores netCDF."""
    settings = read_study(study).scenarios[0].settings
    with connect(bench.db) as con:
        data = ScenarioData(extract(con, 1, bench.folder), settings)
    work = {
        **asdict(data.system),
        **asdict(data.series(0, len(data.steps), False)),
        "settings": settings.model_dump(),
        "bridges": data.system.grid.bridges,
    }
    if settings.market == "fbmc":
        # A stage can have several optima. So that the next can be compared, both tools go on from the same one.
        for name, mart, stage, column, owners in (
            ("base_flow_mw", "line_flows", "base_case", "flow_mw", "lines"),
            ("base_link_mw", "link_flows", "base_case", "flow_mw", "links"),
            ("market_mw", "dispatch", "market", "generation_mw", "plants"),
            ("market_charge_mw", "storage", "market", "charge_mw", "storages"),
        ):
            key = "plant" if owners == "storages" else owners[:-1]
            query = f"select {column} from mart.{mart} where stage = ? order by time, list_position(?, {key})"
            values = gridmart.sql(query, [stage, list(work[owners]["id"])], db=bench.db)
            work[name] = values.to_numpy().reshape(len(data.steps), -1)
    (bench.folder / "work").write_bytes(pickle.dumps(work))
    done = measure(
        sys.executable, Path(__file__).with_name("peer.py"), bench.folder / "work", most_seconds=most_seconds
    )
    return done, json.loads(done.output.splitlines()[-1]) if done.output else {}


def _compare(bench: Bench, title: str, study: Path, tolerance: float = 1e-6) -> tuple[Measured, float]:
    """PyPSA's process, and its seconds of solving."""
    ours = bench.fresh("run", study)
    theirs, found = _peer(bench, study)
    objectives = dict(bench.rows("select stage, objective from mart.summary"))
    gaps = {stage: abs(objectives[stage] / found[stage] - 1) for stage in objectives}
    print(
        f"{title}\n  solving: gridmart {bench.solve_seconds:.3g} s, PyPSA {found['seconds']:.3g} s,"
        f" ratio {found['seconds'] / bench.solve_seconds:.1f}\n"
        f"  whole process: gridmart {ours.seconds:.1f} s and {ours.peak_gb:.2f} GB,"
        f" PyPSA {theirs.seconds:.1f} s and {theirs.peak_gb:.2f} GB, ratio {theirs.seconds / ours.seconds:.1f}\n"
        f"  optima differ by: {', '.join(f'{stage} {gap:.0e}' for stage, gap in gaps.items())}",
        flush=True,
    )
    if max(gaps.values()) > tolerance:
        raise SystemExit(f"The optima disagree: {objectives} and {found}")
    return theirs, found["seconds"]


def nrel_nodal(bench: Bench) -> None:
    _compare(bench, "NREL-118, a week, nodal", bench.study(NREL, 'market = "nodal"'))


def nrel_chain(bench: Bench) -> None:
    _compare(bench, "NREL-118, a week, flow-based chain", bench.study(NREL, CHAIN))


def _nodal(bench: Bench, title: str, source: str, steps: int, security: str) -> None:
    keys = f'market = "nodal"\nsteps = [0, {steps}]\ngrid.security = "{security}"'
    _compare(bench, title, bench.study(source, keys))


def nrel_n1(bench: Bench) -> None:
    _nodal(bench, "NREL-118, a day, nodal N-1", NREL, 24, "n-1")


def germany_n1_hour(bench: Bench) -> None:
    _nodal(bench, "DE_2020, an hour, nodal N-1", GERMANY, 1, "n-1")


def germany_day(bench: Bench) -> None:
    _nodal(bench, "DE_2020, a day with storage, nodal", GERMANY, 24, "n-0")


def _harder_day(bench: Bench, title: str, keys: str) -> None:
    """PyPSA is stopped after six times our solving."""
    day = 'market = "nodal"\nsteps = [0, 24]\n'
    bench.fresh("run", bench.study(GERMANY, day))
    plain = bench.solve_seconds
    whole = bench.fresh("run", study := bench.study(GERMANY, day + keys))
    ours = bench.solve_seconds
    theirs, found = _peer(bench, study, 6 * ours + PEER_STARTS_SECONDS)
    ended = f"{found['seconds']:.0f} s" if found else f"stopped after {theirs.seconds:.0f} s"
    say(
        f"DE_2020, a day with {title}",
        whole,
        f"solving {ours:.2f} s, {ours / plain:.1f} times the plain model; PyPSA {ended}",
    )


def germany_elastic(bench: Bench) -> None:
    _harder_day(bench, "elastic demand", "demand = { elasticity = -0.25, reference_price = 40 }")


def germany_losses(bench: Bench) -> None:
    _harder_day(bench, "losses", "grid.losses = true")
    hour = 'market = "nodal"\nsteps = [0, 1]\ngrid.losses = true\ngrid.loss_tangents = 10'
    _compare(bench, "DE_2020, an hour with losses at 10 tangents", bench.study(GERMANY, hour))


def rts_year(bench: Bench) -> None:
    theirs, _ = _compare(bench, "RTS-GMLC, four weeks, flow-based chain", bench.study(RTS, CHAIN + "steps = [0, 672]"))
    ours, scaled = bench.fresh("run", bench.study(RTS, CHAIN)), theirs.seconds * 8784 / 672
    say("RTS-GMLC, the year", ours, f"PyPSA scaled {scaled:.0f} s, ratio {scaled / ours.seconds:.1f}")


def rts_commitment_days(bench: Bench) -> None:
    # PyPSA cannot leave a unit's first state open, so all units have been on.
    gridmart.load(bench.data / RTS, db=bench.db, options={"start": "2020-07-01T00:00", "end": "2020-07-08T00:00"})
    gridmart.export_dataset(case := bench.folder / "week", db=bench.db, parquet=True)
    pl.read_parquet(case / "plants.parquet").with_columns(on_hours_before=1000).write_parquet(case / "plants.parquet")
    keys = """market = "ntc"
        ntc = { source = "fixed", capacity_mw = 500 }
        commitment = { mode = "integer", gap = 0.01 }
        redispatch.enabled = false\n"""
    days = []
    for day in range(7):
        study = bench.study(case, keys + f"steps = [{24 * day}, {24 * day + 24}]")
        _, theirs = _compare(bench, f"RTS-GMLC, July {day + 1}, NTC market with commitment", study, 0.01)
        days.append((bench.solve_seconds, theirs, theirs / bench.solve_seconds))
    print(
        "Medians of solving: gridmart {:.2f} s, PyPSA {:.2f} s, ratio {:.1f}".format(
            *map(median, zip(*days, strict=True))
        )
    )


ALL = (
    nrel_nodal,
    nrel_chain,
    nrel_n1,
    germany_n1_hour,
    germany_day,
    germany_elastic,
    germany_losses,
    rts_year,
    rts_commitment_days,
)
