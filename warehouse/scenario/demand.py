"""A scenario's demand: scaled, and as curves where there are bids or an elasticity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints, ratio
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.scenario.changes import Tables
from gridmart.warehouse.scenario.extract import Extract, Timed, places


@dataclass(frozen=True)
class DemandCurves:
    """(steps, bids)."""

    max_price: Floats
    price_slope: Floats
    max_mw: Floats
    replaced_mw: Floats  # the fixed demand that a curve stands for

    def followed_by(self, other: "DemandCurves") -> "DemandCurves":
        return DemandCurves(**{name: np.hstack([values, vars(other)[name]]) for name, values in vars(self).items()})


class DemandData:
    def __init__(self, data: Extract, tables: Tables, settings: Settings) -> None:
        self.settings, self.node_zones = settings, tables["nodes"]["zone"].to_list()
        self.bids = Timed.of(data, "demand_bids", "node")
        self.bidding = places(self.bids.keys["node"], tables["nodes"]["node"])
        candidates = np.arange(len(self.node_zones) if settings.demand.elasticity else 0)
        self.elastic = np.setdiff1d(candidates, self.bidding)
        self.bid_node: Ints = np.append(self.bidding, self.elastic)
        self.scale = self._by_node(settings.changes.scale_demand)

    def _by_node(self, value: float | Mapping[str, float]) -> Floats:
        if isinstance(value, Mapping):
            return np.array([value.get(zone, 1.0) for zone in self.node_zones])
        return np.full(len(self.node_zones), value)

    def curves(self, scaled_mw: Floats, first: int, stop: int) -> DemandCurves:
        """The data's bids, and then the elastic nodes'."""
        price, slope, most_mw = self.bids.by_step(first, stop, "max_price", "price_slope", "max_mw")
        scale = self.scale[self.bidding]
        own = DemandCurves(price, ratio(slope, scale), np.where(scale > 0, most_mw, 0) * scale, np.zeros(price.shape))
        elasticity, reference_price = self.settings.demand.elasticity, self.settings.demand.reference_price
        if not elasticity or not reference_price:
            return own
        # A curve passes through the data's demand at the reference price (Cai, ch. 3, appendix I).
        reference, bought_mw = self._by_node(reference_price)[self.elastic], scaled_mw[:, self.elastic].clip(0)
        elastic = DemandCurves(
            max_price=np.zeros(bought_mw.shape) + reference * (1 - 1 / elasticity),
            price_slope=ratio(reference, -elasticity * bought_mw),
            max_mw=np.where(bought_mw > 0, np.inf, 0),
            replaced_mw=bought_mw,
        )
        return own.followed_by(elastic)
