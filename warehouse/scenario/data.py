"""From staged tables to the solvers' arrays: one scenario's system, and its series for any run of steps."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
import polars as pl

from gridmart.errors import InputError, some
from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, among, ids, ratio, shares, sum_by
from gridmart.solvers.combinations import misfits
from gridmart.solvers.system.components import GivenHubs, HeatUnits, Links, Nodes, Plants, Storages, System
from gridmart.solvers.system.load_flow import Lines
from gridmart.solvers.system.settings import Settings
from gridmart.solvers.system.window import GivenDomain, Series
from gridmart.warehouse.inputs.case_format import CO2
from gridmart.warehouse.inputs.parsing.times import to_utc
from gridmart.warehouse.scenario.borders import trading
from gridmart.warehouse.scenario.changes import changed
from gridmart.warehouse.scenario.extract import Extract, by_step, with_places
from gridmart.warehouse.scenario.line_model import within_angle_limits
from gridmart.warehouse.scenario.plant_model import cost_curves, modelled_plants
from gridmart.warehouse.scenario.set_points import SetPointData

Record = TypeVar("Record")


def places(names: Iterable[str | None], known: Iterable[str]) -> Ints:
    """-1 for a name that is not known."""
    place = {name: index for index, name in enumerate(known)}
    return np.array([place.get(name, -1) for name in names], dtype=np.intp)  # type: ignore[arg-type]


def _record(kind: type[Record], frame: pl.DataFrame, id_column: str, **given: Any) -> Record:
    """A dataclass of arrays from the frame's columns of the same names."""
    names = [field.name for field in fields(kind) if field.name not in (*given, "id")]  # type: ignore[arg-type]
    return kind(id=frame[id_column].to_numpy(), **given, **{name: frame[name].to_numpy() for name in names})  # type: ignore[call-arg]


class ScenarioData:
    """Raises InputError if the settings do not fit the data."""

    def __init__(self, data: Extract, settings: Settings) -> None:
        if not len(data.tables["nodes"]):
            raise InputError(
                "the data set has no nodes. Name a grid as `dataset.path`, and list this file under `dataset.add`."
            )
        self.data, self.settings = data, settings
        self.steps = _chosen_steps(data.tables["steps"], settings)
        self.tables = tables = changed(data.tables, settings.changes, settings.zones)
        ramp_h = self.steps["ramp_hours"].to_numpy()
        tables["lines"] = within_angle_limits(tables["lines"])
        tables["plants"], self.cost_steps = cost_curves(
            modelled_plants(tables, settings, ramp_h.min()), tables["cost_steps"], settings
        )
        self.zones: list[str] = tables["nodes"]["zone"].unique(maintain_order=True).to_list()
        self.trading = trading(tables, self.zones, settings.ntc.source == "table")
        bid_nodes, self.bids = with_places(tables["demand_bids"], "node")
        self.own_bids = places(bid_nodes["node"], tables["nodes"]["node"])
        self.set_points = SetPointData(data, tables)
        self.system = self._system()
        self._columns: dict[tuple[str, str], tuple[Ints, Ints]] = {}
        problems = [
            *misfits(self.system, settings, data.names, ramp_h),
            *self._price_misfits(),
            *self._domain_misfits(),
        ]
        if problems:
            raise InputError("\n  ".join(problems))

    def _system(self) -> System:
        tables, redispatch = self.tables, self.settings.redispatch
        nodes, plants, heat = tables["nodes"], tables["plants"], tables["heat_units"]
        zone_of = dict(zip(nodes["node"], nodes["zone"], strict=True))
        for name in ("lines", "links"):
            tables[name] = tables[name].with_columns(
                pl.col(f"{end}_node").replace_strict(zone_of).alias(f"{end}_zone") for end in ("from", "to")
            )
        watched = redispatch.monitored_zones or []
        monitored = (
            pl.col("line").is_in(redispatch.monitored_lines or [])
            | pl.col("from_zone").is_in(watched)
            | pl.col("to_zone").is_in(watched)
        )
        tables["lines"] = lines = tables["lines"].with_columns(
            monitored=monitored | (redispatch.monitored_zones is None and redispatch.monitored_lines is None)
        )

        def ends(frame: pl.DataFrame) -> dict[str, Ints]:
            return {end: places(frame[end], nodes["node"]) for end in ("from_node", "to_node")}

        areas = nodes["control_area"].unique(maintain_order=True)
        heat_areas = self.data.tables["heat_units"]["heat_area"].unique(maintain_order=True)
        storages = plants.with_row_index("place").filter("is_storage")
        groups = tables["contingencies"].group_by("contingency", maintain_order=True).agg("line")
        elastic = np.setdiff1d(np.arange(len(nodes) if self.settings.demand.elasticity else 0), self.own_bids)
        return System(
            zones=ids(self.zones),
            control_areas=ids(areas),
            heat_areas=ids(heat_areas),
            nodes=_record(
                Nodes,
                nodes,
                "node",
                zone=places(nodes["zone"], self.zones),
                control_area=places(nodes["control_area"], areas),
                in_use=self._nodes_in_use(),
            ),
            lines=_record(Lines, lines, "line", **ends(lines)),
            outage_groups={name: tuple(members) for name, members in groups.iter_rows()},
            links=_record(Links, tables["links"], "link", **ends(tables["links"])),
            plants=_record(Plants, plants, "plant", node=places(plants["node"], nodes["node"])),
            cost_steps=self.cost_steps,
            storages=_record(Storages, storages, "plant", plant=storages["place"].to_numpy().astype(np.intp)),
            heat_units=_record(
                HeatUnits,
                heat,
                "unit",
                heat_area=places(heat["heat_area"], heat_areas),
                plant=np.where(heat["kind"] == "chp", places(heat["plant"], plants["plant"]), -1),
                node=places(heat["node"], nodes["node"]),
            ),
            set_points=self.set_points.points,
            bid_node=np.append(self.own_bids, elastic),
            table_borders=self.trading.table,
            new_borders=self.trading.new,
            joint_limits=self.trading.joint,
            long_term_borders=self.trading.long_term,
            lost_allocations=tuple(self.trading.lost_allocations),
            given_hubs=given_hubs(tables, self.zones),
        )

    def _nodes_in_use(self) -> Bools:
        tables, series = self.tables, self.data.series_ids
        used = {*series.get("demand", ()), *series.get("demand_forecast", ())}
        used.update(tables["links"]["from_node"], tables["links"]["to_node"])
        used.update(*(tables[name]["node"].unique() for name in ("plants", "demand_bids", "heat_units")))
        used.update(tables["nodes"].filter(pl.col("demand_mw") != 0)["node"])
        return among(tables["nodes"]["node"].to_numpy(), used)

    def _price_misfits(self) -> Iterable[str]:
        plants, costs, demand = self.tables["plants"], self.settings.costs, self.settings.demand
        repriced = pl.col("fuel").is_in([*costs.fuel_prices, *self.data.series_ids.get("fuel_prices", [])])
        if len(
            lacking := plants.filter(repriced & (pl.col("fuel_per_mwh").is_null() | pl.col("fuel_price").is_null()))
        ):
            yield f"a changed fuel price needs an `efficiency` and a row in `fuels` for: {some(lacking['plant'])}."
        if costs.co2_price and not plants["emissions_t_per_mwh"].to_numpy().any():
            yield "`costs.co2_price` needs `emissions_t_per_mwh` in `plants`, or `co2_t_per_mwh` in `fuels`."
        if isinstance(demand.reference_price, dict) and (missing := set(self.zones) - set(demand.reference_price)):
            yield f"`demand.reference_price` lacks these zones: {some(sorted(missing))}."
        if unknown := set(plants["profile"].drop_nulls()) - set(self.data.series_ids.get("availability", [])):
            yield f"these profiles have no availability series: {some(sorted(unknown))}."

    def _domain_misfits(self) -> Iterable[str]:
        rows = self.tables["domain_rows"]
        if (
            self.settings.market == "fbmc"
            and self.settings.fbmc.domain == "given"
            and len(self.system.given_hubs.id)
            and not rows["step"].has_nulls()
        ):
            uncovered = self.steps.filter(~pl.col("step").is_in(rows["step"].unique().to_list()))
            if len(uncovered):
                yield (
                    f"the given domain has no rows for {uncovered['time'][0]} UTC."
                    " Add them, or narrow `start` and `end`."
                )

    def series(self, first: int, stop: int, forecast: bool) -> Series:
        """`first` and `stop` count from the scenario's first step."""
        system, plants, steps = self.system, self.tables["plants"], self.steps[first:stop]
        first, stop = steps["step"][0], steps["step"][-1] + 1

        def read(name: str, owner: str, owners: Iterable[str | None], otherwise: Floats) -> Floats:
            values = np.tile(otherwise.astype(float), (stop - first, 1))
            for each in (name, f"{name}_forecast")[: 1 + forecast]:
                if each in self.data.series_ids:
                    if (each, owner) not in self._columns:
                        column = places(owners, self.data.series_ids[each])
                        self._columns[each, owner] = np.flatnonzero(column >= 0), column[column >= 0]
                    target, source = self._columns[each, owner]
                    values[:, target] = self.data.series(each, first, stop)[:, source]
            return values

        ones, capacity = np.ones(len(plants)), system.plants.capacity_mw
        share = read("availability", "profile", plants["profile"].fill_null(plants["plant"]), ones).clip(0)
        available = capacity * plants["availability"].to_numpy() * share
        least_mw, scale = plants["min_output_mw"].to_numpy(), plants["scale"].to_numpy()
        if "max_output" in self.data.series_ids:
            available = np.fmin(available, read("max_output", "plant", plants["plant"], np.nan * ones) * scale)
        if "min_output" in self.data.series_ids:
            given_mw = read("min_output", "plant", plants["plant"], np.nan * ones) * scale
            least_mw = np.where(np.isnan(given_mw), least_mw, given_mw * ~plants["relaxed"].to_numpy())
        chp = available * plants["chp_share"].to_numpy() * read("heat_profile", "plant", plants["data_zone"], ones)
        must_run = np.maximum(chp, capacity * read("must_run", "plant", plants["plant"], 0 * ones))
        demand, bids = self._demand(
            read("demand", "node", system.nodes.id, self.tables["nodes"]["demand_mw"].to_numpy()), first, stop
        )
        ntc = by_step(self.trading.ntc_rows, "capacity_mw", self.trading.ntc_places, first, stop)
        joint = by_step(
            self.trading.joint_rows,
            "capacity_mw",
            len(system.joint_limits.id) - len(self.trading.shared_place),
            first,
            stop,
        )
        reserve_up, reserve_down = (
            self._reserve(name, share_, demand, read)
            for name, share_ in (
                ("reserve_up", self.settings.reserves.up_share),
                ("reserve_down", self.settings.reserves.down_share),
            )
        )
        return Series(
            step=np.arange(first, stop),
            duration_h=steps["duration_hours"].to_numpy(),
            weight_h=steps["weight_hours"].to_numpy(),
            ramp_h=steps["ramp_hours"].to_numpy(),
            energy_h=steps["energy_hours"].to_numpy(),
            start_weight=steps["start_weight"].to_numpy(),
            demand_mw=demand - sum_by(bids[3], system.bid_node, len(system.nodes.id)),
            available_mw=available,
            min_mw=np.minimum(least_mw, np.where(system.plants.committed, np.inf, available)),
            must_run_mw=np.minimum(must_run, available).clip(0),
            marginal_cost=self._marginal_cost(read),
            inflow_mw=read("inflow", "storage", system.storages.id, np.zeros(len(system.storages.id))).clip(0)
            * scale[system.storages.plant],
            set_point=self.set_points.values(first, stop),
            bid_max_price=bids[0],
            bid_price_slope=bids[1],
            bid_max_mw=bids[2],
            line_rating=read("line_ratings", "line", system.lines.id, np.ones(len(system.lines.id))),
            ntc_mw=ntc[:, self.trading.ntc_place],
            joint_ntc_mw=np.hstack([joint, ntc[:, self.trading.shared_place]]),
            long_term_mw=by_step(
                self.trading.long_term_rows, "capacity_mw", len(system.long_term_borders.from_zone), first, stop
            ),
            heat_demand_mw=read("heat_demand", "area", system.heat_areas, np.zeros(len(system.heat_areas))),
            reserve_up_mw=reserve_up,
            reserve_down_mw=reserve_down,
            observed_net_position_mw=read(
                "observed_net_positions", "zone", system.zones, np.full(len(system.zones), np.nan)
            ),
            observed_flow_mw=read("observed_flows", "line", system.lines.id, np.full(len(system.lines.id), np.nan)),
        )

    def _by_node(self, value: float | Mapping[str, float]) -> Floats:
        return np.array([value.get(zone, 1.0) if isinstance(value, Mapping) else value for zone in self.zones])[
            self.system.nodes.zone
        ]

    def _demand(self, demand_mw: Floats, first: int, stop: int) -> tuple[Floats, list[Floats]]:
        """Scaled demand; and by bid its top price, slope, size, and the fixed demand that it replaces.

        An elastic curve passes through the data's demand at the reference price (Cai, ch. 3, appendix I).
        """
        scale, options, count = (
            self._by_node(self.settings.changes.scale_demand),
            self.settings.demand,
            len(self.own_bids),
        )
        price, slope, most = (
            by_step(self.bids, column, count, first, stop) for column in ("max_price", "price_slope", "max_mw")
        )
        factor = scale[self.own_bids]
        bids = [price, ratio(slope, factor), np.where(factor > 0, most, 0) * factor, 0 * price]
        if options.elasticity and options.reference_price:
            node = self.system.bid_node[count:]
            reference, bought = self._by_node(options.reference_price)[node], (demand_mw * scale)[:, node].clip(0)
            curves = [
                0 * bought + reference * (1 - 1 / options.elasticity),
                ratio(reference, -options.elasticity * bought),
                np.where(bought > 0, np.inf, 0),
                bought,
            ]
            bids = [np.hstack(pair) for pair in zip(bids, curves, strict=True)]
        return demand_mw * scale, bids

    def _marginal_cost(self, read: Any) -> Floats:
        """The data's cost holds at the prices in `fuels`; other prices add their difference."""
        plants, costs, fuels = self.tables["plants"], self.settings.costs, self.tables["fuels"]
        own = (
            read("marginal_costs", "plant", plants["plant"], plants["marginal_cost"].to_numpy())
            + plants["added_cost"].to_numpy()
        )
        listed_fuel = plants["fuel_price"].fill_null(0).to_numpy()
        listed_co2 = np.array([fuels.filter(pl.col("fuel") == CO2)["price"].sum()])
        fuel, co2 = (
            read("fuel_prices", "plant", plants["fuel"], listed_fuel),
            read("fuel_prices", CO2, [CO2], listed_co2),
        )
        for name, price in costs.fuel_prices.items():
            fuel[:, self.system.plants.fuel == name] = price
        co2 = co2 if costs.co2_price is None else costs.co2_price
        fuel_per_mwh = plants["fuel_per_mwh"].fill_null(0).to_numpy()
        return np.asarray(
            own + (fuel - listed_fuel) * fuel_per_mwh + (co2 - listed_co2) * self.system.plants.emissions_t_per_mwh
        )

    def _reserve(self, name: str, share: float, demand_mw: Floats, read: Any) -> Floats:
        """By zone. Where a layout splits a zone, its requirement follows the flexible capacity."""
        nodes, plants, data_zone = self.system.nodes, self.system.plants, self.tables["nodes"]["data_zone"]
        old = places(data_zone, self.data.tables["nodes"]["zone"].unique(maintain_order=True))
        flexible_mw = sum_by((plants.capacity_mw * plants.flexible).clip(0)[None], plants.node, len(old))
        by_node = read(name, "node", data_zone, np.zeros(len(old))) * shares(flexible_mw, old, old.max() + 1)
        return sum_by(by_node + share * demand_mw.clip(0), nodes.zone, len(self.zones))

    def given_domain(self, first: int, stop: int) -> GivenDomain | None:
        if self.settings.market != "fbmc" or self.settings.fbmc.domain != "given":
            return None
        return given_domain(self.tables, self.system.given_hubs, self.steps["step"][first:stop].to_list())


def given_hubs(tables: Mapping[str, pl.DataFrame], zones: list[str]) -> GivenHubs:
    hubs, links = tables["domain_ptdfs"]["hub"].unique().sort(), tables["links"]
    at_from, at_to = (places(hubs, links[column]) for column in ("from_hub", "to_hub"))
    return GivenHubs(ids(hubs), places(hubs, zones), np.maximum(at_from, at_to), at_to >= 0)


def given_domain(tables: Mapping[str, pl.DataFrame], hubs: GivenHubs, steps: list[int]) -> GivenDomain:
    """A step with rows of its own uses only those."""
    rows, ptdfs = (
        tables[name].with_columns(pl.col("step").fill_null(-1)).filter(pl.col("step").is_in([-1, *steps]))
        for name in ("domain_rows", "domain_ptdfs")
    )
    timed = set(rows["step"])
    asked = pl.DataFrame(
        {"step": [step if step in timed else -1 for step in steps]}, schema={"step": pl.Int32}
    ).with_row_index("at")
    rows = asked.join(rows, on="step", maintain_order="left_right").with_columns(
        place=pl.int_range(pl.len()).over("at")
    )
    cell, shape = (
        (rows["at"].to_numpy(), rows["place"].to_numpy()),
        (len(steps), int(rows["place"].to_numpy().max(initial=0)) + 1),
    )

    def padded(column: pl.Series, filler: object) -> Any:
        values = np.full(shape, filler, dtype=object if column.dtype == pl.String else float)
        values[cell] = column.to_numpy()
        return values

    entries, ptdf = rows.join(ptdfs, on=["step", "cnec"]), np.zeros((*shape, len(hubs.id)))
    ptdf[entries["at"].to_numpy(), entries["place"].to_numpy(), places(entries["hub"], hubs.id)] = entries[
        "ptdf"
    ].to_numpy()
    passed_on = {name: padded(rows[name], np.nan) for name in ("fmax_mw", "frm_mw", "fref_mw", "amr_mw")}
    direction = padded(1.0 - 2 * (rows["direction"] == "reverse").cast(pl.Float64), 1)
    return GivenDomain(
        padded(rows["line"], None),
        padded(rows["outage"], None),
        direction,
        ptdf,
        padded(rows["ram_mw"], np.inf),
        **passed_on,
    )


def _chosen_steps(steps: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    span = f"the data has {len(steps):,} steps, from {steps['time'][0]} to {steps['time'][-1]} UTC"
    if settings.steps is not None:
        if settings.steps[1] > len(steps):
            raise InputError(f"`steps` ends at {settings.steps[1]:,}, but {span}. Lower it.")
        return steps[settings.steps[0] : settings.steps[1]]
    start, end = (to_utc(moment) if moment else None for moment in (settings.start, settings.end))
    finish = steps.select(pl.col("time") + pl.duration(seconds=pl.col("duration_hours") * 3600))["time"][-1]
    chosen = steps.filter(pl.col("time") >= (start or steps["time"][0]), pl.col("time") < (end or finish))
    if not len(chosen) or (start and start < steps["time"][0]) or (end and end > finish):
        raise InputError(
            f"the period from {start or 'the start'} to {end or 'the end'} UTC is not covered: {span}."
            " Add data, or change the period."
        )
    return chosen
