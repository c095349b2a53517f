"""Random small networks from PyPSA's own attribute tables, solved by both tools.

`python -m tests.random_pypsa FIRST STOP` compares the networks of that range of seeds, and prints what came of each.
"""

import logging
import operator
import re
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pypsa

from gridmart.errors import InputError
from tests.helpers import market, read

logging.getLogger("linopy").setLevel(logging.CRITICAL)
logging.getLogger("pypsa").setLevel(logging.CRITICAL)
pypsa.options.general.allow_network_requests = False

INF = np.inf
# By attribute, or component and attribute: how often it is set, and the values that it may take.
ORDINARY = {
    "active": (0.05, [False]),
    "p_nom": (1, [0, 20, 50, 50, 80, 80, 120, 120, INF]),
    "p_min_pu": (0.3, [-0.5, -1, 0.1, 0.2, 0.4]),
    "p_max_pu": (0.35, [0, 0.3, 0.5, 0.8, 0.9, 1, 1.2, 2]),
    "marginal_cost": (0.9, [-5, 0, 3, 10, 17, 25, 42, 60, 90]),
    "marginal_cost_quadratic": (0.05, [0.02, 0.1]),
    "p_set": (0.1, [0, 0, 5, 15]),
    "p_init": (0.25, [0, 10, 20]),
    "e_sum_min": (0.1, [0, 20, 60]),
    "e_sum_max": (0.15, [0, 70, 150]),
    "committable": (0.4, [True]),
    "start_up_cost": (0.5, [50, 400]),
    "shut_down_cost": (0.3, [30, 200]),
    "stand_by_cost": (0.3, [20, 150]),
    "min_up_time": (0.4, [1, 2, 3, 9]),
    "min_down_time": (0.4, [1, 2, 3]),
    "up_time_before": (0.5, [0, 0, 2, 5]),
    "down_time_before": (0.25, [1, 2, 5]),
    **dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), (0.3, [0, 0.1, 0.3, 0.6, 1])),
    **dict.fromkeys(("ramp_limit_start_up", "ramp_limit_shut_down"), (0.2, [0.2, 0.4, 0.7, 1])),
    "Generator.sign": (0.08, [0.001, 0.5, 2, -1]),
    "Generator.efficiency": (0.2, [0.4, 0.6]),
    "Generator.carrier": (0.7, ["gas", "onwind", "solar", "own"]),
    "Load.p_set": (1, [-10, 0, 20, 35, 50, 70, 90]),
    "Load.sign": (0.05, [1, -0.5]),
    "StorageUnit.p_min_pu": (0.4, [0, -0.5]),
    "StorageUnit.p_set": (0.08, [0, -5, 5]),
    "StorageUnit.sign": (0.03, [0.5, 2]),
    "StorageUnit.marginal_cost": (0.5, [0, 1, 8]),
    "max_hours": (0.8, [0, 0.5, 2, 6]),
    "efficiency_store": (0.6, [0, 0.7, 0.9]),
    "efficiency_dispatch": (0.6, [0.7, 0.9]),
    "standing_loss": (0.3, [0.02, 0.2]),
    "inflow": (0.3, [0, 4, 12, 60]),
    "cyclic_state_of_charge": (0.35, [True]),
    **dict.fromkeys(("p_dispatch_set", "p_store_set", "state_of_charge_set"), (0.07, [0, 0, 5])),
    "Link.p_min_pu": (0.6, [-1, -1, -0.4, 0.1]),
    "Link.p_max_pu": (0.2, [0, 0.5, 0.9]),
    "Link.p_set": (0.15, [0, -5, 10]),
    "Link.efficiency": (0.4, [0.8, 0.97]),
    "Link.marginal_cost": (0.4, [-1, 2, 12]),
    "e_nom": (1, [0, 10, 40, 40, 200, INF]),
    "e_min_pu": (0.2, [-0.5, 0, 0.1, 0.3]),
    "e_max_pu": (0.25, [0.4, 0.8, 1, 1.5]),
    "e_initial": (0.6, [0, 4, 10, 30]),
    "e_cyclic": (0.4, [True]),
    "e_set": (0.07, [0, 5, 5]),
    "Store.p_set": (0.06, [0, -5, 5]),
    "Store.sign": (0.03, [0.5, 2]),
    "Store.marginal_cost": (0.4, [-2, 0, 1, 8]),
    "Store.marginal_cost_quadratic": (0.005, [0.02]),
    "x": (1, [0.05, 0.1, 0.2, 0.35]),
    "Line.x": (1, [10, 25, 40, 80]),
    "r": (1, [0.01, 0.02, 0.05]),
    "s_nom": (1, [15, 30, 30, 60, 60, 150]),
    "s_max_pu": (0.25, [0.5, 0.7, 1.1]),
    "length": (1, [40, 120]),
    "num_parallel": (0.2, [0.5, 2]),
    "Line.type": (0.15, ["Al/St 240/40 2-bundle 220.0"]),
    "Transformer.type": (0.1, ["100 MVA 220/110 kV"]),
    "v_ang_max": (0.1, [0.5, 2, 30]),
    "tap_ratio": (0.3, [0.9, 1.1]),
    "tap_position": (0.3, [-2, 3]),
    "phase_shift": (0.3, [-2, 1, 3]),
    "phase_shift_min": (0.25, [-4, 1]),
    "phase_shift_max": (0.25, [-1, 2, 5]),
}
ORDINARY_SERIES = {
    *("Load.p_set", "Generator.p_max_pu", "Generator.p_min_pu", "Generator.p_set", "Generator.marginal_cost"),
    *("StorageUnit.p_max_pu", "StorageUnit.p_set", "StorageUnit.marginal_cost", "inflow", "s_max_pu", "Link.p_set"),
    *("p_dispatch_set", "p_store_set", "state_of_charge_set"),
    *("Link.p_max_pu", "Link.p_min_pu", "Link.efficiency", "Link.marginal_cost"),
    *("e_min_pu", "e_max_pu", "e_set", "Store.p_set", "Store.marginal_cost"),
}
# How often any other attribute is set, or any other one changes over time.
RARE, RARELY_A_SERIES = 0.005, 0.004
RARE_VALUES = {"float": [0, 0.5, 3], "int": [0, 1, 2], "boolean": [False, True], "string": ["PV"]}
COUNTS = {
    "Generator": (1, 3),
    "Load": (1, 3),
    "StorageUnit": (0, 2),
    "Store": (0, 1),
    "ShuntImpedance": (0, 1),
    "Line": (0, 4),
    "Transformer": (0, 1),
    "Link": (0, 2),
}
KEYS = 'market = "nodal"\nwindow_hours = 1000\ncosts = { lost_load = 1e5, dumped = 1e5 }\n'
# A generator that sheds load has a bound of 1e9, beside which the usual tolerances are worth whole cents.
EXACT_CLARABEL = {"solver": "CLARABEL", "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
OF_THE_NETWORK = ("name", "bus", "bus0", "bus1", "type", "carrier", "model", "control", "state_of_charge_initial")


@cache
def _table(component):
    return pypsa.Network().components[component].defaults.to_dict("index")


def _attributes(rng, snapshots, component):
    chosen = {}
    for name, row in _table(component).items():
        full = f"{component}.{name}"
        of_a_unit = component == "Link" and re.match("committable|ramp|p_init", name)
        often, values = ORDINARY.get(full) or (None if of_a_unit else ORDINARY.get(name)) or (RARE, None)
        if not row["status"].startswith("Input") or (values is None and name in OF_THE_NETWORK) or rng.random() > often:
            continue
        values = values or RARE_VALUES.get(row["type"], RARE_VALUES["float"])
        chosen[name] = values[rng.integers(len(values))]
        if row["varying"] and rng.random() < (0.6 if {name, full} & ORDINARY_SERIES else RARELY_A_SERIES):
            gaps = [np.nan] * 2 * len(values) if name.endswith("_set") and component != "Load" else []
            chosen[name] = pd.Series(rng.choice([*values, *gaps], len(snapshots)), snapshots, dtype=float)
    return chosen


def _component(rng, snapshots, component, whole_units):
    chosen = _attributes(rng, snapshots, component)
    chosen.pop("marginal_cost_quadratic" if whole_units else "committable", None)  # HiGHS cannot solve both at once
    if chosen.get("committable") and not (np.isfinite(chosen["p_nom"]) and np.min(chosen.get("p_min_pu", 0)) >= 0):
        chosen |= {"p_nom": 60, "p_min_pu": 0.3}
    for size in ("p_nom", "s_nom", "e_nom"):  # PyPSA fails on a fixed size for what is not extendable
        if not chosen.get(f"{size}_extendable"):
            chosen.pop(f"{size}_set", None)
    if not chosen.get("active", True):  # and on an energy limit of what is not active
        chosen = {name: value for name, value in chosen.items() if not name.startswith("e_sum")}
    if chosen.get("phase_shift_min", 0) > chosen.get("phase_shift_max", 0):
        chosen["phase_shift_max"] = 6
    if "overnight_cost" in chosen:
        chosen |= {"discount_rate": 0.05, "lifetime": 20}
    if chosen.get("maintainable"):
        chosen |= {"maintenance_duration": 0.25, "maintenance_events": 1, "p_nom": 50}
    if chosen.get("p_nom") == INF:
        chosen = {name: value for name, value in chosen.items() if not name.startswith("ramp")}
        chosen |= {"p_min_pu": -1} if np.max(chosen.get("p_min_pu", 0)) > 0 else {}
    if chosen.get("e_nom") == INF:
        chosen = {name: value for name, value in chosen.items() if not name.endswith("_pu")}
    if component == "StorageUnit":
        volume = min(chosen["p_nom"], 100) * chosen.get("max_hours", 1)
        chosen["state_of_charge_initial"] = volume * rng.choice([0, 0.5, 1])
    may_be_curved = component in ("Generator", "StorageUnit") and whole_units and not chosen.get("p_nom_extendable")
    if may_be_curved and 0 < chosen["p_nom"] < INF and rng.random() < 0.12:
        low, high = np.sort(rng.uniform(5, 80, 2))
        chosen["marginal_cost"] = {0: 0, rng.choice([0.3, 0.6]): low, 1: high}
    return chosen


def random_weightings(rng):
    steps = rng.integers(1, 7)
    hours = rng.choice([0.5, 1, 2, 4], steps) if rng.random() < 0.3 else np.full(steps, rng.choice([1, 1, 1, 0.25, 3]))
    times = pd.Timestamp("2030-01-01") + pd.to_timedelta(np.cumsum(hours) - hours, unit="h")
    factors = {
        name: rng.choice([0.5, 1, 5], steps) if rng.random() < 0.25 else 1.0
        for name in ("objective", "stores", "generators")
    }
    return pd.DataFrame({name: hours * factor for name, factor in factors.items()}, times.rename("snapshot"))


def random_components(rng, snapshots, prefix):
    """By component and name: the attributes. A dear plant and a sink at each bus make most draws feasible."""
    buses, whole_units = [f"{prefix} bus {index}" for index in range(rng.integers(1, 5))], rng.random() < 0.7
    carrier = "DC" if rng.random() < 0.04 else "AC"
    drawn = {"Bus": {bus: {"v_nom": 220, "carrier": carrier} for bus in buses}, "Generator": {}}
    for bus in buses:
        drawn["Generator"][f"{bus} peak"] = {"bus": bus, "p_nom": 500, "marginal_cost": rng.uniform(150, 300)}
        drawn["Generator"][f"{bus} sink"] = {
            "bus": bus,
            "p_nom": 500,
            "p_min_pu": -1,
            "p_max_pu": 0,
            "marginal_cost": -50,
        }
        if rng.random() < 0.05:
            drawn["Generator"][f"{bus} shedding"] = {"bus": bus, "p_nom": 1e9, "sign": 1e-3, "marginal_cost": 0.12}
    for component, (least, most) in COUNTS.items():
        is_branch = "bus0" in _table(component)
        for index in range(0 if is_branch and len(buses) == 1 else rng.integers(least, most + 1)):
            ends = dict(zip(("bus0", "bus1") if is_branch else ("bus",), rng.permutation(buses).tolist(), strict=False))
            attributes = ends | _component(rng, snapshots, component, whole_units)
            drawn.setdefault(component, {})[f"{prefix} {component} {index}"] = attributes
    if rng.random() < 0.5:
        _add_store_with_links(drawn, rng, snapshots, prefix, whole_units)
    return drawn


def _add_store_with_links(drawn, rng, snapshots, prefix, whole_units):
    """On a bus of its own. Most links are as plain as PyPSA-Eur's; the others are drawn like any link."""
    grid, own = list(drawn["Bus"]), f"{prefix} H2"
    drawn["Bus"][own] = {"v_nom": 220, "carrier": "H2"}
    drawn.setdefault("Store", {})[own] = {"bus": own} | _component(rng, snapshots, "Store", whole_units)
    first, second = rng.choice(grid), rng.choice(grid)
    for name, ends in (("in", (first, own)), ("out", (own, first if rng.random() < 0.85 else second))):
        plain = {"p_nom": rng.choice([10, 30]), "efficiency": rng.choice([0.6, 1]), "marginal_cost": rng.choice([0, 2])}
        attributes = plain if rng.random() < 0.7 else _component(rng, snapshots, "Link", whole_units)
        drawn.setdefault("Link", {})[f"{own} {name}"] = {"bus0": str(ends[0]), "bus1": str(ends[1])} | attributes


def network(weightings, draws):
    """One network that holds all the draws, side by side."""
    n = pypsa.Network()
    n.set_snapshots(weightings.index)
    n.snapshot_weightings = weightings
    for component in ("Bus", *COUNTS):
        members = {name: given for draw in draws for name, given in draw.get(component, {}).items()}
        curved = {
            name: members.pop(name) for name in list(members) if isinstance(members[name].get("marginal_cost"), dict)
        }
        static = {
            name: {key: value for key, value in given.items() if np.isscalar(value)} for name, given in members.items()
        }
        keys = {key for given in static.values() for key in given}
        if members:
            columns = {
                key: [given.get(key, _table(component)[key]["default"]) for given in static.values()] for key in keys
            }
            n.add(
                component, list(members), **{key: pd.Series(values, list(members)) for key, values in columns.items()}
            )
        for name, given in members.items():
            for key in given.keys() - static[name].keys():
                n.components[component].dynamic[key][name] = given[key]
        for name, given in curved.items():
            n.add(component, name, **given)
    return n


def _at_given_capacities(n):
    """As `gridmart init` takes a network that is not solved."""
    for component in n.components:
        for size in (name[:-11] for name in component.static if name.endswith("_nom_extendable")):
            static = component.static
            static[size] = static[f"{size}_set"].fillna(static[size])
            static[f"{size}_set"], static[f"{size}_extendable"] = np.nan, False
    return n


def pypsas_optima(weightings, draws):
    """By prefix, for the feasible draws. Any model takes PyPSA seconds to build, so one is built and taken apart."""
    try:
        model = _at_given_capacities(network(weightings, list(draws.values()))).optimize.create_model(
            include_objective_constant=False
        )
    except ValueError as error:  # it refuses some draw
        logging.getLogger(__name__).warning("PyPSA refuses one of %d draws: %s", len(draws), error)
        halves = [dict(list(draws.items())[start::2]) for start in range(2)] if len(draws) > 1 else []
        return {prefix: optimum for half in halves for prefix, optimum in pypsas_optima(weightings, half).items()}
    assert not list(model.variables.sos), "special ordered sets are not in the matrices"
    matrices, owner = model.matrices, {}
    for name in model.variables:
        labels = model.variables[name].labels.to_series()
        owner |= dict(zip(labels, labels.index.get_level_values("name").str.split().str[0], strict=True))
    owners = np.array([owner[label] for label in matrices.vlabels])
    optima = {prefix: _optimum(matrices, owners == prefix) for prefix in draws}
    return {prefix: optimum for prefix, optimum in optima.items() if optimum is not None}


def _optimum(matrices, own):
    matrix = matrices.A.tocsc()[:, own].tocsr()
    x, whole = cp.Variable(own.sum(), bounds=[matrices.lb[own], matrices.ub[own]]), matrices.vtypes[own] != "C"
    rows = [x[whole] == cp.Variable(whole.sum(), integer=True)] if whole.any() else []
    for sense, holds in (("<", operator.le), (">", operator.ge), ("=", operator.eq)):
        chosen = (matrices.sense == sense) & (np.diff(matrix.indptr) > 0) & np.isfinite(matrices.b)
        rows += [holds(matrix[chosen] @ x, matrices.b[chosen])] if chosen.any() else []
    cost, slope = matrices.c[own] @ x, np.zeros(1) if matrices.Q is None else matrices.Q.diagonal()[own]
    problem = cp.Problem(cp.Minimize(cost + slope[slope > 0] @ x[slope > 0] ** 2 / 2 if slope.any() else cost), rows)
    with suppress(cp.SolverError):
        problem.solve(**EXACT_CLARABEL if slope.any() else {"solver": "HIGHS", "mip_rel_gap": 0})
    return problem.value if problem.status == "optimal" else None


def solved_networks(seed, folder, draws=40):
    """Those of the draws that have a solution: each one's file, its optimum, and the keys of our scenario."""
    rng, found = np.random.default_rng(seed), []
    weightings = random_weightings(rng)
    drawn = {f"n{index}": random_components(rng, weightings.index, f"n{index}") for index in range(draws)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for prefix, optimum in pypsas_optima(weightings, drawn).items():
            n, path = (
                network(weightings, [drawn[prefix]]),
                Path(folder, f"{seed}{prefix}" + ".nc" * (len(found) % 3 == 0)),
            )
            (n.export_to_netcdf if path.suffix else n.export_to_csv_folder)(path)
            has_units = bool((n.generators.committable & n.generators.active).any())
            found.append((path, optimum, KEYS + 'commitment = { mode = "integer", gap = 0 }' * has_units))
    return found


def compared(path, expected, keys):
    """'agreed', 'differed: ...', or 'refused: ' and the attributes that the refusal names."""
    try:
        data = read(path, fixed_capacities=True)
    except InputError as error:
        declared = {name for component in ("Bus", *COUNTS) for name in _table(component)}
        named = [re.findall(r"column '(\w+)'|`(?:\w+\.)?(\w+)`|\((\w+)", line) for line in str(error).splitlines()[1:]]
        attributes = [next((name for found in line for name in found if name in declared), None) for line in named]
        return (
            f"refused: {' '.join(sorted(set(attributes)))}" if attributes and all(attributes) else f"differed: {error}"
        )
    found = market(data, keys).objective
    return "agreed" if abs(found - expected) <= 1e-6 * abs(expected) + 0.02 else f"differed: {found} for {expected}"


if __name__ == "__main__":
    for each in range(*map(int, sys.argv[1:3])):
        with tempfile.TemporaryDirectory() as scratch:
            for case in solved_networks(each, scratch):
                print(case[0].name, compared(*case), flush=True)
