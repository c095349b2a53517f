"""Generation shift keys: where in a zone a change of net position happens (Weinhold 2022, 4.4.5)."""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints, ratio, sum_by
from gridmart.solvers.system.areas import Areas
from gridmart.solvers.system.linked import LinkedGrid
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.settings import Gsk
from gridmart.solvers.system.window import Window

WITHOUT_BASE_CASE = ("flat", "table", "capacity", "available")
RUNNING_MW = 1e-3


@dataclass(frozen=True)
class Schedules:
    """What shift keys need of a base case."""

    generation_mw: Floats  # (steps, plants)
    online: Floats
    injection_mw: Floats  # (steps, nodes)

    @staticmethod
    def of(base: Result) -> "Schedules":
        return Schedules(base.dispatch.generation_mw, base.dispatch.online, base.balances.injection_mw)


def methods_in(choice: Gsk | dict[str, Gsk]) -> set[str]:
    return set(choice.values()) if isinstance(choice, dict) else {choice}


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


def shift_keys(
    window: Window, choice: Gsk | dict[str, Gsk], base: Schedules | None, areas: Areas, used: Ints
) -> ShiftKeys:
    """A fallback is reported for the areas that are `used`."""
    area, count = areas.of_node, len(areas.id)
    zones = window.system.zones[areas.zone]
    methods = np.array([choice.get(name, "capacity") if isinstance(choice, dict) else choice for name in zones])
    reached = 1.0 * ~areas.cut_off
    weight = np.zeros((1, len(area)))
    for method in np.unique(methods):
        weight = weight + _weights(window, method, base) * (methods[area] == method) * reached
    flat = np.abs(sum_by(weight, area, count)) < 1e-3
    weight = np.where(flat[:, area], reached, weight)
    notes = tuple(
        f"The '{methods[each]}' shift key of zone {areas.id[each]} sums to zero in some steps;"
        " a flat one is used there."
        for each in used
        if flat[:, each].any()
    )
    return ShiftKeys(ratio(weight, sum_by(weight, area, count)[:, area]), area, notes)


def _weights(window: Window, method: str, base: Schedules | None) -> Floats:
    system, plants, series = window.system, window.system.plants, window.series
    if method == "flat":
        return np.ones((1, len(system.nodes.id)))
    if method == "table":
        return series.shift_key if series.shift_key.size else system.nodes.shift_key[None]
    if method in WITHOUT_BASE_CASE:
        by_plant = plants.capacity_mw[None] if method == "capacity" else series.available_mw
    else:
        assert base is not None
        if method == "injection":
            return base.injection_mw
        running = np.where(plants.committed, base.online, base.generation_mw > RUNNING_MW)
        by_plant = {
            "dispatch": base.generation_mw,
            "headroom": plants.capacity_mw - base.generation_mw,
            "online": series.available_mw * running,
        }[method]
    return sum_by(np.maximum(by_plant, 0) * plants.in_shift_key, plants.node, len(system.nodes.id))
