"""Small cases, and short ways from them to arrays, results and marts."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import textwrap
import time
import tomllib
import warnings
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import gridmart
import gridmart.cli
from gridmart.flows.study.file import data_source
from gridmart.solvers.horizon import solve_and_keep
from gridmart.solvers.stages import plan
from gridmart.solvers.system.results import Dense
from gridmart.solvers.system.settings import Settings
from gridmart.solvers.system.window import State, Window
from gridmart.warehouse.inputs.loading import staged
from gridmart.warehouse.outputs.export import case_frames
from gridmart.warehouse.results.encoding import encode
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import extract

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
CASES = EXAMPLES / "cases"
COMMAND = [sys.executable, "-m", "gridmart"]
_SCRATCH = tempfile.TemporaryDirectory(prefix="gridmart-tests-")


def write_case(folder, base=None, **tables):
    """CSV text by table, over the files of an example case. None removes a table."""
    folder.mkdir(parents=True, exist_ok=True)
    texts = {file.stem: file.read_text() for file in (CASES / base).iterdir()} if base else {}
    for name, text in (texts | tables).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(textwrap.dedent(text).strip() + "\n", encoding="utf-8")
    return folder


def case(base=None, **tables):
    return write_case(Path(tempfile.mkdtemp(dir=_SCRATCH.name)), base, **tables)


def hourly(minutes=60, **columns):
    """A wide series as CSV text, from 2024-01-01."""
    times = np.datetime64("2024-01-01T00:00") + np.arange(len(next(iter(columns.values())))) * minutes
    rows = zip(times, *columns.values(), strict=True)
    return "\n".join([",".join(["time", *columns]), *(",".join(map(str, row)) for row in rows)])


@contextmanager
def staging(source, add=(), **options):
    """The staged data, without a warehouse."""
    with (
        staged(data_source(source, None, add, options), Path(_SCRATCH.name, "none")) as found,
        found.read() as (con, _),
    ):
        yield con, found.notes


def read(source, add=(), **options):
    with staging(source, add, **options) as (con, _):
        return extract(con, 0, Path(tempfile.mkdtemp(dir=_SCRATCH.name)), options.get("time_zone", "UTC"))


def contents(source, add=(), **options):
    """The staged tables and wide series, as lists by column."""
    with staging(source, add, **options) as (con, _):
        return {name: frame.to_dict(as_series=False) for name, frame in case_frames(con, 0).items()}


def scenario(data, keys):
    """`keys` is the TOML of one scenario."""
    data = data if hasattr(data, "tables") else read(data)
    return ScenarioData(data, Settings.model_validate(tomllib.loads(textwrap.dedent(keys))))


class Stage:
    """One stage over all its windows. Each result table is an attribute."""

    def __init__(self, results):
        self.results = results
        self.objective = sum(result.solves.objective.sum() for result in results)
        self.notes = [note for result in results for note in result.notes]

    def __getattr__(self, table):
        parts = [getattr(result, table) for result in self.results]
        joined = {name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])}
        return replace(parts[0], **joined) if isinstance(parts[0], Dense) or len(parts) == 1 else None

    @property
    def output(self):
        return self.dispatch.generation_mw

    @property
    def price(self):
        return self.balances.price

    @property
    def flow(self):
        return self.line_flows.flow_mw


def solve(data, keys, hooks=()):
    """By stage, straight from the solvers."""
    found = data if isinstance(data, ScenarioData) else scenario(data, keys)
    settings, plans, kept = found.settings, {}, {}
    for stage in plan(found.system, settings):
        state, plans[stage.name], results = State(), [], []
        for index, span in enumerate(found.windows):
            series = found.series(span.first, span.planned, settings.forecast and stage.role != "redispatch")
            window = Window(
                found.system, settings, series, stage.role, state, found.given_domain(span.first, span.planned), hooks
            )
            window = replace(window, own_samples_mw=found.own_samples_mw(span.first, span.planned, 0))
            solved = solve_and_keep(
                stage, window, {name: plans[name][index] for name in stage.needs}, span.kept - span.first
            )
            state = solved.state if settings.horizon.mode == "rolling" else State(first_window=False)
            plans[stage.name].append(solved.plan)
            results.append(solved.kept)
        kept[stage.name] = Stage(results)
    return kept


def market(data, keys):
    return solve(data, f"redispatch.enabled = false\n{textwrap.dedent(keys)}")["market"]


def run(db, source, text, add=(), options=None, **arguments):
    """The whole pipeline. `text` is a study's TOML without its data set. Returns the summary by scenario and stage."""
    study = tomllib.loads(textwrap.dedent(text))
    study["dataset"] = {"path": source, "add": [str(path) for path in add], "options": options or {}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return gridmart.run(study, db=db, **arguments).set_index(["scenario", "stage"]).sort_index()


def corrupted_encoding(table, name, value, step):
    """In place of `encode`: one step's cells of a result column get another value."""

    def corrupted(*arguments):
        tables = encode(*arguments)
        changed = np.where(tables[table]["step"].to_numpy() == step, value, tables[table][name].to_numpy())
        return tables | {table: tables[table].drop_columns(name).append_column(name, [changed])}

    return corrupted


def rows(db, query, *parameters):
    return gridmart.sql(query, list(parameters), db=db, frame="polars").rows()


def column(db, query, *parameters):
    return [row[0] for row in rows(db, query, *parameters)]


def cli(*arguments, **options):
    """In a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=300, **options
    )


def random_case(seed, nodes=8, steps=3, zones=2, storage=False, shifter=False, minutes=60):
    """A meshed, congested grid as data frames."""
    rng = np.random.default_rng(seed)
    names = [f"n{index}" for index in range(nodes)]
    ends = [(index, (index + 1) % nodes) for index in range(nodes)]
    ends += [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(nodes // 2 + 1)]
    times = pl.Series("time", np.datetime64("2024-01-01T00:00", "us") + np.arange(steps) * np.timedelta64(minutes, "m"))
    lines = {
        "line": [f"l{index}" for index in range(len(ends))],
        "from_node": [names[start] for start, _ in ends],
        "to_node": [names[end] for _, end in ends],
        "reactance_pu": rng.uniform(0.05, 0.4, len(ends)),
        "resistance_pu": rng.uniform(0.005, 0.03, len(ends)),
        "capacity_mw": rng.uniform(40, 110, len(ends)),
        "shift_deg": [2.0 * shifter * (index == 1) for index in range(len(ends))],
    }
    plants = [
        {
            "plant": f"g{index}",
            "node": name,
            "capacity_mw": rng.uniform(150, 300),
            "marginal_cost": rng.uniform(10, 90),
            "technology": "thermal",
        }
        for index, name in enumerate(names)
    ]
    plants += [
        {"plant": f"wind{at}", "node": names[at], "capacity_mw": 200.0, "marginal_cost": 0.1 * at, "technology": "wind"}
        for at in (0, nodes - 2)
    ]
    if storage:
        sizes = {"storage_mwh": 120.0, "charge_mw": 40.0, "efficiency": 0.8}
        plants.append(
            {
                "plant": "pump",
                "node": names[2],
                "capacity_mw": 50.0,
                "marginal_cost": 1.0,
                "technology": "pump",
                **sizes,
            }
        )
    return {
        "nodes": pl.DataFrame({"node": names, "zone": [f"Z{index * zones // nodes}" for index in range(nodes)]}),
        "lines": pl.DataFrame(lines),
        "links": pl.DataFrame(
            {"link": ["dc"], "from_node": [names[0]], "to_node": [names[nodes // 2]], "capacity_mw": [25.0]}
        ),
        "plants": pl.DataFrame(plants),
        "demand": pl.DataFrame({"time": times, **{name: rng.uniform(30, 140, steps) for name in names}}),
        "availability": pl.DataFrame(
            {"time": times, **{f"wind{at}": rng.uniform(0, 1, steps) for at in (0, nodes - 2)}}
        ),
    }


def curative_case(seed, **more):
    frames = random_case(seed, steps=2, shifter=True, **more)
    frames["lines"] = frames["lines"].with_columns(
        capacity_mw=pl.col("capacity_mw") * 0.6,
        shift_max_deg=pl.col("shift_deg") * 1.5,
        shift_min_deg=-pl.col("shift_deg"),
        circuits=1 + (pl.col("line") == "l3"),
    )
    frames["contingencies"] = pl.DataFrame({"contingency": "tower", "line": ["l0", "l9"]})
    return frames


def one_node(plants, demand, minutes=60, **tables):
    return case(nodes="node,zone\nn,Z", plants=plants, demand=hourly(minutes, n=demand), **tables)


def two_nodes(demand=(100,), demand_text="", **tables):
    """Cheap power at a, dear power and the demand at b, and 60 MW between."""
    defaults = {
        "nodes": "node,zone\na,A\nb,B",
        "lines": "line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,60",
        "plants": "plant,node,capacity_mw,marginal_cost,technology\ncheap,a,200,10,coal\ndear,b,200,50,gas",
        "demand": hourly(b=demand) if demand_text == "" else demand_text,
    }
    return case(**defaults | tables)


def near(expected, **tolerance):
    return pytest.approx(np.array(expected, dtype=float), **tolerance or {"abs": 1e-4})


def flows_without(system, injection_mw, left=None):
    """A dense load flow that shares no code with ours. `left` is the share of each line that is in service."""
    lines, nodes = system.lines, len(system.nodes.id)
    incidence = np.eye(nodes)[lines.from_node] - np.eye(nodes)[lines.to_node]
    susceptance = 100 / lines.reactance_pu * (1 if left is None else left)
    shift = susceptance * np.radians(lines.shift_deg)
    angles = np.linalg.pinv(incidence.T * susceptance @ incidence) @ (injection_mw + shift @ incidence)
    return susceptance * (incidence @ angles) - shift


def public(path):
    """A file of the public data, which is no part of this project."""
    folder = os.environ.get("GRIDMART_TEST_DATA", "")
    if not folder or not Path(folder, path).exists():
        pytest.skip(f"GRIDMART_TEST_DATA names no folder with {path}; see docs/validation.md")
    return Path(folder, path).resolve()


def study_file(folder, source, text, name="study"):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.toml"
    path.write_text(f"[dataset]\npath = {json.dumps(str(source))}\n{textwrap.dedent(text)}", encoding="utf-8")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def main(*arguments):
    """A command in this process, which is quicker. Returns its exit status."""
    return gridmart.cli.main([str(argument) for argument in arguments])
