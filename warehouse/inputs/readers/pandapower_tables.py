"""A pandapower network after its DC load flow, as rows of our tables. Ids are a table's name and the index in it."""

import json
import math
from collections.abc import Iterator
from typing import Any

Row = dict[str, Any]
# Columns of its internal case, which are MATPOWER's.
_TYPE, _DEMAND, _CONDUCTANCE, _BASE_KV = 1, 2, 4, 9
_FROM, _TO, _RESISTANCE, _REACTANCE, _RATING, _TAP, _SHIFT, _STATUS = 0, 1, 2, 3, 5, 8, 9, 10
_ISOLATED = 4
_WINDINGS = ("hv", "mv", "lv")
_SIGNS = {"ext_grid": 1, "gen": 1, "sgen": 1, "storage": -1, "load": -1}  # of what each counts as positive power


def _number(element: Any, column: str, otherwise: float) -> float:
    value = element.get(column)
    return otherwise if value is None or value != value else float(value)


def _place(geo: object) -> Row:
    try:
        lon, lat = json.loads(str(geo))["coordinates"][:2]
        return {"lat": float(lat), "lon": float(lon)} if abs(lat) <= 90 and abs(lon) <= 180 else {}
    except (ValueError, KeyError, TypeError):
        return {}


class Network:
    def __init__(self, net: Any) -> None:
        self.net, self.case, self.lookups = net, net["_ppc"], net["_pd2ppc_lookups"]
        self.log: list[Row] = []
        self.cost_steps: list[Row] = []
        self.nodes: dict[int, Row] = {}  # by row of the internal case
        self.poly = {(cost.et, int(cost.element)): cost for cost in net.poly_cost.itertuples()}
        self.pwl = {
            (cost.et, int(cost.element)): cost.points for cost in net.pwl_cost.itertuples() if cost.power_type == "p"
        }

    def tables(self) -> dict[str, list[Row]]:
        self._add_buses()
        lines, links, plants = list(self._lines()), list(self._links()), list(self._plants())
        stars = [line["line"].rsplit(" ", 1) for line in lines if line["line"].startswith("trafo3w")]
        whole = [
            name for name, winding in stars if winding == "hv" and all([name, each] in stars for each in _WINDINGS)
        ]
        return {
            "nodes": list(self.nodes.values()),
            "lines": lines,
            "links": links,
            "plants": plants,
            "cost_steps": self.cost_steps,
            # Without its first two windings, the third carries nothing either.
            "contingencies": [
                {"contingency": name, "line": f"{name} {each}"} for name in whole for each in _WINDINGS[:2]
            ],
            "assembly_log": self.log,
        }

    def _drop(self, subject: str, item: str) -> None:
        reason = "out of service, or not connected to a slack"
        self.log.append({"subject": subject, "action": "dropped", "reason": reason, "item": item})

    def _node(self, bus: int) -> Row | None:
        return self.nodes.get(int(self.lookups["bus"][int(bus)])) if self.net.bus.at[bus, "in_service"] else None

    def _new_node(self, row: int, name: str, zone: str) -> Row:
        """Its demand is at first all fixed power there, of which each plant then takes its own."""
        bus = self.case["bus"][row]
        return {
            "node": name,
            "zone": zone,
            "demand_mw": float(bus[_DEMAND] + bus[_CONDUCTANCE]),
            "nominal_kv": float(bus[_BASE_KV]),
        }

    def _add_buses(self) -> None:
        """Closed switches have merged buses, which keep the first one's index."""
        for index, bus in self.net.bus.iterrows():
            row = int(self.lookups["bus"][index])
            if not bus["in_service"] or self.case["bus"][row, _TYPE] == _ISOLATED:
                self._drop("nodes", str(index))
            elif row not in self.nodes:
                zone, name = (None if each is None or each != each else each for each in (bus["zone"], bus["name"]))
                self.nodes[row] = self._new_node(row, str(index), "all" if zone is None else zone)
                self.nodes[row] |= {"substation": name, **_place(bus.get("geo"))}

    def _branch_names(self, table: str) -> list[tuple[str, Any]]:
        elements = self.net[table]
        if table == "switch":
            elements = elements[self.net["_impedance_bb_switches"]]
        rows = list(elements.iterrows())
        windings = _WINDINGS if table == "trafo3w" else ("",)
        return [(f"{table} {index} {winding}".strip(), element) for winding in windings for index, element in rows]

    def _lines(self) -> Iterator[Row]:
        """A star point, and the end of a line behind an open switch, is a node of its own."""
        per_100_mva = 100 / self.case["baseMVA"]
        for table, (first, stop) in self.lookups["branch"].items():
            for (name, element), branch in zip(
                self._branch_names(table), self.case["branch"][first:stop].real, strict=True
            ):
                ends = [int(branch[_FROM]), int(branch[_TO])]
                if not branch[_STATUS] or ends[0] == ends[1] or _ISOLATED in self.case["bus"][ends, _TYPE]:
                    self._drop("lines", name)
                    continue
                zone = next(
                    (self.nodes[end]["zone"] for end in ends if end in self.nodes),
                    next(iter(self.nodes.values()))["zone"],
                )
                for end in (end for end in ends if end not in self.nodes):
                    self.nodes[end] = self._new_node(end, f"{name} end {ends.index(end) + 1}", zone)
                is_rated = table == "impedance" or _number(element, "max_loading_percent", 0) > 0
                yield {
                    "line": name,
                    "from_node": self.nodes[ends[0]]["node"],
                    "to_node": self.nodes[ends[1]]["node"],
                    "reactance_pu": float(branch[_REACTANCE] * (branch[_TAP] or 1) * per_100_mva),
                    "resistance_pu": float(branch[_RESISTANCE] * per_100_mva),
                    "capacity_mw": float(branch[_RATING]) if is_rated and branch[_RATING] > 0 else math.inf,
                    "shift_deg": float(branch[_SHIFT]),
                    "circuits": _number(element, "parallel", 1),
                }

    def _links(self) -> Iterator[Row]:
        """A DC line runs one way, as its power's sign says. Its fixed loss is demand where it arrives."""
        for index, line in self.net.dcline.iterrows():
            start, end = (
                self._node(bus) for bus in (line["from_bus"], line["to_bus"])[:: 1 if line["p_mw"] >= 0 else -1]
            )
            if not line["in_service"] or start is None or end is None or start is end:
                self._drop("links", f"dcline {index}")
                continue
            end["demand_mw"] += line["loss_mw"]
            cost = self.poly.get(("dcline", index))
            yield {
                "link": f"dcline {index}",
                "from_node": start["node"],
                "to_node": end["node"],
                "capacity_mw": _number(line, "max_p_mw", math.inf),
                "reverse_capacity_mw": 0.0,
                "efficiency": float(1 - line["loss_percent"] / 100),
                "marginal_cost": float(cost.cp1_eur_per_mw) if cost else 0.0,
                "dispatch_mw": float(abs(line["p_mw"])),
            }

    def _plants(self) -> Iterator[Row]:
        """What is not controllable keeps its power. A load is a plant only if it is controllable."""
        for table, sign in _SIGNS.items():
            for index, element in self.net[table].iterrows():
                is_controllable = table == "ext_grid" or bool(_number(element, "controllable", table == "gen"))
                if table == "load" and not is_controllable:
                    continue
                name, node = f"{table} {index}", self._node(element["bus"])
                if not element["in_service"] or node is None:
                    self._drop("plants", name)
                    continue
                output_mw = sign * float(self.net[f"res_{table}"].at[index, "p_mw"])
                node["demand_mw"] += 0 if table in ("ext_grid", "gen") else output_mw
                fixed_mw = float(element["p_mw"]) if table == "gen" else output_mw
                own = (_number(element, "min_p_mw", -math.inf), _number(element, "max_p_mw", math.inf))
                least_mw, most_mw = (
                    sorted(sign * each for each in own) if is_controllable else (min(fixed_mw, 0), max(fixed_mw, 0))
                )
                kind = element.get("type")
                yield {
                    "plant": name,
                    "node": node["node"],
                    "technology": kind
                    if isinstance(kind, str) and table in ("gen", "sgen") and kind != "wye"
                    else table,
                    "capacity_mw": most_mw,
                    "min_output_mw": least_mw,
                    "set_point_mw": None if is_controllable else fixed_mw,
                    "dispatch_mw": output_mw,
                    **self._costs(table, index, is_priced=is_controllable or table == "gen"),
                }

    def _costs(self, table: str, index: int, is_priced: bool) -> Row:
        """As in pandapower's optimal power flow, what has no cost is free, unless nothing has one."""
        sign, points, cost = _SIGNS[table], self.pwl.get((table, index)), self.poly.get((table, index))
        if is_priced and points:
            self.cost_steps += [
                {"plant": f"{table} {index}", "from_mw": float(start), "marginal_cost": float(sign * slope)}
                for start, _, slope in points[1:]
            ]
            return {"marginal_cost": float(sign * points[0][2])}
        if is_priced and cost:
            fixed = 0.0 if self.pwl else float(sign * cost.cp0_eur)
            slope = float(2 * sign * cost.cp2_eur_per_mw2)
            return {"marginal_cost": float(sign * cost.cp1_eur_per_mw), "cost_slope": slope, "fixed_cost": fixed}
        return {"marginal_cost": 0.0 if self.poly or self.pwl else None}
