"""Generation shift keys: where in a zone a change of net position happens (Weinhold 2022, 4.4.5)."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Ints, ratio, sum_by
from solvers.results import Result
from solvers.settings import Gsk
from solvers.system import System


@dataclass(frozen=True)
class ShiftKeys:
    weight: Floats  # (1 or steps, nodes); sums to 1 in each zone
    notes: tuple[str, ...]

    def zonal_ptdf(self, system: System, zones: Ints) -> Floats:
        """(1 or steps, lines, zones)."""
        patterns = self.weight[:, None, :] * (system.nodes.zone == zones[:, None])
        flows = system.grid.sensitivities(patterns.reshape(-1, len(system.nodes.id)))
        return flows.reshape(len(self.weight), len(zones), len(system.lines.id)).transpose(0, 2, 1)


def main_islands(system: System) -> Ints:
    """By zone: the AC island with most of its flexible capacity, and then most of its nodes."""
    zone, island, plants = system.nodes.zone, system.grid.island, system.plants
    size = np.zeros((len(system.zones), system.grid.island_count))
    np.add.at(size, (zone, island), 1e-3 + np.bincount(plants.node, plants.capacity_mw * plants.flexible, len(zone)))
    return np.asarray(size.argmax(axis=1))


def shift_keys(system: System, choice: Gsk | dict[str, Gsk], base: Result, zones: Ints) -> ShiftKeys:
    """A shift stays on the zone's main island, since it could not reach another through AC lines."""
    zone, count = system.nodes.zone, len(system.zones)
    methods = np.array([choice.get(name, "capacity") if isinstance(choice, dict) else choice for name in system.zones])
    on_main = (system.grid.island == main_islands(system)[zone]).astype(float)
    weight = np.zeros((1, len(zone)))
    for method in np.unique(methods):
        weight = weight + _weights(system, method, base) * (methods[zone] == method) * on_main
    flat = np.abs(sum_by(weight, zone, count)) < 1e-3
    weight = np.where(flat[:, zone], on_main, weight)
    notes = tuple(
        f"The '{methods[z]}' shift key of zone {system.zones[z]} sums to zero in some steps; a flat one is used there."
        for z in zones
        if flat[:, z].any()
    )
    return ShiftKeys(ratio(weight, sum_by(weight, zone, count)[:, zone]), notes)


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
