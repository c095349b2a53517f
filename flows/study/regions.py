"""The region that a study's data set belongs to, and a period's days in it."""

from datetime import date, datetime
from pathlib import Path

from gridmart.errors import InputError
from gridmart.flows.study.file import read_settings_file
from gridmart.flows.study.periods import resolve_period
from gridmart.warehouse.assembly.recipe import Recipe
from gridmart.warehouse.growth.region import Region
from gridmart.warehouse.inputs.loading import DataSource


def region_of(source: DataSource) -> Region:
    if source.recipe is None or not isinstance(source.path, Path) or not source.path.is_dir():
        raise InputError(
            "The study's data set is no assembled case with a recipe. `gridmart download core` or `gridmart assemble`"
            " makes one, and `dataset.recipe` names a recipe that is not beside it."
        )
    return Region(source, read_settings_file(source.recipe, Recipe), source.recipe.parent)


def grown_region(source: DataSource, first: date, stop: date) -> Region | None:
    """The region, if it has a history and these days are not all the case's own."""
    if source.recipe is None:
        return None
    region = region_of(source)
    has_history = (region.folder / "history").is_dir() or region.recipe.history.sources
    return region if has_history and not region.has_own_steps(first, stop) else None


def period_days(period: str, moment: datetime, time_zone: str) -> tuple[date, date]:
    """The first, and the day after the last."""
    start, end = resolve_period(period, moment, time_zone)
    return start.date(), end.date()
