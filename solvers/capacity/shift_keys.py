"""Generation shift keys: where in a zone a change of net position happens (Weinhold 2022, 4.4.5)."""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints, ratio, sum_by
from gridmart.solvers.system.areas import Areas
from gridmart.solvers.system.components import System
from gridmart.solvers.system.linked import LinkedGrid
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.settings import Gsk


@dataclass(frozen=True)
class ShiftKeys:
    weight: Floats  # (1 or steps, nodes); sums to 1 in each price area
    area_of_node: Ints
    notes: tuple[str, ...]

    def of_area(self, area: int) -> Floats:
        return np.asarray(self.weight * (self.area_of_node == area))

    def zonal_ptdf(self, linked: LinkedGrid, areas: Ints) -> Floats:
        """(1 or steps, lines, areas)."""
        patterns = self.weight[:, None, :] * (self.area_of_node == areas[:, None])
        flows, _ = linked.sensitivities(patterns.reshape(-1, len(self.area_of_node)))
        return flows.reshape(len(self.weight), len(areas), flows.shape[1]).transpose(0, 2, 1)


def shift_keys(system: System, choice: Gsk | dict[str, Gsk], base: Result, areas: Areas, used: Ints) -> ShiftKeys:
    """A fallback is reported for the areas that are `used`."""
    area, count = areas.of_node, len(areas.id)
    zones = system.zones[areas.zone]
    methods = np.array([choice.get(name, "capacity") if isinstance(choice, dict) else choice for name in zones])
    reached = 1.0 * ~areas.cut_off
    weight = np.zeros((1, len(area)))
    for method in np.unique(methods):
        weight = weight + _weights(system, method, base) * (methods[area] == method) * reached
    flat = np.abs(sum_by(weight, area, count)) < 1e-3
    weight = np.where(flat[:, area], reached, weight)
    notes = tuple(
        f"The '{methods[each]}' shift key of zone {areas.id[each]} sums to zero in some steps;"
        " a flat one is used there."
        for each in used
        if flat[:, each].any()
    )
    return ShiftKeys(ratio(weight, sum_by(weight, area, count)[:, area]), area, notes)


def _weights(system: System, method: str, base: Result) -> Floats:
    plants, nodes = system.plants, len(system.nodes.id)
    if method == "flat":
        return np.ones((1, nodes))
    if method == "table":
        return system.nodes.shift_key[None]
    if method == "injection":
        return base.balances.injection_mw
    output = base.dispatch.generation_mw
    by_plant = {"capacity": plants.capacity_mw[None], "dispatch": output, "headroom": plants.capacity_mw - output}[
        method
    ]
    return sum_by(np.maximum(by_plant, 0) * plants.flexible, plants.node, nodes)
