"""A seeded, invented power system in the shape of Central Europe: wind in the north, load in the south.

Each line can carry the flows that arise when every zone serves itself without wind or sun, so no
load need ever be lost. Wind and trade then congest it.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl
from scipy import sparse
from scipy.signal import lfilter
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay, KDTree

from gridmart.errors import InputError
from gridmart.solvers.algebra.arrays import Floats, Ints

DEMO_RATING_FACTOR, DEMO_WEAR_PER_MWH = 1.3, 3.0
START = datetime(2025, 1, 12, 23)  # UTC; a Monday in Central Europe
KM_PER_DEGREE = np.array([71.0, 111.0])  # of longitude and latitude
CIRCUIT_MW, OHM_PER_KM, BASE_OHM = 1400.0, 0.25, 380.0**2 / 100
# A rough convex outline as (lon, lat), the share of the nodes, and the shares of the thermal technologies.
ZONES = {
    "DE": (
        [(7.2, 53.6), (9.2, 54.6), (13.8, 53.9), (14.4, 51.4), (12.2, 48.2), (7.9, 47.8), (6.5, 51.0)],
        0.40,
        (0, 0.2, 0.2, 0.45, 0.15),
    ),
    "FR": ([(2.2, 50.7), (7.2, 48.9), (6.0, 46.0), (2.0, 46.0), (1.0, 48.8)], 0.22, (0.5, 0, 0.05, 0.3, 0.15)),
    "PL": (
        [(14.9, 53.8), (18.5, 54.5), (22.0, 53.0), (21.5, 50.0), (18.8, 50.1), (15.4, 51.3)],
        0.18,
        (0, 0.2, 0.45, 0.2, 0.15),
    ),
    "CZ": ([(13.1, 50.1), (15.0, 50.7), (18.2, 49.7), (16.8, 49.0), (14.0, 48.9)], 0.10, (0.25, 0.3, 0.1, 0.2, 0.15)),
    "AT": ([(11.2, 47.1), (13.8, 48.3), (16.7, 48.5), (16.0, 46.9), (13.5, 46.7)], 0.10, (0, 0, 0, 0.8, 0.2)),
}
THERMAL = {
    "nuclear": (12, 0),
    "lignite": (48, 1.05),
    "hard coal": (68, 0.82),
    "gas": (88, 0.37),
    "peaker": (135, 0.55),
}  # cost and CO2


@dataclass(frozen=True)
class Size:
    nodes: int
    hours: int
    lines: int
    plants: int
    storages: int
    links: int

    @staticmethod
    def of(
        nodes: int = 100,
        hours: int = 168,
        lines: int | None = None,
        plants: int | None = None,
        storages: int | None = None,
        links: int | None = None,
    ) -> "Size":
        storages = nodes // 16 if storages is None else storages
        size = Size(
            nodes,
            hours,
            lines or round(1.7 * nodes),
            plants or 2 * nodes + storages,
            storages,
            max(1, nodes // 100) if links is None else links,
        )
        if (
            nodes < 20
            or hours < 1
            or not nodes <= size.lines <= 2.4 * nodes
            or size.plants - storages < 40
            or not 0 <= size.links <= nodes // 5
            or storages < 0
        ):
            raise InputError(
                "A synthetic case needs 20 nodes or more, 1 to 2.4 lines and up to 0.2 links a node,"
                " 40 plants beside its storages, and an hour."
            )
        return size


def demo_case() -> dict[str, pl.DataFrame]:
    """The default case with a grid that is congested but sound, and with storages that wear."""
    case = generate(Size.of(), seed=1)
    wear = pl.when(pl.col("storage_mwh") > 0).then(DEMO_WEAR_PER_MWH).otherwise("marginal_cost")
    return case | {
        "lines": case["lines"].with_columns((pl.col("capacity_mw") * DEMO_RATING_FACTOR).round()),
        "plants": case["plants"].with_columns(marginal_cost=wear),
    }


def generate(size: Size, seed: int) -> dict[str, pl.DataFrame]:
    rng = np.random.default_rng(seed)
    place, zone = _nodes(size.nodes, rng)
    north = (place[:, 1] - 46) / 8.6
    names = np.array([f"{list(ZONES)[z]}{index + 1:0{len(str(size.nodes))}}" for index, z in enumerate(zone)])
    time = pl.Series("time", [START + timedelta(hours=hour) for hour in range(size.hours)])

    weight = rng.lognormal(0, 0.4, size.nodes) * (1.7 - 1.2 * north)
    demand = _load_shape(size.hours)[:, None] * weight / weight.sum() * 110_000 * np.sqrt(size.nodes / 100)
    plants, node = _plants(size, zone, north, demand.max(axis=0), rng)
    plants = plants.with_columns(node=names[node]).with_columns(
        plant=pl.format("{} {} {}", "node", "technology", pl.int_range(1, pl.len() + 1).over("node", "technology"))
    )
    variable = plants["variable"].to_numpy()
    share = _weather(size.hours, place[node[variable]], plants["technology"].to_numpy()[variable] == "wind", rng)

    thermal = np.bincount(
        node, plants["capacity_mw"].to_numpy() * plants["technology"].is_in(list(THERMAL)).to_numpy(), size.nodes
    )
    peak = demand.max(axis=0)
    self_supply = thermal * (np.bincount(zone, peak) / np.bincount(zone, thermal))[zone] - peak
    lines = _lines(size, place, zone, self_supply)
    links = _links(size, zone, place, rng)
    return {
        "nodes": pl.DataFrame(
            {
                "node": names,
                "zone": np.array(list(ZONES))[zone],
                "lat": place[:, 1].round(3),
                "lon": place[:, 0].round(3),
            }
        ),
        "lines": _named(lines, "line", names, ""),
        "links": _named(links, "link", names, " HVDC"),
        "plants": plants.select("plant", "node", pl.exclude("plant", "node")),
        "demand": pl.DataFrame(demand.round(1), schema=names.tolist(), orient="row").insert_column(0, time),
        "availability": pl.DataFrame(
            share.round(3), schema=plants["plant"].filter(variable).to_list(), orient="row"
        ).insert_column(0, time),
        "ntc": _ntcs(lines, zone),
    }


def _nodes(count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Evenly spread: each node is the farthest from the others of a few random points."""
    counts = np.diff(np.round(np.cumsum([0, *(share for _, share, _ in ZONES.values())]) * count)).astype(int)
    places: list[Floats] = []
    for (outline, _, _), wanted in zip(ZONES.values(), counts, strict=True):
        corners = np.array(outline)
        points = rng.uniform(corners.min(axis=0), corners.max(axis=0), (40 * wanted + 40, 2))
        for candidates in np.array_split(points[Delaunay(corners).find_simplex(points) >= 0], wanted):
            gaps = np.linalg.norm((candidates[:, None] - np.reshape(places, (1, -1, 2))) * KM_PER_DEGREE, axis=2)
            places.append(candidates[gaps.min(axis=1, initial=1e9).argmax()])
    return np.array(places), np.repeat(np.arange(len(ZONES)), counts)


def _load_shape(hours: int) -> Floats:
    hour = np.arange(hours)
    daily = 0.68 + 0.24 * np.exp(-(((hour % 24 - 10.5) / 4) ** 2)) + 0.3 * np.exp(-(((hour % 24 - 18) / 3) ** 2))
    return np.asarray(daily * np.where(hour // 24 % 7 >= 5, 0.85, 1) * (0.92 + 0.08 * np.cos(2 * np.pi * hour / 8760)))


def _weather(hours: int, place: Floats, is_wind: np.ndarray, rng: np.random.Generator) -> Floats:
    """Fronts cross from west to east and blow harder in the north."""
    hour, north = np.arange(hours)[:, None], (place[:, 1] - 46) / 8.6
    gusts = lfilter([0.3], [1, -0.95], rng.standard_normal((hours, 2)), axis=0)
    front = np.sin(2 * np.pi * (hour - 0.8 * place[:, 0]) / 110) + 0.4 * (
        gusts[:, :1] * north + gusts[:, 1:] * (1 - north)
    )
    wind = np.clip(((5.5 + 3.5 * north) * (1 + 0.35 * front) - 3) / 9, 0, 1) ** 2
    season = 0.55 - 0.25 * np.cos(2 * np.pi * (hour + 530) / 8760)
    sun = np.clip(np.cos((hour % 24 - 12 + (place[:, 0] - 15) / 15) * np.pi / 12) - 0.7 + season, 0, None) * np.clip(
        0.9 - 0.2 * front, 0.3, 1.1
    )
    return np.asarray(np.where(is_wind, wind, np.minimum(sun, 1)))


def _plants(
    size: Size, zone: Ints, north: Floats, peak_mw: Floats, rng: np.random.Generator
) -> tuple[pl.DataFrame, Ints]:
    generators, rows = size.plants - size.storages, []

    def scatter(technology: str, count: int, total_mw: float, weight: Floats, **columns: object) -> None:
        nodes = rng.choice(
            size.nodes, count, replace=count > int(np.count_nonzero(weight)) // 2, p=weight / weight.sum()
        )
        parts = rng.uniform(0.6, 1.4, count)
        cost, co2 = THERMAL.get(technology, (0, 0))
        for node, part in zip(nodes, parts / parts.sum(), strict=True):
            own = {
                "technology": technology,
                "capacity_mw": float(np.ceil(total_mw * part)),
                "marginal_cost": round(cost * rng.uniform(0.85, 1.15), 2),
            }
            rows.append({"at": node, **own, "emissions_t_per_mwh": float(co2), "variable": False, **columns})

    for index, (_, node_share, mix) in enumerate(ZONES.values()):
        for technology, share in zip(THERMAL, mix, strict=True):
            if share:
                scatter(
                    technology,
                    max(1, int(0.55 * generators * node_share * share)),
                    1.25 * share * peak_mw[zone == index].sum(),
                    (zone == index) * 1.0,
                )
    left = generators - len(rows)
    scatter("wind", left - left // 2, 0.65 * peak_mw.sum(), north**3 * np.where(zone == 0, 2, 1), variable=True)
    scatter("solar", left // 2, 0.4 * peak_mw.sum(), (1.05 - north) ** 2, variable=True)
    scatter("pumped storage", size.storages, 0.06 * peak_mw.sum(), (1.05 - north) ** 4, efficiency=0.76)
    frame, pumps = pl.DataFrame(rows, infer_schema_length=None), pl.when(pl.col("technology") == "pumped storage")
    return frame.with_columns(
        storage_mwh=pumps.then(pl.col("capacity_mw") * 7), charge_mw=pumps.then("capacity_mw")
    ).drop("at"), frame["at"].to_numpy()


def _lines(size: Size, place: Floats, zone: Ints, self_supply_mw: Floats) -> pl.DataFrame:
    """A spanning tree, two lines at every node, and then the shortest other edges, with tie lines favoured."""
    km = place * KM_PER_DEGREE
    corners = Delaunay(km).simplices
    start, end = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0).T
    length = np.linalg.norm(km[start] - km[end], axis=1)
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((length, (start, end)), shape=(size.nodes,) * 2))
    in_tree = np.asarray((tree + tree.T)[start, end]).ravel() > 0
    nearest = KDTree(km).query(km, 3)[1]
    close = (nearest[start] == end[:, None]).any(axis=1) | (nearest[end] == start[:, None]).any(axis=1)
    chosen = np.sort(np.lexsort([length * np.where(zone[start] == zone[end], 1, 0.7), ~close, ~in_tree])[: size.lines])
    start, end, length = start[chosen], end[chosen], 1.2 * length[chosen] + 1

    reactance = (length * OHM_PER_KM / BASE_OHM / 2).round(6)
    cells = np.tile(np.arange(len(start)), 2), np.append(start, end)
    incidence = sparse.csc_array((np.repeat([1.0, -1.0], len(start)), cells))[:, 1:]
    weighted = incidence * (1 / reactance)[:, None]
    flow = weighted @ spsolve((incidence.T @ weighted).tocsc(), self_supply_mw[1:])
    capacity = np.maximum(2 * CIRCUIT_MW, np.ceil(1.3 * np.abs(flow) / CIRCUIT_MW) * CIRCUIT_MW)
    return pl.DataFrame(
        {
            "start": start,
            "end": end,
            "reactance_pu": reactance,
            "resistance_pu": (reactance / 8).round(7),
            "capacity_mw": capacity,
        }
    )


def _links(size: Size, zone: Ints, place: Floats, rng: np.random.Generator) -> pl.DataFrame:
    """The first joins Germany's north and south; any others run from north to south at random."""
    german, by_latitude = np.flatnonzero(zone == 0), np.argsort(place[:, 1])
    start, end = (rng.choice(half, size.links, replace=False) for half in np.array_split(by_latitude, 2)[::-1])
    start[:1], end[:1] = german[place[german, 1].argmax()], german[place[german, 1].argmin()]
    return pl.DataFrame(
        {"start": start, "end": end, "capacity_mw": np.where(np.arange(size.links) == 0, 2000.0, 600.0)}
    )


def _named(branches: pl.DataFrame, column: str, names: np.ndarray, suffix: str) -> pl.DataFrame:
    ends = {
        f"{side}_node": pl.Series(names[branches[at].to_numpy()], dtype=pl.String)
        for side, at in (("from", "start"), ("to", "end"))
    }
    return branches.with_columns(**ends).select(
        pl.format(f"{{}}-{{}}{suffix}", *ends).alias(column), *ends, pl.exclude("start", "end", *ends)
    )


def _ntcs(lines: pl.DataFrame, zone: Ints) -> pl.DataFrame:
    """A quarter of each border's thermal rating."""
    names = np.array(list(ZONES))[zone]
    ties = pl.DataFrame(
        {"a": names[lines["start"].to_numpy()], "b": names[lines["end"].to_numpy()], "mw": lines["capacity_mw"]}
    ).filter(pl.col("a") != pl.col("b"))
    both_ways = pl.concat(
        ties.select(from_zone=first, to_zone=second, capacity_mw=pl.col("mw") / 4) for first, second in ("ab", "ba")
    )
    return both_ways.group_by("from_zone", "to_zone").sum().sort("from_zone", "to_zone")
