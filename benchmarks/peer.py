"""PyPSA's side of a benchmark: the same model, from pickled arrays. It imports nothing of gridmart."""

import json
import logging
import pickle
import sys
import time
import warnings
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

STEPS_A_SOLVE = 168  # longer ones are slower, and shorter ones pay for building the model more often
WORK = pickle.loads(Path(sys.argv[1]).read_bytes())
SETTINGS, NODES, LINES, LINKS, PLANTS, STORES = (
    WORK[name] for name in ("settings", "nodes", "lines", "links", "plants", "storages")
)
OPTIONS = {
    "solver_name": "highs",
    "io_api": "direct",
    "log_to_console": False,
    "mip_rel_gap": SETTINGS["commitment"]["gap"],
}
BUILT = []
GENERATOR = ~np.isin(np.arange(len(PLANTS["id"])), STORES["plant"])


def over(values, steps, names, dimension="name"):
    return xr.DataArray(values, {"snapshot": steps, dimension: names})


def network(steps, zonal, held=False):
    """With `held`, storages keep to the market's schedule."""
    n, costs = pypsa.Network(), SETTINGS["costs"]
    n.set_snapshots(steps)
    BUILT.append(n)
    buses, bus = (WORK["zones"], WORK["zones"][NODES["zone"]]) if zonal else (NODES["id"], NODES["id"])
    n.add("Bus", buses)
    n.add("Load", NODES["id"], bus=bus, p_set=pd.DataFrame(WORK["demand_mw"][steps], steps, NODES["id"]))
    n.add("Generator", buses, suffix=" lost", bus=buses, p_nom=1e6, marginal_cost=costs["lost_load"])
    n.add(
        "Generator",
        buses,
        suffix=" dumped",
        bus=buses,
        p_nom=1e6,
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=-costs["dumped"],
    )
    add_plants(n, steps, bus[PLANTS["node"]])
    if len(WORK["bid_node"]):
        add_bids(n, steps, bus[WORK["bid_node"]])
    if held:
        drawn = WORK["market_charge_mw"][steps] - WORK["market_mw"][steps][:, STORES["plant"]]
        n.add(
            "Load",
            STORES["id"],
            bus=bus[PLANTS["node"][STORES["plant"]]],
            p_set=pd.DataFrame(drawn, steps, STORES["id"]),
        )
    elif len(STORES["id"]):
        add_storages(n, steps, bus[PLANTS["node"][STORES["plant"]]])
    if not zonal:
        n.add(
            "Line",
            LINES["id"],
            bus0=bus[LINES["from_node"]],
            bus1=bus[LINES["to_node"]],
            x=LINES["reactance_pu"] / 100,
            r=LINES["resistance_pu"] / 100,
            s_nom=LINES["capacity_mw"],
        )
        n.add(
            "Link",
            LINKS["id"],
            bus0=bus[LINKS["from_node"]],
            bus1=bus[LINKS["to_node"]],
            p_nom=LINKS["capacity_mw"],
            p_min_pu=-1,
        )
    return n


def add_plants(n, steps, bus):
    own = {name: values[GENERATOR] for name, values in PLANTS.items()}
    size = np.maximum(own["capacity_mw"], 1e-3)
    least = np.maximum(WORK["min_mw"], WORK["must_run_mw"])
    columns = {
        name: pd.DataFrame(values[steps][:, GENERATOR] / size, steps, own["id"])
        for name, values in (("p_min_pu", least), ("p_max_pu", WORK["available_mw"]))
    }
    ramps = {"ramp_limit_up": own["ramp_up_mw_per_h"] / size, "ramp_limit_down": own["ramp_down_mw_per_h"] / size}
    if own["committed"].any():
        jump = np.fmax(least[0, GENERATOR] / size, ramps["ramp_limit_up"]) + 0 * ramps["ramp_limit_up"]
        columns |= ramps | {"ramp_limit_start_up": jump, "ramp_limit_shut_down": jump, "up_time_before": 1000}
        columns |= {"committable": own["committed"], "stand_by_cost": own["fixed_cost"]}
        columns |= {"start_up_cost": own["start_cost"], "shut_down_cost": own["stop_cost"]}
        columns |= {f"min_{way}_time": np.ceil(own[f"min_{way}_hours"]).astype(int) for way in ("up", "down")}
    cost = WORK["marginal_cost"][0, GENERATOR] - SETTINGS["costs"]["curtailment"] * own["variable"]
    n.add("Generator", own["id"], bus=bus[GENERATOR], p_nom=size, marginal_cost=cost, **columns)


def add_bids(n, steps, bus):
    names = NODES["id"][WORK["bid_node"]] + " bid"
    columns = {
        "p_max_pu": np.minimum(WORK["bid_max_mw"], 1e6),
        "marginal_cost": -WORK["bid_max_price"],
        "marginal_cost_quadratic": WORK["bid_price_slope"] / 2,
    }
    by_step = {name: pd.DataFrame(values[steps], steps, names) for name, values in columns.items()}
    n.add("Generator", names, bus=bus, p_nom=1, sign=-1, **by_step)


def add_storages(n, steps, bus):
    size = np.maximum(WORK["available_mw"][0, STORES["plant"]], 1e-3)
    ends = np.where(((steps % 24 == 23) | (steps == steps[-1]))[:, None], STORES["start_level_mwh"], np.nan)
    n.add(
        "StorageUnit",
        STORES["id"],
        bus=bus,
        p_nom=size,
        p_min_pu=-STORES["charge_mw"] / size,
        max_hours=STORES["storage_mwh"] / size,
        efficiency_store=STORES["efficiency"],
        marginal_cost=WORK["marginal_cost"][0, STORES["plant"]],
        inflow=pd.DataFrame(WORK["inflow_mw"][steps], steps, STORES["id"]),
        state_of_charge_initial=STORES["start_level_mwh"],
        state_of_charge_set=pd.DataFrame(ends, steps, STORES["id"]),
    )


def solve(n, more=None):
    """With what PyPSA's components lack: kinked costs, and ramps that end with each day."""
    losses = SETTINGS["grid"]["losses"] and {"mode": "tangents", "segments": SETTINGS["grid"]["loss_tangents"]}
    model = n.optimize.create_model(include_objective_constant=False, transmission_losses=losses)
    kinks, steps = WORK["cost_steps"], n.snapshots
    output = model["Generator-p"]
    if losses:  # PyPSA counts a line's loss against its rating, and we do not
        model.remove_constraints(["Line-fix-s-lower", "Line-fix-s-upper"])
        rating = xr.DataArray(LINES["capacity_mw"], [pd.Index(LINES["id"], name="name")])
        for sign in (1, -1):
            model.add_constraints(sign * model["Line-s"] <= rating)
    if len(kinks["plant"]):
        index = pd.RangeIndex(len(kinks["plant"]), name="kink")
        owner, start, rise = (
            xr.DataArray(values, [index])
            for values in (PLANTS["id"][kinks["plant"]], kinks["from_mw"], kinks["cost_increase"])
        )
        beyond = model.add_variables(0, coords=[steps, index], name="beyond")
        on = model["Generator-status"].sel(name=owner) * start if PLANTS["committed"].any() else start
        model.add_constraints(beyond - output.sel(name=owner) + on >= 0)
        model.objective += (beyond * rise).sum()
    if (limited := np.isfinite(PLANTS["ramp_up_mw_per_h"]) & ~PLANTS["committed"]).any():
        names = PLANTS["id"][limited]
        change = output.sel(name=names) - output.sel(name=names).shift(snapshot=1)
        for sign, way in ((1, "up"), (-1, "down")):
            rate = np.where(steps.to_numpy()[:, None] % 24, PLANTS[f"ramp_{way}_mw_per_h"][limited], 1e6)
            model.add_constraints(sign * change <= over(rate, steps, names))
    if more:
        more(model)
    assert n.optimize.solve_model(**OPTIONS)[1] == "optimal"
    return n.objective + SETTINGS["costs"]["curtailment"] * WORK["available_mw"][steps][:, PLANTS["variable"]].sum()


def nodal(steps):
    n = network(steps, zonal=False)
    if SETTINGS["grid"]["security"] == "n-0":
        return {"market": solve(n)}
    outages = pd.Index(LINES["id"][LINES["contingency"] & ~WORK["bridges"]])
    assert n.optimize.optimize_security_constrained(branch_outages=outages, **OPTIONS)[1] == "optimal"
    return {"market": n.objective}


def ntc_with_commitment(steps):
    n = network(steps, zonal=True)
    for first, second in combinations(WORK["zones"], 2):
        n.add("Link", f"{first}-{second}", bus0=first, bus1=second, p_nom=SETTINGS["ntc"]["capacity_mw"], p_min_pu=-1)

    def reserves(model):
        able = PLANTS["flexible"] & (PLANTS["reserve_mw"] > 0)
        names, zones = pd.Index(PLANTS["id"][able], name="name"), pd.Index(WORK["zones"], name="zone")
        held = model.add_variables(
            0, xr.DataArray(PLANTS["reserve_mw"][able], [names]), [n.snapshots, names], name="held"
        )
        short = model.add_variables(0, coords=[n.snapshots, zones], name="short")
        ceiling = model["Generator-status"].sel(name=names) * xr.DataArray(PLANTS["capacity_mw"][able], [names])
        model.add_constraints(held + model["Generator-p"].sel(name=names) - ceiling <= 0)
        zone = xr.DataArray(WORK["zones"][NODES["zone"][PLANTS["node"][able]]], [names], name="zone")
        model.add_constraints(
            held.groupby(zone).sum() + short >= over(WORK["reserve_up_mw"][steps], steps, zones, "zone")
        )
        model.objective += SETTINGS["costs"]["reserve_shortage"] * short.sum()

    return {"market": solve(n, reserves)}


def domain(base):
    """PTDFs by zone and link, and RAMs by step, of a grid with one island and links between zones only."""
    (grid,), fbmc = base.sub_networks.obj, SETTINGS["fbmc"]
    grid.calculate_BODF()
    ptdf = pd.DataFrame(grid.PTDF, columns=grid.buses_o)[NODES["id"]].to_numpy()
    keys = np.bincount(PLANTS["node"], PLANTS["capacity_mw"] * PLANTS["flexible"], len(NODES["id"]))
    member = NODES["zone"][:, None] == np.arange(len(WORK["zones"]))
    by_zone = ptdf @ (member * keys[:, None] / (keys @ member))
    tie = NODES["zone"][LINES["from_node"]] != NODES["zone"][LINES["to_node"]]
    by_hub = np.hstack([by_zone, ptdf[:, LINKS["from_node"]], ptdf[:, LINKS["to_node"]]])
    critical, unit = np.flatnonzero(tie | (np.ptp(by_hub, axis=1) >= fbmc["cne_threshold"])), np.eye(len(tie))
    lodf = np.where(LINES["contingency"] & ~WORK["bridges"] & (unit == 0), grid.BODF, 0)[critical]
    row, outage = np.nonzero(np.abs(lodf) >= fbmc["outage_threshold"])
    line = np.append(critical, critical[row])
    pairs = unit[line] + np.vstack([0 * unit[critical], unit[outage] * lodf[row, outage, None]])
    effect = pairs @ np.hstack([by_zone, ptdf[:, LINKS["to_node"]] - ptdf[:, LINKS["from_node"]]])
    flow, sent = WORK["base_flow_mw"][base.snapshots], WORK["base_link_mw"][base.snapshots]
    exports = sum(
        mw @ (1.0 * member[each["from_node"]] - member[each["to_node"]]) for mw, each in ((flow, LINES), (sent, LINKS))
    )
    f0, fmax = flow @ pairs.T - np.hstack([exports, sent]) @ effect.T, np.tile(LINES["capacity_mw"][line], 2)
    return np.vstack([effect, -effect]), np.maximum(fmax - np.hstack([f0, -f0]), fbmc["min_ram"] * fmax)


def chain(steps):
    base, market = network(steps, zonal=False), network(steps, zonal=True)
    found = {"base_case": solve(base)}
    effect, ram = domain(base)
    market.add("Bus", ["region", "converter"])
    market.add("Link", WORK["zones"], bus0=WORK["zones"], bus1="region", p_nom=1e6, p_min_pu=-1)
    market.add("Link", LINKS["id"], bus0="converter", bus1="converter", p_nom=LINKS["capacity_mw"], p_min_pu=-1)

    def limits(model):
        rows = np.arange(len(effect))
        ptdf = xr.DataArray(effect, {"row": rows, "name": market.links.index.to_numpy()})
        model.add_constraints((model["Link-p"] * ptdf).sum("name") <= over(ram, steps, rows, "row"))

    def moves(model):
        names = pd.Index(PLANTS["id"][PLANTS["flexible"]], name="name")
        up, down = (model.add_variables(0, coords=[final.snapshots, names], name=way) for way in ("up", "down"))
        model.add_constraints(
            model["Generator-p"].sel(name=names) - up + down
            == over(WORK["market_mw"][steps][:, PLANTS["flexible"]], steps, names)
        )
        model.objective += SETTINGS["redispatch"]["penalty"] * (up.sum() + down.sum())

    found["market"] = solve(market, limits)
    final = network(steps, zonal=False, held=True)
    held = (WORK["market_mw"] * WORK["marginal_cost"])[steps][:, STORES["plant"]].sum()
    return found | {"redispatch": solve(final, moves) + held}


warnings.simplefilter("ignore")
logging.disable(logging.WARNING)
recipe = {"nodal": nodal, "ntc": ntc_with_commitment, "fbmc": chain}[SETTINGS["market"]]
totals = Counter()
for first in range(0, len(WORK["step"]), STEPS_A_SOLVE):
    started = time.perf_counter()
    totals.update(recipe(np.arange(first, min(first + STEPS_A_SOLVE, len(WORK["step"])))))
    totals["seconds"] += time.perf_counter() - started
    while BUILT:
        BUILT.pop().export_to_netcdf(f"{sys.argv[1]}-{first}-{len(BUILT)}.nc")
print(json.dumps(totals))
