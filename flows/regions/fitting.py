"""`gridmart fit`: from a data set and a period of its history to a table of parameters."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import polars as pl
from threadpoolctl import threadpool_limits

from gridmart.errors import InputError
from gridmart.flows.regions.margins import fitted_margins
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.study.periods import resolve_period
from gridmart.flows.study.regions import grown_region, period_days
from gridmart.solvers.fitting.search import Misfit, search
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.history.observations import build_misfit
from gridmart.warehouse.history.parameters import parameter_ranges, parameter_table
from gridmart.warehouse.inputs.history_tables import LINE_PARAMETERS, PLANT_PARAMETERS
from gridmart.warehouse.inputs.loading import DataSource, staged
from gridmart.warehouse.outputs.export import write_case_csv
from gridmart.warehouse.outputs.publish import replacing
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import extract
from gridmart.warehouse.scenario.notes import settled
from gridmart.warehouse.store.connection import Connection, file_errors

PLANTS_FILE, LINES_FILE = (f"{table.name}.csv" for table in (PLANT_PARAMETERS, LINE_PARAMETERS))


@dataclass(frozen=True)
class Fit:
    parameters: pl.DataFrame
    errors: pl.DataFrame  # by zone or border: in the period, before and after


def default_file(study: Path, source: DataSource, name: str) -> Path:
    """The one that the study adds, or else one in its case folder, or else one beside it."""
    is_case = isinstance(source.path, Path) and any(source.path.glob("plants.*")) and any(source.path.glob("nodes.*"))
    own = source.path / name if isinstance(source.path, Path) and is_case else study.with_name(name)
    return next((path for path in source.add if path.name == name), own)


def is_read(path: Path, source: DataSource, name: str) -> bool:
    """Whether the data set takes its parameters from there."""
    in_folder = [source.path / name] if isinstance(source.path, Path) else []
    return path.name == name and path.resolve() in [each.resolve() for each in (*source.add, *in_folder)]


@contextmanager
def period_of(
    source: DataSource, period: str, scenario: Settings | None = None, keeps_plants: bool = False
) -> Iterator[tuple[Connection, ScenarioData]]:
    """The data set without the parameters to be fitted. Nothing after the period is staged, so none of it can enter."""
    start, end = resolve_period(period, datetime.now(UTC), source.options.time_zone)
    options = source.options.model_copy(update={"start": start, "end": end})
    unknown = (LINES_FILE,) if scenario or keeps_plants else (PLANTS_FILE, LINES_FILE)
    added = tuple(path for path in source.add if path.name not in unknown)  # which need not exist yet
    unfitted = replace(source, add=added, options=options, leave_out=tuple(Path(name).stem for name in unknown))
    with (
        tempfile.TemporaryDirectory(prefix="gridmart-") as folder,
        staged(unfitted, Path(folder, "none")) as data,
        data.read() as (con, dataset_id),
    ):
        con.execute("set threads = 1")  # sums in one order give one fit
        settings = (scenario or Settings(market="uniform")).model_copy(
            update={"start": start, "end": end, "steps": None}
        )
        extracted = extract(con, dataset_id, Path(folder), options.time_zone)
        yield con, ScenarioData(extracted, settled(settings, extracted))


def fit(
    source: DataSource, period: str, out: Path, overwrite: bool, monitor: Monitor, scenario: Settings | None = None
) -> Fit:
    """The plants; or with a scenario, the margins of its flow-based domain."""
    if out.suffix.lower() != ".csv":
        raise InputError(f"{out}: the parameters are written as CSV, so the name must end in .csv.")
    if out.exists() and not overwrite:
        raise InputError(
            f"{out} exists, and may hold your own changes. Give `--force` to replace it, or another `--out`."
        )
    with ExitStack() as stack:
        days = period_days(period, datetime.now(UTC), source.options.time_zone)
        if region := grown_region(source, *days):
            region.require_enough(*days)
            source = stack.enter_context(region.data_source(*days))
        con, data = stack.enter_context(period_of(source, period, scenario))
        if scenario:
            parameters, errors = fitted_margins(con, data, monitor)
        else:
            misfit, facts = build_misfit(con, data, source.options.uncoupled_zones)
            sizes = f"{len(facts):,} technologies in {len(data.zones)} zones to {len(misfit.steps):,} steps"
            monitor.say(f"Fitting {sizes}.")
            parameters, errors = fitted_tables(misfit, facts, data.zones, monitor)
    with file_errors(out):
        out.absolute().parent.mkdir(parents=True, exist_ok=True)
        with replacing(out) as partial_file:
            write_case_csv(parameters, partial_file)
    return Fit(parameters, errors)


def fitted_tables(
    misfit: Misfit, facts: pl.DataFrame, zones: list[str], monitor: Monitor
) -> tuple[pl.DataFrame, pl.DataFrame]:
    peak_mw = dict(zip(zones, misfit.market.demand_mw.max(axis=0).clip(0), strict=True))
    ranges = parameter_ranges(facts, peak_mw, misfit.market.price_level)
    if not (ranges.high.stacked() > ranges.low.stacked()).any():
        raise InputError("No plant has anything to fit: all are storages, or follow series of their own.")
    with threadpool_limits(1):
        before = misfit.errors(ranges.usual)
        found = search(misfit, ranges, partial(monitor.progress, "fit"))
        after = misfit.errors(found)
    errors = {
        "zone": zones,
        "price_error_before": before.price,
        "price_error": after.price,
        "position_error_before_mw": before.position_mw,
        "position_error_mw": after.position_mw,
    }
    observed = pl.col("price_error").is_not_null() | pl.col("position_error_mw").is_not_null()
    return parameter_table(facts, ranges, found), pl.DataFrame(errors).fill_nan(None).filter(observed).sort("zone")
