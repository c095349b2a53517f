"""The lines table as the solvers see it: the ratings that hold after an outage, and angle limits as limits on flows."""

import polars as pl

from gridmart.solvers.system.load_flow import BASE_MVA
from gridmart.solvers.system.settings import GridSettings


def with_outage_ratings(lines: pl.DataFrame, settings: GridSettings) -> pl.DataFrame:
    if settings.outage_rating == "permanent":
        return lines.with_columns(emergency_capacity_mw=pl.lit(None, pl.Float64))
    if settings.emergency_factor is None:
        return lines
    capacity_mw = pl.col("capacity_mw")
    assumed_mw = pl.when(capacity_mw == pl.col("reverse_capacity_mw")).then(capacity_mw * settings.emergency_factor)
    return lines.with_columns(pl.col("emergency_capacity_mw").fill_null(assumed_mw))


def within_angle_limits(lines: pl.DataFrame) -> pl.DataFrame:
    """A rating is negative where the limits and the phase shift together ask for a least flow the other way."""
    col = pl.col
    at_min, at_max = (
        (col(limit) - col("shift_deg")).radians() * BASE_MVA / col("reactance_pu")
        for limit in ("angle_min_deg", "angle_max_deg")
    )
    rises = col("reactance_pu") > 0
    forward_mw = pl.min_horizontal("capacity_mw", pl.when(rises).then(at_max).otherwise(at_min))
    reverse_mw = pl.min_horizontal("reverse_capacity_mw", -pl.when(rises).then(at_min).otherwise(at_max))
    lowered = (forward_mw < col("capacity_mw")) | (reverse_mw < col("reverse_capacity_mw"))
    thermal_mw = pl.when(lowered & (col("capacity_mw") == col("reverse_capacity_mw"))).then("capacity_mw")
    return lines.with_columns(
        capacity_mw=forward_mw,
        reverse_capacity_mw=reverse_mw,
        emergency_capacity_mw=pl.coalesce("emergency_capacity_mw", thermal_mw),
    )
