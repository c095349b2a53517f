"""The data's own samples of wind and sun, as arrays for one part of the Monte Carlo stage."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.markets.weather import SAMPLES_A_PART
from gridmart.solvers.system.settings import Uncertainty
from gridmart.warehouse.scenario.changes import Tables
from gridmart.warehouse.scenario.extract import Extract, Timed


def _sample_ids(tables: Tables) -> pl.Series:
    return tables["availability_samples"]["sample"].unique(maintain_order=True)


def _sampled_plants(tables: Tables) -> pl.DataFrame:
    plants = tables["plants"].filter("uncertain")
    return plants.select(
        "plant",
        followed=pl.col("profile").fill_null(pl.col("plant")),
        mw=pl.col("capacity_mw") * pl.col("availability"),
    )


def sample_misfits(tables: Tables, uncertainty: Uncertainty) -> Iterator[str]:
    if uncertainty.distribution != "table":
        return
    if uncertainty.samples > (count := len(_sample_ids(tables))):
        yield f"`uncertainty.samples` is {uncertainty.samples:,}, but the table `availability_samples` has {count:,}."
    steady = tables["plants"].filter(~pl.col("variable"))["plant"]
    if named := sorted(set(tables["availability_samples"]["plant"]) & set(steady)):
        yield f"`availability_samples` names plants that are not variable: {some(named)}. Remove their rows."


def own_samples_mw(data: Extract, tables: Tables, first: int, stop: int, part: int) -> Floats:
    """(steps, samples, uncertain plants); NaN where a sample lacks both the plant and its profile."""
    names, plants = _sample_ids(tables).slice(part * SAMPLES_A_PART, SAMPLES_A_PART), _sampled_plants(tables)
    rows = Timed.of(data, "availability_samples", "sample", "plant", where=pl.col("sample").is_in(names.to_list()))
    share = np.append(rows.by_step(first, stop, "share")[0], np.full((stop - first, 1), np.nan), axis=1)
    place = {(sample, plant): index for index, sample, plant in rows.keys.iter_rows()}
    columns = [
        [place.get((sample, plant), place.get((sample, followed), -1)) for plant, followed, _ in plants.iter_rows()]
        for sample in names
    ]
    return np.asarray(share[:, np.array(columns, dtype=np.intp)] * plants["mw"].to_numpy())
