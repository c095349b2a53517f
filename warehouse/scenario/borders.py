"""The data's NTC table, carried over to a scenario's zones (Trepper et al. 2014, 5).

A border between parts of two old zones keeps their NTC, which the parts share as a joint limit.
Every other border between neighbours is new, and its NTC is computed from the grid.
What a scenario adds to the links on a border, or takes from them, it adds to the NTC or takes from it.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats, Ints, ids
from gridmart.solvers.system.components import Borders, JointLimits
from gridmart.warehouse.scenario.changes import Tables
from gridmart.warehouse.scenario.extract import Extract, Timed

Pair = tuple[int, int]


class _OldBorder(NamedTuple):
    place: int  # among the NTC table's borders
    name: str
    heirs: list[Pair]


@dataclass(frozen=True)
class Trading:
    table: Borders
    new: Borders
    joint: JointLimits
    long_term: Borders
    ntc_rows: Timed
    ntc_place: Ints  # the key that each border reads
    shared_place: Ints  # and each shared limit
    added_mw: Floats  # by border, for the scenario's changes to links
    shared_added_mw: Floats
    joint_rows: Timed
    long_term_rows: Timed
    long_term_place: Ints  # the heirs of one allocation share it equally
    lost_allocations: list[str]  # between zones that the scenario's layout does not have


def trading(data: Extract, tables: Tables, zones: list[str], uses_table: bool) -> Trading:
    nodes = tables["nodes"]
    zone_of = dict(zip(nodes["node"], map(zones.index, nodes["zone"]), strict=True))
    ends = {
        (zone_of[a], zone_of[b])
        for name in ("lines", "links")
        for a, b in tables[name].select("from_node", "to_node").iter_rows()
    }
    neighbours = {pair for a, b in ends if a != b for pair in ((a, b), (b, a))}
    origins = [set(nodes.filter(pl.col("zone") == zone)["data_zone"]) for zone in zones]

    def parts_of(old_zone: str) -> list[int]:
        return [zone for zone, origin in enumerate(origins) if origin == {old_zone}]

    def heirs(start: str, end: str) -> list[Pair]:
        pairs = list(product(parts_of(start), parts_of(end)))
        return [pair for pair in pairs if pair in neighbours] or pairs

    def allocation_heirs(start: str, end: str) -> list[Pair]:
        return [(zones.index(start), zones.index(end))] if start in zones and end in zones else heirs(start, end)

    ntc_rows = Timed.of(data, "ntc", "from_zone", "to_zone", where=pl.col("from_zone") != pl.col("to_zone"))
    inherited = [
        _OldBorder(place, f"{start} to {end}", heirs(start, end)) for place, start, end in ntc_rows.keys.iter_rows()
    ]
    new = sorted((a, b) for a, b in neighbours if origins[a] == origins[b] or len(origins[a]) + len(origins[b]) > 2)
    added_mw = _links_mw(tables["links"], zone_of)
    added_mw.subtract(_links_mw(data.tables["links"], zone_of))
    known = {*new, *(pair for border in inherited for pair in border.heirs)}
    if inherited:
        inherited += [_OldBorder(-1, "", [pair]) for pair in sorted(neighbours - known) if added_mw[pair] > 1e-6]
    shared = [border for border in inherited if len(border.heirs) > 1 and uses_table]
    joint_rows = Timed.of(data, "joint_ntc", "name")
    names = joint_rows.keys
    listed = tables["joint_ntc"].join(names, on="name", maintain_order="left").select("place", "from_zone", "to_zone")
    members = [(limit, pair) for limit, start, end in listed.iter_rows() for pair in heirs(start, end)]
    members += [(limit, pair) for limit, border in enumerate(shared, start=len(names)) for pair in border.heirs]
    joint = _borders([pair for _, pair in members])
    long_term_rows = Timed.of(data, "long_term_allocations", "from_zone", "to_zone")
    allocated = [
        _OldBorder(place, f"{start} to {end}", allocation_heirs(start, end))
        for place, start, end in long_term_rows.keys.iter_rows()
    ]
    sold = tables["long_term_allocations"].filter(pl.col("capacity_mw") > 0).select("from_zone", "to_zone")
    sold_names = {f"{start} to {end}" for start, end in sold.iter_rows()}
    return Trading(
        table=_borders([pair for border in inherited for pair in border.heirs]),
        new=_borders(new),
        joint=JointLimits(
            ids([*names["name"], *(border.name for border in shared)]),
            _ints([limit for limit, _ in members]),
            joint.from_zone,
            joint.to_zone,
        ),
        long_term=_borders([pair for border in allocated for pair in border.heirs]),
        ntc_rows=ntc_rows,
        ntc_place=_ints([border.place for border in inherited for _ in border.heirs]),
        shared_place=_ints([border.place for border in shared]),
        added_mw=np.array([added_mw[pair] for border in inherited for pair in border.heirs], dtype=float),
        shared_added_mw=np.array([sum(added_mw[pair] for pair in border.heirs) for border in shared], dtype=float),
        joint_rows=joint_rows,
        long_term_rows=long_term_rows,
        long_term_place=_ints([border.place for border in allocated for _ in border.heirs]),
        lost_allocations=[border.name for border in allocated if not border.heirs and border.name in sold_names],
    )


def _links_mw(links: pl.DataFrame, zone_of: dict[str, int]) -> Counter[Pair]:
    by_border: Counter[Pair] = Counter()
    for start, end, forward_mw, reverse_mw in links.select(
        "from_node", "to_node", "capacity_mw", "reverse_capacity_mw"
    ).rows():
        by_border[zone_of[start], zone_of[end]] += forward_mw
        by_border[zone_of[end], zone_of[start]] += max(reverse_mw, 0)
    return by_border


def _ints(values: list[int]) -> Ints:
    return np.array(values, dtype=np.intp)


def _borders(pairs: list[Pair]) -> Borders:
    return Borders(_ints([start for start, _ in pairs]), _ints([end for _, end in pairs]))
