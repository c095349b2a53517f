"""A region's plants, fitted anew to the weeks before a day, as they were known the morning before it."""

from datetime import date

import polars as pl

from gridmart.flows.regions.fitting import fitted_tables, period_of
from gridmart.flows.run.monitor import Monitor
from gridmart.warehouse.growth.calendar import DAY, days_from
from gridmart.warehouse.growth.region import Region
from gridmart.warehouse.history.observations import build_misfit
from gridmart.warehouse.outputs.export import write_case_csv
from gridmart.warehouse.outputs.publish import replacing
from gridmart.warehouse.store.connection import file_errors

LEAST_DAYS = 7


def refit(region: Region, day: date, monitor: Monitor) -> None:
    """Writes the fit that holds from this day, unless it is there or the history is too short."""
    if (out := region.fits / f"{day}.csv").exists():
        return
    growing, known_by = region.recipe.history, region.calendar.morning_before(day)
    window = days_from(day - growing.fit_days * DAY, day)
    # The fit needs an unbroken run of days, and takes the longest.
    usable = "".join("x" if region.inputs(each).missing_share <= growing.most_missing_share else " " for each in window)
    longest = max(reversed(usable.split(" ")), key=len)
    first = window[usable.rindex(longest)] if longest else day
    stop = first + len(longest) * DAY
    prices = region.observed(first, stop, known_by)["observed_prices"].filter(
        pl.col("time") >= region.calendar.at(first)
    )
    if len(longest) < min(LEAST_DAYS, growing.fit_days) or not len(prices):
        monitor.warn(f"The history before {day} is too short for a new fit, so the earlier parameters stay.")
        return
    kept = _of_unobserved_zones(region, prices["zone"].unique().to_list())
    with (
        region.data_source(first, stop, known_by, kept) as source,
        period_of(source, f"{first}..{stop - DAY}", keeps_plants=True) as (con, data),
    ):
        misfit, facts = build_misfit(con, data, source.options.uncoupled_zones)
        found, errors = fitted_tables(misfit, facts, data.zones, Monitor())
    error = errors.filter(pl.col("zone").is_in(region.recipe.zones))["price_error"].drop_nulls().to_numpy().mean()
    monitor.say(
        f"Fitted the plants for {day} to the {len(longest)} days from {first}; prices are off by {error:.1f} there."
    )
    found = found.filter(~pl.col("zone").is_in(kept["zone"].to_list()))
    with file_errors(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        with replacing(out) as partial:
            write_case_csv(pl.concat([found, kept], how="diagonal_relaxed").sort("zone", "technology"), partial)


def _of_unobserved_zones(region: Region, priced: list[str]) -> pl.DataFrame:
    """The case's own parameters for the zones that have a load and no prices, of which a fit could tell nothing."""
    if (own := region.basis.table("plant_parameters")) is None:
        return pl.DataFrame(schema={"zone": pl.String, "technology": pl.String})
    unobserved = [zone for zone in region.basis.load_mw if zone not in priced]
    return own.filter(pl.col("zone").is_in(unobserved)).with_columns(pl.exclude("zone", "technology").cast(pl.Float64))
