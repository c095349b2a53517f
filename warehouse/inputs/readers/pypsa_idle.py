"""What a PyPSA network sets and we do not model, but which cannot change its dispatch, and so is no obstacle."""

from collections.abc import Iterator

import polars as pl

from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Sheet
from gridmart.warehouse.inputs.readers.fields import Fields, Unsupported
from gridmart.warehouse.inputs.readers.pypsa_fields import LINK_RAMPS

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


def without_idle_ramps(links: pl.DataFrame, sheets: dict[str, Sheet], landing: Landing) -> pl.DataFrame:
    """A link's ramp limits are emptied if they let it cross its whole range in one snapshot."""
    ramps = [name for name in LINK_RAMPS if name in links.columns]
    if not ramps:
        return links
    highest, lowest = (distinct_values(sheets.get(f"links_{name}"), landing) for name in ("p_max_pu", "p_min_pu"))

    def ranges_pu() -> Iterator[float]:
        for name, most, least in links.select(
            "name", pl.col("p_max_pu").fill_null(1), pl.col("p_min_pu").fill_null(0)
        ).iter_rows():
            shares = [share or 0 for share in (*highest.get(name, [most]), *lowest.get(name, [least]))]
            yield max(0, *shares) - min(0, *shares)

    def given(name: str) -> pl.Expr:
        return (
            pl.col(name).cast(pl.Float64, strict=False).fill_nan(None)
            if name in links.columns
            else pl.lit(None, pl.Float64)
        )

    # Where only the limit of a start or stop is given, PyPSA takes the ramp limit as 1.
    tightest = pl.min_horizontal(
        pl.coalesce(given(ramp), pl.when(given(switch).is_not_null()).then(1.0))
        for ramp, switch in (("ramp_limit_up", "ramp_limit_start_up"), ("ramp_limit_down", "ramp_limit_shut_down"))
    )
    is_idle = (tightest >= pl.Series(list(ranges_pu()), dtype=pl.Float64)) & (given("p_init").fill_null(0) == 0)
    return links.with_columns(pl.when(~is_idle.fill_null(False)).then(name).alias(name) for name in ramps)
