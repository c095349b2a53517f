"""What growing needs to know of an assembled case: its fleets and borders, and its series' means."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

import polars as pl

from gridmart.errors import InputError

Fleet = tuple[str, str]  # a zone and a technology
NO_PLANTS = ("unreported", "demand_response", "hydro_stored")  # they stand for something else, and have no outages
_NUMBERS = ("capacity_mw", "outage_mw", "price")


@dataclass(frozen=True)
class Basis:
    folder: Path

    def table(self, name: str) -> pl.DataFrame | None:
        """As `gridmart assemble` wrote it. The cells of a CSV file stay text, but for times."""
        for path in self.folder.glob(f"{name}.*"):
            try:
                if path.suffix == ".parquet":
                    frame = pl.read_parquet(path, glob=False)
                    return frame.with_columns(pl.col(pl.Datetime("us", "UTC")).dt.replace_time_zone(None))
                frame = pl.read_csv(path, infer_schema=False, glob=False)
                times = [pl.col("time").str.to_datetime("%FT%TZ", time_unit="us").dt.replace_time_zone(None)] * (
                    "time" in frame.columns
                )
                return frame.with_columns(
                    *times, pl.col(each for each in _NUMBERS if each in frame.columns).cast(pl.Float64)
                )
            except pl.exceptions.PolarsError as error:
                raise InputError(
                    f"{path} cannot serve days beyond the case ({str(error).splitlines()[0]}). Keep the layout"
                    " that `gridmart assemble` wrote: commas, decimal points, and times like 2024-01-31T23:00:00Z."
                ) from error
        return None

    def required(self, name: str, *columns: str) -> pl.DataFrame:
        if (frame := self.table(name)) is None or not set(columns) <= set(frame.columns):
            raise InputError(
                f"{self.folder} lacks `{name}` with the columns {', '.join(columns)}. Only a case that"
                " `gridmart assemble` wrote can grow."
            )
        return frame

    def means(self, name: str) -> dict[str, float]:
        """Of a wide series, by id."""
        frame = self.table(name)
        return {} if frame is None else frame.drop("time").cast(pl.Float64).mean().row(0, named=True)

    @cached_property
    def span(self) -> tuple[datetime, datetime]:
        """Its first step and its last."""
        times = self.required("zonal_demand", "time")["time"]
        return times[0], times[-1]

    @cached_property
    def load_mw(self) -> dict[str, float]:
        return self.means("zonal_demand")

    @cached_property
    def zones(self) -> list[str]:
        return self.required("nodes", "zone")["zone"].unique(maintain_order=True).to_list()

    @cached_property
    def plants(self) -> pl.DataFrame:
        """With their zone."""
        nodes = self.required("nodes", "node", "zone").select("node", "zone")
        plants = self.required("plants", "plant", "node", "capacity_mw", "technology", "variable")
        missing = [pl.lit(None, pl.String).alias(name) for name in ("profile", "fuel") if name not in plants.columns]
        return plants.with_columns(missing).join(nodes, on="node", how="left", maintain_order="left")

    @cached_property
    def capacity_mw(self) -> dict[Fleet, float]:
        fleets = self.plants.group_by("zone", "technology", maintain_order=True).agg(pl.col("capacity_mw").sum())
        return {(zone, technology): mw for zone, technology, mw in fleets.iter_rows()}

    @cached_property
    def profiles(self) -> dict[Fleet, str]:
        """The fleets that follow a series, each with its id."""
        following = self.plants.drop_nulls("profile").select("zone", "technology", "profile")
        return {(zone, technology): profile for zone, technology, profile in following.iter_rows()}

    @cached_property
    def thermal(self) -> list[Fleet]:
        burning = self.plants.filter(pl.col("fuel").is_not_null(), ~pl.col("technology").is_in(NO_PLANTS))
        return burning.select("zone", "technology").unique(maintain_order=True).rows()

    @cached_property
    def output_mw(self) -> dict[Fleet, float]:
        share = self.means("availability")
        return {fleet: share.get(profile, 1.0) * self.capacity_mw[fleet] for fleet, profile in self.profiles.items()}

    @cached_property
    def hydro_swing(self) -> dict[str, float]:
        """By zone: the standard deviation of its hydro within a week, over the mean."""
        ids = {zone: profile for (zone, technology), profile in self.profiles.items() if technology == "hydro"}
        if not ids:
            return {}
        weeks = self.required("availability", *ids.values()).group_by(
            pl.col("time").dt.truncate("1w"), maintain_order=True
        )
        shares = {zone: pl.col(profile).cast(pl.Float64) for zone, profile in ids.items()}
        swings = weeks.agg((share.std(ddof=0) / share.mean()).alias(zone) for zone, share in shares.items())
        return swings.drop("time").fill_nan(None).median().fill_null(0).row(0, named=True)

    @cached_property
    def outage_share(self) -> dict[Fleet, float]:
        if (rows := self.table("zonal_outages")) is None:
            return {}
        means = rows.group_by("zone", "technology", maintain_order=True).agg(pl.col("outage_mw").mean()).iter_rows()
        return {(zone, kind): mw / max(self.capacity_mw.get((zone, kind), 0), 1e-9) for zone, kind, mw in means}

    @cached_property
    def ntcs(self) -> dict[tuple[str, str], tuple[float, bool]]:
        """By border: its mean, and whether it changes with time."""
        if (rows := self.table("ntc")) is None:
            return {}
        changes = pl.col("time").is_not_null().any() if "time" in rows.columns else pl.lit(False)
        borders = rows.group_by("from_zone", "to_zone", maintain_order=True).agg(
            pl.col("capacity_mw").mean(), changes=changes
        )
        return {(start, end): (mw, is_timed) for start, end, mw, is_timed in borders.iter_rows()}

    @cached_property
    def borders(self) -> list[tuple[str, ...]]:
        """In both directions."""
        zone = dict(self.required("nodes", "node", "zone").select("node", "zone").iter_rows())
        branches = [rows for rows in map(self.table, ("lines", "links")) if rows is not None]
        pairs = {
            (zone[start], zone[end]) for rows in branches for start, end in rows.select("from_node", "to_node").rows()
        }
        return sorted({way for pair in (*pairs, *self.ntcs) if pair[0] != pair[1] for way in (pair, pair[::-1])})

    @cached_property
    def fuel_prices(self) -> dict[str, float]:
        """The last price of each fuel, with those that have a series first."""
        listed = dict(self.required("fuels", "fuel", "price").select("fuel", "price").iter_rows())
        return self.last_quotes | {fuel: price for fuel, price in listed.items() if fuel not in self.last_quotes}

    @cached_property
    def last_quotes(self) -> dict[str, float]:
        series = self.table("fuel_prices")
        return {} if series is None else series.drop("time").cast(pl.Float64).row(-1, named=True)
