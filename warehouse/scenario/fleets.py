"""A scenario's changes to plants, in their order: removals, closures, capacities, new plants, `scale_technology`."""

import polars as pl

from gridmart.errors import InputError
from gridmart.solvers.system.settings import Capacity, Changes, Closure, FleetRow, Row
from gridmart.warehouse.scenario.change_log import ChangeLog, Origin
from gridmart.warehouse.scenario.extract import Extract
from gridmart.warehouse.scenario.naming import in_zones, matching, require
from gridmart.warehouse.scenario.new_plants import PLANT_SIZES, SIZE_MW, Builder
from gridmart.warehouse.scenario.new_rows import checked_rows, typed_rows

_NOW_MW = SIZE_MW * pl.col("scale")
_IS_FLEXIBLE = ~pl.col("variable") & ~pl.col("is_storage")


class Fleets:
    """Until `finished`, a plant keeps its own figures, and `scale` says what has become of them."""

    def __init__(self, data: Extract, nodes: pl.DataFrame, log: ChangeLog) -> None:
        self.data, self.nodes, self.log, self.builder = data, nodes, log, Builder.of(data, nodes)
        self.plants = self._located(data.tables["plants"])

    def _located(self, plants: pl.DataFrame, is_added: bool = False) -> pl.DataFrame:
        zones = self.nodes.select("node", "zone", "data_zone")
        located = plants.select(self.data.tables["plants"].columns).join(zones, on="node", maintain_order="left")
        return located.with_columns(scale=1.0, is_added=is_added)

    def apply(self, changes: Changes) -> None:
        require(changes.remove_plants, self.plants["plant"], "changes.remove_plants")
        self._rescale(Origin("changes.remove_plants"), pl.col("plant").is_in(changes.remove_plants), pl.lit(0.0))
        before = self.plants = self.plants.filter(pl.col("scale") > 0)
        for position, closure in enumerate(changes.close_plants, 1):
            self._close(closure, _origin("changes.close_plants", closure, position))
        for position, capacity in enumerate(changes.capacities, 1):
            self._resize(capacity, _origin("changes.capacities", capacity, position))
        self.plants = self.plants.filter(pl.col("scale") > 0)
        if changes.close_plants or changes.capacities:
            self._follow_with_shift_keys(before)
        if changes.add_plants:
            self._add(changes.add_plants)
        factors = changes.scale_technology
        require(factors, pl.concat([before["technology"], self.plants["technology"]]), "changes.scale_technology")
        factor = pl.col("technology").replace_strict(factors, default=1.0, return_dtype=pl.Float64)
        self._rescale(Origin("changes.scale_technology"), pl.col("technology").is_in(list(factors)), factor)
        emitting = self.data.tables["fuels"].filter(pl.col("co2_t_per_mwh") > 0)["fuel"].to_list()
        self._follow("unreported", before, pl.col("fuel").is_in(emitting), "the fossil plants")
        self._follow("hydro_stored", before, pl.col("technology") == "hydro", "hydro")

    def finished(self) -> pl.DataFrame:
        plants = self.plants.drop("zone", "data_zone", "is_added").with_columns(pl.col(PLANT_SIZES) * pl.col("scale"))
        return plants.with_columns(pl.col("cost_slope") / pl.col("scale").replace(0, 1))

    def _rescale(self, origin: Origin, chosen: pl.Expr, factor: pl.Expr, detail: str | None = None) -> None:
        marked = self.plants.with_columns(chosen=chosen, factor=factor)
        sizes = marked.filter("chosen").select(
            "zone", item="technology", before_mw=_NOW_MW, after_mw=_NOW_MW * pl.col("factor")
        )
        self.log.add(origin, sizes, detail)
        scale = pl.when("chosen").then(pl.col("scale") * pl.col("factor")).otherwise("scale")
        self.plants = marked.with_columns(scale=scale).drop("chosen", "factor")

    def _selected(self, row: FleetRow, origin: Origin) -> pl.Expr:
        """A name that the data lacks is an error. Names that merely select no plant are not."""
        require(row.zone, pl.concat([self.nodes["zone"], self.nodes["data_zone"]]), str(origin))
        technologies = matching(row.technology, self.data.tables["plants"]["technology"], str(origin))
        nodes = self.nodes.filter(in_zones(row.zone) if row.zone else True)["node"].to_list()
        of_technology = pl.col("technology").is_in(technologies) if technologies else pl.lit(True)
        return pl.col("node").is_in(nodes) & of_technology & (pl.col("scale") > 0)

    def _unmatched(self, row: FleetRow, origin: Origin) -> None:
        self.log.add_unmatched(origin, ", ".join(row.zone) or None, ", ".join(row.technology) or "plants")

    def _close(self, row: Closure, origin: Origin) -> None:
        chosen, year = self._selected(row, origin), pl.col("year_in")
        if row.built_before is not None:
            ageless = self.plants.filter(chosen, _IS_FLEXIBLE | bool(row.technology), year.is_null())
            if self.plants["year_in"].is_null().all():
                raise InputError(f"{origin}: `built_before` needs `year_in` in `plants`, and no plant has it.")
            if len(ageless):
                mw = ageless.select(_NOW_MW.sum()).item()
                self.log.notes.append(
                    f"{origin}: {len(ageless):,} plant(s) of {mw:,.0f} MW have no `year_in`, and stay."
                )
            chosen &= (year < row.built_before).fill_null(False)
        # Plants of unknown age close after the others, and the dearest of one age first.
        staying_first = self.plants.filter(chosen).sort(-year, "marginal_cost", "plant", nulls_last=False)
        room_mw = row.down_to_mw - (_NOW_MW.cum_sum() - _NOW_MW)
        kept = staying_first.select(
            "plant", share=pl.when(room_mw > 0).then((room_mw / _NOW_MW).clip(0, 1)).otherwise(0.0)
        )
        if not len(kept := kept.filter(pl.col("share") < 1)):
            return self._unmatched(row, origin)
        share = pl.col("plant").replace_strict(kept["plant"], kept["share"], default=1.0)
        return self._rescale(origin, share < 1, share)

    def _resize(self, row: Capacity, origin: Origin) -> None:
        chosen = self._selected(row, origin)
        now_mw = self.plants.filter(chosen).select(_NOW_MW.sum()).item()
        new_mw = now_mw * (1 if row.factor is None else row.factor) + (row.add_mw or 0)
        new_mw = new_mw if row.capacity_mw is None else row.capacity_mw
        if new_mw < 0:
            raise InputError(
                f"{origin}: it takes {-(row.add_mw or 0):,g} MW from {now_mw:,g}. Give a smaller `add_mw`."
            )
        if not now_mw and not new_mw:
            return self._unmatched(row, origin)
        detail = None
        if row.must_run_share is not None:
            share, detail = pl.when(chosen).then(row.must_run_share), f"a share of {row.must_run_share:g} must run"
            self.plants = self.plants.with_columns(chp_share=share.otherwise("chp_share"))
        if now_mw and (row.spread is None or new_mw <= now_mw):
            return self._rescale(origin, chosen, pl.lit(new_mw / now_mw), detail)
        return self._spread(row, origin, chosen, new_mw - now_mw)

    def _spread(self, row: Capacity, origin: Origin, chosen: pl.Expr, rise_mw: float) -> None:
        """Each fleet gets its share of the rise, as copies of its plants."""
        old = self.plants.filter(chosen)
        fleets = old.group_by("zone", "technology", maintain_order=True).agg(mw=_NOW_MW.sum())
        shares = fleets.with_columns(pl.col("mw") / pl.col("mw").sum()).rows()
        if not shares and (len(row.zone), len(row.technology)) != (1, 1):
            raise InputError(f"{origin}: there are no such plants yet. Name one `zone` and one `technology`.")
        given = {"spread": row.spread or "demand", "like": row.like, "chp_share": row.must_run_share}
        rows = [
            each
            for zone, technology, share in shares or [(row.zone[0], row.technology[0], 1.0)]
            for each in self.builder.rows(
                {"zone": zone, "technology": technology, "capacity_mw": rise_mw * share}
                | {name: value for name, value in given.items() if value is not None},
                str(origin),
            )
        ]
        new = self._located(pl.DataFrame(rows, self.data.tables["plants"].schema))
        sizes = [
            frame.select("zone", item="technology", before_mw=_NOW_MW * is_old, after_mw=_NOW_MW)
            for frame, is_old in ((old, 1.0), (new, 0.0))
        ]
        self.log.add(origin, pl.concat(sizes), f"{len(new):,} new plant(s), placed like the {given['spread']}")
        self.plants = pl.concat([self.plants, new])

    def _add(self, given: list[Row]) -> None:
        described = [(origin, self.builder.rows(cells, str(origin))) for origin, cells in typed_rows("plants", given)]
        rows = [(origin, row) for origin, own in described for row in own]
        # A closed plant's series can still be followed, and its id can be given to a new one.
        free = self.data.tables["plants"].join(self.plants, on="plant", how="anti")
        free = free.filter(~pl.col("plant").is_in([row["plant"] for _, row in rows]))
        known = pl.concat([self.plants.select(free.columns), free])
        new = self._located(checked_rows("plants", rows, known, self.nodes), is_added=True)
        sizes = new.select("zone", "node", item="technology", before_mw=0.0, after_mw=SIZE_MW)
        first = 0
        for origin, own in described:
            place = f"at {own[0]['node']}" if len(own) == 1 else f"at {len(own):,} nodes"
            self.log.add(origin, sizes.slice(first, len(own)), place)
            first += len(own)
        self.plants = pl.concat([self.plants, new])

    def _factors(self, before: pl.DataFrame, leads: pl.Expr, by: str) -> dict[str, float]:
        """By which these plants' total has changed, where it has. Single new plants do not count."""
        old, new = (
            dict(plants.filter(leads, ~pl.col("is_added")).group_by(by).agg(_NOW_MW.sum()).iter_rows())
            for plants in (before, self.plants)
        )
        return {name: new.get(name, 0) / mw for name, mw in old.items() if mw and abs(new.get(name, 0) / mw - 1) > 1e-9}

    def _follow(self, technology: str, before: pl.DataFrame, leads: pl.Expr, leaders: str) -> None:
        """Assembly's stand-ins follow their zone's real plants, unless a change has sized them or they are demand."""
        is_follower = pl.col("technology") == technology
        factors = self._factors(before, leads & ~is_follower, "data_zone")
        follows = is_follower & (pl.col("scale") == 1) & (pl.col("min_output_mw") >= 0) & ~pl.col("is_added")
        factor = pl.col("data_zone").replace_strict(factors, default=1.0, return_dtype=pl.Float64)
        self._rescale(Origin("follows the fleet"), follows & (factor != 1), factor, f"in step with {leaders}")

    def _follow_with_shift_keys(self, before: pl.DataFrame) -> None:
        """A node's weight in the "table" shift key goes with its flexible plants."""
        factors = self._factors(before, _IS_FLEXIBLE, "node")
        key = pl.col("shift_key") * pl.col("node").replace_strict(factors, default=1.0, return_dtype=pl.Float64)
        self.nodes = self.nodes.with_columns(
            shift_key=pl.when(key.abs().sum().over("zone") > 0).then(key).otherwise("shift_key")
        )


def _origin(key: str, row: FleetRow, position: int) -> Origin:
    return Origin(key, row.source_file, row.source_row or position, row.source)
