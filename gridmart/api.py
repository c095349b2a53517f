"""The Python API: each command as a function. Imports wait until a function is called, so that `--help` is quick."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from gridmart.errors import InputError, RunError, suggest

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    from plotly.graph_objects import Figure

    from gridmart.flows.run.monitor import Monitor
    from gridmart.flows.run.pipeline import Outcome, RunOptions
    from gridmart.reporting.results import Results
    from gridmart.warehouse.inputs.loading import Dataset
    from gridmart.warehouse.outputs.queries import Parameters

PathLike = str | os.PathLike[str]
DB = "gridmart.duckdb"
DEMO_FOLDER = "gridmart-demo"
RUNS = (
    "select run_id, study, scenario, status, is_shown, dataset, version, created_at, error from mart.runs"
    " order by run_id"
)


def as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _monitor(progress: bool) -> Monitor:
    from gridmart.console import Console
    from gridmart.flows.run.monitor import Monitor
    from gridmart.notebook import Bar, in_kernel

    if in_kernel():
        return Bar(says=progress)
    return Console() if progress else Monitor()


def load(
    data: PathLike | Mapping[str, Any],
    *,
    db: PathLike = DB,
    name: str | None = None,
    add: Sequence[PathLike] = (),
    options: Mapping[str, Any] | None = None,
) -> Dataset:
    """Loads and checks a data set: a path, or pandas or Polars frames by table name."""
    from gridmart.flows.run import pipeline
    from gridmart.flows.study.file import data_source

    source = data_source(
        data if isinstance(data, Mapping) else Path(data), name, [Path(path) for path in add], options or {}
    )
    return pipeline.load(source, Path(db))


def run_pipeline(
    study: PathLike | Mapping[str, Any], db: PathLike, options: RunOptions, prefect: bool | None, monitor: Monitor
) -> Outcome:
    from gridmart.flows.run.pipeline import run_study
    from gridmart.flows.study.file import read_study

    parsed = read_study(study if isinstance(study, Mapping) else Path(study))
    if prefect or (prefect is None and os.environ.get("PREFECT_API_URL")):
        from gridmart.flows.orchestration.prefect_flow import run_as_flow

        return run_as_flow(parsed, Path(db), options, monitor)
    return run_study(parsed, Path(db), options, monitor)


def run(
    study: PathLike | Mapping[str, Any],
    *,
    db: PathLike = DB,
    scenarios: str | Sequence[str] = (),
    workers: int | None = None,
    force: bool = False,
    prefect: bool | None = None,
    dask: str | None = None,
    period: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Loads, solves, checks and publishes a study, given as a file or as its content, and returns its `mart.summary`.

    If a scenario fails, the others are published before RunError is raised.
    """
    from gridmart.flows.run.pipeline import RunOptions

    outcome = run_pipeline(
        study, db, RunOptions(as_list(scenarios), workers, force, dask, period), prefect, _monitor(progress)
    )
    for warning in outcome.warnings:
        warnings.warn(warning, stacklevel=2)
    if outcome.failures:
        raise RunError("\n".join(outcome.failures))
    summary = (
        "select * from mart.summary where study = $1 and list_contains($2, scenario)"
        " order by list_position($2, scenario), stage"
    )
    return sql(summary, [outcome.study, outcome.published], db=db)


@overload
def sql(
    query: str, parameters: Parameters = None, *, db: PathLike = DB, frame: Literal["pandas"] = "pandas"
) -> pd.DataFrame: ...
@overload
def sql(query: str, parameters: Parameters = None, *, db: PathLike = DB, frame: Literal["polars"]) -> pl.DataFrame: ...
def sql(
    query: str, parameters: Parameters = None, *, db: PathLike = DB, frame: str = "pandas"
) -> pd.DataFrame | pl.DataFrame:
    """Runs a read-only query, with values for its `?` or `$name` placeholders."""
    from gridmart.warehouse.outputs import queries

    with queries.query(Path(db), query, parameters) as result:
        if frame != "polars":
            return result.df()
        import polars as pl

        from gridmart.warehouse.outputs.tables import writable

        return pl.DataFrame(writable(result).read_all())


def results(study: str | None = None, *, db: PathLike = DB) -> Results:
    """A study's tables and plots, by default of the one that ran last. It displays as the comparison table."""
    from gridmart.reporting.results import Results

    return Results.of(Path(db), study)


def explain(
    zone: str, time: str | date | datetime, *, db: PathLike = DB, scenario: str | None = None, study: str | None = None
) -> str:
    """Why a zone has its price in the market at a time, by default in the baseline of the study that ran last."""
    return results(study, db=db).explain(zone, time, scenario)


def demo(folder: PathLike = DEMO_FOLDER, *, db: PathLike = DB, progress: bool = False) -> pd.DataFrame:
    """Writes the synthetic example study, runs it, writes its report beside it, and returns its `mart.summary`."""
    from gridmart.starter import write_demo

    study = write_demo(Path(folder))
    summary = run(study, db=db, progress=progress)
    report(study.with_name("report.html"), db=db, study=summary["study"].iloc[0])
    return summary


def init(
    data: PathLike,
    *,
    out: PathLike = "study.toml",
    options: Mapping[str, Any] | None = None,
    add: Sequence[PathLike] = (),
) -> Path:
    """Writes a commented study file with the scenarios that suit a data set."""
    from gridmart.starter import write_study

    return write_study(Path(data), Path(out), options or {}, [Path(path) for path in add])


def download(
    region: str,
    folder: PathLike | None = None,
    *,
    local: Sequence[PathLike] = (),
    mirror: str | None = None,
    progress: bool = False,
    until: str | date | None = None,
) -> Path:
    """Builds and fits a real region, "core", and returns its study file. With `local` folders, it is offline.

    With `until`, it also gets the history up to that day of 2023 or 2024.
    """
    from gridmart.regions.core import build_core, last_day

    if region != "core":
        raise InputError(f"There is no region '{region}' to download. Known: core.")
    folders = [Path(local)] if isinstance(local, str | os.PathLike) else [Path(each) for each in local]
    return build_core(Path(folder or region), last_day(until), folders, mirror, progress, _monitor(progress))


def assemble(recipe: PathLike, *, out: PathLike | None = None, progress: bool = False) -> pd.DataFrame:
    """Builds a case from a recipe's sources, by default in `case` beside it, and returns its `assembly_log`."""
    from gridmart.flows.regions.assembling import assemble_case

    folder = Path(recipe).with_name("case") if out is None else Path(out)
    return assemble_case(Path(recipe), folder, _monitor(progress)).to_pandas()


def fit(
    study: PathLike,
    period: str,
    *,
    out: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
    scenario: str | None = None,
) -> pd.DataFrame:
    """Fits a study's plants to the local days FIRST..LAST of its history, and writes and returns `plant_parameters`.

    With a flow-based `scenario`, it fits the margins of that one's domain instead, as `line_parameters`.
    `attrs` has the file's `path`, and the `errors` by zone or border, before and after.
    """
    from gridmart.flows.regions import fitting
    from gridmart.flows.study.file import read_study

    read = read_study(Path(study))
    names = [each.name for each in read.scenarios]
    if scenario is not None and scenario not in names:
        raise InputError(f"{study} has no scenario '{scenario}'. {suggest(scenario, names)}")
    name = fitting.PLANTS_FILE if scenario is None else fitting.LINES_FILE
    path = fitting.default_file(Path(study), read.source, name) if out is None else Path(out)
    settings = None if scenario is None else read.scenarios[names.index(scenario)].settings
    found = fitting.fit(read.source, period, path, force, _monitor(progress), settings)
    frame = found.parameters.to_pandas()
    is_read = fitting.is_read(path, read.source, name)
    frame.attrs = {"path": str(path), "errors": found.errors.to_dicts(), "is_read": is_read}
    return frame


def fetch(
    study: PathLike, period: str, *, jao: bool = False, force: bool = False, progress: bool = False
) -> pd.DataFrame:
    """Adds these local days to a region's history from ENTSO-E, and with `jao` from JAO. Counts the replies by kind.

    The token is ENTSOE_API_KEY in the environment. With `force`, it also asks for what is settled.
    """
    import pandas as pd

    from gridmart.flows.fetching.fetch import fetch_region
    from gridmart.flows.study.file import read_study
    from gridmart.flows.study.regions import period_days, region_of

    region = region_of(read_study(Path(study)).source)
    days = period_days(period, datetime.now(UTC), region.calendar.time_zone)
    fetched = fetch_region(region, *days, jao, force, _monitor(progress))
    if fetched.failures:
        raise RunError("\n".join(fetched.failures))
    kinds, columns = dict.fromkeys(kind for kind, _ in fetched.counts), ("with_data", "without_data")
    rows = [(kind, *(fetched.counts[kind, column] for column in columns)) for kind in kinds]
    return pd.DataFrame(rows, columns=["kind", *columns])


def forecast(
    study: PathLike,
    period: str = "tomorrow",
    *,
    db: PathLike = DB,
    scenarios: str | Sequence[str] = (),
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Forecasts each local day from what was known the morning before, and returns its rows of `mart.forecasts`.

    The scenario is the baseline, unless others are named. A day that was issued before stays as it is.
    """
    from gridmart.flows.regions.forecasting import forecast_study
    from gridmart.flows.run.pipeline import RunOptions
    from gridmart.flows.study.file import read_study
    from gridmart.flows.study.regions import period_days

    read, now = read_study(Path(study)), datetime.now(UTC)
    options = RunOptions(as_list(scenarios), workers, dask=dask, period=period, moment=now)
    outcome = forecast_study(read, Path(db), options, _monitor(progress))
    for warning in outcome.warnings:
        warnings.warn(warning, stacklevel=2)
    if outcome.failures:
        raise RunError("\n".join(outcome.failures))
    names = [each.name for each in read.select(options.scenarios or [read.baseline])]
    query = (
        "from mart.forecasts where study = $1 and list_contains($2, scenario) and local_time >= $3 and local_time < $4"
        " order by scenario, time, zone"
    )
    return sql(query, [read.name, names, *period_days(period, now, read.source.options.time_zone)], db=db)


def replay(
    study: PathLike,
    period: str,
    *,
    db: PathLike = DB,
    add: Sequence[PathLike] = (),
    reference: str | None = None,
    more_mw: Mapping[str, float] | None = None,
    min_ram: float | None = None,
    progress: bool = False,
) -> dict[str, pd.DataFrame]:
    """Explains real spreads by the published CNECs, and says what more margin would have changed. They are stored too.

    `more_mw` is by CNE. Without it and `min_ram`, each CNE that binds gets 100 MW more in turn.
    """
    from gridmart.flows.regions.replaying import Request, replay_days
    from gridmart.flows.study.file import read_study

    request = Request(period, [Path(path) for path in add], reference, dict(more_mw or {}), min_ram)
    frames = replay_days(read_study(Path(study)), Path(db), request, _monitor(progress))
    return {name: frame.to_pandas() for name, frame in frames.items()}


def synthetic_case(
    nodes: int = 100,
    hours: int = 168,
    seed: int = 1,
    *,
    lines: int | None = None,
    plants: int | None = None,
    storages: int | None = None,
    links: int | None = None,
    out: PathLike | None = None,
) -> dict[str, pl.DataFrame]:
    """An invented Central European system of any size, as tables in the case format; written to `out` if given."""
    from gridmart.synthetic import Size, generate
    from gridmart.warehouse.outputs.export import write_case

    frames = generate(Size.of(nodes, hours, lines, plants, storages, links), seed)
    if out is not None:
        write_case(frames, Path(out))
    return frames


def report(
    out: PathLike = "report.html",
    *,
    db: PathLike = DB,
    study: str | None = None,
    scenarios: str | Sequence[str] = (),
    zones: str | Sequence[str] = (),
    title: str | None = None,
    shareable: bool = False,
) -> Path:
    """Writes one self-contained HTML page for a study; by default the one that ran last, with all that it has.

    With `shareable`, it leaves out the data that may not be passed on.
    """
    from gridmart.notebook import Page
    from gridmart.reporting.page import Choices, write_report

    return Page(write_report(Path(db), study, Path(out), Choices(as_list(scenarios), as_list(zones), title, shareable)))


def explore(*, db: PathLike = DB, port: int = 8050) -> None:
    """Serves the explorer on 127.0.0.1, until interrupted. It needs the `explore` extra."""
    from importlib.util import find_spec

    if find_spec("dash") is None:
        raise InputError('The explorer needs Dash. In gridmart\'s folder, run: pip install ".[explore]"')
    from gridmart.explorer.server import serve

    serve(Path(db), port)


def data_docs(out: PathLike = "data_docs", *, db: PathLike = DB, study: str | None = None) -> Path:
    """Writes Great Expectations' Data Docs of a study's latest runs to a folder, and returns its index page."""
    from gridmart.expectations.data_docs import write_data_docs

    return write_data_docs(Path(db), study, Path(out))


def figures(*, db: PathLike = DB, study: str | None = None, scenario: str | None = None) -> dict[str, Figure]:
    """The report's plotly figures: those of the study, and those of one scenario, by default its first."""
    from gridmart.notebook import Figures
    from gridmart.reporting.figures import study_figures

    return Figures(study_figures(Path(db), study, scenario))


def publish(target: PathLike, *, db: PathLike = DB) -> list[str]:
    """Copies the marts to a `.duckdb` file, a Parquet folder or a `postgresql://` URL, and returns their names."""
    from gridmart.warehouse.outputs import publish as publishing

    return publishing.publish(Path(db), os.fspath(target))


def dashboard(url: str, out: PathLike = "gridmart-superset.zip") -> Path:
    """Writes a Superset dashboard for the marts that are published at a `postgresql://` URL."""
    from gridmart.warehouse.outputs.superset import write_dashboard

    return write_dashboard(url, Path(out))


def schedule(
    study: PathLike,
    cron: str,
    *,
    db: PathLike = DB,
    time_zone: str | None = None,
    period: str | None = None,
    scenarios: str | Sequence[str] = (),
    workers: int | None = None,
    dask: str | None = None,
    forecast: bool = False,
    jao: bool = False,
) -> None:
    """Serves a study as a Prefect deployment on a cron schedule, until interrupted.

    With `forecast`, each run fetches and then forecasts; with `jao`, it fetches from JAO too.
    """
    from gridmart.flows.orchestration.scheduling import serve_study
    from gridmart.flows.run.pipeline import RunOptions

    options = RunOptions(as_list(scenarios), workers, dask=dask, period=period, time_zone=time_zone)
    serve_study(Path(study), Path(db), cron, options, forecast, jao, _monitor(True))


def export(query: str, out: PathLike, *, db: PathLike = DB) -> int:
    """Writes a query's result to a .csv, .parquet or .xlsx file, and returns the number of rows."""
    from gridmart.warehouse.outputs.export import export_query

    return export_query(Path(db), query, Path(out))


def export_dataset(out: PathLike, *, db: PathLike = DB, dataset: str | None = None, parquet: bool = False) -> list[str]:
    """Writes a loaded data set in the case format, as a folder or a .xlsx file, and returns its tables."""
    from gridmart.warehouse.outputs import export as exporting

    return exporting.export_dataset(Path(db), dataset, Path(out), parquet)


def runs(*, db: PathLike = DB) -> pd.DataFrame:
    """Every run with its status."""
    return sql(RUNS, db=db)


def delete_runs(run_ids: Sequence[int] = (), *, db: PathLike = DB, superseded: bool = False) -> list[int]:
    """Deletes runs; with `superseded`, also all that failed or that the marts no longer show."""
    from gridmart.warehouse.results import maintenance

    return maintenance.delete(Path(db), run_ids, superseded)


def compact(*, db: PathLike = DB) -> tuple[int, int]:
    """Reclaims the space of deleted runs and unused old data, and returns the file's bytes before and after."""
    from gridmart.warehouse.results import maintenance

    return maintenance.compact(Path(db))


def models(*, db: PathLike = DB) -> pd.DataFrame:
    """The SQL models in the order in which they are built."""
    import pandas as pd

    from gridmart.warehouse.database import connect
    from gridmart.warehouse.models.runner import stored_models

    with connect(Path(db), queue=False) as con:
        rows = [(model.name, model.kind, model.study, model.description) for model in stored_models(con)]
    return pd.DataFrame(rows, columns=["model", "kind", "study", "description"])


def lineage(name: str, *, db: PathLike = DB) -> str:
    """What a model, or `MODEL.COLUMN`, is made from, as an indented tree."""
    from gridmart.notebook import Text
    from gridmart.warehouse.database import connect
    from gridmart.warehouse.models.lineage import trace

    with connect(Path(db), queue=False) as con:
        return Text("\n".join(trace(con, name)))


def rebuild(selection: str | Sequence[str] = (), *, db: PathLike = DB, study: PathLike | None = None) -> list[str]:
    """Rebuilds some models and all that read them, or all. A study file brings in its own models without a run."""
    from gridmart.flows.study.file import read_study
    from gridmart.warehouse.database import connect
    from gridmart.warehouse.inputs.sql_models import our_library
    from gridmart.warehouse.models import runner
    from gridmart.warehouse.store.connection import transaction

    parsed = None if study is None else read_study(Path(study))
    with connect(Path(db), write=True) as con, transaction(con):
        runner.build_models(con, our_library(), parsed.name if parsed else None, parsed.models if parsed else ())
        return runner.rebuild(con, our_library(), as_list(selection))


def dictionary(*, db: PathLike = DB) -> str:
    """Every mart and column with its meaning, as Markdown."""
    from gridmart.notebook import Markdown
    from gridmart.warehouse.database import connect
    from gridmart.warehouse.models.dictionary import dictionary as as_markdown

    with connect(Path(db), queue=False) as con:
        return Markdown(as_markdown(con))
