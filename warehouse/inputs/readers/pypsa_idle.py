"""What a PyPSA network sets and we do not model, but which cannot change its dispatch, and so is no obstacle."""

import polars as pl

from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Sheet
from gridmart.warehouse.inputs.readers.fields import Fields, Unsupported

_ONLY_IF_COMMITTABLE = ("start_up_cost", "shut_down_cost", "stand_by_cost")


def distinct_values(sheet: Sheet | None, landing: Landing) -> dict[str, set[float | None]]:
    """By owner, of a series."""
    if sheet is None:
        return {}
    headed = sheet.headed(("snapshot", "name"))
    found: dict[str, set[float | None]] = {owner: set() for owner in headed.header[1:]}
    owners = list(range(1, len(headed.header)))
    for rows, columns in headed.column_chunks():
        for place in owners:
            owner = headed.header[place]
            found[owner].update(landing.numbers(headed, owners, columns[place], rows, owner).unique())
    return found


def without_steady_series(
    fields: Fields, frame: pl.DataFrame, attribute: str, sheet: Sheet, landing: Landing
) -> tuple[pl.DataFrame, list[Unsupported]]:
    """For an attribute that cannot change over time here. A series that keeps one value becomes the static value."""
    minding = frame.filter(pl.col("active").ne_missing(False)) if "active" in frame.columns else frame
    if attribute in _ONLY_IF_COMMITTABLE:
        minding = minding.filter("committable")
    owners = set(minding["name"])
    series = {owner: values for owner, values in distinct_values(sheet, landing).items() if owner in owners and values}
    if changing := [owner for owner, values in series.items() if len(values) > 1]:
        matter = f"changes over time for '{changing[0]}', which is not modelled"
        return frame, [Unsupported(f"{fields.table}.{attribute}", sheet.file, None, matter)]
    steady = {owner: values.pop() for owner, values in series.items()}
    own = pl.col(attribute) if attribute in frame.columns else pl.lit(None)
    value = pl.col("name").replace_strict(steady, default=None, return_dtype=pl.Float64)
    value = value.cast(frame.schema.get(attribute, pl.String))
    return frame.with_columns(
        pl.when(pl.col("name").is_in(list(steady))).then(value).otherwise(own).alias(attribute)
    ), []
