"""The Python API's analyses of a stored scenario or data set. Imports wait until a function is called."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridmart.api import DB, PathLike, as_list, sql
from gridmart.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from gridmart.flows.analyses.subject import Subject


def find_subject(
    db: PathLike, scenario: str | None, study: str | None, dataset: str | None, market: str | None = None
) -> Subject:
    from gridmart.flows.analyses import subject
    from gridmart.warehouse.database import connect

    with connect(Path(db)) as con:
        return subject.find_subject(con, scenario, study, dataset, market)


def essential_cnecs(
    *,
    db: PathLike = DB,
    scenario: str | None = None,
    study: str | None = None,
    dataset: str | None = None,
    impact: float = 0.0,
    conditional: bool = True,
) -> pd.DataFrame:
    """The line and outage pairs that N-1 needs. They are stored too; `attrs["counts"]` has each step's count."""
    from gridmart.flows.analyses.essential import find_essential

    if not 0 <= impact < 1:
        raise InputError("The impact threshold is a share of a line's rating, from 0 to below 1.")
    found, counts = find_essential(
        Path(db), find_subject(db, scenario, study, dataset, market="none"), impact, conditional
    )
    frame = found.to_pandas()
    frame.attrs["counts"] = counts
    return frame


def sensitivities(
    *,
    db: PathLike = DB,
    scenario: str | None = None,
    study: str | None = None,
    dataset: str | None = None,
    lines: str | Sequence[str] = (),
    reference: str | None = None,
    gsks: str | Sequence[str] = (),
    times: str | Sequence[str] = (),
) -> dict[str, pd.DataFrame]:
    """Nodal PTDFs, LODFs, and at UTC times, "all" or the first, shift keys and zonal PTDFs. They are stored too.

    With several `gsks`, `ptdf_statistics` compares them over the scenario's steps and outages.
    """
    from gridmart.flows.analyses.sensitivities import Request, find_sensitivities

    request = Request(as_list(lines), reference, as_list(gsks), as_list(times))
    frames = find_sensitivities(Path(db), find_subject(db, scenario, study, dataset), request)
    return {name: frame.to_pandas() for name, frame in frames.items()}


def domain(
    times: str | Sequence[str] = (),
    *,
    db: PathLike = DB,
    scenario: str | None = None,
    study: str | None = None,
    dataset: str | None = None,
    borders: Sequence[str] = (),
) -> dict[str, pd.DataFrame]:
    """Analyses and stores flow-based domains at UTC times, "all", or the first. `borders` are two of "FROM>TO"."""
    from gridmart.flows.analyses.domains import analyse_domains

    if len(borders) not in (0, 2):
        raise InputError('A slice needs two borders, such as "DE>FR" and "DE>NL".')
    frames = analyse_domains(Path(db), find_subject(db, scenario, study, dataset, "fbmc"), as_list(times), borders)
    return {name: frame.to_pandas() for name, frame in frames.items()}


def propose_zones(
    zones: int, *, db: PathLike = DB, scenario: str | None = None, study: str | None = None, out: PathLike | None = None
) -> pd.DataFrame:
    """Clusters a nodal scenario's prices into connected zones. `out` gets the table for `zones.table`."""
    from gridmart.flows.analyses import zoning
    from gridmart.warehouse.outputs.export import write_case_csv

    layout = zoning.propose_zones(Path(db), find_subject(db, scenario, study, None, "nodal"), zones)
    if out is not None:
        write_case_csv(layout, Path(out))
    return layout.to_pandas()


def value(
    asset: Mapping[str, Any],
    *,
    db: PathLike = DB,
    scenario: str | None = None,
    study: str | None = None,
    dataset: str | None = None,
    observed: bool = False,
    window_hours: float | None = None,
) -> dict[str, pd.DataFrame]:
    """What a row of `changes.add_plants` would earn as a price taker, at a scenario's prices or the observed ones.

    Returns its rows of `asset_values` and `asset_schedules`, which are stored too.
    """
    from gridmart.flows.analyses.valuing import Request, value_asset

    subject = find_subject(db, scenario, study, dataset, market="none" if observed and not study else None)
    name, notes = value_asset(Path(db), subject, Request(asset, observed, window_hours))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    own = (
        "asset = $1 and prices = $2 and run_id is not distinct from $3"
        " and dataset = (select dataset from meta.datasets where dataset_id = $4)"
    )
    keys = [name, "observed" if observed else "modelled", subject.run_id, subject.dataset_id]
    return {
        mart: sql(f"from mart.{mart} where {own} order by all", keys, db=db)
        for mart in ("asset_values", "asset_schedules")
    }
