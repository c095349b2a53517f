"""What an asset would earn as a price taker, at a scenario's prices or at the observed ones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from gridmart.errors import InputError, RunError
from gridmart.flows.analyses.subject import Subject, stored_scenario
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.algebra.backends.flat import SolveError
from gridmart.solvers.markets.price_taker import take_prices
from gridmart.solvers.system.settings import Changes, Commitment, Costs, Reserves, Settings
from gridmart.solvers.system.window import State, Window
from gridmart.warehouse.database import connect
from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import Extract, places
from gridmart.warehouse.scenario.new_plants import SIZE_MW
from gridmart.warehouse.store.connection import fetch_frame, transaction

_MODELLED = """select step, node as place, price from result.balances
    semi join (select run_id, step from intermediate.shown_steps) using (run_id, step)
    where run_id = $run and stage = 'market' and node in $places"""
_OBSERVED = """select step, zone as place, observed as price
    from intermediate.observed_steps join staged.steps using (dataset_id, time)
    where dataset_id = $dataset and quantity = 'price' and zone in $places"""


@dataclass(frozen=True)
class Request:
    asset: Mapping[str, Any]  # a row of `changes.add_plants`
    observed: bool
    window_hours: float | None


def value_asset(db: Path, subject: Subject, request: Request) -> tuple[str, list[str]]:
    """Stores its schedule. Returns its name, and warnings."""
    if subject.run_id is None and not request.observed:
        raise InputError("A data set has no modelled prices. Name a `--scenario`, or give `--observed`.")
    if request.window_hours is not None and not 0 < request.window_hours < np.inf:
        raise InputError("`--window-hours` must be above 0.")
    name = str(request.asset.get("plant") or " ".join(f"{key}={value}" for key, value in request.asset.items()))
    parts = list(_parts(db, subject))
    schedule = pl.concat(_schedule(db, part, request) for part in parts)
    kind, unpriced = "observed" if request.observed else "modelled", schedule.filter(pl.col("price").is_nan())
    if len(unpriced) == len(schedule):
        raise InputError(
            f"There is no whole window of {kind} prices where the asset stands. Choose another place or scenario."
        )
    schedule = schedule.drop_nans("price").with_columns(asset=pl.lit(name), prices=pl.lit(kind))
    with connect(db, write=True) as con, transaction(con):
        for part in parts:
            con.execute(
                "delete from result.asset_schedules where dataset_id = ? and run_id is not distinct from ?"
                " and asset = ? and prices = ?",
                [part.dataset_id, part.run_id, name, kind],
            )
        insert_rows(con, "result.asset_schedules", schedule)
    both = schedule.filter(pl.min_horizontal("output_mw", "charge_mw") > 1e-3, pl.col("price") < 0)
    warnings = [f"{len(unpriced):,} steps are left out, since their windows lack {kind} prices."] * bool(len(unpriced))
    burning = (
        f"In {len(both):,} steps of negative prices it charges and discharges at once, which overstates its margin."
    )
    return name, warnings + [burning] * bool(len(both))


def _parts(db: Path, subject: Subject) -> Iterator[Subject]:
    """A scenario's periods may be runs of their own, on other versions of the data."""
    if subject.run_id is None:
        yield subject
        return
    with connect(db) as con:
        runs = con.execute(
            "select dataset_id, run_id from meta.runs where run_id in"
            " (select run_id from intermediate.shown_steps where latest_run_id = ?) order by run_id",
            [subject.run_id],
        ).fetchall()
    yield from (replace(subject, dataset_id=dataset_id, run_id=run_id) for dataset_id, run_id in runs)


def _alone(data: Extract, scenario: Settings, request: Request) -> ScenarioData:
    """The asset without any other plant, in the scenario's steps and zones and at its fuel prices."""
    # A copy of a fitted plant would bring the fit's stand-ins for starts and for heat.
    asset = {"cycling_cost": 0, "chp_share": 0, **request.asset}
    if not all(isinstance(value, str | int | float) for value in asset.values()):
        raise InputError("Each figure of the asset must be one number or text, such as capacity_mw=100.")
    settings = Settings(
        market="nodal",
        **{name: getattr(scenario, name) for name in ("steps", "start", "end", "sample", "zones")},
        window_hours=request.window_hours or scenario.window_hours,
        costs=Costs(fuel_prices=scenario.costs.fuel_prices, co2_price=scenario.costs.co2_price),
        reserves=Reserves(enabled=False),
        changes=Changes(remove_plants=data.tables["plants"]["plant"].to_list(), add_plants=[asset]),
    )
    try:
        alone = ScenarioData(data, settings)
    except InputError as error:
        raise InputError(str(error).replace("changes.add_plants", "the asset").replace(", row 1", "")) from error
    if not alone.tables["plants"]["committable"].any():
        return alone
    return ScenarioData(data, settings.model_copy(update={"commitment": Commitment(mode="integer")}))


def _schedule(db: Path, subject: Subject, request: Request) -> pl.DataFrame:
    """By step; its price is NaN throughout a window that lacks one."""
    with TemporaryDirectory(prefix="gridmart-") as folder:
        data, scenario, _ = stored_scenario(db, subject, Path(folder))
        alone = _alone(data, scenario, request)
        plants, price = alone.tables["plants"], _prices(db, subject, alone, request.observed)
        sizes_mw, frames = plants.select(SIZE_MW).to_series().to_numpy(), []
        for span in alone.windows:
            own, series = price[span.first : span.kept], alone.series(span.first, span.kept, forecast=False)
            series = replace(series, marginal_cost=series.marginal_cost - plants["markup"].to_numpy())
            window = Window(alone.system, alone.settings, series, state=State(first_window=span.first == 0))
            try:
                earned = take_prices(window, np.nan_to_num(own))
            except SolveError as error:
                raise RunError(
                    f"The asset has no schedule from {alone.steps['time'][span.first]} UTC: {error.reason}"
                ) from error
            mean_price = own[:, alone.system.plants.node] @ sizes_mw / max(sizes_mw.sum(), 1e-9)
            frames.append(pl.DataFrame(earned._asdict() | {"price": mean_price + 0 * own.sum()}))
    return pl.concat(frames).with_columns(
        *alone.steps.select("time", "weight_hours"),
        run_id=pl.lit(subject.run_id, pl.Int32),
        dataset_id=subject.dataset_id,
        capacity_mw=sizes_mw.sum(),
        storage_mwh=plants["storage_mwh"].sum(),
    )


def _prices(db: Path, subject: Subject, alone: ScenarioData, observed: bool) -> Floats:
    """(steps, nodes): NaN where the asset's node lacks one, and zero at other nodes."""
    plants, column = alone.tables["plants"], "data_zone" if observed else "node"
    names = plants[column].unique(maintain_order=True).to_list()
    of_subject = {"dataset": subject.dataset_id} if observed else {"run": subject.run_id}
    with connect(db) as con:
        rows = fetch_frame(con, _OBSERVED if observed else _MODELLED, of_subject | {"places": names})
    rows = rows.join(alone.steps.select("step").with_row_index("position"), on="step")
    by_place = np.full((len(alone.steps), len(names)), np.nan)
    by_place[rows["position"].to_numpy(), places(rows["place"], names)] = rows["price"].to_numpy()
    price = np.zeros((len(alone.steps), len(alone.system.nodes.id)))
    price[:, alone.system.plants.node] = by_place[:, places(plants[column], names)]
    return price
