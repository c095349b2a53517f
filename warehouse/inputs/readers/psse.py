"""A PSS/E file, restated as RAWX in the terms that pypowsybl takes in whole. What it would drop is ours to keep."""

import json
from collections.abc import Iterator
from itertools import count

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.readers.psse_corrections import correct_impedances
from gridmart.warehouse.inputs.readers.psse_syntax import Record, Sections, read_sections

LOG = {
    **dict.fromkeys(("subject", "action", "reason", "item", "source_file"), pl.String),
    "mw": pl.Float64,
    "source_row": pl.Int64,
}
RATINGS = {"id": pl.String, "emergency_mw": pl.Float64}
_OUT_OF_SERVICE = 4  # a bus's type
# By section: its buses, and the field that takes it out of service.
_CONNECTED = {
    **dict.fromkeys(("load", "fixshunt", "indmach", "generator"), (("ibus",), "stat")),
    **dict.fromkeys(("acline", "sysswd"), (("ibus", "jbus"), "stat")),
    "transformer": (("ibus", "jbus", "kbus"), "stat"),
    "twotermdc": (("ipr", "ipi"), "mdc"),
    "vscdc": (("ibus1", "ibus2"), "mdc"),
}
_WITHOUT_WINDING = {1: 4, 2: 2, 3: 3}  # the `stat` of a transformer of three windings with only this one out
# pypowsybl wants these, though a DC load flow does not.
_FILLED: dict[str, Record] = {"load": {"loadid": "1"}, "generator": {"machid": "1"}, "transformer": {"kbus": 0}}


class _Restating:
    def __init__(self, sections: Sections, file: str, landing: Landing) -> None:
        self.sections, self.file, self.landing = sections, file, landing
        self.log: list[tuple[object, ...]] = []

    def _record(
        self, subject: str, action: str, reason: str, item: object, record: Record, mw: float | None = None
    ) -> None:
        self.log.append((subject, action, reason, str(item).strip(), self.file, mw, record["row"]))

    def disconnect_buses_out_of_service(self) -> None:
        types = {bus.get("ibus"): bus.get("ide") for bus in self.sections["bus"]}
        for bus in (bus for bus in self.sections["bus"] if bus.get("ide") == _OUT_OF_SERVICE):
            self._record("nodes", "dropped", "out of service", f"B{bus['ibus']}", bus)
        for section, (ends, status) in _CONNECTED.items():
            for record in self.sections[section]:
                record |= {end: abs(record[end]) for end in ends if end in record}  # a minus marks the metered end
                buses = [record.get(end) for end in ends if end != "kbus" or record.get(end)]
                if missing := [bus for bus in buses if bus not in types]:
                    self._record(
                        f"records of `{section}`", "dropped", "at no bus of the file", f"B{missing[0]}", record
                    )
                dead = [n for n, bus in enumerate(buses, 1) if types.get(bus) == _OUT_OF_SERVICE]
                if dead:
                    leaves_two = (
                        len(buses) == 3 and len(dead) == 1 and record.get(status, 1) in (1, _WITHOUT_WINDING[dead[0]])
                    )
                    record[status] = _WITHOUT_WINDING[dead[0]] if leaves_two else 0

    def gather_demand(self) -> None:
        """At nominal voltage: a load's three parts less its own generation, shunts, and induction machines."""
        loads = self.sections["load"]
        for load in loads:
            generated_mw = load.pop("dgenp", 0) * (load.pop("dgenm", 0) == 1)
            load["pl"] = load.get("pl", 0) + load.pop("ip", 0) + load.pop("yp", 0) - generated_mw
            if generated_mw and load.get("stat", 1):
                reason = "less the distributed generation behind it"
                self._record("loads", "matched", reason, f"B{load.get('ibus')}", load, generated_mw)
        nodes = {node.get("ibus"): node for node in self.sections["subnode"][::-1] if node.get("stat", 1)}
        numbers = count(1)
        for section, field, reason in (
            ("fixshunt", "gl", "a shunt's conductance"),
            ("indmach", "pset", "an induction machine"),
        ):
            for record in (each for each in self.sections.pop(section, []) if each.get(field) and each.get("stat", 1)):
                bus, name = record.get("ibus"), f"#{next(numbers)}"
                loads.append({"ibus": bus, "loadid": name, "pl": record[field], "row": record["row"]})
                self._record("loads", "matched", reason, f"B{bus}", record, record[field])
                if node := nodes.get(bus):
                    terminal = {"isub": node["isub"], "inode": node["inode"], "type": "L", "eqid": name, "ibus": bus}
                    self.sections["subterm"].append(terminal)
        self.sections["subterm"] = [
            each for each in self.sections["subterm"] if each.get("type") not in ("F", "S", "I", "A", "N")
        ]

    def name_branches_apart(self) -> None:
        """A switching device is a line of its own small reactance. Ids hold the circuit, which a file may repeat."""
        self.sections["acline"] += self.sections.pop("sysswd", [])
        for section in ("acline", "transformer"):
            taken = set()
            for branch in self.sections[section]:
                ends, circuit = (
                    (branch.get("ibus"), branch.get("jbus"), branch.get("kbus") or 0),
                    branch.get("ckt", "1"),
                )
                names = (circuit if number == 0 else f"{circuit[:1]}{number - 1}" for number in count())
                branch["ckt"] = next(name for name in names if (ends, name) not in taken)
                taken.add((ends, branch["ckt"]))
                if section == "acline":
                    branch |= {name: branch.get(name, 0) for name in ("rpu", "xpu")}

    def emergency_ratings(self) -> Iterator[tuple[str, float]]:
        """The third rating, or else the second, by pypowsybl's id."""

        def rating_mw(branch: Record, prefix: str) -> float:
            found = branch.get(f"{prefix}rate3") or branch.get(f"{prefix}rate2") or 0
            return found if found > branch.get(f"{prefix}rate1", 0) else 0

        for line in self.sections["acline"]:
            yield f"L-{line.get('ibus')}-{line.get('jbus')}-{line['ckt']}", rating_mw(line, "")
        for each in self.sections["transformer"]:
            name = "-".join(["T", *(str(each[end]) for end in ("ibus", "jbus", "kbus") if each.get(end)), each["ckt"]])
            for n in (1, 2, 3) if each.get("kbus") else (1,):
                yield name + f"_leg_{n}" * bool(each.get("kbus")), rating_mw(each, f"wdg{n}")

    def leave_out_what_is_not_modelled(self) -> None:
        for record in (each for each in self.sections.pop("ntermdc", []) if each.get("mdc")):
            self._record(
                "multi-terminal DC lines", "dropped", "not modelled, so flows differ", record.get("name"), record
            )
        for record in (each for each in self.sections.pop("facts", []) if each.get("jbus") and each.get("mode", 1)):
            reason = "not modelled, so its two buses are not joined"
            self._record("series FACTS devices", "dropped", reason, record.get("name"), record, record.get("pdes"))
        for record in self.sections.pop("gne", []):
            self._record("devices of a user's model", "dropped", "not modelled", record.get("name"), record)
        for record in (each for each in self.sections["twotermdc"] if each.get("mdc")):
            self._record("links", "guessed", "no rating, given 120% of its schedule", record.get("name"), record)


def as_rawx(text: str, file: str, landing: Landing) -> str:
    """Also lands the emergency ratings, and what was done to the file."""
    sections = read_sections(text, file, landing)
    if sections["caseid"][0].get("ic"):
        raise InputError(f"{file} holds changes to another case (IC is 1). Save the whole case.")
    restating = _Restating(sections, file, landing)
    restating.disconnect_buses_out_of_service()
    restating.gather_demand()
    restating.name_branches_apart()
    restating.leave_out_what_is_not_modelled()
    correct_impedances(sections, file, landing)
    ratings = [row for row in restating.emergency_ratings() if row[1]]
    landing.land("powsybl_emergency", pl.DataFrame(ratings, RATINGS, orient="row"))
    landing.land("powsybl_log", pl.DataFrame(restating.log, LOG, orient="row"))

    tables = {}
    for section, records in sections.items():
        records = [_FILLED.get(section, {}) | record for record in records]
        fields = [name for name in dict.fromkeys(name for record in records for name in record) if name != "row"]
        if records:
            tables[section] = {"fields": fields, "data": [[record.get(name) for name in fields] for record in records]}
    # pypowsybl learns from the title how texts are quoted.
    case = {"ic": 0, "sbase": sections["caseid"][0].get("sbase", 100), "rev": 35, "title1": "restated"}
    tables["caseid"] = {"fields": list(case), "data": list(case.values())}
    return json.dumps({"network": tables})
